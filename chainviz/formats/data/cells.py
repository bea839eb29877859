"""What a cell holds: nothing, a number, a date or words."""

import re
from datetime import datetime
from enum import Enum, auto

from chainviz.formats.data.date_spellings import hours_since_midnight, is_plain_date

Cell = str | float | datetime  # Only a workbook's cells are other than text.

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "–", "—", "--", ".", "?"}
)

_GAP = "[ '’\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}]"
# Such as 1:30, 9:30 PM, and with days in front, 1.02:30:00 or 1 day, 2:30:00.
_CLOCK = re.compile(
    r"(?:(\d{1,4})(?:\.(?=\d\d:\d\d:)| ?d(?:ays?)?,? ))?"
    r"(\d{1,5}):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?(?: ?([ap])\.?m\.?)?",
    re.ASCII | re.IGNORECASE,
)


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
    if with_point:
        return Form.POINT
    return Form.DATE if is_plain_date(cell) else Form.WORDS


def is_value(cell: Cell) -> bool:
    return form_of(cell) not in (Form.MISSING, Form.WORDS)


def as_number(cell: Cell, decimal: str) -> float:
    if isinstance(cell, float):
        return cell
    if clock := _CLOCK.fullmatch(str(cell)):
        hours = 24 * int(clock[1] or 0) + hours_since_midnight(int(clock[2]), clock[5])
        return hours + int(clock[3]) / 60 + float((clock[4] or "0").replace(",", ".")) / 3600
    return float(str(cell).translate(_PLAIN[decimal]))
