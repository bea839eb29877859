"""Rates multiplied out into sums of monomials, so that like terms can be compared."""

from collections.abc import Iterable, Sequence
from functools import reduce

from chainviz.model.expression import ONE, ZERO, Expr, apply, dependents_of, total, walk

Monomial = frozenset[tuple[Expr, int]]
"""Atoms with their powers. An atom is a variable, or a part that is no polynomial."""
Polynomial = dict[Monomial, Expr]
"""The coefficient of each monomial. It reads no variable."""

CONSTANT: Monomial = frozenset()
MAX_TERMS = 100_000  # Made in all. Past this, parts stay whole, which can only hide a cancellation.
MAX_PRODUCT = 400  # Terms in one product.


def expand(roots: Sequence[Expr], variables: Iterable[Expr]) -> list[Polynomial]:
    """Multiply out each root, as a polynomial in these variables."""
    varying, expansion = dependents_of(roots, variables), _Expansion()
    for part in walk(roots):
        if part in varying:
            expansion.add(part, varying)
        else:
            expansion.known[part] = {} if part is ZERO else {CONSTANT: part}
    return [expansion.known[root] for root in roots]


def collapse(polynomial: Polynomial) -> Expr:
    """Turn a polynomial back into an expression."""

    def times(product: Expr, factor: tuple[Expr, int]) -> Expr:
        atom, power = factor
        return product * atom**power if power > 0 else product / atom**-power

    return total(reduce(times, monomial, factor) for monomial, factor in polynomial.items())


class _Expansion:
    def __init__(self) -> None:
        self.known: dict[Expr, Polynomial] = {}
        self.atoms: dict[object, Expr] = {}
        self.terms = 0

    def add(self, part: Expr, varying: set[Expr]) -> None:
        found = self._multiply_out(part, varying) if part.args and self.terms < MAX_TERMS else None
        found = self._atom(part, 1) if found is None else found
        self.known[part] = {key: factor for key, factor in found.items() if factor is not ZERO}
        self.terms += len(found)

    def _atom(self, part: Expr, power: int) -> Polynomial:
        """Treat a part as one variable. Parts that differ only in their terms' order share one."""
        inner = [frozenset(self.known[arg].items()) for arg in part.args]
        is_symmetric = part.op in ("min", "max")
        key: object = (part.op, part.name, frozenset(inner) if is_symmetric else tuple(inner))
        if power < 0:
            key = frozenset(self.known[part].items())
        return {frozenset([(self.atoms.setdefault(key, part), power)]): ONE}

    def _multiply_out(self, part: Expr, varying: set[Expr]) -> Polynomial | None:
        a, b = self.known[part.args[0]], self.known[part.args[-1]]
        match part.op:
            case "neg":
                return {key: -factor for key, factor in a.items()}
            case "add" | "sub":
                return a | {key: apply(part.op, a.get(key, ZERO), b[key]) for key in b}
            case "if" if part.args[0] not in varying:
                then = self.known[part.args[1]]
                return {
                    key: apply("if", part.args[0], then.get(key, ZERO), b.get(key, ZERO))
                    for key in then | b
                }
            case "mul" if len(a) * len(b) <= MAX_PRODUCT:
                return _product(a, b)
            case "div" if len(b) == 1:
                ((key, factor),) = b.items()
                return _product(a, {frozenset((atom, -power) for atom, power in key): ONE / factor})
            case "div":
                return _product(a, self._atom(part.args[1], -1))
        return None


def _product(a: Polynomial, b: Polynomial) -> Polynomial:
    product: Polynomial = {}
    for left, left_factor in a.items():
        for right, right_factor in b.items():
            powers = dict(left)
            for atom, power in right:
                powers[atom] = powers.get(atom, 0) + power
            key = frozenset(item for item in powers.items() if item[1])
            product[key] = product.get(key, ZERO) + left_factor * right_factor
    return product
