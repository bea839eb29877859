"""The births, deaths and transfers that the rates describe, as a reaction network.

Every term is an event of its own, unless it moves individuals from one class to another. The means
are those of the equations whatever the split, but the variance is not, so users are shown it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from chainviz.model.arrays import Array, Mask
from chainviz.model.expression import TIME, Expr, apply, evaluate_at
from chainviz.model.printing import Dialect, as_text
from chainviz.model.scenario import Scenario
from chainviz.model.structure.terms import Term, is_transfer, terms_of

SAMPLES = 64
ROUNDING = 1e-12  # If a transfer leaves less than this share of a term, it has taken it all.


class Reaction(NamedTuple):
    """One kind of event among individuals. Where its rate is negative, it runs backwards."""

    losers: tuple[int, ...]
    gainers: tuple[int, ...]
    rate: Expr
    needs: frozenset[int]

    def words(self, names: Sequence[str]) -> str:
        changes = [f"{names[loser]} − 1" for loser in self.losers]
        changes += [f"{names[gainer]} + 1" for gainer in self.gainers]
        return f"{', '.join(changes)} at the rate {as_text(self.rate, Dialect(), {})}"


@dataclass
class _Flow:
    """A gain or loss of one species. `rate` is what no reaction has taken yet."""

    species: int
    term: Term
    is_gain: bool
    rate: Expr
    sampled: Array

    @property
    def is_left(self) -> bool:
        return bool(self.sampled.any())

    def take(self, rate: Expr, sampled: Array) -> None:
        left = self.sampled - sampled
        self.rate, self.sampled = self.rate - rate, left * (abs(left) > ROUNDING * abs(sampled))


def reactions_of(scenario: Scenario, is_counted: Mask, sizes: Array) -> list[Reaction]:
    """List the reactions. The scenario's parameters decide what is a gain and what a loss."""
    flows, reactions = _flows(scenario, is_counted, sizes), []
    losses = [flow for flow in flows if not flow.is_gain and flow.species in flow.term.needs]
    gains = [flow for flow in flows if flow.is_gain]
    for loss in losses:
        givers, takers = (
            [flow for flow in side if flow.rate is loss.rate and flow.is_left]
            for side in (losses, gains)
        )
        if givers and takers:
            reactions.append(_take_reaction(givers, takers, loss.rate, loss.sampled))
    for loss, gain in product(losses, gains):
        are_left = loss.is_left and gain.is_left
        if are_left and loss.species != gain.species and is_transfer(loss.term, gain.term):
            least = np.minimum(loss.sampled, gain.sampled)
            lower = [flow for flow in (gain, loss) if np.allclose(flow.sampled, least, ROUNDING, 0)]
            rate = lower[0].rate if lower else apply("min", loss.rate, gain.rate)
            reactions.append(_take_reaction([loss], [gain], rate, least))
    for flow in flows:
        if flow.is_left:
            sides = ([], [flow]) if flow.is_gain else ([flow], [])
            reactions.append(_take_reaction(*sides, flow.rate, flow.sampled))
    return reactions


def _take_reaction(losses: list[_Flow], gains: list[_Flow], rate: Expr, sampled: Array) -> Reaction:
    for flow in (*losses, *gains):
        flow.take(rate, sampled)
    losers, gainers = (tuple(flow.species for flow in side) for side in (losses, gains))
    return Reaction(losers, gainers, rate, (losses or gains)[0].term.needs)


def _flows(scenario: Scenario, is_counted: Mask, sizes: Array) -> list[_Flow]:
    """List each species' gains and losses, with their rates at some random states."""
    random = np.random.default_rng(0)
    states = sizes[:, None] * np.exp(random.uniform(-8, 2, (len(sizes), SAMPLES)))
    samples: dict[str, Any] = dict(zip(scenario.start, states, strict=True))
    samples |= scenario.parameters
    samples[TIME.name] = random.uniform(0, scenario.time, SAMPLES)
    flows = []
    for species in np.flatnonzero(is_counted).tolist():
        for term in terms_of(scenario.model.equations)[species]:
            sampled = np.nan_to_num(np.broadcast_to(evaluate_at([term.size], samples)[0], SAMPLES))
            is_reversed = bool((sampled < 0).any() and (sampled <= 0).all())
            rate = -term.size if is_reversed else term.size
            if not sampled.any() and not _has_zero_parameter(term, samples):
                sampled = np.full(SAMPLES, 1e-300)  # It may act where no sample lies.
            flows.append(_Flow(species, term, (term.sign > 0) != is_reversed, rate, abs(sampled)))
    return flows


def _has_zero_parameter(term: Term, values: dict[str, Any]) -> bool:
    names = (atom.name for atom, _ in term.constants if atom.op == "symbol")
    return any(not np.any(values[name]) for name in names if not name[0].isdigit())
