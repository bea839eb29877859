"""Formulas as a person would write them: their sums, their products and their lengths."""

from collections.abc import Iterable
from functools import reduce

from chainviz.model.expression import ONE, ZERO, Expr, node, number, walk

MAX_SUMMANDS = 24  # A product is multiplied out only into so many terms.


def length(formula: Expr) -> int:
    """Count the names and numbers that a formula has when it is written out."""
    counts: dict[Expr, int] = {}
    for part in walk([formula]):
        counts[part] = sum(counts[arg] for arg in part.args) or 1
    return counts[formula]


def raised(base: Expr, power: int) -> Expr:
    return base if power == 1 else node("pow", base, number(power))


def product(factors: Iterable[Expr]) -> Expr:
    kept = [factor for factor in factors if factor is not ONE]
    return reduce(lambda left, right: node("mul", left, right), kept) if kept else ONE


def _first_factor(formula: Expr) -> tuple[Expr, list[Expr]]:
    """Return what a product begins with, and the products that enclose it, outermost first."""
    enclosing = []
    while formula.op in ("mul", "div"):
        enclosing.append(formula)
        formula = formula.args[0]
    return formula, enclosing


def has_minus(formula: Expr) -> bool:
    first = _first_factor(formula)[0]
    return first.op == "neg" or first.value < 0


def negated(formula: Expr) -> Expr:
    """Change a formula's sign at its first factor, where that needs no brackets."""
    first, enclosing = _first_factor(formula)
    result = -first
    for outer in reversed(enclosing):
        result = node(outer.op, result, outer.args[1])
    return result


def signed_sum(terms: Iterable[Expr]) -> Expr:
    """Add terms up, with those that are subtracted last."""
    return sum_in_order(sorted(terms, key=has_minus))


def sum_in_order(terms: Iterable[Expr]) -> Expr:
    first, *others = [term for term in terms if term is not ZERO] or [ZERO]
    for term in others:
        first = node("sub", first, negated(term)) if has_minus(term) else node("add", first, term)
    return first


def summands(formula: Expr) -> list[Expr]:
    """Split a formula into the terms of its sum, multiplying out any bracket with a fraction."""
    terms: dict[Expr, list[Expr]] = {}
    has_fraction: dict[Expr, bool] = {}
    for part in walk([formula]):
        has_fraction[part] = part.op == "div" or any(has_fraction[arg] for arg in part.args)
        inner = [terms[arg] for arg in part.args]
        match part.op:
            case "add":
                split = inner[0] + inner[1]
            case "sub":
                split = inner[0] + [-term for term in inner[1]]
            case "neg":
                split = [-term for term in inner[0]]
            case "mul":
                left, right = (terms[arg] if has_fraction[arg] else [arg] for arg in part.args)
                split = [one * other for one in left for other in right]
            case _:
                split = [part]
        terms[part] = split if len(split) <= MAX_SUMMANDS else [part]
    return terms[formula]
