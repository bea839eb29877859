"""How long a fit will take, from a count of its runs and a timed trial of a few."""

import time
from collections.abc import Callable

import numpy as np

from chainviz.analysis.fitting.descent import FINE_DIFFERENCE, MAX_ROUNDS, rounds_for
from chainviz.analysis.fitting.problem import Problem
from chainviz.analysis.fitting.search import Window, windows
from chainviz.analysis.fitting.stages import RIVALS, fine_objective, profiled_coordinates

# What fits usually take: a window's rounds of descent, each of all its starts; the Jacobians of a
# polish; the polishes of a profile; and the runs for the plausible fits.
ROUNDS, JACOBIANS, POLISHES, PLAUSIBLE_RUNS = 25, 30, 5, 10_000
SLIGHT_WORK = 3e7  # A fit with less work in a round takes seconds, which is not worth a trial.
MANY_VALUES = 20_000  # Past this, the polish is slow whatever the model.


def _seconds_for(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def foresee_seconds(problem: Problem) -> float:
    """Estimate a fit's duration here, to within a factor of a few. A slight one's is 0."""
    ends = np.minimum(np.array(windows(problem)) / problem.scenario.time, 1)
    window = Window(problem, len(ends) - 1)
    profiles = len(profiled_coordinates(problem))
    if window.work_in_a_round * (1 + profiles) < SLIGHT_WORK and problem.count < MANY_VALUES:
        return 0.0
    points = window.trial_points()
    seconds_per_run = _seconds_for(lambda: window.objective(points)) / len(points)
    best = points[window.objective.costs(points).argmin()]
    fine = fine_objective(problem, best)
    seconds_per_jacobian = _seconds_for(lambda: fine.slopes(best, FINE_DIFFERENCE))
    runs = ends.sum() * ROUNDS * window.runs_in_a_round + PLAUSIBLE_RUNS
    rivals = RIVALS if rounds_for(fine) == MAX_ROUNDS else 1
    jacobians = (rivals + 1 + profiles * POLISHES) * min(JACOBIANS, rounds_for(fine) / 2)
    return float(runs * seconds_per_run + jacobians * seconds_per_jacobian)
