"""The functions of `math`, NumPy and SciPy that models are written with."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from chainviz.formats.scripts.interpreter import Interpreter
from chainviz.formats.scripts.operations import OF_ONE
from chainviz.formats.scripts.python.indexing import cast, like, viewed
from chainviz.formats.scripts.python.objects import Tuple
from chainviz.formats.scripts.python.operators import dot, elementwise, integer, is_whole, typed
from chainviz.formats.scripts.values import (
    Imported,
    NotUnderstoodError,
    Numbers,
    Record,
    SizeError,
    Steps,
    Unknown,
    Value,
    filled,
    numpy_checks,
    require_room,
    scalar,
    vector,
)
from chainviz.model.expression import ONE, ZERO, Expr

MAX_WRITTEN = 64  # A longer range holds times, and is written out only when that is needed.

_OPERATIONS = {name: name for name in (*OF_ONE, "atan2", "exprel")} | {
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2")},
    "fabs": "abs",
    "absolute": "abs",
    "power": "^",
    "pow": "^",
    "mod": "%",
    "fmod": "rem",
    "minimum": "min",
    "maximum": "max",
    "where": "if",
    "add": "+",
    "subtract": "-",
    "multiply": "*",
    "divide": "/",
    "expit": "logistic",
    "logical_and": "&",
    "logical_or": "|",
    "logical_not": "!",
}
_MAY_RAISE = ("sqrt", "log", "log2", "log10", "asin", "acos")  # An error that a `try` may catch.
REDUCTIONS = {"sum": "+", "fsum": "+", "prod": "*", "mean": "mean", "any": "|", "all": "&"}
REDUCTIONS |= {"max": "max", "min": "min", "amax": "max", "amin": "min"}


def mapped(name: str, reader: Interpreter, /, *values: Value) -> Value:
    reader.control.faults += name in _MAY_RAISE
    if len(values) == 1 and isinstance(values[0], Unknown) and not reader.control.is_in_rates:
        return values[0].consequence(values[0].is_askable)
    return elementwise(reader, name, *values)


def _array_of(reader: Interpreter, value: Value) -> Numbers:
    """Return the value as an array whose shape is known."""
    reader.arrays.sized(value)
    return viewed(reader, value)


def _as_type(reader: Interpreter, given: Numbers, dtype: Value) -> Numbers:
    """Return the array itself if it has this type, and else a copy that has."""
    if dtype is None:
        return given
    name = dtype.path if isinstance(dtype, Imported) else dtype if isinstance(dtype, str) else ""
    found = re.fullmatch(r"(?:\w+\.)?(?:(float|double|d|f8)|(int)|(bool))(?:32|64|_)?", name)
    if not found:
        raise NotUnderstoodError("this type of array")
    model = Numbers(given.items, is_logical=bool(found[3]), is_whole=bool(found[2]))
    if (model.is_logical, model.is_whole) == (given.is_logical, given.is_whole):
        return replace(given, may_be_whole=False) if given.may_be_whole else given
    return like(model, cast(reader, model, given).items.copy())


def _as_array(reader: Interpreter, value: Value, /, dtype: Value = None) -> Value:
    if isinstance(value, Unknown) or (isinstance(value, Steps) and value.count > MAX_WRITTEN):
        if is_whole(_as_type(reader, scalar(0), dtype)):
            raise NotUnderstoodError("this type of array")
        return replace(value, is_whole=False) if dtype and isinstance(value, Steps) else value
    return _as_type(reader, reader.arrays.numbers(value), dtype)


def array(reader: Interpreter, value: Value, /, dtype: Value = None) -> Value:
    given = _as_array(reader, value, dtype)
    if isinstance(given, Steps):
        given.require_unchanged()
        return replace(given, memory=Record({}))
    return like(given, given.items.copy("K")) if isinstance(given, Numbers) else given


def _full(reader: Interpreter, shape: Value, fill_value: Value, dtype: Value = None) -> Numbers:
    item = _as_type(reader, reader.arrays.numbers(fill_value), dtype)
    return like(
        item, filled(reader.arrays.wholes(shape).astype(int).ravel().tolist(), item.only).items
    )


def _filled(value: Expr, reader: Interpreter, shape: Value, dtype: Value = None) -> Value:
    return _full(reader, shape, scalar(value), dtype)


def _filled_like(value: Expr, reader: Interpreter, a: Value, dtype: Value = None) -> Value:
    model = _as_type(reader, _array_of(reader, a), dtype)
    return like(model, np.full_like(model.items, value))


def reduce_by(name: str, reader: Interpreter, a: Value, axis: Value = None) -> Value:
    is_range = isinstance(a, Steps) and name in ("min", "max")
    items = vector(reader.arrays.ends(a)).items if is_range else reader.arrays.sized(a)
    found = reader.arrays.reduced(name, items, None if axis is None else reader.arrays.whole(axis))
    return found if name == "mean" or found.is_logical else typed(found, a)


def counted(reader: Interpreter, /, *ends: Value, step: Value = None) -> Value:
    given = [integer(0), *ends] if len(ends) == 1 else [*ends]
    if len(given) == 2 or step is not None:
        given.append(step or integer(1))
    if len(given) != 3:
        raise NotUnderstoodError("this range")
    found = reader.arrays.counted(*given, has_end=False)
    are_whole = all(map(is_whole, given))
    return replace(found, is_whole=are_whole) if isinstance(found, Steps | Numbers) else found


def _arange(
    reader: Interpreter,
    start: Value = None,
    stop: Value = None,
    step: Value = None,
    dtype: Value = None,
) -> Value:
    ends = [end for end in (start, stop) if end is not None]
    return _as_array(reader, counted(reader, *ends, step=step), dtype)


def _linspace(
    reader: Interpreter, start: Value, stop: Value, num: Value = None, endpoint: Value = None
) -> Value:
    has_end = endpoint is None or bool(reader.arrays.whole(endpoint))
    return _as_array(reader, reader.arrays.spaced(start, stop, num or scalar(50), has_end=has_end))


def _joined(
    join: Callable[..., Any], reader: Interpreter, parts: Value, /, axis: Value = None
) -> Value:
    values = reader.each_of(parts)
    arrays = [reader.arrays.numbers(value).items for value in values]
    require_room(sum(items.size for items in arrays))
    if axis is not None and join not in (np.concatenate, np.stack):
        raise SizeError
    options = {} if axis is None else {"axis": reader.arrays.whole(axis)}
    with numpy_checks():
        joined = join(arrays, **options)
    are_truths = all(reader.arrays.numbers(value).is_logical for value in values)
    return like(typed(Numbers(joined, is_logical=are_truths), *values), joined)


def _moved(move: Callable[..., Any], reader: Interpreter, a: Value, /, *settings: Any) -> Value:
    """Apply a function of NumPy's that only moves elements about."""
    given = _array_of(reader, a)
    with numpy_checks():
        items = move(given.items, *settings)
    if not np.ndim(items):  # It would look like a number, and yet change through another name.
        raise NotUnderstoodError("an array with no axes")
    return like(given, items)


def _reshape(reader: Interpreter, a: Value, shape: Value, /, *more: Value) -> Value:
    sizes = reader.arrays.wholes(Tuple.of([shape, *more]) if more else shape)
    return _moved(np.reshape, reader, a, sizes.astype(int).ravel().tolist())


def _roll(reader: Interpreter, a: Value, shift: Value) -> Value:
    return _moved(np.roll, reader, a, reader.arrays.whole(shift))


def _copies(move: Callable[..., Any], reader: Interpreter, a: Value, counts: Value, /) -> Value:
    copies = reader.arrays.wholes(counts).astype(int).ravel()
    require_room(reader.arrays.sized(a).size * np.prod(np.maximum(copies, 1), dtype=float))
    return _moved(move, reader, a, copies)


def _clip(reader: Interpreter, a: Value, a_min: Value = None, a_max: Value = None) -> Value:
    for name, end, open_end in (("max", a_min, -math.inf), ("min", a_max, math.inf)):
        limits = [] if end is None else [*reader.arrays.numbers(end).items.flat]
        if any(reader.quantities.value_of(limit) != open_end for limit in limits):
            a = elementwise(reader, name, a, end)
        elif limits:  # An infinite limit still makes floats.
            a = _as_array(reader, a, "float")
    return array(reader, a)


def _diag(reader: Interpreter, value: Value, /) -> Value:
    given = _array_of(reader, value)
    if given.items.ndim != 2:
        return like(given, reader.arrays.diagonal(given.items).items)
    view = given.items.diagonal()
    view.flags.writeable = True  # Naming its numbers writes to it.
    return like(given, view)


def _cumsum(reader: Interpreter, value: Value, /) -> Value:
    return typed(reader.arrays.cumulative(reader.arrays.sized(value).ravel()), value)


def _append(reader: Interpreter, first: Value, more: Value, /) -> Value:
    parts = (_moved(np.ravel, reader, part) for part in (first, more))
    return _joined(np.concatenate, reader, Tuple.of(parts))


def logarithm(reader: Interpreter, value: Value, base: Value = None, /) -> Value:
    natural = mapped("log", reader, value)
    return elementwise(reader, "/", natural, mapped("log", reader, base)) if base else natural


def _heaviside(reader: Interpreter, value: Value, at_zero: Value, /) -> Value:
    apply = reader.arrays.elementwise
    step = apply("*", apply("==", value, scalar(0)), at_zero)
    return apply("+", apply(">", value, scalar(0)), step)


def _fill_diagonal(reader: Interpreter, matrix: Value, value: Value, /) -> None:
    given = _array_of(reader, matrix)
    new = cast(reader, given, value).items
    reader.control.will_write(given.items)
    with numpy_checks():
        np.fill_diagonal(given.items, new)


def _interp1d(reader: Interpreter, x: Value, y: Value, kind: Value = "linear") -> Value:
    if kind != "linear":
        raise NotUnderstoodError("interpolation that is not linear")
    times, values = array(reader, x), array(reader, y)
    return lambda time, /: reader.arrays.interpolated(times, values, time)


def _drawn(reader: Interpreter, size: Value = None) -> Value:
    """Return an array of numbers that are drawn at random, each of which the user may give."""
    drawn = reader.control.unknown("this is drawn at random")
    drawn.name = "drawn"
    if size is None:
        return drawn
    found = _full(reader, size, scalar(0))
    for place in range(found.items.size):
        found.items.flat[place] = reader.quantities.symbol_of(drawn.part(place, 0))
    return found


def shape_of(reader: Interpreter, value: Value, /) -> Tuple:
    shape = (value.count,) if isinstance(value, Steps) else reader.arrays.sized(value).shape
    return Tuple(dict(enumerate(map(integer, shape))))


def _size(reader: Interpreter, value: Value, /) -> Value:
    return integer(value.count if isinstance(value, Steps) else reader.arrays.sized(value).size)


def _moving(move: Callable[..., Any]) -> Callable[..., Value]:
    return lambda reader, value, /: _moved(move, reader, value)


FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: partial(mapped, operation) for name, operation in _OPERATIONS.items()},
    **{name: partial(reduce_by, sign) for name, sign in REDUCTIONS.items()},
    **{
        join.__name__: partial(_joined, join)
        for join in (np.concatenate, np.hstack, np.vstack, np.stack, np.column_stack)
    },
    **{
        move.__name__: _moving(move)
        for move in (np.transpose, np.ravel, np.squeeze, np.flip, np.atleast_1d)
    },
    **dict.fromkeys(["float64", "double"], lambda reader, x, /: _as_array(reader, x, "float")),
    **dict.fromkeys(["dot", "matmul"], dot),
    **dict.fromkeys(["array", "copy"], array),
    **dict.fromkeys(["zeros", "empty"], partial(_filled, ZERO)),
    **dict.fromkeys(["zeros_like", "empty_like"], partial(_filled_like, ZERO)),
    **dict.fromkeys(
        ["eye", "identity"], lambda reader, n, /: _diag(reader, _full(reader, n, scalar(1)))
    ),
    **dict.fromkeys(
        ["random.uniform", "random.normal", "random.lognormal"],
        lambda reader, _, __, /, size: _drawn(reader, size),
    ),
    "random.random": _drawn,
    "random.rand": lambda reader, /, *shape: _drawn(reader, Tuple.of(shape) if shape else None),
    "asarray": _as_array,
    "ones": partial(_filled, ONE),
    "ones_like": partial(_filled_like, ONE),
    "full": _full,
    "reshape": _reshape,
    "roll": _roll,
    "tile": partial(_copies, np.tile),
    "repeat": partial(_copies, np.repeat),
    "square": lambda reader, value, /: elementwise(reader, "^", value, integer(2)),
    "heaviside": _heaviside,
    "clip": _clip,
    "diag": _diag,
    "fill_diagonal": _fill_diagonal,
    "outer": lambda reader, left, right, /: typed(reader.arrays.outer(left, right), left, right),
    "cumsum": _cumsum,
    "append": _append,
    "arange": _arange,
    "linspace": _linspace,
    "shape": shape_of,
    "size": _size,
    "interp": lambda reader, x, xp, fp: reader.arrays.interpolated(xp, fp, x),
    "interp1d": _interp1d,
}
