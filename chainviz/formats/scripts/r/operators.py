"""R's operators, and its assignments to a function, such as names(x) <- value."""

import re
from typing import TYPE_CHECKING

from chainviz.formats.scripts.interpreter import Interpreter
from chainviz.formats.scripts.r import matrices, simecol
from chainviz.formats.scripts.r.library import colon
from chainviz.formats.scripts.r.vectors import (
    count,
    entries,
    is_text,
    labels,
    recycled,
    sized,
    strings,
    tidy,
    with_names,
    wrong_size,
)
from chainviz.formats.scripts.values import NotUnderstoodError, Numbers, Unknown, Value, vector

if TYPE_CHECKING:
    from chainviz.formats.scripts.r.interpreter import RInterpreter

SIGNS = ("+", "-", "*", "/", "^", "<", ">", "<=", ">=", "==", "!=")  # As in outer(x, y, "-").
_CHANGES_SYNTAX = re.compile(r"(\W+|Ops|length|as\.list|c)\.")  # Methods, such as `$.model`.
_AXES = {"rownames": 0, "row.names": 0, "colnames": 1}


def operate(reader: Interpreter, sign: str, operands: list[Value]) -> Value:
    if not 1 <= len(operands) <= 2:
        raise NotUnderstoodError(f"this use of {sign}")
    left, right = operands[0], operands[-1]
    if sign in ("==", "!=", "%in%") and is_text(left) and (is_text(right) or right is None):
        return _compared_texts(reader, sign, left, right)
    match sign:
        case ":":
            return colon(reader, left, right)
        case "%o%":
            return matrices.outer(reader, left, right)
        case "@":
            return matrices.product(reader, left, right)
    is_bare = not any(isinstance(side, Numbers) and side.items.ndim > 1 for side in operands)
    steps = reader.arrays.on_steps(sign, operands) if is_bare else None
    return steps or recycled(reader, sign, *operands)


def _compared_texts(reader: Interpreter, sign: str, left: Value, right: Value) -> Numbers:
    first, second = strings(left), strings(right)
    if sign == "%in%":
        return Numbers(vector(float(text in second) for text in first).items, is_logical=True)
    codes = {text: float(code) for code, text in enumerate((*first, *second))}
    sides = []
    for side in (left, right):
        names = tidy(name for name, _ in entries(reader, side))
        sides.append(Numbers(vector(codes[text] for text in strings(side)).items, names))
    return recycled(reader, sign, *sides)


def set_attribute(reader: "RInterpreter", setter: str, owner: Value, value: Value) -> Value:
    """Return the owner as it is after setter(owner) <- value."""
    if setter == "names":
        return with_names(reader, owner, value)
    if isinstance(owner, Unknown):
        return owner.consequence(owner.is_askable)
    if setter in simecol.SLOTS:
        return simecol.with_slot(setter, reader, owner, value)
    if setter in _AXES:
        return matrices.with_axis_names(_AXES[setter], reader, owner, labels(reader, value))
    match setter:
        case "dimnames":
            return matrices.with_dimnames(reader, owner, value)
        case "diag":
            return matrices.with_diagonal(reader, owner, value)
        case "class" if not any(map(_CHANGES_SYNTAX.match, map(str, reader.top.fields))):
            if "data.frame" not in strings(value):
                return owner
        case "dim":
            given = sized(reader, owner)
            shape = [count(reader, size) for _, size in entries(reader, value)]
            if len(shape) != 2 or shape[0] * shape[1] != given.items.size:
                raise wrong_size("this vector and this shape")
            return Numbers(given.items.reshape(shape, order="F").copy(), (), given.is_logical)
    raise NotUnderstoodError(f"an assignment to {setter}()")
