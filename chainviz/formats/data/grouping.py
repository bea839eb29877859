"""Which columns label the rows: by treatment, by replicate or by species."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from chainviz.formats.data.column_names import AMOUNT, REMARK, SPECIES, TREATMENT, VESSEL
from chainviz.formats.data.columns import Column, Kind
from chainviz.formats.data.table import DataTable
from chainviz.model.arrays import Array

MAX_SPECIES = 200
BLANK = "(blank)"

_UNITS = TREATMENT, VESSEL, REMARK  # Names for the units of an experiment.

Keys = NDArray[np.intp]  # For each row, the number of its group, from 0.


def codes_of(column: Column) -> Array:
    return np.nan_to_num(column.values, nan=np.inf)


def levels_of(column: Column, rows: NDArray[np.intp]) -> dict[str, float]:
    codes = np.unique(codes_of(column)[rows]).tolist()
    return {column.text(code) if code < np.inf else BLANK: code for code in codes}


def keys_of(table: DataTable, names: Iterable[str]) -> Keys:
    """Number the groups of rows that agree in all these columns."""
    keys = np.zeros(len(table.lines), np.intp)
    for name in names:
        keys = _subdivide(keys, np.unique(codes_of(table.columns[name]), return_inverse=True)[1])
    return keys


def _subdivide(keys: Keys, codes: Keys) -> Keys:
    return np.unique(keys * (codes.max() + 1) + codes, return_inverse=True)[1]


def tells_more(table: DataTable, name: str, known: Iterable[str], rows: NDArray[np.intp]) -> bool:
    """Tell whether a column splits any of these rows that agree in the `known` columns."""
    keys = keys_of(table, known)[rows]
    return bool(_subdivide(keys, keys_of(table, [name])[rows]).max() >= len(np.unique(keys)))


def grouping_columns(table: DataTable, time: str) -> list[str]:
    """Find the columns that tell apart the rows of one time, or are named as if they did."""
    size, columns = len(table.lines), table.columns
    codes = {name: keys_of(table, [name]) for name in columns}
    is_numeric = {name: columns[name].kind is Kind.NUMBERS for name in columns}

    def is_named(name: str) -> bool:
        return bool(TREATMENT.fullmatch(name) or (SPECIES.match(name) and not is_numeric[name]))

    def most_levels(name: str) -> float:
        if is_named(name):
            return max(MAX_SPECIES, size / 2)
        return size / 3 if is_numeric[name] else size / 2

    candidates = [
        name
        for name, column in columns.items()
        if name not in (time, *table.joined, *table.joined.get(time, ()))
        and column.kind is not Kind.DATES
        and 1 <= codes[name].max() < most_levels(name)
    ]
    candidates.sort(key=lambda name: (not is_named(name), _is_source(name), is_numeric[name]))
    keys, together, found = keys_of(table, [time]), np.zeros(size, np.intp), []
    for name in candidates:
        finer = _subdivide(keys, codes[name])
        # Counts also differ between replicates, but only a label divides every time alike.
        if is_numeric[name]:
            least = 0.9 * (keys.max() + 1) * (codes[name].max() + 1)
        else:
            least = keys.max() + 2
        is_new = _subdivide(together, codes[name]).max() > together.max()
        if is_new and (is_named(name) or finer.max() + 1 >= least):
            keys, together = finer, _subdivide(together, codes[name])
            found.append(name)
    # A label that follows from the others, as a treatment does from its tube, is offered too.
    before_time = [*columns][: [*columns].index(table.joined.get(time, [time])[0])]
    implied = [
        name
        for name in candidates
        if name not in found
        and (not is_numeric[name] or is_named(name) or name in before_time)
        and not _is_source(name)
        and _subdivide(together, codes[name]).max() == together.max()
    ]
    if not implied:
        return found
    return sorted([*found, *implied], key=lambda name: codes[name].max())


def _is_source(name: str) -> bool:
    """Tell whether a column says where the numbers were printed, and not how they came about."""
    return name.lower() == "figure"


def guess_names_column(table: DataTable, labels: list[str], measured: list[str]) -> str | None:
    """Find the column that names the species, in a table with a row for each observation."""
    words = [name for name in labels if table.columns[name].kind is Kind.WORDS]
    if named := next(filter(SPECIES.match, words), None):
        return named
    if len(measured) != 1 or not AMOUNT.search(measured[0]):
        return None
    units = [name for name in labels if any(kind.fullmatch(name) for kind in _UNITS)]
    if len(labels) == 1 and VESSEL.fullmatch(labels[0]):  # Programs rely on a series for each jar.
        units = []
    unnamed = (
        name
        for name in words
        if tells_more(table, name, units, np.arange(len(table.lines)))  # Else it is a treatment.
        and len(table.columns[name].levels) <= MAX_SPECIES
    )
    return next(unnamed, None)
