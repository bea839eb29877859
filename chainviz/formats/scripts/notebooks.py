"""The code of a Jupyter notebook, or of an R Markdown or Quarto document, as one script."""

import json
import re
from collections import Counter
from typing import Any

from chainviz.model.errors import InputError, LineError, in_quotes

SUFFIXES = {"python": ".py", "r": ".r", "matlab": ".m", "octave": ".m"}
PLAIN_CELLS = ("time", "capture", "prun")  # With these magics, a cell runs as any other does.
INERT_CELLS = ("bash", "sh", "html", "javascript", "js", "latex", "markdown", "svg", "timeit")

_CHUNK_START = re.compile(r"([\t >]*)```+\s*\{(\w+)(.*)\}\s*")
_CHUNK_END = re.compile(r"[\t >]*```+\s*")
_EVAL = re.compile(r"\beval\s*[=:]\s*([^\s,]*)")
_FROM_ELSEWHERE = re.compile(r"\b(child|file|code|ref[.-]label|opts[.-]label)\s*[=:]")
_INLINE_ASSIGNMENT = re.compile(r"`\{?r\}? [^`]*<-")
_SHELL_OR_HELP = re.compile(r"(?:pip|conda) install .*|\?.*|[\w.]+\?+\s*")


def heading(suffix: str, words: str) -> str:
    """Return the comment that stands above one cell or one file, where several are joined."""
    return f"{'%' if suffix == '.m' else '#'} ==== {words} ===="


def read_notebook(text: str) -> tuple[str, str]:
    """Return the ending of a script in the notebook's language, and its code cells in order."""
    try:
        notebook = json.loads(text)
        language = _language_of(notebook.get("metadata", {}))
        sheets = notebook.get("worksheets", [notebook])  # Until 2015, the cells were in these.
        cells = [
            "".join(cell.get("source", cell.get("input", "")))
            for sheet in sheets
            for cell in sheet["cells"]
            if cell["cell_type"] == "code"
        ]
        "".join(cells).encode()
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError("This is not a whole Jupyter notebook. Save it again.") from None
    if not (suffix := SUFFIXES.get(language.lower())):
        raise InputError(f"The notebook is in {in_quotes(language)}, not Python, R or MATLAB.")
    lines = []
    for number, cell in enumerate(cells, 1):
        code = re.split(r"\r\n?|\n", cell)
        lines += [heading(suffix, f"code cell {number}")]
        lines += _without_magics(code, number) if suffix == ".py" else code
    return suffix, "\n".join(lines)


def _language_of(metadata: Any) -> str:
    named = metadata.get("language_info", {}).get("name")
    return str(metadata.get("kernelspec", {}).get("language") or named or "python")


def _without_magics(lines: list[str], cell: int) -> list[str]:
    """Turn into comments the lines that are meant for IPython and set nothing in Python."""
    magic = re.match(r"\s*%%(\w+)", "\n".join(lines))
    if magic and magic[1] in INERT_CELLS:
        return [f"# {line}" for line in lines]
    if magic and magic[1] not in PLAIN_CELLS:
        raise InputError(
            f"Code cell {cell} begins with {in_quotes(magic[0].strip())}, which is not understood. "
            "Open a copy without that cell."
        )
    return [f"# {line}" if _SHELL_OR_HELP.fullmatch(line) else line for line in lines]


def read_markdown(text: str) -> tuple[str, str]:
    """Return the ending of a script in the document's main language, and that script.

    All but the chunks that are run becomes comments, so each line keeps its number.
    """
    lines = text.split("\n")
    chunks = [chunk for chunk in _chunks(lines) if chunk[0] in ("r", "python")]
    if not chunks:
        raise InputError("The document has no chunk of R or Python that is run.")
    ((language, _),) = Counter(name for name, code in chunks for _ in code or [0]).most_common(1)
    kept = {row: line for name, code in chunks if name == language for row, line in code.items()}
    for row, line in enumerate(lines):
        if row not in kept and _INLINE_ASSIGNMENT.search(line):
            raise LineError(row + 1, "code within the text sets a value. Move it into a chunk.")
    script = (kept.get(row, line and f"# {line}") for row, line in enumerate(lines))
    return SUFFIXES[language], "\n".join(script)


def _chunks(lines: list[str]) -> list[tuple[str, dict[int, str]]]:
    """Return the language of each chunk that is run, and its lines by their indices."""
    chunks, rows = [], iter(enumerate(lines))
    for first, line in rows:
        if not (start := _CHUNK_START.fullmatch(line)):
            continue
        indent, language, options = start.groups()
        code = {}
        for row, inside in rows:
            if _CHUNK_END.fullmatch(inside):
                break
            code[row] = inside.removeprefix(indent)
        piped = [option for option in code.values() if option.startswith("#|")]
        if _is_run(", ".join([options, *piped]), first + 1):
            chunks.append((language.lower(), code))
    return chunks


def _is_run(options: str, line: int) -> bool:
    options = re.sub(r"\"[^\"]*\"|'[^']*'", "''", options)
    setting = next(iter(_EVAL.findall(options)[::-1]), "true").lower()
    if setting in ("false", "f", "no"):
        return False
    if setting not in ("true", "t", "yes"):
        raise LineError(
            line, "it is not clear whether this chunk is run. Set eval to TRUE or FALSE."
        )
    if _FROM_ELSEWHERE.search(options):
        raise LineError(line, "this chunk takes its code from elsewhere. Put the code in it.")
    return True
