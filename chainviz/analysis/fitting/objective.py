"""The model's values at the measured times, and their slopes, for many candidates at once.

A candidate is a row of coordinates: the log of each positive free quantity, and any other as a
multiple of its usual size, or the inverse hyperbolic sine of that if it bends.
"""

import math

import numpy as np

from chainviz.analysis.fitting.jumps import Stops, closeness
from chainviz.analysis.fitting.likelihood import Likelihood
from chainviz.analysis.fitting.problem import SCALE, Problem
from chainviz.analysis.fitting.series import Measured
from chainviz.analysis.sweeps.grid import values_for
from chainviz.model.arrays import Array, Mask, alike_rows
from chainviz.model.scenario import Scenario
from chainviz.solver.delays.sampling import sample_with_delays
from chainviz.solver.generations.runs import sample_steps
from chainviz.solver.outputs import derived_at
from chainviz.solver.sampling import sample
from chainviz.solver.state import State

MAX_HELD = 4_000_000  # One batch of runs holds at most so many numbers.
TINIEST = 1e-300  # This stands in for a value that is not positive, when its log is needed.
ON_BOUND = 1e-3  # An estimate whose coordinate is this near a bound is taken to sit on it.
PROBED, PROBES = 60, (0, 0.21, 0.47, 0.76)  # So many gaps between data are probed, at these shares.


class Coordinates:
    """The conversion between the free quantities' values and the points that a search moves."""

    def __init__(self, problem: Problem) -> None:
        self.free, self.names = problem.free, [free.name for free in problem.free]
        self.is_log = np.array([free.is_log for free in problem.free])
        self.sizes = np.array([free.size for free in problem.free])
        self.bends = np.array([free.bends for free in problem.free])
        self.guess, self.low, self.high = self.of(np.array([free[2:5] for free in problem.free]).T)
        # The same quantity of all levels is moved at one go, since no run reads two of them.
        self.groups = np.array(
            [[free.quantity == name for free in problem.free] for name in problem.quantities]
        )

    def of(self, values: Array) -> Array:
        logs = np.log(np.maximum(np.where(self.is_log, values, 1), TINIEST))
        multiples = values / self.sizes
        return np.where(self.is_log, logs, np.where(self.bends, np.arcsinh(multiples), multiples))

    def values(self, points: Array) -> Array:
        powers = np.clip(points, -700, 700)
        multiples = np.where(self.bends, np.sinh(powers * self.bends), points)
        return np.where(self.is_log, np.exp(powers), multiples * self.sizes)

    def in_level(self, points: Array, level: str) -> dict[str, Array]:
        columns = zip(self.free, self.values(points).T, strict=True)
        return {free.quantity: column for free, column in columns if free.level in (None, level)}

    def inside(self, points: Array) -> Array:
        return np.clip(points, self.low, self.high)

    def on_bounds(self, point: Array) -> Mask:
        """Flag the coordinates that sit on their low bound, and in a second row on their high."""
        return np.array([point - self.low, self.high - point]) < ON_BOUND


class Objective:
    """The misfit to the data up to the time `until`, thinned to about `most` values a series."""

    def __init__(
        self,
        problem: Problem,
        tolerance: float,
        steps: int,
        until: float = math.inf,
        most: int | None = None,
    ) -> None:
        self.problem, self.tolerance, self.steps = problem, tolerance, steps
        self.coordinates, self.is_stiff = Coordinates(problem), False
        self.measured: list[Measured] = []
        for series in problem.measured:
            # Values are picked at random, since an even stride could fall in step with a cycle.
            count = int(np.searchsorted(series.times, until, side="right"))
            shuffled = np.random.default_rng(0).permutation(count)
            kept = np.union1d(shuffled[:most], shuffled[shuffled == 0])
            self.measured.append(
                series._replace(times=series.times[kept], values=series.values[kept])
            )
        self.likelihood = Likelihood(problem.errors, self.measured)
        self.times = np.unique(np.concatenate([series.times for series in self.measured]))
        self.closeness = closeness(np.concatenate([series.times for series in problem.measured]))
        self.stops = self._stops_for(self.times)
        counts = [len(series.times) for series in self.measured]
        levels = np.repeat([series.level for series in self.measured], counts)
        self.reads = np.array(
            [(levels == free.level) | (free.level is None) for free in problem.free]
        )

    def __call__(self, points: Array) -> Array:
        """Return a row of residuals for each point, with NaN where its run failed."""
        with np.errstate(all="ignore"):
            return self.likelihood.residuals(self.predict(points))

    def costs(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            costs = self.likelihood.cost(self.predict(points))
            return np.nan_to_num(costs, nan=np.inf, posinf=np.inf)

    def predict(self, points: Array) -> Array:
        places = [np.searchsorted(self.times, series.times) for series in self.measured]
        per_point = len(self.times) * len(self.problem.scenario.start) * len(self.problem.levels)
        batch, blocks = max(1, MAX_HELD // per_point), []
        for first in range(0, len(points), batch):
            curves = self.curves(points[first : first + batch], self.times)
            pairs = zip(curves, places, strict=True)
            blocks.append(np.hstack([curve[:, columns] for curve, columns in pairs]))
        return np.vstack(blocks)

    def curves(self, points: Array, times: Array) -> list[Array]:
        """Return an array for each series, with a row for each point, in logs if the errors are."""
        problem, scenario = self.problem, self.problem.scenario
        levels = [self.coordinates.in_level(points, level) for level in problem.levels]
        named = {name: np.concatenate([given[name] for given in levels]) for name in levels[0]}
        parameters, starts = values_for(scenario, named)
        state = self._states(parameters, starts, times)
        names, found = [curve.name for curve in scenario.model.curves], []
        if any(series.species not in scenario.start for series in self.measured):
            state = _append_outputs_by_row(scenario, state, times, parameters)
        for series in self.measured:
            level, column = problem.levels.index(series.level), names.index(series.species)
            rows = slice(level * len(points), (level + 1) * len(points))
            values, is_log = state.values[rows, :, column], state.is_log[rows, :, column]
            scale = np.reshape(levels[level].get(SCALE + series.species, series.scale), (-1, 1))
            with np.errstate(all="ignore"):
                if problem.errors.is_of_logs:
                    logs = np.where(is_log, values, np.log(np.maximum(values, TINIEST)))
                    found.append(logs + np.log(scale))
                else:
                    found.append(np.where(is_log, np.exp(values), values) * scale)
        return found

    def _stops_for(self, times: Array) -> Stops:
        scenario, is_after = self.problem.scenario, self.problem.method.after_events
        return Stops.beside(scenario, times, self.closeness, is_after=is_after)

    def _states(self, parameters: Array, starts: Array, times: Array) -> State:
        """Return each run's states at these times, on the chosen side of any event at one."""
        scenario, is_after = self.problem.scenario, self.problem.method.after_events
        first = State.at_start(scenario.equations, parameters, starts)
        if scenario.model.equations.is_discrete:
            state = sample_steps(scenario, parameters, first, times, is_after=is_after)
            if not is_after:
                state.values[:, times == 0] = State.from_plain(starts, first.is_log).values[:, None]
            return state
        budget = self.tolerance, self.steps

        def states_at(moments: Array) -> State:
            if scenario.equations.has_delays:
                before = State.from_plain(starts, first.is_log)
                return sample_with_delays(scenario, parameters, before, moments, *budget)
            return sample(scenario, parameters, first, moments, *budget, is_stiff=self.is_stiff)

        if not scenario.equations.events:
            return states_at(times)
        stops = self.stops if times is self.times else self._stops_for(times)
        state = stops.states_in(states_at(stops.times))
        start = first if is_after else State.from_plain(starts, first.is_log)
        state.values[:, times == 0] = start.values[:, None]
        return state

    def are_aliased(self, points: Array) -> Mask:
        """Flag runs that turn as often as the data were taken, and so could match by chance.

        Models with steps, seasons or events are exempt, since the fit does not set their pace.
        """
        equations = self.problem.scenario.model.equations
        times = np.unique(np.concatenate([series.times for series in self.problem.measured]))
        times = times[times <= self.times[-1]][:PROBED]
        if len(times) < 3 or equations.is_forced or equations.events or equations.is_discrete:
            return np.zeros(len(points), bool)
        probes = times[:-1, None] + np.diff(times)[:, None] * PROBES
        values = np.array(self.curves(points, probes.ravel()))
        with np.errstate(all="ignore"):
            rises = np.diff(values)
            size = 1 if self.problem.errors.is_of_logs else np.abs(values).max(-1, keepdims=True)
            ripple = 1e-3 * np.ptp(values, axis=-1, keepdims=True) + 1e-5 * size
            ways = np.where(np.abs(rises) > ripple, np.sign(rises), 0)
        return (ways[..., 1:] * ways[..., :-1] < 0).sum(axis=-1).max(axis=0) >= len(times) - 1

    def slopes(self, point: Array, step: float) -> Array:
        """Return the residuals' Jacobian, by central differences where the bounds allow."""
        groups = self.coordinates.groups
        above, below = (self.coordinates.inside(point + way * step * groups) for way in (1, -1))
        upper, lower = np.split(self(np.vstack([above, below])), 2)
        rises = groups.T @ np.nan_to_num(upper - lower, posinf=0, neginf=0)
        return (rises * self.reads).T / (above - below).sum(axis=0)

    def choose_method(self, points: Array) -> None:
        """Use the stiff solver if it rescues the runs from over a third of these points."""
        self.is_stiff = False
        has_failed = np.isnan(self.predict(points)).any(axis=1)
        if has_failed.any():
            self.is_stiff = True
            rescued = ~np.isnan(self.predict(points[has_failed])).any(axis=1)
            self.is_stiff = bool(rescued.sum() > len(points) / 3)


def _append_outputs_by_row(
    scenario: Scenario, state: State, times: Array, parameters: Array
) -> State:
    equations, count = scenario.model.equations, len(scenario.model.equations.outputs)
    outputs = np.empty((*state.values.shape[:2], count))
    for rows in alike_rows(state.is_log[:, 0].astype(np.int8)):
        derived = derived_at(equations, state.take(rows), times, parameters[rows, None])
        outputs[rows] = derived[..., :count]
    is_log = np.pad(state.is_log, [(0, 0), (0, 0), (0, count)])
    return State(np.concatenate([state.values, outputs], axis=-1), is_log)
