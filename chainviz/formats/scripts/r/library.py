"""The functions of base R that work on vectors, lists and text."""

from dataclasses import replace
from functools import partial, reduce
from itertools import compress

import numpy as np

from chainviz.formats.scripts.interpreter import Arguments, Interpreter
from chainviz.formats.scripts.operations import OF_ONE
from chainviz.formats.scripts.r.arguments import Builtin, taking
from chainviz.formats.scripts.r.indexing import shape_of, with_part
from chainviz.formats.scripts.r.matrices import as_matrix
from chainviz.formats.scripts.r.vectors import (
    combined,
    count,
    entries,
    flattened,
    is_list,
    is_on,
    is_one_number,
    labels,
    length,
    listed,
    numeric,
    recycled,
    sized,
    stretched,
    string,
    taken,
    text_vector,
    tidy,
    unnamed_unknown,
    with_names,
    wrong_size,
)
from chainviz.formats.scripts.values import (
    NotUnderstoodError,
    Numbers,
    Record,
    Steps,
    Unknown,
    Value,
    filled,
    require_room,
    scalar,
    vector,
)
from chainviz.model.expression import ZERO

MAX_TEXT = 200


def colon(reader: Interpreter, first: Value, last: Value) -> Value:
    """Return first:last, which counts down if the last is the smaller."""
    start, end = numeric(reader, first).only, numeric(reader, last).only
    falls = (reader.quantities.value_of(end - start) or 0) < 0
    return reader.arrays.counted(scalar(start), scalar(end), scalar(-1 if falls else 1))


def _up_to(reader: Interpreter, last: Value) -> Value:
    return reader.arrays.counted(scalar(1), scalar(numeric(reader, last).only), scalar(1))


def _seq(
    reader: Interpreter, first: Value, last: Value, by: Value, size: Value, along: Value
) -> Value:
    arrays = reader.arrays
    size = scalar(length(reader, along)) if along else size
    if not (last or by or size):
        many = length(reader, first)
        return colon(reader, scalar(1), first) if many == 1 else _up_to(reader, scalar(many))
    first, last, by = (value and scalar(numeric(reader, value).only) for value in (first, last, by))
    if not size:
        first, last = first or scalar(1), last or scalar(1)
        return arrays.counted(first, last, by) if by else colon(reader, first, last)
    size = recycled(reader, "ceil", size)
    if not (first and last):
        reach = recycled(reader, "*", by or scalar(1), recycled(reader, "-", size, scalar(1)))
        first = first or (recycled(reader, "-", last, reach) if last else scalar(1))
        last = last or recycled(reader, "+", first, reach)
    return arrays.spaced(first, last, size)


def _rep(reader: Interpreter, value: Value, times: Value, size: Value, each: Value) -> Value:
    value = numeric(reader, value) if is_one_number(value) else value
    if not isinstance(value, Numbers) or value.items.size != 1:
        length(reader, value)
    counts = [count(reader, item) for _, item in entries(reader, times or scalar(1))]
    elements, copies = len(entries(reader, value)), count(reader, each or scalar(1))
    require_room(elements * copies * max([*counts, 1]))
    positions = np.repeat(np.arange(elements), copies)
    if size:
        positions = np.resize(positions, count(reader, size))
    elif len(counts) == 1:
        positions = np.tile(positions, counts[0])
    elif len(counts) == len(positions):
        positions = np.repeat(positions, counts)
    else:
        raise wrong_size("this vector and its counts")
    return taken(reader, value, positions)


def _summary(sign: str, reader: Interpreter, arguments: Arguments, _: Value) -> Value:
    """Return one number from all the elements of all the arguments, as sum and max do."""
    values = [value for _, value in arguments]
    if len(values) == 1 and isinstance(values[0], Steps) and sign in ("min", "max"):
        return reader.arrays.reduced(sign, vector(reader.arrays.ends(values[0])).items)
    as_numbers = numeric if len(values) > 1 and sign in ("min", "max") else sized
    items = [item for value in values for item in as_numbers(reader, value).items.flat]
    if not items and sign in ("min", "max", "mean"):
        raise wrong_size("an empty vector and this function")
    return reader.arrays.reduced(sign, vector(items).items)


def _parallel(sign: str, reader: Interpreter, arguments: Arguments, _: Value) -> Value:
    """Return pmin or pmax, whose result has the names of the first argument alone."""
    first, *others = [value for _, value in arguments] or [None]
    plain = (_bare(reader, value) for value in others)
    return reduce(partial(recycled, reader, sign), plain, first)


def _ifelse(reader: Interpreter, test: Value, yes: Value, no: Value) -> Value:
    """Return a result with the length and the names of the test."""
    tests, sides = numeric(reader, test), [numeric(reader, side) for side in (yes, no)]
    fitted = (Numbers(stretched(side.items, tests.items.shape)) for side in sides)
    result = recycled(reader, "if", tests, *fitted)
    answers = [*map(reader.quantities.value_of, tests.items.flat)]
    are_used = any(answer != 0 for answer in answers), not all(answers)
    return replace(result, is_logical=all(side.is_logical for side in compress(sides, are_used)))


def _log(reader: Interpreter, value: Value, base: Value) -> Value:
    natural = recycled(reader, "log", value)
    return recycled(reader, "/", natural, recycled(reader, "log", base)) if base else natural


def _bare(reader: Interpreter, value: Value) -> Value:
    """Return plain numbers, as as.numeric does."""
    if isinstance(value, Unknown | Steps):
        return value
    return Numbers(numeric(reader, flattened(reader, value)).items.flatten("F"))


def _as_vector(reader: Interpreter, value: Value) -> Value:
    if isinstance(value, Numbers):
        return Numbers(value.items.flatten("F"), (), value.is_logical)
    return as_list(reader, value) if is_list(value) else with_names(reader, value, None)


def as_list(reader: Interpreter, value: Value) -> Value:
    return value if isinstance(value, Unknown) else listed(entries(reader, value))


def _is_null(_: Interpreter, value: Value) -> Value:
    if isinstance(value, Unknown):
        raise value.error
    return scalar(value is None)


def _unlist(reader: Interpreter, value: Value, options: Arguments, use_names: Value) -> Value:
    if options:
        raise NotUnderstoodError("this option of unlist")
    found = flattened(reader, value)
    keeps_names = is_on(reader, use_names, True) or not is_list(value)
    return found if keeps_names else with_names(reader, found, None)


def _names(reader: Interpreter, value: Value) -> Value:
    hidden = unnamed_unknown(reader, value)
    if hidden:
        raise hidden.error
    return text_vector(tidy(name for name, _ in entries(reader, value)))


def _modify_list(reader: Interpreter, old: Value, new: Value) -> Value:
    if hidden := unnamed_unknown(reader, new):
        raise hidden.error
    for name, value in entries(reader, new):
        before = old.fields.get(name) if isinstance(old, Record) else None
        if is_list(before) and is_list(value):
            value = _modify_list(reader, before, value)
        if name:
            old = with_part(reader, old, [name], value, "[[")
    return old


def _vector(reader: Interpreter, mode: Value, size: Value) -> Value:
    kind, many = string(mode or "logical"), count(reader, size or scalar(0))
    if kind == "list":
        return listed([("", None)] * many)
    if kind not in ("logical", "numeric", "double", "integer"):
        raise NotUnderstoodError("this kind of vector")
    return replace(filled([many], ZERO), is_logical=kind == "logical")


def _which(reader: Interpreter, value: Value) -> Value:
    truths = sized(reader, value)
    numbers = replace(vector(range(1, truths.items.size + 1)), names=truths.names)
    return taken(reader, numbers, np.flatnonzero(np.ravel(reader.arrays.wholes(truths), "F")))


def _cumsum(reader: Interpreter, value: Value) -> Value:
    given = sized(reader, value)
    return Numbers(np.cumsum(given.items.ravel("F")), given.names)


def _paste(reader: Interpreter, arguments: Arguments, separator: Value, collapse: Value) -> Value:
    columns = [labels(reader, value) for _, value in arguments]
    if collapse is not None or not columns or not all(columns):
        raise NotUnderstoodError("this use of paste")
    joint = " " if separator is None else string(separator)
    rows = range(max(map(len, columns)))
    texts = [joint.join(column[row % len(column)] for column in columns) for row in rows]
    if max(map(len, texts)) > MAX_TEXT:
        raise NotUnderstoodError("so long a text")
    return text_vector(texts)


def _approxfun(reader: Interpreter, times: Value, values: Value, method: Value, _: Value) -> Value:
    if method is not None and not "linear".startswith(string(method)):
        raise NotUnderstoodError("interpolation that is not linear")
    if values is None and isinstance(times, Record) and [*times.fields] == ["x", "y"]:
        times, values = times.values
    elif values is None:
        table = as_matrix(reader, times).items if shape_of(reader, times) else None
        if table is None or table.shape[1] < 2:
            raise NotUnderstoodError("this table")
        times, values = Numbers(table[:, 0]), Numbers(table[:, 1])
    if length(reader, times) != length(reader, values):
        raise wrong_size("these times and values")
    return partial(reader.arrays.interpolated, sized(reader, times), sized(reader, values))


def _approx(
    reader: Interpreter, times: Value, values: Value, time: Value, *options: Value
) -> Value:
    interpolate = _approxfun(reader, times, values, *options)
    return Record({"x": time, "y": reader.apply(interpolate, time)})


def _c(reader: Interpreter, items: Arguments, use_names: Value, recursive: Value) -> Value:
    if use_names is not None or recursive is not None:
        raise NotUnderstoodError("this option of c")
    return combined(reader, items)


def _elementwise(sign: str, signature: str = "x") -> Builtin:
    return taking(signature, lambda reader, *values: recycled(reader, sign, *values))


_SUMMARIES = {"sum": "+", "prod": "*", "min": "min", "max": "max", "any": "|", "all": "&"}
_IDENTITIES = "invisible print identity force suppressWarnings suppressMessages cmpfun"

FUNCTIONS: dict[str, Builtin] = {
    **{name: _elementwise(name) for name in OF_ONE if name != "ceil"},
    **{name: taking("... na.rm", partial(_summary, sign)) for name, sign in _SUMMARIES.items()},
    **dict.fromkeys(_IDENTITIES.split(), taking("x ...", lambda _, value, others: value)),
    **dict.fromkeys(["as.numeric", "as.double"], taking("x", _bare)),
    **dict.fromkeys(["seq", "seq.int"], taking("from to by length.out along.with", _seq)),
    "numeric": taking("length", lambda reader, size: _vector(reader, "numeric", size)),
    "ceiling": _elementwise("ceil"),
    "plogis": _elementwise("logistic", "q"),
    "atan2": _elementwise("atan2", "y x"),
    "log": taking("x base", _log),
    "mean": taking("x", lambda reader, x: _summary("mean", reader, [("", x)], None)),
    "pmin": taking("... na.rm", partial(_parallel, "min")),
    "pmax": taking("... na.rm", partial(_parallel, "max")),
    "cumsum": taking("x", _cumsum),
    "ifelse": taking("test yes no", _ifelse),
    "if_else": taking("condition true false", _ifelse),
    "c": taking("... use.names recursive", _c),
    "list": taking("...", lambda _, items: listed(items)),
    "append": taking("x values", lambda reader, x, more: combined(reader, [("", x), ("", more)])),
    "vector": taking("mode length", _vector),
    "as.vector": taking("x", _as_vector),
    "as.list": taking("x", as_list),
    "unlist": taking("x ... use.names", _unlist),
    "unname": taking("obj", lambda reader, value: with_names(reader, value, None)),
    "setNames": taking("object nm", with_names),
    "names": taking("x", _names),
    "modifyList": taking("x val", _modify_list),
    "length": taking("x", lambda reader, x: scalar(length(reader, x))),
    "is.null": taking("x", _is_null),
    "seq_len": taking("length.out", _up_to),
    "seq_along": taking("along.with", lambda reader, x: _up_to(reader, scalar(length(reader, x)))),
    "rep": taking("x times length.out each", _rep),
    "rev": taking("x", lambda reader, x: taken(reader, x, range(length(reader, x))[::-1])),
    "which": taking("x", _which),
    "paste": taking("... sep collapse", _paste),
    "paste0": taking("... collapse", lambda reader, items, end: _paste(reader, items, "", end)),
    "approxfun": taking("x y method rule", _approxfun),
    "approx": taking("x y xout method rule", _approx),
}
