"""Tables that give each series its own column of times, or spell one name in several cases."""

import re
from collections import Counter
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from chainviz.formats.data.column_names import REMARK, TIME_WORD, TREATMENT, YEAR_WORDS
from chainviz.formats.data.columns import Column, Kind
from chainviz.formats.data.date_spellings import month_called, quarter_called
from chainviz.formats.data.rows import MAX_CELLS
from chainviz.formats.data.table import DataTable
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError, in_quotes, join_names
from chainviz.model.names import free_name

LEAST_MONTHS = 3  # Fewer columns with such names are more likely series of their own.


def with_one_time(table: DataTable) -> DataTable:
    """Merge columns such as `prey_time` and `pred_time`. Each value keeps its own time."""
    owners = _series_of_times(table)
    if not owners:
        return table
    columns, size = table.columns, len(table.lines)
    owned = {name: owner for owner, names in enumerate(owners.values()) for name in names}
    if len(owners) * size * len(columns) > 2 * MAX_CELLS:
        raise InputError("This table has too many columns of times. Keep the series that you need.")
    times = np.concatenate([columns[name].values for name in owners])
    gap, stacked = np.full(size, np.nan), {}
    for name in (name for name in columns if name not in owners):
        has_values = [owned.get(name, owner) == owner for owner in range(len(owners))]
        stacked[name] = np.concatenate([columns[name].values if has else gap for has in has_values])
    is_filled = ~np.isnan([times, *(stacked[name] for name in owned)]).all(axis=0)
    rows = np.flatnonzero(is_filled)[np.argsort(times[is_filled], kind="stable")]
    firsts = np.arange(len(rows))
    known = (columns[name].values[~np.isnan(columns[name].values)] for name in owners)
    is_simple = all(len(np.unique(own)) == len(own) for own in known)
    if is_simple and owned.keys() == stacked.keys():
        firsts = np.flatnonzero(np.diff(times[rows], prepend=-np.inf) != 0)
    first = next(iter(owners))
    name = free_name(_time_word(first), stacked)
    merged = {name: replace(columns[first], values=times[rows[firsts]])}
    merged |= {
        key: replace(columns[key], values=np.fmax.reduceat(values[rows], firsts))
        for key, values in stacked.items()
    }
    pairs = (
        f"{in_quotes(time)} for {join_names(map(in_quotes, names), 3)}"
        for time, names in owners.items()
    )
    note = f"Each series has its own times: {join_names(pairs, 4)}."
    lines = np.tile(table.lines, len(owners))[rows[firsts]]
    return replace(table, columns=merged, lines=lines, notes=(*table.notes, note))


def _time_word(name: str) -> str:
    found = TIME_WORD.search(name.partition("(")[0].strip())
    return "" if not found else "time" if len(found[1]) == 1 else found[1].lower()


def _stem(name: str) -> set[str]:
    rest = TIME_WORD.sub(lambda found: found[0].replace(found[1], " "), name)
    return set(re.findall(r"[^\W\d_]+|\d+", rest.lower()))


def _series_of_times(table: DataTable) -> dict[str, list[str]]:
    """Assign the columns to several times, by a word in their names or else by their place."""
    names = [name for name, column in table.columns.items() if column.kind is not Kind.WORDS]
    words = Counter(filter(None, map(_time_word, names)))
    word, count = (words.most_common(1) or [("", 0)])[0]
    times = [name for name in names if _time_word(name) == word]
    if count < 2 or len({table.columns[name].kind for name in times}) > 1:
        return {}
    if any(re.search(r"(?i)(day|week) ?_?of|julian", name) for name in times):
        return {}
    labels = [name for name in names if TREATMENT.fullmatch(name) or REMARK.fullmatch(name)]
    values = [name for name in names if name not in (*times, *labels)]
    stems = {
        time: _stem(time) - set().union(*(_stem(other) for other in times if other != time))
        for time in times
    }
    by_name = {time: [name for name in values if stems[time] & _stem(name)] for time in times}
    places = [*map(names.index, times), len(names)]
    by_place = {
        names[a]: [name for name in names[a:b] if name in values] for a, b in pairwise(places)
    }
    for owners in (by_name, by_place):
        if all(owners.values()) and sorted(chain(*owners.values())) == sorted(values):
            return owners
    return {}


def with_months_down(table: DataTable) -> DataTable:
    """Give each month a row, if the table has a row for each year and a column for each month."""
    numeric = [name for name, column in table.columns.items() if column.kind is Kind.NUMBERS]
    years = [name for name in numeric if re.fullmatch(YEAR_WORDS, name, re.I)]
    for part, number_of in (("month", month_called), ("season", quarter_called)):
        names = [name for name in numeric if number_of(name) is not None]
        if years and len(names) >= LEAST_MONTHS:
            return _stack_months(table, years[0], names, part)
    return table


def _stack_months(table: DataTable, year: str, months: list[str], part: str) -> DataTable:
    columns = {
        name: replace(column, values=np.repeat(column.values, len(months)))
        for name, column in table.columns.items()
        if name == year or column.kind is Kind.WORDS or TREATMENT.fullmatch(name)
    }
    notes = [f"The columns {in_quotes(months[0])} to {in_quotes(months[-1])} are one series."]
    if others := [in_quotes(name) for name in table.columns if name not in (*columns, *months)]:
        notes.append(f"Skipped as figures for a whole year: {join_names(others)}.")
    codes = np.tile(np.arange(float(len(months))), len(table.lines))
    values = np.column_stack([table.columns[name].values for name in months]).ravel()
    columns[free_name(part, columns)] = Column(Kind.WORDS, codes, tuple(months))
    columns[free_name("value", columns)] = Column(Kind.NUMBERS, values)
    lines = np.repeat(table.lines, len(months))
    return replace(table, columns=columns, lines=lines, notes=(*table.notes, *notes))


def with_one_spelling(table: DataTable, time: str) -> DataTable:
    """Merge names that differ only in case, unless rows that are otherwise alike have both."""
    columns, notes = dict(table.columns), list(table.notes)
    words = [name for name in columns if columns[name].kind is Kind.WORDS]
    folded = {name: _commonest_spellings(columns[name]) for name in words}
    treatments = [name for name in columns if TREATMENT.fullmatch(name) and name not in words]
    keys = [columns[name].values for name in (time, *treatments)]
    keys += [codes for codes, _ in folded.values()]
    for name, (codes, usual) in folded.items():
        column = table.columns[name]
        spellings = zip(column.levels, (column.levels[place] for place in usual), strict=True)
        changed = [(old, new) for old, new in spellings if old != new]
        if not changed:
            continue
        merged, apart = (
            np.unique(np.nan_to_num(rows, nan=-1), axis=1).shape[1]
            for rows in (keys, [*keys, column.values])
        )
        pairs = join_names((f"{in_quotes(old)} and {in_quotes(new)}" for old, new in changed), 3)
        if apart > merged:
            outcome = "kept apart, since they occur at the same times"
        else:
            columns[name], outcome = replace(column, values=codes), "taken to be one"
        notes.append(f"In {in_quotes(name)}, {pairs} are {outcome}.")
    return replace(table, columns=columns, notes=tuple(notes))


def _commonest_spellings(column: Column) -> tuple[Array, list[int]]:
    """Return the values with each name in its commonest spelling, and each level's new place."""
    codes = np.nan_to_num(column.values, nan=-1).astype(int)
    counts, commonest = np.bincount(codes + 1, minlength=len(column.levels) + 1)[1:], {}
    for place in np.argsort(counts, kind="stable").tolist():
        commonest[column.levels[place].casefold()] = place
    usual = [commonest[level.casefold()] for level in column.levels]
    return np.array([*usual, np.nan])[codes], usual
