"""What a cell holds: nothing, a number, a date or words."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime
from enum import Enum, auto

Cell = str | float | datetime  # Only a workbook's cells are other than text.

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "–", "—", "--", ".", "?"}
)

TIME_WORD = re.compile(
    r"(?:^|[\W_]|(?-i:(?<=[a-z])(?=[A-Z])))(t(?=\d*$|\s*[(\[])|time|timestamp|date|datetime|day|week|month|year|yr|"
    r"hour|minute|generation|dpi|doy|elapsed|"
    r"zeit|datum|tag|woche|jahr|temps|jour|semaine|année|tiempo|fecha|d[ií]a|año)s?(?:$|[\W\d_])",
    re.IGNORECASE,
)

_GAP = "[ '’\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}]"
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"(\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d{{4}}[-/]\d\d|\d\d?[-/.]\d\d?[-/.](?:\d\d){{1,2}}"
    rf"|(?:\d\d?[-. ]+)?{_MONTH}[-. ]+(?:\d\d?,? )?(?:\d\d){{1,2}})"
    r"(?:[T ,]+(\d\d?:\d\d(?::\d\d(?:\.\d{1,9})?)?) ?([ap]m)?(Z|[+-]\d\d:?\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)
_CLOCK = re.compile(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,9})?))?", re.ASCII)


def _number(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:(?:[{grouping}]|{_GAP})\d{{3}})+|\d+"
    return re.compile(
        rf"[-+−]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+−]?\d+)?", re.ASCII
    )


_WITH_POINT, _WITH_COMMA = _number(".", ","), _number(",", ".")
_PLAIN = {
    "point": str.maketrans({**dict.fromkeys(_GAP[1:-1] + ","), "−": "-"}),
    "comma": str.maketrans({**dict.fromkeys(_GAP[1:-1] + "."), "−": "-", ",": "."}),
}


class Form(Enum):
    MISSING = auto()
    NUMBER = auto()  # The same number whatever the decimal mark.
    POINT = auto()  # A number only if the mark is a point.
    COMMA = auto()
    EITHER = auto()  # Such as 1,234.
    CLOCK = auto()  # Such as 1:30, which is a number of hours.
    DATE = auto()
    WORDS = auto()


NUMBERS = frozenset({Form.NUMBER, Form.POINT, Form.COMMA, Form.EITHER, Form.CLOCK})


def form_of(cell: Cell) -> Form:
    if not isinstance(cell, str):
        return Form.DATE if isinstance(cell, datetime) else Form.NUMBER
    if len(cell) > 60:
        return Form.WORDS
    if cell.lower() in MISSING:
        return Form.MISSING
    if ":" in cell and _CLOCK.fullmatch(cell):
        return Form.CLOCK
    with_point = _WITH_POINT.fullmatch(cell)
    if with_point and "." not in cell and "," not in cell:
        return Form.NUMBER
    if not cell.endswith(",") and _WITH_COMMA.fullmatch(cell):
        return Form.EITHER if with_point else Form.COMMA
    return Form.POINT if with_point else Form.DATE if _DATE.fullmatch(cell) else Form.WORDS


def is_value(cell: Cell) -> bool:
    return form_of(cell) not in (Form.MISSING, Form.WORDS)


def as_number(cell: Cell, decimal: str) -> float:
    if isinstance(cell, float):
        return cell
    if clock := _CLOCK.fullmatch(str(cell)):
        return sum(float(part) / 60**place for place, part in enumerate(clock.groups("0")))
    return float(str(cell).translate(_PLAIN[decimal]))


def as_dates(cells: Iterable[Cell], order: str) -> dict[Cell, datetime | None]:
    """Read each cell as a date, or None if it is none in this order. Zones are turned to UTC."""
    return {
        cell: cell if isinstance(cell, datetime) else _as_date(str(cell), order) for cell in cells
    }


def _as_date(text: str, order: str) -> datetime | None:
    if not (found := _DATE.fullmatch(text)):
        return None
    day, clock, half, zone = found.groups("")
    parts = [part[:3] if part.isalpha() else part for part in re.split("[-/., ]+", day)]
    if len(parts[0]) == 4:
        form = "%Y %m %d"[: 3 * len(parts) - 1]
    else:
        year = "%Y" if len(parts[-1]) == 4 else "%y"
        if parts[0].isalpha():
            form = f"%b %d {year}" if len(parts) == 3 else f"%b {year}"
        else:
            month = "%b" if parts[1].isalpha() else "%m"
            is_month_first = month == "%m" and order == "month-first"
            form = f"%m %d {year}" if is_month_first else f"%d {month} {year}"
    if clock:
        seconds = f"{clock}:00" if clock.count(":") == 1 else clock
        whole, _, fraction = seconds.partition(".")
        parts.append(f"{whole}.{fraction[:6] or 0}{half}{zone}")
        form += " %I:%M:%S.%f%p" if half else " %H:%M:%S.%f"
        form += "%z" if zone else ""
    try:
        moment = datetime.strptime(" ".join(parts), form)
        return moment.astimezone(UTC).replace(tzinfo=None) if zone else moment
    except (ValueError, OverflowError):
        return None
