"""The stores that hold the page's state, and the way to call a script.

`VIEW` holds the link's fields, and is the input of every panel. To change it, write some fields to
`EDIT`. The browser queues them in `CHANGES` until shell/navigation.py has answered in `RESOLVED`.
"""

from collections.abc import Mapping

from dash import (
    MATCH,
    ClientsideFunction,
    Input,
    Output,
    State,
    clientside_callback,
    dcc,
    set_props,
)

VIEW, EDIT, CHANGES, RESOLVED = "view", "edit", "changes", "resolved"
HAS_WEBGL = "has-webgl"
DRAGS = "drags"  # How many drags have drawn over the live panels.
THEME = ("theme", "computedColorScheme")

IDS = (VIEW, EDIT, CHANGES, RESOLVED, HAS_WEBGL, DRAGS)


def edit(fields: Mapping[str, str]) -> None:
    """Change these fields of the view. Only a callback can do so."""
    set_props(EDIT, {"data": dict(fields)})


def script(name: str, *dependencies: Input | Output | State, runs_at_start: bool = False) -> None:
    """Register a clientside callback, by its name in assets/main.mjs."""
    function = ClientsideFunction("chainviz", name)
    clientside_callback(function, *dependencies, prevent_initial_call=not runs_at_start)


def persistent(area: str, key: str) -> dict[str, str]:
    """Return the id for a store that is kept in the browser's `local` or `session` storage.

    `dcc.Store`'s own persistence fails where storage is full or switched off.
    """
    return {"area": area, "name": key}


def layout() -> list[dcc.Store]:
    return [dcc.Store(name) for name in IDS]


_ANY_PERSISTENT = persistent(MATCH, MATCH)

script("start", Output(HAS_WEBGL, "data"), Input(HAS_WEBGL, "id"), runs_at_start=True)
script("edit", Input(EDIT, "data"))
script("showView", Input(RESOLVED, "data"), State(VIEW, "data"))
script(
    "persist",
    Output(_ANY_PERSISTENT, "data"),
    Input(_ANY_PERSISTENT, "data"),
    State(_ANY_PERSISTENT, "id"),
    runs_at_start=True,
)
