"""Checks on what a callback is sent. Nothing past them sees a value of the wrong type."""

import re
from base64 import b64decode
from typing import Any

import numpy as np

from chainviz.formats.link import MAX_CHARACTERS
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError
from chainviz.model.numbers import LARGEST

MAX_FIELDS = 2_000
MAX_COUNT = 2**53
NOT_UNDERSTOOD = "The request was not understood. Reload the page."

_HALF_CHARACTER = re.compile("[\ud800-\udfff]")  # JSON can hold one, but UTF-8 cannot.


def require(condition: object) -> None:
    if not condition:
        raise InputError(NOT_UNDERSTOOD)


def text(value: Any) -> str:
    """Read a string. Dash sends None for a property that has not been set."""
    require(value is None or (isinstance(value, str) and not _HALF_CHARACTER.search(value)))
    return value or ""


def count(value: Any) -> int:
    require(value is None or (isinstance(value, int) and 0 <= value < MAX_COUNT))
    return value or 0


def number(value: Any) -> float:
    require(isinstance(value, int | float) and abs(value) <= LARGEST)
    return float(value)


def items(value: Any) -> list[Any]:
    require(value is None or (isinstance(value, list) and len(value) <= MAX_FIELDS))
    return value or []


def texts(value: Any) -> list[str]:
    return [text(item) for item in items(value)]


def record(value: Any) -> dict[str, Any]:
    require(value is None or (isinstance(value, dict) and len(value) <= MAX_FIELDS))
    return value or {}


def fields(value: Any) -> dict[str, str]:
    require(isinstance(value, dict | None))
    given = value or {}
    require(all(isinstance(item, str) for item in given.values()))
    text("".join([*given, *given.values()]))
    if len(given) > MAX_FIELDS or sum(map(len, (*given, *given.values()))) > MAX_CHARACTERS:
        raise InputError(
            f"A view may hold {MAX_FIELDS:,} fields and {MAX_CHARACTERS:,} characters."
        )
    return given


def content(value: Any) -> bytes:
    """Read bytes that were sent in base64."""
    require(isinstance(value, str | None))
    try:
        return b64decode(value or "")
    except ValueError:
        raise InputError(NOT_UNDERSTOOD) from None


def numbers(value: Any, *, may_be_missing: bool = False) -> Array:
    """Read an array that was sent as the bytes of 64-bit floats, with NaN for a missing one."""
    packed = content(value)
    require(len(packed) % 8 == 0)
    array = np.frombuffer(packed, "<f8")
    require(((np.abs(array) <= LARGEST) | (np.isnan(array) & may_be_missing)).all())
    return array


def by_id(controls: Any, *parts: str) -> dict[Any, Any]:
    """Read the values of a pattern's controls in `ctx.inputs_list`, by these parts of their ids."""
    found = {}
    for control in map(record, items(controls)):
        key = tuple(text(record(control.get("id")).get(part)) for part in parts)
        found[key if len(key) > 1 else key[0]] = control.get("value")
    return found
