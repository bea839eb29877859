"""Every plot is a control: what a click on a point or on empty space changes.

A figure says so in its `meta`, which figures/style.py describes.
"""

import json
from typing import Any

from dash import Input, State, callback

from chainviz.library.linked_models import model_of
from chainviz.model.numbers import exact
from chainviz.web.state import checks, stores


def connect(name: str) -> None:
    graph, meta = f"{name}-graph", f"{name}-meta"
    # A script adds the user's camera, zoom and data to the figure. On a press it fills `meta`.
    stores.script(
        "showFigure",
        Input(f"{name}-status", "data"),
        State(f"{name}-figure", "data"),
        State(name, "id"),
    )

    @callback(
        Input(graph, "clickData"),
        State(meta, "data"),
        State(stores.VIEW, "data"),
        prevent_initial_call=True,
    )
    def apply_click(click: Any, given: Any, fields: Any) -> None:
        edits = _edits(checks.record(click), checks.record(given), checks.fields(fields))
        if edits:
            stores.edit(edits)


def _edits(click: dict[str, Any], meta: dict[str, Any], fields: dict[str, str]) -> dict[str, str]:
    point = next(map(checks.record, checks.items(click.get("points"))), {})
    own = point.get("meta")
    if isinstance(own, str) and own.startswith("{"):
        return _point_edits(own)
    agent = checks.text(meta.get("pulse")) if point else ""
    if agent:
        size, delay = (checks.number(point.get(letter)) for letter in "xy")
        return {f"start.{agent}": "0", "pulses": f"{delay:.7g}:{agent}:{size:.7g}"}
    keys = checks.texts(meta.get("fields"))
    if "z" in point and meta.get("hasCells"):
        values = [float(f"{checks.number(point.get(letter)):.7g}") for letter in "xy"]
    else:
        values = list(map(checks.number, checks.items(meta.get("values"))[: len(keys)]))
    if meta.get("isLog"):
        values = [float(f"{10 ** min(value, 100):.3g}") for value in values]
    model, edits = model_of(fields), {}
    for key, value in zip(keys, values, strict=False):
        may_be_negative = model.quantity(key.partition(".")[2]).range[0] < 0
        edits[key] = exact(value if may_be_negative else max(value, 0))
    return edits


def _point_edits(text: str) -> dict[str, str]:
    try:
        return checks.fields(json.loads(text))
    except (ValueError, RecursionError):
        return {}
