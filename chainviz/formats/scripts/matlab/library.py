"""The functions of MATLAB that models are written with."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from chainviz.formats.scripts.interpreter import Interpreter
from chainviz.formats.scripts.matlab import masks, matrices
from chainviz.formats.scripts.matlab.matrices import (
    Cells,
    cell_row,
    concatenate,
    elements_of,
    is_empty,
    is_structure,
    like,
    matrix_of,
    require_fit,
    shape_of,
)
from chainviz.formats.scripts.matlab.operators import elementwise
from chainviz.formats.scripts.matlab.variables import ANY, Variables
from chainviz.formats.scripts.operations import OF_ONE, truth
from chainviz.formats.scripts.values import (
    Formulas,
    Key,
    NotUnderstoodError,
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

_ELEMENTWISE = {name: name for name in OF_ONE if name != "trunc"} | {"fix": "trunc", "not": "!"}
_ELEMENTWISE |= {"power": "^", "times": "*", "atan2": "atan2"}
_ELEMENTWISE |= {"and": "&", "or": "|", "double": "+", "real": "+", "ifelse": "if", "merge": "if"}
_REDUCTIONS = {"sum": "+", "prod": "*", "mean": "mean", "any": "|", "all": "&"}


def _remainder(name: str, reader: Interpreter, left: Value, right: Value) -> Value:
    """Return mod or rem. MATLAB forgives rounding in them, as in mod(0.3, 0.1), and we do not."""
    found, ratios = (elementwise(sign, reader, left, right) for sign in (name, "/"))
    if isinstance(found, Numbers) and isinstance(ratios, Numbers):
        for formulas in zip(found.items.flat, ratios.items.flat, strict=True):
            rest, ratio = map(reader.quantities.value_of, formulas)
            if rest and ratio and math.isclose(ratio, np.round(ratio)):
                raise NotUnderstoodError("a remainder that depends on rounding")
    return found


def _round(reader: Interpreter, value: Value) -> Value:
    half = elementwise("/", reader, elementwise("sign", reader, value), scalar(2))
    return elementwise("trunc", reader, elementwise("+", reader, value, half))


def _heaviside(reader: Interpreter, value: Value) -> Value:
    twice = elementwise("+", reader, elementwise("sign", reader, value), scalar(1))
    return elementwise("/", reader, twice, scalar(2))


def _numbers(reader: Interpreter, value: Value) -> Formulas:
    """Return the matrix of a value's numbers, for a function that depends on how many there are."""
    elements_of(reader, value)
    return matrix_of(reader, value)


def _vector(reader: Interpreter, value: Value) -> Formulas:
    items = _numbers(reader, value)
    require_fit(items.size and 1 in items.shape, "this is understood only for a vector")
    return items.ravel()


def _wholes(reader: Interpreter, sizes: Sequence[Value]) -> list[int]:
    return [reader.arrays.whole(scalar(size)) for part in sizes for size in _vector(reader, part)]


def _dimensions(reader: Interpreter, sizes: Sequence[Value]) -> tuple[int, int]:
    found = _wholes(reader, sizes) or [1]
    if len(found) > 2:
        raise NotUnderstoodError("an array with a third dimension")
    rows, columns = max(found[0], 0), max(found[-1], 0)
    require_room(max(rows, 1) * max(columns, 1))
    return rows, columns


def _filled(value: Expr, reader: Interpreter, *sizes: Value) -> Numbers:
    return filled(_dimensions(reader, sizes), value)


def _truths(value: Expr, reader: Interpreter, *sizes: Value) -> Value:
    return Numbers(_filled(value, reader, *sizes).items, is_logical=True)


def _nan(reader: Interpreter, *sizes: Value) -> Value:
    unknown = reader.control.unknown("this is NaN", is_askable=False)
    return _filled(reader.quantities.symbol_of(unknown), reader, *sizes)


def _cell(reader: Interpreter, *sizes: Value) -> Value:
    return like(cell_row([]), np.full(_dimensions(reader, sizes or [scalar(0)]), matrices.empty()))


def _eye(reader: Interpreter, *sizes: Value) -> Value:
    matrix = _filled(ZERO, reader, *sizes)
    np.fill_diagonal(matrix.items, ONE)
    return matrix


def _logical(reader: Interpreter, value: Value) -> Value:
    truths = np.frompyfunc(truth, 1, 1)(_numbers(reader, value))
    return Numbers(as_formulas(truths), is_logical=True)


def _axis(reader: Interpreter, dimension: Value) -> int:
    axis = reader.arrays.whole(dimension) - 1
    if axis not in (0, 1):
        raise NotUnderstoodError("an array with a third dimension")
    return axis


def _reduce(name: str, reader: Interpreter, value: Value, dimension: Value = None) -> Value:
    """Reduce along the dimension, or else down the columns, unless there is only one row."""
    source = masks.source_of(value)
    if source and name == "+" and dimension is None:
        value = reader.arrays.elementwise("if", *source, scalar(0))
    items = _numbers(reader, value)
    require_fit(items.size or name not in ("min", "max", "mean"), "this array is empty")
    if dimension == "all" or (is_empty(value) and dimension is None):
        return reader.arrays.reduced(name, items)
    axis = int(len(items) == 1) if dimension is None else _axis(reader, dimension)
    found = reader.arrays.reduced(name, items, axis)
    return like(found, np.expand_dims(found.items, axis))


def _extreme(
    name: str, reader: Interpreter, value: Value, other: Value = None, dimension: Value = None
) -> Value:
    if isinstance(value, Steps) and value.count and other is None:
        value = vector(reader.arrays.ends(value))
    if other is None or (is_empty(other) and dimension is not None):
        found, other = _reduce(name, reader, value, dimension), value
    elif dimension is None:
        found = elementwise(name, reader, value, other)
    else:
        raise NotUnderstoodError(f"this use of '{name}'")
    are_truths = all(getattr(side, "is_logical", False) for side in (value, other))
    return _logical(reader, found) if are_truths else found


def _size(reader: Variables, value: Value, dimension: Value = None) -> Value:
    shape, count = shape_of(reader, value), reader.wanted
    if dimension is not None:
        return scalar(shape[_axis(reader, dimension)])
    return Record.of(map(scalar, [*shape, *[1] * (count - 2)])) if count > 1 else vector(shape)


def _deal(reader: Variables, *values: Value) -> Value:
    return Record.of(values * max(reader.wanted, 1) if len(values) == 1 else values)


def _length(reader: Interpreter, value: Value) -> Value:
    shape = shape_of(reader, value)
    return scalar(max(shape) if all(shape) else 0)


def _reshape(reader: Interpreter, value: Value, *sizes: Value) -> Value:
    elements = elements_of(reader, value)
    shape = _wholes(reader, [size for size in sizes if not is_empty(size)])
    if len(sizes) == 2 and len(shape) == 1 and shape[0] > 0:
        shape.insert(0 if is_empty(sizes[0]) else 1, elements.size // shape[0])
    require_fit(len(shape) == 2 and min(shape) > 0 and math.prod(shape) == elements.size)
    return like(value, elements.reshape(shape, order="F"))


def _repmat(reader: Interpreter, value: Value, *sizes: Value) -> Value:
    elements, copies = elements_of(reader, value), _dimensions(reader, sizes)
    require_room(max(*elements.shape, elements.size) * math.prod(copies))
    return like(value, np.tile(elements, copies))


def _diag(reader: Interpreter, value: Value) -> Value:
    items = _numbers(reader, value)
    require_fit(items.size, "this array is empty")
    found = reader.arrays.diagonal(items).items
    return like(value, found if found.ndim == 2 else found[:, None])


def _linspace(reader: Interpreter, first: Value, last: Value, count: Value = None) -> Value:
    if unknown := next((part for part in (last, count) if isinstance(part, Unknown)), None):
        return matrices.begin_with(first, unknown)
    require_fit(all(_numbers(reader, end).size == 1 for end in (first, last)))
    count = count or scalar(100)
    size = reader.quantities.value_of(reader.arrays.numbers(count).only)
    require_fit(size and 2 <= size < math.inf, "the number of points must be 2 or more")
    return reader.arrays.spaced(first, last, count)


def _interp1(
    reader: Interpreter, times: Value, values: Value, time: Value, method: Value = "linear"
) -> Value:
    if method != "linear":
        raise NotUnderstoodError("an interpolation that is not linear")
    require_fit(_vector(reader, times).size == _vector(reader, values).size)
    return reader.arrays.interpolated(times, values, scalar(Numbers(matrix_of(reader, time)).only))


def _struct(reader: Interpreter, *pairs: Value) -> Value:
    """Return a structure. A value that is a cell array makes one structure for each cell."""
    names = [name for name in pairs[::2] if isinstance(name, str)]
    require_fit(2 * len(names) == len(pairs), "struct needs pairs of a name and a value")
    columns = [value if type(value) is Cells else cell_row([value]) for value in pairs[1::2]]
    shapes = {column.shape for column in columns} - {(1, 1)}
    require_fit(len(shapes) < 2)
    structures = np.empty(shapes.pop() if shapes else (1, 1), object)
    reader.control.spend(structures.size * len(names))
    for place in range(structures.size):
        values = (column.fields[place % len(column.fields)] for column in columns)
        fields: dict[Key, Value] = dict(zip(names, values, strict=True))
        structures.T.flat[place] = Record(fields, is_list=False)
    return like(Record({}, is_list=False), structures)


def _is_field(_: Interpreter, structure: Value, name: Value) -> Value:
    if not is_structure(structure) or ANY in structure.fields:
        raise UnreadError("the fields of this structure are not known")
    return scalar(_text(name) in structure.fields)


def _text(value: Value) -> str:
    if not isinstance(value, str):
        raise value.error if isinstance(value, Unknown) else UnreadError("text is needed here")
    return value


def _num2cell(reader: Interpreter, value: Value) -> Value:
    if isinstance(value, Unknown):
        return value
    cells = np.frompyfunc(lambda formula: like(value, np.full((1, 1), formula)), 1, 1)
    return like(cell_row([]), cells(_numbers(reader, value)))


def _dot(reader: Interpreter, left: Value, right: Value) -> Value:
    return reader.arrays.product(_vector(reader, left), _vector(reader, right))


FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: partial(elementwise, operation) for name, operation in _ELEMENTWISE.items()},
    **{name: partial(_reduce, sign) for name, sign in _REDUCTIONS.items()},
    **{name: partial(_extreme, name) for name in ("min", "max")},
    **dict.fromkeys(["full", "sparse"], lambda _, value: value),
    **dict.fromkeys(["nan", "NaN"], _nan),
    "mod": partial(_remainder, "%"),
    "rem": partial(_remainder, "rem"),
    "round": _round,
    "heaviside": _heaviside,
    "zeros": partial(_filled, ZERO),
    "ones": partial(_filled, ONE),
    "false": partial(_truths, ZERO),
    "true": partial(_truths, ONE),
    "logical": _logical,
    "eye": _eye,
    "diag": _diag,
    "numel": lambda reader, value: scalar(math.prod(shape_of(reader, value))),
    "length": _length,
    "isempty": lambda reader, value: scalar(not all(shape_of(reader, value))),
    "reshape": _reshape,
    "repmat": _repmat,
    "transpose": matrices.transpose,
    "vertcat": lambda reader, *parts: concatenate(reader, [[part] for part in parts]),
    "horzcat": lambda reader, *parts: concatenate(reader, [parts]),
    "dot": _dot,
    "cumsum": lambda reader, value: reader.arrays.cumulative(_numbers(reader, value)),
    "linspace": _linspace,
    "interp1": _interp1,
    "cell": _cell,
    "num2cell": _num2cell,
    "struct": _struct,
    "isfield": _is_field,
    "strcmp": lambda _, left, right: scalar(_text(left) == _text(right)),
    "size": _size,
    "deal": _deal,
    "feval": lambda reader, function, *values: reader.called(function, values, reader.wanted),
}
