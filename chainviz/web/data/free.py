"""The table of what a fit may vary, and within which bounds."""

from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Input, Output, State, callback, ctx, html
from dash.exceptions import PreventUpdate

from chainviz.analysis.fitting.problem import usually_free
from chainviz.library.linked_models import model_of
from chainviz.model.scenario import Scenario
from chainviz.web.data import form
from chainviz.web.layout import controls, markup
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.state import checks, stores

TICKS, BOUNDS, DIFFER = {"free": ALL}, {"bound": ALL, "of": ALL}, {"differ": ALL}
ENDS = ("low", "high")


@callback(
    Output("fit-free", "children"),
    Input(form.MODEL, "data"),
    Input(form.MAPPING, "data"),
    State(TICKS, "checked"),
    State(BOUNDS, "value"),
    State(DIFFER, "checked"),
    State(stores.VIEW, "data"),
    State(form.READING, "data"),
    prevent_initial_call=True,
)
def show_free(digest: Any, mapped: Any, *states: Any) -> Component:
    """Build the table, keeping its ticks unless the model is new. Measured starts are free."""
    if not digest:
        raise PreventUpdate
    scenario = Scenario(model_of(checks.fields(states[-2])))
    usual = usually_free(scenario, ())
    earlier = [[], [], []] if form.MODEL in ctx.triggered_prop_ids.values() else ctx.states_list[:3]
    has_levels = bool(checks.record(states[-1]).get("each"))
    differ = checks.by_id(earlier[2], "differ")
    ticks, bounds = checks.by_id(earlier[0], "free"), checks.by_id(earlier[1], "of", "bound")
    ticks |= dict.fromkeys(checks.record(checks.record(mapped).get("species")), True)

    def row(name: str) -> list[Component]:
        words = html.B(f"{name}(0)" if name in scenario.start else name)
        tick = dmc.Checkbox(
            id={"free": name},
            checked=ticks.get(name, name in usual) is True,
            label=html.Span([words, f" {scenario.model.quantity(name).meaning}"]),
            size="xs",
        )
        boxes = (
            controls.text_box(
                {"bound": end, "of": name},
                value=checks.text(bounds.get((name, end))),
                placeholder="auto",
                **aria_label(f"{name}: {end} bound"),
            )
            for end in ENDS
        )
        own = dmc.Checkbox(
            id={"differ": name},
            checked=differ.get(name) is True,
            size="xs",
            **aria_label(f"{name} differs by level"),
        )
        cells = [tick, *boxes]
        if has_levels:
            cells.append("always" if name in scenario.start else own)
        return cells

    header = ["Free", "From", "To", "By level"] if has_levels else ["Free", "From", "To"]
    return markup.table(header, map(row, (*scenario.parameters, *scenario.start)))


def read_choices(ticks: Any, bounds: Any) -> dict[str, list[str]]:
    """Read the free quantities and their bounds, from the controls in `ctx.states_list`."""
    ends = checks.by_id(bounds, "of", "bound")
    return {
        name: [checks.text(ends.get((name, end))).strip() for end in ENDS]
        for name, is_free in checks.by_id(ticks, "free").items()
        if is_free
    }
