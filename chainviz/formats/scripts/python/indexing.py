"""Reading and setting the items of Python's lists, dictionaries and arrays."""

from dataclasses import replace
from typing import Any

import numpy as np

from chainviz.formats.scripts.interpreter import Interpreter
from chainviz.formats.scripts.python.objects import Instance, Tuple, fields_of
from chainviz.formats.scripts.python.operators import integer, is_whole
from chainviz.formats.scripts.values import (
    LOST,
    MAX_DIMENSIONS,
    Imported,
    NotUnderstoodError,
    Numbers,
    Record,
    SizeError,
    Steps,
    Unknown,
    UnreadError,
    Value,
    as_formulas,
    numpy_checks,
    require_room,
    scalar,
)


def like(model: Numbers, items: Any) -> Numbers:
    """Return what NumPy picked from the model's items. A view stays a view."""
    found = items if isinstance(items, np.ndarray) else as_formulas(items)
    require_room(found.size)
    if found.ndim > MAX_DIMENSIONS:
        raise SizeError
    return replace(model, items=found)


def viewed(reader: Interpreter, value: Value) -> Numbers:
    """Return the value as an array. A range is lost if that array is changed in place."""
    given = reader.arrays.numbers(value)
    if isinstance(value, Steps):
        reader.control.note_copy(given.items, value.memory)
    return given


def items_of(reader: Interpreter, value: Value) -> list[Value]:
    """Return what a `for` over the value gives."""
    lost = value.fields.get(LOST) if isinstance(value, Record) else value
    if isinstance(lost, Unknown):
        raise lost.error
    if isinstance(value, str):
        return [*value]
    if isinstance(value, Record):
        if value.is_list:
            return value.values
        return [key if isinstance(key, str) else integer(key) for key in fields_of(value)]
    given = reader.arrays.numbers(value)
    if not given.items.ndim:
        raise SizeError
    return [like(given, row) for row in given.items]


def _slice(reader: Interpreter, index: slice) -> slice:
    ends = index.start, index.stop, index.step
    found = slice(*(None if end is None else reader.arrays.whole(end) for end in ends))
    if found.step == 0:
        raise SizeError
    return found


def _places(reader: Interpreter, indices: list[Value]) -> tuple[Any, ...]:
    if len(indices) == 1 and isinstance(indices[0], Tuple):
        indices = indices[0].values

    def place(index: Value) -> Any:
        if isinstance(index, slice):
            return _slice(reader, index)
        is_new_axis = index is None or index == Imported("numpy.newaxis")
        return None if is_new_axis else reader.arrays.wholes(index)[()]

    return tuple(map(place, indices))


def position(reader: Interpreter, index: Value, size: int) -> int:
    found = reader.arrays.whole(index)
    if not -size <= found < size:
        raise SizeError
    return found % size


def get_item(reader: Interpreter, owner: Value, indices: list[Value]) -> Value:
    index = indices[0] if len(indices) == 1 else Tuple.of(indices)
    if isinstance(owner, Record) and not owner.is_list:
        fields, key = fields_of(owner), reader.arrays.key(index)
        if key not in fields:
            raise UnreadError(f"there is no item {key!r}")
        return fields[key]
    if isinstance(owner, Record):
        if isinstance(index, slice):
            kind = Tuple if isinstance(owner, Instance) else type(owner)
            return kind.of(owner.values[_slice(reader, index)])
        return owner.values[position(reader, index, len(owner.fields))]
    if isinstance(owner, Steps) and isinstance(index, Numbers) and not index.items.ndim:
        owner.require_unchanged()
        found = scalar(owner.first + owner.step * position(reader, index, owner.count))
        return replace(found, is_whole=owner.is_whole)
    given, places = viewed(reader, owner), _places(reader, indices)
    with numpy_checks():
        picked = given.items[places]
    return like(given, picked)


def cast(reader: Interpreter, model: Numbers, value: Value) -> Numbers:
    """Return the value as an array of the model's type holds it."""
    given = reader.arrays.numbers(value)
    if model.is_logical and not given.is_logical:
        given = reader.arrays.elementwise("!=", given, scalar(0))
    elif model.is_whole and not (given.is_whole or given.is_logical):
        given = reader.arrays.elementwise("trunc", given)
    return replace(model, items=given.items)


def set_item(reader: Interpreter, owner: Value, indices: list[Value], value: Value) -> None:
    index = indices[0] if len(indices) == 1 else Tuple.of(indices)
    if type(owner) is Record:
        size = len(owner.fields)
        key = position(reader, index, size) if owner.is_list else reader.arrays.key(index)
        reader.write(owner, key, value)
        return
    if not (isinstance(owner, Numbers) and owner.items.ndim):
        raise NotUnderstoodError("this assignment")
    if owner.may_be_whole and not (owner.is_whole or is_whole(value)):
        raise UnreadError("this array may be one of ints, which cuts numbers. Give it dtype=float")
    new = cast(reader, owner, value)
    is_mask = isinstance(index, Numbers) and index.items.shape == owner.items.shape
    masked = None
    if is_mask and new.items.size == 1:
        masked = reader.arrays.masked(owner.items, index, new)
    places = _places(reader, indices) if masked is None else (...,)
    items = new.items if masked is None else masked
    reader.control.will_write(owner.items)
    with numpy_checks():
        is_many = isinstance(owner.items[places], np.ndarray)
    if is_many and isinstance(value, Unknown):
        raise value.error
    formulas = items if is_many else new.only
    with numpy_checks():
        owner.items[places] = formulas
