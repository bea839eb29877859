"""Recognising branches, curves and points that were already found by another route."""

from collections.abc import Sequence

import numpy as np

from chainviz.analysis.continuation.branches import ComputedBranch, Seed, Solution, Special
from chainviz.analysis.continuation.continued_model import local_width
from chainviz.analysis.continuation.curves import ComputedCurve, CurveSeed
from chainviz.analysis.continuation.results import CONNECTIONS, Bifurcation, Branch, MeetingPoint
from chainviz.analysis.continuation.signals import PAIR_SUM
from chainviz.analysis.regions.plane import Plane
from chainviz.model.arrays import Array
from chainviz.model.model import Model, Span

SAME_POINT = 1e-6  # Of a range.
SAME_STATE = 1e-4  # Relative, and for a meeting point, of each range.
SAME_CURVE = 2e-3  # Of a range: more than a chord strays from its arc.
SAME_PERIOD = 0.02  # Relative.
MAX_LOOPS_BESIDE = 2
TOO_SLOW = 10  # Times a branch's shortest period.
SAME_PEAK = 0.03  # Of the range of a species' peaks along a branch.


def distance_to_line(point: Array, line: Array) -> float:
    """Return the distance from a point to the chords that join the points of a line."""
    chords = np.diff(line, axis=0, append=line[-1:])
    shares = ((point - line) * chords).sum(axis=1) / ((chords**2).sum(axis=1) + 1e-300)
    nearest = line + np.clip(shares, 0, 1)[:, None] * chords
    return float(np.linalg.norm(nearest - point, axis=1).min())


def distinct_points(branches: Sequence[ComputedBranch], model: Model, span: Span) -> list[Special]:
    """Return each special point once. A transcritical point is met from both of its branches."""
    kept: list[Special] = []
    for special in (special for computed in branches for special in computed.specials):
        reach = SAME_POINT * local_width(model, span, special.point.value)
        if not any(_are_one_point(special, other, reach) for other in kept):
            kept.append(special)
    return kept


def _are_one_point(one: Special, other: Special, reach: float) -> bool:
    if one.point.kind is not other.point.kind or abs(one.point.value - other.point.value) >= reach:
        return False
    state, other_state = (np.array([*special.point.state.values()]) for special in (one, other))
    if np.allclose(other_state, state, SAME_STATE, SAME_STATE * np.abs(state).max() + 1e-300):
        return True
    # Two points of one cycle may be at different phases.
    has_same_species = one.solution.present == other.solution.present
    has_same_period = np.isclose(other.point.period or 0, one.point.period or 0, SAME_STATE)
    return bool(one.point.is_on_cycle and has_same_period and has_same_species)


def _survivors(model: Model, solution: Solution) -> tuple[str, ...]:
    return tuple(model.species[i].name for i in solution.present)


def was_reached(branches: Sequence[Branch], special: Special, model: Model, span: Span) -> bool:
    """Say whether the cycles that are born at this point were already followed from elsewhere."""
    point = special.point
    period = (point.period or 1) * (2 if point.kind is Bifurcation.PERIOD_DOUBLING else 1)
    names = set(_survivors(model, special.solution))
    reach = SAME_CURVE * local_width(model, span, point.value)

    def has_its_species(branch: Branch) -> bool:
        if point.kind is Bifurcation.CYCLE_INVASION:
            return {*names, model.species[special.test.species].name} <= set(branch.survivors)
        is_at_rest = not point.is_on_cycle and model.equations.is_discrete  # It has no steps back.
        return names <= set(branch.survivors) if is_at_rest else names == set(branch.survivors)

    return any(
        abs(branch.values[end] - point.value) < reach
        and abs(branch.period[end] / period - 1) < SAME_PERIOD
        for branch in branches
        if branch.period is not None and has_its_species(branch)
        for end in (0, -1)
    )


def has_cycle(branches: Sequence[Branch], model: Model, seed: Seed) -> bool:
    """Say whether some step of these branches passes the seed's value, period and peaks."""
    assert seed.period and seed.highs is not None
    survivors = _survivors(model, seed.solution)
    figures = np.array([seed.value, np.log(seed.period), *seed.highs])
    for branch in branches:
        if branch.period is None or branch.survivors != survivors:
            continue
        line = np.column_stack([branch.values, np.log(branch.period), *branch.max.values()])
        ranges, sizes = np.ptp(line, axis=0), np.abs(line).max(axis=0)
        slack = SAME_PEAK * ranges + SAME_CURVE * sizes
        slack[:2] = SAME_PERIOD / 4 * ranges[0], SAME_PERIOD / 4
        following = np.vstack([line[1:], line[-1]])
        lows, highs = np.minimum(line, following) - slack, np.maximum(line, following) + slack
        if ((lows <= figures) & (figures <= highs)).all(axis=1).any():
            return True
    return False


def is_past_open_end(branches: Sequence[Branch], model: Model, seed: Seed) -> bool:
    """Say whether the seed is slower still than cycles that became too slow to be followed."""
    survivors = _survivors(model, seed.solution)
    return any(
        TOO_SLOW * branch.period.min() < branch.period[end] < (seed.period or 0)
        for branch in branches
        if branch.period is not None and branch.survivors == survivors
        for end in (0, -1)
        if branch.open_ends[end]
    )


def is_among_connections(
    branches: Sequence[ComputedBranch], model: Model, span: Span, end: Seed
) -> bool:
    """Say whether enough loops are known beside a branch's end.

    Endlessly many, with ever more turns, crowd around a loop that spirals into its saddle.
    """
    reach = SAME_CURVE * local_width(model, span, end.value)
    beside = [
        special
        for computed in branches
        for special in computed.specials
        if special.point.kind in CONNECTIONS
        and special.solution.present == end.solution.present
        and abs(special.point.value - end.value) < reach
    ]
    return len(beside) >= MAX_LOOPS_BESIDE


def _in_ranges(plane: Plane, x: Array | float, y: Array | float) -> Array:
    return np.column_stack([x, y]) / [span.high - span.low for span in (plane.across, plane.up)]


def is_on_curve(curves: Sequence[ComputedCurve], plane: Plane, seed: CurveSeed) -> bool:
    """Say whether a known curve passes the seed, or for a Hopf curve's end, ends there.

    A twin on a face of the same size, as symmetry makes, would be the same line in the plane.
    """
    (point,) = _in_ranges(plane, *seed.place)
    count = sum(place < len(plane.scenario.start) for place in seed.solution.present)
    lines = (
        _in_ranges(plane, *curve.values.values())
        for curve, *_ in curves
        if curve.kind is seed.kind and len(curve.survivors) == count
    )
    if seed.test == PAIR_SUM:
        return any(np.abs(line[[0, -1]] - point).max(axis=1).min() < SAME_STATE for line in lines)
    return any(distance_to_line(point, line) < SAME_CURVE for line in lines)


def is_outrun(computed: ComputedCurve, others: Sequence[ComputedCurve], plane: Plane) -> bool:
    """Say whether a curve that got stuck is only a part of another, which got further."""
    curve, places = computed.curve, _in_ranges(plane, *computed.curve.values.values())
    lines = (
        _in_ranges(plane, *other.values.values())
        for other, *_ in others
        if (other.kind, other.survivors) == (curve.kind, curve.survivors)
    )
    return not curve.is_finished and any(
        all(distance_to_line(place, line) < SAME_CURVE for place in places) for line in lines
    )


def distinct_meetings(curves: Sequence[ComputedCurve], plane: Plane) -> tuple[MeetingPoint, ...]:
    kept: list[tuple[MeetingPoint, Array]] = []
    # A point is found more exactly where a curve passes through it than where a Hopf curve ends.
    ordered = sorted(curves, key=lambda computed: computed.curve.kind is Bifurcation.HOPF)
    for point in (point for computed in ordered for point in computed.points):
        place = _in_ranges(plane, *point.values.values())
        gaps = (np.abs(known - place).max() for other, known in kept if other.kind is point.kind)
        if min(gaps, default=1) >= SAME_STATE:
            kept.append((point, place))
    return tuple(point for point, _ in kept)
