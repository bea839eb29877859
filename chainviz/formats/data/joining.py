"""Times that a table spreads over several columns, such as year and month, or date and clock."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from chainviz.formats.data.column_names import TIME_WORD, YEAR_WORDS, without_unit
from chainviz.formats.data.columns import Column, Kind
from chainviz.formats.data.date_spellings import YEARS, month_called, quarter_called
from chainviz.formats.data.dates import (
    days_since_1970,
    days_since_new_year,
    has_short_years,
    with_centuries,
    years_with_parts,
)
from chainviz.formats.data.table import DataTable
from chainviz.model.arrays import Array
from chainviz.model.errors import in_quotes

Joined = tuple[tuple[str, ...], Column]  # The names of the parts, and the times that they make.

# Each part's names, and its least and greatest value.
_PARTS = {
    "year": (YEAR_WORDS, 0, 9999),
    "month": ("month|mon|mo|mm|mth|monat|mois|mes|mês|mese|maand", 1, 12),
    "day": ("day|da|dd|dy|dom|day of (the )?month|date|tag|jour|d[ií]a|giorno|dag", 1, 31),
    "day of year": (
        "doy|[yj] ?day|jd|(julian|ordinal)( ?(day|date))?|day ?of ?(the )?year",
        0,
        366,
    ),
    "running day": ("days?|tag|jour|d[ií]a", 0, np.inf),
    "week": ("(iso|epi|calendar|mmwr)? ?week( of (the )?year)?|wk|woche|kw|semaine|semana", 0, 53),
    "weekday": ("day|day of (the )?week|weekday|dow", 1, 7),
    "running week": ("weeks?|wk|woche|semaine|semana", 0, np.inf),
    "running hour": ("hours?|hrs?|h|stunden?", 0, np.inf),
    "quarter": ("quarter|qtr|quartal|trimestre|season|saison|jahreszeit", 1, 4),
    "hour": ("hour|hours|hr|hh|h|hour of (the )?day|stunde|heure|hora", 0, 24),
    "minute": ("minutes?|min|minuto", 0, 59),
    "second": ("seconds?|sec|ss|sekunde", 0, 60),
    "hhmm": ("time|hhmm|hour|uhrzeit", 0, 2400),
}
_AFFIX = (
    r"(?:(?:sampl\w*|survey|census|obs\w*|collection|event) ?)?(?:{})(?: (?:no|nr|num\w*|name))?"
)


def with_joined_times(table: DataTable) -> DataTable:
    """Add a column of times, if they can be put together from parts. The parts stay."""
    table = _with_full_years(table)
    parts, times = _calendar(table) or _days(table) or _hours(table) or ((), None)
    if times is None:
        return _with_months_counted(table)
    if times.kind is Kind.DATES or len(parts) == 1:
        parts, times = _with_time_of_day(table, parts, times)
    name = " + ".join(parts)
    if len(parts) < 2 or name in table.columns:
        return table
    return replace(table, columns={**table.columns, name: times}, joined={name: parts})


def _is_called(name: str, part: str) -> bool:
    words = re.sub(r"[\W_]+", " ", without_unit(name)).strip()
    return bool(re.fullmatch(_AFFIX.format(_PARTS[part][0]), words, re.IGNORECASE))


def unit_of_joined(parts: tuple[str, ...]) -> str:
    """Return the unit of a time that was put together from these columns, and is no date."""
    if any(_is_called(name, part) for name in parts for part in ("running day", "day of year")):
        return "days"
    return "hours" if _is_called(parts[0], "running hour") else "years"


def is_part_of_time(name: str) -> bool:
    return any(_is_called(name, part) for part in _PARTS)


def _part(table: DataTable, part: str) -> tuple[str, Array] | None:
    """Find the column that is named as this part of a time, and whose values suit it."""
    _, least, most = _PARTS[part]
    for name, column in table.columns.items():
        if not _is_called(name, part) or column.kind is Kind.DATES or column.is_clock:
            continue
        values = column.values
        if column.kind is Kind.WORDS:
            values = _numbered(column, month_called if part == "month" else _quarter_number)
        known = values[~np.isnan(column.values)]
        is_whole = part in ("hour", "second", "day of year") or (known % 1 == 0).all()
        if len(known) and is_whole and ((known >= least) & (known // 1 <= most)).all():
            return name, values
    return None


def _quarter_number(name: str) -> int | None:
    quarter = quarter_called(name)
    return None if quarter is None else quarter + 1


def _numbered(column: Column, number_of: Callable[[str], int | None]) -> Array:
    numbers = np.array([*map(number_of, column.levels), None], float)
    return numbers[np.nan_to_num(column.values, nan=-1).astype(int)]


def _starts_afresh(coarse: Array, fine: Array) -> bool:
    """Tell whether the fine part counts within the coarse one, and does not run on through it."""
    pairs = np.unique(np.array([coarse, fine])[:, ~np.isnan(coarse + fine)], axis=1)
    return len(np.unique(pairs[0])) == 1 or bool((np.diff(pairs[1]) <= 0).any())


def _calendar(table: DataTable) -> Joined | None:
    """Join a year, a month and a day, or whichever parts of a date the table has."""
    year, month, day = (_part(table, part) for part in ("year", "month", "day"))
    initials = {name.lower(): name for name in table.columns if len(name) == 1}
    if {*"ymd"} <= initials.keys() and np.isin(table.columns[initials["y"]].values, YEARS).all():
        year, month, day = ((initials[key], table.columns[initials[key]].values) for key in "ymd")
    seasons = _seasons(table)
    if seasons and month:
        years = years_with_parts(table.columns[seasons].values, month[1] - 1, 12)
        if day:
            days = days_since_1970(np.floor(years), month[1], day[1])
            return (seasons, month[0], day[0]), Column(Kind.DATES, days)
        return (seasons, month[0]), Column(Kind.NUMBERS, np.round(years, 6))
    if not year:
        if not (month and day):
            return None
        days, period = days_since_new_year(month[1], day[1])
        return (month[0], day[0]), Column(Kind.DATES, days, period=period)
    years = year[1]
    if month and day:
        days = days_since_1970(years, month[1], day[1])
        return (year[0], month[0], day[0]), Column(Kind.DATES, days)
    dated = [column for column in table.columns.values() if column.kind is Kind.DATES]
    if any(not column.period for column in dated):
        return None
    return _days_in_year(table, year[0], years) or _parts_of_year(table, year[0], years)


def _seasons(table: DataTable) -> str | None:
    """Find a column of seasons such as 2001-02, each of which spans two years."""
    for name, column in table.columns.items():
        known = column.values[~np.isnan(column.values)]
        if column.is_time and column.kind is Kind.NUMBERS and np.isin(known, YEARS).all():
            return name
    return None


def _with_full_years(table: DataTable) -> DataTable:
    year = _part(table, "year")
    if not (year and has_short_years(year[1])):
        return table
    years = with_centuries(year[1])
    span = f"{np.nanmin(years):g} to {np.nanmax(years):g}"
    note = f"The years in {in_quotes(year[0])} are read as {span}."
    columns = {**table.columns, year[0]: Column(Kind.NUMBERS, years)}
    return replace(table, columns=columns, notes=(*table.notes, note))


def _days_in_year(table: DataTable, year: str, years: Array) -> Joined | None:
    """Join a year with dates that lack one, with the day of the year, or with its week."""
    for name, column in table.columns.items():
        if column.kind is Kind.DATES:
            is_leap = days_since_1970(years, np.array(2), np.array(29)) > -np.inf
            march = 60 if column.period == 366 else 59
            shift = (column.values >= march) * (is_leap.astype(int) - (march - 59))
            days = days_since_1970(years, np.array(1), np.array(1)) + column.values + shift
            return (year, name), Column(Kind.DATES, days)
    new_year = days_since_1970(years, np.array(1), np.array(1))
    if day := _part(table, "day of year"):
        first = 0 if np.nanmin(day[1]) < 1 else 1  # Some programs count from 0.
        return (year, day[0]), Column(Kind.DATES, new_year + day[1] - first)
    month, week = _part(table, "month"), _part(table, "week")
    if month and week and np.nanmax(week[1]) <= 5:
        days = days_since_1970(years, month[1], 7 * week[1] - 6)
        return (year, month[0], week[0]), Column(Kind.DATES, days)
    if week and _starts_afresh(years, week[1]):
        first_monday = new_year + 3 - (new_year + 6) % 7  # That of the week with 4 January.
        parts, days = (year, week[0]), first_monday + 7 * (week[1] - 1)
        if day := _part(table, "weekday"):
            return (*parts, day[0]), Column(Kind.DATES, days + day[1] - 1)
        return parts, Column(Kind.DATES, days)
    day = _part(table, "running day")
    is_in_year = day and np.nanmin(day[1]) >= 1 and np.nanmax(day[1]) <= 366
    if day and is_in_year and not month and _starts_afresh(years, day[1]):
        return (year, day[0]), Column(Kind.DATES, new_year + day[1] - 1)
    return None


def _parts_of_year(table: DataTable, year: str, years: Array) -> Joined | None:
    """Join a year with a month, a quarter or a season, into years with a fraction."""
    if month := _part(table, "month"):
        return (year, month[0]), Column(Kind.NUMBERS, np.round(years + (month[1] - 1) / 12, 6))
    quarter = _part(table, "quarter")
    if not quarter:
        return None
    is_numbered = table.columns[quarter[0]].kind is Kind.NUMBERS
    if is_numbered and not quarter[0].lower().startswith(("q", "t")):
        return None  # Numbered seasons need not be four to a year.
    return (year, quarter[0]), Column(Kind.NUMBERS, years_with_parts(years, quarter[1] - 1, 4))


def _days(table: DataTable) -> Joined | None:
    """Find a column of dates or of whole days, to which a time of day may belong."""
    for name, column in table.columns.items():
        if column.kind is Kind.DATES:
            return (name,), column
    week, day = _part(table, "running week"), _part(table, "weekday")
    if week and day and _starts_afresh(week[1], day[1]):
        return (week[0], day[0]), Column(Kind.NUMBERS, 7 * week[1] + day[1])
    day = _part(table, "running day") or _part(table, "day of year")
    return ((day[0],), Column(Kind.NUMBERS, day[1])) if day else None


def _hours(table: DataTable) -> Joined | None:
    hour, minute = _part(table, "running hour"), _part(table, "minute")
    if hour and minute and _starts_afresh(hour[1], minute[1]):
        return (hour[0], minute[0]), Column(Kind.NUMBERS, hour[1] + minute[1] / 60)
    return None


def _with_time_of_day(table: DataTable, parts: tuple[str, ...], days: Column) -> Joined:
    names, hours = _time_of_day(table)
    if hours is None or (days.values % 1 > 0).any() or not np.nanmax(hours, initial=0) <= 24:
        return parts, days
    is_dated_clock = days.kind is Kind.DATES and table.columns[names[0]].is_clock
    is_one_day = len(np.unique(days.values[~np.isnan(days.values)])) == 1
    if not is_dated_clock and (is_one_day or not _starts_afresh(days.values, hours)):
        return parts, days  # The hours alone tell the time.
    return (*parts, *names), replace(days, values=days.values + hours / 24)


def _time_of_day(table: DataTable) -> tuple[list[str], Array | None]:
    """Return the columns that give the time of day, and that time in hours."""
    for name, column in table.columns.items():
        if column.is_clock:
            return [name], column.values
    names, hours = [], np.zeros(len(table.lines))
    for place, part in enumerate(("hour", "minute", "second")):
        found = _part(table, part)
        if not found:
            break
        names.append(found[0])
        hours = hours + found[1] / 60**place
    if names:
        return names, hours
    packed = _part(table, "hhmm")
    if packed and np.nanmax(packed[1]) >= 600 and np.nanmax(packed[1] % 100) < 60:
        return [packed[0]], packed[1] // 100 + packed[1] % 100 / 60
    return [], None


def _with_months_counted(table: DataTable) -> DataTable:
    """Count the months, if they are all that the table has for a time."""
    named = [name for name in table.columns if TIME_WORD.search(name)]
    for name in named or [*table.columns][:1]:
        column = table.columns[name]
        months = _numbered(column, month_called) if column.kind is Kind.WORDS else column.values
        is_named_month = column.kind is Kind.WORDS and all(map(month_called, column.levels))
        if len(named) <= 1 and is_named_month:
            counted = Column(Kind.NUMBERS, months, period=12, is_time=True)
            note = f"The months in {in_quotes(name)} are counted from January, which is 1."
            columns = {**table.columns, name: counted}
            return replace(table, columns=columns, notes=(*table.notes, note))
    return table
