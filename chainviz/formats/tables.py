"""Results as CSV."""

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
    if (
        isinstance(value, str)
        and not isinstance(value, Number)
        and value.startswith(_FORMULA_STARTS)
    ):
        return f"'{value}"  # A spreadsheet would run it.
    return "" if value is None else str(value)


def csv_lines(
    header: Sequence[str], rows: Iterable[Sequence[object]], notes: Iterable[str] = ()
) -> Iterator[str]:
    """Each note becomes a `#` line above the header, kept to a single cell."""
    for note in notes:
        yield (
            "# "
            + "".join(char if char.isprintable() and char not in ',;"' else " " for char in note)
            + "\n"
        )
    line = io.StringIO()
    writer = csv.writer(line, lineterminator="\n")
    for row in chain([header], rows):
        writer.writerow(map(_cell, row))
        yield line.getvalue()
        line.seek(0)
        line.truncate()
