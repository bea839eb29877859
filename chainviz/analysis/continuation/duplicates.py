"""Recognising branches, curves and points that were already found by another route."""

from collections.abc import Sequence

import numpy as np

from chainviz.analysis.continuation.branches import ComputedBranch, Special
from chainviz.analysis.continuation.continued_model import local_width
from chainviz.analysis.continuation.curves import ComputedCurve
from chainviz.analysis.continuation.cycles import Cycle
from chainviz.analysis.continuation.equilibria import distance_to_line
from chainviz.analysis.continuation.results import Bifurcation, MeetingPoint
from chainviz.analysis.regions.plane import Plane
from chainviz.model.arrays import Array
from chainviz.model.model import Model, Span

SAME_POINT = 1e-6  # Of a range.
SAME_CURVE = 2e-3  # Of a range: more than a chord strays from its arc.
SAME_PERIOD = 0.02


def distinct_points(traced: Sequence[ComputedBranch], model: Model, span: Span) -> list[Special]:
    """A transcritical point is met from both of its branches."""
    kept: list[Special] = []
    for special in (special for each in traced for special in each.specials):
        point = special.point
        state = np.array([*point.state.values()])
        if not any(
            other.kind is point.kind
            and abs(other.value - point.value) < SAME_POINT * local_width(model, span, point.value)
            and (
                np.allclose(
                    [*other.state.values()], state, 1e-4, 1e-4 * np.abs(state).max() + 1e-300
                )
                or (
                    special.solution.mesh is not None
                    and solution.present == special.solution.present
                    and np.isclose(other.period or 0, point.period or 0, 1e-4)
                )
            )
            for other, _, solution in kept
        ):
            kept.append(special)
    return kept


def was_reached(
    traced: Sequence[ComputedBranch], special: Special, model: Model, span: Span
) -> bool:
    """Whether a branch of cycles already ends at this point, having come from elsewhere."""
    point = special.point
    period = (point.period or 0) * (2 if point.kind is Bifurcation.PERIOD_DOUBLING else 1)
    present = [name for at, name in enumerate(point.state) if at in special.solution.present]
    count = len(present) + (point.kind is Bifurcation.CYCLE_INVASION)
    return any(
        branch.period is not None
        and len(branch.survivors) == count
        and set(present) <= set(branch.survivors)
        and abs(branch.values[end] - point.value)
        < SAME_CURVE * local_width(model, span, point.value)
        and abs(branch.period[end] / period - 1) < SAME_PERIOD
        for branch, _ in traced
        for end in (0, -1)
    )


def has_cycle(traced: Sequence[ComputedBranch], model: Model, cycle: Cycle, value: float) -> bool:
    survivors = tuple(model.species[at].name for at in cycle.solution.present)
    for branch, _ in traced:
        if branch.period is not None and branch.survivors == survivors:
            width = np.ptp(branch.values) + 1e-300
            line = np.column_stack([branch.values / width, np.log(branch.period)])
            if (
                distance_to_line(np.array([value / width, np.log(cycle.period)]), line)
                < SAME_PERIOD / 4
            ):
                return True
    return False


def _scaled(plane: Plane, x: Array | float, y: Array | float) -> Array:
    return np.column_stack([x, y]) / [span.high - span.low for span in (plane.across, plane.up)]


def is_on_curve(
    curves: Sequence[ComputedCurve], plane: Plane, special: Special, place: tuple[float, float]
) -> bool:
    """A twin on a face of the same size, as symmetry makes, would be the same line in the plane."""
    return any(
        curve.kind is special.point.kind
        and len(curve.survivors) == len(special.solution.present)
        and distance_to_line(_scaled(plane, *place)[0], _scaled(plane, *curve.values.values()))
        < SAME_CURVE
        for curve, _ in curves
    )


def distinct_meetings(curves: Sequence[ComputedCurve], plane: Plane) -> tuple[MeetingPoint, ...]:
    kept: list[MeetingPoint] = []
    for point in (point for each in curves for point in each.points):
        place = _scaled(plane, *point.values.values())
        if not any(
            other.kind is point.kind
            and np.abs(_scaled(plane, *other.values.values()) - place).max() < 1e-4
            for other in kept
        ):
            kept.append(point)
    return tuple(kept)
