"""Results and tasks as bytes: JSON and raw arrays, never a pickle.

Reading can build only chainviz's own plain records, so a tampered cache cannot run code.
"""

import json
import math
import struct
import zlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from importlib import import_module
from typing import Any

import numpy as np

from chainviz.library.catalogue import built_in, is_built_in, model_from_source
from chainviz.model.expression import Expr, as_rows, from_rows
from chainviz.model.model import Model

_HEADER = struct.Struct("<II")  # The checksum of all that follows, and the length of the JSON.
_RECORD_PACKAGES = (
    "chainviz.analysis.",
    "chainviz.classification.",
    "chainviz.dynamics.",
    "chainviz.solver.",
    "chainviz.model.",
    "chainviz.formats.data.",
    "chainviz.figures.keys",
    "chainviz.jobs.tasks",
)


class DamagedError(ValueError):
    """These bytes are not what `encode` wrote."""


def encode(value: object) -> bytes:
    blobs: list[bytes] = []
    text = json.dumps(_flatten(value, blobs), separators=(",", ":")).encode()
    body = b"".join([text, *blobs])
    return _HEADER.pack(zlib.crc32(body), len(text)) + body


def decode(content: bytes) -> Any:
    try:
        checksum, length = _HEADER.unpack_from(content)
        body = memoryview(content)[_HEADER.size :]
        if zlib.crc32(body) != checksum:
            raise ValueError("wrong checksum")
        return _Reader(body[length:]).rebuild(json.loads(bytes(body[:length])))
    except (ValueError, TypeError, LookupError, AttributeError, ImportError, struct.error) as error:
        raise DamagedError(str(error)) from None


def _name(kind: type) -> str:
    return f"{kind.__module__}:{kind.__name__}"


def _flatten(value: Any, blobs: list[bytes]) -> Any:
    """Turn a value into tagged JSON lists, and append the bytes of its arrays to `blobs`."""
    if isinstance(value, Enum):
        return ["record", _name(type(value)), {"value": value.value}]
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.generic):
        return _flatten(value.item(), blobs)
    if isinstance(value, complex):
        return ["complex", value.real, value.imag]
    if isinstance(value, np.ndarray) and value.dtype == object:
        return ["records", [_flatten(item, blobs) for item in value]]
    if isinstance(value, np.ndarray):
        blobs.append(value.tobytes())
        return ["array", value.dtype.str, value.shape]
    if isinstance(value, Expr):
        return ["formula", as_rows(value)]
    if isinstance(value, Model):
        return ["model", value.id, None if is_built_in(value) else value.source]
    if isinstance(value, Mapping):
        return ["mapping", {key: _flatten(item, blobs) for key, item in value.items()}]
    if is_dataclass(value) or hasattr(value, "_fields"):
        names = getattr(value, "_fields", None) or [field.name for field in fields(value)]
        parts = {name: _flatten(getattr(value, name), blobs) for name in names}
        return ["record", _name(type(value)), parts]
    return [type(value).__name__, [_flatten(item, blobs) for item in value]]


class _Reader:
    """The inverse of `_flatten`, which takes each array's bytes from the front of `blobs`."""

    def __init__(self, blobs: memoryview) -> None:
        self.blobs = blobs

    def rebuild(self, flat: Any) -> Any:
        match flat:
            case ["tuple", items]:
                return tuple(map(self.rebuild, items))
            case ["list", items]:
                return list(map(self.rebuild, items))
            case ["mapping", items]:
                return {key: self.rebuild(item) for key, item in items.items()}
            case ["complex", real, imaginary]:
                return complex(real, imaginary)
            case ["array", kind, shape]:
                array = np.frombuffer(self.blobs, np.dtype(kind), math.prod(shape))
                self.blobs = self.blobs[array.nbytes :]
                return array.reshape(shape).copy()
            case ["records", items]:
                return np.fromiter(map(self.rebuild, items), object, len(items))
            case ["formula", rows]:
                return from_rows(rows)
            case ["model", model_id, source]:
                return built_in(model_id) if source is None else model_from_source(source, model_id)
            case ["record", name, parts]:
                return _record_type(name)(**self.rebuild(["mapping", parts]))
            case list() | dict():
                raise ValueError("unknown kind of value")
        return flat


def _record_type(name: str) -> Any:
    module, _, attribute = name.partition(":")
    is_ours = module.startswith(_RECORD_PACKAGES)
    kind = getattr(import_module(module), attribute) if is_ours else None
    is_own = isinstance(kind, type) and kind.__module__ == module
    if not (is_own and (is_dataclass(kind) or issubclass(kind, Enum | tuple))):  # type: ignore[arg-type]
        raise ValueError(f"{name} is not a record")
    return kind
