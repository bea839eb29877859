"""Multistart Newton's method, for each set of survivors and of thresholds that may hold a rest."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from chainviz.analysis.equilibria.domain import Domain
from chainviz.analysis.equilibria.faces import survivor_sets
from chainviz.classification.confirmation.rest import NEAR_ROOT
from chainviz.dynamics.face import Face
from chainviz.dynamics.root_finding import CONVERGED
from chainviz.dynamics.roots import MAX_SLIDING_SETS, Box, Roots, sliding_sets, solve_rates
from chainviz.model.arrays import Array, Mask
from chainviz.model.expression import ZERO, Expr
from chainviz.model.scenario import Scenario, within_constraints
from chainviz.model.structure.signs import face_rates, signs_of
from chainviz.solver.eigenvalues import Eigenvalues
from chainviz.solver.state import State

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
        """Yield the roots of each face, which are seeded a second time from the first ones."""
        guesses, rows = self._guesses(seeds), len(self.system)
        for is_present in self.survivor_sets:
            for found in self.solve(is_present, guesses):
                states = found.states[~np.isnan(found.states[..., 0])]
                # Rows share their roots. A single row has only its own to go by.
                shared = _points_between(states) if rows == 1 else states
                if not len(shared):
                    yield found
                    continue
                count = min(len(shared), seeds) if rows == 1 else max(seeds // 2, 1)
                shared = shared[np.linspace(0, len(shared) - 1, count).astype(int)]
                face, sliding = found.face, found.roots.sliding
                more = self._solve(face, sliding, np.tile(shared, (rows, 1, 1)))
                unknowns = np.hstack([found.roots.unknowns, more.roots.unknowns])
                all_states = np.hstack([found.states, more.states])
                yield AllowedRoots(Roots(face, sliding, unknowns), all_states)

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
        is_suspect = is_tiny.any(axis=-1)
        if is_suspect.any() and not roots.sliding:
            matrices = np.nan_to_num(roots.jacobians()[is_suspect], posinf=0, neginf=0)
            matrices /= np.abs(matrices).max(axis=-1, keepdims=True) + 1e-300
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


def distinct_states(states: Array) -> Array:
    """Return each state once. Those that agree to six digits are one."""
    mantissas, powers = np.frexp(states)
    _, firsts = np.unique(np.hstack([mantissas.round(6), powers]), axis=0, return_index=True)
    return states[firsts]


def _points_between(states: Array) -> Array:
    """Return the middle of all the roots, and of each pair.

    Newton's method seldom finds a saddle from afar, but a saddle lies between other roots.
    """
    roots = distinct_states(states)
    if len(roots) < 2:
        return roots[:0]
    first, second = np.triu_indices(len(roots), 1)
    return np.vstack([roots.mean(axis=0), (roots[first] + roots[second]) / 2])


@lru_cache(maxsize=32)
def low_discrepancy_points(count: int, dimensions: int) -> Array:
    """Return points that fill the unit cube evenly, by Roberts's additive sequence."""
    root = 2.0
    for _ in range(40):
        root = (1 + root) ** (1 / (dimensions + 1))
    return (0.5 + np.outer(np.arange(count), root ** -np.arange(1.0, dimensions + 1))) % 1
