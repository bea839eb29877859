"""The editor's form for events and outputs."""

from collections.abc import Mapping
from typing import Any

from dash import ALL, Input, Output, Patch, State, callback, html
from dash.exceptions import PreventUpdate

from chainviz.formats.draft_boxes import EVENT_PARTS, is_blank
from chainviz.formats.drafts import Box, Draft
from chainviz.model.model import Model
from chainviz.web.layout import controls, markup
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.state import checks

BOXES = {"event": ALL, "part": ALL}
FOLD = "editor-events-fold"
PAUSE_MS = 800
TRIGGERS = {"every": "Every", "at": "At time", "when": "When"}
HELP = (
    "A time, an interval such as 12 or gap, or a condition such as N > 80. Any new name "
    "gets a slider. Put ; between changes. To remove an event, empty it."
)


def _row(place: int, event: Mapping[str, str], mistakes: Mapping[Box, str]) -> Component:
    def box(part: str, words: str, example: str) -> Component:
        return controls.text_box(
            {"event": str(place), "part": part},
            value=event.get(part, ""),
            placeholder=example,
            error=mistakes.get(("event", str(place), part), False),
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
        box("timing", "time or condition", "time or condition"),
        box("first", "first time", "first at"),
        box("settings", "changes", "changes, such as N = 0.7*N"),
    ]
    return html.Div([trigger, *boxes], className="event-row")


def rows(draft: Draft, mistakes: Mapping[Box, str]) -> list[Component]:
    """Return a row for each of the draft's events, and an empty one."""
    return [_row(place, event, mistakes) for place, event in enumerate([*draft.events, {}], 1)]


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
        html.Div(rows(draft, {}), id="editor-events"),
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
        id=FOLD,
        open=bool(draft.events or draft.outputs),
    )


def typed_events(boxes: Any) -> list[dict[str, str]]:
    """Read the events from the boxes, as `ctx.inputs_list` has them, up to the last one filled."""
    by_place: dict[str, dict[str, str]] = {}
    for (place, part), text in checks.by_id(boxes, "event", "part").items():
        by_place.setdefault(place, {})[part] = checks.text(text)
    typed = [*by_place.values()]
    while typed and is_blank(typed[-1]):
        typed.pop()
    return typed


@callback(
    Output("editor-events", "children", allow_duplicate=True),
    Input("editor-add-event", "n_clicks"),
    State(BOXES, "value"),
    prevent_initial_call=True,
)
def add_row(presses: Any, boxes: Any) -> Patch:
    if not presses:
        raise PreventUpdate
    patch = Patch()
    patch.append(_row(len(checks.items(boxes)) // len(EVENT_PARTS) + 1, {}, {}))
    return patch
