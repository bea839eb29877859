"""Basins of attraction, by clustering runs on their long-run statistics."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from chainviz.analysis.equilibria.multistart import low_discrepancy_points
from chainviz.analysis.runs.sentences import describe
from chainviz.analysis.runs.verdict import long_run
from chainviz.analysis.sweeps.grid import classify_starts, inputs_for, values_for
from chainviz.analysis.sweeps.results import Cells
from chainviz.classification.outcomes import OutcomeTable, Regime
from chainviz.classification.regimes import WITH_SURVIVORS
from chainviz.dynamics.kinds import system_of
from chainviz.model.arrays import Indices
from chainviz.model.presentation import Presented
from chainviz.model.scenario import Scenario
from chainviz.solver.trajectory import Trajectory

STARTS = 96
# How far two runs' figures may differ, as a share of each species' peak, on one attractor.
SAME = {Regime.EQUILIBRIUM: 2e-3, Regime.CYCLE: 2e-2, Regime.CHAOS: 0.2, Regime.QUASIPERIODIC: 0.05}
SAME_PERIOD = 5e-3
FAMILY = 8  # More different attractors of one kind than this are a neutral family.


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """One attractor, from `find_outcomes`.

    Attributes
    ----------
    regime, survivors, period, sentence
        As in a `Verdict`.
    share : float
        Of the starts tried, those that lead to it.
    start : mapping of str to float
        One that does.
    orbit : Trajectory or None
        A run on the attractor.

    Examples
    --------
    >>> chain = chainviz.Scenario(chainviz.load_model("cassinari"))
    >>> resting = chain.changed(parameters={"p": 2.28, "q": 1})
    >>> chainviz.find_outcomes(resting)[0].survivors
    ('x', 'y', 'z')
    """

    regime: Regime
    survivors: tuple[str, ...]
    period: float | None
    sentence: str
    share: float
    start: Mapping[str, float]
    orbit: Trajectory | None = None


def group_by_attractor(scenario: Scenario, outcomes: OutcomeTable) -> list[tuple[Indices, bool]]:
    """Return the rows of the runs on each attractor, and whether it is really a neutral family."""
    has_attractor = outcomes.are(*WITH_SURVIVORS)
    kinds = np.column_stack([outcomes.codes, outcomes.survives & has_attractor[:, None]])
    kind_of_run = np.unique(kinds, axis=0, return_inverse=True)[1]
    has_totals = bool(system_of(scenario).totals)
    groups = []
    for kind in range(kind_of_run.max() + 1):
        rows = np.flatnonzero(kind_of_run == kind)
        clusters = _clusters(outcomes[rows])
        is_rest = outcomes.regime(rows[0]) is Regime.EQUILIBRIUM
        is_line = is_rest and (np.median(np.abs(outcomes.exponent[rows])) == 0 or has_totals)
        if len(clusters) > (1 if is_line else FAMILY):
            groups.append((rows, True))
        else:
            groups += [(rows[cluster], False) for cluster in clusters]
    return sorted(groups, key=lambda group: (not has_attractor[group[0][0]], -len(group[0])))


def _clusters(outcomes: OutcomeTable) -> list[Indices]:
    """Group runs of one regime whose means, peaks and periods agree. Stop once past `FAMILY`."""
    left = np.arange(len(outcomes.codes))
    if (tolerance := SAME.get(outcomes.regime())) is None:
        return [left]
    sizes = np.maximum(outcomes.high, -outcomes.low).max(axis=0) + 1e-300
    levels = np.hstack([outcomes.mean, outcomes.high]) / np.tile(sizes, 2) / tolerance
    figures = np.nan_to_num(np.column_stack([levels, np.log(outcomes.period) / SAME_PERIOD]))
    clusters: list[Indices] = []
    while len(left) and len(clusters) <= FAMILY:
        from_median = np.abs(figures[left] - np.median(figures[left], axis=0)).max(axis=1)
        typical = left[from_median.argmin()]
        is_same = np.abs(figures[left] - figures[typical]).max(axis=1) <= 1
        clusters.append(left[is_same])
        left = left[~is_same]
    return clusters


def outcome_of(
    scenario: Scenario,
    outcomes: OutcomeTable,
    starts: NDArray[np.float64],
    rows: Indices,
    is_family: bool,
) -> Outcome:
    row = rows[np.argmax((starts[rows] != 0).sum(axis=1))]
    regime, period = outcomes.regime(row), np.nan if is_family else outcomes.period[row]
    start = dict(zip(scenario.start, starts[row].tolist(), strict=True))
    is_alive = outcomes.survives[row].tolist()
    sentence = describe(scenario.changed(start=start), regime, is_alive, period)
    return Outcome(
        regime=regime,
        survivors=tuple(compress(start, outcomes.survives[row])),
        period=None if np.isnan(period) else float(period),
        sentence=f"{sentence} The levels depend on the start." if is_family else sentence,
        share=len(rows) / len(outcomes.codes),
        start=start,
    )


def find_outcomes(scenario: Scenario) -> list[Outcome]:
    """Find what can happen at these parameters, from the scenario's own start and 95 others.

    Half are spread evenly over the start sliders, and half over three decades below their tops.
    """
    low, high = np.array([species.range for species in scenario.model.species]).T
    shares = low_discrepancy_points(STARTS, len(low))
    shares = np.where((np.arange(STARTS) % 2 == 1)[:, None] & (low == 0), 1000.0**-shares, shares)
    starts = np.vstack([scenario.initial_state, (low + shares * (high - low))[1:]])
    varied = dict(zip(scenario.start, starts.T, strict=True))
    runs = classify_starts(scenario, *inputs_for(scenario, varied))
    outcomes, (_, starts) = runs.outcomes, values_for(scenario, varied)
    return [
        replace(
            outcome_of(scenario, outcomes, starts, rows, is_family),
            orbit=long_run(scenario, runs[rows[:1]]),
        )
        for rows, is_family in group_by_attractor(scenario, outcomes)
    ]


def basins(cells: Cells) -> tuple[Indices, list[Outcome]]:
    """Return the number of each cell's outcome, and the outcomes among the cells known so far."""
    known = np.flatnonzero(cells.is_known)
    outcomes = cells.outcomes[known]
    _, starts = values_for(cells.grid.scenario, cells.grid.axis_values(known))
    outcome_of_cell, found = np.zeros(cells.grid.size, np.intp), []
    for number, (rows, is_family) in enumerate(group_by_attractor(cells.grid.scenario, outcomes)):
        outcome_of_cell[known[rows]] = number
        found.append(outcome_of(cells.grid.scenario, outcomes, starts, rows, is_family))
    return outcome_of_cell, found


class Outcomes(list[Outcome], Presented):
    """The list that `find_outcomes` gives."""
