"""A script joined with the files that it calls on, into one text that the page can show."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path, PurePath
from typing import NamedTuple

from chainviz.formats.scripts.notebooks import heading, read_markdown, read_notebook
from chainviz.formats.text import read_file
from chainviz.model.errors import InputError, in_quotes, join_names

MAX_CHARACTERS = 200_000

_DOCUMENTS = {".ipynb": read_notebook, ".rmd": read_markdown, ".qmd": read_markdown}
_HEADING = re.compile(r"[#%] ==== (?:the file (.+)|(code cell \d+)) ====")
_SOLVER = re.compile(r"\b(?:ode\w*|lsod\w+|solve_ivp)\s*\(")


class Bundle(NamedTuple):
    """`name` is the main file's, and `suffix` tells the language."""

    name: str
    suffix: str
    text: str


def script_in(file_name: str, text: str) -> Bundle:
    """Return the script that one file holds, which may be a notebook."""
    path = PurePath(file_name)
    suffix = path.suffix.lower()
    return Bundle(
        path.stem, *(_DOCUMENTS[suffix](text) if suffix in _DOCUMENTS else (suffix, text))
    )


def with_folder(script: Bundle, path: Path) -> Bundle:
    """Add the files that the script names from its own folder. A link out of it is not followed."""

    def read(name: str) -> str | None:
        beside = path.parent / name
        with suppress(InputError, OSError, ValueError, RuntimeError):
            if name != path.name and beside.is_file():
                is_inside = beside.resolve().parent == path.parent.resolve()
                return read_file(beside, MAX_CHARACTERS) if is_inside else None
        return None

    return _with_files(script, lambda name: read(name) if name == _base_name(name) else None)


def bundle_of(files: Mapping[str, str]) -> Bundle:
    """Join files that were opened together. The main one is that which no other calls on."""
    scripts = {name: script_in(name, text) for name, text in files.items()}
    called = {
        other
        for name, script in scripts.items()
        for other in map(_base_name, _files_named(script.text, script.suffix))
        if other != name
    }
    mains = [name for name in scripts if name not in called] or [*scripts]
    mains = [name for name in mains if _SOLVER.search(scripts[name].text)] or mains
    if len(mains) > 1:
        raise InputError(
            f"Each of {join_names(map(in_quotes, mains))} could be the main script. "
            "Open one of them, with the files that it calls on."
        )
    others = {name: text for name, text in files.items() if name not in mains}
    return _with_files(scripts[mains[0]], lambda name: others.get(_base_name(name)))


def _base_name(path: str) -> str:
    return re.split(r"[/\\]", path)[-1]


def _files_named(code: str, suffix: str) -> list[str]:
    """List the files on which the code may call. Most of them need not exist."""
    code = re.sub(r"(?m)^[ \t]*+[#%].*", "", code)
    if suffix == ".r":
        return re.findall(r"""["'](?:\./)?([^"'\n]{1,250}\.[Rr])["']""", code)
    if suffix == ".py":
        code = " ".join(re.findall(r"(?m)^[ \t]*+(?:from[ \t]++(?:\w++)|import[ \t].*)", code))
    return [f"{word}{suffix}" for word in dict.fromkeys(re.findall(r"\b[^\W\d]\w*+", code))]


def _with_files(script: Bundle, read: Callable[[str], str | None]) -> Bundle:
    text, joined = script.text, set[str]()
    waiting = _files_named(text, script.suffix)
    for path in waiting:
        name = _base_name(path)
        code = None if name in joined else read(path)
        if code is not None and len(text) + len(code) < MAX_CHARACTERS:
            joined.add(name)
            text = f"{text.rstrip()}\n\n{heading(script.suffix, f'the file {name}')}\n{code}"
            waiting += _files_named(code, script.suffix)
    return script._replace(text=text)


def split_files(text: str) -> tuple[str, dict[str, str]]:
    """Return the main script, and the others by name. Each line keeps its number in the bundle."""
    name = ""  # The main script comes first, and has no heading.
    files: dict[str, list[str]] = {name: []}
    for number, line in enumerate(text.split("\n"), 1):
        found = _HEADING.fullmatch(line)
        if found and found[1]:
            name = found[1]
            files[name] = [""] * number  # Blank lines stand for all that is above this file.
        else:
            files[name].append(line)
    texts = {file_name: "\n".join(lines) for file_name, lines in files.items()}
    return texts.pop(""), texts


def with_own_lines(message: str, text: str) -> str:
    """Count the lines that a message names within their own files or cells, not in the bundle."""
    headings = [
        (row, found[1] or found[2])
        for row, found in enumerate(map(_HEADING.fullmatch, text.split("\n")), 1)
        if found
    ]

    def renumber(mention: re.Match[str]) -> str:
        line = int(mention[2])
        above = [f"{mention[1]} {line - row} of {place}" for row, place in headings if row < line]
        return above[-1] if above else mention[0]

    return re.sub(r"\b([Ll]ine) (\d{1,9})\b", renumber, message)
