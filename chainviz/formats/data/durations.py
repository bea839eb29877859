"""Times that are written with words or units in each cell, such as `Day 3` and `1 h 15 min`."""

import re
from collections.abc import Sequence

_NUMBER = r"\d{1,9}(?:[.,]\d{1,9})?"
_COUNTED = re.compile(
    r"(day|week|wk|month|year|hour|time|gen|generation|tag|woche|jour|d|w|h|t)"
    rf"[ _.=]*(-?{_NUMBER})",
    re.IGNORECASE,
)
_UNITS = {
    "weeks": ("w|wks?|weeks?", 604_800),
    "days": ("d|days?", 86_400),
    "hours": ("h|hrs?|hours?", 3600),
    "minutes": ("m|mins?|minutes?", 60),
    "seconds": ("s|secs?|seconds?", 1),
}
_AMOUNTS = re.compile(
    "".join(rf"(?:({_NUMBER}) ?(?:{words})\.?,? ?)?" for words, _ in _UNITS.values()), re.IGNORECASE
)


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def read_durations(texts: Sequence[str]) -> tuple[list[float], str] | None:
    """Return the times and their unit, or None unless all texts are times of one kind."""
    if _COUNTED.fullmatch(texts[0]):
        counted = [found for text in texts if (found := _COUNTED.fullmatch(text))]
        words = {found[1].lower() for found in counted}
        if len(counted) < len(texts) or len(words) > 1:
            return None
        return [_number(found[2]) for found in counted], words.pop()
    rows = []
    for text in texts:
        found = _AMOUNTS.fullmatch("0 s" if text == "0" else text)
        if not found:
            return None
        rows.append(dict(zip(_UNITS, found.groups(), strict=True)))
    used = [unit for unit in _UNITS if any(row[unit] and _number(row[unit]) for row in rows)]
    if not used:
        return None
    unit = "hours" if "hours" in used else used[0]
    seconds = (sum(_number(row[part] or "0") * _UNITS[part][1] for part in used) for row in rows)
    return [total / _UNITS[unit][1] for total in seconds], unit
