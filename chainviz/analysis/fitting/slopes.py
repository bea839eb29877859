"""Gradient matching: the rates at the measured states against the data's own slopes.

It needs no runs, so it has few false minima, but it is biased and needs every species measured.
See Varah (1982), A spline least squares method for numerical parameter estimation.
"""

import numpy as np

from chainviz.analysis.fitting.objective import Coordinates
from chainviz.analysis.fitting.problem import SCALE, Problem
from chainviz.analysis.fitting.series import zero_level
from chainviz.model.arrays import Array
from chainviz.model.expression import TIME, evaluate_at

MAX_TIMES = 80  # More are averaged into so many.
MIN_TIMES = 4


class SlopeMisfit:
    """The data's change between neighbouring times, less the rates' trapezoidal integral.

    A species whose values are all positive is compared in logs.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.coordinates = problem, Coordinates(problem)
        self.levels = {level: _smooth_states(problem, level) for level in problem.levels}
        owners = np.concatenate(
            [
                [level] * (len(times) - 1) * len(states)
                for level, (times, states) in self.levels.items()
            ]
        )
        self.reads = np.array(
            [(owners == free.level) | (free.level is None) for free in problem.free]
        )

    @staticmethod
    def applies_to(problem: Problem) -> bool:
        """Whether every level has enough times for each species present, and no scale is fitted."""
        scenario = problem.scenario
        is_scaled = any(free.quantity.startswith(SCALE) for free in problem.free)
        absent = {
            name
            for name, start in scenario.start.items()
            if not start and name not in problem.quantities
        }
        for level in problem.levels:
            own = [series for series in problem.measured if series.level == level]
            seen = {series.species for series in own if len(np.unique(series.times)) >= MIN_TIMES}
            has_species = any(series.species in scenario.start for series in own)
            if not has_species or scenario.start.keys() - absent - seen:
                return False
        return not is_scaled

    def __call__(self, points: Array) -> Array:
        scenario, misses = self.problem.scenario, []
        for level, (times, states) in self.levels.items():
            fitted = self.coordinates.in_level(points, level)
            free = {name: column[:, None] for name, column in fitted.items()}
            values = {**scenario.start, **scenario.parameters, **free, **states, TIME.name: times}
            evaluated = evaluate_at(scenario.model.equations.rates, values)
            rates = dict(zip(scenario.start, evaluated, strict=True))
            for name, curve in states.items():
                is_log = curve.min() > 0
                unit = curve if is_log else np.abs(curve).max() / 3 or 1
                with np.errstate(all="ignore"):
                    slopes = np.broadcast_to(rates[name] / unit, (len(points), len(times)))
                    rises = (slopes[:, 1:] + slopes[:, :-1]) / 2 * np.diff(times)
                misses.append(np.diff(np.log(curve) if is_log else curve / unit) - rises)
        return np.hstack(misses)


def _smooth_states(problem: Problem, level: str) -> tuple[Array, dict[str, Array]]:
    """Average one level's series onto shared times, in the model's own units."""
    own = [
        series
        for series in problem.measured
        if series.level == level and series.species in problem.scenario.start
    ]
    times = np.unique(np.concatenate([series.times for series in own]))
    times = np.array([group.mean() for group in np.array_split(times, min(len(times), MAX_TIMES))])
    states = {}
    for series in own:
        is_log = series.values.min() >= 0 < series.values.max()
        values = (
            np.log(np.maximum(series.values, zero_level(series.values)))
            if is_log
            else series.values
        )
        nearest = np.searchsorted((times[1:] + times[:-1]) / 2, series.times)
        bins = np.unique(nearest, return_inverse=True)[1]
        mean_times = np.bincount(bins, series.times) / np.bincount(bins)
        curve = np.interp(times, mean_times, np.bincount(bins, values) / np.bincount(bins))
        states[series.species] = (np.exp(curve) if is_log else curve) / float(series.scale)
    return times, states
