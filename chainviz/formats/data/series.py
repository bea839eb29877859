"""A table as time series: which column is the time, and which rows belong together."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from chainviz.formats.data.choices import (
    ALL,
    NONE,
    SIDE_BY_SIDE,
    AmbiguityError,
    Choices,
    match_name,
)
from chainviz.formats.data.column_names import (
    CYCLE,
    DATE_WORD,
    DRIVER,
    REMARK,
    TIME_WORD,
    TREATMENT,
    is_counter,
)
from chainviz.formats.data.columns import Column, Kind
from chainviz.formats.data.filling import with_labels_filled
from chainviz.formats.data.grouping import (
    BLANK,
    MAX_SPECIES,
    codes_of,
    grouping_columns,
    guess_names_column,
    keys_of,
    levels_of,
    tells_more,
)
from chainviz.formats.data.header import lines_in_words
from chainviz.formats.data.joining import with_joined_times
from chainviz.formats.data.replicates import REPLICATE, find_replicates, with_replicates_stacked
from chainviz.formats.data.table import DataTable
from chainviz.formats.data.tidying import with_months_down, with_one_spelling, with_one_time
from chainviz.formats.data.wrapping import with_running_times
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError, in_quotes, join_names
from chainviz.model.presentation import Presented

MAX_LEVELS = 5_000  # The levels of a column that are listed. Any other can still be named.
MAX_VALUES = 5_000_000  # Rows × series, which a long table spreads out to.


@dataclass(frozen=True, eq=False)
class Data(Presented):
    """Measured series, from `read_data`.

    Attributes
    ----------
    time_column : str
        Where the times came from.
    times : ndarray
        In rising order. Dates count as days since 1970.
    columns : mapping of str to ndarray
        A value, or NaN, for each time.
    names_from : str or None
        The column that named each row's species.
    groups, where : mapping
        The levels of each treatment or replicate column, and those that were picked.
    notes : tuple of str
        How the file was read.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("counts.csv").write_text('''day,Hare
    ... 0,30
    ... 1,60
    ... 2,120
    ... 3,240''')
    >>> data = chainviz.read_data("counts.csv")
    >>> list(data.columns)
    ['Hare']
    """

    time_column: str
    times: Array
    columns: Mapping[str, Array]
    names_from: str | None
    groups: Mapping[str, tuple[str, ...]]
    where: Mapping[str, str]
    notes: tuple[str, ...]
    _table: DataTable
    _rows: NDArray[np.intp]  # Those that were picked, with or without a time.
    _timed: NDArray[np.intp]  # The row of each of `times`.
    _source: DataTable  # The table as it was read, from which other series can be found.
    _choices: Choices
    _stacked: str | None  # The column that was made of replicates side by side.


def find_series(source: DataTable, choices: Choices, *, picks_first: bool = False) -> Data:
    """Turn a table into series. With `picks_first`, an unchosen group takes its first level."""
    table = source if choices.time in source.columns else with_one_time(source)
    if table is source:  # Series that have their own times differ in length, and are not filled.
        table = with_labels_filled(source)
    table = with_joined_times(table if choices.time in table.columns else with_months_down(table))
    time = _time_column(table, choices.time)
    table, stacked = with_one_spelling(table, time), None
    labels = grouping_columns(table, time)
    table = with_running_times(table, time, keys_of(table, labels))
    if _wants_stacking(table, choices):
        sets = find_replicates(_measured_columns(table, [time, *labels]))
        table, stacked = with_replicates_stacked(table, sets)
        labels.append(stacked)
    columns = table.columns
    wanted = {match_name("column", name, columns): level for name, level in choices.where.items()}
    each = [match_name("column", name, columns) for name in choices.each]
    measured = _measured_columns(table, [time, *labels, *wanted, *each])
    if choices.names_from in (None, SIDE_BY_SIDE) and choices.names_from not in columns:
        unused = [name for name in labels if name not in (*wanted, *each)]
        names_from = guess_names_column(table, unused, measured)
    elif choices.names_from == NONE:
        names_from = None
    else:
        names_from = match_name("column", str(choices.names_from), columns)
    measured = [name for name in measured if name != names_from]
    if not measured:
        raise InputError(f"Besides the times in {in_quotes(time)}, no column holds numbers.")
    if stacked and picks_first:
        wanted.setdefault(stacked, ALL)
    rows, groups, where = _pick_rows(table, [*labels, *each], wanted, names_from, picks_first)

    times = columns[time].values
    untimed = table.lines[rows[np.isnan(times[rows])]].tolist()
    timed = rows[~np.isnan(times[rows])]
    timed = timed[np.argsort(times[timed], kind="stable")]
    notes = list(table.notes)
    if untimed:
        notes.append(f"Left out for want of a time: {lines_in_words(untimed)}.")
    if not len(timed):
        raise InputError(f"None of these rows has a time in {in_quotes(time)}.")
    series = {name: columns[name].values[timed] for name in measured}
    if names_from:
        series = _spread(series, columns[names_from], timed)
    if gaps := sum(int(np.isnan(columns[name].values[timed]).sum()) for name in measured):
        notes.append(f"Missing values: {gaps:,}.")
    shown = time, times[timed], series, names_from, groups, where, tuple(notes)
    return Data(*shown, table, rows, timed, source, choices, stacked)


def _wants_stacking(table: DataTable, choices: Choices) -> bool:
    """Tell whether replicates side by side were asked for, or were picked as if in a column."""
    if choices.names_from == SIDE_BY_SIDE and SIDE_BY_SIDE not in table.columns:
        return True
    is_picked = REPLICATE in map(str.casefold, (*choices.where, *choices.each))
    is_column = any(name.casefold().startswith(REPLICATE) for name in table.columns)
    return is_picked and not is_column and bool(find_replicates(table.columns))


def _pick_rows(
    table: DataTable,
    labels: list[str],
    wanted: Mapping[str, str],
    names_from: str | None,
    picks_first: bool,
) -> tuple[NDArray[np.intp], dict[str, tuple[str, ...]], dict[str, str]]:
    """Return the rows of the wanted levels, the levels on offer, and those that were picked."""
    rows, groups, where = np.arange(len(table.lines)), {}, dict[str, str]()
    species = [names_from] if names_from else []
    for name in dict.fromkeys([*labels, *wanted]):
        column = table.columns[name]
        if name not in wanted and not tells_more(table, name, [*species, *where], rows):
            continue
        levels = levels_of(column, rows)
        groups[name] = tuple(levels)[:MAX_LEVELS]
        if level := wanted.get(name) or (picks_first and next(iter(levels))):
            where[name] = ALL if level == ALL else match_name(f"{name} called", level, levels)
            if where[name] in levels:
                rows = rows[codes_of(column)[rows] == levels[where[name]]]
    return rows, groups, where


def open_groups(data: Data, each: Iterable[str] = ()) -> list[str]:
    """List the groups that still mix several series, though no choice was made about them."""
    settled = [*data.where, *each, *filter(None, [data.names_from])]
    return [name for name in data.groups if tells_more(data._table, name, settled, data._timed)]


def labels_in(data: Data, columns: Iterable[str]) -> NDArray[np.str_]:
    """Return these columns' texts, put together, at each of the data's times."""
    texts = []
    for name in columns:
        column = data._table.columns[name]
        prefix = f"{REPLICATE} " if name == data._stacked else ""
        values = column.values[data._timed].tolist()
        texts.append([f"{prefix}{column.text(value) or BLANK}" for value in values])
    return np.array([" ".join(row) for row in zip(*texts, strict=True)])


def _measured_columns(table: DataTable, labels: list[str]) -> list[str]:
    """List the columns of numbers that are neither times nor labels."""
    parts = [name for whole, names in table.joined.items() for name in (whole, *names)]
    return [
        name
        for name, column in table.columns.items()
        if column.kind is Kind.NUMBERS
        and not (name in labels or name in parts or column.is_time or is_counter(name))
    ]


def _time_column(table: DataTable, wanted: str | None) -> str:
    usable = {
        name: column for name, column in table.columns.items() if column.kind is not Kind.WORDS
    }
    if wanted:
        return match_name("column of numbers or dates called", wanted, usable)

    def likeness_to_time(name: str) -> tuple[int, ...]:
        """Score a column as the time. Each test outweighs all that come after it."""
        values = usable[name].values[~np.isnan(usable[name].values)]
        distinct = len(np.unique(values))
        is_named = bool(TIME_WORD.search(name.split("(", maxsplit=1)[0]))
        is_named &= not DRIVER.search(name)
        rises = bool((np.diff(values) >= 0).all())
        return (
            distinct > 1,
            name in table.joined,
            is_named or usable[name].is_time,
            not TREATMENT.fullmatch(name),
            distinct * is_named,
            rises and not (is_counter(name) and len(usable) > 2 and not CYCLE.fullmatch(name)),
            not REMARK.fullmatch(name),
        )

    if not usable:
        raise InputError("No column holds times. They may be numbers, years or dates.")
    best = max(usable, key=likeness_to_time)
    _, is_joined, is_timelike, _, _, rises, _ = likeness_to_time(best)
    leads_table = rises and best == next(iter(table.columns))
    if not (is_joined or is_timelike or leads_table):
        _refuse_unread_times(table, best)
    return best


def _refuse_unread_times(table: DataTable, instead: str) -> None:
    """Refuse a column that is named as the time but holds none, lest counts take its place."""
    answers = {instead: f"take {instead} as the time"}
    for name, column in table.columns.items():
        is_named = TIME_WORD.search(name) or DATE_WORD.search(name)
        if is_named and np.isnan(column.values).all():
            raise AmbiguityError(f"{in_quotes(name)} is empty.", "time-column", answers)
        if is_named and column.kind is Kind.WORDS and len(column.levels) > 2:
            cause = (
                f"{in_quotes(name)} holds {join_names(map(in_quotes, column.levels), 3)}, which "
                "are not read as times. Write them as numbers, or like 2024-01-31."
            )
            raise AmbiguityError(cause, "time-column", answers)


def _spread(series: Mapping[str, Array], names: Column, rows: NDArray[np.intp]) -> dict[str, Array]:
    """Split each measured column into one series for each species that is named."""
    levels, codes = levels_of(names, rows), codes_of(names)[rows]
    if len(levels) > MAX_SPECIES or len(levels) * len(series) * len(rows) > MAX_VALUES:
        problem = f"That column names {len(levels):,} species, which is too many."
        raise InputError(f"{problem} Keep the rows that you need.")
    return {
        level if len(series) == 1 else f"{level} {name}": np.where(codes == code, values, np.nan)
        for level, code in levels.items()
        for name, values in series.items()
    }
