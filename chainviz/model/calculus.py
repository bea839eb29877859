"""Symbolic derivatives, by forward-mode differentiation of the expression graph."""

from collections.abc import Mapping, Sequence
from itertools import chain

from chainviz.model.expression import ONE, ZERO, Expr, apply, walk
from chainviz.model.lookup import Lookup

STEPWISE = frozenset({"less", "at_most", "equal", "floor", "sign"})


def derivatives_along(roots: Sequence[Expr], direction: Mapping[Expr, Expr]) -> tuple[Expr, ...]:
    """Return each root's derivative when each symbol changes at the rate given for it."""
    slopes: dict[Expr, Expr] = {}
    for part in walk(roots):
        inner = [slopes[arg] for arg in part.args]
        if part.op in STEPWISE or all(slope is ZERO for slope in inner):
            slopes[part] = direction.get(part, ZERO)
        else:
            slopes[part] = _chain_rule(part, inner)
    return tuple(slopes[root] for root in roots)


def jacobian(roots: Sequence[Expr], symbols: Sequence[Expr]) -> tuple[Expr, ...]:
    """Return the Jacobian's entries, row by row. Derivatives that must be zero are skipped."""
    slopes = {variable: {variable: ONE} for variable in symbols}
    for part in walk(roots):
        inner = [slopes[arg] for arg in part.args if part.op not in STEPWISE]
        slopes[part] = slopes.get(part) or {
            variable: _chain_rule(part, [of_arg.get(variable, ZERO) for of_arg in inner])
            for variable in dict.fromkeys(chain(*inner))
        }
    return tuple(slopes[root].get(variable, ZERO) for root in roots for variable in symbols)


def _chain_rule(part: Expr, inner: list[Expr]) -> Expr:
    a, b = part.args[0], part.args[-1]
    da, db = inner[0], inner[-1]
    match part.op:
        case Lookup() as table:
            return ZERO if table.is_stepwise else apply(table.slope, a) * da
        case "add" | "sub" | "neg":
            return apply(part.op, *inner)
        case "mul":
            return da * b + a * db
        case "div":
            return (da - part * db) / b
        case "pow":
            return b * a ** (b - 1) * da + part * apply("log", a) * db
        case "exp":
            return part * da
        case "log":
            return da / a
        case "sin":
            return apply("cos", a) * da
        case "cos":
            return -apply("sin", a) * da
        case "tanh":
            return (ONE - part * part) * da
        case "atan":
            return da / (ONE + a * a)
        case "abs":
            return apply("sign", a) * da
        case "max":
            return apply("if", apply("less", a, b), db, da)
        case "min":
            return apply("if", apply("less", b, a), db, da)
        case "if":
            return apply("if", a, inner[1], db)
        case "exp_moment":
            return apply("exp_moment", a, b + 1) * da
    raise NotImplementedError(part.op)
