"""Multistart Newton's method, for each set of survivors and of thresholds that may hold a rest."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from chainviz.analysis.equilibria.domain import Domain
from chainviz.analysis.equilibria.faces import faces
from chainviz.analysis.equilibria.stability import eigenvalues_at
from chainviz.classification.confirmation.equilibrium import MAX_SLIDING_SETS, sliding_sets
from chainviz.classification.eigenvalues import (
    Eigenvalues,
    count_totals,
    eigenvalues_of,
    linearised,
    survivors_jacobian,
)
from chainviz.classification.newton import CONVERGED, Guesses, find_roots
from chainviz.classification.thresholds import NEAR_ROOT
from chainviz.model.arrays import Array, Mask
from chainviz.model.expression import ZERO
from chainviz.model.scenario import Scenario, within_constraints
from chainviz.model.structure.forcing import LATE
from chainviz.model.structure.scales import scales_of
from chainviz.model.structure.signs import face_rates, signs_of
from chainviz.model.structure.totals import total_weights
from chainviz.solver.rates import Rates, rates_at, with_time
from chainviz.solver.state import State

SEEDS_BELOW, SEEDS_ABOVE = 7.0, 1.6  # E-folds beyond the sizes that the model shows.
REACH = 16.0  # E-folds beyond the seeds, at which an attempt has run away.
REACH_WITH_INFLOW = 80.0  # Downwards, since a trickle keeps up a variable however small it is.
NEGLIGIBLE_INFLOW = 1e-20  # Of its size over the time scale: what is left of an inflow that fades.
MIRROR = 1e-6


class Roots(NamedTuple):
    """Equilibria with one set of survivors, held on one set of thresholds.

    `states` has a row for each set of parameters and a column for each seed, and is NaN where a
    seed led nowhere. `unknowns` are the same as Newton's method had them, for `rates`.
    """

    is_present: Mask
    rates: Rates
    states: Array
    unknowns: Array

    @property
    def sliding(self) -> int:
        return len(self.rates.is_log) - len(self.rates.present)


class Multistart:
    def __init__(self, scenario: Scenario, parameters: Array, domain: Domain) -> None:
        self.model, self.equations = scenario.model, scenario.model.equations
        self.parameters, self.domain = parameters, domain
        self.faces = faces(self.equations, parameters, domain.is_log)
        self.weights = total_weights(self.equations, parameters)
        self.levels = self.weights @ domain.level
        starts = np.tile(domain.landmarks[0], (len(parameters), 1))
        self.sizes, self.times = scales_of(scenario, parameters, starts)
        with np.errstate(divide="ignore"):
            logs = np.log(np.abs(domain.landmarks))
        self.highest = np.maximum(np.log(self.sizes), logs.max(axis=0))
        self.lowest = np.minimum(
            np.log(self.sizes), np.where(np.isfinite(logs), logs, np.inf).min(axis=0)
        )
        self.lowest = np.maximum(self.lowest, self.highest - 2 * REACH)
        self.is_complete = self.faces.is_complete
        rates = face_rates(self.equations, signs_of(np.abs(parameters).min(axis=0)))
        is_open = zip(rates, self.equations.growth_rates, strict=True)
        self._may_be_fed = np.array([rate is not ZERO or not growth for rate, growth in is_open])

    def search(self, seeds: int) -> Iterator[Roots]:
        """Where there are several rows, each is also seeded with the roots of the others."""
        count = len(self.equations.species)
        points = low_discrepancy_points(seeds, 2 * count)
        top, bottom = (self.highest + SEEDS_ABOVE)[:, None], (self.lowest - SEEDS_BELOW)[:, None]
        # Every other seed stays near the top of the range, where most equilibria are.
        bottom = np.where(np.arange(seeds)[:, None] % 2, bottom, top - SEEDS_BELOW)
        signs = np.where(~self.domain.is_log & (points[:, count:] < 0.5), -1, 1)
        guesses = signs * np.exp(top - (top - bottom) * points[:, :count] ** 1.5)
        guesses[:, 0] = np.where(
            self.domain.landmarks[-1], self.domain.landmarks[-1], guesses[:, 0]
        )
        for is_present in self.faces.found:
            for roots in self.solve(is_present, guesses):
                found = roots.states[~np.isnan(roots.states[..., 0])]
                if len(self.parameters) > 1 and len(found):
                    shared = found[np.linspace(0, len(found) - 1, max(seeds // 2, 1)).astype(int)]
                    more = self._solve(
                        is_present, roots.rates, np.tile(shared, (len(self.parameters), 1, 1))
                    )
                    roots = roots._replace(
                        states=np.hstack([roots.states, more.states]),
                        unknowns=np.hstack([roots.unknowns, more.unknowns]),
                    )
                yield roots

    def solve(self, is_present: Mask, guesses: Array) -> Iterator[Roots]:
        """`guesses` are plain states: a row for each set of parameters, a column for each seed."""
        face = State(np.where(is_present, 0, -np.inf), self.domain.is_log)
        generic = np.abs(self.parameters).max(axis=0)
        sets = sliding_sets(self.equations, face, generic)
        for sliding in islice(sets, MAX_SLIDING_SETS):
            yield self._solve(is_present, rates_at(self.equations, face, generic, sliding), guesses)
        self.is_complete &= next(sets, None) is None

    def _solve(self, is_present: Mask, rates: Rates, guesses: Array) -> Roots:
        rows, seeds, _ = guesses.shape
        count, is_log = int(is_present.sum()), self.domain.is_log
        extra = len(rates.is_log) - count

        def widened(table: Array, filler: float = 0) -> Array:
            """A row for each seed, and a column for each unknown."""
            table = np.repeat(table[..., is_present], seeds, axis=0)
            return np.pad(table, [*[(0, 0)] * (table.ndim - 1), (0, extra)], constant_values=filler)

        reach = np.where(rates.has_inflow, REACH_WITH_INFLOW, SEEDS_BELOW + REACH)
        highest, sizes = self.highest + REACH, np.exp(self.highest)
        values = (
            State.from_plain(guesses, is_log).values[..., is_present].reshape(rows * seeds, count)
        )
        attempts = Guesses(
            np.pad(values, [(0, 0), (0, extra)], constant_values=0.5),
            np.repeat(with_time(self.parameters, LATE), seeds, axis=0),
            widened(sizes, 1e3),
            widened(np.where(is_log, self.lowest, -np.exp(highest)), -np.inf)
            - reach * rates.is_log,
            widened(np.where(is_log, highest, np.exp(highest)), np.inf),
            widened(self.weights),
            np.repeat(self.levels, seeds, axis=0),
        )
        unknowns = (find_roots(rates, attempts) if count else attempts.values).reshape(
            rows, seeds, count + extra
        )
        states = np.zeros(guesses.shape)
        states[..., is_present] = State(unknowns[..., :count], is_log[is_present]).plain
        states = self._without_noise(states)
        is_allowed = np.all(np.abs(unknowns[..., count:] - 0.5) < 0.5, axis=-1) & self._are_allowed(
            is_present, states
        )
        states[~is_allowed] = np.nan
        return Roots(is_present, rates, states, unknowns)

    def _are_allowed(self, is_present: Mask, states: Array) -> Mask:
        equations, parameters = self.equations, self.parameters[:, None]
        columns = dict(zip(equations.parameters, self.parameters.T[..., None], strict=True))
        is_allowed = np.all(within_constraints(self.model, columns, states) == states, axis=-1)
        if not is_present.any():
            is_allowed &= ~np.any(self.levels, axis=-1)[:, None]
        if (is_fed := ~is_present & self._may_be_fed).any():
            inflow = (
                linearised(equations, states, parameters)[0]
                * self.times[:, None, None]
                / self.sizes[:, None]
            )
            is_allowed &= ~np.any(inflow[..., is_fed] > NEGLIGIBLE_INFLOW, axis=-1)
        return is_allowed & ~self._are_unreachable(states)

    def _without_noise(self, states: Array) -> Array:
        """A tiny plain value is made zero, unless its rate then shows that it is not."""
        is_tiny = ~self.domain.is_log & (np.abs(states) < CONVERGED * np.exp(self.highest)[:, None])
        if not is_tiny.any():
            return states
        zeroed = np.where(is_tiny, 0, states)
        rates, slopes = linearised(self.equations, zeroed, self.parameters[:, None])
        with np.errstate(invalid="ignore"):
            is_real = np.abs(rates + np.diagonal(slopes, 0, -2, -1) * states) < NEAR_ROOT * np.abs(
                rates
            )
        return np.where(is_real, states, zeroed)

    def _are_unreachable(self, states: Array) -> Mask:
        """Roots with a negative amount. If one mirrors another, its sign means nothing."""
        is_negative = np.any((states < 0) & ~self.domain.is_signed, axis=-1)
        for row, seed in np.argwhere(is_negative):
            mirror = np.abs(states[row, seed])
            is_negative[row, seed] = not np.all(
                np.abs(states[row] - mirror) <= MIRROR * mirror, axis=1
            ).any()
        return is_negative

    def eigenvalues(self, roots: Roots) -> Eigenvalues:
        """For each of `roots.states`. They are NaN where there is no root."""
        values = self._eigenvalues(roots)
        values[np.isnan(roots.states[..., 0])] = np.nan
        return values

    def _eigenvalues(self, roots: Roots) -> Eigenvalues:
        conserved = count_totals(self.weights)[:, None]
        if not roots.sliding:
            return eigenvalues_at(self.equations, roots.states, self.parameters[:, None], conserved)
        rows, seeds, _ = roots.states.shape
        matrices = linearised(self.equations, roots.states, self.parameters[:, None])[1]
        own = survivors_jacobian(
            roots.rates,
            roots.unknowns.reshape(rows * seeds, -1),
            np.repeat(self.parameters, seeds, axis=0),
        )
        # The absent species' block stands as it is, and nothing leads from the others into it.
        matrices[..., roots.is_present, :] = 0
        present = np.flatnonzero(roots.is_present)
        matrices[..., present[:, None], present] = own.reshape(rows, seeds, len(present), -1)
        return eigenvalues_of(matrices, conserved + roots.sliding)


@lru_cache(maxsize=32)
def low_discrepancy_points(count: int, dimensions: int) -> Array:
    """Points that fill the unit cube evenly: Roberts's additive sequence."""
    root = 2.0
    for _ in range(40):
        root = (1 + root) ** (1 / (dimensions + 1))
    return (0.5 + np.outer(np.arange(count), root ** -np.arange(1.0, dimensions + 1))) % 1
