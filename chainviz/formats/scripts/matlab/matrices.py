"""Indexing and joining, which work alike on MATLAB's numbers, cells and arrays of structures."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeGuard

import numpy as np

from chainviz.formats.scripts.interpreter import Interpreter
from chainviz.formats.scripts.matlab import masks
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
)
from chainviz.model.expression import ZERO, Expr


@dataclass(eq=False)
class Cells(Record):
    """A cell array, whose items are listed column by column."""

    shape: tuple[int, ...] = (0, 0)


class Structures(Cells):
    """An array of structures. A single structure is a plain `Record` of named fields."""


class StepsDown(Steps):
    """A range that was transposed into a column."""


@dataclass(eq=False)
class Begun(Unknown):
    """An array of which only the `first` number is known. A copy of it does not inherit that."""

    first: Expr | None = field(default=None, init=False)


def begin_with(first: Value, rest: Unknown) -> Unknown:
    """Return an unknown array that starts with this value, as the times [0, t(end)] do."""
    kind = FaultKind.UNCLEAR_SIZE if rest.kind is FaultKind.NO_VALUE else rest.kind
    array = Begun(rest.line, rest.reason, rest.is_askable, kind=kind)
    if isinstance(first, Numbers) and first.items.size:
        array.first = first.items.flat[0]
    return array


def empty() -> Numbers:
    return filled((0, 0), ZERO)


def is_empty(value: Value) -> bool:
    return isinstance(value, Numbers) and value.items.shape == (0, 0)


def is_structure(value: Value) -> TypeGuard[Record]:
    return isinstance(value, Record) and not value.is_list


def is_several(value: Value) -> TypeGuard[Record]:
    """Tell whether the value is a list of results, such as c{:}, which no variable can hold."""
    return type(value) is Record and value.is_list


def is_single(value: Value) -> bool:
    """Tell whether the value is one number, or an unknown for which the user gives one."""
    if isinstance(value, Unknown):
        return value.is_askable and value.kind is FaultKind.NO_VALUE
    return isinstance(value, Numbers) and value.items.size == 1


def made_from(unknown: Unknown, parts: Sequence[Value], *, is_askable: bool) -> Unknown:
    """Return an unknown result, which is taken for one number only if all its parts are."""
    result = unknown.consequence(is_askable)
    if is_askable and all(map(is_single, parts)):
        result.kind = FaultKind.NO_VALUE
    elif result.kind is FaultKind.NO_VALUE:
        result.kind = FaultKind.UNCLEAR_SIZE
    return result


def require_fit(is_met: object, reason: str = "the sizes here do not go together") -> None:
    if not is_met:
        raise UnreadError(reason, FaultKind.UNCLEAR_SIZE)


def cell_row(values: Iterable[Value]) -> Cells:
    fields = Record.of(values).fields
    return Cells(fields, shape=(min(len(fields), 1), len(fields)))


def matrix_of(reader: Interpreter, value: Value) -> Formulas:
    if isinstance(value, Record):
        raise UnreadError("numbers are needed here, and not cells or a structure")
    items = np.atleast_2d(reader.arrays.numbers(value).items)
    return items.T if isinstance(value, StepsDown) else items


def elements_of(reader: Interpreter, value: Value) -> Formulas:
    """Return the matrix of a value's formulas, cells or structures. Its size must be known."""
    if isinstance(value, Cells):
        reader.control.spend(len(value.fields) // 8)
        return np.fromiter(value.values, object).reshape(value.shape, order="F")
    if is_structure(value):
        return np.full((1, 1), value)
    reader.arrays.sized(value)
    return matrix_of(reader, value)


def like(original: Value, elements: Formulas) -> Value:
    """Return a value of the same class as the original, which holds these elements."""
    require_room(elements.size)
    if not isinstance(original, Record):
        return Numbers(elements.copy(), is_logical=getattr(original, "is_logical", False))
    items = [*elements.ravel("F")]
    if type(original) is Cells:
        return Cells(Record.of(items).fields, shape=elements.shape)
    blanks = {name: empty() for item in items for name in item.fields}
    items = [Record(blanks | item.fields, is_list=False) for item in items]
    if len(items) == 1:
        return items[0]
    return Structures(Record.of(items).fields, shape=elements.shape)


def shape_of(reader: Interpreter, value: Value) -> tuple[int, ...]:
    if isinstance(value, Steps):
        return (value.count, 1) if isinstance(value, StepsDown) else (1, value.count)
    return elements_of(reader, value).shape


def transpose(reader: Interpreter, value: Value) -> Value:
    if isinstance(value, Steps):
        turned = Steps if isinstance(value, StepsDown) else StepsDown
        return turned(value.first, value.step, value.count, value.sources)
    return like(value, elements_of(reader, value).T)


def concatenate(reader: Interpreter, rows: Sequence[Sequence[Value]]) -> Value:
    """Join the values side by side and row upon row, as square brackets do."""
    values = [value for row in rows for value in row]
    if len(values) == 1:
        return values[0]
    is_in_rates = reader.control.is_in_rates
    if any(type(value) is Cells for value in values):
        original: Value = cell_row([])
        rows = [[_as_cells(value) for value in row if not is_empty(value)] for row in rows]
    elif any(isinstance(value, Record) for value in values):
        original = Record({}, is_list=False)
        require_fit(all(isinstance(value, Record) or is_empty(value) for value in values))
    else:
        for value in values:  # Whatever follows a part of unknown size has no known place.
            is_asked = is_single(value) or (is_in_rates and getattr(value, "is_askable", False))
            if isinstance(value, Unknown) and not is_asked:
                return begin_with(values[0], value)
        are_truths = [isinstance(value, Numbers) and value.is_logical for value in values]
        original = scalar(True) if values and all(are_truths) else empty()
    read = elements_of if isinstance(original, Record) else matrix_of
    blocks = [[read(reader, value) for value in row] for row in rows]
    size = sum(block.size for row in blocks for block in row)
    require_room(size)
    reader.control.spend(size // 8)
    return like(original, _stack([_stack(row, 1) for row in blocks], 0))


def _as_cells(value: Value) -> Value:
    return value if type(value) is Cells or isinstance(value, Unknown) else cell_row([value])


def _stack(blocks: Sequence[Formulas], axis: int) -> Formulas:
    kept = [block for block in blocks if block.size]
    kept = kept or [block for block in blocks if any(block.shape)] or [empty().items]
    require_fit(len({block.shape[1 - axis] for block in kept}) == 1)
    return np.concatenate(kept, axis)


def _positions(reader: Interpreter, index: Value, size: int) -> Any:
    """Return the matrix of the places that an index picks, counted from 0."""
    if isinstance(index, slice):
        return np.arange(size)[:, None]
    found = reader.arrays.wholes(like(index, elements_of(reader, index)))
    if found.dtype != bool:
        if (found < 1).any():
            raise UnreadError("an index must be 1 or more")
        require_room(found.max(initial=0))
        return found - 1
    places = np.flatnonzero(found.ravel("F"))
    if found.size == 1:
        return places.reshape(places.size, places.size)
    return places[None, :] if len(found) == 1 else places[:, None]


def _places(reader: Interpreter, indices: Sequence[Value], shape: Sequence[int]) -> list[Any]:
    if len(indices) not in (1, 2):
        raise NotUnderstoodError(f"an array with {len(indices)} indices")
    sizes = shape if len(indices) == 2 else [shape[0] * shape[1]]
    return [_positions(reader, *pair) for pair in zip(indices, sizes, strict=True)]


def _reach(places: Any) -> int:
    return int(places.max(initial=-1)) + 1


def _require_inside(places: Any, size: int) -> None:
    if _reach(places) > size:
        raise UnreadError("this index is past the matrix's size", FaultKind.WRONG_SIZE)


def select(reader: Interpreter, owner: Value, indices: Sequence[Value]) -> Value:
    """Return what round brackets pick from the owner."""
    if isinstance(owner, Steps) and len(indices) == 1 and is_single(indices[0]):
        position = reader.arrays.whole(indices[0])
        if 1 <= position <= owner.count:
            return scalar(owner.first + owner.step * (position - 1))
    if len(indices) == 1 and (picked := masks.pick(reader, owner, indices[0])):
        return picked
    elements = matrix_of(reader, owner) if is_single(owner) else elements_of(reader, owner)
    places = _places(reader, indices, elements.shape)
    if len(places) == 2:
        for side, size in zip(places, elements.shape, strict=True):
            _require_inside(side, size)
        require_room(places[0].size * places[1].size)
        return like(owner, elements[np.ix_(*(side.ravel("F") for side in places))])
    _require_inside(places[0], elements.size)
    found = elements.ravel("F")[places[0]]
    are_vectors = elements.size > 1 and 1 in elements.shape and 1 in found.shape
    if are_vectors and not isinstance(indices[0], slice):
        found = found.reshape((1, found.size) if len(elements) == 1 else (found.size, 1))
    return like(owner, found)


def store(reader: Interpreter, owner: Value, indices: Sequence[Value], value: Value) -> Value:
    """Return the owner with the value in the places picked. It grows to hold them."""
    if owner is None or (is_empty(owner) and isinstance(value, Record)):
        owner = like(value, empty().items)
    source = masks.source_of(masks.pick(reader, owner, indices[0])) if len(indices) == 1 else None
    wholes = masks.whole_vectors(source[0], [value]) if source else None
    if source and wholes and not source[1].is_logical:
        return reader.arrays.elementwise("if", source[0], *wholes, owner)
    if isinstance(value, Unknown) and not (all(map(is_single, indices)) or is_single(value)):
        raise value.error
    if isinstance(owner, Record):
        require_fit(isinstance(value, Record) and (type(owner) is Cells) == (type(value) is Cells))
        elements, new = elements_of(reader, owner), elements_of(reader, value)
        blank: Any = empty() if type(owner) is Cells else Record({}, is_list=False)
        return like(owner, _put(reader, elements, indices, new, blank))
    if isinstance(owner, Unknown):
        raise owner.error
    elements, new = matrix_of(reader, owner), matrix_of(reader, value)
    if getattr(owner, "is_logical", False) and not getattr(value, "is_logical", False):
        truths = [reader.quantities.fix(formula) for formula in new.flat]
        require_fit({*truths} <= {0, 1}, "MATLAB and Octave differ on a number put into a mask")
    if len(indices) == 1 and new.size == 1 and isinstance(indices[0], Numbers):
        is_aligned = 1 in elements.shape or indices[0].items.shape == elements.shape
        masked = reader.arrays.masked(elements, indices[0], value) if is_aligned else None
        if masked is not None:
            return like(owner, masked)
    return like(owner, _put(reader, elements, indices, new, ZERO))


def _put(
    reader: Interpreter, old: Formulas, indices: Sequence[Value], new: Formulas, blank: Any
) -> Formulas:
    sizes = old.shape
    if sizes == (0, 0) and len(indices) == 2:  # A colon then takes its length from the value.
        sizes = (new.size, new.size) if any(map(is_single, indices)) else new.shape
    places = [side.ravel("F") for side in _places(reader, indices, sizes)]
    counts = [side.size for side in places]
    if len(places) == 2:
        lengths = [[size for size in shape if size != 1] for shape in (counts, new.shape)]
        require_fit(new.size == 1 or lengths[0] == lengths[1])
        shape = [max(_reach(side), size) for side, size in zip(places, old.shape, strict=True)]
    else:
        require_fit(new.size in (1, counts[0]))
        reach, shape = _reach(places[0]), [*old.shape]
        if 1 not in old.shape and any(old.shape):
            _require_inside(places[0], old.size)
        if reach > old.size:
            shape = [reach, 1] if len(old) > 1 else [1, reach]
    grown = filled(shape, blank).items
    grown[: old.shape[0], : old.shape[1]] = old
    reader.control.spend(grown.size // 64)
    content = new.item() if new.size == 1 else new.reshape(counts, order="F")
    if len(places) == 2:
        grown[np.ix_(*places)] = content
    else:
        grown.T.flat[places[0]] = content
    return grown
