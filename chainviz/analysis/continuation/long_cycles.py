"""Cycles of very long period, which stand in for a loop that joins saddles.

As a cycle closes in on such a loop, its period grows without bound and the parameters converge. So
the loop is found by lengthening the cycle, and followed through a plane by holding its period.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial import polynomial

from chainviz.analysis.continuation import arclength, signals
from chainviz.analysis.continuation.arclength import Measurements, Point, Problem
from chainviz.analysis.continuation.collocation import SMALLEST_SWING, PeriodicOrbit
from chainviz.analysis.continuation.signals import Signal
from chainviz.model.arrays import Array

CONVERGED = 1e-7  # Of a parameter's value. Estimates of the limit must agree as closely as this.
SMALL_VALUE = 0.01  # Of a parameter's range. A value nearer to zero is measured against this.
LONGER = 1.5  # The least ratio between the periods from which a limit is estimated.
DEGREE = 3  # Of the polynomial in 1/period, where the parameters converge only as a power of that.
MESH_ERROR = 2e-8  # On the usual mesh the parameters are right to only six digits.
MAX_STEPS = 200
WANDERS = 0.5  # A tenth of a range. Parameters that move further are not converging.


@dataclass(frozen=True, eq=False)
class LongCycle(Problem):
    """A cycle whose multipliers are not read, since at such periods they are lost in rounding.

    Its figures are the log of its period and then the free parameters. Each row of `held` is a
    weighted sum of those figures that may not change.
    """

    cycle: PeriodicOrbit
    held: Array

    tolerance = PeriodicOrbit.tolerance

    @property
    def weights(self) -> Array:  # type: ignore[override]
        return self.cycle.weights

    def max_step(self, unknowns: Array, tangent: Array) -> float:
        return self.cycle.max_step(unknowns, tangent)

    def locate(self, point: Point) -> Array:
        return self.cycle.chart.free(point.unknowns) * self.cycle.chart.span_weights

    def adapt(
        self, unknowns: Array, directions: Sequence[Array]
    ) -> tuple[Self, Array, list[Array]]:
        finer = replace(self.cycle, mesh_error=MESH_ERROR)
        cycle, unknowns, directions = finer.adapt(unknowns, directions)
        return replace(self, cycle=cycle), unknowns, directions

    def linearise(self, unknowns: Array) -> "LinearLongCycle":
        return LinearLongCycle(self, unknowns)

    def limits(self, unknowns: Array) -> dict[Signal, float]:
        return {}

    def direction(self, figures: Array) -> Array:
        """Return the vector of all the unknowns that has these figures, and zeros for the orbit."""
        orbit = np.zeros((*figures.shape[:-1], self.cycle.reference.size))
        return np.concatenate([orbit, figures], axis=-1)


class LinearLongCycle:
    def __init__(self, problem: LongCycle, unknowns: Array) -> None:
        self.problem, self.unknowns = problem, unknowns
        self.linear = problem.cycle.linearise(unknowns)

    def solve(self, borders: Array) -> tuple[Array, Array]:
        held = self.problem.direction(self.problem.held)
        correction, directions = self.linear.solve(np.vstack([borders, held]))
        return correction, directions[: len(borders)]

    def test(self, signal: Signal) -> float:
        return self.measure().read(signal)

    def measure(self) -> Measurements:
        swing = np.ptp(self.linear.orbit, axis=(0, 1)) / self.problem.cycle.units
        stop = signals.SHRINKS if swing.max() < SMALLEST_SWING else None
        return Measurements({}, self.problem.limits(self.unknowns), np.empty(0), stop=stop)


@dataclass(frozen=True, eq=False)
class Lengthening(LongCycle):
    """The problem of making a cycle longer, until the limit of its parameters is known."""

    def ending(self, points: Sequence[Point]) -> Signal | None:
        if np.abs(self.locate(points[-1]) - self.locate(points[0])).max() > WANDERS:
            return signals.EDGE
        return None if _limit_of(points) is None else signals.ENDLESS


class Limit(NamedTuple):
    """The `free` parameters at an endless period, and two long cycles from the way there."""

    free: Array
    shorter: Point
    longer: Point
    is_extrapolated: bool


def period_at(point: Point) -> float:
    return float(point.problem.cycle.period(point.unknowns))


def free_at(point: Point) -> Array:
    return point.problem.cycle.chart.free(point.unknowns)


def scales_at(point: Point) -> Array:
    """Return what the error of each free parameter is measured against."""
    widths = np.array(point.problem.cycle.chart.widths)
    return np.maximum(np.abs(free_at(point)), SMALL_VALUE * widths)


def first_to_lengthen(cycle: PeriodicOrbit, unknowns: Array, held: Array) -> Point:
    """Return the cycle as a point whose tangent leads to longer periods."""
    problem = Lengthening(cycle, held)
    longer = problem.direction(np.eye(held.shape[1])[0])
    return arclength.correct(problem, unknowns, longer)


def lengthen(first: Point) -> Limit | None:
    """Follow a cycle to ever longer periods. Return None if its parameters do not converge."""
    path = arclength.follow(first, MAX_STEPS, signals.BORN)
    return _limit_of(path.points) if path.ends[1] == signals.ENDLESS else None


def _limit_of(points: Sequence[Point]) -> Limit | None:
    """Estimate the limit of the parameters, if these cycles show it.

    They converge exponentially with the period, unless the saddle is about to vanish in a fold, or
    every link of the loop lies on a face. Then they go as a power of it, and are extrapolated.
    """
    chosen = [len(points) - 1]
    for index in reversed(range(len(points))):
        if LONGER * period_at(points[index]) <= period_at(points[chosen[-1]]):
            chosen.append(index)
    if len(chosen) < 2:
        return None
    free, tolerance = np.array([*map(free_at, points)]), CONVERGED * scales_at(points[-1])
    if (np.ptp(free[chosen[1] :], axis=0) < tolerance).all():
        return Limit(free[-1], points[chosen[1]], points[-1], is_extrapolated=False)
    if len(chosen) < DEGREE + 3:
        return None
    inverse_periods = period_at(points[-1]) / np.array([*map(period_at, points)])
    windows = (chosen[first : first + DEGREE + 1] for first in range(3))
    estimates = [polynomial.polyfit(inverse_periods[w], free[w], DEGREE)[0] for w in windows]
    if (np.ptp(estimates, axis=0) < tolerance).all():
        return Limit(estimates[0], points[chosen[1]], points[-1], is_extrapolated=True)
    return None
