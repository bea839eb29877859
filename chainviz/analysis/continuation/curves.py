"""Following a bifurcation through a plane of two parameters.

With two parameters free the solutions form a surface, and the bifurcation is the curve on it where
its test function is zero. That function is differenced along the surface's two directions only, so
one mechanism serves equilibria and all cycles alike.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from chainviz.analysis.continuation import arclength, criteria, signals
from chainviz.analysis.continuation.arclength import Linearised, Measurements, Path, Point, Problem
from chainviz.analysis.continuation.branches import BranchProblem, Solution, Special
from chainviz.analysis.continuation.continued_model import continued_model
from chainviz.analysis.continuation.normal_forms import first_lyapunov_coefficient, multilinear
from chainviz.analysis.continuation.results import Bifurcation, BifurcationCurve, MeetingPoint
from chainviz.analysis.continuation.signals import Signal, SignalKind
from chainviz.analysis.continuation.steady_state import LinearSteadyState, Rest
from chainviz.analysis.regions.plane import Plane
from chainviz.dynamics.characteristic import multipliers_from
from chainviz.model.arrays import Array
from chainviz.model.structure.lags import without_lags

SLOW = 1e-2  # A curve of several swings at once is followed no nearer than this to standing still.
REAL = 1e-6  # An eigenvalue, without units, whose imaginary part is smaller has none.

_CUSP, _ZERO_HOPF = Signal(Bifurcation.CUSP), Signal(Bifurcation.ZERO_HOPF)
_BOGDANOV_TAKENS = Signal(Bifurcation.BOGDANOV_TAKENS)
_GENERALISED_HOPF = Signal(Bifurcation.GENERALISED_HOPF)

NullVectors = tuple[Array, Array]


class CurveSeed(NamedTuple):
    """A solution at a place in the plane, through which a curve of this kind and test passes."""

    kind: Bifurcation
    test: Signal
    solution: Solution
    place: tuple[float, float]


class ComputedCurve(NamedTuple):
    """`offshoots` are the other curves that pass through its Bogdanov-Takens points."""

    curve: BifurcationCurve
    points: tuple[MeetingPoint, ...]
    offshoots: tuple[CurveSeed, ...]


@dataclass(frozen=True, eq=False)
class OnCurve(Problem):
    """The problem of a `surface` with one more equation, which says that its `test` is zero.

    `across` is a direction on the surface that is not along the curve. `null` has the last null
    vectors of a fold of equilibria, so that the next can be given the same signs.
    """

    surface: BranchProblem
    test: Signal
    across: Array
    null: NullVectors | None

    @property
    def weights(self) -> Array:  # type: ignore[override]
        return self.surface.weights

    @property
    def tolerance(self) -> float:  # type: ignore[override]
        return max(self.surface.tolerance * 3, 1e-9)

    def max_step(self, unknowns: Array, tangent: Array) -> float:
        return self.surface.max_step(unknowns, tangent)

    def locate(self, point: Point) -> Array:
        return self.surface.locate(point._replace(problem=point.problem.surface))

    def adapt(
        self, unknowns: Array, directions: Sequence[Array]
    ) -> tuple[Self, Array, list[Array]]:
        carried = [*directions, self.across]
        surface, unknowns, (tangent, across) = self.surface.adapt(unknowns, carried)
        linear, null = surface.linearise(unknowns), self.null
        with suppress(*arclength.SINGULAR_ERRORS):
            _, (_, across) = linear.solve(np.array([tangent, across]) * surface.weights**2)
            null = _null_vectors(linear, self.test, self.null)
        problem = type(self)(surface, self.test, across / surface.norm(across), null)
        return problem, unknowns, [tangent]

    def linearise(self, unknowns: Array) -> "LinearOnCurve":
        return LinearOnCurve(self, unknowns)


class LinearOnCurve:
    def __init__(self, problem: OnCurve, unknowns: Array) -> None:
        self.problem, self.unknowns = problem, unknowns
        self.linear = problem.surface.linearise(unknowns)

    def solve(self, borders: Array) -> tuple[Array, Array]:
        problem = self.problem
        borders = np.vstack([borders, problem.across * problem.weights**2])
        correction, (along, across) = self.linear.solve(borders)
        value, (slope_along, slope_across) = _test_with_slopes(
            problem.surface, problem.test, self.unknowns + correction, [along, across]
        )
        tangent = along - slope_along / slope_across * across
        return correction - value / slope_across * across, tangent[None]

    def test(self, signal: Signal) -> float:
        return self.measure().tests[signal]

    def measure(self) -> Measurements:
        measurements = self.linear.measure()._replace(pace=0.0, growth=())
        if isinstance(self.linear, LinearSteadyState):
            return _with_second_tests(self.problem, self.linear, measurements)
        limits = dict(measurements.limits)
        if self.problem.test == signals.TORUS:
            limits[signals.RESONANT] = criteria.rotation_squared(measurements.spectrum) - REAL
        return measurements._replace(tests={}, limits=limits)


def _test_with_slopes(
    surface: BranchProblem, test: Signal, unknowns: Array, directions: Sequence[Array]
) -> tuple[float, Array]:
    value, slopes = surface.linearise(unknowns).test(test), []
    for direction in directions:
        share = surface.nudge / surface.norm(direction)
        slopes.append((surface.linearise(unknowns + share * direction).test(test) - value) / share)
    return value, np.array(slopes)


def _null_vectors(
    linear: Linearised, test: Signal, before: NullVectors | None
) -> NullVectors | None:
    """Return the left and right null vectors of a fold of equilibria, signed as before."""
    if not (isinstance(linear, LinearSteadyState) and test == signals.SINGULAR):
        return None
    lefts, _, rights = np.linalg.svd(linear.jacobian)
    left, right = lefts[:, -1], rights[-1]
    if before is None:
        return left, right
    return left * np.sign(left @ before[0]), right * np.sign(right @ before[1])


def _with_second_tests(
    problem: OnCurve, linear: LinearSteadyState, measurements: Measurements
) -> Measurements:
    """Replace an equilibrium's tests by those for a second condition along its curve."""
    values, place = measurements.spectrum, (linear.chart, linear.state, linear.parameters)
    limits = dict(measurements.limits)
    tests: dict[Signal, float]
    if problem.test == signals.NEAREST:  # Several pairs cross together.
        limits[signals.RESONANT] = float(abs(min(values, key=lambda z: abs(z.real)).imag)) - SLOW
        tests = {}
    elif problem.test == signals.TORUS:
        limits[signals.RESONANT] = criteria.rotation_squared(multipliers_from(values)) - REAL
        tests = {}
    elif problem.test in (signals.HOPF, signals.PAIR_SUM):
        limits[_BOGDANOV_TAKENS] = criteria.frequency_squared(values)
        invasions = (measurements.tests[signal] for signal in linear.chart.invasions)
        others = [*np.delete(values, criteria.critical_pair(values))]
        others += [rate for rate in invasions if abs(rate) > 1e-13]
        coefficient = float(np.arcsinh(first_lyapunov_coefficient(*place)[0]))
        tests = {_GENERALISED_HOPF: coefficient, _ZERO_HOPF: criteria.signed_smallest(others)}
    elif null := _null_vectors(linear, problem.test, problem.null):
        left, right = null
        tests = {
            _CUSP: float(left @ multilinear(*place, right, right).real) * linear.chart.time_scale,
            _BOGDANOV_TAKENS: float(np.poly(values)[-2].real),
            _ZERO_HOPF: criteria.hopf_test(np.delete(values, np.abs(values).argmin())),
        }
    else:
        tests = {_ZERO_HOPF: criteria.hopf_test(values)}
    if not linear.chart.equations.is_ordinary:  # Only a cusp is a matter of the rates alone.
        tests = {signal: value for signal, value in tests.items() if signal == _CUSP}
    return measurements._replace(tests=tests, limits=limits)


def curve_seed(special: Special, place: tuple[float, float]) -> CurveSeed | None:
    """Return the seed of the curve through a special point of a cut, if that can be followed.

    A transcritical point is followed on the side of the species that it lacks.
    """
    kind, test = special.point.kind, special.test
    is_crossing = kind in (Bifurcation.BRANCH_POINT, Bifurcation.CYCLE_BRANCH_POINT)
    if is_crossing or test.kind in (SignalKind.VANISHES, SignalKind.NEGATIVE):
        return None
    is_multiple = test == signals.HOPF and special.point.lyapunov_coefficient is None
    return CurveSeed(kind, signals.NEAREST if is_multiple else test, special.solution, place)


def curve_through(plane: Plane, seed: CurveSeed) -> tuple[ComputedCurve, ...]:
    """Follow the curve through a seed. There is none if that fails."""
    is_steady = isinstance(seed.solution, Rest)
    scenario = plane.scenario if is_steady else without_lags(plane.scenario)
    model = continued_model(scenario, (plane.across, plane.up))
    surface, unknowns = seed.solution.resume(model, np.array(seed.place))
    with suppress(*arclength.SINGULAR_ERRORS), np.errstate(all="ignore"):
        first = _first_point(surface, seed.test, unknowns)
        path = arclength.follow_both_ways(first, surface.curve_steps)
        values = np.array([point.unknowns[-2:] for point in path.points])
        curve = BifurcationCurve(
            kind=seed.kind,
            survivors=tuple(
                name for name in surface.chart.face.names if name in plane.scenario.start
            ),
            values=dict(zip(surface.chart.free_names, values.T, strict=True)),
            is_finished=path.is_finished,
        )
        return (ComputedCurve(curve, _meeting_points(surface, path), _offshoots(surface, path)),)
    return ()


def _meeting_points(surface: BranchProblem, path: Path) -> tuple[MeetingPoint, ...]:
    meetings, chart = [], surface.chart
    for signal, index in (*path.zeros, *path.end_points):
        point = path.points[index]
        fastest_swing = np.abs(point.measurements.spectrum.imag).max(initial=0)
        is_saddle = signal == _ZERO_HOPF and fastest_swing <= REAL
        # The Lyapunov coefficient has a pole where the swings come to a standstill.
        is_pole = signal == _GENERALISED_HOPF and point.measurements.limits[_BOGDANOV_TAKENS] < REAL
        if isinstance(signal.kind, Bifurcation) and not (is_saddle or is_pole):
            (state,) = surface.profiles([point]).states.tolist()
            values = dict(zip(chart.free_names, point.unknowns[-2:].tolist(), strict=True))
            by_name = dict(zip(chart.model.scenario.start, state, strict=True))
            meetings.append(MeetingPoint(kind=signal.kind, values=values, state=by_name))
    return tuple(meetings)


def _offshoots(surface: BranchProblem, path: Path) -> tuple[CurveSeed, ...]:
    """A fold passes through each Bogdanov-Takens point, and a Hopf curve ends there."""
    on_fold = [(Bifurcation.HOPF, signals.PAIR_SUM, zero) for zero in path.zeros]
    at_ends = [(Bifurcation.FOLD, signals.SINGULAR, end) for end in path.end_points]
    seeds = []
    for kind, test, (signal, index) in on_fold + at_ends:
        if signal == _BOGDANOV_TAKENS:
            unknowns = path.points[index].unknowns
            across, up = unknowns[-2:].tolist()
            seeds.append(CurveSeed(kind, test, surface.solution(unknowns), (across, up)))
    return tuple(seeds)


def _first_point(surface: BranchProblem, test: Signal, unknowns: Array) -> Point:
    """Return the curve's first point. Its tangent is the direction in which the test is level."""
    linear = surface.linearise(unknowns)
    borders = np.random.default_rng(0).normal(size=(2, len(unknowns))) * surface.weights
    _, directions = linear.solve(borders)
    scaled = surface.weights * directions
    directions = np.linalg.solve(np.linalg.cholesky(scaled @ scaled.T), directions)
    _, slopes = _test_with_slopes(surface, test, unknowns, [*directions])
    slopes /= np.linalg.norm(slopes)
    problem = OnCurve(surface, test, slopes @ directions, _null_vectors(linear, test, None))
    return arclength.correct(problem, unknowns, (slopes[::-1] * [-1, 1]) @ directions)
