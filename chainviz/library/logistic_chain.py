"""Closed forms that three of the papers share: a logistic resource under two saturating feeders.

    x' = r x (1 - x/K) - attack x y/(half + x)
    y' = gain x y/(gain_half + x) - loss y - top_attack y z/(top_half + y)

and a top predator z that holds steady exactly when y is at `y_needed`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from chainviz.model.theory import Boundary, Values

ALONE, PAIR_RESTS, PAIR_CYCLES, ALL_REST, ALL_MAY_REST, ALL_FLUCTUATE, NOT_YET_STABLE = range(7)
_WORDS = (
    "second species can live",
    "two start to cycle",
    "top predator invades",
    "equilibria of three appear",
    "one of those turns stable",
    "three start to cycle",
)


def break_even(gain: Any, half: Any, loss: Any) -> Any:
    """Return the food at which gain·food/(half + food) just makes up for the loss."""
    return np.where(gain > loss, loss * half / (gain - loss), np.inf)


@dataclass(frozen=True)
class Chain:
    """One such chain's coefficients. `response` gives ∂z'/∂y at an equilibrium, from its z."""

    r: Any
    K: Any
    attack: Any
    half: Any
    gain: Any
    gain_half: Any
    loss: Any
    top_attack: Any
    top_half: Any
    y_needed: Any
    response: Callable[[Any], Any]

    @cached_property
    def pair(self) -> tuple[Any, Any, float]:
        """The equilibrium of resource and consumer, without the top predator."""
        x = break_even(self.gain, self.gain_half, self.loss)
        return x, self.r * (1 - x / self.K) * (self.half + x) / self.attack, 0.0

    @cached_property
    def discriminant(self) -> Any:
        return (self.K + self.half) ** 2 - 4 * self.K * self.attack * self.y_needed / self.r

    def interior(self, sign: int) -> tuple[Any, Any, Any]:
        return self._interior(sign * np.sqrt(self.discriminant))

    def _interior(self, root: Any) -> tuple[Any, Any, Any]:
        x = (self.K - self.half + root) / 2
        surplus = self.gain * x / (self.gain_half + x) - self.loss
        return x, self.y_needed, surplus * (self.top_half + self.y_needed) / self.top_attack

    @cached_property
    def consumer_margin(self) -> Any:
        """A margin that is positive where the consumer can live on the resource."""
        return self.gain * self.K / (self.gain_half + self.K) - self.loss

    @cached_property
    def enrichment(self) -> Any:
        """A margin that is positive where the pair's equilibrium has given way to a cycle."""
        return self.K - self.half - 2 * self.pair[0]

    @cached_property
    def top_margin(self) -> Any:
        """A margin that is positive where the top predator can invade the pair's equilibrium."""
        return self.pair[1] - self.y_needed

    @cached_property
    def has_interior(self) -> Any:
        x, y, z = self.interior(+1)
        return (x > 0) & (y > 0) & (z > 0)

    @cached_property
    def hurwitz(self) -> Any:
        """Routh and Hurwitz's margin, positive where the upper interior equilibrium is stable.

        Past the fold it carries on from the value there, so that a Hopf curve which hugs the
        fold still shows as a change of sign on a coarse grid.
        """
        x, y, z = self._interior(np.sqrt(np.maximum(self.discriminant, 0)))
        xx = x * (self.attack * y / (self.half + x) ** 2 - self.r / self.K)
        yy = self.top_attack * y * z / (self.top_half + y) ** 2
        grazing = self.attack * x / (self.half + x)
        lower_loop = grazing * y * self.gain * self.gain_half / (self.gain_half + x) ** 2
        upper_loop = self.top_attack * y / (self.top_half + y) * self.response(z)
        damping = -(xx + yy)
        margin = damping * (xx * yy + lower_loop + upper_loop) + xx * upper_loop
        return np.where(damping > 0, margin, np.minimum(margin, damping))

    @cached_property
    def is_beside_fold(self) -> Any:
        """Whether this is the sliver between the fold and the Hopf curve that follows it."""
        further = replace(self, y_needed=self.y_needed * (1 - 1e-6))
        is_near = 4 * self.discriminant < (self.K + self.half) ** 2 / 4
        return (self.enrichment > 0) & is_near & (further.hurwitz > self.hurwitz)

    def region(self) -> Any:
        return np.select(
            [
                ~(self.consumer_margin > 0),
                ~self.has_interior & ~(self.enrichment > 0),
                ~self.has_interior,
                ~(self.hurwitz > 0) & ~self.is_beside_fold,
                ~(self.hurwitz > 0),
                self.top_margin > 0,
            ],
            [ALONE, PAIR_RESTS, PAIR_CYCLES, ALL_FLUCTUATE, NOT_YET_STABLE, ALL_REST],
            ALL_MAY_REST,
        )


def boundaries(chain: Callable[[Values], Chain], names: Sequence[str]) -> list[Boundary]:
    """Return the six curves of such a chain, under a paper's names for them."""
    curves: list[tuple[str, Callable[[Chain], Any], Callable[[Chain], Any]]] = [
        (
            "Past this line the middle species can live on the lowest (a transcritical "
            "bifurcation).",
            lambda c: c.consumer_margin,
            lambda _: True,
        ),
        (
            "The two lower species start to cycle (a Hopf bifurcation).",
            lambda c: c.enrichment,
            lambda c: c.top_margin < 0,
        ),
        (
            "The top predator can just invade the other two's equilibrium (a transcritical "
            "bifurcation).",
            lambda c: c.top_margin,
            lambda c: c.consumer_margin > 0,
        ),
        (
            "Two equilibria with all three species appear together (a fold).",
            lambda c: c.discriminant,
            lambda c: c.enrichment > 0,
        ),
        (
            "Just past the fold, the equilibrium of all three turns stable (a Hopf bifurcation).",
            lambda c: c.hurwitz,
            lambda c: c.has_interior & c.is_beside_fold,
        ),
        (
            "All three species start to cycle (a Hopf bifurcation).",
            lambda c: c.hurwitz,
            lambda c: c.has_interior & ~c.is_beside_fold,
        ),
    ]

    def of_values(function: Callable[[Chain], Any]) -> Callable[[Values], Any]:
        return lambda values: function(chain(values))

    return [
        Boundary(name, words, meaning, of_values(function), of_values(applies))
        for name, words, (meaning, function, applies) in zip(names, _WORDS, curves, strict=True)
    ]
