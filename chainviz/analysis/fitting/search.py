"""The search for the lowest minimum, in stages.

A short stretch of an oscillation has one minimum where a long one has many. So the first stage
fits only the beginning of the data, and each later one more. Every stage screens new candidates,
and improves the best of those and of the last stage's side by side. All draws are seeded.
"""

import math
from collections.abc import Callable

import numpy as np

from chainviz.analysis.fitting.descent import SAME, Descent, descend
from chainviz.analysis.fitting.guesses import LOPSIDED, Sizes
from chainviz.analysis.fitting.likelihood import FIRST_SIZE, Likelihood
from chainviz.analysis.fitting.next_values import NextValueMisfit
from chainviz.analysis.fitting.objective import Coordinates, Objective
from chainviz.analysis.fitting.problem import SCALE, Problem
from chainviz.analysis.fitting.series import Errors, zero_level
from chainviz.analysis.fitting.slopes import SlopeMisfit
from chainviz.model.arrays import Array
from chainviz.model.structure.forcing import forcing_at
from chainviz.solver.compiler.simd import LANES
from chainviz.solver.limits import FORCED_STEPS, STEPS_PER_PERIOD
from chainviz.solver.simulate import simulate

WINDOWS, GROWTH, MIN_TIMES = 7, 2.0, 5
DRAWN, KEPT, MATCHED = 1024, 20, 6
TOLERANCE = 1e-6
MAX_VALUES = 100  # The search uses so many values of each series. The polish uses all.
MIN_STEPS, MAX_STEPS = 400, 5000
# A residual past this counts only by its log, so that a crash does not hide a near miss.
SOFT = 2.0
LOST = 12.0  # What a failed run's residuals count as.
TOO_FAST = 4.0  # A cycle that is faster than the data must fit this many times better to win.
WORK_IN_A_CALL = 3e9  # Runs × their steps × the model's operations: a few seconds.
LOPSIDED_FACTOR = 20.0  # Balances that differ by more than this are each searched around.
SIGN_PATTERNS = 12  # Each needs the equations to be analysed anew, so a stage draws only so many.


def windows(problem: Problem) -> list[float]:
    """Return the time up to which each stage fits. The last two stages take all the data."""
    every = np.concatenate([series.times for series in problem.measured])
    times = np.unique(every)
    counts = [round(len(times) / GROWTH**power) for power in range(WINDOWS - 1, 0, -1)]
    ends = [float(times[count - 1]) for count in counts if count >= MIN_TIMES]
    return [*(end for end in ends if (every <= end).sum() > len(problem.free)), math.inf, math.inf]


def rough_objective(problem: Problem, until: float = math.inf) -> Objective:
    times = max(int((series.times <= until).sum()) for series in problem.measured)
    equations, scenario = problem.scenario.model.equations, problem.scenario
    events = len(simulate(scenario, 1e-3, 0.02).event_times) if scenario.events else 0
    seasons = scenario.time / forcing_at(equations, scenario.parameter_vector).shortest_period
    needed = FORCED_STEPS * equations.is_forced + 2 * STEPS_PER_PERIOD * seasons + 6 * events
    needed += 4 * sum(
        len(driver.times) * (1 + scenario.time / (driver.repeat or math.inf))
        for driver in equations.extras.inputs
    )
    steps = min(MIN_STEPS + 10 * times, MAX_STEPS) * equations.budget_factor**0.5
    steps += min(needed, 4 * MAX_STEPS)
    return Objective(problem, TOLERANCE, round(steps), until, MAX_VALUES)


def _soften(residuals_at: Callable[[Array], Array]) -> Callable[[Array], Array]:
    def soft(points: Array) -> Array:
        residuals = SOFT * np.arcsinh(residuals_at(points) / SOFT)
        return np.nan_to_num(residuals, nan=LOST, posinf=LOST, neginf=LOST)

    return soft


class Window:
    """One stage of the search, which fits the data up to some time."""

    def __init__(self, problem: Problem, number: int) -> None:
        self.problem, self.random = problem, np.random.default_rng(number)
        self.objective = objective = rough_objective(problem, windows(problem)[number])
        self.coordinates, self.residuals_at = objective.coordinates, _soften(objective)
        # Far from the answer, counts are better judged as overdispersed.
        if problem.errors.is_of_counts:
            objective.likelihood = Likelihood(Errors.NEGATIVE_BINOMIAL, objective.measured)
            objective.likelihood.spreads *= FIRST_SIZE**0.5 / 2
        self.kept = max(KEPT // round(len(problem.levels) ** 0.5), 4)
        self.runs_in_a_round = (2 * self.kept + MATCHED) * (len(problem.quantities) + 3)
        run_size = len(problem.levels) * objective.steps * problem.scenario.equations.operations
        self.work_in_a_round = self.runs_in_a_round * run_size

    def trial_points(self) -> Array:
        """Draw enough points to fill the solver's lanes, and choose the method for them."""
        points = _draw_candidates(self.problem, self.coordinates, np.empty(0), self.random)[:LANES]
        self.objective.choose_method(points)
        return points

    def starts(self, candidates: Array) -> Array:
        """Return the last stage's candidates, with the best of many new ones."""
        problem, objective = self.problem, self.objective
        drawn = _draw_candidates(problem, self.coordinates, candidates[:3], self.random)
        objective.choose_method(drawn[:LANES])
        if not objective.is_stiff and len(candidates):
            objective.choose_method(candidates[:3])
        carried = [candidates[:KEPT], self.coordinates.guess, _match_slopes(problem, drawn)]
        return self.coordinates.inside(np.vstack([*carried, self.best_of(drawn)]))

    def improve(self, descent: Descent) -> Descent:
        """Take a descent as far as one call should."""
        rounds = math.ceil(WORK_IN_A_CALL / self.work_in_a_round)
        return descend(self.residuals_at, self.coordinates, self.objective.reads, descent, rounds)

    def best_of(self, points: Array) -> Array:
        """Return the best of the points that differ, the very best first."""
        costs = (self.residuals_at(points) ** 2).sum(axis=1)
        order = np.argsort(costs, kind="stable")[: 3 * self.kept]
        points = points[order]
        costs = costs[order] * np.where(self.objective.are_aliased(points), TOO_FAST, 1)
        order = np.argsort(costs, kind="stable")
        is_new = np.diff(costs[order], prepend=-np.inf) > SAME * costs[order]
        return points[order[is_new][: self.kept]]


def _match_slopes(problem: Problem, drawn: Array) -> Array:
    kind = NextValueMisfit if problem.scenario.model.equations.is_discrete else SlopeMisfit
    if not kind.applies_to(problem):
        return drawn[:0]
    misfit = kind(problem)
    best = np.argsort((_soften(misfit)(drawn) ** 2).sum(axis=1), kind="stable")[:MATCHED]
    descent = Descent.starting_at(drawn[best])
    return descend(_soften(misfit), misfit.coordinates, misfit.reads, descent).points


def _draw_candidates(
    problem: Problem, coordinates: Coordinates, best: Array, random: np.random.Generator
) -> Array:
    """Draw points around the sizes that the data suggest, and around the best so far."""
    effort = problem.scenario.model.equations.budget_factor / len(problem.levels)
    count = max(4 * KEPT, round(DRAWN * effort))
    sizes = Sizes(problem.scenario, problem.measured, problem.quantities)
    shares, keeps_shape = random.random((count, len(sizes.held))), random.random(count) < 0.4
    plain, shaped = (sizes.at(shares, keeps_shape=flag) for flag in (False, True))
    spreads = random.choice([0.3, 0.7, 1.2, 2], count)
    values = np.empty((count, len(problem.free)))
    for group, name in zip(coordinates.groups, problem.quantities, strict=True):
        first = problem.free[group.argmax()]
        centres = (
            np.where(keeps_shape, shaped[name], plain[name])
            if name in plain
            else first.guess or first.size
        )
        logs = spreads * random.normal(size=count)
        if name in problem.scenario.start:  # A start is often far under its species' usual size.
            logs -= random.choice([0, 0, 1.5, 4], count) * first.is_log
        signs = 1 if first.low >= 0 else np.resize(random.choice([-1, 1], SIGN_PATTERNS), count)
        values[:, group] = (signs * centres * np.exp(logs))[:, None]
    for series in problem.measured:
        scale = (
            values[:, coordinates.names.index(SCALE + series.species)]
            if isinstance(series.scale, str)
            else series.scale
        )
        for column, free in enumerate(problem.free):
            if free.quantity == series.species and free.level in (None, series.level):
                start = series.values[0]
                if not start and free.is_log and series.values.any():
                    start = zero_level(series.values)
                is_from_data = random.random(count) < 0.9
                values[:, column] = np.where(is_from_data, start / scale, values[:, column])
    points = coordinates.of(np.vstack([values, _lopsided_copies(problem, sizes, values)]))
    is_outside = (points < coordinates.low) | (points > coordinates.high)
    points = np.where(
        is_outside, random.uniform(coordinates.low, coordinates.high, points.shape), points
    )
    if len(best):
        some = count // 4
        parents = best[random.integers(len(best), size=some)]
        moves = spreads[:some, None] / 2 * random.normal(size=parents.shape)
        points[count - some : count] = parents + moves
    return coordinates.inside(points)


def _lopsided_copies(problem: Problem, sizes: Sizes, values: Array) -> Array:
    """Rescale some drawn values to those lopsided balances that are far from the usual one."""
    usual, lopsided = sizes.usual(keeps_shape=False), sizes.lopsided()
    factors = np.ones((LOPSIDED, len(problem.free)))
    for column, free in enumerate(problem.free):
        if free.quantity in usual and free.quantity not in sizes.ranges:
            factors[:, column] = lopsided[free.quantity] / usual[free.quantity]
    factors = factors[np.abs(np.log(factors)).max(axis=1) > math.log(LOPSIDED_FACTOR)]
    some = values[: len(values) // 2 if len(factors) else 0]
    return some * np.resize(factors, some.shape)
