"""The lines of an `.ode` file, with continuations joined and arrays written out."""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from chainviz.model.errors import InputError, quoted

MAX_CHARACTERS = 60_000  # With arrays written out.

_RANGE = re.compile(r"\[\s*(\d{1,6})\s*\.\.\s*(\d{1,6})\s*\]")
_INDEX = re.compile(r"\[\s*(?:(\d{1,6})|[jJ]\s*(?:([-+*])\s*(\d{1,6}))?)\s*\]")
_DONE = re.compile(r"d(o|on|one)?(\s++[^\s=(].*)?", re.IGNORECASE)


class Line(NamedTuple):
    number: int
    text: str

    def mistake(self, problem: str) -> InputError:
        return InputError(f"Line {self.number}: {problem}")

    def refusal(self, feature: str) -> InputError:
        return self.mistake(f"{feature} cannot be imported, only plain differential equations.")


def statements_in(text: str) -> Iterator[Line]:
    """Up to `done`, and without comments."""
    held: list[str] = []
    size = 0
    for number, raw in enumerate(text.split("\n"), 1):
        stripped = raw.strip()
        if stripped.lower().startswith("#include"):
            raise Line(number, "").refusal("a file that includes another (#include)")
        if stripped.startswith(("#", '"')):
            continue
        if (size := size + len(stripped)) > MAX_CHARACTERS:
            raise Line(number, "").mistake(f"the model passes {MAX_CHARACTERS:,} characters.")
        held.append(stripped.removesuffix("\\"))
        if not stripped.endswith("\\"):
            joined = "".join(held)
            joined = joined if "{" in joined else joined.partition("#")[0].strip()
            line, held = Line(number - len(held) + 1, joined), []
            if _DONE.fullmatch(line.text):
                return
            if line.text:
                yield line


def written_out(lines: list[Line]) -> Iterator[Line]:
    """`x[1..3]' = -x[j]` becomes three lines, as does each line of a `%[1..3]` … `%` block."""
    size = 0
    for ends, block in _blocks(lines):
        for j in range(int(ends[1]), int(ends[2]) + 1) if ends else (0,):
            for line in block:
                text = _indexed(_RANGE.sub("[j]", line.text, count=1), j)
                if (size := size + len(text)) > MAX_CHARACTERS:
                    raise line.mistake(
                        f"written out, the file passes {MAX_CHARACTERS:,} characters."
                    )
                if "[" in text:
                    raise line.mistake(
                        f"the index in {quoted(line.text)} is not like [j] or [j+1]."
                    )
                yield Line(line.number, text)


def _blocks(lines: list[Line]) -> Iterator[tuple[re.Match[str] | None, list[Line]]]:
    """Lines that are repeated together, with their range if they have one."""
    remaining = iter(lines)
    for line in remaining:
        is_block = line.text.startswith("%")
        block = list(takewhile(lambda each: each.text[0] != "%", remaining)) if is_block else [line]
        if block:
            yield _RANGE.search(line.text), block


def _indexed(text: str, j: int) -> str:
    def value(index: re.Match[str]) -> str:
        amount = int(index[3] or 0)
        return index[1] or str({"*": j * amount, "-": j - amount}.get(index[2], j + amount))

    def checked(index: re.Match[str]) -> str:
        is_in_name = re.match(r"\w", text[max(index.start() - 1, 0) : index.start()])
        written = value(index)
        return written if written[0] != "-" else index[0] if is_in_name else f"({written})"

    return _INDEX.sub(checked, text)
