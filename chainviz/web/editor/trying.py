"""Trying a draft.

A good one becomes the view's model and is kept. A faulty one leaves the last good model running.
"""

import time
from dataclasses import replace
from typing import Any

from chainviz.formats.drafts import Draft, apply_draft, draft_of, faulty_boxes, retyped_starts
from chainviz.formats.leftovers import with_leftovers
from chainviz.formats.link import pack_source, scenario_fields
from chainviz.formats.model_file import read_description, write_description
from chainviz.formats.scripts.reading import suffix_for
from chainviz.model.errors import InputError, PartError
from chainviz.model.model import Model
from chainviz.model.scenario import Scenario
from chainviz.web.editor import form, remarks
from chainviz.web.editor.state import Cells, Changes, EditorState, shares_a_line
from chainviz.web.layout.sidebar import typeset_equations
from chainviz.web.state import checks
from chainviz.web.state.view import View


def try_draft(
    state: EditorState, before: EditorState, view: View, cells: Cells
) -> tuple[EditorState, Changes]:
    """Make a model from the draft. Return the new state, and the changes to the page."""
    attempt, old_equations = state, view.model.description.equations
    if state.is_example and not shares_a_line(state.draft.equations, old_equations):
        # Equations that replace the whole example take none of its meanings and values.
        attempt = replace(state, draft=replace(state.draft, rows={}), names=[], confirmed=[])
    try:
        whole = with_leftovers(view.scenario, read_description(state.whole))
        model = apply_draft(view.scenario, attempt.draft, whole)
        source, whole_text = pack_source(model.source), write_description(whole)
    except InputError as error:
        if suffix := suffix_for(state.draft.equations):
            return _open_as_script(state, before, suffix)
        return replace(state, mistake=str(error)), {
            "is_faulty": not isinstance(error, PartError),
            "remarks": remarks.on_mistake(error, state.draft.equations),
            "mistakes": faulty_boxes(state.draft, state.names, error),
        }
    rows, names = _merged_rows(attempt.draft, model, view.model)
    draft = replace(attempt.draft, rows=rows)
    after = replace(
        attempt,
        draft=draft,
        good=draft,
        whole=whole_text,
        identity=source,
        names=names,
        mistake="",
        is_example=False,
    )
    keep = {"name": model.name, "source": source, "session": state.session}
    changes = {
        "is_faulty": False,
        "mistakes": {},
        "remarks": remarks.on_model(model, after.confirmed, whole),
        "preview": typeset_equations(model),
        "edit": {"source": source, "do": "revise", **scenario_fields(Scenario(model))},
        "keep": keep | {"replaces": state.origin},
    }
    shown = {name: rows[name] for name in names}
    if _role_assignments(after) != _role_assignments(before):
        changes["roles"] = form.role_menus(shown)
    if _groups(after) != _groups(replace(before, names=attempt.names)):
        return after, changes | {"table": form.values_table(shown, model)}
    checks.require(all(name in shown and column in form.COLUMNS for name, column in cells))
    return after, changes | {"placeholders": [form.placeholder(model, *place) for place in cells]}


def _open_as_script(
    state: EditorState, before: EditorState, suffix: str
) -> tuple[EditorState, Changes]:
    """Send a pasted script to its own dialog, and give the editor back its equations."""
    text = state.draft.equations
    old = before.draft.equations.strip()
    if len(text) > len(old):  # The script was pasted beside the equations, and not over them.
        text = text.replace(old, "", 1)
    script = {"text": text, "suffix": suffix, "stamp": str(time.time())}
    draft = replace(state.draft, equations=before.draft.equations)
    return replace(state, draft=draft), {"script": script}


def _merged_rows(draft: Draft, model: Model, old: Model) -> tuple[dict[str, Any], list[str]]:
    """Return the rows as typed with rows added for new names, and the names that are in use."""
    rows, own = dict(draft.rows), draft_of(Scenario(model)).rows
    retyped = retyped_starts(old, model.equations)
    for name, row in own.items():
        rows[name] = {**row, **rows.get(name, {}), "group": row["group"]}
        if name in retyped:
            rows[name] = {**rows[name], "value": row["value"]}
    return rows, list(own)


def _groups(state: EditorState) -> list[tuple[str, str | None]]:
    return [(name, state.draft.rows.get(name, {}).get("group")) for name in state.names]


def _role_assignments(state: EditorState) -> list[Any]:
    return [*_groups(state), *(state.draft.rows.get(name, {}).get("role") for name in state.names)]
