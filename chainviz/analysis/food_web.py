"""The food web that a model's equations describe, and the flows in it during a run.

Each rate is multiplied out into terms, which are gains or losses by their sign along the run.

eats      The victim has a loss that needs the eater, and the eater gains from the victim.
becomes   A loss of one is, but for a constant factor, a gain of another that it does not need.
harms, helps
          Any other loss or gain that needs another species. Two that harm each other compete.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache
from graphlib import TopologicalSorter
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from chainviz.model.arrays import Array
from chainviz.model.calculus import jacobian
from chainviz.model.equations import Equations
from chainviz.model.errors import InputError
from chainviz.model.expression import TIME, Expr, evaluate_at, symbol, total
from chainviz.model.scenario import Scenario
from chainviz.model.structure.terms import Term, is_transfer, terms_of

RARE = 1e-6  # An absent species is given this share of its slider, to learn what it would do.
MAX_SAMPLES = 40


class Interaction(StrEnum):
    EATS = "eats"
    BECOMES = "becomes"
    HARMS = "harms"
    HELPS = "helps"


class Link(NamedTuple):
    """A link from food to eater, or from cause to effect, which makes the rate of change `flow`."""

    kind: Interaction
    source: int
    target: int
    flow: Expr


@dataclass(frozen=True)
class FoodWeb:
    """A web's links, with a row of `densities` and of `flows` for each of `times`."""

    links: tuple[Link, ...]
    times: Array
    densities: Array
    flows: Array

    @property
    def levels(self) -> list[int]:
        """Trophic levels from 0: one above the highest food, leaving out what is recycled."""
        levels = [0] * self.densities.shape[1]
        foods: dict[int, list[int]] = {species: [] for species in range(len(levels))}

        def lies_under(low: int, high: int) -> bool:
            reached = [high]
            for eater in reached:
                reached += [food for food in foods[eater] if food not in reached]
            return low in reached

        for kind in (Interaction.EATS, Interaction.BECOMES):
            for link in self.links:
                if link.kind is kind and not lies_under(link.target, link.source):
                    foods[link.target].append(link.source)
        for species in TopologicalSorter(foods).static_order():
            levels[species] = max((levels[food] + 1 for food in foods[species]), default=0)
        return levels


def food_web(scenario: Scenario, times: Array, densities: Array) -> FoodWeb:
    """Read the web and its flows at these densities, which are usually those of a run."""
    model = scenario.model
    model.equations.require_small("A web is drawn")
    if any(species.is_signed for species in model.species) or (densities < 0).any():
        raise InputError("A web needs populations, and a variable of this model can be negative.")

    def values_at(states: Array, moments: Array) -> dict[str, Any]:
        columns = dict(zip(scenario.start, states.T, strict=True))
        return {**scenario.parameters, **columns, TIME.name: moments}

    some = slice(None, None, math.ceil(len(times) / MAX_SAMPLES))
    floor = RARE * np.array([species.range[1] for species in model.species])
    samples = values_at(np.maximum(densities[some], floor), times[some])
    links = tuple(_links(model.equations, samples))
    flows = evaluate_at([link.flow for link in links], values_at(densities, times))
    table = np.reshape([np.broadcast_to(flow, len(times)) for flow in flows], (-1, len(times))).T
    return FoodWeb(links, times, densities, np.abs(np.nan_to_num(table, posinf=0, neginf=0)))


def require_undelayed_flows(equations: Equations, web: FoodWeb) -> None:
    """Refuse a web whose flows come from a rate with a delay, which the densities do not give."""
    for link in web.links:
        species = link.source if link.kind is Interaction.EATS else link.target
        if equations.right_sides[species] is not equations.rates[species]:
            raise InputError(
                f"A web draws flows at one moment, and the rate of {equations.species[species]} "
                "reads the past. Choose another view."
            )


@lru_cache(maxsize=64)
def _jacobian(equations: Equations) -> tuple[Expr, ...]:
    return jacobian(equations.rates, [*map(symbol, equations.species)])


def _signs(formulas: Sequence[Expr], samples: dict[str, Any]) -> list[int]:
    """Return each formula's sign over the samples, or zero if it is zero or changes sign."""
    values = map(np.asarray, evaluate_at(formulas, samples))
    return [int((value > 0).any()) - int((value < 0).any()) for value in values]


def _links(equations: Equations, samples: dict[str, Any]) -> list[Link]:
    """Find the links by the rules at the top of this file, judging signs at the samples."""
    count = len(equations.species)
    slopes = np.reshape(_signs(_jacobian(equations), samples), (count, count))
    losses, gains = [], []
    for terms in terms_of(equations):
        signed = list(zip(terms, _signs([term.formula for term in terms], samples), strict=True))
        losses.append([term for term, sign in signed if sign < 0])
        gains.append([term for term, sign in signed if sign > 0])
    pairs = list(permutations(range(count), 2))
    found: dict[tuple[Interaction, int, int], list[Term]] = {}
    for food, eater in pairs:
        gained = {term.shape for term in gains[eater] if food in term.needs}
        taken = [term for term in losses[food] if eater in term.needs]
        matched = [term for term in taken if term.shape in gained]
        found[Interaction.EATS, food, eater] = matched or (taken if slopes[eater, food] > 0 else [])
    for source, target in pairs:
        own = [term for term in losses[source] if source in term.needs and target not in term.needs]
        found[Interaction.BECOMES, source, target] = [
            gain for gain in gains[target] if any(is_transfer(loss, gain) for loss in own)
        ]
    explained = {term.shape for terms in found.values() for term in terms}
    joined = {frozenset(key[1:]) for key, terms in found.items() if terms}
    for cause, effect in pairs:
        for kind, changes, sign in ((Interaction.HARMS, losses, -1), (Interaction.HELPS, gains, 1)):
            if frozenset((cause, effect)) not in joined and slopes[effect, cause] == sign:
                found[kind, cause, effect] = [
                    term
                    for term in changes[effect]
                    if cause in term.needs and term.shape not in explained
                ]
    return [
        Link(*key, total(term.formula for term in terms)) for key, terms in found.items() if terms
    ]
