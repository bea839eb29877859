"""The problem whose solutions are the equilibria of a face, with its test functions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy.linalg import lapack

from chainviz.analysis.continuation import criteria, signals
from chainviz.analysis.continuation.arclength import Measurements, Point
from chainviz.analysis.continuation.branches import BranchProblem, Diagnosis, Profiles, Solution
from chainviz.analysis.continuation.chart import Chart
from chainviz.analysis.continuation.continued_model import ContinuedModel
from chainviz.analysis.continuation.normal_forms import first_lyapunov_coefficient, scaled_jacobian
from chainviz.analysis.continuation.results import Bifurcation
from chainviz.analysis.continuation.signals import (
    DOUBLING,
    HOPF,
    SINGULAR,
    TORUS,
    UNBOUNDED,
    Signal,
    SignalKind,
)
from chainviz.dynamics.characteristic import (
    count_exponents,
    exponents_of,
    linear_model_at,
    multipliers_from,
)
from chainviz.dynamics.face import reduced_rate
from chainviz.dynamics.spectra import Stability, stability_of
from chainviz.model.arrays import Array, scale_rows
from chainviz.model.expression import symbol
from chainviz.solver.eigenvalues import eigenvalues_of
from chainviz.solver.face_formulas import FaceFormulas, Linearisation

FARTHEST = 1e4  # Times the largest size that the model shows in the range.
SMALLEST_UNIT = 0.1  # Of a species' size. Larger values are measured against themselves.
AT_ZERO = 1e-7  # Of a species' size. A branch's end is found no more exactly than this.
FLAT_ONSET = 1e-9  # A Lyapunov coefficient this small belongs to a neutral family of cycles.
AT_EDGE = 1e-13  # Of a range that begins at zero.


@dataclass(frozen=True, eq=False)
class Rest(Solution):
    """An equilibrium, whose unknowns are the plain values of the species that are present."""

    def resume(self, model: ContinuedModel, free: Array) -> tuple["SteadyState", Array]:
        chart = Chart.near(model, self.present, self.unknowns, free)
        unknowns = np.append(self.unknowns, free)
        return SteadyState.around(chart, unknowns), unknowns


@dataclass(frozen=True, eq=False)
class SteadyState(BranchProblem):
    """The unknowns are the species that are present, and then the free parameters."""

    kind = "equilibrium"
    branch_steps, curve_steps = 1500, 600
    tolerance = 1e-10

    chart: Chart
    weights: Array

    @classmethod
    def around(cls, chart: Chart, unknowns: Array) -> Self:
        units = np.maximum(np.abs(unknowns[: len(chart.present)]), SMALLEST_UNIT * chart.sizes)
        chart = chart.at(unknowns)
        return cls(chart, np.concatenate([0.5 / units, chart.span_weights]))

    def adapt(
        self, unknowns: Array, directions: Sequence[Array]
    ) -> tuple[Self, Array, list[Array]]:
        return self.around(self.chart, unknowns), unknowns, list(directions)

    def linearise(self, unknowns: Array) -> "LinearSteadyState":
        return LinearSteadyState(self.chart, unknowns)

    def locate(self, point: Point) -> Array:
        return point.unknowns * self.weights

    def solution(self, unknowns: Array) -> Rest:
        return Rest(self.chart.present, unknowns[: len(self.chart.present)])

    def period(self, unknowns: Array) -> None:
        return None

    def profiles(self, points: Sequence[Point]) -> Profiles:
        own = np.array([point.unknowns[: len(self.chart.present)] for point in points])
        states = self.chart.face.whole(np.where(np.abs(own) < AT_ZERO * self.chart.sizes, 0, own))
        return Profiles(states, states, states)

    def stabilities(self, points: Sequence[Point], states: Array) -> list[Stability]:
        model = self.chart.model
        rows = model.rows(np.array([self.chart.free(point.unknowns) for point in points]))
        return [*map(stability_of, model.system.with_parameters(rows).spectrum_at(states))]

    def interpret(self, signal: Signal, point: Point) -> Signal | None:
        """The Hopf test is also zero at a neutral saddle, and where two eigenvalues are zero."""
        own = point.measurements.spectrum
        if signal == HOPF:
            return HOPF if criteria.count_swinging(own) else None
        if self.chart.equations.is_discrete and signal.kind is SignalKind.CROSSING:
            return criteria.crossing_of(multipliers_from(own)[signal.species])
        if signal.kind is not SignalKind.CROSSING:
            return signal
        linear = self.linearise(point.unknowns)
        mode = linear.modes[signal.species]
        if mode not in linear.eigenvalues:
            return Signal(SignalKind.NEGATIVE, signal.species)
        swings = abs(mode.real) < criteria.ON_AXIS * abs(mode.imag) and criteria.count_swinging(own)
        return HOPF if swings else SINGULAR

    def diagnose(self, point: Point, signal: Signal, slopes: Sequence[float]) -> Diagnosis | None:
        if signal == HOPF:
            return self._diagnose_hopf(point)
        if signal in (DOUBLING, TORUS):
            return Diagnosis(Bifurcation.TORUS if signal == TORUS else Bifurcation.PERIOD_DOUBLING)
        if signal == SINGULAR:
            turns_back = slopes[0] * slopes[-1] < 0
            return Diagnosis(Bifurcation.FOLD if turns_back else Bifurcation.BRANCH_POINT)
        if signal.kind is SignalKind.NEGATIVE:
            mode = self.linearise(point.unknowns).modes[signal.species]
            if abs(mode.real) < criteria.ON_AXIS * abs(mode.imag):
                return Diagnosis(Bifurcation.HOPF, self._period_of(abs(mode.imag)))
            return Diagnosis(Bifurcation.BRANCH_POINT)
        is_crossing = signal.kind is SignalKind.VANISHES and self._crosses(point, signal.species)
        if is_crossing or signal.kind is SignalKind.INVASION:
            return Diagnosis(Bifurcation.TRANSCRITICAL)
        return None

    def _period_of(self, frequency: float) -> float:
        return float(2 * math.pi / frequency * self.chart.time_scale)

    def _diagnose_hopf(self, point: Point) -> Diagnosis:
        """Where several pairs cross at once, no one coefficient says how the cycles begin.

        With a delay, the coefficient is not worked out.
        """
        values = point.measurements.spectrum
        period = self._period_of(
            min(values[values.imag > 0], key=lambda z: abs(z.real) / z.imag).imag
        )
        if criteria.count_swinging(values) > 1 or self.chart.equations.delayed:
            return Diagnosis(Bifurcation.HOPF, period)
        state = self.solution(point.unknowns).unknowns
        parameters = self.chart.parameters(point.unknowns)
        scaled, coefficient = first_lyapunov_coefficient(self.chart, state, parameters)
        return Diagnosis(Bifurcation.HOPF, period, coefficient if abs(scaled) > FLAT_ONSET else 0.0)

    def _crosses(self, point: Point, species: int) -> bool:
        """Say whether the branch passes through another where this species vanishes from it."""
        model, (span,) = self.chart.model, self.chart.model.spans
        if span.low == 0 and point.unknowns[-1] < AT_EDGE * span.high:
            return False  # It vanishes with the parameter itself.
        system = model.system.with_parameters(model.rows(point.unknowns[None, -1:]))
        _, jacobian = system.linearise(self.profiles([point]).states[0])
        is_density = model.branch_system.equations.growth_rates[species] and system.is_log[species]
        return bool(is_density and np.isfinite(jacobian).all())


@lru_cache(maxsize=128)
def _balance(face: FaceFormulas, free: tuple[str, ...]) -> Linearisation:
    """Return the reduced rates, by which a branch runs smoothly into the face next to it."""
    pairs = zip(face.present, face.species, strict=True)
    reduced = [
        reduced_rate(face.whole_rates[i], x) if x in face.logs else face.whole_rates[i]
        for i, x in pairs
    ]
    free_symbols = [*map(symbol, free)]
    return Linearisation(face.restrict(reduced), face.species, face.parameters, free_symbols)


class LinearSteadyState:
    """`table` has a row for each balance equation: its value, and its slope by each unknown."""

    def __init__(self, chart: Chart, unknowns: Array) -> None:
        self.chart, self.unknowns = chart, unknowns
        self.state, self.parameters = unknowns[: len(chart.present)], chart.parameters(unknowns)
        balance = _balance(chart.face.formulas, chart.free_names)
        self.table = balance.table(self.state, self.parameters)

    def solve(self, borders: Array) -> tuple[Array, Array]:
        count = len(self.state)
        sides = np.eye(len(self.unknowns), 1 + len(borders), 1 - count)
        sides[:count, 0] = -self.table[:, 0]
        matrix = np.concatenate([self.table[:, 1:], borders])
        *_, solution, is_singular = lapack.dgesv(matrix, sides)
        if is_singular:
            raise np.linalg.LinAlgError
        return solution[:, 0], solution[:, 1:].T

    @cached_property
    def jacobian(self) -> Array:
        """The Jacobian without units."""
        matrix = scaled_jacobian(self.chart, self.state, self.parameters) * self.chart.time_scale
        if not math.isfinite(matrix.sum()):
            raise np.linalg.LinAlgError
        return matrix

    @cached_property
    def eigenvalues(self) -> Array:
        """The face's own exponents, without units. A difference equation's are for one step."""
        chart, equations = self.chart, self.chart.equations
        if equations.is_ordinary:
            return eigenvalues_of(self.jacobian)
        face = chart.face
        linear = linear_model_at(
            equations, self.parameters[:-1], face.whole(self.state), face.present
        )
        totals = chart.model.system.totals.among(face.is_present)
        values = exponents_of(equations, linear, int(totals.count[0]))
        if np.isnan(values).any():
            raise np.linalg.LinAlgError
        values = values[values.real > -np.inf]
        return values if equations.is_discrete else values * chart.time_scale

    @cached_property
    def _size(self) -> float:
        return math.hypot(*self.jacobian.flat)

    @cached_property
    def modes(self) -> list[complex]:
        """The eigenvalues by falling real part, but for the invasion rates, which have tests."""
        if not self.chart.equations.is_ordinary:
            return self.eigenvalues.tolist()
        lesser = self.chart.face.invaders.lesser_eigenvalues(self.state, self.parameters)
        values = [*self.eigenvalues.tolist(), *(lesser * self.chart.time_scale).tolist()]
        return sorted(values, key=lambda value: -value.real)

    @cached_property
    def _invasion(self) -> Array:
        return self.chart.face.invaders.rates(self.state, self.parameters, reduced=True)

    def test(self, signal: Signal) -> float:
        chart = self.chart
        if signal == HOPF:
            return criteria.hopf_test(self.eigenvalues, self._size)
        if signal == signals.PAIR_SUM:
            return criteria.hopf_test(self.eigenvalues)
        if signal in (DOUBLING, TORUS):
            return criteria.multiplier_test(signal, multipliers_from(self.eigenvalues))
        if signal == signals.NEAREST:
            swinging = self.eigenvalues[self.eigenvalues.imag > 0]
            return float(min(swinging.real, key=abs, default=math.nan))
        if signal == SINGULAR:
            slopes = self.table[:, 1:] * np.concatenate([chart.sizes, 1 / chart.span_weights])
            return criteria.singular_test(scale_rows(slopes)[:, : len(self.state)])
        return float(self._invasion[signal.species]) * chart.time_scale

    def measure(self) -> Measurements:
        chart, state = self.chart, self.state
        tests = {signal: self.test(signal) for signal in (SINGULAR, *chart.invasions)}
        limits = chart.edges(self.unknowns)
        for species, share in zip(chart.present, (state / chart.sizes).tolist(), strict=True):
            if not chart.model.domain.is_signed[species]:
                limits[Signal(SignalKind.VANISHES, species)] = share
        largest = np.maximum(chart.sizes, chart.model.largest[chart.face.present])
        stop = UNBOUNDED if (np.abs(state) > FARTHEST * largest).any() else None
        if not chart.equations.is_ordinary:  # Counting its growing modes shows all the rest.
            growth = [mode.real for mode in self.modes]
            growth += [math.nan] * (count_exponents(chart.equations) - len(growth))
            return Measurements(tests, limits, self.eigenvalues, 0, stop, growth)
        tests = {HOPF: self.test(HOPF), **tests}
        growth = [mode.real / (self._size or 1) for mode in self.modes]
        return Measurements(tests, limits, self.eigenvalues, 3 * tests[HOPF] ** 2, stop, growth)
