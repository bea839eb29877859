"""The editor's form for events and outputs."""

from collections.abc import Mapping
from typing import Any

from dash import ALL, Input, Output, Patch, State, callback, html
from dash.exceptions import PreventUpdate

from chainviz.formats.drafts import EVENT_PARTS, Draft
from chainviz.model.model import Model
from chainviz.web.layout import controls, markup
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.state import checks

BOXES = {"event": ALL, "part": ALL}
PAUSE_MS = 800
TRIGGERS = {"every": "Every", "at": "At time", "when": "When"}
HELP = (
    "A time, an interval such as 12 or gap, or a condition such as N > 80. Any new name "
    "gets a slider. Put ; between changes. To remove an event, empty it."
)


def _row(place: int, event: Mapping[str, str]) -> Component:
    def box(part: str, words: str, example: str) -> Component:
        return controls.text_box(
            {"event": str(place), "part": part},
            value=event.get(part, ""),
            placeholder=example,
            debounce=PAUSE_MS,
            **aria_label(f"Event {place}: {words}"),
        )

    trigger = controls.select(
        {"event": str(place), "part": "trigger"},
        TRIGGERS,
        value=event.get("trigger", "every"),
        **aria_label(f"Event {place}: kind"),
    )
    boxes = [
        box("timing", "time or condition", "12"),
        box("first", "first time", "first at"),
        box("settings", "changes", "N = 0.7*N"),
    ]
    return html.Div([trigger, *boxes], className="event-row")


def layout(draft: Draft, model: Model) -> Component:
    inputs = [
        html.P(
            f"{driver.name} is a measured driver with {len(driver.times)} points, from t = "
            f"{driver.times[0]:g} to {driver.times[-1]:g}."
        )
        for driver in model.equations.extras.inputs
    ]
    return markup.fold(
        "Events and outputs",
        html.P(HELP),
        html.Div(
            [_row(*numbered) for numbered in enumerate([*draft.events, {}], 1)], id="editor-events"
        ),
        html.Button("Another event", id="editor-add-event", className="link"),
        controls.text_box(
            "editor-outputs",
            value=draft.outputs,
            debounce=PAUSE_MS,
            label="Outputs",
            description="Helpers to plot, map and fit, such as total after a line total = x + y.",
            my="xs",
        ),
        *inputs,
        open=bool(draft.events or draft.outputs),
    )


def typed_events(boxes: Any) -> list[dict[str, str]]:
    """Read the events from the boxes, as `ctx.inputs_list` has them. An empty row is none."""
    rows: dict[str, dict[str, str]] = {}
    for (place, part), text in checks.by_id(boxes, "event", "part").items():
        rows.setdefault(place, {})[part] = checks.text(text)
    needed = "timing", "settings"
    return [row for row in rows.values() if any(row.get(part, "").strip() for part in needed)]


@callback(
    Output("editor-events", "children"),
    Input("editor-add-event", "n_clicks"),
    State(BOXES, "value"),
    prevent_initial_call=True,
)
def add_row(presses: Any, boxes: Any) -> Patch:
    if not presses:
        raise PreventUpdate
    rows = Patch()
    rows.append(_row(len(checks.items(boxes)) // len(EVENT_PARTS) + 1, {}))
    return rows
