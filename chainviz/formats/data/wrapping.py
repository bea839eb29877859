"""Times that start again as they go: dates with no year, months, and clocks that pass midnight."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from chainviz.formats.data.table import DataTable
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError, in_quotes

MOST_WRAPS = 1 / 3  # The share of steps that may pass midnight or New Year. More is disorder.


def with_running_times(table: DataTable, time: str, groups: NDArray[np.intp]) -> DataTable:
    """Let the times run on past New Year or midnight. `groups` numbers each row's series."""
    column = table.columns[time]
    period, rows = column.period, np.flatnonzero(~np.isnan(column.values))
    if not period or not len(rows):
        return table
    rows = rows[np.argsort(groups[rows], kind="stable")]
    values = column.values[rows]
    series = np.split(values, np.flatnonzero(np.diff(groups[rows])) + 1)
    running = _in_order(series, period)
    if running is None and column.is_clock:
        return table
    if running is None:
        running = _within_one_year(values, period, time)
    if np.array_equal(running, values):
        return table
    times = column.values.copy()
    times[rows] = running - period * (running.min() // period)
    note = f"The times in {in_quotes(time)} are taken to run on past "
    note += "midnight." if column.is_clock else "New Year."
    columns = {**table.columns, time: replace(column, values=times)}
    return replace(table, columns=columns, notes=(*table.notes, note))


def _in_order(series: list[Array], period: int) -> Array | None:
    """Add whole periods so that every series runs one way, or return None if they cannot."""
    steps = np.concatenate([np.diff(values) for values in series])
    steps = steps[steps != 0]
    direction = 1 if 2 * (steps > 0).sum() >= len(steps) else -1
    wraps = steps[direction * steps < 0]
    if not len(wraps):
        return np.concatenate(series)
    if len(wraps) > max(1, MOST_WRAPS * len(steps)) or np.abs(wraps).min() < period / 2:
        return None
    found = []
    for values in series:
        passed = np.cumsum(direction * np.diff(values, prepend=values[0]) < 0)
        ahead = np.round((series[0][0] - values[0]) / period)
        found.append(values + period * (direction * passed + ahead))
    return np.concatenate(found)


def _within_one_year(values: Array, period: int, time: str) -> Array:
    """Begin the year after the dates' longest gap, if that leaves no doubt of their order."""
    distinct = np.unique(values)
    gaps = np.diff(distinct, prepend=distinct[-1] - period)
    if gaps.max() < period / 2:
        raise InputError(
            f"The dates in {in_quotes(time)} have no year and are not in order, so it is unclear "
            "which come first. Add a column with the year."
        )
    return np.where(values < distinct[np.argmax(gaps)], values + period, values)
