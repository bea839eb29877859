"""Following a homoclinic or heteroclinic bifurcation through a plane of two parameters."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from chainviz.analysis.continuation import arclength, long_cycles, signals
from chainviz.analysis.continuation.arclength import SINGULAR_ERRORS, Point
from chainviz.analysis.continuation.collocation import PeriodicOrbit
from chainviz.analysis.continuation.continued_model import continued_model
from chainviz.analysis.continuation.curves import ComputedCurve, CurveSeed
from chainviz.analysis.continuation.long_cycles import CONVERGED, LongCycle
from chainviz.analysis.continuation.results import BifurcationCurve
from chainviz.analysis.continuation.signals import Signal
from chainviz.analysis.regions.plane import Plane
from chainviz.model.arrays import Array

MAX_STEPS = 150
PERIOD = np.array([[1.0, 0.0, 0.0]])  # The figure that is held along the curve.


@dataclass(frozen=True, eq=False)
class OnConnection(LongCycle):
    """Cycles of one long period, which is made longer wherever the saddles become slower.

    A cycle's drift is how far its parameters would move as its period grew by a factor of e.
    """

    allowed_drift: float

    def limits(self, unknowns: Array) -> dict[Signal, float]:
        return self.cycle.chart.edges(unknowns)

    def adapt(
        self, unknowns: Array, directions: Sequence[Array]
    ) -> tuple[Self, Array, list[Array]]:
        (tangent,) = directions
        with suppress(*SINGULAR_ERRORS):
            first = _across(self.cycle, unknowns, tangent[-2:])
            if _drift(first) > self.allowed_drift:
                steadying = _Steadying(self.cycle, first.problem.held, self.allowed_drift / 10)
                first = first._replace(problem=steadying)
                last = arclength.follow(first, long_cycles.MAX_STEPS, signals.BORN).points[-1]
                problem = replace(self, cycle=last.problem.cycle)
                along = problem.direction(np.append(0, tangent[-2:]))
                point = arclength.correct(problem, last.unknowns, along)
                return LongCycle.adapt(problem, point.unknowns, [point.tangent])
        return super().adapt(unknowns, directions)


@dataclass(frozen=True, eq=False)
class _Steadying(LongCycle):
    """The problem of making a cycle longer, until its drift is as small as is wanted."""

    wanted_drift: float

    def ending(self, points: Sequence[Point]) -> Signal | None:
        return signals.ENDLESS if _drift(points[-1]) < self.wanted_drift else None


def _across(cycle: PeriodicOrbit, unknowns: Array, along: Array) -> Point:
    """Return the point from which a cycle is lengthened, at right angles to its curve."""
    held = np.append(0, along * cycle.chart.span_weights**2)[None]
    return long_cycles.first_to_lengthen(cycle, unknowns, held / np.abs(held).max())


def _drift(point: Point) -> float:
    log_period, *free = point.tangent[-3:]
    return float(np.abs(free / long_cycles.scales_at(point)).max() / abs(log_period))


def connection_through(plane: Plane, seed: CurveSeed) -> tuple[ComputedCurve, ...]:
    """Follow the curve through a seed. There is none if that fails."""
    model = continued_model(plane.scenario, (plane.across, plane.up))
    cycle, unknowns = seed.solution.resume(model, np.array(seed.place))
    assert isinstance(cycle, PeriodicOrbit)
    with suppress(*SINGULAR_ERRORS), np.errstate(all="ignore"):
        path = arclength.follow_both_ways(_first_point(cycle, unknowns), MAX_STEPS)
        places = [*map(_place_of_loop, path.points)]
        known = np.array([place for place in places if place is not None]).reshape(-1, 2)
        spans = zip(model.spans, known.T, strict=True)
        curve = BifurcationCurve(
            kind=seed.kind,
            survivors=cycle.chart.face.names,
            values={span.name: np.clip(values, span.low, span.high) for span, values in spans},
            is_finished=path.is_finished and places[0] is not None and places[-1] is not None,
        )
        return (ComputedCurve(curve, (), ()),) if len(known) > 1 else ()
    return ()


def _first_point(cycle: PeriodicOrbit, unknowns: Array) -> Point:
    """Return the curve's first point. Either parameter can be held, unless the curve is level."""
    problem, points = OnConnection(cycle, PERIOD, CONVERGED), []
    for held in np.eye(3)[1:]:
        with suppress(*SINGULAR_ERRORS):
            points.append(arclength.correct(problem, unknowns, problem.direction(held)))
    if not points:
        raise arclength.NoConvergenceError
    first = min(points, key=lambda point: problem.norm(point.unknowns - unknowns))
    drift = _drift(_across(cycle, first.unknowns, first.tangent[-2:]))
    return first._replace(problem=replace(problem, allowed_drift=max(CONVERGED, 2 * drift)))


def _place_of_loop(point: Point) -> Array | None:
    """Return the parameters to which a point of the curve tends as its period grows, if known."""
    cycle = point.problem.cycle
    with suppress(*SINGULAR_ERRORS):
        first = _across(cycle, point.unknowns, point.tangent[-2:])
        if _drift(first) < 10 * CONVERGED:
            return long_cycles.free_at(first)
        limit = long_cycles.lengthen(first)
        return limit.free if limit else None
    return None
