"""Runs for the values that a slider is about to reach, which the browser draws while it is held.

A frame holds, for each live panel, the figure that the panel would draw at those values.
"""

import time
from dataclasses import replace
from typing import Any

import orjson
from dash import Input, Output, State, callback, dcc

from chainviz.formats.link import Fields, read_scenario
from chainviz.web.drawing.panel import Panel
from chainviz.web.drawing.rendering import Display, cached_json, current_page, render, signature
from chainviz.web.http.services import services, tab
from chainviz.web.layout.markup import Component
from chainviz.web.state import checks, stores

WANTED, FRAMES = "preview-wanted", "preview-frames"
MAX_FRAMES = 8
BUDGET = 0.15  # Seconds for one request. The thumb would outrun a later answer.


def layout() -> list[Component]:
    return [dcc.Store(WANTED), dcc.Store(FRAMES)]


@callback(
    Output(FRAMES, "data"),
    Input(WANTED, "data"),
    State(stores.VIEW, "data"),
    State(*stores.THEME),
    State(stores.HAS_WEBGL, "data"),
    prevent_initial_call=True,
)
def preview(wanted: Any, view: Any, theme: Any, has_webgl: Any) -> dict[str, Any]:
    """Draw a frame for each change that is `wanted`, or on a busy server for the first only."""
    fields, changes = checks.fields(view), list(map(checks.fields, checks.items(wanted)))
    page, load = current_page(fields), services().load
    checks.require(page and len(changes) <= MAX_FRAMES)
    panels = [panel for panel in page.shown(fields) if panel.is_live] if page else []
    display, deadline = Display(theme == "dark", has_webgl is True), time.monotonic() + BUDGET
    load.count(tab())
    frames = []
    for index, change in enumerate(changes):
        wants_text = index == 0 and not load.is_busy
        frames.append(_frame(panels, {**fields, **change}, display, wants_text=wants_text))
        if load.is_busy or time.monotonic() > deadline:
            break
    return {"frames": frames, "isBusy": load.is_busy}


def _frame(panels: list[Panel], fields: Fields, display: Display, *, wants_text: bool) -> Any:
    """Draw the live panels at these fields, leaving out any that is too slow for a drag."""

    def make() -> tuple[list[Any], bool]:
        shared, frame, is_final = display.request(fields, is_dragging=True), {}, True
        if shared.view.model.equations.delayed and read_scenario(fields, shared.view.scenario)[1]:
            return [{}], is_final  # A delay would be negative, and the view has other values.
        for panel in panels:
            request = replace(shared, missing=[], wants_text=wants_text)
            drawing = render(panel, request)
            is_final = is_final and not request.missing
            if figure := drawing["figure"]:
                del figure["layout"]["template"]
                figure["layout"].get("meta", {}).pop("times", None)
                props = {
                    output.component_id: {output.component_property: value}
                    for output, value in zip(panel.outputs, drawing["outputs"], strict=False)
                }
                frame[panel.name] = {"figure": figure, "props": props}
        return [frame], is_final

    signatures = (signature(panel, fields, display) for panel in panels)
    return orjson.Fragment(*cached_json(" ".join([f"frame {wants_text}", *signatures]), make))
