"""The callback that reads the editor's form at each pause in the typing, and answers it."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from dash import ALL, Input, Output, State, callback, ctx, no_update

from chainviz.formats.drafts import Draft
from chainviz.model.errors import InputError
from chainviz.model.numbers import exact, read_number
from chainviz.web.editor import events, finishing, form, scripts, unfinished
from chainviz.web.editor.state import Cells, Changes, EditorState, with_cells, with_roles
from chainviz.web.editor.trying import try_draft
from chainviz.web.layout import model_menu
from chainviz.web.layout.alerts import alert
from chainviz.web.layout.files import DOWNLOAD
from chainviz.web.state import checks, stores
from chainviz.web.state.view import View

_CELLS = {"name": ALL, "column": ALL}
_TEXTS = ("name", "summary", "equations", "outputs")
_OUTPUTS = {
    "state": Output("editor-state", "data"),
    **{part: Output(f"editor-{part}", "value") for part in _TEXTS},
    "is_faulty": Output("editor-equations", "error"),
    "remarks": Output("editor-remarks", "children"),
    "preview": Output("editor-preview", "children"),
    "table": Output("editor-rows", "children"),
    "roles": Output("editor-roles", "children"),
    "events": Output("editor-events", "children"),
    "shows_events": Output(events.FOLD, "open"),
    "values": Output(_CELLS, "value"),
    "placeholders": Output(_CELLS, "placeholder"),
    "cell_errors": Output(_CELLS, "error"),
    "event_errors": Output(events.BOXES, "error"),
    "outputs_error": Output("editor-outputs", "error"),
    "is_asking": Output("editor-question", "opened"),
    "losses": Output("editor-losses", "children"),
    "hides_close": Output("editor-done-anyway", "hidden"),
    "hides_save": Output("editor-save-anyway", "hidden"),
    "outbox": Output("editor-outbox", "data"),
}
# These stores stand outside the form, so as outputs they would have Dash call `revise` without it.
# And `set_props` would act even for a call that a later one has overtaken.
_ADDRESSES = {
    "unfinished": unfinished.STORE,
    "keep": model_menu.KEEP,
    "edit": stores.EDIT,
    "script": scripts.GIVEN,
    "download": DOWNLOAD,
}


@callback(
    output=_OUTPUTS,
    inputs={
        "cells": Input(_CELLS, "value"),
        "roles": Input({"role": ALL}, "value"),
        "events": Input(events.BOXES, "value"),
        "texts": [Input(f"editor-{part}", "value") for part in _TEXTS],
        "presses": [Input(f"editor-{button}", "n_clicks") for button in finishing.BUTTONS],
        "answers": Input("editor-answers", "data"),
        "fields": Input(form.VIEW, "data"),
        "state": State("editor-state", "data"),
        "outbox": State("editor-outbox", "data"),
        "unfinished": State(unfinished.STORE, "data"),
    },
)
def revise(**given: Any) -> Changes:
    view, before = View.read(checks.fields(given["fields"])), EditorState.read(given["state"])
    boxes = checks.by_id(ctx.inputs_list[0], "name", "column")
    cells = {place: checks.text(text) for place, text in boxes.items()}
    waiting = unfinished.read_entries(given["unfinished"])
    in_form = _read_form(before, given, cells)
    resumed = unfinished.resume(in_form, waiting) if before.is_new else None
    typed = resumed or in_form
    state = _follow_sliders(typed, view)
    pressed = [
        name for name, count in state.presses.items() if count != before.presses.get(name, 0)
    ]

    is_typed = (typed.draft, typed.confirmed) != (before.draft, before.confirmed)
    may_be_corrected = before.mistake and state.draft != before.draft
    asks_to_keep = "keep" in pressed or ("done" in pressed and "source" in view.fields)
    changes: Changes = {}
    if is_typed or may_be_corrected or asks_to_keep:
        is_example = state.is_example and typed.draft.rows == before.draft.rows
        attempt = replace(state, is_example=is_example, is_new=False)
        state, changes = try_draft(attempt, before, view, cells)
        changes["unfinished"] = unfinished.update_entries(waiting, before, state)
    changes |= finishing.answer_presses(pressed, state, view)
    if state.mistake and view.fields.get("page") != "edit":
        alert("view", finishing.reminder(state))

    changes |= _update_boxes(state, in_form.draft, cells, changes)
    changes |= {"state": asdict(state), "outbox": _outbox(given["outbox"], changes)}
    return {name: changes.get(name, no_update) for name in _OUTPUTS}


def _read_form(before: EditorState, given: Changes, cells: Cells) -> EditorState:
    name, summary, equations, outputs = checks.texts(given["texts"])
    answers = checks.fields(given["answers"])
    fresh = {key: text for key, text in answers.items() if text and key not in before.confirmed}
    answered = {(key, "value"): text for key, text in fresh.items()}
    menus = checks.by_id(ctx.inputs_list[1], "role")
    players = {role: checks.text(player) for role, player in menus.items()}
    typed = events.typed_events(ctx.inputs_list[2])
    draft = Draft(name, summary, equations, before.draft.rows, typed, outputs)
    return replace(
        before,
        draft=with_roles(with_cells(draft, cells | answered), players, before.names),
        confirmed=list(dict.fromkeys([*before.confirmed, *answers])),
        presses=dict(zip(finishing.BUTTONS, map(checks.count, given["presses"]), strict=True)),
    )


def _follow_sliders(state: EditorState, view: View) -> EditorState:
    """Copy into the table of values whatever has been moved on the sidebar's sliders."""
    if not state.is_shown_by(view):
        return state
    moved = {
        (name, "value"): exact(value)
        for name, value in {**view.scenario.parameters, **view.scenario.start}.items()
        if _differs(state.good.rows.get(name, {}), value)
    }
    return replace(state, draft=with_cells(state.draft, moved), good=with_cells(state.good, moved))


def _differs(row: Mapping[str, str], value: float) -> bool:
    try:
        return read_number(row.get("value", "").strip() or 1) != value
    except InputError:
        return False


def _update_boxes(state: EditorState, shown: Draft, cells: Cells, changes: Changes) -> Changes:
    """Return the texts that differ from those `shown`, and the errors of a draft that was tried."""
    draft, mistakes = state.draft, changes.get("mistakes")
    places = checks.by_id(ctx.inputs_list[2], "event", "part")
    texts = {part: getattr(draft, part) for part in _TEXTS}
    updates = {part: text for part, text in texts.items() if text != getattr(shown, part)}
    for name in ("values", "placeholders", "cell_errors"):
        updates[name] = changes.get(name, [no_update] * len(cells))
    updates["event_errors"] = [no_update] * len(places)
    if "table" not in changes:
        wanted = [draft.rows.get(name, {}).get(column, "") for name, column in cells]
        pairs = zip(wanted, cells.values(), strict=True)
        updates["values"] = [no_update if new == old else new for new, old in pairs]
    if mistakes is None:
        return updates
    updates["outputs_error"] = mistakes.get(("outputs",), False)
    updates["cell_errors"] = [mistakes.get(("row", *place), False) for place in cells]
    if draft.events == shown.events:
        updates["event_errors"] = [mistakes.get(("event", *place), False) for place in places]
    else:
        updates["events"] = events.rows(draft, mistakes)
    if any(box[0] != "row" for box in mistakes):
        updates["shows_events"] = True
    if state.mistake and draft.rows != shown.rows:
        updates["roles"] = form.role_menus({name: draft.rows.get(name, {}) for name in state.names})
    return updates


def _outbox(undelivered: Any, changes: Changes) -> Any:
    """Return an id and its data for each store to be filled. A script delivers and empties it.

    Dash holds that script back while another call of `revise` is on its way. So each reply carries
    on what the last one left undelivered.
    """
    earlier = checks.record(undelivered)
    contents = {name: checks.record(earlier[name]).get("data") for name in earlier}
    contents |= changes
    if "page" in changes:
        contents["edit"] = checks.fields(contents.get("edit")) | {"page": changes["page"]}
    filled = [name for name in _ADDRESSES if name in contents]
    return {name: {"id": _ADDRESSES[name], "data": contents[name]} for name in filled} or no_update


stores.script("relay", Input("editor-outbox", "data"), State("editor-outbox", "id"))
