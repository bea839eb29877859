"""A table as time series: which column is the time, and which rows belong together."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from chainviz.formats.data.cells import TIME_WORD
from chainviz.formats.data.choices import ALL, NONE, Choices, match_name
from chainviz.formats.data.header import ROW, lines_in_words
from chainviz.formats.data.joining import with_joined_times
from chainviz.formats.data.table import REMARK, TREATMENT, Column, DataTable, Kind
from chainviz.formats.data.tidying import with_one_spelling, with_one_time
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError, in_quotes
from chainviz.model.presentation import Presented

MAX_LEVELS = 200
MAX_VALUES = 5_000_000  # Rows × series, which a long table spreads out to.

_SPECIES = re.compile(
    r"species|spp?\b|taxon|taxa|variable|organism|name$|art$|espèce|especie", re.IGNORECASE
)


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


def find_series(table: DataTable, choices: Choices, *, picks_first: bool = False) -> Data:
    """Turn a table into series. With `picks_first`, an unchosen group takes its first level."""
    table = with_joined_times(table if choices.time in table.columns else with_one_time(table))
    time = _time_column(table, choices.time)
    table = with_one_spelling(table, time)
    columns = table.columns
    splitting = _grouping_columns(table, time)
    numeric = (name for name in columns if columns[name].kind is Kind.NUMBERS)
    measured = [key for key in numeric if key not in (time, *splitting) and _may_count(table, key)]
    names_from = _names_column(table, choices.names_from, splitting, measured)
    wanted = {match_name("column", name, columns): level for name, level in choices.where.items()}
    measured = [name for name in measured if name != names_from and name not in wanted]
    if not measured:
        raise InputError(f"Besides the times in {in_quotes(time)}, no column holds numbers.")

    rows, groups, where = np.arange(len(table.lines)), {}, {}
    for name in dict.fromkeys([*splitting, *wanted]):
        levels = _levels(columns[name], rows)
        if name in wanted or (name != names_from and len(levels) > 1):
            groups[name] = tuple(levels)[:MAX_LEVELS]
            if level := wanted.get(name) or (picks_first and next(iter(levels))):
                where[name] = ALL if level == ALL else match_name(f"{name} called", level, levels)
                if where[name] in levels:
                    rows = rows[_codes(columns[name])[rows] == levels[where[name]]]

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
    return Data(
        time, times[timed], series, names_from, groups, where, tuple(notes), table, rows, timed
    )


def labels_in(data: Data, column: str) -> tuple[str, NDArray[np.str_]]:
    """Return a column's full name, and its text at each of the data's times."""
    name = match_name("column", column, data._table.columns)
    found = data._table.columns[name]
    texts = map(found.text, found.values[data._timed].tolist())
    return name, np.array([str(text) or "(blank)" for text in texts])


def _may_count(table: DataTable, name: str) -> bool:
    is_timelike = any(name in (whole, *parts) for whole, parts in table.joined.items())
    return not (is_timelike or table.columns[name].is_clock or _is_label(name))


def _is_label(name: str) -> bool:
    return name == ROW or name.lower() == "id"


def _codes(column: Column) -> Array:
    return np.nan_to_num(column.values, nan=np.inf)


def _levels(column: Column, rows: NDArray[np.intp]) -> dict[str, float]:
    codes = np.unique(_codes(column)[rows]).tolist()
    return {column.text(code) if code < np.inf else "(blank)": code for code in codes}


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
        is_dated, rises = usable[name].kind is Kind.DATES, bool((np.diff(values) >= 0).all())
        return (
            distinct > 1,
            name in table.joined,
            is_named or is_dated or usable[name].is_clock,
            not TREATMENT.fullmatch(name),
            distinct * is_named,
            rises and not (_is_label(name) and len(usable) > 2),
            not REMARK.fullmatch(name),
        )

    if not usable:
        raise InputError("No column holds times. They may be numbers, years or dates.")
    return max(usable, key=likeness_to_time)


def _grouping_columns(table: DataTable, time: str) -> list[str]:
    """Find the columns that tell apart the rows of one time, or are named as if they did."""
    size = len(table.lines)
    columns = table.columns
    codes = {name: np.unique(_codes(columns[name]), return_inverse=True)[1] for name in columns}

    def is_named(name: str) -> bool:
        is_species = _SPECIES.match(name) and table.columns[name].kind is Kind.WORDS
        return bool(TREATMENT.fullmatch(name) or is_species)

    def subdivide(keys: NDArray[np.intp], name: str) -> NDArray[np.intp]:
        return np.unique(keys * size + codes[name], return_inverse=True)[1]

    candidates = [
        name
        for name, column in table.columns.items()
        if name not in (time, *table.joined, *table.joined.get(time, ()))
        and column.kind is not Kind.DATES
        and 1 <= codes[name].max() < (MAX_LEVELS if is_named(name) else min(MAX_LEVELS, size / 3))
    ]
    is_numeric = {name: columns[name].kind is Kind.NUMBERS for name in columns}
    candidates.sort(key=lambda key: (not is_named(key), key.lower() == "figure", is_numeric[key]))
    keys, together, found = codes[time], np.zeros(size, np.intp), []
    for name in candidates:
        finer = subdivide(keys, name)
        # Counts also differ between replicates, but only a label divides every time alike.
        if is_numeric[name]:
            least = 0.9 * (keys.max() + 1) * (codes[name].max() + 1)
        else:
            least = keys.max() + 2
        is_new = subdivide(together, name).max() > together.max()
        if is_new and (is_named(name) or finer.max() + 1 >= least):
            keys, together = finer, subdivide(together, name)
            found.append(name)
    return found


def _names_column(
    table: DataTable, wanted: str | None, splitting: list[str], measured: list[str]
) -> str | None:
    """Find the column that names the species, in a table with a row for each observation."""
    if wanted:
        return None if wanted == NONE else match_name("column", wanted, table.columns)
    words = [name for name in splitting if table.columns[name].kind is Kind.WORDS]
    unnamed = [name for name in words if len(measured) == 1 and not TREATMENT.fullmatch(name)]
    return next(iter([*filter(_SPECIES.match, words), *unnamed]), None)


def _spread(series: Mapping[str, Array], names: Column, rows: NDArray[np.intp]) -> dict[str, Array]:
    """Split each measured column into one series for each species that is named."""
    levels, codes = _levels(names, rows), _codes(names)[rows]
    if len(levels) > MAX_LEVELS or len(levels) * len(series) * len(rows) > MAX_VALUES:
        problem = f"That column names {len(levels):,} species, which is too many."
        raise InputError(f"{problem} Keep the rows that you need.")
    return {
        level if len(series) == 1 else f"{level} {name}": np.where(codes == code, values, np.nan)
        for level, code in levels.items()
        for name, values in series.items()
    }
