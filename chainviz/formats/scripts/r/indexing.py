"""Reading and replacing the parts of R's vectors, lists, matrices and data frames."""

from dataclasses import replace
from typing import Any

import numpy as np

from chainviz.formats.scripts.interpreter import Interpreter
from chainviz.formats.scripts.r.vectors import (
    Frame,
    Names,
    absent,
    combined,
    dimnames_of,
    entries,
    flattened,
    is_list,
    is_text,
    length,
    listed,
    matrix,
    names_of,
    numeric,
    require_known_positions,
    sized,
    stretched,
    strings,
    taken,
    tidy,
    unnamed_unknown,
    with_names,
    wrong_size,
)
from chainviz.formats.scripts.values import (
    UNSURE,
    FaultKind,
    NotUnderstoodError,
    Numbers,
    Record,
    Steps,
    Unknown,
    UnreadError,
    Value,
    as_formulas,
    require_room,
    vector,
)
from chainviz.model.errors import in_quotes


def _positions(reader: Interpreter, index: Value, size: int, names: Names) -> Any:
    """Return the positions that an index picks, from zero. A new name comes after the end."""
    if isinstance(index, slice):
        return np.arange(size)
    if is_text(index):
        if UNSURE in "".join(names):
            raise NotUnderstoodError("a name that a condition chooses")
        known = [*(names or [""] * size)]
        known += dict.fromkeys(name for name in strings(index) if name not in known)
        return np.array([known.index(name) for name in strings(index)], int)
    given = sized(reader, index)
    if given.items.ndim == 2 and not given.is_logical:
        raise NotUnderstoodError("a matrix as an index")
    reader.control.spend(given.items.size)
    found = np.array([*map(reader.quantities.fix, given.items.ravel("F"))], float)
    require_room(np.abs(found).max(initial=0))
    found = found.astype(int)  # R drops a fraction.
    if given.is_logical:
        return np.flatnonzero(np.resize(found, max(size, found.size)))
    if (found < 0).any():
        return np.setdiff1d(np.arange(size), -found - 1)
    return found[found > 0] - 1


def _cells(reader: Interpreter, owner: Value, indices: list[Value]) -> list[Any]:
    """Return the rows and the columns that two indices pick from a matrix or a data frame."""
    shape = shape_of(reader, owner)
    if len(indices) != 2 or len(shape) != 2:
        raise wrong_size("this array and its indices")
    places = [
        _positions(reader, *axis) for axis in zip(indices, shape, dimnames_of(owner), strict=True)
    ]
    if any((place >= size).any() for place, size in zip(places, shape, strict=True)):
        raise UnreadError("there is no such row or column", FaultKind.WRONG_SIZE)
    return places


def shape_of(reader: Interpreter, value: Value) -> tuple[int, ...]:
    """Return the numbers of rows and columns, or nothing for a vector or a list."""
    if isinstance(value, Frame):
        return len(value.rows), len(value.fields)
    if isinstance(value, Numbers | Unknown) and sized(reader, value).items.ndim == 2:
        return sized(reader, value).items.shape
    return ()


def part(
    reader: Interpreter, owner: Value, indices: list[Value], bracket: str, drop: bool
) -> Value:
    """Return owner[indices], or owner[[indices]]."""
    if owner is None or not indices:
        return owner
    if len(indices) > 1:
        rows, columns = _cells(reader, owner, indices)
        if isinstance(owner, Frame):
            return _frame_part(reader, owner, rows, columns, drop)
        found = _matrix_part(numeric(reader, owner), rows, columns, drop)
        return with_names(reader, found, None) if bracket == "[[" else found
    (index,) = indices
    if isinstance(index, slice):
        return owner
    if isinstance(owner, Steps | Numbers):
        owner = numeric(reader, owner)
        names = names_of(owner)
    else:
        names = tuple(name for name, _ in entries(reader, owner))
    if isinstance(index, str) and (index not in names or UNSURE in "".join(names)):
        hidden = unnamed_unknown(reader, owner)
        if hidden or (is_list(owner) and bracket == "[["):
            return hidden and hidden.part(index)
        raise UnreadError(f"there is no element {in_quotes(index)}")
    positions = _positions(reader, index, len(names), names)
    if not is_text(index):
        require_known_positions(reader, owner, positions.max(initial=0))
    chosen = taken(reader, owner, positions)
    if bracket == "[[":
        if len(positions) != 1:
            raise NotUnderstoodError("[[ with several indices")
        return entries(reader, chosen)[0][1]
    return chosen


def _matrix_part(owner: Numbers, rows: Any, columns: Any, drop: bool) -> Numbers:
    row_names, column_names = (
        tuple(names[position] for position in place) if names else ()
        for names, place in zip(dimnames_of(owner), (rows, columns), strict=True)
    )
    found = matrix(owner.items[np.ix_(rows, columns)], row_names, column_names, owner.is_logical)
    return dropped(found) if drop else found


def dropped(value: Numbers) -> Numbers:
    """Return a matrix of one row or one column as a vector, with the names of its long side."""
    if value.items.ndim < 2 or 1 not in value.items.shape:
        return value
    rows, columns = dimnames_of(value)
    if value.items.size == 1:
        names = () if rows and columns else rows or columns
    else:
        names = columns if len(value.items) == 1 else rows
    return Numbers(value.items.flatten(), names, value.is_logical)


def _frame_part(reader: Interpreter, owner: Frame, rows: Any, columns: Any, drop: bool) -> Value:
    chosen = [
        (name, column if isinstance(column, Unknown) else taken(reader, column, rows))
        for name, column in entries(reader, taken(reader, owner, columns))
    ]
    if drop and len(chosen) == 1:
        return chosen[0][1]
    return Frame(listed(chosen).fields, rows=tuple(owner.rows[row] for row in rows))


def field(reader: Interpreter, owner: Value, name: str) -> Value:
    """Return owner$name. The name may be cut short."""
    if owner is None:
        return None
    if not (isinstance(owner, Record) and owner.is_list):
        raise UnreadError("$ works on a list, and this is none")
    if name in owner.fields and not any(UNSURE in str(key) for key in owner.fields):
        return owner.fields[name]
    if hidden := unnamed_unknown(reader, owner):
        return hidden.part(name)
    begun = [key for key in owner.fields if str(key).startswith(name)]
    return owner.fields[begun[0]] if len(begun) == 1 else None


def with_part(
    reader: Interpreter, owner: Value, indices: list[Value], value: Value, bracket: str
) -> Value:
    """Return the owner as it is after owner[indices] <- value. The bracket of $ is a dot."""
    indices = indices or [slice(None)]
    if bracket == "[[" and any(
        isinstance(index, Numbers) and index.is_logical for index in indices
    ):
        raise NotUnderstoodError("[[ with a truth")
    if isinstance(owner, Unknown):
        if len(indices) > 1 or not isinstance(indices[0], str) or not owner.is_askable:
            raise owner.error
        return Record({indices[0]: value, 1: owner})
    if len(indices) > 1:
        rows, columns = _cells(reader, owner, indices)
        if isinstance(owner, Frame):
            return _frame_with_cells(reader, owner, rows, columns, value)
        given, new = numeric(reader, owner), numeric(reader, value)
        items = given.items.copy()
        items[np.ix_(rows, columns)] = _filling(reader, value, (len(rows), len(columns)))
        return replace(given, items=items, is_logical=given.is_logical and new.is_logical)
    makes_list = bracket == "." or is_list(value) or (owner is None and bracket == "[[")
    if makes_list or isinstance(owner, Record) or is_text(owner) or is_text(value):
        found = _with_items(reader, owner, indices[0], value, bracket)
        if isinstance(owner, Frame):
            return frame(reader, entries(reader, found), owner.rows)
        if makes_list or is_list(owner):
            return found
        if not all(isinstance(item, str) for item in found.values):
            raise NotUnderstoodError("a vector of text with gaps or numbers")
        return flattened(reader, found)
    return _with_numbers(reader, numeric(reader, owner), indices[0], value)


def _filling(reader: Interpreter, value: Value, shape: tuple[int, ...]) -> Any:
    is_one = np.prod(shape) == 1
    return stretched((numeric if is_one else sized)(reader, value).items, shape)


def _with_numbers(reader: Interpreter, owner: Numbers, index: Value, value: Value) -> Numbers:
    new, size = numeric(reader, value), owner.items.size
    is_logical = new.is_logical and (owner.is_logical or not size)
    if (
        new.items.size == 1
        and isinstance(index, Numbers)
        and index.items.shape == owner.items.shape
    ):
        masked = reader.arrays.masked(owner.items, index, sized(reader, value))
        if masked is not None:
            return replace(owner, items=masked, is_logical=is_logical)
    if isinstance(index, str) and index not in owner.names and unnamed_unknown(reader, owner):
        # The unknown may have this name too, so the new value must be found first.
        first = with_names(reader, Numbers(as_formulas([new.only])), index)
        return numeric(reader, combined(reader, [("", first), ("", owner)]))
    positions = _positions(reader, index, size, owner.names)
    require_known_positions(reader, owner, 0 if is_text(index) else positions.max(initial=0))
    added = max(positions.max(initial=-1) + 1 - size, 0)
    items = np.append(owner.items.ravel("F"), as_formulas([absent(reader).only] * added))
    items[positions] = _filling(reader, value, positions.shape)
    if not added:
        shaped = items.reshape(owner.items.shape, order="F").copy()
        return replace(owner, items=shaped, is_logical=is_logical)
    names = [*names_of(owner), *[""] * added]
    for position, name in zip(positions, strings(index) if is_text(index) else (), strict=False):
        names[position] = name
    return Numbers(items, tidy(names), is_logical)


def _with_items(
    reader: Interpreter, owner: Value, index: Value, value: Value, bracket: str
) -> Record:
    items = entries(reader, owner)
    positions = _positions(reader, index, len(items), tuple(name for name, _ in items))
    if not is_text(index):
        require_known_positions(reader, owner)
    if bracket != "[" and len(positions) != 1:
        raise NotUnderstoodError("[[ with several indices")
    if value is None:
        return listed([item for position, item in enumerate(items) if position not in positions])
    is_whole = bracket != "[" or (isinstance(value, Unknown) and len(positions) == 1)
    values = [value] if is_whole else [item for _, item in entries(reader, value)]
    if not values or (isinstance(owner, Frame) and not is_whole and not is_list(value)):
        raise NotUnderstoodError("this assignment")
    items += [("", None)] * (positions.max(initial=-1) + 1 - len(items))
    for turn, position in enumerate(positions):
        name = strings(index)[turn] if is_text(index) else items[position][0]
        items[position] = name, values[turn % len(values)]
    return listed(items)


def _frame_with_cells(
    reader: Interpreter, owner: Frame, rows: Any, columns: Any, value: Value
) -> Frame:
    if is_list(value) or len(columns) == 1:
        new = [item for _, item in entries(reader, value)] if is_list(value) else [value]
    else:
        new = [*map(Numbers, _filling(reader, value, (len(rows), len(columns))).T)]
    if len(new) != len(columns):
        raise wrong_size("these columns and their values")
    items = entries(reader, owner)
    index = vector(float(row + 1) for row in rows)
    for position, cells in zip(columns, new, strict=True):
        name, column = items[position]
        items[position] = name, with_part(reader, column, [index], cells, "[")
    return frame(reader, items, owner.rows)


def frame(reader: Interpreter, columns: list[tuple[str, Value]], rows: Names) -> Frame:
    """Return a data frame of these columns. One that is too short is repeated."""
    filled = []
    for name, column in columns:
        if not name or is_list(column):
            raise NotUnderstoodError("a column that is a list, or has no name")
        if not isinstance(column, Unknown):
            size = length(reader, column)
            if shape_of(reader, column) or (len(rows) % size if size else rows):
                raise wrong_size("these columns")
            positions = np.resize(np.arange(size), len(rows))
            column = taken(reader, with_names(reader, column, None), positions)
        filled.append((name, column))
    return Frame(listed(filled).fields, rows=rows)
