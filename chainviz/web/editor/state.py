"""What the editor holds between two pauses in the typing."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from chainviz.formats.drafts import Draft
from chainviz.model.building import ROLES
from chainviz.web.state import checks
from chainviz.web.state.view import View

Rows = Mapping[str, Mapping[str, str]]
Cells = dict[tuple[str, str], str]  # The table's texts, by name and column.
Changes = dict[str, Any]


@dataclass(frozen=True)
class EditorState:
    """The editor's memory, which is kept in a store in the browser."""

    draft: Draft  # What was last tried.
    good: Draft  # The last one without a mistake.
    identity: str  # The source or id of the last good model.
    origin: str  # That of the model which the edited one replaces. The example is not replaced.
    session: str  # All the models of one opening of the editor are kept in one place.
    whole: str  # A model file that still has the parts that edits have left over.
    names: list[str]  # Those that are in the table of values.
    confirmed: list[str]  # Names of which no more warning is given.
    is_example: bool
    mistake: str = ""
    presses: Mapping[str, int] = field(default_factory=dict)  # Those dealt with, by button.
    is_new: bool = True

    @classmethod
    def read(cls, value: Any) -> "EditorState":
        given = checks.record(value)
        texts = ("identity", "origin", "session", "whole", "mistake")
        presses = checks.record(given.get("presses"))
        return cls(
            draft=read_draft(given.get("draft")),
            good=read_draft(given.get("good")),
            names=checks.texts(given.get("names")),
            confirmed=checks.texts(given.get("confirmed")),
            is_example=given.get("is_example") is True,
            presses={button: checks.count(count) for button, count in presses.items()},
            is_new=given.get("is_new") is True,
            **{name: checks.text(given.get(name)) for name in texts},
        )

    def is_shown_by(self, view: View) -> bool:
        """Tell whether the view has the last good model."""
        return view.fields.get("source", view.model.id) == self.identity


def read_draft(value: Any) -> Draft:
    draft = checks.record(value)
    rows = {name: checks.fields(row) for name, row in checks.record(draft.get("rows")).items()}
    parts = "name", "summary", "equations", "outputs"
    name, summary, equations, outputs = (checks.text(draft.get(part)) for part in parts)
    events = [*map(checks.fields, checks.items(draft.get("events")))]
    return Draft(name, summary, equations, rows, events, outputs)


def with_cells(draft: Draft, cells: Mapping[tuple[str, str], str]) -> Draft:
    rows = {name: dict(row) for name, row in draft.rows.items()}
    for (name, column), text in cells.items():
        rows.setdefault(name, {})[column] = text
    return replace(draft, rows=rows)


def with_roles(draft: Draft, players: Mapping[str, str], names: list[str]) -> Draft:
    """Give each role to its player. A role that changes hands is taken from its last one."""
    held = {
        row.get("role"): name
        for name, row in draft.rows.items()
        if name in names and row.get("role") in ROLES.get(row.get("group", ""), ())
    }
    cells: dict[tuple[str, str], str] = {}
    for role, player in players.items():
        if player != held.get(role, ""):
            holders = (name for name, row in draft.rows.items() if row.get("role") == role)
            cells |= {(name, "role"): "" for name in holders}
            cells |= {(player, "role"): role} if player else {}
    return with_cells(draft, cells)


def shares_a_line(one: str, other: str) -> bool:
    first, second = (
        {line.partition("#")[0].strip() for line in text.splitlines()} - {""}
        for text in (one, other)
    )
    return bool(first & second)
