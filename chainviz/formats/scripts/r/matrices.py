"""The functions of base R that make and reshape matrices and data frames."""

import math
import re
from dataclasses import replace
from functools import partial

import numpy as np

from chainviz.formats.scripts.interpreter import Arguments, Interpreter
from chainviz.formats.scripts.r.arguments import Builtin, taking
from chainviz.formats.scripts.r.indexing import dropped, frame, shape_of
from chainviz.formats.scripts.r.vectors import (
    Frame,
    Names,
    absent,
    count,
    dimnames_of,
    entries,
    is_list,
    is_on,
    is_text,
    labels,
    length,
    matrix,
    numeric,
    require_known_positions,
    sized,
    stretched,
    strings,
    taken,
    text_vector,
    tidy,
    with_names,
    wrong_size,
)
from chainviz.formats.scripts.values import (
    NotUnderstoodError,
    Numbers,
    Value,
    filled,
    require_room,
    scalar,
    vector,
)
from chainviz.model.expression import ZERO

_PLAIN_NAME = re.compile(r"[^\W\d_][\w.]*")


def _numbered(size: int) -> Names:
    return tuple(str(row + 1) for row in range(size))


def _matrix(
    reader: Interpreter, data: Value, nrow: Value, ncol: Value, byrow: Value, dimnames: Value
) -> Value:
    given = absent(reader) if data is None else data
    given = given if isinstance(given, Numbers) else sized(reader, given)
    require_known_positions(reader, given)
    rows, columns = (count(reader, size) if size else None for size in (nrow, ncol))
    rows = math.ceil(given.items.size / (columns or 1)) if rows is None else rows
    columns = math.ceil(given.items.size / (rows or 1)) if columns is None else columns
    require_room(rows * columns)
    if is_on(reader, byrow):
        items = stretched(given.items, (columns, rows)).T.copy()
    else:
        items = stretched(given.items, (rows, columns))
    return with_dimnames(reader, Numbers(items, (), given.is_logical), dimnames)


def with_dimnames(reader: Interpreter, owner: Value, dimnames: Value) -> Value:
    rows, columns, *_ = *(labels(reader, names) for _, names in entries(reader, dimnames)), (), ()
    return with_axis_names(1, reader, with_axis_names(0, reader, owner, rows), columns)


def with_axis_names(axis: int, reader: Interpreter, owner: Value, names: Names) -> Value:
    """Return a matrix or a data frame with new names for its rows (0) or its columns (1)."""
    shape = shape_of(reader, owner)
    if not shape or len(names) not in (0, shape[axis]):
        raise wrong_size("these names and this matrix")
    if isinstance(owner, Frame):
        if axis == 0:
            return replace(owner, rows=names or _numbered(shape[0]))
        return with_names(reader, owner, text_vector(names))
    given, (rows, columns) = numeric(reader, owner), dimnames_of(owner)
    both = (names, columns) if axis == 0 else (rows, names)
    return matrix(given.items.copy(), *both, given.is_logical)


def as_matrix(reader: Interpreter, value: Value) -> Numbers:
    """Return a matrix, of which a vector becomes the one column."""
    if isinstance(value, Frame):
        items = bind(1, reader, entries(reader, value))
        rows = () if value.rows == _numbered(len(value.rows)) else value.rows
        return matrix(items.items, rows, dimnames_of(value)[1], items.is_logical)
    given = sized(reader, value)
    if given.items.ndim == 2:
        return given
    return matrix(given.items.reshape(-1, 1).copy(), given.names, (), given.is_logical)


def transposed(reader: Interpreter, value: Value) -> Numbers:
    given = as_matrix(reader, value)
    rows, columns = dimnames_of(given)
    return matrix(given.items.T.copy(), columns, rows, given.is_logical)


def bind(axis: int, reader: Interpreter, arguments: Arguments) -> Numbers:
    """Return vectors and matrices joined as rows (0) or as columns (1)."""
    if "deparse.level" in dict(arguments):
        raise NotUnderstoodError("deparse.level")
    parts = [(name, sized(reader, value)) for name, value in arguments if length(reader, value)]
    widths = {part.items.shape[1 - axis] for _, part in parts if part.items.ndim == 2}
    if not parts or len(widths) > 1:
        raise wrong_size("these matrices")
    width = widths.pop() if widths else max(part.items.size for _, part in parts)
    blocks, along = [], list[str]()
    for name, part in parts:
        if part.items.ndim == 2:
            blocks.append(part.items)
            along += dimnames_of(part)[axis] or [""] * part.items.shape[axis]
        else:
            blocks.append(np.expand_dims(stretched(part.items, [width]), axis))
            along.append(name)
    require_room(width * len(along))
    candidates = [dimnames_of(part)[1 - axis] for _, part in parts]
    candidates += [part.names for _, part in parts]
    across = next((names for names in candidates if len(names) == width), ())
    rows, columns = (tidy(along), across) if axis == 0 else (across, tidy(along))
    is_logical = all(part.is_logical for _, part in parts)
    return matrix(np.concatenate(blocks, axis), rows, columns, is_logical)


def _data_frame(
    reader: Interpreter, arguments: Arguments, row_names: Value = None, factors: Value = None
) -> Value:
    columns, candidates = list[tuple[str, Value]](), [strings(row_names)]
    for name, value in arguments:
        is_table = is_list(value) or bool(shape_of(reader, value))
        if is_table and name:
            raise NotUnderstoodError("a table as a column")
        if is_table and isinstance(value, Numbers):
            items = map(partial(Numbers, is_logical=value.is_logical), value.items.T.copy())
            columns += zip(dimnames_of(value)[1] or [""], items, strict=False)
        else:
            columns += entries(reader, value) if is_table else [(name, value)]
        candidates.append(dimnames_of(value)[0])
    are_plain = all(_PLAIN_NAME.fullmatch(name) for name, _ in columns)
    if not are_plain or len(dict(columns)) < len(columns):
        raise NotUnderstoodError("a column with no name, or with one that R would change")
    candidates += [tidy(name for name, _ in entries(reader, column)) for _, column in columns]
    size = max((length(reader, column) for _, column in columns), default=0)
    usable = (names for names in candidates if len({*names}) == size and names != _numbered(size))
    rows = next(usable, _numbered(size))
    return frame(reader, _as_factors(reader, columns) if is_on(reader, factors) else columns, rows)


def _as_factors(reader: Interpreter, columns: Arguments) -> Arguments:
    """Make columns of text unknown, since a factor is sometimes its text and sometimes a number."""
    unknown = partial(reader.control.not_understood, "a factor", is_askable=False)
    return [(name, unknown() if is_text(column) else column) for name, column in columns]


def _expand_grid(reader: Interpreter, arguments: Arguments, factors: Value) -> Value:
    if any(is_list(values) for _, values in arguments):
        raise NotUnderstoodError("a grid of lists")
    sizes = [length(reader, values) for _, values in arguments]
    require_room(math.prod(sizes) * len(sizes))
    if any(name for _, values in arguments for name, _ in entries(reader, values)):
        raise NotUnderstoodError("a grid of values that have names")
    columns = [
        (name or f"Var{axis + 1}", taken(reader, values, np.indices(sizes)[axis].ravel("F")))
        for axis, (name, values) in enumerate(arguments)
    ]
    columns = _as_factors(reader, columns) if is_on(reader, factors, True) else columns
    return frame(reader, columns, _numbered(math.prod(sizes)))


def _diag(reader: Interpreter, value: Value, nrow: Value, ncol: Value) -> Value:
    given = sized(reader, value or scalar(1))
    if given.items.ndim == 2:
        rows, columns = dimnames_of(given)
        return Numbers(given.items.diagonal().copy(), rows if rows == columns else ())
    if given.items.size == 1 and not nrow:
        given, nrow = scalar(1), given
    size = count(reader, nrow) if nrow else given.items.size
    zeros = filled((size, count(reader, ncol) if ncol else size), ZERO)
    return with_diagonal(reader, zeros, given)


def with_diagonal(reader: Interpreter, owner: Value, value: Value) -> Numbers:
    given = sized(reader, owner)
    if given.items.ndim != 2:
        raise wrong_size("this vector and a diagonal")
    items, places = given.items.copy(), np.arange(min(given.items.shape))
    items[places, places] = stretched(sized(reader, value).items, places.shape)
    return replace(given, items=items, is_logical=False)


def product(reader: Interpreter, left: Value, right: Value) -> Numbers:
    """Return left %*% right. A vector is a row or a column, whichever fits."""
    first, second = sized(reader, left), sized(reader, right)
    if second.items.ndim < 2:
        fits = np.atleast_1d(first.items).shape[-1] == second.items.size
        second = Numbers(second.items.reshape((-1, 1) if fits else (1, -1)))
    if first.items.ndim < 2:
        fits = first.items.size == len(second.items)
        first = Numbers(first.items.reshape((1, -1) if fits else (-1, 1)))
    items = reader.arrays.product(first.items, second.items).items
    return matrix(items, dimnames_of(first)[0], dimnames_of(second)[1])


def outer(reader: Interpreter, left: Value, right: Value, function: Value = None) -> Value:
    first, second = sized(reader, left), sized(reader, right)
    if 2 in (first.items.ndim, second.items.ndim):
        raise NotUnderstoodError("an array of more than two dimensions")
    shape = first.items.size, second.items.size
    require_room(math.prod(shape))
    sides = (
        taken(reader, side, places.ravel("F"))
        for side, places in zip((first, second), np.indices(shape), strict=True)
    )
    result = sized(reader, reader.apply(function or "*", *sides))
    return matrix(stretched(result.items, shape), first.names, second.names, result.is_logical)


def _sums(axis: int, reader: Interpreter, value: Value, _: Value) -> Value:
    given = as_matrix(reader, value)
    return Numbers(
        reader.arrays.reduced("+", given.items, 1 - axis).items, dimnames_of(given)[axis]
    )


def _size(axis: int, reader: Interpreter, value: Value) -> Value:
    shape = shape_of(reader, value)
    return scalar(shape[axis]) if shape else None


def _axis_names(axis: int, reader: Interpreter, value: Value) -> Value:
    return text_vector(dimnames_of(value)[axis]) if shape_of(reader, value) else None


FUNCTIONS: dict[str, Builtin] = {
    "matrix": taking("data nrow ncol byrow dimnames", _matrix),
    "as.matrix": taking("x", as_matrix),
    "t": taking("x", transposed),
    "drop": taking("x", lambda reader, x: dropped(sized(reader, x))),
    "rbind": partial(bind, 0),
    "cbind": partial(bind, 1),
    "data.frame": taking("... row.names stringsAsFactors", _data_frame),
    "as.data.frame": taking("x", lambda reader, x: _data_frame(reader, [("", x)])),
    "expand.grid": taking("... stringsAsFactors", _expand_grid),
    "diag": taking("x nrow ncol", _diag),
    "outer": taking("X Y FUN", outer),
    "rowSums": taking("x na.rm", partial(_sums, 0)),
    "colSums": taking("x na.rm", partial(_sums, 1)),
    "nrow": taking("x", partial(_size, 0)),
    "ncol": taking("x", partial(_size, 1)),
    "dim": taking(
        "x", lambda reader, x: vector(shape_of(reader, x)) if _size(0, reader, x) else None
    ),
    "rownames": taking("x", partial(_axis_names, 0)),
    "row.names": taking("x", partial(_axis_names, 0)),
    "colnames": taking("x", partial(_axis_names, 1)),
}
