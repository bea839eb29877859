"""Weighing each way to read dates against their whole column.

A reading must suit every cell. Of those that do, the likely ones keep the rows in order, stay out
of the future, and do not put years between one sample and the next.
"""

from collections.abc import Callable, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from chainviz.formats.data.date_spellings import (
    DAY_FIRST,
    MONTH_FIRST,
    MONTHS,
    READINGS,
    SEASONS,
    YEAR_FIRST,
    Parts,
    Spelling,
)
from chainviz.model.arrays import Array

YEAR = 365.25  # Days.
LONG_STEP = 1.5 * YEAR  # Few series are sampled less often than once a year.
LONGEST_STEP = 5.5 * YEAR  # Hardly any are sampled less often than every five years.
ROWS_PER_TURN = 6  # Rows count as ordered if no more than one in so many goes back.
LONGEST_GAP = 10  # Years that may pass from one row to the next, in a series of over a century.


class Dating(NamedTuple):
    """One reading of a column's distinct cells.

    `values` are days since 1970, or years if `is_in_years`. Dates that have no year are days since
    New Year, and `period` is the length of that year.
    """

    reading: str
    values: Array
    parts: Sequence[Parts]
    is_in_years: bool = False
    period: int | None = None

    @property
    def days(self) -> Array:
        """The dates as days in a row, on which readings can be compared."""
        if self.period:
            return np.unwrap(self.values, period=self.period)
        return (self.values - 1970) * YEAR if self.is_in_years else self.values

    @property
    def usual_step(self) -> float:
        steps = np.diff(np.unique(self.days))
        return float(np.median(steps)) if len(steps) else 0.0

    def words(self, place: int) -> str:
        """Spell out one of the dates, so that it can be read in only one way."""
        parts, value = self.parts[place], self.values[place]
        if self.is_in_years:
            return f"the year {value:g}"
        month = f"{date(2000, parts.month or 1, 1):%B}"
        if self.period:
            return f"{parts.day} {month}"
        year = np.datetime64(int(np.floor(value - parts.hours / 24 + 0.5)), "D").item().year
        return f"{parts.day} {month} {year}" if parts.day else f"{month} {year}"


def count_turns(values: Array) -> int:
    """Count the steps that go against the main direction. Repeated values do not count."""
    known = values[~np.isnan(values)]
    steps = np.diff(known[np.sort(np.unique(known, return_index=True)[1])])
    return int(min((steps > 0).sum(), (steps < 0).sum()))


def days_since_1970(years: Array, months: Array, days: Array) -> Array:
    """Return each date as a number, or NaN where a part is missing or the month is too short."""
    count = np.nan_to_num(12 * (years - 1970) + months - 1).astype(int).astype("datetime64[M]")
    first, following = np.array([count, count + 1]).astype("datetime64[D]").astype(float)
    found = np.where(np.isnan(years + months), np.nan, first + days - 1)
    return np.where(found < following, found, np.nan)


def days_since_new_year(months: Array, days: Array) -> tuple[Array, int]:
    """Return dates that have no year, and the year's length. Only a 29 February makes it 366."""
    is_leap = ((months == 2) & (days == 29)).any()
    years, one = np.full(len(months), 1972.0 if is_leap else 1970.0), np.ones(len(months))
    found = days_since_1970(years, months, days) - days_since_1970(years, one, one)
    return found, 366 if is_leap else 365


def years_with_parts(years: Array, parts: Array, count: int) -> Array:
    """Add quarters or months, numbered from 0, to years that need not begin in January.

    The rows' order tells which part opens a year, and so whether winter is its first or last.
    """
    options = [years + (parts + count * (parts < first)) / count for first in range(count)]
    ordered = [values for values in options if count_turns(values) == 0 < np.isfinite(values).sum()]
    return min(ordered, key=lambda found: np.nanmax(found) - np.nanmin(found), default=options[0])


def has_short_years(years: Array) -> bool:
    """Tell whether these are years of two digits that pass from 99 to 00."""
    known = np.unique(years[~np.isnan(years)])
    if len(known) < 2 or not np.isin(known, range(100)).all() or np.diff(known).max() <= 50:
        return False
    return count_turns(with_centuries(years)) < count_turns(years)


def with_centuries(years: Array) -> Array:
    """Complete years of two digits, so that the rows are in order and none is in the future."""
    this_year, known = date.today().year, years[~np.isnan(years)]
    distinct = np.unique(known)
    after_gap = distinct[np.argmax(np.diff(distinct, prepend=distinct[-1] - 100))]
    closest = (years - after_gap) % 100 + after_gap
    recent = (years - this_year - 1) % 100 + this_year + 1
    options = [closest, recent, (years - known[0]) % 100 + known[0]]
    running = years.copy()
    running[~np.isnan(years)] = np.unwrap(known, period=100)
    steps = np.diff(running[~np.isnan(years)])
    if ((steps >= 0) & (steps <= LONGEST_GAP)).all():
        options.insert(0, running)
    found = next((values for values in options if count_turns(values) == 0), closest)
    return found + 100 * ((this_year - np.nanmax(found)) // 100)


def possible_datings(spellings: Sequence[Spelling]) -> list[Dating]:
    """Return the readings that suit every cell, but not two that give the same dates."""
    found: list[Dating] = []
    for reading in READINGS:
        parts = [part for spelling in spellings if (part := spelling.read_as(reading))]
        is_repeat = any(parts == other.parts for other in found)
        dating = _dating(reading, parts) if len(parts) == len(spellings) and not is_repeat else None
        if dating and not any(np.array_equal(dating.values, other.values) for other in found):
            found.append(dating)
    return found


def _dating(reading: str, parts: list[Parts]) -> Dating | None:
    years, months, days, hours, quarters, are_short = (
        np.array(field, float) for field in zip(*parts, strict=True)
    )
    if len({(part.year is None, part.month is None) for part in parts}) > 1:
        return None
    if reading == MONTHS and are_short.any() and not np.isnan(days).all():
        return None  # Beside a full date, "May 15" is a day whose year was left off.
    if parts[0].year is None:
        values, period = days_since_new_year(months, days)
        return Dating(reading, values + hours / 24, parts, period=period)
    if are_short.all():
        years = with_centuries(years)
    elif are_short.any():
        middle = np.median(years[are_short == 0])
        years = np.where(are_short, years + 100 * np.round((middle - years) / 100), years)
    if parts[0].month is None:
        return Dating(reading, years_with_parts(years, np.nan_to_num(quarters), 4), parts, True)
    values = days_since_1970(years, months, np.nan_to_num(days, nan=1)) + hours / 24
    return None if np.isnan(values).any() else Dating(reading, values, parts)


def likely_datings(possible: list[Dating], shape: str, sample: str) -> list[Dating]:
    """Narrow the readings down. `shape` and `sample` are the first cell's shape and text."""
    found = possible

    def prefer(is_likely: Callable[[Dating], bool]) -> None:
        nonlocal found
        found = [*filter(is_likely, found)] or found

    least_seasons = 2 if shape == "Yn" else 3  # Fewer may follow each other by chance.
    prefer(lambda dating: dating.reading == SEASONS and len(dating.values) >= least_seasons)
    # Years of two digits may well be those of the last century, if custom says where they stand.
    is_customary = shape == "nMn" or (shape == "nnn" and "-" not in sample)
    if not is_customary:
        prefer(lambda dating: not _is_in_future(dating))
    fewest = min(count_turns(dating.days) for dating in found)
    if fewest <= len(found[0].values) // ROWS_PER_TURN:
        prefer(lambda dating: count_turns(dating.days) <= 2 * fewest)
    if shape in ("nMn", "nM"):  # Hardly anyone writes 23-Apr-03 for 2023, or 23-Apr for that April.
        prefer(lambda dating: dating.reading == DAY_FIRST)
    if shape == "Mn":
        prefer(_has_even_months)
    is_as_spreadsheets_write_months = shape == "Mn" and "-" in sample
    longest = LONGEST_STEP if is_as_spreadsheets_write_months else LONG_STEP
    prefer(lambda dating: dating.usual_step < longest or _is_on_firsts(dating))
    usual = [dating.usual_step for dating in found if dating.reading in (DAY_FIRST, MONTH_FIRST)]
    if is_customary and usual:
        prefer(lambda dating: dating.reading != YEAR_FIRST or dating.usual_step < min(usual))
    since_first = [dating.days - dating.days[0] for dating in found]
    are_alike = all(np.array_equal(days, since_first[0]) for days in since_first)
    return found[:1] if are_alike and shape == "Mn" else found


def _is_in_future(dating: Dating) -> bool:
    """Tell whether any date is yet to come, or was put a century back lest it should be."""
    today = (date.today() - date(1970, 1, 1)).days
    if dating.parts[0].is_year_short:
        return bool(dating.days.min() < today - 100 * YEAR)
    return not dating.period and bool(dating.days.max() > today + 1)


def _is_on_firsts(dating: Dating) -> bool:
    return all(part.day == 1 for part in dating.parts)


def _has_even_months(dating: Dating) -> bool:
    """Tell whether the dates are months in equal, short steps, as Nov 15, Dec 15, Jan 16 are."""
    steps = np.round(np.diff(np.unique(dating.values)) * 12 / YEAR)
    return dating.reading == MONTHS and len(steps) > 1 and steps.max() == steps.min() < 12
