"""What the browser sends, checked. Nothing past this point sees a value of the wrong type."""

import re
from base64 import b64decode
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from chainviz.formats.drafts import Draft
from chainviz.formats.link import MAX_CHARACTERS
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError
from chainviz.model.numbers import LARGEST
from chainviz.web.pages import PANELS

MAX_FIELDS = 2_000

_NOT_UNDERSTOOD = "The request was not understood. Reload the page."
_TAB, _KEY = re.compile("[0-9a-f]{32}"), re.compile("[0-9a-f]{64}")


def _require(condition: object) -> None:
    if not condition:
        raise InputError(_NOT_UNDERSTOOD)


def _fields(value: Any) -> dict[str, str]:
    _require(isinstance(value, dict) and all(isinstance(each, str) for each in value.values()))
    if (
        len(value) > MAX_FIELDS
        or sum(len(key) + len(each) for key, each in value.items()) > MAX_CHARACTERS
    ):
        raise InputError(
            f"A view may hold {MAX_FIELDS:,} fields and {MAX_CHARACTERS:,} characters."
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
    """`panels` gives, for each, the keys of the tasks that its last answer was waiting for.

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
    only_refines: bool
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
            data.get("onlyRefines") is True,
            may_wait,
        )


class Message:
    """Any other request. Each part is checked as it is read."""

    def __init__(self, data: Any) -> None:
        _require(isinstance(data, dict))
        self._data = data

    def text(self, key: str) -> str:
        _require(isinstance(text := self._data.get(key), str))
        return text

    def texts(self, key: str) -> list[str]:
        texts = self._data.get(key, [])
        _require(isinstance(texts, list) and all(isinstance(each, str) for each in texts))
        return texts

    def fields(self, key: str) -> dict[str, str]:
        return _fields(self._data.get(key, {}))

    def content(self, key: str) -> bytes:
        try:
            return b64decode(self.text(key))
        except ValueError:
            raise InputError(_NOT_UNDERSTOOD) from None

    def draft(self) -> Draft:
        _require(isinstance(rows := self._data.get("rows", {}), dict))
        name, summary, equations = map(self.text, ("name", "summary", "equations"))
        return Draft(name, summary, equations, {key: _fields(row) for key, row in rows.items()})

    def parts(self, key: str) -> list["Message"]:
        _require(isinstance(parts := self._data.get(key), list) and len(parts) <= MAX_FIELDS)
        return list(map(Message, parts))

    def numbers(self, key: str) -> Array:
        """Sent as the bytes of 64-bit floats."""
        _require(len(content := self.content(key)) % 8 == 0)
        numbers = np.frombuffer(content, "<f8")
        _require((np.abs(numbers) <= LARGEST).all())
        return numbers

    def require(self, condition: object) -> None:
        _require(condition)
