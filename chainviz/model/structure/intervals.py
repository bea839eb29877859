"""Interval arithmetic: bounds on an expression, from bounds on its names."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from chainviz.model.expression import Expr, walk
from chainviz.model.lookup import Lookup
from chainviz.model.numbers import CANCELLATION


class Enclosure(NamedTuple):
    low: float
    high: float


TINY = 1e-300  # Stands for a number that is above zero, however little.
ANY, NON_NEGATIVE = Enclosure(-math.inf, math.inf), Enclosure(0, math.inf)
POSITIVE, NEGATIVE = Enclosure(TINY, math.inf), Enclosure(-math.inf, -TINY)

_RISING = {
    "exp": lambda x: math.exp(x) if x < 700 else math.inf,
    "log": lambda x: math.log(x) if x > 0 else -math.inf,
    "tanh": math.tanh,
    "atan": math.atan,
    "sign": lambda x: (x > 0) - (x < 0),
    "floor": lambda x: math.floor(x) if math.isfinite(x) else x,
}


def bounds_of(roots: Sequence[Expr], names: Mapping[str, Enclosure]) -> list[Enclosure]:
    """Return bounds on each root, given bounds on each name."""
    known: dict[Expr, Enclosure] = {}
    for part in walk(roots):
        if part.args:
            known[part] = _enclose(part, known)
        else:
            known[part] = names[part.name] if part.name else Enclosure(part.value, part.value)
    return [known[root] for root in roots]


def _enclose(part: Expr, known: Mapping[Expr, Enclosure]) -> Enclosure:
    first, last = part.args[0], part.args[-1]
    a, b = known[first], known[last]
    match part.op:
        case Lookup() as table:
            return Enclosure(float(table.values.min()), float(table.values.max()))
        case "add":
            return Enclosure(_sum(a.low, b.low, -math.inf), _sum(a.high, b.high, math.inf))
        case "sub":
            return Enclosure(_sum(a.low, -b.high, -math.inf), _sum(a.high, -b.low, math.inf))
        case "neg":
            return Enclosure(-a.high, -a.low)
        case "mul":
            return _product(_magnitude(a), _magnitude(a)) if first is last else _product(a, b)
        case "div":
            is_share = last.op == "add" and first in last.args  # As in x/(h + x).
            if is_share and all(known[arg].low >= 0 for arg in last.args):
                return Enclosure(0, 1)
            return _product(a, _reciprocal(b))
        case "pow":
            is_even = b.low == b.high and b.low % 2 == 0
            if a.low < 0 and not is_even:
                return ANY
            power = _product(_apply_rising("log", _magnitude(a)), b)
            return _apply_rising("exp", power)
        case "abs":
            return _magnitude(a)
        case "min":
            return Enclosure(min(a.low, b.low), min(a.high, b.high))
        case "max":
            return Enclosure(max(a.low, b.low), max(a.high, b.high))
        case "less":
            return Enclosure(a.high < b.low, a.low < b.high)
        case "at_most":
            return Enclosure(a.high <= b.low, a.low <= b.high)
        case "equal":
            return Enclosure(0, 1)
        case "sin" | "cos":
            return Enclosure(-1, 1)
        case "exp_moment":
            return POSITIVE
        case "if":
            then = known[part.args[1]]
            if a.low > 0 or a == (0, 0):
                return then if a.low > 0 else b
            return Enclosure(min(then.low, b.low), max(then.high, b.high))
    return _apply_rising(part.op, a)


def _apply_rising(op: str, a: Enclosure) -> Enclosure:
    return Enclosure(_RISING[op](a.low), _RISING[op](a.high))


def _sum(a: float, b: float, undefined: float) -> float:
    if math.isnan(total := a + b):
        return undefined
    return 0 if abs(total) < CANCELLATION * abs(a) else total


def _product(a: Enclosure, b: Enclosure) -> Enclosure:
    """Multiply two intervals. A product that is not zero keeps its sign even if it underflows."""
    pairs = ((x, y) for x in a for y in b)
    corners = [(x * y or math.copysign(TINY, x * y)) if x and y else 0 for x, y in pairs]
    return Enclosure(min(corners), max(corners))


def _reciprocal(a: Enclosure) -> Enclosure:
    if a.low < 0 < a.high:
        return ANY
    if a.low < 0:
        low, high = _reciprocal(Enclosure(-a.high, -a.low))
        return Enclosure(-high, -low)
    return Enclosure(1 / a.high or TINY if a.high else 0, 1 / a.low if a.low else math.inf)


def _magnitude(a: Enclosure) -> Enclosure:
    return Enclosure(max(a.low, -a.high, 0), max(-a.low, a.high))
