"""Cycles of a periodically forced model, as periodic points of its stroboscopic map.

Each period of the forcing is one leg, and is shot by itself, so that events and switches need
nothing special. The legs begin at a moment that is clear of all events.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Self

import numpy as np
from scipy.linalg import block_diag

from chainviz.analysis.continuation import signals
from chainviz.analysis.continuation.arclength import MAX_STEP, Measurements, Point, correct
from chainviz.analysis.continuation.branches import Profiles, Solution
from chainviz.analysis.continuation.chart import Chart
from chainviz.analysis.continuation.continued_model import ContinuedModel
from chainviz.analysis.continuation.criteria import log_sizes, multiplier_test
from chainviz.analysis.continuation.cycle_problem import INVADER_DEPTH, CycleProblem
from chainviz.analysis.continuation.signals import Signal, SignalKind
from chainviz.dynamics import shooting
from chainviz.dynamics.face import Face
from chainviz.dynamics.floquet import floquet_multipliers, monodromy_matrix
from chainviz.dynamics.shooting import Orbits
from chainviz.model.arrays import Array
from chainviz.model.structure.forcing import timetable
from chainviz.solver.eigenvalues import modes_of
from chainviz.solver.state import State

MAX_TURNS = 8  # Periods of the forcing in one of an orbit.
DIFFERENCE = 1e-4  # For a slope by a parameter, in the units in which steps are measured.
VANISHED = 10.0  # E-folds under a species' highest peak on the branch.
FARTHEST = 25.0  # E-folds over its size.
MERGED = 1e-3  # The two halves of a doubled orbit are one when they are this near.
TEST_SCALE = 1e-2  # Tests are only as good as the tangents, so more of them counts as noise.
SHAPING_LAPS = 12  # In which the stages of an invader find their proportions.
JUST_AFTER = 1e-9  # Of a period.
PEAK_SAMPLES, PROFILE_SAMPLES = 16, 400  # In each period.


@dataclass(frozen=True, eq=False)
class ShotCycle(Solution):
    """The unknowns have a row for each leg, with the state at which that begins."""

    is_stiff: bool

    @classmethod
    def along(cls, model: ContinuedModel, orbit: Orbits, value: float) -> Self | None:
        """Return the cycle that a run along this orbit nearly traces, if it is short enough."""
        system = model.forced_at(np.array([[value]]), is_stiff=orbit.face.system.is_stiff)
        turns = round(orbit.periods[0] / system.periods[0])
        wait = (system.onsets[0] - orbit.times[0]) / system.periods[0] % 1
        (own,) = orbit.after((wait + np.arange(turns)) / turns, shooting.PRECISE_TOLERANCE)
        state = State(orbit.face.whole(own, -np.inf), orbit.face.system.is_log)
        is_present = orbit.face.is_present | ~system.is_log
        values = state.held_as(system.is_log)[:, is_present]
        if turns > MAX_TURNS or not np.isfinite(values).all():
            return None
        return cls(tuple(np.flatnonzero(is_present).tolist()), values, system.is_stiff)

    def resume(self, model: ContinuedModel, free: Array) -> tuple["ForcedOrbit", Array]:
        chart = Chart.near(model, self.present, np.zeros(len(self.present)), free)
        problem = ForcedOrbit(chart, self.unknowns, self.unknowns.max(axis=0), self.is_stiff)
        return problem, np.append(self.unknowns, free)


@dataclass(frozen=True, eq=False)
class ForcedOrbit(CycleProblem):
    """The unknowns are those of a `ShotCycle`, and then the free parameters.

    `reference` is the last solution, and `highest` has each species' highest peak on the branch.
    """

    branch_steps = 400
    tolerance = 2e-7
    nudge = 1e-4

    chart: Chart
    reference: Array
    highest: Array
    is_stiff: bool

    @cached_property
    def usual(self) -> Array:
        return np.where(self.chart.face.is_log, np.log(self.chart.sizes), 0)

    @cached_property
    def units(self) -> Array:
        depths = np.abs(self.reference - self.usual)
        return np.where(self.chart.face.is_log, 2 + depths / 3, self.chart.sizes + depths)

    @cached_property
    def weights(self) -> Array:  # type: ignore[override]
        return np.append(1 / self.units / len(self.units) ** 0.5, self.chart.span_weights)

    def states(self, unknowns: Array) -> Array:
        return unknowns[: self.reference.size].reshape(self.reference.shape)

    def legs(self, states: Array, free: Array) -> Orbits:
        """Return a leg from each state, at one row of free parameters or at a row for each."""
        rows = np.broadcast_to(free, (len(states), free.shape[-1]))
        system = self.chart.model.forced_at(rows, is_stiff=self.is_stiff)
        if not (system.periods > 0).all():
            raise ArithmeticError
        face = Face(system, self.chart.face.is_present)
        return Orbits(face, states, system.onsets, system.periods, np.zeros(states.shape))

    def period(self, unknowns: Array) -> float:
        return float(self.legs(self.reference, self.chart.free(unknowns)).periods.sum())

    def solution(self, unknowns: Array) -> ShotCycle:
        """An orbit that goes round a shorter one several times is given as that one."""
        states = self.states(unknowns)
        for turns in range(1, len(states) + 1):
            gaps = (states - np.roll(states, turns, axis=0)) / self.units
            if np.abs(gaps).max(initial=0) < MERGED / 100:
                break
        return ShotCycle(self.chart.present, states[:turns], self.is_stiff)

    def locate(self, point: Point) -> Array:
        means = self.states(point.unknowns).mean(axis=0) / self.units.mean(axis=0)
        return np.append(means, self.chart.free(point.unknowns) * self.chart.span_weights)

    def adapt(
        self, unknowns: Array, directions: Sequence[Array]
    ) -> tuple[Self, Array, list[Array]]:
        highest = np.maximum(self.highest, self.linearise(unknowns).peaks)
        chart, states = self.chart.at(unknowns), self.states(unknowns)
        problem = replace(self, chart=chart, reference=states, highest=highest)
        return problem, unknowns, [*directions]

    def max_step(self, unknowns: Array, tangent: Array) -> float:
        """A step goes only just past the edge of the range, where the model may make no sense."""
        lows, highs = np.array([(span.low, span.high) for span in self.chart.model.spans]).T
        free, heading = self.chart.free(unknowns), self.chart.free(tangent)
        rooms = np.where(heading > 0, highs - free, free - lows) / (np.abs(heading) + 1e-300)
        return min(MAX_STEP, abs(rooms.min()) + 1e-3)

    def linearise(self, unknowns: Array) -> "LinearForcedOrbit":
        return LinearForcedOrbit(self, unknowns)

    def profiles(self, points: Sequence[Point]) -> Profiles:
        """A point's state is that just after a whole period. Extremes may lie at events."""
        free = np.repeat([self.chart.free(point.unknowns) for point in points], len(self.units), 0)
        legs = self.legs(np.vstack([self.states(point.unknowns) for point in points]), free)
        system, began, periods = legs.face.system, legs.times[:, None], legs.periods[:, None]
        shares = np.tile(_even_shares(legs, PROFILE_SAMPLES), (len(free), 1))
        if not system.equations.is_discrete:
            events = (timetable(system.equations, system.parameters)[0] - began) / periods
            marks = [JUST_AFTER - began / periods, events - JUST_AFTER, events + JUST_AFTER]
            shares = np.hstack([np.hstack(marks) % 1, shares])
        order = np.argsort(shares, axis=1, kind="stable")
        found = legs.after(np.take_along_axis(shares, order, axis=1), shooting.PRECISE_TOLERANCE)
        plain = legs.face.whole(legs.face.plain(found))
        by_point = plain.reshape(len(points), -1, plain.shape[-1])
        states = plain[order == 0][:: len(self.units)]
        return Profiles(states, np.fmin.reduce(by_point, axis=1), np.fmax.reduce(by_point, axis=1))

    @classmethod
    def from_doubling(cls, chart: Chart, unknowns: Array) -> Point:
        """Return the first point of the cycles that are born at this fixed point."""
        states = State.from_plain(unknowns[None, :-1], chart.face.is_log).values
        return cls(chart, states, states[0], is_stiff=False).double(np.append(states, unknowns[-1]))

    def _branch_off(self, chart: Chart, states: Array, value: float, direction: Array) -> Point:
        problem = ForcedOrbit(chart, states, states.max(axis=0), self.is_stiff)
        return correct(problem, np.append(states, value), np.append(direction, 0))

    def double(self, unknowns: Array) -> Point:
        transfers = self.linearise(unknowns).transfers
        first = modes_of(monodromy_matrix(transfers)).nearest(-1)[0].real
        mode = np.array([*accumulate(transfers[:-1], lambda part, leg: leg @ part, initial=first)])
        moves = np.vstack([mode, -mode]) * 5 * MERGED / np.linalg.norm(mode / self.units)
        twice = np.tile(self.states(unknowns), (2, 1))
        return self._branch_off(self.chart, twice + moves, unknowns[-1], moves)

    def admit(self, unknowns: Array, species: int) -> Point:
        """A trace of the invader is carried around the orbit, to find its shape."""
        wider = replace(self, chart=self.chart.with_species(species))
        is_new = ~self.chart.face.is_present[wider.chart.face.present]
        states = np.tile(wider.usual - shooting.TRACE, (len(self.reference), 1))
        states[:, ~is_new] = self.states(unknowns)
        for turn in np.arange(SHAPING_LAPS * len(states)) % len(states):
            leg = wider.legs(states[[turn]], unknowns[-1:])
            end = leg.after(shooting.ONE_LAP, shooting.PRECISE_TOLERANCE)
            states[(turn + 1) % len(states), is_new] = end[0, 0, is_new]
        states[:, is_new] -= INVADER_DEPTH + (states - wider.usual)[:, is_new].max()
        return self._branch_off(wider.chart, states, unknowns[-1], is_new + 0 * states)

    def remainder(self, unknowns: Array, ending: Signal) -> ShotCycle | None:
        if ending == signals.SHRINKS:
            halves = np.split(self.states(unknowns), 2)
            return ShotCycle(self.chart.present, np.mean(halves, axis=0), self.is_stiff)
        if ending.kind is not SignalKind.VANISHES:
            return None
        has_faded = self.linearise(unknowns).peaks < self.highest - VANISHED / 2
        is_left = ~(self.chart.face.is_log & has_faded)
        present = tuple(self.chart.face.present[is_left].tolist())
        return ShotCycle(present, self.states(unknowns)[:, is_left], self.is_stiff)


def _even_shares(legs: Orbits, count: int) -> Array:
    """Return so many shares of a period, or one for each step if time goes in steps."""
    count = round(legs.periods[0]) if legs.face.system.equations.is_discrete else count
    return np.arange(count) / count


class LinearForcedOrbit:
    """What shooting along each leg shows. Each part is worked out only if it is asked for."""

    def __init__(self, problem: ForcedOrbit, unknowns: Array) -> None:
        self.problem, self.unknowns, self.chart = problem, unknowns, problem.chart
        self.states, self.free = problem.states(unknowns), problem.chart.free(unknowns)
        self.legs = problem.legs(self.states, self.free)

    @cached_property
    def transfers(self) -> Array:
        """Each leg's matrix, in the solver's variables."""
        if not self.states.size:
            return np.empty((len(self.states), 0, 0))
        ends, images, log_scales = shooting.transfer(self.legs, shooting.PRECISE_TOLERANCE)
        if np.isnan(ends).any():
            raise ArithmeticError
        units = self.legs.face.units
        return images * np.exp(log_scales)[:, None, None] * units[..., None] / units[:, None]

    @cached_property
    def peaks(self) -> Array:
        """Each species' highest value anywhere on the orbit, roughly."""
        shares = _even_shares(self.legs, PEAK_SAMPLES)
        return self.legs.after(shares, shooting.PRECISE_TOLERANCE**0.5).max(axis=(0, 1))

    def _ends(self) -> tuple[Array, Array]:
        """Return where the legs end, and the slopes of that by the parameters, by differences."""
        steps = DIFFERENCE / self.chart.span_weights
        varied = self.free + np.vstack([0 * steps, np.diag(steps), -np.diag(steps)])
        turns = len(self.states)
        legs = self.problem.legs(np.tile(self.states, (len(varied), 1)), varied.repeat(turns, 0))
        ends = legs.after(shooting.ONE_LAP, shooting.PRECISE_TOLERANCE)[:, 0]
        if not np.isfinite(ends).all():
            raise ArithmeticError
        ends = legs.face.totals.restore(ends).reshape(len(varied), self.states.size)
        above, below = np.split(ends[1:], 2)
        return ends[0], (above - below).T / (2 * steps)

    def solve(self, borders: Array) -> tuple[Array, Array]:
        count, (ends, by_parameters) = self.states.size, self._ends()
        to_next_leg = np.roll(np.eye(count), self.states.shape[1], axis=1)
        by_states = block_diag(*self.transfers).reshape(count, count) - to_next_leg
        sides = np.eye(len(self.unknowns), 1 + len(borders), 1 - count)
        sides[:count, 0] = np.roll(self.states, -1, axis=0).ravel() - ends
        matrix = np.vstack([np.hstack([by_states, by_parameters]), borders])
        solution = np.linalg.solve(matrix, sides)
        return solution[:, 0], solution[:, 1:].T

    @cached_property
    def multipliers(self) -> Array:
        return floquet_multipliers(self.transfers)

    @cached_property
    def _log_growth(self) -> Array:
        """The log of each absent species' growth over the whole orbit."""
        turns = len(self.states)
        (rates,) = shooting.invasion_rates_over(self.legs, turns, shooting.PRECISE_TOLERANCE)
        return rates * self.legs.periods.sum()

    def test(self, signal: Signal) -> float:
        if signal.kind is SignalKind.INVASION:
            return TEST_SCALE * float(self._log_growth[signal.species])
        return TEST_SCALE * multiplier_test(signal, self.multipliers)

    def measure(self) -> Measurements:
        problem, chart = self.problem, self.chart
        watched = (signals.DOUBLING, signals.SINGULAR, signals.TORUS, *chart.invasions)
        tests = {signal: self.test(signal) for signal in watched}
        limits = chart.edges(self.unknowns)
        if len(self.states) % 2 == 0:
            now, before = (
                np.subtract(*np.split(states / problem.units.mean(axis=0), 2)).ravel()
                for states in (self.states, problem.reference)
            )
            separation = float(now @ before / (np.linalg.norm(before) + 1e-300))
            limits[signals.SHRINKS] = separation - MERGED
        is_log = chart.face.is_log
        depths = np.where(is_log, problem.highest - self.peaks, 0)
        sizes = np.where(is_log, self.peaks, np.log(np.abs(self.states).max(axis=0) + 1e-300))
        stop = signals.UNBOUNDED if (sizes - np.log(chart.sizes) > FARTHEST).any() else None
        if depths.max(initial=0) > VANISHED:
            stop = Signal(SignalKind.VANISHES, chart.present[depths.argmax()])
        log_growth = self._log_growth[[signal.species for signal in chart.invasions]]
        spectrum = np.append(self.multipliers, np.exp(np.minimum(log_growth, shooting.LARGEST_LOG)))
        growth = [TEST_SCALE * log for log in log_sizes(self.multipliers)]
        return Measurements(tests, limits, spectrum, stop=stop, growth=growth)
