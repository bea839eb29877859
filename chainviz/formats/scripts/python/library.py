"""The functions of Python, `math` and NumPy that models are written with. NumPy's begin `np.`."""

import re
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from chainviz.formats.scripts.interpreter import Interpreter
from chainviz.formats.scripts.operations import OF_ONE
from chainviz.formats.scripts.values import (
    FaultKind,
    Key,
    Numbers,
    Record,
    Steps,
    Unknown,
    UnreadError,
    Value,
    as_formulas,
    filled,
    require_room,
    scalar,
    vector,
)
from chainviz.model.expression import ONE, ZERO, Expr

_OTHER_NAMES = {
    "arctan": "atan",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan2": "atan2",
    "atan2": "atan2",
    "fabs": "abs",
    "absolute": "abs",
    "power": "^",
    "pow": "^",
    "mod": "%",
    "remainder": "%",
    "fmod": "rem",
    "minimum": "min",
    "maximum": "max",
    "fmin": "min",
    "fmax": "max",
    "where": "if",
    "add": "+",
    "subtract": "-",
    "multiply": "*",
    "divide": "/",
    "expit": "logistic",
    "exprel": "exprel",
    "logical_and": "&",
    "logical_or": "|",
    "logical_not": "!",
}
_REDUCTIONS = {"sum": "+", "fsum": "+", "prod": "*", "mean": "mean", "any": "|", "all": "&"}
_REDUCTIONS |= {"max": "max", "min": "min", "amax": "max", "amin": "min"}


def fields_of(value: Value) -> dict[Key, Value]:
    if not isinstance(value, Record):
        wrong_type = UnreadError("a dictionary is needed here")
        raise value.error if isinstance(value, Unknown) else wrong_type
    return value.fields


def dot(reader: Interpreter, left: Value, right: Value) -> Value:
    sides = [reader.arrays.sized(each) for each in (left, right)]
    return (
        reader.arrays.product(*sides)
        if all(each.ndim for each in sides)
        else reader.arrays.elementwise("*", left, right)
    )


def _each(name: str) -> Callable[..., Value]:
    def call(reader: Interpreter, *values: Value) -> Value:
        if len(values) == 1 and isinstance(values[0], Unknown) and not reader.control.is_in_rates:
            return values[0].consequence(values[0].is_askable)
        return reader.arrays.elementwise(name, *values)

    return call


def _require_floats(dtype: Value) -> None:
    name = dtype if isinstance(dtype, str) else getattr(dtype, "path", "")
    if dtype is not None and not re.search(r"float|double|^[df]8?$", name):
        raise UnreadError("only arrays of floats are understood", FaultKind.NOT_UNDERSTOOD)


def _array(reader: Interpreter, value: Value, dtype: Value = None) -> Value:
    _require_floats(dtype)
    if isinstance(value, Unknown | Steps):
        return value
    given = reader.arrays.numbers(value)
    return Numbers(given.items.copy(), (), given.is_logical)


def _as_array(reader: Interpreter, value: Value, dtype: Value = None) -> Value:
    return value if isinstance(value, Numbers) else _array(reader, value, dtype)


def _filled(value: Expr, reader: Interpreter, shape: Value, dtype: Value = None) -> Value:
    _require_floats(dtype)
    return filled(np.ravel(reader.arrays.wholes(shape)), value)


def _like(value: Expr, reader: Interpreter, other: Value, dtype: Value = None) -> Value:
    return filled(reader.arrays.sized(other).shape, value)


def _reduce(name: str, reader: Interpreter, value: Value, axis: Value = None) -> Value:
    if isinstance(value, Steps) and name in ("min", "max"):
        value = vector(reader.arrays.ends(value))
    return reader.arrays.reduced(
        name, reader.arrays.sized(value), None if axis is None else reader.arrays.whole(axis)
    )


def _extreme(name: str, reader: Interpreter, *values: Value) -> Value:
    if len(values) == 1:
        return _reduce(name, reader, values[0], scalar(0))
    return reader.arrays.reduced(
        name, as_formulas([reader.arrays.numbers(each).only for each in values])
    )


def _sum(reader: Interpreter, values: Value, start: Value = None) -> Value:
    """Python's adds a matrix's rows, and NumPy's all its elements. A bare one may be either."""
    if start is not None or (isinstance(values, Numbers) and values.items.ndim > 1):
        raise UnreadError("sum means two things here. Write np.sum, with its axis")
    return reduce(partial(reader.arrays.elementwise, "+"), reader.each_of(values), scalar(0))


def _range(reader: Interpreter, *ends: Value, **named: Value) -> Value:
    names = ("stop",) if len(ends) == 1 and "stop" not in named else ("start", "stop", "step")
    given = {"start": scalar(0), "step": scalar(1), **dict(zip(names, ends, strict=False)), **named}
    return reader.arrays.counted(given["start"], given["stop"], given["step"], has_end=False)


def _linspace(
    reader: Interpreter, start: Value, stop: Value, num: Value = None, endpoint: Value = None
) -> Value:
    has_end = endpoint is None or bool(reader.arrays.whole(endpoint))
    return reader.arrays.spaced(start, stop, num or scalar(50), has_end=has_end)


def _joined(
    join: Callable[..., Any], reader: Interpreter, parts: Value, axis: Value = None
) -> Value:
    arrays = [reader.arrays.numbers(each).items for each in reader.each_of(parts)]
    require_room(sum(each.size for each in arrays))
    return Numbers(join(arrays, **({} if axis is None else {"axis": reader.arrays.whole(axis)})))


def _shaped(change: Callable[..., Any]) -> Callable[..., Value]:
    """For NumPy's functions that only move elements about."""

    def call(reader: Interpreter, value: Value, *numbers: Value) -> Value:
        settings = [reader.arrays.wholes(each).tolist() for each in numbers]
        require_room(
            reader.arrays.sized(value).size
            * (np.prod(settings, dtype=float) if change in (np.tile, np.repeat) else 1)
        )
        return Numbers(change(reader.arrays.sized(value), *settings))

    return call


def _clip(reader: Interpreter, a: Value, a_min: Value = None, a_max: Value = None) -> Value:
    for name, end in (("max", a_min), ("min", a_max)):
        is_open = end is None or abs(reader.arrays.numbers(end).items.flat[0].value) == np.inf
        a = a if is_open else reader.arrays.elementwise(name, a, end)
    return a


def _log(reader: Interpreter, value: Value, base: Value = None) -> Value:
    natural = _each("log")(reader, value)
    return reader.arrays.elementwise("/", natural, _each("log")(reader, base)) if base else natural


def _heaviside(reader: Interpreter, value: Value, at_zero: Value) -> Value:
    each = reader.arrays.elementwise
    return each("+", each(">", value, scalar(0)), each("*", each("==", value, scalar(0)), at_zero))


def _dict(reader: Interpreter, pairs: Value = None, /, **named: Value) -> Value:
    if isinstance(pairs, Record) and not pairs.is_list:
        first = [*pairs.fields.items()]
    else:
        items = (reader.each_of(each) for each in (reader.each_of(pairs) if pairs else ()))
        first = [(reader.arrays.key(key), value) for key, value in items]
    return Record(dict([*first, *named.items()]), is_list=False)


def _namedtuple(reader: Interpreter, _: Value, names: Value) -> Value:
    listed = names.replace(",", " ").split() if isinstance(names, str) else reader.each_of(names)
    return Record(dict.fromkeys(map(str, listed)), is_list=False)


def _change(change: Callable[..., dict[Key, Value]]) -> Callable[..., Value]:
    """For a method that changes its list or dictionary."""

    def call(reader: Interpreter, owner: Value, /, *plain: Value, **named: Value) -> Value:
        if not isinstance(owner, Record):
            raise UnreadError("a list is needed here")
        try:
            fields = change(reader, owner, *plain, **named)
            require_room(len(fields))
        except (UnreadError, TypeError) as error:
            kind = error.kind if isinstance(error, UnreadError) else FaultKind.OTHER
            reader.spoiled(owner, reader.control.unknown(str(error), kind, is_askable=False))
            raise
        reader.control.spend(len(fields) // 50)
        reader.control.journal.restore(owner, fields)
        return None

    return call


def _fill_diagonal(reader: Interpreter, matrix: Value, value: Value) -> Value:
    items = reader.arrays.sized(matrix)
    reader.control.journal.will_change(items)
    np.fill_diagonal(items, reader.arrays.numbers(value).items)
    return None


def _interp1d(reader: Interpreter, times: Value, values: Value, kind: Value = "linear") -> Value:
    if kind != "linear":
        raise UnreadError("only linear interpolation is understood", FaultKind.NOT_UNDERSTOOD)
    return partial(reader.arrays.interpolated, times, values)


def _partial(reader: Interpreter, function: Value, /, *first: Value, **fixed: Value) -> Value:
    def call(*plain: Value, **named: Value) -> Value:
        return reader.call(
            function, [*(("", each) for each in (*first, *plain)), *(fixed | named).items()]
        )

    return call


def _copy(reader: Interpreter, value: Value) -> Value:
    return (
        Record(dict(value.fields), value.is_list)
        if isinstance(value, Record)
        else _array(reader, value)
    )


def _float(reader: Interpreter, value: Value) -> Value:
    return value if isinstance(value, Unknown) else scalar(reader.arrays.numbers(value).only)


def _shape(reader: Interpreter, value: Value) -> Value:
    return Record.of(
        map(
            scalar,
            reader.arrays.shape(value if isinstance(value, Steps) else _as_array(reader, value)),
        )
    )


def _size(reader: Interpreter, value: Value) -> Value:
    return scalar(value.count if isinstance(value, Steps) else reader.arrays.sized(value).size)


def _zip(reader: Interpreter, *lists: Value) -> Value:
    return Record.of(map(Record.of, zip(*map(reader.each_of, lists), strict=False)))


_NUMPY: dict[str, Callable[..., Value]] = {
    **{name: _each(own) for name, own in ({each: each for each in OF_ONE} | _OTHER_NAMES).items()},
    **{name: partial(_reduce, sign) for name, sign in _REDUCTIONS.items()},
    **{
        name: partial(_joined, getattr(np, name))
        for name in ("concatenate", "hstack", "vstack", "stack", "column_stack")
    },
    **{
        name: _shaped(getattr(np, name))
        for name in (
            "transpose",
            "ravel",
            "squeeze",
            "roll",
            "flip",
            "tile",
            "repeat",
            "atleast_1d",
        )
    },
    **dict.fromkeys(["float64", "double"], _as_array),
    **dict.fromkeys(["dot", "matmul"], dot),
    "reshape": _shaped(lambda items, *shape: items.reshape(*shape)),
    "log": _log,
    "square": lambda reader, value: reader.arrays.elementwise("^", value, scalar(2)),
    "heaviside": _heaviside,
    "clip": _clip,
    "array": _array,
    "asarray": _as_array,
    "copy": _copy,
    "zeros": partial(_filled, ZERO),
    "empty": partial(_filled, ZERO),
    "ones": partial(_filled, ONE),
    "full": lambda reader, shape, fill_value: _filled(
        reader.arrays.numbers(fill_value).only, reader, shape
    ),
    "zeros_like": partial(_like, ZERO),
    "empty_like": partial(_like, ZERO),
    "ones_like": partial(_like, ONE),
    **dict.fromkeys(
        ["eye", "identity"],
        lambda reader, size: reader.arrays.diagonal(filled([reader.arrays.whole(size)], ONE).items),
    ),
    "diag": lambda reader, value: reader.arrays.diagonal(reader.arrays.sized(value)),
    "fill_diagonal": _fill_diagonal,
    "outer": lambda reader, left, right: reader.arrays.outer(left, right),
    "cumsum": lambda reader, value: reader.arrays.cumulative(reader.arrays.sized(value)),
    "append": lambda reader, *parts: Numbers(np.append(*map(reader.arrays.sized, parts))),
    "arange": _range,
    "linspace": _linspace,
    "shape": _shape,
    "size": _size,
    "interp": lambda reader, x, xp, fp: reader.arrays.interpolated(xp, fp, x),
    "interp1d": _interp1d,
}
FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{f"np.{name}": function for name, function in _NUMPY.items()},
    **dict.fromkeys(
        ["list", "tuple"],
        lambda reader, value=None: (
            value
            if isinstance(value, Unknown)
            else Record.of(reader.each_of(value) if value else ())
        ),
    ),
    **dict.fromkeys(["range", "xrange"], _range),
    **dict.fromkeys(["dict", "collections.OrderedDict", "types.SimpleNamespace"], _dict),
    **dict.fromkeys(["numba.njit", "numba.jit", "tqdm.tqdm"], lambda _, value: value),
    **{name: partial(_extreme, name) for name in ("min", "max")},
    "abs": _each("abs"),
    "pow": _each("^"),
    "int": _each("trunc"),
    "float": _float,
    "sum": _sum,
    "len": lambda reader, value: scalar(reader.arrays.shape(value)[0]),
    "zip": _zip,
    "enumerate": lambda reader, value: _zip(
        reader, vector(range(len(reader.each_of(value)))), value
    ),
    "map": lambda reader, function, value: Record.of(
        reader.apply(function, each) for each in reader.each_of(value)
    ),
    "copy.copy": _copy,
    "functools.partial": _partial,
    "collections.namedtuple": _namedtuple,
}
PROPERTIES: dict[str, Callable[..., Value]] = {
    "T": _NUMPY["transpose"],
    "shape": _shape,
    "size": _size,
}
METHODS: dict[str, Callable[..., Value]] = {
    **{
        name: _NUMPY[name]
        for name in (
            *_REDUCTIONS,
            "dot",
            "copy",
            "reshape",
            "transpose",
            "ravel",
            "squeeze",
            "clip",
            "cumsum",
        )
    },
    "flatten": lambda reader, value: Numbers(reader.arrays.sized(value).flatten()),
    "astype": _array,
    "tolist": lambda reader, value: Record.of(reader.each_of(_array(reader, value))),
    "append": _change(lambda _, owner, value: owner.fields | {len(owner.fields): value}),
    "extend": _change(
        lambda reader, owner, more: dict(enumerate([*owner.values, *reader.each_of(more)]))
    ),
    "update": _change(
        lambda reader, owner, more=None, **named: (
            owner.fields | fields_of(_dict(reader, more, **named))
        )
    ),
    "get": lambda reader, owner, key, default=None: fields_of(owner).get(
        reader.arrays.key(key), default
    ),
    "keys": lambda reader, owner: Record.of(reader.each_of(owner)),
    "values": lambda _, owner: Record.of(fields_of(owner).values()),
    "items": lambda reader, owner: _zip(reader, owner, Record.of(fields_of(owner).values())),
}
