"""The lines of an `.ode` file, with continuations joined and arrays written out."""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from chainviz.model.errors import InputError, LineError, in_quotes

MAX_CHARACTERS = 60_000  # With arrays written out.

_TOO_LONG = f"written out, the file passes {MAX_CHARACTERS:,} characters."
_RANGE = re.compile(r"\[\s*(\d{1,6})\s*\.\.\s*(\d{1,6})\s*\]")
_INDEX = re.compile(r"\[\s*(?:(\d{1,6})|[jJ]\s*(?:([-+*])\s*(\d{1,6}))?)\s*\]")
_DONE = re.compile(r"d(o|on|one)?(\s++[^\s=(].*)?", re.IGNORECASE)


class Line(NamedTuple):
    number: int
    text: str
    is_element: bool = False  # It is one of the lines that an array stands for.

    def mistake(self, problem: str) -> InputError:
        return LineError(self.number, problem)

    def refusal(self, feature: str) -> InputError:
        return self.mistake(f"{feature} cannot be imported.")


def statements_in(text: str) -> Iterator[Line]:
    """Yield the lines up to `done`, with continuations joined and comments removed."""
    held: list[str] = []
    size = 0
    for number, raw in enumerate(text.split("\n"), 1):
        stripped = raw.strip()
        if stripped.lower().startswith("#include"):
            raise Line(number, "").refusal("a file that includes another (#include)")
        if stripped.startswith(("#", '"')):
            continue
        size += len(stripped)
        if size > MAX_CHARACTERS:
            raise LineError(number, _TOO_LONG)
        held.append(stripped.removesuffix("\\"))
        if not stripped.endswith("\\"):
            joined = "".join(held)
            joined = joined if "{" in joined else joined.partition("#")[0].strip()
            line, held = Line(number - len(held) + 1, joined), []
            if _DONE.fullmatch(line.text):
                return
            if line.text:
                yield line


def expand_arrays(lines: list[Line]) -> Iterator[Line]:
    """Expand arrays: `x[1..3]' = -x[j]` gives three lines, as does each in a `%[1..3]` block."""
    size = 0
    for ends, block in _blocks(lines):
        for j in range(int(ends[1]), int(ends[2]) + 1) if ends else (0,):
            for line in block:
                text = _fill_indices(_RANGE.sub("[j]", line.text, count=1), j)
                size += len(text)
                if size > MAX_CHARACTERS:
                    raise line.mistake(_TOO_LONG)
                if "[" in text:
                    shown = in_quotes(line.text)
                    raise line.mistake(f"the index in {shown} is not like [j] or [j+1].")
                yield Line(line.number, text, is_element=bool(_RANGE.search(line.text)))


def _blocks(lines: list[Line]) -> Iterator[tuple[re.Match[str] | None, list[Line]]]:
    """Yield the groups of lines that are repeated together, each with its range if it has one."""
    remaining = iter(lines)
    for line in remaining:
        is_block = line.text.startswith("%")
        block = (
            list(takewhile(lambda inner: inner.text[0] != "%", remaining)) if is_block else [line]
        )
        if block:
            yield _RANGE.search(line.text), block


def _fill_indices(text: str, j: int) -> str:
    def value(index: re.Match[str]) -> str:
        amount = int(index[3] or 0)
        result = {"*": j * amount, "-": j - amount}.get(index[2], j + amount)
        if index[1] or result >= 0:
            return index[1] or str(result)
        is_in_name = re.match(r"\w", text[max(index.start() - 1, 0) : index.start()])
        return index[0] if is_in_name else f"({result})"

    return _INDEX.sub(value, text)
