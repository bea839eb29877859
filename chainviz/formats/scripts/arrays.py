"""The operations on arrays that the three languages share."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from chainviz.formats.scripts.control import Control
from chainviz.formats.scripts.operations import ELEMENTWISE, LOGICAL, operand_counts
from chainviz.formats.scripts.quantities import Quantities
from chainviz.formats.scripts.values import (
    MAX_DIMENSIONS,
    FaultKind,
    Formulas,
    Imported,
    Key,
    NotUnderstoodError,
    Numbers,
    Record,
    SizeError,
    Steps,
    Unknown,
    UnreadError,
    Value,
    as_formulas,
    filled,
    numpy_checks,
    require_room,
    scalar,
    vector,
)
from chainviz.model.expression import ONE, ZERO, Expr, number, walk

WHOLE_TOLERANCE = 1e-9  # Rounding may leave a size or an index this far from a whole number.
LARGEST_WHOLE = 2**53  # Past this, a float skips whole numbers.


class Arrays:
    def __init__(self) -> None:
        self.quantities = Quantities()
        self.control = Control(self.quantities)
        self._imported: dict[Imported, Unknown] = {}

    def numbers(self, value: Value) -> Numbers:
        """Return the value as an array. An unknown counts as one number."""
        if isinstance(value, Numbers):
            return value
        if isinstance(value, Unknown):
            return value.numbers or scalar(self.quantities.symbol_of(value))
        if isinstance(value, Imported):
            name, reason = value.path.rpartition(".")[2], f"{value.path} comes from another file"
            return self.numbers(
                self._imported.setdefault(value, Unknown(self.control.line, reason, True, name))
            )
        if isinstance(value, Steps):
            return self._written_out(value)
        if isinstance(value, Record):
            return self._stacked(value)
        raise UnreadError("numbers are needed here")

    def _stacked(self, record: Record) -> Numbers:
        self.control.spend(len(record.fields))
        parts = [*map(self.numbers, record.values)]
        require_room(sum(part.items.size for part in parts))
        shapes = {part.items.shape for part in parts}
        if not parts or (len(shapes) > 1 and all(part.items.size == 1 for part in parts)):
            return vector(part.only for part in parts)
        if len(shapes) > 1 or parts[0].items.ndim >= MAX_DIMENSIONS:
            raise SizeError
        return Numbers(
            np.stack([part.items for part in parts]),
            is_logical=all(part.is_logical for part in parts),
            is_whole=all(part.is_whole or part.is_logical for part in parts),
            may_be_whole=all(part.is_whole or part.may_be_whole for part in parts),
        )

    def sized(self, value: Value) -> Formulas:
        """Return the value's formulas, for a use that depends on how many there are."""
        if isinstance(value, Unknown):
            raise value.error
        items = self.numbers(value).items
        if items.size == 1 and (unknown := self._unknown_in(items)):
            raise UnreadError(f"{unknown.reason}, so its size is not known", FaultKind.UNCLEAR_SIZE)
        return items

    def _unknown_in(self, items: Formulas) -> Unknown | None:
        unknowns = self.quantities.unknowns
        parts = walk(items.flat) if unknowns else ()
        self.control.spend(len(parts) // 8)
        return next((unknowns[part] for part in parts if part in unknowns), None)

    def shape(self, value: Value) -> tuple[int, ...]:
        if isinstance(value, Record | Steps):
            return (len(value.fields) if isinstance(value, Record) else value.count,)
        return self.sized(value).shape

    def whole(self, value: Value) -> int:
        if isinstance(value, Unknown):
            raise value.error
        return self._whole(self.numbers(value).only)

    def _whole(self, formula: Expr) -> int:
        found = self.quantities.fix(formula)
        if not abs(found) < LARGEST_WHOLE or abs(found - round(found)) > WHOLE_TOLERANCE:
            raise UnreadError(f"a whole number is needed here, and not {found:g}")
        return round(found)

    def wholes(self, value: Value) -> Any:
        """Return whole numbers, or truths, in the same shape."""
        given = self.numbers(value)
        self.control.spend(given.items.size)
        found = np.reshape([*map(self._whole, given.items.flat)], given.items.shape)
        return found.astype(bool if given.is_logical else int)

    def key(self, value: Value) -> Key:
        return value if isinstance(value, str) else self.whole(value)

    def elementwise(self, name: str, *values: Value) -> Numbers:
        """Apply an operator or a function, with NumPy's and MATLAB's broadcasting."""
        if name not in ELEMENTWISE:
            raise NotUnderstoodError(f"the operator {name}")
        if len(values) not in operand_counts(name):
            raise NotUnderstoodError(f"{name} with {len(values)} argument(s)")
        arrays = [self.numbers(value).items for value in values]
        with numpy_checks():
            size = np.broadcast(*arrays).size
        require_room(size)
        self.control.spend(size)
        for value in values:
            if size > 1 and isinstance(value, Unknown):
                raise UnreadError(f"{value.reason}, and it may be one number or many", value.kind)
        items = as_formulas(np.frompyfunc(ELEMENTWISE[name], len(arrays), 1)(*arrays))
        return Numbers(items, is_logical=name in LOGICAL)

    def reduced(self, name: str, items: Formulas, axis: int | None = None) -> Numbers:
        """Reduce the items by a sign such as + or max, or to their `mean`."""
        is_empty = not items.size and name in ("min", "max", "mean")
        if is_empty or (axis is not None and not -items.ndim <= axis < items.ndim):
            raise SizeError
        self.control.spend(items.size)
        if name == "mean":
            count = items.size if axis is None else items.shape[axis]
            return self.elementwise("/", self.reduced("+", items, axis), scalar(count))
        first = {"+": [ZERO], "*": [ONE], "|": [ZERO], "&": [ONE]}.get(name, [])
        rows = items.ravel() if axis is None else np.moveaxis(items, axis, -1)
        found = [
            reduce(ELEMENTWISE[name], [*first, *rows[row]]) for row in np.ndindex(rows.shape[:-1])
        ]
        return Numbers(as_formulas(found).reshape(rows.shape[:-1]), is_logical=name in LOGICAL)

    def product(self, left: Formulas, right: Formulas) -> Numbers:
        """Return the product of two matrices or vectors."""
        if not {left.ndim, right.ndim} <= {1, 2}:
            raise SizeError
        require_room(left.size * right.size / max(left.shape[-1], 1) ** 2)
        self.control.spend(left.size * right.size // max(left.shape[-1], 1))
        if not (left.size and right.size) or left.shape[-1] != right.shape[0]:
            raise UnreadError(
                "the sizes of these matrices do not go together", FaultKind.UNCLEAR_SIZE
            )
        return Numbers(as_formulas(left @ right))

    def outer(self, left: Value, right: Value, sign: str = "*") -> Numbers:
        sides = self.sized(left).reshape(-1, 1), self.sized(right).reshape(1, -1)
        return self.elementwise(sign, *map(Numbers, sides))

    def diagonal(self, items: Formulas) -> Numbers:
        """Return a matrix's diagonal, or the matrix that has this one."""
        if items.ndim > 2:
            raise SizeError
        if items.squeeze().ndim == 2:
            return Numbers(items.diagonal().copy())
        matrix = filled((items.size, items.size), ZERO)
        np.fill_diagonal(matrix.items, items.ravel())
        return matrix

    def cumulative(self, items: Formulas) -> Numbers:
        self.control.spend(items.size)
        if items.squeeze().ndim > 1:
            raise UnreadError("this is understood only for a vector")
        return Numbers(np.cumsum(items).reshape(items.shape))

    def masked(self, items: Formulas, mask: Value, value: Value) -> Formulas | None:
        """Return the items as after y[y < 0] = 0, if the mask is not constant."""
        if not (isinstance(mask, Numbers) and mask.is_logical and mask.items.size == items.size):
            return None
        if all(test.op == "number" for test in mask.items.flat):
            return None
        tests = Numbers(mask.items.reshape(items.shape))
        return self.elementwise("if", tests, scalar(self.numbers(value).only), Numbers(items)).items

    def counted(self, first: Value, last: Value, step: Value, *, has_end: bool = True) -> Value:
        """Return the numbers from the first by steps, as far as the last."""
        start, end, by = (Numbers(self.sized(value)).only for value in (first, last, step))
        ratio = self.quantities.value_of((end - start) / by)
        if ratio is None or not abs(ratio) < LARGEST_WHOLE:
            raise UnreadError("this range depends on time or on the state, or has no end")
        # R and MATLAB forgive the rounding of the last step, and NumPy does not.
        count = math.floor(ratio + 1e-10) + 1 if has_end else math.ceil(ratio)
        return self._steps(Steps(start, by, max(count, 0), (start, end, by)))

    def spaced(self, first: Value, last: Value, count: Value, *, has_end: bool = True) -> Value:
        start, end, many = (Numbers(self.sized(value)).only for value in (first, last, count))
        size = self.quantities.value_of(many)
        if size is None or not 0 <= size < LARGEST_WHOLE:
            raise UnreadError("the size of this range is not known", FaultKind.UNCLEAR_SIZE)
        step = (end - start) / max(int(size) - has_end, 1)
        return self._steps(Steps(start, step, int(size), (many,)))

    def _steps(self, steps: Steps) -> Value:
        return self._written_out(steps) if self.control.is_in_rates else steps

    def _written_out(self, steps: Steps) -> Numbers:
        steps.require_unchanged()
        require_room(steps.count)
        self.control.spend(steps.count)
        for source in steps.sources:
            self.quantities.fix(source)
        found = vector(steps.first + steps.step * number(index) for index in range(steps.count))
        return Numbers(found.items, is_whole=steps.is_whole)

    def ends(self, value: Value) -> tuple[Expr, Expr]:
        if isinstance(value, Steps):
            value.require_unchanged()
            return value.first, value.last
        items = self.numbers(value).items
        if not items.size:
            raise SizeError
        return items.flat[0], items.flat[-1]

    def on_steps(self, sign: str, operands: Sequence[Value]) -> Steps | None:
        """Return times that are shifted or put in other units as a range still."""
        if len(operands) != 2 or sign not in ("+", "-", "*", "/"):
            return None
        steps, other = (
            operands[::-1] if sign in "+*" and isinstance(operands[1], Steps) else operands
        )
        if not (isinstance(steps, Steps) and isinstance(other, Numbers) and other.items.size == 1):
            return None
        steps.require_unchanged()
        step = ELEMENTWISE[sign](steps.step, other.only) if sign in "*/" else steps.step
        return Steps(ELEMENTWISE[sign](steps.first, other.only), step, steps.count, steps.sources)

    def interpolated(self, times: Value, values: Value, time: Value) -> Numbers:
        knots, levels = self.sized(times).ravel(), self.sized(values).ravel()
        if not 0 < knots.size == levels.size:
            raise SizeError
        return scalar(
            self.quantities.interpolation(knots, levels, self.numbers(time).only, self.control.line)
        )
