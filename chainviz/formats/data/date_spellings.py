"""The ways in which one cell can be read as a date. Only its whole column can tell them apart."""

import re
import unicodedata
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day-first", "month-first", "year-first"
MONTHS, SEASONS = "months", "seasons"
READINGS = (DAY_FIRST, MONTH_FIRST, YEAR_FIRST, SEASONS, MONTHS)
YEARS = range(1500, 2200)  # Other numbers of four digits are years only in a full date.

_CALENDAR = range(2, 9999)  # The years that can still be written once a zone is taken off.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"  # It begins both June and July.
}
_ALSO_WORDS = frozenset({"set", "gen", "out", "mag"})  # "Set 1" is no day in September.
_QUARTERS = {
    name: quarter
    for quarter, names in enumerate(
        (
            "winter win hiver invierno",
            "spring spr fruhling fruhjahr printemps primavera",
            "summer sommer ete verano",
            "autumn aut fall herbst automne otono",
        )
    )
    for name in names.split()
}
_FILLER = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|of|del?|at)\b"
    r"|(?<=\d)(?:st|nd|rd|th|er)\b|[年月日]"
)
_TIME_OF_DAY = re.compile(
    r"(?:(?<=\d)t|[ ,_]+|^|(?<=\d{4}):)(\d\d?):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?"
    r" ?(?:([ap])\.?m\.?)? ?(?:z|utc|gmt|[ecmp][sd]t|ces?t|bst|uhr)? ?(?:([+-]\d\d):?(\d\d)?)?"
)
_COMPACT_TIME = re.compile(r"((?:19|20)\d{6})[t_ -]?(\d\d)(\d\d)(\d\d)?z?")

# A shape has Y for four digits, n for one or two, M for a month's name and S for a season's.
# Each reading gives the role of each field: year, month, day, quarter, week, ordinal day, or the
# end of a season. The key "" holds for every reading.
_ROLES = {
    "Ynn": {"": "ymd"},
    "YMn": {"": "ymd"},
    "nMY": {"": "dmy"},
    "MnY": {"": "mdy"},
    "Mnn": {"": "mdy"},
    "nnY": {DAY_FIRST: "dmy", MONTH_FIRST: "mdy"},
    "nnn": {DAY_FIRST: "dmy", MONTH_FIRST: "mdy", YEAR_FIRST: "ymd"},
    "nMn": {DAY_FIRST: "dmy", MONTH_FIRST: "dmy", YEAR_FIRST: "ymd"},
    "Mn": {MONTH_FIRST: "md", MONTHS: "my"},
    "nM": {DAY_FIRST: "dm", MONTH_FIRST: "dm", MONTHS: "ym"},
    "nn": {DAY_FIRST: "dm", MONTH_FIRST: "md", MONTHS: "my", SEASONS: "ye"},
    "Yn": {MONTHS: "ym", SEASONS: "ye"},
    "YY": {SEASONS: "ye"},
    "MY": {"": "my"},
    "YM": {"": "ym"},
    "nY": {"": "my"},
    "Ymn": {"": "y m"},
    "Ywn": {"": "y w"},
    "wnY": {"": " wy"},
    "Yo": {"": "yo"},
    "Yqn": {"": "y q"},
    "qnY": {"": " qy"},
    "qnn": {"": " qy"},
    "nqY": {"": "q y"},
    "SY": {"": "qy"},
    "YS": {"": "yq"},
    "Sn": {"": "qy"},
    "SYn": {"": "qye"},
    "SYY": {"": "qye"},
}
_COMPACT = {
    6: {DAY_FIRST: "ddmmyy", MONTH_FIRST: "mmddyy", YEAR_FIRST: "yymmdd", MONTHS: "yyyymm"},
    7: {YEAR_FIRST: "yyyyooo", DAY_FIRST: "dmmyyyy", MONTH_FIRST: "mddyyyy"},
    8: {YEAR_FIRST: "yyyymmdd", DAY_FIRST: "ddmmyyyy", MONTH_FIRST: "mmddyyyy"},
}


class Parts(NamedTuple):
    """The fields of a date. A season has no month, but may have a `quarter` from 0 to 3."""

    year: int | None
    month: int | None = None
    day: int | None = None
    hours: float = 0.0
    quarter: int | None = None
    is_year_short: bool = False


class Spelling(NamedTuple):
    """A cell's `readings`. If it `is_plain`, it is a date wherever it stands."""

    shape: str
    readings: dict[str, Parts]
    is_plain: bool = True

    def read_as(self, reading: str) -> Parts | None:
        return self.readings.get(reading) or self.readings.get("")


def _fold(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def month_called(name: str) -> int | None:
    return _MONTH_NUMBERS.get(_fold(name).rstrip("."))


def quarter_called(name: str) -> int | None:
    """Return the quarter, from 0 to 3, for a season's name or for Q1 to Q4."""
    numbered = re.fullmatch("q([1-4])", name.lower())
    return int(numbered[1]) - 1 if numbered else _QUARTERS.get(_fold(name))


def hours_since_midnight(hour: int, half: str | None) -> int:
    """Turn an hour of the twelve-hour clock, whose `half` is a or p, into one of 24."""
    return hour % 12 + (12 if half.lower() == "p" else 0) if half else hour


def spelling_of(cell: str | datetime) -> Spelling | None:
    """Return the ways to read a cell as a date, or None if it has the shape of none."""
    if isinstance(cell, datetime):
        elapsed = (cell - datetime(cell.year, cell.month, cell.day)) / timedelta(hours=1)
        return Spelling("Ynn", {"": Parts(cell.year, cell.month, cell.day, elapsed)})
    day, hours = _without_time_of_day(cell)
    found = _spelling_of_day(day, hours is not None)
    if not (found and hours):
        return found
    readings = {
        name: Parts(*parts[:3], hours, *parts[4:]) for name, parts in found.readings.items()
    }
    return Spelling(found.shape, readings)


def is_plain_date(text: str) -> bool:
    if not re.search("[0-9]", text):
        return False
    day, hours = _without_time_of_day(text)
    found = _spelling_of_day(day, hours is not None)
    return bool(found and found.is_plain)


@lru_cache(maxsize=16)  # A logger repeats each day for many rows.
def _spelling_of_day(text: str, has_time: bool) -> Spelling | None:
    if text.isascii() and text.isdigit():
        return _compact(text, has_time)
    text = _FILLER.sub(" ", text).strip(" ,")
    if not re.fullmatch(r"[0-9a-z][-–/.,'’_ 0-9a-z]*", text):
        return None
    fields = re.findall("[0-9]+|[a-z]+", text)
    shape = "".join(map(_shape_of, fields))
    if shape not in _ROLES or (len(fields) < 3 and _ALSO_WORDS.intersection(fields)):
        return None
    if shape == "nnn" and not (len(fields[2]) == 2 or len(fields[0]) == 2):
        return None
    found = {
        reading: _parts(dict(zip(roles, fields, strict=True)))
        for reading, roles in _ROLES[shape].items()
    }
    readings = {reading: parts for reading, parts in found.items() if parts}
    if has_time:
        readings = {reading: parts for reading, parts in readings.items() if parts.day}
    if shape == "Mn" and re.search("['’]", text):
        readings.pop(MONTH_FIRST, None)
    is_full = shape in ("Ynn", "nnY", "nnn", "YMn", "nMY", "MnY")
    if not is_full and any(len(field) == 4 and _is_odd_year(field) for field in fields):
        return None
    is_doubtful = shape in ("nn", "Yo", "qnn", "Sn") or (shape == "nY" and len(fields[0]) == 1)
    is_doubtful |= shape in ("nnn", "Yn") and not re.fullmatch(r"\d+([-–/.]\d+)?[-–/.]\d\d", text)
    is_plain = bool(is_full or readings) and (has_time or not is_doubtful)
    return Spelling(shape, readings, is_plain)


def _is_odd_year(field: str) -> bool:
    return field.isdigit() and int(field) not in YEARS


def _without_time_of_day(text: str) -> tuple[str, float | None]:
    """Return the date alone, and the hours since its midnight. A zone is turned to UTC."""
    text = text.lower() if text.isascii() else _fold(text)
    if compact := _COMPACT_TIME.fullmatch(text):
        hour, minute, second = (int(part or 0) for part in compact.groups()[1:])
        if hour <= 24 and max(minute, second) < 60:
            return compact[1], hour + minute / 60 + second / 3600
    if ":" not in text:
        text = re.sub(r"(?<=\d\d )(\d\d?)[h.](\d\d)$", r"\1:\2", text)  # As in 9h30.
    found = _TIME_OF_DAY.search(text) if ":" in text else None
    if not found or int(found[1]) > 24:
        return text, None
    seconds = float((found[3] or "0").replace(",", "."))
    hours = hours_since_midnight(int(found[1]), found[4]) + int(found[2]) / 60 + seconds / 3600
    if found[5]:
        hours -= int(found[5]) + int(found[5][0] + (found[6] or "0")) / 60
    return f"{text[: found.start()]} {text[found.end() :]}".strip(), hours


def _shape_of(field: str) -> str:
    if field.isdigit():
        return {1: "n", 2: "n", 3: "o", 4: "Y"}.get(len(field), "?")
    if field in _MONTH_NUMBERS:
        return "M"
    if field in _QUARTERS:
        return "S"
    return {"q": "q", "m": "m", "w": "w", "wk": "w", "week": "w", "kw": "w"}.get(field, "?")


def _compact(digits: str, has_time: bool) -> Spelling | None:
    """Read a date that has no separators, such as 20240131."""
    digits = digits.zfill(6) if len(digits) == 5 else digits  # A spreadsheet drops the first 0.
    readings = {}
    for reading, roles in _COMPACT.get(len(digits), {}).items():
        fields = {role: digits[roles.index(role) : roles.rindex(role) + 1] for role in roles}
        parts = _parts(fields)
        if parts and (parts.is_year_short or parts.year in YEARS):
            readings[reading] = parts
    return Spelling("compact", readings, has_time) if readings else None


def _parts(fields: dict[str, str]) -> Parts | None:
    """Turn the fields, by role, into a date's parts. Return None if the calendar lacks it."""
    numbers = {role: int(text) for role, text in fields.items() if text.isdigit()}
    year, is_short = numbers.get("y"), len(fields.get("y", "")) == 2
    if len(fields.get("y", "yy")) == 1:
        return None
    if "e" in fields and (numbers["y"] + 1 - numbers["e"]) % 10 ** len(fields["e"]):
        return None
    if "q" in fields:
        quarter = _QUARTERS.get(fields["q"], numbers.get("q", 0) - 1)
        return Parts(year, quarter=quarter, is_year_short=is_short) if 0 <= quarter < 4 else None
    if "e" in fields:
        return Parts(year, is_year_short=is_short)
    try:
        if "w" in fields:
            found = date.fromisocalendar(numbers["y"], numbers["w"], 1)
        elif "o" in fields:
            found = date(numbers["y"], 1, 1) + timedelta(numbers["o"] - 1)
            if found.year != year:
                return None
        else:
            month = numbers.get("m", _MONTH_NUMBERS.get(fields["m"], 0))
            calendar_year = 2000 + (year or 0) if is_short or year is None else year
            if calendar_year not in _CALENDAR:
                return None
            date(calendar_year, month, numbers.get("d", 1))
            return Parts(year, month, numbers.get("d"), is_year_short=is_short)
    except (ValueError, OverflowError):
        return None
    return Parts(found.year, found.month, found.day)
