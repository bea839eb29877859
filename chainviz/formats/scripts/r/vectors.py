"""R's vectors: how they are combined, named and recycled."""

import numpy as np

from chainviz.formats.scripts.interpreter import Arguments, Interpreter
from chainviz.formats.scripts.values import (
    FaultKind,
    Key,
    Numbers,
    Record,
    Unknown,
    UnreadError,
    Value,
    as_formulas,
    is_function,
    require_room,
)


def strings(value: Value) -> list[str]:
    items = value.values if isinstance(value, Record) else [value]
    if len(found := [each for each in items if isinstance(each, str)]) < len(items):
        raise UnreadError("text is needed here")
    return found


def listed(arguments: Arguments, *, is_list: bool = True) -> Record:
    """Of two with one name, the first is the one that is found."""
    require_room(len(arguments))
    fields: dict[Key, Value] = {}
    for at, (name, value) in enumerate(arguments):
        fields[name if name and name not in fields else at] = value
    return Record(fields, is_list)


def as_record(reader: Interpreter, value: Value) -> Record:
    return value if isinstance(value, Record) else listed(_elements(reader, "", value))


def _elements(reader: Interpreter, name: str, value: Value) -> Arguments:
    """A name outside is put before the names inside."""
    if isinstance(value, Record):
        inner = reader.spread(value, "*")
    elif value is None or isinstance(value, str | Unknown) or is_function(value):
        inner = [("", value)] * (value is not None)
    else:
        given = reader.arrays.numbers(value)
        names = given.names or [""] * given.items.size
        inner = [
            (own, Numbers(as_formulas(each), (), given.is_logical))
            for own, each in zip(names, given.items.ravel("F"), strict=True)
        ]
    reader.control.spend(len(inner))
    if not name:
        return inner
    return [
        (f"{name}.{own}" if own else f"{name}{at if len(inner) > 1 else ''}", each)
        for at, (own, each) in enumerate(inner, 1)
    ]


def combined(reader: Interpreter, arguments: Arguments) -> Value:
    """As by c()."""
    for name, value in arguments:
        if name and isinstance(value, Unknown):
            value.name = value.name or name
    elements = [each for name, value in arguments for each in _elements(reader, name, value)]
    is_list = any(isinstance(value, Record) and value.is_list for _, value in arguments)
    if is_list or not all(isinstance(value, Numbers | Unknown) for _, value in elements):
        return listed(elements, is_list=is_list)
    require_room(len(elements))
    names, parts = (
        tuple(name for name, _ in elements),
        [reader.arrays.numbers(each) for _, each in elements],
    )
    is_logical = bool(parts) and all(each.is_logical for each in parts)
    return Numbers(as_formulas([each.only for each in parts]), names * any(names), is_logical)


def flattened(reader: Interpreter, value: Value) -> Value:
    """As by unlist()."""
    if not isinstance(value, Record) or not value.is_list:
        return value
    return combined(
        reader, [(name, flattened(reader, each)) for name, each in reader.spread(value, "*")]
    )


def with_names(reader: Interpreter, value: Value, names: Value) -> Value:
    if isinstance(value, Unknown):
        return combined(reader, [(name, value.part(name)) for name in strings(names)])
    count = len(as_record(reader, value).fields)
    given = [*(strings(names) if names else ()), *[""] * count][:count]
    if isinstance(value, Record):
        return listed([*zip(given, value.values, strict=True)], is_list=value.is_list)
    return Numbers(reader.arrays.numbers(value).items.copy(), tuple(given) * any(given))


def recycled(reader: Interpreter, name: str, *values: Value) -> Numbers:
    """A shorter vector is repeated, down the columns of a matrix."""
    if any(isinstance(each, Record) for each in values):
        raise UnreadError("arithmetic on a list is an error in R")
    given = [*map(reader.arrays.numbers, values)]
    longest = max(given, key=lambda each: (each.items.size, each.items.ndim)).items
    if any(not each.items.size or longest.size % each.items.size for each in given):
        raise UnreadError("the sizes of these vectors do not go together", FaultKind.UNCLEAR_SIZE)
    if (
        len({each.items.shape for each in given if each.items.ndim == 2 and each.items.size > 1})
        > 1
    ):
        raise UnreadError("the sizes of these matrices do not go together", FaultKind.UNCLEAR_SIZE)
    stretched = (
        value
        if isinstance(value, Unknown)
        else Numbers(
            np.resize(each.items.ravel("F"), longest.size).reshape(longest.shape, order="F")
        )
        for value, each in zip(values, given, strict=True)
    )
    result = reader.arrays.elementwise(name, *stretched)
    named = (
        each.names
        for each in given[: 1 if name == "if" else None]
        if len(each.names) == longest.size
    )
    result.names = next(named, ()) * (longest.ndim < 2)
    return result
