"""Sorting runs by the attractor that they reach, and looking for attractors from many starts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from chainviz.analysis.roots import even_shares
from chainviz.analysis.sweep import Cells, inputs_for, settle
from chainviz.analysis.verdict import FLAT, describe, long_run
from chainviz.model.scenario import Scenario
from chainviz.solver.fates import Fates, Regime, Rows
from chainviz.solver.flow import State
from chainviz.solver.trajectory import Trajectory

STARTS = 96
# How far two runs' figures may differ, as a share of each species' peak, on one attractor.
SAME = {Regime.EQUILIBRIUM: 2e-3, Regime.CYCLE: 2e-2, Regime.CHAOS: 0.2, Regime.QUASIPERIODIC: 0.05}
SAME_PERIOD = 5e-3
FAMILY = 8  # More different attractors of one kind than this are a neutral family.


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """One thing that can happen, the share of the starts tried that lead to it, and one
    that does."""

    regime: Regime
    survivors: tuple[str, ...]
    period: float | None
    sentence: str
    share: float
    start: Mapping[str, float]
    orbit: Trajectory | None = None


def sort_runs(fates: Fates) -> list[tuple[Rows, bool]]:
    """The runs that share each attractor, and whether that is really a neutral family of them."""
    has_attractor = np.isin(fates.regime, [*SAME, Regime.HETEROCLINIC])
    kinds = np.column_stack(
        [np.unique(fates.regime, return_inverse=True)[1], fates.survives & has_attractor[:, None]]
    )
    kind_of_run = np.unique(kinds, axis=0, return_inverse=True)[1]
    groups = []
    for kind in range(kind_of_run.max() + 1):
        rows = np.flatnonzero(kind_of_run == kind)
        clusters = _clusters(fates.take(rows))
        is_line = (
            fates.regime[rows[0]] == Regime.EQUILIBRIUM
            and np.median(np.abs(fates.exponent[rows])) < FLAT
        )
        if len(clusters) > (1 if is_line else FAMILY):
            groups.append((rows, True))
        else:
            groups += [(rows[cluster], False) for cluster in clusters]
    return sorted(groups, key=lambda group: (not has_attractor[group[0][0]], -len(group[0])))


def _clusters(fates: Fates) -> list[Rows]:
    left = np.arange(len(fates.regime))
    if (tolerance := SAME.get(Regime(fates.regime[0]))) is None:
        return [left]
    low, high = (State(each, fates.is_log).plain for each in (fates.low, fates.high))
    figures = np.hstack([fates.mean, high]) / np.tile(
        np.maximum(high, -low).max(axis=0) + 1e-300, 2
    )
    figures = np.nan_to_num(
        np.column_stack([figures / tolerance, np.log(fates.period) / SAME_PERIOD])
    )
    clusters: list[Rows] = []
    while len(left) and len(clusters) <= FAMILY:
        typical = left[
            np.abs(figures[left] - np.median(figures[left], axis=0)).max(axis=1).argmin()
        ]
        is_same = np.abs(figures[left] - figures[typical]).max(axis=1) <= 1
        clusters.append(left[is_same])
        left = left[~is_same]
    return clusters


def outcome_of(
    scenario: Scenario, fates: Fates, starts: NDArray[np.float64], rows: Rows, is_family: bool
) -> Outcome:
    row = rows[np.argmax((starts[rows] != 0).sum(axis=1))]
    regime, period = Regime(fates.regime[row]), np.nan if is_family else fates.period[row]
    start = dict(zip(scenario.start, starts[row].tolist(), strict=True))
    sentence = describe(scenario.changed(start=start), regime, fates.survives[row].tolist(), period)
    return Outcome(
        regime=regime,
        survivors=tuple(
            name for name, lives in zip(start, fates.survives[row], strict=True) if lives
        ),
        period=None if np.isnan(period) else float(period),
        sentence=sentence + " The levels depend on the start." * is_family,
        share=len(rows) / len(fates.regime),
        start=start,
    )


def find_outcomes(scenario: Scenario) -> list[Outcome]:
    """What else can happen at these parameters: the scenario's own start is tried, and 95 others.

    Half are spread evenly over the start sliders, and half over three decades below their tops.
    """
    low, high = np.array([species.range for species in scenario.model.species]).T
    shares = even_shares(STARTS, len(low))
    shares = np.where((np.arange(STARTS) % 2 == 1)[:, None] & (low == 0), 1000.0**-shares, shares)
    starts = np.vstack([scenario.initial_state, (low + shares * (high - low))[1:]])
    parameters, state = inputs_for(scenario, dict(zip(scenario.start, starts.T, strict=True)))
    fates = settle(scenario, parameters, state)
    return [
        replace(
            outcome_of(scenario, fates, state.plain, rows, is_family),
            orbit=long_run(scenario, fates, rows[0]),
        )
        for rows, is_family in sort_runs(fates)
    ]


def basins(cells: Cells) -> tuple[Rows, list[Outcome]]:
    """The outcomes among the cells known so far, and for each cell the number of its own."""
    known = np.flatnonzero(cells.is_known)
    fates, starts = cells.fates.take(known), cells.grid.inputs(known)[1].plain
    outcome_of_cell, outcomes = np.zeros(cells.grid.size, np.intp), []
    for number, (rows, is_family) in enumerate(sort_runs(fates)):
        outcome_of_cell[known[rows]] = number
        outcomes.append(outcome_of(cells.grid.scenario, fates, starts, rows, is_family))
    return outcome_of_cell, outcomes
