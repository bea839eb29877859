"""Multistart Newton's method, for each set of survivors and of thresholds that may hold a rest."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from chainviz.analysis.equilibria.domain import Domain
from chainviz.analysis.equilibria.faces import survivor_sets
from chainviz.analysis.equilibria.families import SINGULAR
from chainviz.classification.confirmation.rest import NEAR_ROOT
from chainviz.dynamics.face import Face
from chainviz.dynamics.root_finding import CONVERGED
from chainviz.dynamics.roots import MAX_SLIDING_SETS, Box, Roots, sliding_sets, solve_rates
from chainviz.model.arrays import Array, Mask, scale_rows
from chainviz.model.expression import ZERO, Expr
from chainviz.model.scenario import Scenario, within_constraints
from chainviz.model.structure.signs import face_rates, signs_of
from chainviz.solver.eigenvalues import Eigenvalues
from chainviz.solver.state import State

MAX_ROUNDS = 8
SEEDS_BELOW, SEEDS_ABOVE = 7.0, 1.6  # E-folds beyond the sizes that the model shows.
REACH = 16.0  # E-folds beyond the seeds, at which an attempt has run away.
REACH_WITH_INFLOW = 80.0  # Downwards, since a trickle keeps up a variable however small it is.
NEGLIGIBLE_INFLOW = 1e-20  # Of its size over the time scale: what is left of an inflow that fades.
TINY = 1e-7  # Of its size, for a density, and of the largest, for a scaled singular value.
MIRROR = 1e-6  # Relative. Two roots this near to each other but for their signs are mirror images.


class AllowedRoots(NamedTuple):
    """Roots, with each as a whole plain state in `states`, or NaN if it is not an allowed one."""

    roots: Roots
    states: Array

    @property
    def face(self) -> Face:
        return self.roots.face

    @property
    def is_held(self) -> bool:
        """Whether they are held on a threshold."""
        return bool(self.roots.sliding)

    def by_row(self) -> list[Array]:
        """Return each row's states, each once. Those that agree to six digits are one."""
        return [_distinct_states(row[~np.isnan(row).any(axis=1)]) for row in self.states]

    def has_family(self) -> bool:
        """Say whether some root may lie on a line of roots, of which there would be no end."""
        matrices = self.roots.jacobians()[~np.isnan(self.states[..., 0])]
        matrices[~np.isfinite(matrices)] = 0
        matrices = scale_rows(matrices)
        fixed = self.face.system.totals.weights.shape[-2] + len(self.roots.sliding)
        return bool((np.linalg.matrix_rank(matrices, SINGULAR) < matrices.shape[-1] - fixed).any())

    def spectra(self) -> Eigenvalues:
        """Return the eigenvalues at each state, which are NaN where there is none."""
        values = self.roots.spectra(self.states)
        values[np.isnan(self.states[..., 0])] = np.nan
        return values


class Multistart:
    """A search at one or more rows of parameters. `lowest` and `highest` are logs of sizes."""

    def __init__(self, scenario: Scenario, parameters: Array, domain: Domain) -> None:
        equations = scenario.model.equations
        self.system, self.domain = domain.system(scenario, parameters), domain
        self.survivor_sets, self.is_complete = survivor_sets(equations, parameters, domain.is_log)
        with np.errstate(divide="ignore"):
            logs, usual = np.log(np.abs(domain.landmarks)), np.log(self.system.sizes)
        self.highest = np.maximum(usual, logs.max(axis=0))
        lowest = np.minimum(usual, np.where(np.isfinite(logs), logs, np.inf).min(axis=0))
        self.lowest = np.maximum(lowest, usual - 2 * REACH)
        at_zero = face_rates(equations, signs_of(np.abs(parameters).min(axis=0)))
        pairs = zip(at_zero, equations.growth_rates, strict=True)
        self._may_be_fed = np.array([rate is not ZERO or not growth for rate, growth in pairs])

    def search(self, seeds: int) -> Iterator[AllowedRoots]:
        """Yield the roots of each face. Each row is also seeded with those of the other rows."""
        guesses = self._guesses(seeds)
        for is_present in self.survivor_sets:
            for found in self.solve(is_present, guesses):
                states = found.states[~np.isnan(found.states[..., 0])]
                if len(self.system) > 1 and len(states):
                    shared = _some_of(states, max(seeds // 2, 1))
                    yield self._extend(found, np.tile(shared, (len(self.system), 1, 1)))
                else:
                    yield found

    def search_thoroughly(self, seeds: int) -> Iterator[AllowedRoots]:
        """Where a face has several roots, search on until a round finds no more."""
        for first in self.search(seeds):
            found, known = first, 0
            for turn in range(1, MAX_ROUNDS + 1):
                roots = found.by_row()
                count = sum(map(len, roots))
                if count == known or max(map(len, roots)) < 2:
                    break
                if found is first and first.has_family():
                    break
                between = np.array([_some_of(_points_between(row), seeds) for row in roots])
                turned = np.array([_some_of(_rotations(row), 2 * seeds) for row in roots])
                fresh = self._guesses((2 * turn + 1) * seeds)[:, -2 * seeds :]
                found, known = self._extend(found, np.hstack([between, turned, fresh])), count
            yield found

    def _extend(self, found: AllowedRoots, guesses: Array) -> AllowedRoots:
        face, sliding = found.face, found.roots.sliding
        more = self._solve(face, sliding, guesses)
        unknowns = np.hstack([found.roots.unknowns, more.roots.unknowns])
        return AllowedRoots(Roots(face, sliding, unknowns), np.hstack([found.states, more.states]))

    def _guesses(self, seeds: int) -> Array:
        count, landmark = len(self.domain.is_log), self.domain.landmarks[-1]
        points = low_discrepancy_points(seeds, 2 * count)
        top, bottom = (self.highest + SEEDS_ABOVE)[:, None], (self.lowest - SEEDS_BELOW)[:, None]
        # Every other seed stays near the top of the range, where most equilibria are.
        bottom = np.where(np.arange(seeds)[:, None] % 2, bottom, top - SEEDS_BELOW)
        signs = np.where(~self.domain.is_log & (points[:, count:] < 0.5), -1, 1)
        guesses = signs * np.exp(top - (top - bottom) * points[:, :count] ** 1.5)
        guesses[:, 0] = np.where(landmark, landmark, guesses[:, 0])
        return guesses

    def solve(self, is_present: Mask, guesses: Array) -> Iterator[AllowedRoots]:
        """Yield the roots of one face, for each set of thresholds on which they could be held.

        `guesses` are plain states, with a row for each run and a column for each seed.
        """
        face = Face(self.system, is_present)
        self.is_complete &= 2 ** len(face.formulas.thresholds) <= MAX_SLIDING_SETS
        return (self._solve(face, sliding, guesses) for sliding in sliding_sets(face))

    def _solve(self, face: Face, sliding: tuple[Expr, ...], guesses: Array) -> AllowedRoots:
        highest, lowest = self.highest[:, face.present], self.lowest[:, face.present]
        depth = np.where(face.formulas.is_fed, REACH_WITH_INFLOW, SEEDS_BELOW + REACH)
        box = Box(
            sizes=np.exp(highest),
            lowest=np.where(face.is_log, lowest - depth, -np.exp(highest + REACH)),
            highest=np.where(face.is_log, highest + REACH, np.exp(highest + REACH)),
        )
        values = State.from_plain(guesses[..., face.present], face.is_log).values
        roots = solve_rates(face, sliding, values, box, self.system.totals, CONVERGED)
        states = self._without_noise(face.whole(face.plain(roots.values)))
        is_on_edge = np.isin(roots.unknowns[..., len(face.present) :], (0, 1)).any(axis=-1)
        states[is_on_edge | ~self._are_allowed(face.is_present, states)] = np.nan
        states[self._are_phantoms(roots, states)] = np.nan
        return AllowedRoots(roots, states)

    def _are_phantoms(self, roots: Roots, states: Array) -> Mask:
        """Flag the points at which Newton's method stalled on its way down to a smaller face.

        Patches that only exchange individuals and compete, for instance, can only decline. But once
        they are rare enough, the decline is lost in rounding beside the exchange.
        """
        face, sizes = roots.face, self.system.sizes
        is_tiny = face.formulas.is_fed & (states < TINY * sizes[:, None])[..., face.present]
        is_suspect = np.asarray(is_tiny.any(axis=-1))
        if is_suspect.any() and not roots.sliding:
            matrices = np.nan_to_num(roots.jacobians()[is_suspect], posinf=0, neginf=0)
            matrices = scale_rows(matrices)
            tiny = is_tiny[is_suspect]
            among_tiny = np.where(tiny[:, None] & tiny[..., None], matrices, np.eye(tiny.shape[1]))
            is_suspect[is_suspect.copy()] = (
                np.linalg.svd(among_tiny, compute_uv=False)[:, -1] < TINY
            )
        return is_suspect & (not roots.sliding)

    def _are_allowed(self, is_present: Mask, states: Array) -> Mask:
        """Flag the roots that meet the constraints and totals, and feed no absent species."""
        system, names = self.system, self.system.equations.parameters
        columns = dict(zip(names, system.parameters.T[..., None], strict=True))
        constrained = within_constraints(system.scenario.model, columns, states)
        is_allowed = np.all(constrained == states, axis=-1)
        has_no_members = ~system.totals.weights[..., is_present].any(axis=-1)
        is_allowed &= ~np.any(has_no_members & (system.totals.levels != 0), axis=-1)[:, None]
        is_watched = ~is_present & self._may_be_fed
        if is_watched.any():
            usual_rates = system.sizes / system.time_scales[:, None]
            inflows = system.linearise(states)[0] / usual_rates[:, None]
            is_allowed &= ~np.any(inflows[..., is_watched] > NEGLIGIBLE_INFLOW, axis=-1)
        return is_allowed & ~self._are_unreachable(states)

    def _without_noise(self, states: Array) -> Array:
        """Make each tiny plain value zero, unless its rate then shows that it is not."""
        is_tiny = ~self.domain.is_log & (np.abs(states) < CONVERGED * np.exp(self.highest)[:, None])
        if not is_tiny.any():
            return states
        zeroed = np.where(is_tiny, 0, states)
        rates, slopes = self.system.linearise(zeroed)
        with np.errstate(invalid="ignore"):
            left_over = rates + np.diagonal(slopes, 0, -2, -1) * states
        return np.where(np.abs(left_over) < NEAR_ROOT * np.abs(rates), states, zeroed)

    def _are_unreachable(self, states: Array) -> Mask:
        """Flag the roots with a negative amount. If one mirrors another, its sign means nothing."""
        is_negative = np.any((states < 0) & ~self.domain.is_signed, axis=-1)
        for row, seed in np.argwhere(is_negative):
            mirror = np.abs(states[row, seed])
            is_mirror = np.all(np.abs(states[row] - mirror) <= MIRROR * mirror, axis=1)
            is_negative[row, seed] = not is_mirror.any()
        return is_negative


def _distinct_states(states: Array) -> Array:
    mantissas, powers = np.frexp(states)
    _, firsts = np.unique(np.hstack([mantissas.round(6), powers]), axis=0, return_index=True)
    return states[firsts]


def _some_of(states: Array, count: int) -> Array:
    return states[np.linspace(0, len(states) - 1, count).astype(int)]


def _points_between(roots: Array) -> Array:
    """Return the middle of all the roots, and of each pair.

    Newton's method seldom finds a saddle from afar, but a saddle lies between other roots.
    """
    first, second = np.triu_indices(len(roots), 1)
    middle = roots.mean(axis=0) if len(roots) else np.ones(roots.shape[1])
    return np.vstack([middle, (roots[first] + roots[second]) / 2])


def _rotations(roots: Array) -> Array:
    """Return the roots with their variables moved round by one place, in groups of every size.

    In a ring of like patches, that gives further roots, whichever way the variables are listed.
    """
    count, size = roots.shape
    grids = [roots.reshape(count, group, size // group) for group in _divisors(size)]
    rolled = [np.roll(grid, 1, axis).reshape(count, size) for grid in grids for axis in (1, 2)]
    return np.vstack([np.ones(size), *rolled])


def _divisors(number: int) -> list[int]:
    return [divisor for divisor in range(2, number + 1) if number % divisor == 0]


@lru_cache(maxsize=32)
def low_discrepancy_points(count: int, dimensions: int) -> Array:
    """Return points that fill the unit cube evenly, by Roberts's additive sequence."""
    root = 2.0
    for _ in range(40):
        root = (1 + root) ** (1 / (dimensions + 1))
    return (0.5 + np.outer(np.arange(count), root ** -np.arange(1.0, dimensions + 1))) % 1
