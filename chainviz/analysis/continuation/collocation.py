"""Cycles of an unforced model, by Gauss collocation on log densities (see `mesh`).

The values within each interval are eliminated, which leaves a small sparse system and, as a
by-product, the transfer matrices whose product gives the multipliers.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from chainviz.analysis.continuation import mesh as meshes
from chainviz.analysis.continuation import signals
from chainviz.analysis.continuation.arclength import (
    MAX_STEP,
    Measurements,
    NoConvergenceError,
    Point,
    correct,
)
from chainviz.analysis.continuation.branches import Profiles, Solution
from chainviz.analysis.continuation.chart import Chart
from chainviz.analysis.continuation.continued_model import ContinuedModel
from chainviz.analysis.continuation.criteria import log_sizes, multiplier_test
from chainviz.analysis.continuation.cycle_problem import INVADER_DEPTH, CycleProblem
from chainviz.analysis.continuation.mesh import STAGES, interpolation, times_of
from chainviz.analysis.continuation.signals import Signal, SignalKind
from chainviz.dynamics.floquet import floquet_multipliers, monodromy_matrix
from chainviz.dynamics.shooting import LARGEST_LOG, Orbits
from chainviz.model.arrays import Array, Mask
from chainviz.solver.condensation import condense, solve_cyclic
from chainviz.solver.eigenvalues import modes_of
from chainviz.solver.state import State
from chainviz.solver.trajectory import Ending

SMALLEST_SWING = 0.004  # A cycle that is smaller has merged with what it was born of.
RAREST = 12.0  # A species whose peak is this many e-folds under its size has left the cycle.
MAX_PERIOD = 1000  # Times the period at which the branch began.
DEEPEST = 2000.0  # E-folds under a species' size.
STANDING_STILL = 0.01  # A five-hundredth of the parameter's local width.
STEPS_PER_INTERVAL = 3  # Of a run, from which a first mesh is made.
SAMPLES = 16  # In each interval, for the extremes.


@dataclass(frozen=True, eq=False)
class CollocatedCycle(Solution):
    """The unknowns are the orbit at every node of the mesh, and then the log of the period."""

    mesh: Array
    is_log: Mask  # How the species are held.

    @classmethod
    def along(cls, model: ContinuedModel, orbit: Orbits, value: float) -> Self | None:
        """Return the cycle that a run along this orbit nearly traces, if it can be one."""
        face, period = orbit.face, float(orbit.periods[0])
        start = face.whole(orbit.values[0], -np.inf)
        run = face.system.trajectory(start, orbit.times[0], period)
        if run.ending is not Ending.COMPLETE or len(face.present) < 2:
            return None
        count = np.clip(
            len(run.times) // STEPS_PER_INTERVAL, meshes.MIN_INTERVALS, meshes.MAX_INTERVALS
        )
        mesh = meshes.subdivide((run.times - run.times[0]) / period, count - 1)
        values = run.state_at(run.times[0] + times_of(mesh) * period).values[..., face.present]
        present = tuple(face.present.tolist())
        return cls(present, np.append(values, np.log(period)), mesh, face.is_log)

    def resume(self, model: ContinuedModel, free: Array) -> tuple["PeriodicOrbit", Array]:
        shape = len(self.mesh) - 1, STAGES + 1, len(self.present)
        state, log_period = State(self.unknowns[:-1].reshape(shape), self.is_log), self.unknowns[-1]
        chart = Chart.near(model, self.present, np.abs(state.plain).max(axis=(0, 1)), free)
        orbit = state.held_as(chart.face.is_log)
        problem = PeriodicOrbit(chart, self.mesh, orbit, float(np.exp(log_period)))
        unknowns = np.concatenate([orbit.ravel(), [log_period], free])
        doubled = replace(problem, is_doubled=True)
        between_loops, swing = (
            np.linalg.norm(one.departure(unknowns)) for one in (doubled, problem)
        )
        return doubled if between_loops < swing else problem, unknowns


@dataclass(frozen=True, eq=False)
class PeriodicOrbit(CycleProblem):
    """The unknowns are those of a `CollocatedCycle`, and then the free parameters.

    `reference` is a nearby orbit, which fixes the phase. A doubled cycle knows that it is one, so
    that its branch can end where its two loops merge.
    """

    branch_steps = 250
    tolerance = 1e-6

    chart: Chart
    mesh: Array
    reference: Array
    first_period: float
    is_doubled: bool = False
    mesh_error: float = meshes.MESH_ERROR

    def orbit(self, unknowns: Array) -> Array:
        return unknowns[: self.reference.size].reshape(self.reference.shape)

    def period(self, unknowns: Array) -> float:
        return float(np.exp(unknowns[self.reference.size]))

    def solution(self, unknowns: Array) -> CollocatedCycle:
        own = unknowns[: self.reference.size + 1]
        return CollocatedCycle(self.chart.present, own, self.mesh, self.chart.face.is_log)

    @cached_property
    def quadrature(self) -> Array:
        return (np.diff(self.mesh)[:, None] * meshes.NODE_SUMS)[..., None]

    @cached_property
    def units(self) -> Array:
        swing, sizes = np.ptp(self.reference, axis=(0, 1)), self.chart.sizes
        rarity = np.log(sizes) - self.reference.max(axis=(0, 1))
        of_logs = np.maximum(np.maximum(swing, rarity) / 2, 1)
        return np.where(self.chart.face.is_log, of_logs, np.maximum(swing / 2, 0.1 * sizes))

    @cached_property
    def weights(self) -> Array:  # type: ignore[override]
        of_orbit = (np.sqrt(self.quadrature) / self.units).ravel()
        return np.concatenate([of_orbit, [1], self.chart.span_weights])

    @cached_property
    def phase(self) -> Array:
        """The row that keeps an orbit from sliding along the reference."""
        slopes = meshes.SLOPES[:-1] @ self.reference
        row = (slopes * meshes.NODE_SUMS[:, None] / self.units**2).ravel()
        return np.concatenate([row / np.abs(row).max(), np.zeros(1 + len(self.chart.widths))])

    @cached_property
    def _half_a_period_on(self) -> Callable[[Array], Array]:
        return interpolation(self.mesh, times_of(self.mesh) + 0.5)

    def _mean(self, orbit: Array) -> Array:
        return (orbit * self.quadrature).sum(axis=(0, 1))

    def departure(self, unknowns: Array) -> Array:
        """Return how the orbit differs from what it was born of: a point, or a shorter cycle."""
        orbit = self.orbit(unknowns)
        parent = self._half_a_period_on(orbit) if self.is_doubled else self._mean(orbit)
        return ((orbit - parent) * np.sqrt(self.quadrature) / self.units).ravel()

    def max_step(self, unknowns: Array, tangent: Array) -> float:
        """A shrinking cycle closes in by halves, so as not to pass through its parent."""
        departure = self.departure(unknowns)
        closing = float(-departure @ self.departure(tangent))
        return min(float(0.5 * departure @ departure) / max(closing, 1e-300), 2 * MAX_STEP)

    def locate(self, point: Point) -> Array:
        count = 1 + len(self.chart.widths)
        means = point.problem._mean(point.problem.orbit(point.unknowns))
        return np.append(means / self.units, point.unknowns[-count:] * self.weights[-count:])

    def adapt(
        self, unknowns: Array, directions: Sequence[Array]
    ) -> tuple[Self, Array, list[Array]]:
        """Each interval's error is judged by the defect of its polynomial at both ends."""
        orbit, chart = self.orbit(unknowns), self.chart
        formulas = chart.face.formulas.solver_rates(free=chart.free_names)
        rates, _ = formulas(orbit[:, 0], chart.parameters(unknowns))
        at_ends = np.stack([rates, np.roll(rates, -1, axis=0)], axis=1)
        lengths = self.period(unknowns) * np.diff(self.mesh)[:, None, None]
        defects = np.abs(meshes.SLOPES[[0, -1]] @ orbit - lengths * at_ends)
        errors = (defects / np.where(chart.face.is_log, 1, self.units)).max(axis=(1, 2)) / STAGES**2
        mesh = meshes.equidistribute(self.mesh, errors / self.mesh_error)
        on_new_mesh = interpolation(self.mesh, times_of(mesh))
        moved, *others = (
            np.append(on_new_mesh(self.orbit(vector)), vector[orbit.size :])
            for vector in (unknowns, *directions)
        )
        reference = moved[: orbit.size - len(unknowns)].reshape(len(mesh) - 1, STAGES + 1, -1)
        problem = replace(self, chart=chart.at(unknowns), mesh=mesh, reference=reference)
        return problem, moved, others

    def linearise(self, unknowns: Array) -> "LinearPeriodicOrbit":
        return LinearPeriodicOrbit(self, unknowns)

    def profiles(self, points: Sequence[Point]) -> Profiles:
        def describe(problem: PeriodicOrbit, unknowns: Array) -> list[Array]:
            times = meshes.subdivide(problem.mesh, SAMPLES * (len(problem.mesh) - 1))
            samples = interpolation(problem.mesh, times)(problem.orbit(unknowns))
            return [samples[0], samples.min(axis=0), samples.max(axis=0)]

        face, own = self.chart.face, [describe(point.problem, point.unknowns) for point in points]
        return Profiles(*face.whole(face.plain(np.array(own))).swapaxes(0, 1))

    def ending(self, points: Sequence[Point]) -> Signal | None:
        """End where the period has grown by a fifth while neither parameter nor peaks have moved.

        Once the period or a trough is extreme, the parameter's standing still is enough.
        """
        face, unknowns = self.chart.face, points[-1].unknowns
        depths = (np.log(self.chart.sizes) - self.orbit(unknowns))[..., face.is_log]
        is_slow = self.period(unknowns) > MAX_PERIOD * self.first_period
        is_extreme = is_slow or depths.max(initial=0) > DEEPEST
        for earlier in reversed(points):
            if abs(earlier.unknowns[-1] - unknowns[-1]) * self.weights[-1] > STANDING_STILL:
                break
            if earlier.unknowns[-2] < unknowns[-2] - np.log(1.2):
                now, then = (one.reference.max(axis=(0, 1)) for one in (self, earlier.problem))
                has_same_peaks = np.allclose(face.plain(now), face.plain(then), 0.1, 0)
                return signals.ENDLESS if is_extreme or has_same_peaks else None
        return None

    def _branch_off(self, parent: Array, rest: Array, mode: Array) -> Point:
        """Return the first point of the branch that leaves `parent` in the direction `mode`."""
        direction = np.append(mode, [0, 0])
        direction *= 2 * SMALLEST_SWING / replace(self, reference=parent).norm(direction)
        guess = np.append(parent, rest) + direction
        return correct(replace(self, reference=guess[:-2].reshape(parent.shape)), guess, direction)

    @classmethod
    def from_hopf(cls, chart: Chart, unknowns: Array, period: float) -> Point:
        """Return the first point of the branch that is born at this equilibrium."""
        state, face = unknowns[:-1], chart.face
        _, jacobian = face.formulas.plain_rates(state, chart.parameters(unknowns))
        shape, _ = modes_of(jacobian).nearest(2j * np.pi / period)
        mesh = np.linspace(0, 1, meshes.MIN_INTERVALS + 1)
        turning = np.exp(2j * np.pi * times_of(mesh))[..., None]
        mode = (turning * shape / np.where(face.is_log, state, 1)).real
        middle = np.where(face.is_log, np.log(abs(state) + 1e-300), state)
        centre = np.broadcast_to(middle, mode.shape)
        rest = np.array([np.log(period), unknowns[-1]])
        return cls(chart, mesh, centre, period)._branch_off(centre, rest, mode)

    def remainder(self, unknowns: Array, ending: Signal) -> CollocatedCycle | None:
        if not (self.is_doubled and ending == signals.SHRINKS):
            return None
        mesh = np.append(2 * self.mesh[self.mesh < 0.499], 1)
        first_loop = interpolation(self.mesh, times_of(mesh) / 2)(self.orbit(unknowns))
        halved = np.append(first_loop, np.log(self.period(unknowns) / 2))
        return CollocatedCycle(self.chart.present, halved, mesh, self.chart.face.is_log)

    def double(self, unknowns: Array) -> Point:
        linear = self.linearise(unknowns)
        starts = [modes_of(monodromy_matrix(linear.transfers)).nearest(-1)[0].real]
        for transfer in linear.transfers[:-1]:
            starts.append(transfer @ starts[-1])
        mode, twice = linear.displacement(np.array(starts)), np.vstack([self.reference] * 2)
        mesh = np.append(self.mesh[:-1], 1 + self.mesh) / 2
        doubled = PeriodicOrbit(self.chart, mesh, twice, 2 * self.first_period, is_doubled=True)
        rest = np.array([unknowns[-2] + np.log(2), unknowns[-1]])
        return doubled._branch_off(twice, rest, np.vstack([mode, -mode]))

    def admit(self, unknowns: Array, species: int) -> Point:
        """The invader joins at a constant density. Its equation is linear, so Newton shapes it."""
        chart = self.chart.with_species(species)
        if len(chart.present) > len(self.chart.present) + 1:
            raise NoConvergenceError
        column = chart.present.index(species)
        orbit = np.insert(self.reference, column, np.log(chart.sizes[column]) - INVADER_DEPTH, -1)
        upwards = np.broadcast_to(np.eye(len(chart.present))[column], orbit.shape)
        problem = PeriodicOrbit(chart, self.mesh, orbit, self.first_period)
        return correct(problem, np.append(orbit, unknowns[-2:]), np.append(upwards, [0, 0]))


class LinearPeriodicOrbit:
    """`table` has the rates and their slopes at every node. See `condense` for `changes`."""

    def __init__(self, problem: PeriodicOrbit, unknowns: Array) -> None:
        self.problem, self.unknowns, chart = problem, unknowns, problem.chart
        self.orbit, self.parameters = problem.orbit(unknowns), chart.parameters(unknowns)
        formulas = chart.face.formulas.solver_rates(free=chart.free_names)
        size = self.orbit.shape[-1]
        self.table = formulas.table(self.orbit, self.parameters)
        self.lengths = problem.period(unknowns) * (problem.mesh[1:] - problem.mesh[:-1])
        columns = self.table.shape[-1] + 1
        self.changes = np.empty((*self.orbit.shape, columns))
        rows = np.empty(((STAGES + 1) * size, STAGES * size + columns))
        solutions = np.eye(columns, rows.shape[1], STAGES * size)
        orbit = np.ascontiguousarray(self.orbit)
        condense(self.table, orbit, self.lengths, meshes.RUNGE_KUTTA, rows, solutions, self.changes)

    def solve(self, borders: Array) -> tuple[Array, Array]:
        intervals, _, size = self.orbit.shape
        borders = np.concatenate([self.problem.phase[None], borders])
        extra, found = len(borders), np.empty(borders.shape)
        width = 3 * size + 2 * extra
        kept, rows = np.empty((intervals, size, width)), np.zeros((2 * size + extra, width))
        solve_cyclic(self.changes, borders, kept, rows, np.eye(extra, width, width - extra), found)
        if not np.isfinite(found).all():
            raise np.linalg.LinAlgError
        return found[0], found[1:]

    def displacement(self, starts: Array) -> Array:
        """Return a small disturbance at every node, given it at the start of each interval."""
        inner = np.einsum("ksij,kj->ksi", self.changes[:, :-1, :, : starts.shape[1]], starts)
        return np.concatenate([starts[:, None], inner], axis=1)

    @property
    def transfers(self) -> Array:
        return self.changes[:, -1, :, : self.orbit.shape[-1]]

    @cached_property
    def multipliers(self) -> Array:
        slopes = self.table[:, 0, :, 1 : self.orbit.shape[-1] + 1] * self.lengths[:, None, None]
        transfers = meshes.without_fast_modes(self.transfers, slopes)
        return floquet_multipliers(transfers, self.table[:, 0, :, 0])

    def _invasion_rates(self, *, reduced: bool) -> Array:
        face, size = self.problem.chart.face, self.orbit.shape[-1]
        durations = self.problem.quadrature[:, 1:].ravel() * self.problem.period(self.unknowns)
        states = face.plain(self.orbit[:, 1:].reshape(-1, size))
        return face.invaders.rates(states, self.parameters, durations, reduced=reduced)

    @cached_property
    def _invasion_tests(self) -> Array:
        return self._invasion_rates(reduced=True) * self.problem.chart.time_scale

    def test(self, signal: Signal) -> float:
        if signal.kind is SignalKind.INVASION:
            return float(self._invasion_tests[signal.species])
        return multiplier_test(signal, self.multipliers)

    def measure(self) -> Measurements:
        problem, chart, spectrum = self.problem, self.problem.chart, self.multipliers
        watched = (signals.DOUBLING, signals.SINGULAR, signals.TORUS, *chart.invasions)
        tests = {signal: self.test(signal) for signal in watched}
        if chart.invasions:
            rates = self._invasion_rates(reduced=False)[[one.species for one in chart.invasions]]
            log_growth = np.minimum(rates * problem.period(self.unknowns), LARGEST_LOG)
            spectrum = np.append(spectrum, np.exp(log_growth))
        depths = np.where(chart.face.is_log, np.log(chart.sizes) - self.orbit.max(axis=(0, 1)), 0)
        stop = None
        if depths.max() > RAREST:
            stop = Signal(SignalKind.VANISHES, chart.present[depths.argmax()])
        elif np.linalg.norm(problem.departure(self.unknowns)) < SMALLEST_SWING:
            stop = signals.SHRINKS
        pace = 2 * np.tanh(self.multipliers.sum().real / 3)
        growth = log_sizes(self.multipliers)
        return Measurements(tests, chart.edges(self.unknowns), spectrum, pace, stop, growth)
