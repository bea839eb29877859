"""Saving and closing. With a mistake in the draft, each first says what would be left out."""

from collections.abc import Collection
from itertools import zip_longest
from typing import Any

import dash_mantine_components as dmc
from dash import dcc, html

from chainviz.formats.file_formats import FORMATS
from chainviz.library.linked_models import linked_model
from chainviz.model.errors import join_names
from chainviz.model.scenario import Scenario
from chainviz.web.editor.state import Changes, EditorState
from chainviz.web.layout.files import file_name
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.state.view import View

BUTTONS = ("keep", "done", "save", "back", "done-anyway", "save-anyway")

_OUTCOMES = {
    "keep": "Nothing is kept until you correct it.",
    "done": "The other pages would show the last good model, without {}. Your text waits here.",
    "save": "The file would hold the last good model, without {}.",
}


def layout() -> Component:
    buttons = [
        html.Button("Go back", id="editor-back", className="quiet main"),
        html.Button("Close without these", id="editor-done-anyway", className="quiet"),
        html.Button("Save without these", id="editor-save-anyway", className="quiet"),
    ]
    return dmc.Modal(
        [html.Div(id="editor-losses"), dmc.Group(buttons, gap="xs")],
        id="editor-question",
        title="There is a mistake",
        closeButtonProps=aria_label("Close"),
    )


def answer_presses(pressed: Collection[str], state: EditorState, view: View) -> Changes:
    """Return the changes to the page that these buttons ask for."""
    asked = next((button for button in _OUTCOMES if button in pressed), None)
    if asked and state.mistake:
        outcome = _OUTCOMES[asked].format(_unused_parts(state))
        return {
            "is_asking": True,
            "losses": [html.P(state.mistake, className="model-warning"), html.P(outcome)],
            "hides_close": asked != "done",
            "hides_save": asked != "save",
        }
    changes: Changes = {"is_asking": False} if pressed else {}
    if "save" in pressed or "save-anyway" in pressed:
        changes["download"] = _model_file(state, view)
    if "done" in pressed or "done-anyway" in pressed:
        changes["page"] = "explore"
    return changes


def reminder(state: EditorState) -> str:
    """Return what to tell someone who has left the editor with a mistake in it."""
    return (
        f"The editor has a mistake, so its model runs without {_unused_parts(state)}. "
        "“Edit this model” brings your text back."
    )


def _model_file(state: EditorState, view: View) -> Any:
    """Return the last good model as a download. The view may not have caught up with it yet."""
    is_behind = not state.is_shown_by(view) and state.identity != state.origin
    scenario = Scenario(linked_model(state.identity)) if is_behind else view.scenario
    name = file_name({"model": scenario.model.id}, FORMATS["toml"].ending)
    return dcc.send_string(FORMATS["toml"].write(scenario), name)


def _unused_parts(state: EditorState) -> str:
    """Name the parts of the draft that differ from the last good one."""
    draft, good = state.draft, state.good
    texts = ("equations", "name", "summary", "outputs")
    parts = [f"the {part}" for part in texts if getattr(draft, part) != getattr(good, part)]
    parts += [
        f"the row of {name}" for name, row in draft.rows.items() if row != good.rows.get(name)
    ]
    pairs = enumerate(zip_longest(draft.events, good.events), 1)
    parts += [f"event {place}" for place, (typed, used) in pairs if typed != used]
    if len(parts) > 1:
        return f"your changes to {join_names(parts[:-1])} and {parts[-1]}"
    return f"your changes to {parts[0]}" if parts else "your last changes"
