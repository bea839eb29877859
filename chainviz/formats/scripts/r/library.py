"""The functions of base R that models are written with."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from chainviz.formats.scripts.interpreter import Arguments, Interpreter
from chainviz.formats.scripts.operations import OF_ONE
from chainviz.formats.scripts.r.vectors import (
    as_record,
    combined,
    flattened,
    listed,
    recycled,
    strings,
    with_names,
)
from chainviz.formats.scripts.values import (
    FaultKind,
    NotUnderstoodError,
    Numbers,
    Record,
    Scope,
    Steps,
    Unknown,
    UnreadError,
    Value,
    filled,
    require_room,
    scalar,
    vector,
)
from chainviz.model.expression import ONE, ZERO

MAX_TEXT = 200

_ONE, _ZERO = scalar(1), scalar(0)  # Never handed to a script, which could make them parameters.


def completed(arguments: Arguments, names: Sequence[str], exact: Sequence[str] = ()) -> Arguments:
    """With each name that begins just one of `names` written in full."""
    taken = {name for name, _ in arguments}

    def full(name: str) -> str:
        begun = [each for each in names if each.startswith(name) and each not in taken]
        return begun[0] if name and len(begun) == 1 and name not in (*names, *exact) else name

    return [(full(name), value) for name, value in arguments]


def taking(names: str, function: Callable[..., Value]) -> Callable[..., Value]:
    """It gets its arguments in this order, matched as R does, with None for those not given.

    After `...`, it also gets the list of the others.
    """
    own = names.removesuffix(" ...").split()

    def call(reader: Interpreter, /, *plain: Value, **named: Value) -> Value:
        given, left = dict(completed([*named.items()], own)), [*plain]
        values = [
            given.pop(name) if name in given else left.pop(0) if left else None for name in own
        ]
        others: Arguments = [*(("", each) for each in left), *given.items()]
        if others and not names.endswith("..."):
            raise TypeError
        return function(reader, *values, *[others] * names.endswith("..."))

    return call


def _is_on(reader: Interpreter, value: Value) -> bool:
    return value is not None and bool(reader.arrays.whole(value))


def _seq(
    reader: Interpreter, first: Value, last: Value, by: Value, length: Value, along: Value
) -> Value:
    arrays = reader.arrays
    if along or (
        last is by is length is None
        and not isinstance(first, Unknown)
        and np.prod(arrays.shape(first)) > 1
    ):
        return arrays.counted(_ONE, _length(reader, along or first), _ONE)
    if length and last and not by:
        return arrays.spaced(first or _ONE, last, length)
    if length and not last:
        reach = arrays.elementwise("*", by or _ONE, arrays.elementwise("-", length, _ONE))
        return arrays.spaced(first or _ONE, arrays.elementwise("+", first or _ONE, reach), length)
    if by and not length:
        return arrays.counted(first or _ONE, last, by)
    return reader.operator(":", [first or _ONE, last] if last else [_ONE, first])


def _length(reader: Interpreter, value: Value) -> Value:
    return scalar(
        0
        if value is None
        else 1
        if isinstance(value, str)
        else int(np.prod(reader.arrays.shape(value)))
    )


def _rep(reader: Interpreter, value: Value, times: Value, each: Value, length: Value) -> Value:
    arrays, given = reader.arrays, reader.arrays.numbers(value)
    counts, copies = np.ravel(arrays.wholes(times or _ONE)), arrays.whole(each or _ONE)
    require_room(given.items.size * copies * float(counts.max()))
    at = np.repeat(np.arange(given.items.size), copies)
    at = np.tile(at, counts[0]) if counts.size == 1 else np.repeat(at, counts)
    if length:
        require_room(size := arrays.whole(length))
        at = np.resize(at, size)
    return Numbers(
        given.items.ravel("F")[at], tuple(given.names[i] for i in at) if given.names else ()
    )


def _matrix(
    reader: Interpreter, data: Value, rows: Value, columns: Value, by_row: Value, _: Value
) -> Value:
    data = data or reader.predefined("NA")
    items = (data.items if isinstance(data, Numbers) else reader.arrays.sized(data)).ravel("F")
    down, across = (each and reader.arrays.whole(each) for each in (rows, columns))
    down = down or -(-items.size // (across or 1))
    shape = filled((down, across or -(-items.size // down)), ZERO).items.shape
    return Numbers(
        np.resize(items, np.prod(shape)).reshape(
            shape, order="C" if _is_on(reader, by_row) else "F"
        )
    )


def _bind(axis: int, reader: Interpreter, arguments: Arguments) -> Value:
    parts = [reader.arrays.sized(value) for _, value in arguments if value is not None]
    require_room(sum(each.size for each in parts))
    return Numbers(
        np.concatenate(
            [each if each.ndim == 2 else np.expand_dims(each.ravel(), axis) for each in parts], axis
        )
    )


def _diag(reader: Interpreter, value: Value, rows: Value, _: Value) -> Value:
    items = reader.arrays.sized(value or _ONE)
    if items.size > 1:
        return reader.arrays.diagonal(items)
    return reader.arrays.diagonal(
        filled([reader.arrays.whole(rows or value)], items.item() if rows else ONE).items
    )


def _reduce(name: str, reader: Interpreter, arguments: Arguments) -> Value:
    values = [value for key, value in arguments if key != "na.rm"]
    if len(values) == 1 and isinstance(values[0], Steps) and name in ("min", "max"):
        return reader.arrays.reduced(name, vector(reader.arrays.ends(values[0])).items)
    is_alone = len(values) == 1
    parts = [
        reader.arrays.sized(each)
        if is_alone and name != "max"
        else reader.arrays.numbers(each).items
        for each in values
    ]
    return reader.arrays.reduced(name, np.concatenate([each.ravel("F") for each in parts]))


def _lapply(reader: Interpreter, values: Value, function: Value, others: Arguments) -> Value:
    if isinstance(values, Unknown):
        raise values.error
    items = reader.spread(as_record(reader, values), "*")
    return listed([(name, reader.call(function, [("", each), *others])) for name, each in items])


def _sapply(reader: Interpreter, values: Value, function: Value, others: Arguments) -> Value:
    results = as_record(reader, _lapply(reader, values, function, others))
    if all(isinstance(each, Numbers) and each.items.size == 1 for each in results.values):
        return flattened(reader, results)
    return _bind(1, reader, reader.spread(results, "*"))


def _paste(separator: str, reader: Interpreter, arguments: Arguments) -> Value:
    options = {name: value for name, value in arguments if name}
    columns = [
        [
            each if isinstance(each, str) else str(reader.arrays.whole(each))
            for each in as_record(reader, value).values
        ]
        for name, value in arguments
        if not name
    ]
    joint = strings(options.pop("sep", separator))[0]
    texts = [
        joint.join(each[at % len(each)] for each in columns) for at in range(max(map(len, columns)))
    ]
    if options or max(map(len, texts)) > MAX_TEXT:
        raise NotUnderstoodError("this use of paste")
    return texts[0] if len(texts) == 1 else listed([("", each) for each in texts], is_list=False)


def _approxfun(reader: Interpreter, times: Value, values: Value, method: Value, _: Value) -> Value:
    if method not in (None, "linear"):
        raise UnreadError("only linear interpolation is understood", FaultKind.NOT_UNDERSTOOD)
    if values is None:
        times, values = (
            times.values[:2]
            if isinstance(times, Record)
            else map(Numbers, reader.arrays.sized(times).T[:2])
        )
    return partial(reader.arrays.interpolated, times, values)


def _unnamed(reader: Interpreter, value: Value, *_: Value) -> Value:
    if isinstance(value, Unknown | Steps):
        return value
    return Numbers(reader.arrays.numbers(flattened(reader, value)).items.flatten("F"))


def _names(reader: Interpreter, value: Value) -> Value:
    if isinstance(value, Unknown):
        raise value.error
    names = [name for name, _ in reader.spread(as_record(reader, value), "*")]
    return listed([("", each) for each in names], is_list=False) if any(names) else None


def _attach(reader: Interpreter, data: Value) -> Value:
    """What is attached comes after the script's own variables."""
    if isinstance(data, Unknown):
        raise data.error
    reader.top.parent = Scope(reader.top.parent, dict(as_record(reader, data).fields))
    return None


def _ifelse(reader: Interpreter, test: Value, then: Value, otherwise: Value) -> Value:
    """The result is as long as the test."""
    size = reader.arrays.numbers(test).items.size
    cut = (
        Numbers(each.items.ravel("F")[:size]) if isinstance(each, Numbers) else each
        for each in (then, otherwise)
    )
    return recycled(reader, "if", test, *cut)


def _margins(name: str, axis: int) -> Callable[..., Value]:
    return lambda reader, value: reader.arrays.reduced(name, reader.arrays.sized(value), axis)


def _zeros(reader: Interpreter, length: Value) -> Value:
    return filled([reader.arrays.whole(length or _ZERO)], ZERO)


def _each(name: str) -> Callable[..., Value]:
    return lambda reader, *values: recycled(reader, name, *values)


def _log(reader: Interpreter, value: Value, base: Value) -> Value:
    natural = recycled(reader, "log", value)
    return recycled(reader, "/", natural, recycled(reader, "log", base)) if base else natural


def _same(_: Interpreter, value: Value, *__: Value) -> Value:
    return value


def _as_list(reader: Interpreter, value: Value) -> Value:
    return value if isinstance(value, Unknown) else Record(as_record(reader, value).fields)


def _parallel(name: str, reader: Interpreter, arguments: Arguments) -> Value:
    return reduce(
        partial(recycled, reader, name), (value for key, value in arguments if key != "na.rm")
    )


# These see their arguments in order, named or not.
GATHERING: dict[str, Callable[[Any, Arguments], Value]] = {
    "c": combined,
    "list": lambda _, arguments: listed(arguments),
    "data.frame": lambda _, arguments: listed(
        [each for each in arguments if each[0] != "stringsAsFactors"]
    ),
    "rbind": partial(_bind, 0),
    "cbind": partial(_bind, 1),
    "paste": partial(_paste, " "),
    "paste0": partial(_paste, ""),
    "pmin": partial(_parallel, "min"),
    "pmax": partial(_parallel, "max"),
    **{
        name: partial(_reduce, sign)
        for name, sign in {
            "sum": "+",
            "prod": "*",
            "min": "min",
            "max": "max",
            "any": "|",
            "all": "&",
        }.items()
    },
}
FUNCTIONS: dict[str, Callable[..., Value]] = {
    **dict.fromkeys(GATHERING, _same),
    **{name: _each(name) for name in (*OF_ONE, "atan2")},
    **dict.fromkeys(["as.numeric", "as.double", "as.vector"], _unnamed),
    **dict.fromkeys(
        [
            "invisible",
            "print",
            "identity",
            "force",
            "suppressWarnings",
            "suppressMessages",
            "system.time",
            "cmpfun",
        ],
        _same,
    ),
    "ceiling": _each("ceil"),
    "plogis": _each("logistic"),
    "log": taking("x base", _log),
    "ifelse": taking("test yes no", _ifelse),
    "if_else": taking("condition true false", _ifelse),
    "as.list": _as_list,
    "unlist": flattened,
    "unname": lambda reader, value: (
        value if isinstance(value, Unknown) else with_names(reader, value, None)
    ),
    "setNames": taking("object nm", with_names),
    "names": _names,
    "attach": _attach,
    "append": taking(
        "x values", lambda reader, *values: combined(reader, [("", each) for each in values])
    ),
    "modifyList": lambda _, old, new: Record(old.fields | new.fields),
    "length": _length,
    "nrow": lambda reader, value: scalar(reader.arrays.sized(value).shape[-2]),
    "ncol": lambda reader, value: scalar(reader.arrays.sized(value).shape[1]),
    "dim": lambda reader, value: vector(reader.arrays.sized(value).shape),
    "is.null": lambda reader, value: value if isinstance(value, Unknown) else scalar(value is None),
    "seq": taking("from to by length.out along.with", _seq),
    "seq.int": taking("from to by length.out along.with", _seq),
    "seq_len": lambda reader, count: reader.arrays.counted(_ONE, count, _ONE),
    "seq_along": lambda reader, value: reader.arrays.counted(_ONE, _length(reader, value), _ONE),
    "rep": taking("x times each length.out", _rep),
    "numeric": taking("length", _zeros),
    "vector": taking("mode length", lambda reader, _, length: _zeros(reader, length)),
    "matrix": taking("data nrow ncol byrow dimnames", _matrix),
    "as.matrix": lambda reader, value: _bind(1, reader, [("", value)]),
    "diag": taking("x nrow ncol", _diag),
    "t": lambda reader, value: Numbers(np.atleast_2d(reader.arrays.sized(value).T).copy()),
    "drop": lambda reader, value: Numbers(reader.arrays.sized(value).squeeze()),
    "outer": taking("X Y FUN", lambda reader, x, y, sign: reader.arrays.outer(x, y, sign or "*")),
    "rev": lambda reader, value: combined(
        reader, reader.spread(as_record(reader, value), "*")[::-1]
    ),
    "cumsum": lambda reader, value: reader.arrays.cumulative(reader.arrays.sized(value)),
    "mean": lambda reader, value: reader.arrays.reduced("mean", reader.arrays.sized(value)),
    "rowSums": _margins("+", 1),
    "colSums": _margins("+", 0),
    "lapply": taking("X FUN ...", _lapply),
    "sapply": taking("X FUN ...", _sapply),
    "do.call": taking(
        "what args",
        lambda reader, function, values: reader.call(function, reader.spread(values, "*")),
    ),
    "approxfun": taking("x y method rule", _approxfun),
    "approx": taking(
        "x y xout method rule",
        lambda reader, x, y, at, *rest: Record(
            {"x": at, "y": reader.apply(_approxfun(reader, x, y, *rest), at)}
        ),
    ),
}
