"""The search for the lowest minimum, in stages that each take about a second.

A short stretch of an oscillation has one minimum where a long one has many. So the first stage
fits only the beginning of the data, and each later one twice as much. Every stage screens new
candidates, and improves the best of those and of the last stage's side by side. All draws are
seeded.
"""

from dataclasses import dataclass

import numpy as np

from chainviz.analysis.fitting.objective import Coordinates, Objective
from chainviz.analysis.fitting.problem import Problem
from chainviz.model.arrays import Array

SHARES = (1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 1)
MIN_TIMES = 5
DRAWN, KEPT = 1024, 24
ITERATIONS = 30
TOLERANCE, DIFFERENCE = 1e-6, 2e-3
MAX_VALUES = 100  # For each column, in the search. The polish uses all.
MIN_STEPS, MAX_STEPS = 600, 5000
MAX_MOVE = 1.0
# A residual past this counts only by its log, so that a crash does not hide a near miss.
SOFT = 2.0
LOST = 12.0  # What a failed run's residuals count as.
SAME = 1e-4  # Candidates whose sums of squares are this close, as a share, are one.


@dataclass(frozen=True, eq=False)
class Search:
    """The stages that are done, and the best candidates so far, the very best first."""

    stage: int
    candidates: Array


def stages(problem: Problem) -> list[float]:
    """The share of the time span that each stage fits."""
    times = np.concatenate([each.times for each in problem.measured])

    def is_enough(share: float) -> bool:
        early = times[times <= share * problem.scenario.time]
        return len(early) > len(problem.free) and len(np.unique(early)) >= MIN_TIMES

    return [share for share in SHARES if share == 1 or is_enough(share)]


def begin(problem: Problem) -> Search:
    return Search(0, Coordinates(problem).guess[None])


def advance(problem: Problem, search: Search) -> Search:
    share, effort = stages(problem)[search.stage], problem.scenario.model.equations.budget_factor
    times = share * max(len(each.times) for each in problem.measured)
    steps = round(min(MIN_STEPS + 10 * times, MAX_STEPS) * effort)
    softened = _Softened(Objective(problem, TOLERANCE, steps, share, MAX_VALUES))
    coordinates = softened.objective.coordinates
    carried = coordinates.inside(np.vstack([search.candidates[:KEPT], coordinates.guess]))
    drawn = _draw(problem, coordinates, carried[0], np.random.default_rng(search.stage))
    costs = (softened(drawn) ** 2).sum(axis=1) * softened.objective.handicaps(drawn)
    fresh = drawn[np.argsort(costs, kind="stable")[:KEPT]]
    points, costs = _descend(softened, np.vstack([carried, fresh]))
    costs *= softened.objective.handicaps(points)
    order = np.argsort(costs, kind="stable")
    is_new = np.diff(costs[order], prepend=-np.inf) > SAME * costs[order]
    return Search(search.stage + 1, points[order[is_new][:KEPT]])


class _Softened:
    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        self.unit = (
            1 if objective.problem.on_logs else float(np.abs(objective.targets).max()) / 3 or 1
        )

    def __call__(self, points: Array) -> Array:
        soft = SOFT * np.arcsinh(self.objective(points) / self.unit / SOFT)
        return np.nan_to_num(soft, nan=LOST, posinf=LOST, neginf=LOST)


def _draw(
    problem: Problem, coordinates: Coordinates, best: Array, random: np.random.Generator
) -> Array:
    """Near and far around the guess and the best so far, and anywhere within the bounds."""
    count = max(2 * KEPT, round(DRAWN * problem.scenario.model.equations.budget_factor))
    shape = count, len(best)
    centres = np.where(random.random((count, 1)) < 0.7, coordinates.guess, best)
    spreads = random.choice([0.3, 0.8, 1.6, 3], (count, 1))
    # The guess may have the wrong unit of time, which would move all its rates together.
    together = random.normal(size=(count, 1)) * random.choice([0, 1.5], (count, 1))
    points = centres + spreads * random.normal(size=shape) + together * coordinates.is_log
    anywhere = random.uniform(coordinates.low, coordinates.high, shape)
    is_outside = (points < coordinates.low) | (points > coordinates.high)
    points = np.where(is_outside | (random.random((count, 1)) < 0.1), anywhere, points)
    for each in problem.measured:
        if each.species in coordinates.names and not isinstance(each.scale, str):
            at = coordinates.names.index(each.species)
            first = np.clip(each.values[0] / each.scale, *problem.free[at][2:])
            values = coordinates.values(points)
            values[: -count // 8, at] = first
            points = coordinates.of(values)
    return coordinates.inside(points)


def _descend(residuals_at: _Softened, points: Array) -> tuple[Array, Array]:
    """Levenberg and Marquardt's method on every row at once, trying three dampings at each step."""
    coordinates, size = residuals_at.objective.coordinates, points.shape[1]
    residuals = residuals_at(points)
    costs, damping = (residuals**2).sum(axis=1), np.ones(len(points))
    active = np.arange(len(points))
    for _ in range(ITERATIONS):
        here, count = points[active], len(active)
        nudges = np.where(here + DIFFERENCE > coordinates.high, -DIFFERENCE, DIFFERENCE)
        nearby = residuals_at((here[:, None] + nudges[:, None] * np.eye(size)).reshape(-1, size))
        slopes = (nearby.reshape(count, size, -1) - residuals[active, None]) / nudges[..., None]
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
        active = active[np.where(is_better, gains > SAME * costs[active], damping[active] < 1e7)]
        if not len(active):
            break
    return points, costs
