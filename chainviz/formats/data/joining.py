"""Times that a table spreads over several columns: year, month and day, or date and clock."""

import re
from dataclasses import replace

import numpy as np

from chainviz.formats.data.table import Column, Kind, Table
from chainviz.model.arrays import Array

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PARTS = (
    ("year|yr|jahr|année|año", 9999),
    ("month|mon|monat|mois|mes", 12),
    ("day|tag|jour|d[ií]a", 31),
)


def with_joined_times(table: Table) -> Table:
    """With one more column, if the parts of a time can be put together. The parts stay."""
    parts, times = _calendar(table)
    if times is None:
        dates = (((name,), each) for name, each in table.columns.items() if each.kind is Kind.DATES)
        parts, times = next(dates, ((), None))
    clocks = [name for name, each in table.columns.items() if each.is_clock]
    if times and times.kind is Kind.DATES and clocks and not (times.values % 1 > 0).any():
        parts = (*parts, clocks[0])
        times = Column(Kind.DATES, times.values + table.columns[clocks[0]].values / 24)
    if times is None or len(parts) < 2 or (name := " + ".join(parts)) in table.columns:
        return table
    return replace(table, columns={**table.columns, name: times}, joined={name: parts})


def _calendar(table: Table) -> tuple[tuple[str, ...], Column | None]:
    """A year and a month give years with a fraction; with a day they give dates."""
    found: dict[str, Array] = {}
    for words, most in _PARTS:
        name = next((each for each in table.columns if re.fullmatch(words, each, re.I)), None)
        if name is None or (values := _counted(table.columns[name], most)) is None:
            break
        found[name] = values
    if len(found) < 2:
        return (), None
    year, month, *day = found.values()
    if not day:
        return tuple(found), Column(Kind.NUMBERS, np.round(year + (month - 1) / 12, 6))
    months = np.nan_to_num(12 * (year - 1970) + month - 1).astype(int).astype("datetime64[M]")
    first, following = (each.astype("datetime64[D]").astype(float) for each in (months, months + 1))
    days = first + day[0] - 1 + 0 * (year + month)  # A missing part leaves no date.
    return tuple(found), Column(Kind.DATES, np.where(days < following, days, np.nan))


def _counted(column: Column, most: int) -> Array | None:
    """The column's values, if they are whole numbers from 1 to `most`, or months by name."""
    values = column.values
    if column.kind is Kind.WORDS and most == len(_MONTHS):
        names = [level[:3].lower() for level in column.levels]
        numbers = [_MONTHS.index(name) + 1 if name in _MONTHS else 0 for name in names]
        values = np.array([*numbers, np.nan])[np.nan_to_num(values, nan=-1).astype(int)]
    elif column.kind is not Kind.NUMBERS:
        return None
    known = values[~np.isnan(values)]
    return values if len(known) and np.isin(known, np.arange(1, most + 1)).all() else None
