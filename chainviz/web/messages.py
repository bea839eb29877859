"""What the browser sends, checked. Nothing past this point sees a value of the wrong type."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from chainviz.formats.link import MOST_CHARACTERS
from chainviz.model.errors import InputError
from chainviz.web.pages import PANELS

MOST_FIELDS = 2_000

_TAB, _KEY = re.compile("[0-9a-f]{32}"), re.compile("[0-9a-f]{64}")


def _require(condition: object) -> None:
    if not condition:
        raise InputError("The request was not understood. Reload the page.")


def _fields(value: Any) -> dict[str, str]:
    _require(isinstance(value, dict) and all(isinstance(each, str) for each in value.values()))
    if (
        len(value) > MOST_FIELDS
        or sum(len(key) + len(each) for key, each in value.items()) > MOST_CHARACTERS
    ):
        raise InputError(
            f"A view may hold {MOST_FIELDS:,} fields and {MOST_CHARACTERS:,} characters."
        )
    return value


def _names(value: Any) -> list[str]:
    _require(
        isinstance(value, list | dict)
        and all(isinstance(each, str) and each in PANELS for each in value)
    )
    return list(dict.fromkeys(value))


@dataclass(frozen=True)
class ResolveMessage:
    view: Mapping[str, str]
    edits: Mapping[str, str]
    fragment: str | None
    shown: Mapping[str, str]

    @classmethod
    def read(cls, data: Any) -> "ResolveMessage":
        _require(isinstance(data, dict) and isinstance(data.get("fragment"), str | None))
        view, edits, shown = (_fields(data.get(part, {})) for part in ("view", "edits", "shown"))
        return cls(view, edits, data.get("fragment"), shown)


@dataclass(frozen=True)
class DrawMessage:
    """`panels` gives, for each, the keys of the pieces that its last answer was waiting for.

    `tab` is a secret of the tab's, so that nobody else can stop its work.
    """

    tab: str
    view: Mapping[str, str]
    panels: Mapping[str, list[str]]
    tables: list[str]
    stop: list[str]
    is_dark: bool
    is_dragging: bool
    has_webgl: bool
    may_wait: bool

    @classmethod
    def read(cls, data: Any, may_wait: bool) -> "DrawMessage":
        _require(
            isinstance(data, dict)
            and isinstance(data.get("tab"), str)
            and _TAB.fullmatch(data["tab"])
        )
        panels = data.get("panels", {})
        _require(isinstance(panels, dict))
        for name in _names(panels):
            keys = panels[name]
            _require(
                isinstance(keys, list)
                and len(keys) < 100
                and all(isinstance(key, str) and _KEY.fullmatch(key) for key in keys)
            )
        return cls(
            data["tab"],
            _fields(data.get("view", {})),
            panels,
            _names(data.get("tables", [])),
            _names(data.get("stop", [])),
            data.get("isDark") is True,
            data.get("isDragging") is True,
            data.get("hasWebgl") is True,
            may_wait,
        )
