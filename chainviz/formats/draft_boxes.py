"""Reading the editor's table and its events. Each mistake names the box that it is in."""

import re
from collections.abc import Mapping
from dataclasses import replace

from chainviz.model.building import ROLES
from chainviz.model.errors import InputError, errors_in, in_quotes
from chainviz.model.events import Trigger, TypedEvent
from chainviz.model.model import Entry
from chainviz.model.numbers import read_number

EVENT_PARTS = ("trigger", "timing", "first", "settings")

Texts = Mapping[str, str]

_TIMINGS = {
    "every": "it needs an interval, such as 12.",
    "at": "it needs a time, such as 12.",
    "when": "it needs a condition, such as N > 80.",
}
_CALL_BRACKET_OR_DECIMAL = re.compile(r"[^\W\d]\w*(?:\s*\()?|[()]|(?P<decimal>[\d.]*+,\d+)|[\d.]+")


def read_entry(name: str, group: str, row: Texts) -> Entry:
    """Read a name's row of the table. An empty box takes its default."""

    def number(column: str, default: float) -> float:
        with errors_in(name, "row", name, column):
            return read_number(row.get(column, "").strip() or default)

    value = number("value", 1)
    low, high = number("low", min(3 * value, 0)), number("high", max(3 * value, 0) or 1)
    typed_ends = [end for end in ("low", "high") if row.get(end, "").strip()]
    if low >= high:
        with errors_in(name, "row", name, typed_ends[-1]):
            raise InputError("the slider's low end must be below its high end.")
    ends = min(low, value) if value < 0 else low, high
    role = row.get("role") if row.get("role") in ROLES[group] else None
    meaning = row.get("meaning", "").strip()
    entry = Entry(name, value, meaning, range=ends if typed_ends else None, role=role)
    if group == "species":
        return entry
    return replace(entry, unit=row.get("unit", ""), is_main=bool(row.get("main")))


def is_blank(event: Texts) -> bool:
    """Tell whether all of an event's boxes that are in view are empty."""
    parts = ["timing", "settings"]
    if event.get("trigger") == Trigger.EVERY:
        parts.append("first")
    return not any(event.get(part, "").strip() for part in parts)


def read_event(row: Texts, place: int) -> TypedEvent:
    """Read the boxes of an event. Its formulas are parsed later, with the equations."""
    trigger = row.get("trigger", "")
    subject, event = f"Event {place}", ("event", str(place))
    with errors_in(subject, *event, "timing"):
        timing = _with_decimal_points(row.get("timing", ""))
        if not timing or trigger not in _TIMINGS:
            raise InputError(_TIMINGS.get(trigger, "it needs a kind."))
    with errors_in(subject, *event, "first"):
        first = _with_decimal_points(row.get("first", "")) if trigger == Trigger.EVERY else ""
    with errors_in(subject, *event, "settings"):
        settings = _read_changes(row.get("settings", ""))
    return TypedEvent(Trigger(trigger), timing, first, settings)


def _read_changes(text: str) -> tuple[tuple[str, str], ...]:
    changes = [change.partition("=") for change in text.split(";") if change.strip()]
    if not changes or not all(sign for _, sign, _ in changes):
        raise InputError("it needs a change, such as N = 0.7*N.")
    formulas: dict[str, str] = {}
    for name, _, formula in changes:
        if name.strip() in formulas:
            raise InputError(f"it changes {in_quotes(name.strip())} twice.")
        formulas[name.strip()] = _with_decimal_points(formula)
    return tuple(formulas.items())


def _with_decimal_points(formula: str) -> str:
    """Turn `0,5` into `0.5`, except within a call such as `min(1,2)`, where it is two values."""
    are_calls: list[bool] = []  # One for each bracket that is open.

    def convert(found: re.Match[str]) -> str:
        text = found[0]
        if text.endswith("("):
            are_calls.append(text != "(")
        elif text == ")":
            del are_calls[-1:]
        elif found["decimal"] and not any(are_calls[-1:]):
            read_number(text)  # This refuses 1,000, which could mean two things.
            return text.replace(",", ".")
        return text

    return _CALL_BRACKET_OR_DECIMAL.sub(convert, formula.strip())
