"""Carrying a fit's uncertainty into the dynamics, through a sample of plausible fits.

The sample follows the likelihood, with a flat prior on the coordinates within their bounds. It
starts from the normal approximation, and differential-evolution Monte Carlo (ter Braak 2006) then
bends it to the true shape.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from chainviz.analysis.fitting.descent import Minimum
from chainviz.analysis.fitting.jumps import RESOLVED
from chainviz.analysis.fitting.objective import Objective
from chainviz.analysis.fitting.search import rough_objective
from chainviz.analysis.runs.sentences import outcome_words
from chainviz.analysis.sweeps.grid import classify_starts, inputs_for
from chainviz.model.arrays import Array

SAMPLES, SWEEPS, MIN_SWEEPS = 256, 60, 4
WORK = 1.5e6  # Sweeps × samples × values.
WIDEST = 1.0  # The first sample spreads by at most so many e-folds in any direction.
MAX_LEVELS_JUDGED = 6
CURVE_POINTS = 240
MAX_VALUES = 10_000  # Of more values than this, a random part stands for all.


class Curve(NamedTuple):
    """The best fit to one series through time, and the middle 95% of the plausible fits."""

    times: Array
    best: Array
    low: Array
    high: Array


def sampling_objective(fine: Objective) -> Objective:
    objective = Objective(fine.problem, 1e-7, 2 * rough_objective(fine.problem).steps)
    objective.likelihood, objective.is_stiff = fine.likelihood, fine.is_stiff
    return objective


def _cost_function(objective: Objective, best: Array) -> Callable[[Array], Array]:
    """Return the cost of points, but for a constant.

    With very many values, its rise is the squared distance of a curve from the best, and a part of
    the values measures that well enough.
    """
    problem = objective.problem
    if problem.count <= MAX_VALUES:
        return objective.costs
    most = MAX_VALUES // len(problem.measured) + 1
    part = Objective(problem, objective.tolerance, objective.steps, most=most)
    part.is_stiff = objective.is_stiff
    part.likelihood.adapt(part.predict(best[None])[0])
    all_counts, counts = (
        np.array([len(series.times) for series in measured])
        for measured in (problem.measured, part.measured)
    )
    weights, centre = np.repeat(all_counts / counts, counts), part(best[None])
    return lambda points: np.nan_to_num((part(points) - centre) ** 2 @ weights, nan=np.inf)


def plausible_points(objective: Objective, best: Minimum, slopes: Array) -> Array:
    """Draw the sample of plausible fits around the best one, a row of coordinates for each."""
    random, coordinates, size = np.random.default_rng(0), objective.coordinates, len(best.point)
    inflation = objective.likelihood.inflation(size)
    _, steepness, directions = np.linalg.svd(slopes, full_matrices=False)
    spreads = np.minimum(inflation**0.5 / (steepness + 1e-300), WIDEST)
    moves = random.normal(size=(SAMPLES, size)) * spreads @ directions
    costs_of = _cost_function(objective, best.point)
    floor, highest = costs_of(best.point[None])[0], chdtri(size, 0.001) * inflation
    for _ in range(12):  # Where the valley bends, a straight step leaves it.
        points = coordinates.inside(best.point + moves)
        costs = costs_of(points)
        is_far = costs > floor + highest
        if not is_far.any():
            break
        moves[is_far] /= 2
    points[is_far], costs[is_far] = best.point, floor
    # With a variance that was maximised out, this likelihood is already Student's.
    heat = inflation if objective.problem.errors.is_of_counts else 1
    sweeps = int(np.clip(WORK / SAMPLES / objective.problem.count, MIN_SWEEPS, SWEEPS))
    halves = np.split(np.arange(SAMPLES), 2)
    for own, others in [halves, halves[::-1]] * sweeps:
        gaps = np.subtract(*points[random.choice(others, (2, len(own)))])
        shrinkage = random.choice([0.2, 0.6, 1], (len(own), 1))
        trials = points[own] + gaps * 2.38 / (2 * size) ** 0.5 * shrinkage  # ter Braak's step.
        found = costs_of(coordinates.inside(trials))
        is_taken = (trials == coordinates.inside(trials)).all(axis=1)
        is_taken &= found - costs[own] < 2 * heat * random.exponential(size=len(own))
        points[own[is_taken]], costs[own[is_taken]] = trials[is_taken], found[is_taken]
    return points


def fitted_curves(
    objective: Objective, best: Array, points: Array, events: Mapping[str, Array]
) -> list[Curve]:
    """Return a curve for each series, with both sides of its jump at each of the `events`."""
    problem = objective.problem
    count = min(max(CURVE_POINTS, 4 * len(objective.times)), 5 * CURVE_POINTS)
    times, step = np.linspace(0, problem.scenario.time, count, retstep=True)
    jumps = np.unique(np.concatenate([*events.values()]))
    if len(jumps) <= count:
        margins = 3 * objective.closeness * jumps + RESOLVED * step
        times = np.union1d(times, np.maximum([jumps - margins, jumps + margins], 0))
    if problem.scenario.model.equations.is_discrete:
        times = np.unique(np.floor(times))
    curves = []
    modelled = objective.curves(np.vstack([best, points]), times)
    for series, values in zip(problem.measured, modelled, strict=True):
        end = max(other.times[-1] for other in problem.measured if other.level == series.level)
        is_kept = times <= end + step
        plain = np.exp(np.minimum(values, 700)) if problem.errors.is_of_logs else values
        plain = plain[:, is_kept]
        low, high = np.quantile(np.where(np.isnan(plain), plain[0], plain), [0.025, 0.975], axis=0)
        curves.append(Curve(times[is_kept] + problem.origins[series.level], plain[0], low, high))
    return curves


def outcomes_of(objective: Objective, points: Array) -> dict[str, dict[str, float]]:
    """Return each outcome's share of the points, for several levels if their parameters differ."""
    problem, model = objective.problem, objective.problem.scenario.model
    if not model.equations.budget_factor > 0.3:
        return {}
    found = {}
    for level in problem.levels[: MAX_LEVELS_JUDGED if problem.method.differ else 1]:
        named = objective.coordinates.in_level(points, level)
        runs = classify_starts(problem.scenario, *inputs_for(problem.scenario, named), passes=2)
        words = Counter(
            outcome_words(model, runs.outcomes.regime(row), survives)
            for row, survives in enumerate(runs.outcomes.survives.tolist())
        )
        found[level] = {outcome: count / len(points) for outcome, count in words.most_common()}
    return found
