"""The functions of MATLAB that models are written with."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from chainviz.formats.scripts.interpreter import Interpreter
from chainviz.formats.scripts.operations import OF_ONE
from chainviz.formats.scripts.values import (
    FaultKind,
    Formulas,
    NotUnderstoodError,
    Numbers,
    Record,
    Steps,
    Unknown,
    UnreadError,
    Value,
    filled,
    require_room,
    scalar,
    vector,
)
from chainviz.model.expression import ONE, ZERO, Expr

MANY = 300  # A range so long holds times, and it does not matter which way up it stands.

_OTHER_NAMES = {
    "mod": "%",
    "rem": "rem",
    "power": "^",
    "times": "*",
    "fix": "trunc",
    "atan2": "atan2",
}
_OTHER_NAMES |= {"and": "&", "or": "|", "not": "!", "ifelse": "if", "merge": "if"}


class Several(Record):
    """The results of a function that has more than one."""


def matrix_of(reader: Interpreter, value: Value) -> Formulas:
    if isinstance(value, Record):
        raise UnreadError("numbers are needed here, and not cells or a structure")
    return np.atleast_2d(reader.arrays.numbers(value).items)


def _sized(reader: Interpreter, value: Value) -> Formulas:
    reader.arrays.sized(value)
    return matrix_of(reader, value)


def shape_of(reader: Interpreter, value: Value) -> tuple[int, ...]:
    return (1, 1, *reader.arrays.shape(value))[-2:]


def concatenated(reader: Interpreter, rows: Sequence[Sequence[Value]]) -> Value:
    if len(rows) == 1 and len(rows[0]) == 1:
        return rows[0][0]
    parts = [[items for each in row if (items := matrix_of(reader, each)).size] for row in rows]
    require_room(size := sum(each.size for row in parts for each in row))
    reader.control.spend(size // 8)
    return (
        Numbers(np.vstack([np.hstack(row) for row in parts if row]))
        if size
        else filled((0, 0), ZERO)
    )


def _each(name: str) -> Callable[..., Value]:
    def call(reader: Interpreter, *values: Value) -> Value:
        return reader.arrays.elementwise(
            name,
            *(
                each if isinstance(each, Unknown) else Numbers(matrix_of(reader, each))
                for each in values
            ),
        )

    return call


def _dimensions(reader: Interpreter, sizes: Sequence[Value]) -> list[int]:
    found = [each for size in sizes for each in np.ravel(reader.arrays.wholes(size))] or [1]
    if len(found) > 2:
        raise NotUnderstoodError("an array with a third dimension")
    return (found * 2)[:2]


def _filled(value: Expr, reader: Interpreter, *sizes: Value) -> Numbers:
    return filled(_dimensions(reader, sizes), value)


def _eye(reader: Interpreter, *sizes: Value) -> Value:
    np.fill_diagonal((matrix := _filled(ZERO, reader, *sizes)).items, ONE)
    return matrix


def _reduce(name: str, reader: Interpreter, value: Value, way: Value = None) -> Value:
    """Down the columns, unless there is only one row."""
    items = _sized(reader, value)
    if way == "all":
        return reader.arrays.reduced(name, items)
    axis = reader.arrays.whole(way) - 1 if way else int(len(items) == 1)
    return Numbers(np.expand_dims(reader.arrays.reduced(name, items, axis).items, axis))


def _extreme(
    name: str, reader: Interpreter, value: Value, other: Value = None, way: Value = None
) -> Value:
    if isinstance(value, Steps) and other is None:
        value = vector(reader.arrays.ends(value))
    return (
        _reduce(name, reader, value, way)
        if other is None or way
        else _each(name)(reader, value, other)
    )


def _size(reader: Interpreter, value: Value, way: Value = None) -> Value:
    shape = shape_of(reader, value)
    return scalar(shape[reader.arrays.whole(way) - 1]) if way else vector(shape)


def _reshape(reader: Interpreter, value: Value, *sizes: Value) -> Value:
    shape = [
        each for size in sizes for each in np.ravel(reader.arrays.wholes(size)).tolist() or [-1]
    ]
    return Numbers(_sized(reader, value).reshape(shape, order="F").copy())


def _repmat(reader: Interpreter, value: Value, *sizes: Value) -> Value:
    items, copies = _sized(reader, value), _dimensions(reader, sizes)
    require_room(items.size * np.prod(copies, dtype=float))
    return Numbers(np.tile(items, copies))


def _diag(reader: Interpreter, value: Value) -> Value:
    items = reader.arrays.diagonal(_sized(reader, value)).items
    return Numbers(items if items.ndim == 2 else items[:, None])


def _heaviside(reader: Interpreter, value: Value) -> Value:
    each = reader.arrays.elementwise
    return each("/", each("+", _each("sign")(reader, value), scalar(1)), scalar(2))


def _interp1(
    reader: Interpreter, times: Value, values: Value, at: Value, kind: Value = "linear"
) -> Value:
    if kind != "linear":
        raise UnreadError("only linear interpolation is understood", FaultKind.NOT_UNDERSTOOD)
    return reader.arrays.interpolated(times, values, at)


def _struct(_: Interpreter, *pairs: Value) -> Value:
    return Record(dict(zip(map(str, pairs[::2]), pairs[1::2], strict=True)), is_list=False)


def _cells(reader: Interpreter, value: Value) -> Value:
    return (
        value
        if isinstance(value, Unknown)
        else Record.of(map(scalar, matrix_of(reader, value).ravel("F")))
    )


def _same_text(_: Interpreter, one: Value, other: Value) -> Value:
    if not (isinstance(one, str) and isinstance(other, str)):
        raise UnreadError("text is needed here")
    return scalar(one == other)


FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: _each(own) for name, own in ({each: each for each in OF_ONE} | _OTHER_NAMES).items()},
    **{
        name: partial(_reduce, sign)
        for name, sign in {"sum": "+", "prod": "*", "mean": "mean", "any": "|", "all": "&"}.items()
    },
    **{name: partial(_extreme, name) for name in ("min", "max")},
    **dict.fromkeys(["double", "real", "full", "sparse"], lambda _, value: value),
    **dict.fromkeys(
        ["nan", "NaN"],
        lambda reader, *sizes: _filled(
            reader.quantities.symbol_of(reader.control.unknown("this is NaN", is_askable=False)),
            reader,
            *sizes,
        ),
    ),
    "zeros": partial(_filled, ZERO),
    "ones": partial(_filled, ONE),
    "eye": _eye,
    "diag": _diag,
    "size": _size,
    "numel": lambda reader, value: scalar(int(np.prod(shape_of(reader, value)))),
    "length": lambda reader, value: scalar(max(shape := shape_of(reader, value)) * all(shape)),
    "isempty": lambda reader, value: scalar(not all(shape_of(reader, value))),
    "reshape": _reshape,
    "repmat": _repmat,
    "transpose": lambda reader, value: reader.operator("'", [value]),
    "vertcat": lambda reader, *parts: concatenated(reader, [[each] for each in parts]),
    "horzcat": lambda reader, *parts: concatenated(reader, [parts]),
    "dot": lambda reader, *sides: reader.arrays.product(
        *(_sized(reader, each).squeeze().ravel() for each in sides)
    ),
    "cumsum": lambda reader, value: reader.arrays.cumulative(_sized(reader, value)),
    "linspace": lambda reader, first, last, count=None: reader.arrays.spaced(
        first, last, count or scalar(100)
    ),
    "heaviside": _heaviside,
    "interp1": _interp1,
    "struct": _struct,
    "num2cell": _cells,
    "deal": lambda _, *values: Several.of(values if len(values) > 1 else values * 40),
    "feval": lambda reader, function, *values: reader.apply(function, *values),
    "strcmp": _same_text,
}
