"""What the editor holds between two pauses in the typing."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from chainviz.formats.drafts import Draft
from chainviz.web.state import checks

Rows = Mapping[str, Mapping[str, str]]


@dataclass(frozen=True)
class EditorState:
    """The editor's memory, which is kept in a store in the browser."""

    draft: Draft  # What was last tried.
    identity: str  # The source or id of the last good model.
    names: list[str]  # Those that are in the table of values.
    confirmed: list[str]  # Names of which no more warning is given.
    is_example: bool
    presses: tuple[int, int] = (0, 0)  # How many of Keep and of Done have been dealt with.
    is_new: bool = True

    @classmethod
    def read(cls, value: Any) -> "EditorState":
        given = checks.record(value)
        draft = checks.record(given.get("draft"))
        rows = {name: checks.fields(row) for name, row in checks.record(draft.get("rows")).items()}
        parts = "name", "summary", "equations", "outputs"
        name, summary, equations, outputs = (checks.text(draft.get(part)) for part in parts)
        events = [*map(checks.fields, checks.items(draft.get("events")))]
        presses = checks.items(given.get("presses"))
        checks.require(len(presses) == 2)
        return cls(
            Draft(name, summary, equations, rows, events, outputs),
            checks.text(given.get("identity")),
            checks.texts(given.get("names")),
            checks.texts(given.get("confirmed")),
            given.get("is_example") is True,
            (checks.count(presses[0]), checks.count(presses[1])),
            given.get("is_new") is True,
        )


def with_cells(draft: Draft, cells: Mapping[tuple[str, str], str]) -> Draft:
    rows = {name: dict(row) for name, row in draft.rows.items()}
    for (name, column), text in cells.items():
        rows.setdefault(name, {})[column] = text
    return replace(draft, rows=rows)


def with_roles(draft: Draft, players: Mapping[str, str], names: list[str]) -> Draft:
    """Give each role to its player. A role that changes hands is taken from its last one."""
    held = {row.get("role"): name for name, row in draft.rows.items() if name in names}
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
