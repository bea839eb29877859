"""The borders of a simulated map, as a check on the curves that continuation has found."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from chainviz.analysis.continuation.curves import ComputedCurve
from chainviz.analysis.continuation.duplicates import distance_to_line
from chainviz.analysis.regions.plane import Plane
from chainviz.analysis.runs.sentences import outcome_words
from chainviz.analysis.sweeps.grid import inputs_for
from chainviz.classification.budgets import PASSES
from chainviz.classification.classifier import classify
from chainviz.classification.outcomes import OutcomeTable, Regime
from chainviz.classification.regimes import REGULAR
from chainviz.model.arrays import Array, Indices, Mask
from chainviz.model.model import Span
from chainviz.model.names import label

SIDE = 32
REACH = 0.8  # Cells, from the middle of a pair to a curve that passes between them.
JUMP, SUDDEN = 0.3, 5  # A relative change of level, and how many times its neighbours' it is.
TWICE = 0.15  # The base-2 log of the ratio of two periods is this near to 1 at a doubling.


class Border(NamedTuple):
    """The edge between two neighbouring cells that differ, with each one's outcome in `words`.

    `way` is the axis along which the two lie. `middle` has the shares of the plane between them,
    and `cell` those at the one that has more to follow.
    """

    way: int
    middle: Array
    cell: Array
    is_of_cycles: bool
    words: tuple[str, ...]


def simulated_borders(plane: Plane) -> tuple[Border, ...]:
    """Find the borders that a local bifurcation could explain."""
    shares = (np.indices((SIDE, SIDE)).reshape(2, -1).T + 0.5) / SIDE
    varied = {span.name: span.at(shares[:, i]) for i, span in enumerate((plane.across, plane.up))}
    scenario = plane.scenario
    outcomes = classify(scenario, *inputs_for(scenario, varied), PASSES[0].budget).outcomes

    def border_between(way: int, pair: Indices) -> Border:
        shorter = pair[np.nan_to_num(outcomes.period[pair], nan=np.inf).argmin()]
        are_cycles = bool(outcomes.are(Regime.CYCLE)[pair].all())
        words = (
            outcome_words(scenario.model, outcomes.regime(cell), outcomes.survives[cell])
            for cell in pair
        )
        return Border(way, shares[pair].mean(axis=0), shares[shorter], are_cycles, tuple(words))

    cells, is_regular = np.arange(SIDE**2).reshape(SIDE, SIDE), outcomes.are(*REGULAR)
    borders = []
    for way, lines in enumerate((cells.T, cells)):
        for line in (whole[is_regular[whole]] for whole in lines):
            pairs = np.column_stack([line[:-1], line[1:]])[_differ_from_next(outcomes[line])]
            are_neighbours = np.ptp(shares[pairs], axis=1).max(axis=1) < 1.5 / SIDE
            borders += [border_between(way, pair) for pair in pairs[are_neighbours]]
    return tuple(borders)


def _differ_from_next(line: OutcomeTable) -> Mask:
    """Flag each change of survivors, onset of a cycle, jump of a steady level or first doubling."""
    is_steady, sizes = line.are(Regime.EQUILIBRIUM), np.abs(line.mean).max(axis=0, initial=0)
    changes = (np.abs(np.diff(line.mean, axis=0)) / (sizes + 1e-300)).max(axis=1, initial=0)
    beside = np.pad(changes, 1, constant_values=np.nan)
    jumps = is_steady[1:] & (changes > JUMP) & (changes > SUDDEN * np.fmax(beside[:-2], beside[2:]))
    has_second_peak = line.peaks[1:] + line.peaks[:-1] == 3
    doubles = has_second_peak & (np.abs(np.abs(np.diff(np.log2(line.period))) - 1) < TWICE)
    has_other_survivors = (line.survives[1:] != line.survives[:-1]).any(axis=1)
    return (is_steady[1:] != is_steady[:-1]) | has_other_survivors | jumps | doubles


def unexplained_borders(
    plane: Plane, borders: Sequence[Border], curves: Sequence[ComputedCurve]
) -> list[Border]:
    spans = plane.across, plane.up
    lines = [
        np.column_stack([span.share_of(curve.values[span.name]) for span in spans])
        for curve, *_ in curves
    ]
    return [
        border
        for border in borders
        if not any(distance_to_line(border.middle, line) < REACH / SIDE for line in lines)
    ]


def _are_joined(one: Border, other: Border) -> bool:
    return {*one.words} == {*other.words} and np.abs(one.middle - other.middle).max() < 2.1 / SIDE


def stretches(borders: Sequence[Border]) -> list[list[Border]]:
    """Group the borders that join into one line, and return the longest line first."""
    if not borders:
        return []
    joins = np.array([[_are_joined(one, other) for one in borders] for other in borders])
    count, labels = connected_components(joins)
    groups = ([*compress(borders, labels == label)] for label in range(count))
    return sorted(groups, key=len, reverse=True)


def cut_through(plane: Plane, border: Border) -> tuple[Span, dict[str, float]]:
    """Return a short span across the border, and the parameters of its cell."""
    spans = plane.across, plane.up
    ends = np.clip(border.middle[border.way] + np.array([-1.5, 1.5]) / SIDE, 1e-6, 1)
    along, pairs = spans[border.way], zip(spans, border.cell, strict=True)
    values = {span.name: float(span.at(share)) for span, share in pairs}
    return Span(along.name, *along.at(ends).tolist()), values


def missing_sentence(plane: Plane, border: Border) -> str:
    _, values = cut_through(plane, border)
    place = ", ".join(f"{label(name)} = {value:.3g}" for name, value in values.items())
    first, second = border.words
    change = f"“{first}” changes abruptly" if first == second else f"“{first}” meets “{second}”"
    return f"A curve is missing near {place}, where in simulations {change}."
