"""Every plot is a control: what a click on a point or on empty space changes.

A figure says so in its `meta`, which figures/style.py describes. assets/modules/clicks.mjs sends
that, with the `values` under the pointer or with the `edits` that belong to a point.
"""

from typing import Any, NamedTuple

from dash import Input, Output, State, callback

from chainviz.model.numbers import exact
from chainviz.model.pulses import Pulse, write_pulses
from chainviz.model.scenario import Scenario
from chainviz.web.drawing.side_effects import side_effects_note
from chainviz.web.layout.markup import Component
from chainviz.web.state import checks, stores
from chainviz.web.state.view import View

DIGITS = 7  # A cell's place comes in single precision.


class Click(NamedTuple):
    """A click's edits, and the fields among them that the plot's axes show."""

    edits: dict[str, str]
    aims: list[str]


def connect(name: str) -> None:
    # A script adds the user's camera, zoom and data to the figure.
    stores.script(
        "showFigure",
        Input(f"{name}-status", "data"),
        State(f"{name}-figure", "data"),
        State(name, "id"),
    )

    @callback(
        Output(f"{name}-clicked", "children"),
        Input(f"{name}-click", "data"),
        State(stores.VIEW, "data"),
        prevent_initial_call=True,
    )
    def apply_click(given: Any, fields: Any) -> Component:
        view = View.read(checks.fields(fields))
        click = read_click(checks.record(given), view.scenario)
        stores.edit(click.edits)
        return side_effects_note(view, click.edits, click.aims)


def read_click(given: dict[str, Any], scenario: Scenario) -> Click:
    """Work out what a click sets. Of a point's own edits, the first is its place on the axis."""
    if edits := checks.fields(given.get("edits")):
        return Click(edits, [*edits][:1])
    values = [checks.number(value) for value in checks.items(given.get("values"))]
    if given.get("hasCells"):
        values = [*map(_round, values)]
    if "agent" in given:
        return _release(given, values, scenario)
    if given.get("isLog"):
        values = [float(f"{10 ** min(value, 100):.3g}") for value in values]
    aims, numbers = checks.texts(given.get("fields")), {}
    checks.require(0 < len(aims) <= len(values))
    for key, value in zip(aims, values, strict=False):
        may_be_negative = scenario.model.quantity(key.partition(".")[2]).range[0] < 0
        numbers[key] = value if may_be_negative else max(value, 0)
    for key, ratio in checks.record(given.get("tied")).items():
        numbers[key] = _round(checks.number(ratio) * numbers[aims[0]])
    return Click({key: exact(number) for key, number in numbers.items()}, aims)


def _round(value: float) -> float:
    return float(f"{value:.{DIGITS}g}")


def _release(given: dict[str, Any], values: list[float], scenario: Scenario) -> Click:
    """Release a total in equal parts, in the place of the agent's start and of any pulses.

    The times are the figure's own, or else the one on its vertical axis.
    """
    checks.require(len(values) == 2)
    agent, (total, delay) = checks.text(given["agent"]), values
    times = [_round(checks.number(time)) for time in checks.items(given.get("times"))] or [delay]
    part, start = _round(max(total, 0) / len(times)), f"start.{agent}"
    edits = {
        start: exact(part if 0 in times else 0),
        "pulses": write_pulses([Pulse(time, agent, part) for time in times if time]),
    }
    if max(times) >= scenario.time:
        edits["time"] = exact(_round(max(times) + scenario.time))
    return Click(edits, [start] if times == [0] else [])
