"""The operations on arrays that the three languages share."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from chainviz.formats.scripts.control import Control
from chainviz.formats.scripts.operations import ELEMENTWISE, LOGICAL
from chainviz.formats.scripts.quantities import Quantities
from chainviz.formats.scripts.values import (
    FaultKind,
    Formulas,
    Imported,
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
from chainviz.model.expression import ONE, ZERO, Expr, number, walk


class Arrays:
    def __init__(self) -> None:
        self.quantities = Quantities()
        self.control = Control(self.quantities)
        self._imported: dict[Imported, Unknown] = {}

    def numbers(self, value: Value) -> Numbers:
        """An unknown counts as one number."""
        if isinstance(value, Numbers):
            return value
        if isinstance(value, Unknown):
            return scalar(self.quantities.symbol_of(value))
        if isinstance(value, Imported):
            name, reason = value.path.rpartition(".")[2], f"{value.path} comes from another file"
            return self.numbers(
                self._imported.setdefault(value, Unknown(self.control.line, reason, True, name))
            )
        if isinstance(value, Steps):
            return self._written_out(value)
        if isinstance(value, Record):
            self.control.spend(len(value.fields))
            parts = [*map(self.numbers, value.values)]
            require_room(sum(each.items.size for each in parts))
            if (
                parts
                and all(each.items.size == 1 for each in parts)
                and len({each.items.shape for each in parts}) > 1
            ):
                return vector(each.only for each in parts)
            items = np.stack([each.items for each in parts]) if parts else as_formulas([])
            return Numbers(items, is_logical=bool(parts) and all(each.is_logical for each in parts))
        raise UnreadError("numbers are needed here")

    def sized(self, value: Value) -> Formulas:
        """For what depends on how many there are."""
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
        return next((unknowns[each] for each in parts if each in unknowns), None)

    def shape(self, value: Value) -> tuple[int, ...]:
        if isinstance(value, Record | Steps):
            return (len(value.fields) if isinstance(value, Record) else value.count,)
        return self.sized(value).shape

    def whole(self, value: Value) -> int:
        if isinstance(value, Unknown):
            raise value.error
        return self._whole(self.numbers(value).only)

    def _whole(self, formula: Expr) -> int:
        if abs((found := self.quantities.fix(formula)) - round(found)) > 1e-9:
            raise UnreadError(f"a whole number is needed here, and not {found:g}")
        return round(found)

    def wholes(self, value: Value) -> Any:
        """Whole numbers, or truths, in the same shape."""
        given = self.numbers(value)
        self.control.spend(given.items.size)
        found = np.reshape([*map(self._whole, given.items.flat)], given.items.shape)
        return found.astype(bool if given.is_logical else int)

    def key(self, value: Value) -> Key:
        return value if isinstance(value, str) else self.whole(value)

    def elementwise(self, name: str, *values: Value) -> Numbers:
        """With NumPy's and MATLAB's broadcasting."""
        arrays = [self.numbers(each).items for each in values]
        require_room(size := math.prod(np.broadcast_shapes(*(each.shape for each in arrays))))
        self.control.spend(size)
        for each in values:
            if size > 1 and isinstance(each, Unknown):
                raise UnreadError(f"{each.reason}, and it may be one number or many", each.kind)
        if name not in ELEMENTWISE:
            raise NotUnderstoodError(f"the operator {name}")
        items = as_formulas(np.frompyfunc(ELEMENTWISE[name], len(arrays), 1)(*arrays))
        return Numbers(items, is_logical=name in LOGICAL)

    def reduced(self, name: str, items: Formulas, axis: int | None = None) -> Numbers:
        """By a sign such as + or max, or to the `mean`."""
        self.control.spend(items.size)
        if name == "mean":
            count = items.size if axis is None else items.shape[axis]
            return self.elementwise("/", self.reduced("+", items, axis), scalar(count))
        first = {"+": [ZERO], "*": [ONE], "|": [ZERO], "&": [ONE]}.get(name, [])
        rows = items.ravel() if axis is None else np.moveaxis(items, axis, -1)
        found = [
            reduce(ELEMENTWISE[name], [*first, *rows[at]]) for at in np.ndindex(rows.shape[:-1])
        ]
        return Numbers(as_formulas(found).reshape(rows.shape[:-1]), is_logical=name in LOGICAL)

    def product(self, left: Formulas, right: Formulas) -> Numbers:
        """Of matrices."""
        require_room(left.size * right.size / max(left.shape[-1], 1) ** 2)
        self.control.spend(left.size * right.size // max(left.shape[-1], 1))
        if not left.size or left.shape[-1] != right.shape[0]:
            raise UnreadError(
                "the sizes of these matrices do not go together", FaultKind.UNCLEAR_SIZE
            )
        return Numbers(as_formulas(left @ right))

    def outer(self, left: Value, right: Value, sign: str = "*") -> Numbers:
        sides = self.sized(left).reshape(-1, 1), self.sized(right).reshape(1, -1)
        return self.elementwise(sign, *map(Numbers, sides))

    def diagonal(self, items: Formulas) -> Numbers:
        """A matrix's diagonal, or the matrix that has this one."""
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
        """As after y[y < 0] = 0, if the mask is not constant."""
        if not (isinstance(mask, Numbers) and mask.is_logical and mask.items.size == items.size):
            return None
        if all(each.op == "number" for each in mask.items.flat):
            return None
        tests = Numbers(mask.items.reshape(items.shape))
        return self.elementwise("if", tests, scalar(self.numbers(value).only), Numbers(items)).items

    def counted(self, first: Value, last: Value, step: Value, *, has_end: bool = True) -> Value:
        """From the first by steps, as far as the last."""
        start, end, by = (self.sized(each).item() for each in (first, last, step))
        if (ratio := self.quantities.value_of((end - start) / by)) is None:
            raise UnreadError("this range depends on time or on the state")
        count = math.floor(ratio + 1e-10) + 1 if has_end else math.ceil(ratio - 1e-10)
        return self._steps(Steps(start, by, max(count, 0), (start, end, by)))

    def spaced(self, first: Value, last: Value, count: Value, *, has_end: bool = True) -> Value:
        start, end, many = (self.sized(each).item() for each in (first, last, count))
        size = int(self.quantities.value_of(many) or 0)
        return self._steps(Steps(start, (end - start) / max(size - has_end, 1), size, (many,)))

    def _steps(self, steps: Steps) -> Value:
        return self._written_out(steps) if self.control.is_in_rates else steps

    def _written_out(self, steps: Steps) -> Numbers:
        require_room(steps.count)
        self.control.spend(steps.count)
        for each in steps.sources:
            self.quantities.fix(each)
        return vector(steps.first + steps.step * number(at) for at in range(steps.count))

    def ends(self, value: Value) -> tuple[Expr, Expr]:
        if isinstance(value, Steps):
            return value.first, value.last
        items = self.numbers(value).items
        return items.flat[0], items.flat[-1]

    def on_steps(self, sign: str, operands: Sequence[Value]) -> Steps | None:
        """Times stay a range when they are shifted or put in other units."""
        if len(operands) != 2 or sign not in ("+", "-", "*", "/"):
            return None
        steps, other = (
            operands[::-1] if sign in "+*" and isinstance(operands[1], Steps) else operands
        )
        if not (isinstance(steps, Steps) and isinstance(other, Numbers) and other.items.size == 1):
            return None
        step = ELEMENTWISE[sign](steps.step, other.only) if sign in "*/" else steps.step
        return Steps(ELEMENTWISE[sign](steps.first, other.only), step, steps.count, steps.sources)

    def interpolated(self, times: Value, values: Value, at: Value) -> Numbers:
        knots, levels = (self.sized(each).ravel() for each in (times, values))
        return scalar(
            self.quantities.interpolation(knots, levels, self.numbers(at).only, self.control.line)
        )
