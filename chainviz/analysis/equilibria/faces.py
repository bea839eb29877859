"""The invariant faces of the positive orthant: the sets of species that may be present."""

from functools import cache, lru_cache
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from chainviz.model.arrays import Array, Mask
from chainviz.model.equations import Equations
from chainviz.model.expression import ZERO, names_in, substitute, symbol
from chainviz.model.signs import is_surely_negative

MAX_FACES = 256  # Every set of survivors for eight species, in a model of ordinary size.
MAX_CONSIDERED = 2**16
MAX_PROOFS = 2_000


class Faces(NamedTuple):
    """`found` flags the species that are present, fewest first."""

    found: list[Mask]
    is_complete: bool


def faces(equations: Equations, parameters: Array) -> Faces:
    """Those that may hold an equilibrium at some row of `parameters`.

    A set in which some species can only decline, such as a predator without its prey, is left out.
    Where the budget does not reach, the sets of middling size are.
    """
    equations.require_small("Equilibria are searched")
    is_positive = (np.atleast_2d(parameters) > 0).all(axis=0)
    return _faces(equations, frozenset(np.compress(is_positive, equations.parameters).tolist()))


@lru_cache(maxsize=64)
def _faces(equations: Equations, positive_parameters: frozenset[str]) -> Faces:
    pairs = zip(equations.species, equations.growth_rates, strict=True)
    growth = {name: rate for name, rate in pairs if rate is not None}
    reads = {name: frozenset(names_in([rate])) for name, rate in growth.items()}
    positive, share = positive_parameters | growth.keys(), equations.budget_factor

    @cache
    def declines(name: str, absent: frozenset[str]) -> bool:
        if declines.cache_info().currsize > share * MAX_PROOFS:
            return False
        (rate,) = substitute([growth[name]], {symbol(each): ZERO for each in absent})
        return is_surely_negative(rate, positive)

    counts = sorted(range(len(growth) + 1), key=lambda count: min(count, len(growth) - count))
    absences = (frozenset(absent) for count in counts for absent in combinations(growth, count))
    possible = (
        np.array([name not in absent for name in equations.species])
        for absent in islice(absences, MAX_CONSIDERED)
        if not any(declines(name, absent & reads[name]) for name in growth if name not in absent)
    )
    found = list(islice(possible, round(share * MAX_FACES)))
    is_complete = next(possible, None) is None and 2 ** len(growth) <= MAX_CONSIDERED
    return Faces(sorted(found, key=lambda face: (face.sum(), *~face)), is_complete)
