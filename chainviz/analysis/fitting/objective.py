"""Residuals and their slopes, for many candidates at once.

A candidate is a row of coordinates: the log of each positive free quantity, and any other as a
multiple of its usual size.
"""

from collections.abc import Mapping

import numpy as np

from chainviz.analysis.fitting.problem import SCALE, Problem
from chainviz.analysis.sweeps.grid import inputs_for
from chainviz.model.arrays import Array
from chainviz.model.scenario import Scenario
from chainviz.solver.sampling import sample
from chainviz.solver.simulate import simulate
from chainviz.solver.state import State
from chainviz.solver.trajectory import Ending

MAX_HELD = 4_000_000  # Numbers in one batch of runs.
TINIEST = 1e-300  # What the log of a variable that is not positive is taken from.
FAR = 1e4  # E-folds. Any further off counts as this far, which keeps an absent species finite.
PROBED, PROBES = 40, (0, 0.21, 0.47, 0.76)  # Gaps between times, and uneven places in each.
TOO_FAST = 4.0


class Coordinates:
    def __init__(self, problem: Problem) -> None:
        self.names = [each.name for each in problem.free]
        self.is_log = np.array([each.is_log for each in problem.free])
        self.sizes = np.array([(each.high - each.low) / 20 for each in problem.free])
        self.guess, self.low, self.high = self.of(np.array([each[1:] for each in problem.free]).T)

    def of(self, values: Array) -> Array:
        return np.where(self.is_log, np.log(np.where(self.is_log, values, 1)), values / self.sizes)

    def values(self, points: Array) -> Array:
        return np.where(self.is_log, np.exp(np.clip(points, -700, 700)), points * self.sizes)

    def named(self, points: Array) -> dict[str, Array]:
        return dict(zip(self.names, self.values(points).T, strict=True))

    def inside(self, points: Array) -> Array:
        return np.clip(points, self.low, self.high)


def scenario_at(problem: Problem, values: Mapping[str, float]) -> Scenario:
    return problem.scenario.moved_to(
        {name: value for name, value in values.items() if not name.startswith(SCALE)}
    )


class Objective:
    """Against the values up to `share` of the time span, and at most `most` of each column's."""

    def __init__(
        self,
        problem: Problem,
        tolerance: float,
        steps: int,
        share: float = 1,
        most: int | None = None,
    ) -> None:
        self.problem, self.tolerance, self.steps = problem, tolerance, steps
        self.coordinates = Coordinates(problem)
        self.is_stiff = False
        self.measured = []
        for each in problem.measured:
            count = int(np.searchsorted(each.times, share * problem.scenario.time, side="right"))
            # Not evenly, which could fall in step with a cycle.
            shuffled = np.random.default_rng(0).permutation(count)
            kept = np.union1d(shuffled[:most], shuffled[shuffled == 0])
            self.measured.append(each._replace(times=each.times[kept], values=each.values[kept]))
        self.times = np.unique(np.concatenate([each.times for each in self.measured]))
        values = np.concatenate([each.values for each in self.measured])
        self.targets = np.log(values) if problem.on_logs else values

    def __call__(self, points: Array) -> Array:
        """Measured less modelled: a row for each point, with NaN where a run failed."""
        batch = max(1, MAX_HELD // (len(self.times) * len(self.problem.scenario.start)))
        with np.errstate(all="ignore"):
            modelled = [
                self._modelled(points[at : at + batch]) for at in range(0, len(points), batch)
            ]
            residuals = self.targets - np.vstack(modelled)
        return np.clip(residuals, -FAR, FAR) if self.problem.on_logs else residuals

    def _modelled(self, points: Array) -> Array:
        scenario, named = self.problem.scenario, self.coordinates.named(points)
        if self.is_stiff:
            runs = [self._run_alone(point) for point in self.coordinates.values(points)]
            state = State(
                np.array([run.values for run in runs]), np.array([[run.is_log] for run in runs])
            )
        else:
            state = sample(
                scenario, *inputs_for(scenario, named), self.times, self.tolerance, self.steps
            )
        parts = []
        for each in self.measured:
            at = scenario.model.equations.species.index(each.species)
            values = state.values[:, np.searchsorted(self.times, each.times), at]
            scale = np.reshape(named.get(SCALE + each.species, each.scale), (-1, 1))
            is_log = state.is_log[..., at]
            if self.problem.on_logs:
                parts.append(
                    np.where(is_log, values, np.log(np.maximum(values, TINIEST))) + np.log(scale)
                )
            else:
                parts.append(np.where(is_log, np.exp(values), values) * scale)
        return np.hstack(parts)

    def _run_alone(self, values: Array) -> State:
        """The way for a stiff model, which needs the implicit method."""
        named = dict(zip(self.coordinates.names, values.tolist(), strict=True))
        run = simulate(scenario_at(self.problem, named), self.tolerance)
        state = run.state_at(self.times)
        return (
            state if run.ending is Ending.COMPLETE else State(state.values * np.nan, state.is_log)
        )

    def handicaps(self, points: Array) -> Array:
        """A factor for each point's sum of squares. It is above 1 for a run that turns more often
        than the data were taken, since so fast a cycle can pass through any slow one's points."""
        problem, scenario = self.problem, self.problem.scenario
        times = np.unique(np.concatenate([each.times for each in problem.measured]))
        times = times[times <= self.times[-1]][:PROBED]
        if self.is_stiff or len(times) < 3:
            return np.ones(len(points))
        probes = (times[:-1, None] + np.diff(times)[:, None] * PROBES).ravel()
        inputs = inputs_for(scenario, self.coordinates.named(points))
        columns = [scenario.model.equations.species.index(each.species) for each in self.measured]
        values = sample(scenario, *inputs, probes, self.tolerance, self.steps).values[..., columns]
        with np.errstate(all="ignore"):
            rises = np.diff(values, axis=1)
            ways = np.sign(rises) * (
                np.abs(rises) > 1e-3 * np.ptp(values, axis=1, keepdims=True) + 1e-5
            )
        turns = (ways[:, 1:] * ways[:, :-1] < 0).sum(axis=1).max(axis=-1)
        return np.where(turns >= len(times), TOO_FAST, 1.0)

    def slopes(self, point: Array, step: float) -> Array:
        """The Jacobian, by central differences where the bounds allow."""
        moves = step * np.eye(len(point))
        above = self.coordinates.inside(point + moves)
        below = self.coordinates.inside(point - moves)
        rises = np.subtract(*np.split(self(np.vstack([above, below])), 2))
        return np.nan_to_num(rises.T / np.diag(above - below), posinf=0, neginf=0)
