"""Masks that depend on the state, as in d(alive) = r(alive).*N(alive).

The number of elements that such a mask picks is not known. So the work is done on all elements, and
the mask chooses among them when they are stored or summed. Any other use meets an unknown.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from chainviz.formats.scripts.interpreter import Interpreter
from chainviz.formats.scripts.values import FaultKind, Numbers, Unknown, Value


@dataclass(eq=False)
class _Picked(Unknown):
    # The mask and the whole vector. A copy, such as a part of this unknown, does not inherit them.
    source: tuple[Numbers, Numbers] | None = field(default=None, init=False)


def source_of(value: Value) -> tuple[Numbers, Numbers] | None:
    """Return the mask and the whole vector, if the value is what the one picks from the other."""
    return value.source if isinstance(value, _Picked) else None


def pick(reader: Interpreter, owner: Value, mask: Value) -> Unknown | None:
    """Return owner(mask), if the owner is a vector and the mask may change during a run."""
    if not (isinstance(owner, Numbers) and isinstance(mask, Numbers) and mask.is_logical):
        return None
    is_aligned = owner.items.shape == mask.items.shape and 1 in owner.items.shape
    if not is_aligned or None not in map(reader.quantities.value_of, mask.items.flat):
        return None
    reason = "the size of this selection depends on time, on the state or on an unknown"
    picked = _Picked(reader.control.line, reason, False, kind=FaultKind.UNCLEAR_SIZE)
    picked.source = mask, owner
    return picked


def whole_vectors(mask: Numbers, values: Sequence[Value]) -> list[Value] | None:
    """Return the values with nothing left out, if each is one number or picked by this mask."""
    found: list[Value] = []
    for value in values:
        source = source_of(value)
        if source and source[0].items.tolist() == mask.items.tolist():
            found.append(source[1])
        elif isinstance(value, Numbers) and value.items.size == 1:
            found.append(value)
        else:
            return None
    return found


def apply_to_picked(reader: Interpreter, name: str, values: Sequence[Value]) -> Unknown | None:
    """Return the result of an elementwise operation, if one mask picks all its vectors."""
    source = next(filter(None, map(source_of, values)), None)
    wholes = whole_vectors(source[0], values) if source else None
    if not (source and wholes):
        return None
    return pick(reader, reader.arrays.elementwise(name, *wholes), source[0])
