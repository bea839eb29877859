"""Saying which rows and columns of a table a fit leaves out."""

from collections.abc import Collection, Iterable

import numpy as np

from chainviz.formats.data.choices import ALL
from chainviz.formats.data.header import lines_in_words
from chainviz.formats.data.series import Data
from chainviz.model.errors import in_quotes, join_names


def rows_left_out(data: Data) -> list[str]:
    """Describe the rows of other levels, and those that have no time."""
    lines, phrases = data._table.lines, []
    if others := len(lines) - len(data._rows):
        picks = (
            f"{name} is {in_quotes(level)}" for name, level in data.where.items() if level != ALL
        )
        phrases.append(f"{others:,} of {len(lines):,} rows (all but where {' and '.join(picks)})")
    if untimed := np.unique(lines[np.setdiff1d(data._rows, data._timed)]).tolist():
        phrases.append(f"{_count(len(untimed), 'row')} with no time ({lines_in_words(untimed)})")
    return phrases


def left_out_in_words(rows: Iterable[str], columns: Iterable[str], used: Collection[str]) -> str:
    """Write one sentence of the phrases on `rows` and the columns that are not `used`, if any."""
    phrases = [*rows]
    if unused := [in_quotes(name) for name in columns if name not in used]:
        phrases.append(f"{_count(len(unused), 'column')} ({join_names(unused, 8)})")
    return f"Left out of the fit: {'; '.join(phrases)}." if phrases else ""


def _count(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
