"""Which faces could hold an equilibrium, that is, which sets of species could survive together."""

from functools import cache, lru_cache
from itertools import combinations, islice
from typing import Any, NamedTuple

import numpy as np

from chainviz.model.arrays import Array, Mask
from chainviz.model.equations import MAX_ANALYSED, Equations
from chainviz.model.expression import TIME, Expr, names_in, symbol, without
from chainviz.model.logarithms import per_capita
from chainviz.model.structure.forcing import LATE
from chainviz.model.structure.intervals import (
    ANY,
    NEGATIVE,
    NON_NEGATIVE,
    POSITIVE,
    Enclosure,
    bounds_of,
)

MAX_FACES = 256  # Every set of survivors for eight species, in a model of ordinary size.
MAX_CONSIDERED = 2**16
MAX_PROOFS = 4_000


class SurvivorSets(NamedTuple):
    """Each mask in `found` flags the species of one set. The smallest sets come first."""

    found: list[Mask]
    is_complete: bool


def survivor_sets(equations: Equations, parameters: Array, is_log: Mask) -> SurvivorSets:
    """Return the sets that may hold an equilibrium at some row of `parameters`.

    A set is left out if one of its species can only decline, as a predator without its prey, or if
    one that it lacks is surely fed. If the budget runs out, the middling sets are missed.
    """
    if len(equations.species) > MAX_ANALYSED:
        return SurvivorSets([], False)
    rows = np.atleast_2d(parameters)
    signs = zip(np.sign(rows).min(axis=0).tolist(), np.sign(rows).max(axis=0).tolist(), strict=True)
    return _survivor_sets(equations, tuple(signs), tuple(is_log.tolist()))


@lru_cache(maxsize=64)
def _survivor_sets(
    equations: Equations, signs: tuple[tuple[Any, Any], ...], is_log: tuple[bool, ...]
) -> SurvivorSets:
    by_signs = {(1, 1): POSITIVE, (0, 1): NON_NEGATIVE, (0, 0): Enclosure(0, 0), (-1, -1): NEGATIVE}
    bounds = {TIME.name: Enclosure(LATE, LATE)}
    for name, pair in zip(equations.parameters, signs, strict=True):
        bounds[name] = by_signs.get(pair, ANY)
    for name, log in zip(equations.species, is_log, strict=True):
        bounds[name] = POSITIVE if log else ANY
    rates = dict(zip(equations.species, equations.rates, strict=True))
    reads = {name: frozenset([name, *names_in([rate])]) for name, rate in rates.items()}
    share = equations.budget_factor

    @cache
    def cannot_rest(name: str, absent: frozenset[str]) -> bool:
        if cannot_rest.cache_info().currsize > share * MAX_PROOFS:
            return False
        (rate,) = without([rates[name]], absent)
        if name not in absent and bounds[name] is POSITIVE:  # Any other can rest at zero.
            rate = per_capita(rate, symbol(name)) or rate
        low, high = bounds_of([rate], bounds)[0]
        return low > 0 or (high < 0 and name not in absent)

    optional = [name for name, log in zip(equations.species, is_log, strict=True) if log]
    while fed := {name for name in optional if _is_always_fed(rates[name], name, optional, bounds)}:
        optional = [name for name in optional if name not in fed]
    counts = sorted(range(len(optional) + 1), key=lambda count: min(count, len(optional) - count))
    absences = (frozenset(absent) for count in counts for absent in combinations(optional, count))
    possible = (
        np.array([name not in absent for name in equations.species])
        for absent in islice(absences, MAX_CONSIDERED)
        if not any(cannot_rest(name, absent & reads[name]) for name in rates)
    )
    found = list(islice(possible, round(share * MAX_FACES)))
    is_complete = next(possible, None) is None and 2 ** len(optional) <= MAX_CONSIDERED
    return SurvivorSets(sorted(found, key=lambda face: (face.sum(), *~face)), is_complete)


def _is_always_fed(
    rate: Expr, name: str, optional: list[str], bounds: dict[str, Enclosure]
) -> bool:
    """Say whether a species gains at zero, whichever of the `optional` species are absent."""
    (gain,) = bounds_of(without([rate], [name]), bounds | dict.fromkeys(optional, NON_NEGATIVE))
    return gain.low > 0
