"""Python's operators, and its two types of number. An array of ints cuts what is put in it."""

import math
import re
from dataclasses import replace

from chainviz.formats.scripts.interpreter import Interpreter
from chainviz.formats.scripts.python.objects import Instance, fields_of, is_dictionary
from chainviz.formats.scripts.values import (
    Imported,
    NotUnderstoodError,
    Numbers,
    Record,
    Steps,
    Unknown,
    UnreadError,
    Value,
    require_room,
    scalar,
)

_KEEP_INTS = re.compile(r"[-+*%^]|//|abs|sign|min|max|rem|if|floor|ceil")


def is_whole(value: Value) -> bool:
    if isinstance(value, Record):
        return bool(value.fields) and all(map(is_whole, value.values))
    is_logical = isinstance(value, Numbers) and value.is_logical
    return is_logical or (isinstance(value, Numbers | Steps) and value.is_whole)


def may_be_whole(value: Value) -> bool:
    if isinstance(value, Record):
        return bool(value.fields) and all(map(may_be_whole, value.values))
    return is_whole(value) or (isinstance(value, Numbers) and value.may_be_whole)


def integer(value: int) -> Numbers:
    return replace(scalar(value), is_whole=True)


def typed(result: Numbers, *sources: Value) -> Numbers:
    """Return the result as ints, if all that it was made from are ints."""
    listed = Record.of(sources)
    return replace(result, is_whole=is_whole(listed), may_be_whole=may_be_whole(listed))


def elementwise(reader: Interpreter, name: str, *values: Value) -> Numbers:
    result = reader.arrays.elementwise(name, *values)
    operands = values[1:] if name == "if" else values
    if not _KEEP_INTS.fullmatch(name):
        return result
    if len(operands) == 2 and all(reader.arrays.numbers(side).is_logical for side in operands):
        if name == "+":
            raise UnreadError("NumPy adds two truths as `or` does. Multiply one by 1.0 first")
        return replace(result, is_logical=name in ("*", "if", "min", "max"), is_whole=True)
    if name == "^":
        exponents = map(reader.quantities.value_of, reader.arrays.numbers(values[1]).items.flat)
        if any(exponent is None or exponent < 0 for exponent in exponents):
            return result
    return typed(result, *operands)


def dot(reader: Interpreter, left: Value, right: Value, /) -> Value:
    sides = reader.arrays.sized(left), reader.arrays.sized(right)
    if all(reader.arrays.numbers(side).is_logical for side in (left, right)):
        raise NotUnderstoodError("a product of truths")
    if all(side.ndim for side in sides):
        return typed(reader.arrays.product(*sides), left, right)
    return elementwise(reader, "*", left, right)


def operate(reader: Interpreter, sign: str, operands: list[Value]) -> Value:
    arrays, first, last = reader.arrays, operands[0], operands[-1]
    if sign == "!":
        return arrays.elementwise("!", scalar(reader.condition(first)))
    if sign == "in":
        return _contains(reader, last, first)
    if sign == "xor":
        raise UnreadError("in Python, ^ is not a power. Write ** for that")
    if any(value is None or isinstance(value, str) for value in operands):
        return _of_texts(sign, first, last)
    if sign == "is" and all(arrays.numbers(value).is_logical for value in operands):
        return arrays.elementwise("==", first, last)
    records = [value for value in operands if isinstance(value, Record)]
    has_array = any(
        isinstance(value, Steps) or (isinstance(value, Numbers) and value.items.ndim)
        for value in operands
    )
    if records and not (has_array and all(record.is_list for record in records)):
        return _of_containers(reader, sign, first, last)
    if sign in ("~", "&", "|"):
        are_truths = all(arrays.numbers(value).is_logical for value in operands)
        if not are_truths or (sign == "~" and not has_array):
            raise UnreadError(f"{sign} on numbers works on their bits")
    if sign == "2/":
        if (
            is_whole(first)
            and is_whole(last)
            and arrays.wholes(elementwise(reader, "%", *operands)).any()
        ):
            raise UnreadError("Python 2 may round this division down. Write a point in a number")
        sign = "/"
    if sign in ("/", "//", "%") and isinstance(last, Numbers) and not has_array:
        reader.control.faults += reader.quantities.value_of(last.only) == 0  # A `try` may catch it.
    if sign in ("//", "%") and not has_array:
        top, bottom = (reader.quantities.value_of(arrays.numbers(side).only) for side in operands)
        if top and bottom and math.isfinite(top / bottom) and top // bottom != top / bottom // 1:
            raise UnreadError(f"the result of {sign} here hangs on rounding, as in 1 // 0.1")
    if sign == "@":
        return dot(reader, first, last)
    if steps := arrays.on_steps(sign, operands):
        return replace(steps, is_whole=sign != "/" and all(map(is_whole, operands)))
    return elementwise(reader, sign.replace("~", "!"), *operands)


def _of_texts(sign: str, first: Value, last: Value) -> Value:
    """Return the result where an operand is text or None."""
    are_known = all(isinstance(side, str | Numbers | Record | None) for side in (first, last))
    are_known &= not any(isinstance(side, Instance) for side in (first, last))
    is_known = are_known or (
        None in (first, last) and not isinstance(first or last, Unknown | Imported)
    )
    if sign in ("==", "!=", "is") and is_known:
        return scalar((first == last) == (sign != "!="))
    if sign == "+" and isinstance(first, str) and isinstance(last, str):
        require_room(len(first) + len(last))
        return first + last
    raise NotUnderstoodError(f"{sign} on these values")


def _contains(reader: Interpreter, whole: Value, part: Value) -> Value:
    if isinstance(part, str) and isinstance(whole, str):
        return scalar(part in whole)
    found = scalar(False)
    for item in reader.each_of(whole):
        is_same = reader.condition(reader.operated("==", [part, item], reader.control.line))
        found = reader.arrays.elementwise("|", found, scalar(is_same))
    return found


def _of_containers(reader: Interpreter, sign: str, first: Value, last: Value) -> Value:
    if sign == "|" and is_dictionary(first):
        return Record(fields_of(first) | fields_of(last), is_list=False)
    items, other = (first, last) if isinstance(first, Record) else (last, first)
    if isinstance(items, Record) and items.is_list and not isinstance(items, Instance):
        if sign == "+" and isinstance(other, Record):
            return type(items).of([*reader.each_of(first), *reader.each_of(last)])
        if sign == "*" and is_whole(other) and not isinstance(other, Record):
            count = max(reader.arrays.whole(other), 0)
            require_room(max(len(items.fields), 1) * count)
            return type(items).of(map(_own_number, reader.each_of(items) * count))
    raise UnreadError("this is arithmetic on a list or an object. Make it an array")


def _own_number(value: Value) -> Value:
    """Return a copy of a single number, so that each place can have a slider of its own."""
    if isinstance(value, Numbers) and not value.items.ndim:
        return replace(value, items=value.items.copy())
    return value
