"""Levenberg and Marquardt's method on many candidates at once, and SciPy's polish of one."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from chainviz.analysis.fitting.objective import Coordinates, Objective
from chainviz.analysis.fitting.series import Errors
from chainviz.model.arrays import Array, Mask

ITERATIONS, DIFFERENCE, MAX_MOVE = 30, 2e-3, 1.0
SAME = 1e-4  # Sums of squares that differ by less than this share count as equal.
FINE_DIFFERENCE = 3e-5
MAX_ROUNDS, MIN_ROUNDS, ROUNDS_BUDGET = 150, 12, 3e6  # The budget is rounds × the Jacobian's size.
REWEIGHTINGS = 12


class Descent(NamedTuple):
    """Points on their way down, after so many rounds. One that has arrived has a damping of 0."""

    points: Array
    dampings: Array
    rounds: int

    @classmethod
    def starting_at(cls, points: Array) -> "Descent":
        return cls(points, np.ones(len(points)), 0)

    @property
    def has_ended(self) -> bool:
        return self.rounds >= ITERATIONS or not self.dampings.any()


def descend(
    residuals_at: Callable[[Array], Array],
    coordinates: Coordinates,
    reads: Mask,
    descent: Descent,
    rounds: int = ITERATIONS,
) -> Descent:
    """Improve the points for so many more rounds, trying three dampings in each.

    `reads` says which residuals each coordinate can change.
    """
    points, damping = descent.points.copy(), descent.dampings.copy()
    groups, size = coordinates.groups, points.shape[1]
    residuals, last_round = residuals_at(points), min(descent.rounds + rounds, ITERATIONS)
    for _ in range(descent.rounds, last_round):
        active, costs = np.flatnonzero(damping), (residuals**2).sum(axis=1)
        if not len(active):
            break
        here, count = points[active], len(active)
        nudges = np.where(here + DIFFERENCE > coordinates.high, -DIFFERENCE, DIFFERENCE)
        nearby = residuals_at((here[:, None] + nudges[:, None] * groups).reshape(-1, size))
        rises = nearby.reshape(count, len(groups), -1) - residuals[active, None]
        slopes = rises[:, groups.argmax(axis=0)] * reads / nudges[..., None]
        tried = damping[active, None] * [0.1, 1, 20]
        normal = (slopes @ slopes.swapaxes(1, 2))[:, None]
        normal = normal * (1 + 1e-9 * np.eye(size)) + tried[..., None, None] * np.eye(size)
        moves = -np.linalg.solve(normal, (slopes @ residuals[active, :, None])[:, None])[..., 0]
        moves /= np.maximum(np.abs(moves).max(axis=-1, keepdims=True) / MAX_MOVE, 1)
        trials = coordinates.inside(here[:, None] + moves)
        found = residuals_at(trials.reshape(-1, size)).reshape(count, 3, -1)
        best = np.arange(count), (found**2).sum(axis=-1).argmin(axis=1)
        gains = costs[active] - (found[best] ** 2).sum(axis=-1)
        is_better, better = gains > 0, active[gains > 0]
        points[better], residuals[better] = trials[best][is_better], found[best][is_better]
        costs[better] -= gains[is_better]
        damping[active] = np.where(is_better, np.maximum(tried[best], 1e-6), 400 * damping[active])
        goes_on = np.where(is_better, gains > SAME * costs[active], damping[active] < 1e7)
        damping[active[~goes_on]] = 0
    return Descent(points, damping, last_round)


class Minimum(NamedTuple):
    point: Array
    cost: float
    has_converged: bool


def rounds_for(objective: Objective) -> int:
    return int(np.clip(ROUNDS_BUDGET / objective.reads.size, MIN_ROUNDS, MAX_ROUNDS))


def polish(
    objective: Objective, point: Array, *, held: int | None = None, accuracy: float = 1e-10
) -> Minimum:
    """Climb to the nearest maximum of the likelihood, without moving the coordinate `held`."""
    coordinates, likelihood, point = objective.coordinates, objective.likelihood, point.copy()
    moves, cost, has_converged = np.arange(len(point)) != held, math.inf, True
    is_reweighted = likelihood.errors is Errors.NEGATIVE_BINOMIAL or likelihood.nuisances > 1

    def whole(steps: Array) -> Array:
        moved = point.copy()
        moved[moves] += steps - 1
        return moved

    def residuals_at(steps: Array) -> Array:
        # Where no quantity changes the misfit, SciPy's step is not a number.
        if not np.isfinite(steps).all():
            return np.full(len(likelihood.values), np.nan)
        return objective(whole(steps)[None])[0]

    for turn in range(REWEIGHTINGS):
        if not np.isfinite(objective(point[None])).all():
            return Minimum(point, math.inf, False)
        modelled = objective.predict(point[None])[0]
        likelihood.adapt(modelled)
        before, cost = cost, float(likelihood.cost(modelled))
        if not moves.any() or (turn and (not is_reweighted or before - cost < 1e3 * accuracy)):
            break
        # SciPy's first step and its tests go by the size of its unknowns, so those start at 1.
        with np.errstate(all="ignore"):
            result = least_squares(
                residuals_at,
                np.ones(moves.sum()),
                lambda steps: objective.slopes(whole(steps), FINE_DIFFERENCE)[:, moves],
                [(bound - point)[moves] + 1 for bound in (coordinates.low, coordinates.high)],
                ftol=accuracy,
                xtol=accuracy,
                gtol=None,
                max_nfev=rounds_for(objective),
            )
        point, has_converged = coordinates.inside(whole(result.x)), result.success
    return Minimum(point, cost, has_converged)
