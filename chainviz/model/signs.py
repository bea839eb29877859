"""What the form of the equations says about signs, whatever the values."""

from collections.abc import Collection

from chainviz.model.equations import Equations
from chainviz.model.expression import ZERO, Expr, substitute, symbol, walk

MAX_ROUNDS = 24  # Of passing a doubt from one variable to the next.

_ALWAYS = frozenset({"exp", "abs", "less", "at_most", "equal"})
_IF_ALL = frozenset({"add", "mul", "div", "pow", "min", "max", "if", "tanh", "atan", "floor"})


def never_negative(equations: Equations, negative: Collection[str]) -> set[str]:
    """A variable that starts at zero or more stays there if its rate at zero is not negative.

    `negative` names the parameters and starts that are below zero.
    """
    rates = zip(equations.species, equations.rates, equations.growth_rates, strict=True)
    at_zero = {
        name: substitute([rate], {symbol(name): ZERO})[0] if growth is None else ZERO
        for name, rate, growth in rates
    }
    parts, signed = walk(at_zero.values()), set(negative)
    for _ in range(MAX_ROUNDS):
        positive: set[Expr] = set()
        for part in parts:
            if _is_positive(part, positive, signed):
                positive.add(part)
        if not (more := {name for name, rate in at_zero.items() if rate not in positive} - signed):
            return at_zero.keys() - signed
        signed |= more
    return {name for name, rate in at_zero.items() if rate is ZERO} - set(negative)


def _is_positive(part: Expr, positive: set[Expr], signed: set[str]) -> bool:
    if not part.args:
        return part.value >= 0 and part.name not in signed
    return part.op in _ALWAYS or (part.op in _IF_ALL and positive.issuperset(part.args))


def is_surely_negative(root: Expr, positive: Collection[str]) -> bool:
    """Given that the `positive` names are above zero, and nothing is known of the others."""
    signs: dict[Expr, int] = {}  # 0 stands for unknown.
    for part in walk([root]):
        match part.op, [signs[arg] for arg in part.args]:
            case "number", _:
                sign = (part.value > 0) - (part.value < 0)
            case "symbol", _:
                sign = int(part.name in positive)
            case "add" | "sub", [a, b]:
                sign = a * (a == (b if part.op == "add" else -b))
            case "mul" | "div", [a, b]:
                sign = a * b
            case "neg", [a]:
                sign = -a
            case op, inner:
                sign = int(op in ("exp", "exp_moment") or (op == "pow" and inner[0] > 0))
        signs[part] = sign
    return signs[root] < 0
