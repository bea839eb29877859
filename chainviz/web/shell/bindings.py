"""How each field of the view sets its control, and how a control's new value edits the view."""

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

from chainviz.formats.link import Fields, scenario_fields
from chainviz.model.model import Model, slider_span
from chainviz.model.numbers import compact, read_number
from chainviz.model.scenario import Scenario
from chainviz.web.drawing.panel import holds
from chainviz.web.layout.markup import Component
from chainviz.web.state import checks
from chainviz.web.state.unusual import MARKS
from chainviz.web.state.view import View

Props = dict[str, Any]

MAX_STEPS = 600  # A slider has one or two steps a pixel, so that a class shares its runs.
HEADROOM = 0.3  # The share by which a slider reaches beyond a value outside its usual range.

_BOUND_KINDS = ("key", "when", "row", "fold", "mark", "slider")
_UNSET = {"mode": "normal"}  # What a control shows while its field is absent.


def with_ids(tree: Component) -> Iterator[Component]:
    if isinstance(tree, list | tuple):
        for branch in tree:
            yield from with_ids(branch)
    elif hasattr(tree, "to_plotly_json"):
        if hasattr(tree, "id"):
            yield tree
        yield from with_ids(getattr(tree, "children", None))


def is_bound(id: Any) -> bool:
    return isinstance(id, dict) and not id.keys().isdisjoint(_BOUND_KINDS)


def props_of(id: Mapping[str, str], view: View) -> Props:
    if "when" in id:
        return {"hidden": not holds(id["when"], view.fields)}
    if "row" in id:
        chosen = view.fields.get("sliders", "")
        return {"hidden": bool(chosen) and id["row"].partition(".")[2] not in chosen.split(",")}
    if "fold" in id:
        return {"open": True} if view.fields.get("sliders") else {}
    if "mark" in id:
        return {"children": MARKS[id["mark"]](view.scenario)}
    if "slider" in id:
        return _slider(id["slider"].partition(".")[2], view.scenario)
    key, text = id["key"], view.fields.get(id["key"], "")
    match id["kind"]:
        case "choice":
            return {"value": _preset(view) if key == "preset" else text or _UNSET.get(key)}
        case "switch":
            return {"checked": text == "on"}
        case "list":
            return {"value": text.split(",") if text else []}
        case "axis":
            return {"value": text.partition(":")[0] or None}
        case "range":
            return {"value": " to ".join(text.split(":")[1:]), "error": False}
    if key.startswith(("set.", "start.")) or key == "time":
        text = compact(read_number(text))
        return {"value": text, "error": False, "style": {"--letters": len(text)}}
    return {"value": text, "error": False}


def edit_of(id: Mapping[str, str], value: Any, fields: Fields) -> dict[str, str]:
    """Return the edit that a control's new value asks of the view."""
    key = id.get("key", "")
    match id.get("kind"):
        case "switch":
            return {key: "on" if value is True else "off"}
        case "list":
            return {key: ",".join(checks.texts(value))}
        case "range":
            return {key: f"{fields.get(key, '').partition(':')[0]}:{checks.text(value)}"}
    return {key: checks.text(value)}


def _slider(name: str, scenario: Scenario) -> Props:
    """Give a slider round steps, and a range that is widened if need be to hold its value.

    A logarithmic one holds the exponent of ten. The browser rounds its values to three digits.
    """
    span, value = slider_span(scenario.model.quantity(name)), scenario.value_of(name)
    if span.is_log:
        low, high = math.log10(span.low), math.log10(span.high)
        value = math.log10(value) if value > 0 else low
        low, high = math.floor(100 * min(low, value)) / 100, math.ceil(100 * max(high, value)) / 100
        step, digits = math.ceil(100 * (high - low) / MAX_STEPS) / 100, 2
    else:
        low, high = _range_around(value, span.low, span.high)
        digits = -math.floor(math.log10((high - low) / MAX_STEPS))
        sizes = (float(f"{factor}e{-digits}") for factor in (1, 2, 5, 10))
        step = next(size for size in sizes if size * MAX_STEPS * (1 + 1e-9) >= high - low)
    return {
        "value": value,
        "min": low,
        "max": high,
        "step": step,
        "precision": min(max(digits, 0), 100),
        "data-scale": "log" if span.is_log else "linear",
    }


def _range_around(value: float, low: float, high: float) -> tuple[float, float]:
    is_within_first_step = 0 < MAX_STEPS * value < high
    if value > high or is_within_first_step:
        high = float(f"{value + (HEADROOM if value > high else 2) * abs(value):.2g}")
        if low >= value:
            low = min(low, 0)
        elif value > 0:
            low = max(low, -high)
    if value < low:
        low = 0 if value >= 0 else float(f"{value * (1 + HEADROOM):.2g}")
    return low, high


def _preset(view: View) -> str | None:
    fields = view.fields.items()
    return next((name for name, own in _presets(view.model) if own.items() <= fields), None)


@lru_cache(maxsize=64)
def _presets(model: Model) -> list[tuple[str, dict[str, str]]]:
    return [
        (preset.name, scenario_fields(Scenario.from_preset(model, preset.name)))
        for preset in model.presets
    ]
