"""Labels that stand only on the first row of their block, and hold for the rows beneath."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from chainviz.formats.data.column_names import REMARK, SPECIES, TIME_WORD, TREATMENT, VESSEL
from chainviz.formats.data.columns import Column, Kind
from chainviz.formats.data.joining import is_part_of_time
from chainviz.formats.data.table import DataTable
from chainviz.model.errors import in_quotes, join_names

LEAST_BLANK = 0.25  # A smaller share of blank cells is more likely a few gaps.
LEAST_RESTARTS = 0.8  # The share of blocks that must be seen to begin anew.


def with_labels_filled(table: DataTable) -> DataTable:
    """Fill labels down, from the innermost to the outermost. Measurements keep their gaps."""
    columns = dict(table.columns)
    filled: list[str] = []
    for name in reversed(columns):
        if _labels_blocks(columns, name):
            values = columns[name].values
            above = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))
            columns[name] = replace(columns[name], values=values[above])
            filled.insert(0, in_quotes(name))
    if not filled:
        return table
    note = f"Blank cells were filled from above in {join_names(filled)}."
    return replace(table, columns=columns, notes=(*table.notes, note))


def _is_timelike(name: str, column: Column) -> bool:
    is_named = bool(TIME_WORD.search(name)) or is_part_of_time(name)
    return is_named or column.is_time or column.kind is Kind.DATES


def _is_label(name: str) -> bool:
    return bool(TREATMENT.fullmatch(name) or VESSEL.fullmatch(name) or SPECIES.match(name))


def _is_outer_time(columns: dict[str, Column], name: str) -> bool:
    """Tell whether a column such as the year is given only where it changes, beside its months."""
    names, values = [*columns], columns[name].values
    if not _is_timelike(name, columns[name]) or (np.diff(values[~np.isnan(values)]) == 0).any():
        return False
    blanks = np.flatnonzero(np.isnan(values))
    following = names[names.index(name) + 1 :][:1]
    return any(
        (is_part_of_time(other) or columns[other].is_clock)
        and (np.abs(columns[other].values[blanks] - columns[other].values[blanks - 1]) > 0).all()
        for other in following
    )


def _labels_blocks(columns: dict[str, Column], name: str) -> bool:
    column = columns[name]
    is_blank = np.isnan(column.values)
    if is_blank[0] or not is_blank.any():
        return False
    if _is_outer_time(columns, name):
        return True
    if is_blank.mean() < LEAST_BLANK:
        return False
    if REMARK.fullmatch(name) and not _is_label(name):
        return False
    starts = np.flatnonzero(~is_blank)
    sizes = np.diff(starts, append=len(is_blank))
    is_word = column.kind is Kind.WORDS
    if (TREATMENT.fullmatch(name) or (is_word and _is_label(name))) and sizes.min() > 1:
        return True
    names, is_time = [*columns], _is_timelike(name, column)
    if is_time and len(starts) > 2 and sizes.min() == sizes.max():
        return True
    others = names if is_time or _is_label(name) else names[names.index(name) + 1 :]
    is_first = name == names[0]
    return any(
        _begins_anew(columns[other], starts, is_blank)
        for other in others
        if _is_timelike(other, columns[other])
        or ((is_time or is_word) and (columns[other].kind is Kind.WORDS or _is_label(other)))
        or (is_first and is_word and other == names[1])
    )


def _begins_anew(column: Column, starts: NDArray[np.intp], is_blank: NDArray[np.bool_]) -> bool:
    """Tell whether a column moves on within the blocks, and goes back where each one starts."""
    steps = np.diff(column.values, prepend=np.nan)
    direction = 1 if (steps[is_blank] > 0).sum() >= (steps[is_blank] < 0).sum() else -1
    if np.isnan(column.values).mean() > LEAST_BLANK or not (direction * steps[is_blank] > 0).any():
        return False
    goes_back = direction * steps[starts[1:]] <= 0
    goes_back |= column.values[starts[1:]] == column.values[0]
    return len(starts) == 1 or bool(goes_back.mean() >= LEAST_RESTARTS)
