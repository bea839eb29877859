"""A first fit of a difference equation that needs no run: each count is predicted from the last.

Its misfit is smooth even where the runs are chaotic, so it gives the search good starting points.
"""

import numpy as np

from chainviz.analysis.fitting.objective import TINIEST, Coordinates
from chainviz.analysis.fitting.problem import SCALE, Problem
from chainviz.analysis.fitting.series import zero_level
from chainviz.model.arrays import Array
from chainviz.model.expression import TIME, evaluate_at

MAX_STEPS, MIN_STEPS = 200, 3  # Of a level's steps, the most that are used and the fewest needed.


class NextValueMisfit:
    """The misses of the next values, wherever all that they read has been measured."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.coordinates = problem, Coordinates(problem)
        self.levels = {level: _measured_steps(problem, level) for level in problem.levels}
        counts = [len(given[TIME.name]) * len(after) for given, after in self.levels.values()]
        owners = np.repeat(problem.levels, counts)
        self.reads = np.array(
            [(owners == free.level) | (free.level is None) for free in problem.free]
        )

    @staticmethod
    def applies_to(problem: Problem) -> bool:
        """Whether every level has some steps in a row for all species, and no scale is fitted."""
        if any(free.quantity.startswith(SCALE) for free in problem.free):
            return False
        given = (_measured_steps(problem, level)[0] for level in problem.levels)
        return all(len(values[TIME.name]) >= MIN_STEPS for values in given)

    def __call__(self, points: Array) -> Array:
        scenario, misses = self.problem.scenario, []
        for level, (given, after) in self.levels.items():
            fitted = self.coordinates.in_level(points, level)
            free = {name: column[:, None] for name, column in fitted.items()}
            values = {**scenario.parameters, **free, **given}
            predicted = evaluate_at(scenario.model.equations.right_sides, values)
            for seen, guess in zip(after.values(), predicted, strict=True):
                if seen.min() >= 0 < seen.max():
                    floor = zero_level(seen)
                    miss = np.log(np.maximum(guess + floor, TINIEST) / (seen + floor))
                else:
                    miss = (guess - seen) / (np.abs(seen).max() / 3 or 1)
                misses.append(np.broadcast_to(miss, (len(points), len(seen))))
        return np.hstack(misses)


def _measured_steps(problem: Problem, level: str) -> tuple[dict[str, Array], dict[str, Array]]:
    """Return what the next values read and those values themselves, at each step that has all."""
    equations = problem.scenario.model.equations
    own = {series.species: series for series in problem.measured if series.level == level}
    times = np.unique(np.concatenate([series.times for series in own.values()]))

    def at(name: str, lead: float) -> Array:
        if name not in own:
            return np.full(len(times), np.nan)
        known = dict(zip(own[name].times.tolist(), own[name].values.tolist(), strict=True))
        values = [known.get(time + lead, np.nan) for time in times.tolist()]
        return np.array(values) / float(own[name].scale)

    given = {name: at(name, 0) for name in equations.species} | {TIME.name: times}
    given |= {past.symbol.name: at(past.species, -past.delay.value) for past in equations.delayed}
    after = {name: at(name, 1) for name in equations.species}
    kept = np.flatnonzero(np.isfinite([*given.values(), *after.values()]).all(axis=0))[:MAX_STEPS]
    given, after = ({name: row[kept] for name, row in part.items()} for part in (given, after))
    return given, after
