"""Conserved totals, and keeping a state or a disturbance on their level set.

A total such as S + I + R never changes, so only states with the start's totals can be reached.
Each total also gives one eigenvalue of zero, or one multiplier of 1, that no run can excite.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from chainviz.dynamics.newton import converge
from chainviz.dynamics.rows import Rows
from chainviz.model.arrays import Array, Mask
from chainviz.model.expression import Expr, number, total
from chainviz.solver.limits import PLAIN_SHARE
from chainviz.solver.state import State

TOTAL_DRIFT = 1e-4  # Relative. Totals drift, and species that die out still hold a little.
DEPENDENT = 1e-10  # Scaled totals that differ by less than this are one and the same.
NEGLIGIBLE = 1e-8  # The same at one state, where totals may differ only in a rare species.
ITERATIONS, RESTORED = 20, 1e-7  # What is left after such a correction is about its square.


@dataclass(frozen=True, eq=False)
class Totals(Rows):
    """A run conserves its totals: `weights`·x = `levels` at every plain state x that it reaches.

    `weights` has a row for each total, which is all zeros in a run that lacks that total.
    """

    SHARED = ("is_log",)

    weights: Array
    levels: Array
    sizes: Array
    is_log: Mask

    def __bool__(self) -> bool:
        return bool(self.weights.any())

    @cached_property
    def count(self) -> Array:
        """The number of independent totals in each run, whatever the units."""
        if not self.weights.size:
            return np.zeros(len(self.weights), int)
        weights = self.weights
        for axis in (-2, -1):
            weights = weights / (np.abs(weights).max(axis=axis, keepdims=True) + 1e-300)
        return np.linalg.matrix_rank(weights, rtol=DEPENDENT)

    def of(self, plain: Array) -> Array:
        """Return the totals of one state, or of a state for each run."""
        return (self.weights @ plain[..., None])[..., 0]

    def kept_until(self, plain: Array) -> Self:
        """Return the totals of runs that have come to these states.

        A level that has only drifted stays as it was. One that an event has changed is new.
        """
        now = self.of(plain)
        gross = (np.abs(self.weights) @ np.abs(plain)[..., None])[..., 0]
        has_only_drifted = np.abs(now - self.levels) <= TOTAL_DRIFT * gross
        return replace(self, levels=np.where(has_only_drifted, self.levels, now))

    def among(self, is_present: Mask) -> "Totals":
        """Return the totals of some of the species. One that has none of them is left empty."""
        weights = self.weights[..., is_present]
        levels = self.levels * weights.any(axis=-1)
        return Totals(weights, levels, self.sizes[:, is_present], self.is_log[is_present])

    def _linearise(self, values: Array) -> tuple[Array, Array, Array]:
        """Return each total's excess, its gradient, and the least move that changes it by 1."""
        plain = State(values, self.is_log).plain
        units = np.where(self.is_log, 1, np.maximum(np.abs(plain), PLAIN_SHARE * self.sizes))
        gradients = self.weights * np.where(self.is_log, plain, 1)[:, None]
        lengths = np.linalg.norm(gradients * units[:, None], axis=-1, keepdims=True) + 1e-300
        gradients = gradients / lengths
        moves = units[..., None] * np.linalg.pinv(gradients * units[:, None], rtol=NEGLIGIBLE)
        return (self.of(plain) - self.levels) / lengths[..., 0], gradients, moves

    def restore(self, values: Array) -> Array:
        """Return the nearest states on the level set, given states in the solver's variables."""
        if not self:
            return values
        problem = _Restoration(self, values)
        converge(problem, ITERATIONS, RESTORED)
        return problem.values

    def projection(self, values: Array) -> Array:
        """Return the matrices that take the part that changes a total out of a disturbance."""
        _, gradients, moves = self._linearise(values)
        return np.eye(len(self.is_log)) - moves @ gradients


@dataclass
class _Restoration:
    """The problem of bringing states back to their level sets, for Newton's loop."""

    totals: Totals
    values: Array

    def plan_correction(self) -> float:
        excess, _, moves = self.totals._linearise(self.values)
        self.move = -(moves @ excess[..., None])[..., 0]
        return float(np.abs(excess).max())

    def apply_correction(self, share: float) -> bool:
        self.values = self.values + share * self.move
        return True


def stabilise(
    rates: Sequence[Expr],
    species: Sequence[Expr],
    totals: Sequence[Sequence[Expr]],
    level: State,
    sizes: Sequence[float],
    time: float,
) -> list[Expr]:
    """Add terms to the rates that pull each total back to its value at `level`, in this time.

    This is Baumgarte's stabilisation (1972), for methods that solve for a whole orbit at once. On
    the level set it changes nothing, and it turns each total's zero eigenvalue into a negative one.
    """
    rates = list(rates)
    for weights in totals:
        terms = zip(weights, species, level.plain.tolist(), strict=True)
        excess = total(weight * (x - start) for weight, x, start in terms)
        norm = total(weight * weight * size**2 for weight, size in zip(weights, sizes, strict=True))
        pull = excess / (norm * time)
        for i, (weight, x, size) in enumerate(zip(weights, species, sizes, strict=True)):
            rates[i] -= (x if level.is_log[i] else number(size)) * (weight * size * pull)
    return rates
