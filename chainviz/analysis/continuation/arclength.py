"""Keller's pseudo-arclength continuation, for any problem that leaves one direction free.

See Kuznetsov, Elements of Applied Bifurcation Theory, chapter 10.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from scipy.optimize import brentq

from chainviz.analysis.continuation.signals import BUDGET, CLOSED, STUCK, Signal, SignalKind
from chainviz.dynamics.newton import converge
from chainviz.model.arrays import Array

MAX_STEP, FIRST_STEP, MIN_STEP = 0.1, 0.01, 1e-7
ITERATIONS = 8
SHARPEST_TURN = 0.35  # Radians in one step. More, and it may have jumped to another branch.
NOISE = 1e-8  # A test that is smaller at both ends of a step is zero all along, not crossing.
FOUND = 0.1  # Of its size at the ends of a step. A test that stays larger has a pole or a jump.
EXPLAINED = 0.01  # The same for a mode's growth, at a zero that a test has already found.
BESIDE = 5e-3  # Of a step. So far from a singular point, Newton's method converges again.
JUST_SHORT = 1 - 1e-4  # Of the way to a limit. The tests need mean nothing on the limit itself.

SINGULAR_ERRORS = (ArithmeticError, np.linalg.LinAlgError)


class NoConvergenceError(ArithmeticError):
    pass


class Measurements(NamedTuple):
    """What is measured at a point.

    A test changes sign at a special point. The branch ends where a limit falls to zero, or with
    `stop`. `pace` may change by no more than 1 in a step. `growth` says how fast each mode of a
    disturbance grows, the fastest first, so that those above zero are the unstable ones.
    """

    tests: Mapping[Signal, float]
    limits: Mapping[Signal, float]
    spectrum: Array
    pace: float = 0.0
    stop: Signal | None = None
    growth: Sequence[float] = ()

    def read(self, signal: Signal) -> float:
        if signal.kind is SignalKind.CROSSING:
            return self.growth[signal.species]
        return self.tests[signal] if signal in self.tests else self.limits[signal]


class Linearised(Protocol):
    def solve(self, borders: Array) -> tuple[Array, Array]:
        """Return Newton's correction at right angles to the border rows, and a direction for each.

        Each direction keeps the equations true, and gives 1 with its own row and 0 with the others.
        """

    def test(self, signal: Signal) -> float: ...

    def measure(self) -> Measurements: ...


class Problem(ABC):
    """Equations in unknowns that end with the free parameters.

    Lengths are measured after the unknowns are multiplied by `weights`.
    """

    weights: Array
    tolerance: float

    @abstractmethod
    def linearise(self, unknowns: Array) -> Linearised: ...

    @abstractmethod
    def adapt(
        self, unknowns: Array, directions: Sequence[Array]
    ) -> tuple[Self, Array, list[Array]]:
        """Fit the problem to this solution, and return it with the solution and the directions."""

    @abstractmethod
    def locate(self, point: "Point") -> Array:
        """Sum up a point of this branch in a few figures, which are weighted as they are here."""

    def max_step(self, unknowns: Array, tangent: Array) -> float:
        return MAX_STEP

    def interpret(self, signal: Signal, point: "Point") -> Signal | None:
        """Say what a zero at this point really stands for, or return None if it marks nothing."""
        return signal

    def ending(self, points: Sequence["Point"]) -> Signal | None:
        """Say from the points so far why the branch should stop, if it should."""
        return None

    def norm(self, vector: Array) -> float:
        weighted = vector * self.weights
        return math.sqrt(weighted @ weighted)


class Point(NamedTuple):
    problem: Any
    unknowns: Array
    tangent: Array
    measurements: Measurements
    iterations: int = 0


@dataclass
class Path:
    """`zeros` pairs a test with the index of the point at which it is zero.

    `ends` say why the path stops at its first point and at its last.
    """

    points: list[Point]
    ends: tuple[Signal, Signal]
    zeros: list[tuple[Signal, int]] = field(default_factory=list)

    @property
    def is_finished(self) -> bool:
        return STUCK not in self.ends and BUDGET not in self.ends

    @property
    def end_points(self) -> list[tuple[Signal, int]]:
        """Each of the `ends` with the index of its point."""
        return [(self.ends[0], 0), (self.ends[1], len(self.points) - 1)]


class _Corrector:
    """The problem of coming back to the branch within one plane, for Newton's loop."""

    def __init__(self, problem: Problem, guess: Array, direction: Array) -> None:
        self.problem, self.unknowns = problem, guess
        self.border = (direction * problem.weights**2)[None]
        self.longest, self.iterations = 1.0, -1

    def plan_correction(self) -> float:
        self.linearised = self.problem.linearise(self.unknowns)
        self.correction, (self.tangent,) = self.linearised.solve(self.border)
        length = self.problem.norm(self.correction)
        is_diverging = not length < self.longest
        self.longest, self.iterations = min(2 * length, 1), self.iterations + 1
        return math.inf if is_diverging else length

    def apply_correction(self, share: float) -> bool:
        self.unknowns = self.unknowns + share * self.correction
        return True


def correct(problem: Problem, guess: Array, direction: Array | None = None) -> Point:
    """Find the solution in the plane through `guess` that is at right angles to `direction`.

    Without a direction, the last parameter is held at its value.
    """
    if direction is None:
        direction = np.eye(1, len(guess), len(guess) - 1)[0]
    corrector = _Corrector(problem, guess, direction)
    with suppress(*SINGULAR_ERRORS), np.errstate(all="ignore"):
        if converge(corrector, ITERATIONS, problem.tolerance):
            tangent = corrector.tangent / problem.norm(corrector.tangent)
            measurements = corrector.linearised.measure()
            return Point(problem, corrector.unknowns, tangent, measurements, corrector.iterations)
    raise NoConvergenceError


class _Step(NamedTuple):
    before: Point
    after: Point
    length: float

    @classmethod
    def take(cls, point: Point, length: float) -> "_Step":
        guess = point.unknowns + length * point.tangent
        return cls(point, correct(point.problem, guess, point.tangent), length)

    @property
    def strain(self) -> float:
        """A measure of how far the step strays. Over 1, it is too long to trust."""
        before, after, length = self
        turn = before.problem.norm(after.tangent - before.tangent)
        drift = before.problem.norm(after.unknowns - before.unknowns - length * before.tangent)
        pace = abs(after.measurements.pace - before.measurements.pace) if length > 1e-3 else 0
        return float(max(turn / SHARPEST_TURN, drift / length / SHARPEST_TURN, pace))

    def zero_of(self, signal: Signal) -> tuple[float, Point]:
        """Return how far along the step a test or a limit changes sign, and the point there.

        If the equations are singular there, the nearest points on either side are interpolated.
        """
        tried, asked = {0.0: self.before, self.length: self.after}, []

        def value_at(distance: float) -> float:
            if distance not in tried:
                asked.append(distance)
                tried[distance] = _Step.take(self.before, distance).after
            return tried[distance].measurements.read(signal)

        try:
            accuracy = 10 * self.before.problem.tolerance
            with suppress(ValueError):
                brentq(value_at, 0.0, self.length, xtol=accuracy, maxiter=25, disp=False)
        except NoConvergenceError:
            for beside in asked[-1] + BESIDE * self.length * np.array([-1, 1]):
                with suppress(NoConvergenceError):
                    value_at(min(max(float(beside), 0.0), self.length))
        heights = {distance: value_at(distance) * np.sign(value_at(0.0)) for distance in tried}
        low = max((distance for distance in tried if heights[distance] > 0), default=0.0)
        beyond = (distance for distance in tried if heights[distance] <= 0 and distance > low)
        high = min(beyond, default=self.length)
        share = heights[low] / (heights[low] - heights[high] or 1)
        nearest = tried[low] if share < 0.5 or heights[low] < 1e-4 else tried[high]
        unknowns = tried[low].unknowns * (1 - share) + tried[high].unknowns * share
        return low + share * (high - low), nearest._replace(unknowns=unknowns)

    def special_points(self) -> list[tuple[float, Signal, Point]]:
        """Return the place, the meaning and the point of each bifurcation within the step.

        A test is blind to two modes that cross together, as they do in any symmetric model. So
        every change in the number of unstable modes is accounted for as well.
        """
        found = [zero for test in self.before.measurements.tests for zero in self._zeros(test)]
        growths = zip(self.before.measurements.growth, self.after.measurements.growth, strict=True)
        for rank, (old, new) in enumerate(growths):
            if old * new < 0:
                slack = EXPLAINED * max(abs(old), abs(new))
                if not any(abs(point.measurements.growth[rank]) < slack for *_, point in found):
                    found += self._zeros(Signal(SignalKind.CROSSING, rank))
        return found

    def _zeros(self, signal: Signal) -> Iterator[tuple[float, Signal, Point]]:
        old, new = self.before.measurements.read(signal), self.after.measurements.read(signal)
        larger = max(abs(old), abs(new))
        if old * new < 0 and min(abs(old), abs(new)) > 1e-13 and larger > NOISE:
            place, point = self.zero_of(signal)
            is_zero = abs(point.measurements.read(signal)) < FOUND * larger
            if is_zero and (meaning := point.problem.interpret(signal, point)):
                yield place, meaning, point

    def first_limit(self) -> tuple[float, Signal, Point] | None:
        reached = []
        for signal, value in self.after.measurements.limits.items():
            if value < -NOISE:
                if self.before.measurements.limits[signal] <= 0:
                    return 0.0, signal, self.before
                place, point = self.zero_of(signal)
                reached.append((place, signal, point))
        return min(reached, key=lambda limit: limit[0], default=None)


def _longest_safe_step(point: Point, length: float) -> _Step | None:
    while True:
        with suppress(NoConvergenceError):
            step = _Step.take(point, length)
            if step.strain <= 1:
                return step
        length /= 3
        if length < MIN_STEP:
            return None


def follow(first: Point, max_steps: int, beginning: Signal, *, may_close: bool = False) -> Path:
    """Follow the branch from a point, in the direction of its tangent."""
    path, point, length = Path([first], (beginning, BUDGET)), first, FIRST_STEP
    for _ in range(max_steps):
        problem, unknowns, (tangent,) = point.problem.adapt(point.unknowns, [point.tangent])
        point = Point(problem, unknowns, tangent / problem.norm(tangent), point.measurements)
        step = _longest_safe_step(point, min(length, problem.max_step(unknowns, point.tangent)))
        if step is None:
            path.ends = beginning, STUCK
            break
        last, ending = step.after, step.after.measurements.stop
        if limit := step.first_limit():
            distance, ending, last = limit
            step = _Step(point, point, 0.0)
            with suppress(NoConvergenceError):
                step = _Step.take(point, distance * JUST_SHORT)
        for _, signal, special in sorted(step.special_points(), key=lambda zero: zero[0]):
            path.zeros.append((signal, len(path.points)))
            path.points.append(special)
        path.points.append(last)
        if not ending and may_close and _has_closed(path.points):
            ending = CLOSED
        if ending := ending or problem.ending(path.points):
            path.ends = beginning, ending
            break
        eagerness = 2 if last.iterations < 4 else 1 if last.iterations < 6 else 0.6
        point, length = last, step.length * min(0.8 / max(step.strain, 0.4), eagerness)
    return path


def _has_closed(points: Sequence[Point]) -> bool:
    """Say whether the last step has passed the first point, once the path has got well away."""
    if len(points) <= 8:
        return False
    home, second, start, end = map(points[0].problem.locate, (*points[:2], *points[-2:]))
    chord, to_home = end - start, home - start
    if chord @ (second - home) <= 0:  # It passes on its way back, as it does beside a fold.
        return False
    share = to_home @ chord / (chord @ chord + 1e-300)
    return 0 <= share <= 1 and np.linalg.norm(share * chord - to_home) < 0.1 * np.linalg.norm(chord)


def follow_both_ways(first: Point, max_steps: int) -> Path:
    """Follow the branch through a point to both its ends, or until it closes on itself."""
    forward = follow(first, max_steps, CLOSED, may_close=True)
    if forward.ends[1] == CLOSED:
        return forward
    backward = follow(first._replace(tangent=-first.tangent), max_steps, CLOSED)
    shift = len(backward.points) - 1
    zeros = [(signal, shift - index) for signal, index in reversed(backward.zeros)]
    zeros += [(signal, shift + index) for signal, index in forward.zeros]
    earlier = [point._replace(tangent=-point.tangent) for point in backward.points[:0:-1]]
    return Path(earlier + forward.points, (backward.ends[1], forward.ends[1]), zeros)
