"""The rates as sums of terms, each of which stands for one process."""

from functools import lru_cache
from typing import NamedTuple

from chainviz.model.equations import Equations
from chainviz.model.expression import (
    ONE,
    TIME,
    ZERO,
    Expr,
    apply,
    dependents_of,
    number,
    substitute,
    symbol,
    walk,
    without,
)
from chainviz.model.structure.polynomials import Monomial, expand


class Term(NamedTuple):
    """One process, such as predation. Its value is `sign` times `size`.

    `size` is the product of `constants` and of a `shape` that reads the species. The term is zero
    if any species that it `needs` is absent.
    """

    sign: int
    size: Expr
    constants: Monomial
    shape: Monomial
    needs: frozenset[int]

    @property
    def formula(self) -> Expr:
        return self.size if self.sign > 0 else -self.size


@lru_cache(maxsize=64)
def terms_of(equations: Equations) -> list[list[Term]]:
    """Split each rate into its terms, so that -(a + b)*x, for example, gives two.

    A share such as 1 - p, a season such as 1 + a*sin(t) and a saturation such as 1 - exp(-a*x) are
    kept whole, since their parts mean nothing apart.
    """
    species = [*map(symbol, equations.species)]
    varying, atoms, signed = dependents_of(equations.rates, species), {}, {}
    for part in walk(equations.rates):
        if part.op == "number" and abs(part.value) not in (0, 1):
            atoms[number(abs(part.value))] = atom = symbol(repr(abs(part.value)))
            signed[part] = atom if part.value > 0 else -atom
        elif part.op in ("add", "sub") and ONE in part.args:
            is_whole = part not in varying or part.args[1].op == "exp"
            if is_whole:
                atoms[part] = signed[part] = apply("max", part, part)  # `expand` leaves this whole.
    rates = substitute(equations.rates, signed)
    originals = {atom: part for part, atom in atoms.items()}
    variables = [*species, *map(symbol, equations.parameters), TIME, *originals]
    varying = dependents_of(rates, species)
    order = {part: (part in varying, place) for place, part in enumerate(walk([*species, *rates]))}

    def term(monomial: Monomial, factor: Expr) -> Term:
        size = number(abs(factor.value))
        # A set's order differs between processes, and so would the rounding.
        for atom, power in sorted(monomial, key=lambda pair: (pair[1] < 0, order[pair[0]])):
            size = size * atom**power if power > 0 else size / atom**-power
        shape = frozenset(pair for pair in monomial if pair[0] in varying)
        needs = frozenset(
            place for place, name in enumerate(equations.species) if _needs(shape, name)
        )
        (size,) = substitute([size], originals)
        return Term(1 if factor.value > 0 else -1, size, monomial - shape, shape, needs)

    return [[term(*item) for item in rate.items()] for rate in expand(rates, variables)]


def _needs(shape: Monomial, name: str) -> bool:
    return any(power > 0 and without([atom], [name])[0] is ZERO for atom, power in shape)


def is_transfer(loss: Term, gain: Term) -> bool:
    """Tell whether one species' loss is another's gain. They must share a rate constant."""
    fewer, more = sorted((loss.constants, gain.constants), key=len)
    return loss.shape == gain.shape and (fewer <= more if fewer else not more)
