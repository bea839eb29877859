"""Each pause in the typing tries the draft.

A good one becomes the view's model and is kept. A faulty one leaves the last good model running.
"""

import time
from dataclasses import asdict, replace
from typing import Any

from dash import ALL, Input, Output, State, callback, ctx, no_update
from dash.exceptions import PreventUpdate

from chainviz.formats.drafts import Draft, apply_draft, draft_of, retyped_starts
from chainviz.formats.link import pack_source
from chainviz.formats.scripts.reading import suffix_for
from chainviz.model.errors import InputError
from chainviz.model.model import Model
from chainviz.model.numbers import exact, read_number
from chainviz.model.scenario import Scenario
from chainviz.model.tokens import EquationError
from chainviz.web.editor import events, form, remarks, scripts
from chainviz.web.editor.state import EditorState, shares_a_line, with_cells, with_roles
from chainviz.web.layout import model_menu
from chainviz.web.layout.sidebar import typeset_equations
from chainviz.web.state import checks, stores
from chainviz.web.state.view import View

Changes = dict[str, Any]
Cells = dict[tuple[str, str], str]

_CELLS = {"name": ALL, "column": ALL}
_OUTPUTS = {
    "state": Output("editor-state", "data"),
    "equations": Output("editor-equations", "value"),
    "is_faulty": Output("editor-equations", "error"),
    "remarks": Output("editor-remarks", "children"),
    "preview": Output("editor-preview", "children"),
    "table": Output("editor-rows", "children"),
    "roles": Output("editor-roles", "children"),
    "values": Output(_CELLS, "value"),
    "placeholders": Output(_CELLS, "placeholder"),
    "stores": Output("editor-result", "data"),
}


@callback(
    output=_OUTPUTS,
    inputs={
        "cells": Input(_CELLS, "value"),
        "roles": Input({"role": ALL}, "value"),
        "events": Input(events.BOXES, "value"),
        "texts": [
            Input(f"editor-{part}", "value") for part in ("name", "summary", "equations", "outputs")
        ],
        "presses": [Input("editor-keep", "n_clicks"), Input("editor-done", "n_clicks")],
        "answers": Input("editor-answers", "data"),
        "fields": Input(form.VIEW, "data"),
        "state": State("editor-state", "data"),
        "unfinished": State(form.UNFINISHED, "data"),
    },
)
def revise(**given: Any) -> Changes:
    view, before = View.read(checks.fields(given["fields"])), EditorState.read(given["state"])
    boxes = checks.by_id(ctx.inputs_list[0], "name", "column")
    cells = {place: checks.text(text) for place, text in boxes.items()}
    state, changes = _read_form(before, given, cells)
    is_leaving = state.presses[1] != before.presses[1]
    is_as_it_was = state == replace(before, presses=(before.presses[0], state.presses[1]))
    if is_as_it_was and not is_leaving:
        changes = _follow_sliders(state, view, cells)
    elif is_as_it_was and "source" not in view.fields:
        changes = {"state": asdict(state)}
    else:
        changes |= _try_draft(state, before, view, cells)
    if is_leaving:
        changes["edit"] = changes.get("edit", {}) | {"page": "explore"}
    targets = {
        "unfinished": form.UNFINISHED,
        "keep": model_menu.KEEP,
        "edit": stores.EDIT,
        "script": scripts.GIVEN,
    }
    changes["stores"] = [[id, changes.pop(name)] for name, id in targets.items() if name in changes]
    unchanged = {name: [no_update] * len(cells) for name in ("values", "placeholders")}
    return dict.fromkeys(_OUTPUTS, no_update) | unchanged | changes


def _read_form(before: EditorState, given: Changes, cells: Cells) -> tuple[EditorState, Changes]:
    """Read the state from the form. A form that has just opened takes up any unfinished text."""
    name, summary, equations, outputs = checks.texts(given["texts"])
    unfinished, changes = checks.record(given["unfinished"]), {}
    if before.is_new and unfinished.get("identity") == before.identity:
        equations = changes["equations"] = checks.text(unfinished.get("equations"))
    answers = checks.fields(given["answers"])
    fresh = {key: text for key, text in answers.items() if text and key not in before.confirmed}
    answered = {(key, "value"): text for key, text in fresh.items()}
    menus = checks.by_id(ctx.inputs_list[1], "role")
    players = {role: checks.text(player) for role, player in menus.items()}
    typed = events.typed_events(ctx.inputs_list[2])
    draft = Draft(name, summary, equations, before.draft.rows, typed, outputs)
    draft = with_roles(with_cells(draft, cells | answered), players, before.names)
    keeps, dones = map(checks.count, given["presses"])
    state = replace(
        before,
        draft=draft,
        confirmed=list(dict.fromkeys([*before.confirmed, *answers])),
        is_example=before.is_example and draft.rows == before.draft.rows,
        presses=(keeps, dones),
    )
    return state, changes


def _follow_sliders(state: EditorState, view: View, cells: Cells) -> Changes:
    """Copy into the table of values whatever has been moved on the sidebar's sliders."""
    if view.fields.get("source", view.model.id) != state.identity:
        raise PreventUpdate
    values = {**view.scenario.parameters, **view.scenario.start}
    moved = {
        (name, column): exact(values[name])
        for (name, column), text in cells.items()
        if column == "value" and name in values and _differs(text, values[name])
    }
    if not moved:
        raise PreventUpdate
    return {
        "state": asdict(replace(state, draft=with_cells(state.draft, moved))),
        "values": [moved.get(place, no_update) for place in cells],
    }


def _differs(text: str, value: float) -> bool:
    """Tell whether a box shows another number. Text that is no number stays, to be corrected."""
    try:
        return read_number(text) != value
    except InputError:
        return False


def _try_draft(state: EditorState, before: EditorState, view: View, cells: Cells) -> Changes:
    """Make a model from the draft, and return the changes to the page that follow from it."""
    attempt, old_equations = state, view.model.description.equations
    if state.is_example and not shares_a_line(state.draft.equations, old_equations):
        # Equations that replace the whole example take none of its meanings and values.
        attempt = replace(state, draft=replace(state.draft, rows={}), names=[], confirmed=[])
    try:
        model = apply_draft(view.scenario, attempt.draft)
        source = pack_source(model.source)
    except InputError as error:
        if suffix := suffix_for(state.draft.equations):
            return _open_as_script(state, before, suffix)
        return {
            "state": asdict(replace(state, is_new=False)),
            "is_faulty": isinstance(error, EquationError),
            "remarks": remarks.on_mistake(error, state.draft.equations),
            "unfinished": {"identity": state.identity, "equations": state.draft.equations},
        }
    rows, names = _merged_rows(attempt.draft, model, view.model)
    draft = replace(attempt.draft, rows=rows)
    after = replace(
        attempt, draft=draft, identity=source, names=names, is_example=False, is_new=False
    )
    kept = {key: view.fields[key] for key in ("solver", "extinct") if key in view.fields}
    changes = {
        "state": asdict(after),
        "is_faulty": False,
        "remarks": remarks.on_model(model, after.confirmed),
        "preview": typeset_equations(model),
        "unfinished": None,
        "edit": {"source": source, "do": "revise", **kept},
        "keep": {"name": model.name, "source": source, "replaces": state.identity},
    }
    shown = {name: rows[name] for name in names}
    if _role_assignments(after) != _role_assignments(before):
        changes["roles"] = form.role_menus(shown)
    if _groups(after) != _groups(replace(before, names=attempt.names)):
        return changes | {"table": form.values_table(shown, model)}
    checks.require(all(name in shown and column in form.COLUMNS for name, column in cells))
    return changes | {
        "values": [
            no_update if rows[name][column] == text else rows[name][column]
            for (name, column), text in cells.items()
        ],
        "placeholders": [form.placeholder(model, *place) for place in cells],
    }


def _open_as_script(state: EditorState, before: EditorState, suffix: str) -> Changes:
    """Send a pasted script to its own dialog, and give the editor back its equations."""
    text = state.draft.equations
    old = before.draft.equations.strip()
    if len(text) > len(old):  # The script was pasted beside the equations, and not over them.
        text = text.replace(old, "", 1)
    script = {"text": text, "suffix": suffix, "name": "My model", "stamp": str(time.time())}
    draft = replace(state.draft, equations=before.draft.equations)
    return {
        "state": asdict(replace(state, draft=draft, is_new=False)),
        "equations": draft.equations,
        "script": script,
    }


def _merged_rows(draft: Draft, model: Model, old: Model) -> tuple[dict[str, Any], list[str]]:
    """Return the rows as typed with rows added for new names, and the names that are in use."""
    rows, own = dict(draft.rows), draft_of(Scenario(model)).rows
    retyped = retyped_starts(old, model.equations)
    for name, row in own.items():
        typed = rows.get(name, {})
        rows[name] = {**row, **typed}
        if name in retyped:
            rows[name] = {**rows[name], "value": row["value"]}
        if typed.get("group") != row["group"]:
            rows[name] = {**rows[name], "group": row["group"], "role": row["role"]}
    return rows, list(own)


def _groups(state: EditorState) -> list[tuple[str, str | None]]:
    return [(name, state.draft.rows.get(name, {}).get("group")) for name in state.names]


def _role_assignments(state: EditorState) -> list[Any]:
    return [*_groups(state), *(state.draft.rows.get(name, {}).get("role") for name in state.names)]


# These stores stand outside the form, so as outputs they would have Dash call `revise` without it.
# And `set_props` would act even for a call that a later one has overtaken.
stores.script("relay", Input("editor-result", "data"))
