"""Writing results as CSV."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Number(str):
    """A number that is already written out, and so needs no guarding."""

    __slots__ = ()


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}" if math.isfinite(value) else ""
    is_text = isinstance(value, str) and not isinstance(value, Number)
    if is_text and str(value).startswith(_FORMULA_STARTS):
        return f"'{value}"  # A spreadsheet would run it.
    return "" if value is None else str(value)


def note_lines(notes: Iterable[str]) -> Iterator[str]:
    """Yield each note as a `#` line of one cell."""
    for note in notes:
        chars = (char if char.isprintable() and char not in ',;"' else " " for char in note)
        yield f"# {''.join(chars)}\n"


def csv_lines(
    header: Sequence[str], rows: Iterable[Sequence[object]], notes: Iterable[str] = ()
) -> Iterator[str]:
    """Yield the lines of a CSV file, with its notes at the top."""
    yield from note_lines(notes)
    line = io.StringIO()
    writer = csv.writer(line, lineterminator="\n")
    for row in chain([header], rows):
        writer.writerow(map(_cell, row))
        yield line.getvalue()
        line.seek(0)
        line.truncate()
