"""Times that a table spreads over several columns: year, month and day, or date and clock."""

import re
from dataclasses import replace

import numpy as np

from chainviz.formats.data.table import Column, DataTable, Kind
from chainviz.model.arrays import Array

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PARTS = (
    ("year|yr|jahr|année|año", 9999),
    ("month|mon|monat|mois|mes", 12),
    ("day|tag|jour|d[ií]a", 31),
)


def with_joined_times(table: DataTable) -> DataTable:
    """Add a column of times, if they can be put together from parts. The parts stay."""
    parts, times = _calendar(table)
    if times is None:
        dates = (
            ((name,), column) for name, column in table.columns.items() if column.kind is Kind.DATES
        )
        parts, times = next(dates, ((), None))
    clocks = [name for name, column in table.columns.items() if column.is_clock]
    if times and times.kind is Kind.DATES and clocks and not (times.values % 1 > 0).any():
        parts = (*parts, clocks[0])
        times = Column(Kind.DATES, times.values + table.columns[clocks[0]].values / 24)
    name = " + ".join(parts)
    if times is None or len(parts) < 2 or name in table.columns:
        return table
    return replace(table, columns={**table.columns, name: times}, joined={name: parts})


def _calendar(table: DataTable) -> tuple[tuple[str, ...], Column | None]:
    """Join a year and a month into years with a fraction, or with a day into dates."""
    found: dict[str, Array] = {}
    for words, most in _PARTS:
        name = next((title for title in table.columns if re.fullmatch(words, title, re.I)), None)
        values = _calendar_part(table.columns[name], most) if name else None
        if name is None or values is None:
            break
        found[name] = values
    if len(found) < 2:
        return (), None
    year, month, *day = found.values()
    if not day:
        return tuple(found), Column(Kind.NUMBERS, np.round(year + (month - 1) / 12, 6))
    months = np.nan_to_num(12 * (year - 1970) + month - 1).astype(int).astype("datetime64[M]")
    first, following = np.array([months, months + 1]).astype("datetime64[D]").astype(float)
    days = first + day[0] - 1 + 0 * (year + month)  # A missing part leaves no date.
    return tuple(found), Column(Kind.DATES, np.where(days < following, days, np.nan))


def _calendar_part(column: Column, most: int) -> Array | None:
    """Return the column's values if they are whole numbers from 1 to `most`, or name months."""
    values = column.values
    if column.kind is Kind.WORDS and most == len(_MONTHS):
        names = [level[:3].lower() for level in column.levels]
        numbers = [_MONTHS.index(name) + 1 if name in _MONTHS else 0 for name in names]
        values = np.array([*numbers, np.nan])[np.nan_to_num(values, nan=-1).astype(int)]
    elif column.kind is not Kind.NUMBERS:
        return None
    known = values[~np.isnan(values)]
    return values if len(known) and np.isin(known, np.arange(1, most + 1)).all() else None
