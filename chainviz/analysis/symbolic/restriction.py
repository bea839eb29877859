"""A model's rates and Jacobian where some species are absent, on each side of its switches."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from chainviz.analysis.symbolic.premises import Premises
from chainviz.analysis.symbolic.results import Inequality
from chainviz.analysis.symbolic.shapes import signed_sum, summands
from chainviz.model.calculus import jacobian
from chainviz.model.expression import (
    ONE,
    ZERO,
    Expr,
    apply,
    names_in,
    substitute,
    symbol,
    walk,
    without,
)
from chainviz.model.logarithms import per_capita

MAX_SWITCHES = 3  # Each doubles the work. With more, the switches stay in the formulas.


class NoLimitError(Exception):
    """A formula has no single value where the absent species are zero, as x/(x + y) has not."""


class Piece(NamedTuple):
    """The rates in the part of the state space where all of `sides` hold."""

    rates: tuple[Expr, ...]
    sides: tuple[Inequality, ...] = ()


def _branches(part: Expr) -> tuple[Inequality, Expr, Expr] | None:
    """Return a switch's test, its value if that holds, and its value if the reverse does."""
    match part.op, part.args:
        case (("less" | "at_most"), (a, b)):
            return Inequality(b, a), ONE, ZERO
        case "max", (a, b):
            return Inequality(a, b), a, b
        case "min", (a, b):
            return Inequality(a, b), b, a
        case "abs", (a,):
            return Inequality(a, ZERO), a, -a
        case "sign", (a,):
            return Inequality(a, ZERO), ONE, -ONE
    return None


def switches_in(rates: Iterable[Expr]) -> list[Expr]:
    return [part for part in walk(rates) if _branches(part)]


def pieces_of(rates: tuple[Expr, ...], absent: Collection[str]) -> list[Piece]:
    """Split the rates at each switch that acts on this face."""
    acting = switches_in(without(rates, absent))
    if len(acting) > MAX_SWITCHES:
        return [Piece(rates)]
    for switch in switches_in(rates):
        branches = _branches(switch)
        if branches and without([switch], absent)[0] in acting:
            test, *values = branches
            side = Inequality(*without(test, absent))
            return [
                Piece(piece.rates, (holding, *piece.sides))
                for value, holding in zip(values, (side, Inequality(*side[::-1])), strict=True)
                for piece in pieces_of(substitute(rates, {switch: value}), absent)
            ]
    return [Piece(rates)]


def slopes(rate: Expr, species: Sequence[str]) -> list[Expr]:
    """Differentiate a rate by each species, term by term."""
    table = jacobian(summands(rate), [*map(symbol, species)])
    return [signed_sum(table[place :: len(species)]) for place in range(len(species))]


def limit_on_face(formula: Expr, absent: Collection[str], premises: Premises) -> Expr:
    """Return what a formula tends to as the absent species vanish."""
    signs = {premises.pin([exponent])[0]: sign for exponent, sign in premises.exponents}
    new = {symbol(name): ZERO for name in absent}
    for part in walk([formula]):
        args = [new[arg] for arg in part.args]
        if part.op in ("div", "log") and args[-1] is ZERO:
            raise NoLimitError
        if part.op in ("less", "at_most", "equal", "sign") and set(args) == {ZERO}:
            raise NoLimitError  # The face lies on a switch.
        if part.op == "pow" and args[0] is ZERO and args[1] is not ZERO:
            if signs.get(args[1], args[1].value) <= 0:
                raise NoLimitError
            new[part] = ZERO
        elif part.op == "exp_moment" and args[0] is ZERO:
            new[part] = ONE / (args[1] + 1)
        elif part.op == "exp_moment":
            new[part] = (apply("exp", args[0]) - 1) / args[0]
        elif part not in new:
            new[part] = apply(part.op, *args) if args else part
    return new[formula]


def growth_rate(rate: Expr, name: str) -> Expr | None:
    """Return a rate per head, if the species is a plain factor of its rate."""
    growth = per_capita(rate, symbol(name))
    return growth if growth and all(part.op != "exp_moment" for part in walk([growth])) else None


def face_jacobian(
    rates: Sequence[Expr], survivors: Sequence[str], premises: Premises
) -> dict[tuple[int, int], Expr]:
    """Return the diagonal blocks of the Jacobian at any equilibrium of these survivors.

    A survivor's growth per head is zero there, which shortens its row.
    """
    species = premises.model.equations.species
    absent = [name for name in species if name not in survivors]
    matrix: dict[tuple[int, int], Expr] = {}
    for row, (name, rate) in enumerate(zip(species, rates, strict=True)):
        if name in survivors:
            (rate,) = without([rate], absent)
            growth = growth_rate(rate, name) if name in premises.positive else None
            factor = symbol(name) if growth else ONE
            terms = [slopes(term, survivors) for term in summands(growth or rate)]
            sums = (
                signed_sum(factor * one for one in column) for column in zip(*terms, strict=True)
            )
            entries = dict(zip(survivors, sums, strict=True))
        elif growth := per_capita(rate, symbol(name)):
            entries = {name: limit_on_face(growth, absent, premises)}
        else:
            read = [other for other in absent if other in names_in([rate])]
            limits = (limit_on_face(slope, absent, premises) for slope in slopes(rate, read))
            entries = dict(zip(read, limits, strict=True))
        matrix |= {(row, species.index(other)): entry for other, entry in entries.items()}
    return matrix
