"""MATLAB's operators: everything is a matrix, and `*` is the product of matrices."""

import math
from collections.abc import Sequence

from chainviz.formats.scripts.interpreter import Interpreter
from chainviz.formats.scripts.matlab import masks, matrices
from chainviz.formats.scripts.matlab.matrices import Cells, matrix_of, require_fit
from chainviz.formats.scripts.values import (
    FaultKind,
    Numbers,
    Record,
    Unknown,
    UnreadError,
    Value,
    scalar,
    vector,
)


def unknown_result(reader: Interpreter, operands: Sequence[Value]) -> Unknown | None:
    """Return the result if an operand is unknown, unless the rates can ask for that operand."""
    for operand in operands:
        if isinstance(operand, Unknown) and not (reader.control.is_in_rates and operand.is_askable):
            return matrices.made_from(operand, operands, is_askable=operand.is_askable)
    return None


def elementwise(name: str, reader: Interpreter, *values: Value) -> Value:
    """Apply an operation to each element. A size of 1 is stretched to suit the other operands."""
    if unknown := masks.apply_to_picked(reader, name, values) or unknown_result(reader, values):
        return unknown
    operands = [
        value if isinstance(value, Unknown) else Numbers(matrix_of(reader, value))
        for value in values
    ]
    shapes = [operand.items.shape for operand in operands if isinstance(operand, Numbers)]
    require_fit(all(len({*sizes} - {1}) < 2 for sizes in zip(*shapes, strict=True)))
    return reader.arrays.elementwise(name, *operands)


def operate(reader: Interpreter, sign: str, operands: Sequence[Value]) -> Value:
    """Apply an operator. The parser adds two: `in` for a case, and `columns` for a loop."""
    first, last = operands[0], operands[-1]
    if sign == "columns":
        elements = matrices.elements_of(reader, first)
        require_fit(len(elements) or not elements.shape[1], "this loop's values have no rows")
        return Cells(Record.of(matrices.like(first, line[:, None]) for line in elements.T).fields)
    are_picked = [bool(masks.source_of(operand)) for operand in operands]
    is_scaled = (sign == "*" and not all(are_picked)) or (sign == "/" and not are_picked[1])
    if any(are_picked) and (is_scaled or sign in ("+", "-", ".*", "./", ".^")):
        return elementwise(sign.removeprefix("."), reader, *operands)
    if unknown := unknown_result(reader, operands):
        return matrices.begin_with(first, unknown) if sign == ":" else unknown
    if sign == "in":
        return _is_case(reader, first, last.values if type(last) is Cells else [last])
    if sign in ("==", "!=") and isinstance(first, str) and isinstance(last, str):
        return elementwise(sign, reader, _text_difference(reader, first, last), scalar(0))
    if sign == ":":
        bounds = [matrices.select(reader, operand, [scalar(1)]) for operand in operands]
        return reader.arrays.counted(bounds[0], bounds[-1], bounds[1] if bounds[2:] else scalar(1))
    if sign == "'":
        return first if isinstance(first, Unknown) else matrices.transpose(reader, first)
    if stepped := reader.arrays.on_steps(sign.removeprefix("."), operands):
        is_column = any(isinstance(operand, matrices.StepsDown) for operand in operands)
        return matrices.transpose(reader, stepped) if is_column else stepped
    are_large = [matrix_of(reader, operand).size != 1 for operand in operands]
    if sign == "|":  # In a test, it stops at a true left side.
        require_fit(matrix_of(reader, last).size, "| is not understood with an empty array")
    if sign in ("==", "!=") and not any(are_large):
        _require_distinct(reader, first, last)
    if sign == "*" and all(are_large):
        return reader.arrays.product(matrix_of(reader, first), matrix_of(reader, last))
    if (sign == "/" and are_large[1]) or (sign == "^" and any(are_large)) or sign[-1] == "\\":
        reason = f"{sign} on a matrix of this size is not understood"
        raise UnreadError(f"{reason}. For each element, write .{sign}", FaultKind.WRONG_SIZE)
    return elementwise(sign.removeprefix("."), reader, *operands)


def _require_distinct(reader: Interpreter, *sides: Value) -> None:
    """Refuse numbers that differ only by rounding, since MATLAB rounds a range in its own way."""
    left, right = (reader.quantities.value_of(matrix_of(reader, side).item()) for side in sides)
    if left and right and left != right and math.isclose(left, right):
        raise UnreadError("a comparison that depends on rounding is not understood")


def _is_case(reader: Interpreter, subject: Value, cases: Sequence[Value]) -> Value:
    if isinstance(subject, str):
        require_fit(all(isinstance(case, str) for case in cases), "these cases must be text")
        return scalar(subject in cases)
    formulas = [Numbers(matrix_of(reader, value)).only for value in (subject, *cases)]
    matches = reader.arrays.elementwise("==", scalar(formulas[0]), vector(formulas[1:]))
    return reader.arrays.reduced("|", matches.items)


def _text_difference(reader: Interpreter, left: str, right: str) -> Value:
    """Return 0 for the same text, and 1 for another.

    Characters are compared one by one, but strings as a whole. Where those two ways may differ, an
    unknown follows the 1, so that only what holds in both ways can be read.
    """
    is_partly_same = not {*left}.isdisjoint(right) and (
        1 in (len(left), len(right)) or any(map(str.__eq__, left, right))
    )
    if left == right or not is_partly_same:
        return scalar(int(left != right))
    unknown = reader.control.not_understood("this comparison of text", is_askable=False)
    return vector([1, reader.quantities.symbol_of(unknown)])
