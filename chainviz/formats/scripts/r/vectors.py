"""R's values, and how vectors are combined, named and recycled.

A vector of numbers is a `Numbers`. One of text is a `Record` that is no list, or a lone `str`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any

import numpy as np

from chainviz.formats.scripts.interpreter import Arguments, Interpreter
from chainviz.formats.scripts.values import (
    UNSURE,
    FaultKind,
    Formulas,
    Key,
    NotUnderstoodError,
    Numbers,
    Record,
    Scope,
    Steps,
    Unknown,
    UnreadError,
    Value,
    as_formulas,
    require_room,
)
from chainviz.model.expression import Expr, walk

MAX_PLAIN = 100_000  # From here on R may write a whole number with an exponent.
_AGAIN = " again at "  # In the key of an item whose name an earlier one has.

Names = tuple[str, ...]  # Empty where nothing has a name.


@dataclass(eq=False)
class Matrix(Numbers):
    """A matrix that has names for its rows or for its columns."""

    dimnames: tuple[Names, Names] = ((), ())


@dataclass(eq=False)
class Frame(Record):
    """A data frame is a list of columns, with a name for each row."""

    rows: Names = ()


class Absent(Unknown):
    """R's NA is one element, which no rate may depend on."""


def absent(reader: Interpreter) -> Numbers:
    return reader.arrays.numbers(Absent(reader.control.line, "this is NA", is_askable=False))


def dimnames_of(value: Value) -> tuple[Names, Names]:
    if isinstance(value, Frame):
        return value.rows, tuple(map(str, value.fields))
    return value.dimnames if isinstance(value, Matrix) else ((), ())


def matrix(items: Formulas, rows: Names, columns: Names, is_logical: bool = False) -> Numbers:
    if not any(rows) and not any(columns):
        return Numbers(items, (), is_logical)
    if len(rows) not in (0, len(items)) or len(columns) not in (0, items.shape[1]):
        raise wrong_size("these names and this matrix")
    return Matrix(items, (), is_logical, dimnames=(tidy(rows), tidy(columns)))


def wrong_size(what: str) -> UnreadError:
    return UnreadError(f"the sizes of {what} do not go together", FaultKind.UNCLEAR_SIZE)


def tidy(names: Iterable[str]) -> Names:
    found = tuple(names)
    return found if any(found) else ()


def numeric(reader: Interpreter, value: Value) -> Numbers:
    """Return a vector or a matrix of numbers. An unknown counts as one number."""
    if isinstance(value, Record):
        raise NotUnderstoodError("arithmetic on a list, a data frame or text")
    return Numbers(as_formulas([])) if value is None else reader.arrays.numbers(value)


def sized(reader: Interpreter, value: Value) -> Numbers:
    """Return numbers for a use that depends on how many there are."""
    reader.arrays.sized(value if isinstance(value, Unknown) else numeric(reader, value))
    return numeric(reader, value)


def count(reader: Interpreter, value: Value) -> int:
    """Return a size that the script asks for."""
    found = reader.arrays.whole(sized(reader, value))
    require_room(found)
    return found


def is_on(reader: Interpreter, option: Value, default: bool = False) -> bool:
    return default if option is None else bool(count(reader, option))


def is_list(value: Value) -> bool:
    return isinstance(value, Record) and value.is_list


def is_text(value: Value) -> bool:
    return isinstance(value, str) or (isinstance(value, Record) and not value.is_list)


def strings(value: Value) -> Names:
    if isinstance(value, Unknown):
        raise value.error
    items = value.values if isinstance(value, Record) else [value]
    found = tuple(item for item in items if isinstance(item, str))
    if value is not None and len(found) < len(items):
        raise NotUnderstoodError("anything but text here")
    return found


def string(value: Value) -> str:
    found = strings(value)
    if len(found) != 1:
        raise UnreadError("one piece of text is needed here")
    return found[0]


def labels(reader: Interpreter, value: Value) -> Names:
    """Return the names that a script gives as text, or as whole numbers."""
    if not isinstance(value, Numbers | Steps):
        return strings(value)
    given = sized(reader, value)
    found = [reader.quantities.value_of(formula) for formula in given.items.ravel("F")]
    if given.is_logical or any(n is None or n % 1 or abs(n) >= MAX_PLAIN for n in found):
        raise NotUnderstoodError("this number as text")
    return tuple(map(str, np.ravel(reader.arrays.wholes(given), "F")))


def text_vector(texts: Iterable[str]) -> Value:
    items: Arguments = [("", text) for text in texts]
    return listed(items, is_list=False) if len(items) > 1 else items[0][1] if items else None


def listed(items: Arguments, *, is_list: bool = True) -> Record:
    """Return a list of these items. Of two with one name, the first is the one that is found."""
    require_room(len(items))
    fields: dict[Key, Value] = {}
    for position, (name, value) in enumerate(items):
        fields[f"{name}{_AGAIN}{position}" if name in fields else name or position] = value
    return Record(fields, is_list)


def entries(reader: Interpreter, value: Value) -> Arguments:
    """Return the elements of a list or a vector, each with its name."""
    if isinstance(value, Unknown):
        raise value.error
    if isinstance(value, Scope):
        raise NotUnderstoodError("an environment as a list")
    if isinstance(value, Record):
        found = [
            (key.partition(_AGAIN)[0] if isinstance(key, str) else "", item)
            for key, item in value.fields.items()
        ]
    elif isinstance(value, Numbers | Steps) or value is None:
        given = numeric(reader, value)
        found = [
            (name, Numbers(as_formulas(formula), (), given.is_logical))
            for name, formula in zip(names_of(given), given.items.ravel("F"), strict=True)
        ]
    else:
        found = [("", value)]
    reader.control.spend(len(found))
    return found


def names_of(vector: Numbers) -> Names:
    return vector.names or ("",) * vector.items.size


def length(reader: Interpreter, value: Value) -> int:
    if isinstance(value, Steps):
        for source in value.sources:
            reader.quantities.fix(source)
        return value.count
    require_known_positions(reader, value)
    if isinstance(value, Numbers):
        return sized(reader, value).items.size
    return len(entries(reader, value))


def _unknowns_in(reader: Interpreter, formulas: Iterable[Expr]) -> list[Unknown]:
    """Return the unknowns that these are made from. exp(x) has the names and the size of x."""
    unknowns = reader.quantities.unknowns
    parts = walk(formulas) if unknowns else []
    reader.control.spend(len(parts) // 64)
    return [unknowns[part] for part in parts if part in unknowns]


def unknown_behind(reader: Interpreter, value: Value) -> Unknown | None:
    if isinstance(value, Numbers) and value.items.size == 1:
        return next(iter(_unknowns_in(reader, [value.only])), None)
    return value if isinstance(value, Unknown) else None


def unnamed_unknown(reader: Interpreter, value: Value) -> Unknown | None:
    """Return an element that could not be worked out, and so may have brought any names."""
    if any(UNSURE in name for name, _ in entries(reader, value)):
        return reader.control.not_understood("a name that a condition chooses", is_askable=False)
    unnamed = (unknown_behind(reader, item) for name, item in entries(reader, value) if not name)
    return next(filter(None, unnamed), None)


def sure_entries(reader: Interpreter, value: Value) -> Arguments:
    """Return the named elements that no name which a condition chooses can hide."""
    items = takewhile(lambda item: UNSURE not in item[0], entries(reader, value))
    return [item for item in items if item[0]]


def is_one_number(value: Value) -> bool:
    """Tell whether this is an unknown that the user is asked for as one number."""
    return isinstance(value, Unknown) and value.kind is FaultKind.NO_VALUE


def require_known_positions(reader: Interpreter, value: Value, before: int | None = None) -> None:
    """Refuse a vector in which an unknown may stand for several elements, and so move others."""
    doubtful: list[Unknown | None] = []
    if isinstance(value, Numbers) and reader.quantities.unknowns:
        pairs = zip(names_of(value), value.items.ravel("F")[:before], strict=False)
        found = _unknowns_in(reader, [formula for name, formula in pairs if not name])
        doubtful = [unknown for unknown in found if not is_one_number(unknown)]
        reader.control.spend(value.items.size // 64)
    elif isinstance(value, Record) and any(isinstance(key, str) for key in value.fields):
        doubtful = [unnamed_unknown(reader, value)]  # It may be the rest of a list.
    for unknown in doubtful:
        if unknown and not isinstance(unknown, Absent):
            raise UnreadError(f"{unknown.reason}, so its size is not known", FaultKind.UNCLEAR_SIZE)


def taken(reader: Interpreter, value: Value, positions: Any) -> Value:
    """Return the elements of a list or a vector at these positions, with their names."""
    if value is None:
        return None
    if isinstance(value, Numbers | Steps):
        given = numeric(reader, value)
        size = given.items.size
    else:
        items = entries(reader, value)
        size = len(items)
    if any(position >= size for position in positions):
        raise UnreadError("this index is past the vector's size", FaultKind.WRONG_SIZE)
    if isinstance(value, Numbers | Steps):
        names = tidy(given.names[position] for position in positions) if given.names else ()
        return Numbers(given.items.ravel("F")[np.array(positions, int)], names, given.is_logical)
    chosen = [items[position] for position in positions]
    if len(chosen) == 1 and not chosen[0][0] and not is_list(value):
        return chosen[0][1]
    record = listed(chosen, is_list=is_list(value))
    return replace(value, fields=record.fields) if isinstance(value, Frame) else record


def _prefixed(reader: Interpreter, prefix: str, value: Value) -> Arguments:
    """Return the elements with the names that c(prefix = value) gives them."""
    if isinstance(value, Unknown):
        value.name = value.name or prefix
        return [(prefix, value)]
    inner = entries(reader, value)
    if not prefix:
        return inner
    if len(inner) == 1 and not inner[0][0]:
        return [(prefix, inner[0][1])]
    return [
        (f"{prefix}.{name}" if name else f"{prefix}{number}", item)
        for number, (name, item) in enumerate(inner, 1)
    ]


def combined(reader: Interpreter, arguments: Arguments) -> Value:
    """Return what c() makes of these arguments."""
    items = [item for name, value in arguments for item in _prefixed(reader, name, value)]
    has_list = any(is_list(value) for _, value in arguments)
    if not has_list and all(isinstance(item, Numbers | Unknown) for _, item in items):
        if all(value is None for _, value in arguments):
            return None
        require_room(len(items))
        parts = [numeric(reader, item) for _, item in items]
        is_logical = bool(parts) and all(part.is_logical for part in parts)
        formulas = as_formulas([part.only for part in parts])
        return Numbers(formulas, tidy(name for name, _ in items), is_logical)
    if has_list or not all(isinstance(item, str | Numbers | Unknown) for _, item in items):
        return listed(items)
    if not all(isinstance(item, str) for _, item in items):
        raise NotUnderstoodError("a vector of both text and numbers")
    return items[0][1] if len(items) == 1 and not items[0][0] else listed(items, is_list=False)


def flattened(reader: Interpreter, value: Value) -> Value:
    """Return what unlist() makes of a value."""
    if not is_list(value):
        return value
    items = entries(reader, value)
    return combined(reader, [(name, flattened(reader, item)) for name, item in items])


def with_names(reader: Interpreter, value: Value, names: Value) -> Value:
    new = labels(reader, names)
    if value is None:
        return None
    if isinstance(value, Unknown):
        return combined(reader, [(name, value.part(name)) for name in new]) if new else value
    items = [item for _, item in entries(reader, value)]
    if len(new) > len(items):
        raise wrong_size("these names and this vector")
    padded = (*new, *[""] * (len(items) - len(new)))
    if isinstance(value, Numbers | Steps):
        given = numeric(reader, value)
        if new and given.items.ndim == 2:
            raise NotUnderstoodError("a name for each element of a matrix")
        return Numbers(given.items.copy(), tidy(padded), given.is_logical)
    record = listed([*zip(padded, items, strict=True)], is_list=is_list(value))
    return Frame(record.fields, rows=value.rows) if isinstance(value, Frame) else record


def stretched(items: Formulas, shape: Sequence[int]) -> Formulas:
    """Return the items repeated, down the columns, until they fill this shape."""
    size = int(np.prod(shape))
    if size and not items.size:
        raise wrong_size("these vectors")
    return np.resize(items.ravel("F"), size).reshape(shape, order="F")


def recycled(reader: Interpreter, name: str, *values: Value) -> Numbers:
    """Apply a function to each element. A shorter vector is repeated."""
    given = [numeric(reader, value) for value in values]
    if any(not operand.items.size for operand in given):
        return Numbers(as_formulas([]))
    longest = max(given, key=lambda operand: (operand.items.size, operand.items.ndim)).items
    shapes = {side.items.shape for side in given if side.items.ndim == 2 and side.items.size > 1}
    if len(shapes) > 1 or any(longest.size % operand.items.size for operand in given):
        raise wrong_size("these vectors")
    operands = (
        value if isinstance(value, Unknown) else Numbers(stretched(operand.items, longest.shape))
        for value, operand in zip(values, given, strict=True)
    )
    result = reader.arrays.elementwise(name, *operands)
    whole = [operand for operand in given if operand.items.size == longest.size]
    if longest.ndim == 2:
        dimnames = next(filter(any, map(dimnames_of, whole)), ((), ()))
        return matrix(result.items, *dimnames, result.is_logical)
    result.names = next((operand.names for operand in whole if operand.names), ())
    return result
