"""Drafts with a mistake, which wait in the browser until their model is edited again."""

from dataclasses import asdict, replace
from typing import Any

from chainviz.web.editor.state import EditorState, read_draft
from chainviz.web.state import checks, stores

STORE = stores.persistent("local", "chainviz.draft")
MAX_DRAFTS = 8  # Each pause in the typing sends them all to the server.


def read_entries(stored: Any) -> list[dict[str, Any]]:
    """Read the store. It holds a list of drafts, or a single one that has only its equations."""
    return [stored] if isinstance(stored, dict) else [*map(checks.record, checks.items(stored))]


def resume(state: EditorState, entries: list[dict[str, Any]]) -> EditorState | None:
    """Return the state with the draft that waits for its model, if one does."""
    for entry in entries:
        if entry.get("identity") == state.identity:
            draft = read_draft(asdict(state.draft) | entry)
            return replace(
                state, draft=draft, good=read_draft(entry.get("good", asdict(state.good)))
            )
    return None


def update_entries(
    entries: list[dict[str, Any]], before: EditorState, state: EditorState
) -> list[dict[str, Any]]:
    """Return the entries with this editor's draft among them only if it has a mistake."""
    others = [
        entry
        for entry in entries
        if entry.get("identity") != before.identity and entry.get("session") != state.session
    ]
    if not state.mistake:
        return others
    own = {"identity": state.identity, "session": state.session, "good": asdict(state.good)}
    return [*others, own | asdict(state.draft)][-MAX_DRAFTS:]
