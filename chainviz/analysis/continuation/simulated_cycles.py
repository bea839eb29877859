"""The cycles of a model with delays, which are not followed but are taken from runs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from chainviz.analysis.continuation.results import Bifurcation, Branch, SpecialPoint
from chainviz.analysis.sweeps.grid import classify_starts, inputs_for
from chainviz.classification.outcomes import OutcomeTable, Regime
from chainviz.dynamics.spectra import Stability
from chainviz.model.arrays import Array, Indices
from chainviz.model.model import Span
from chainviz.model.scenario import Scenario

RUNS = 64
SAME_PERIOD = 0.2  # Relative. Neighbouring runs that differ by more are on different cycles.
BORN_WITHIN = 3  # Runs. A Hopf point so near to a branch's end may be where it begins.
SQUARE_ROOT = 1.5  # The factor within which a swing must then grow as the root of its distance.

FROM_RUNS = (
    f"With a delay, the cycles are those that {RUNS} runs from this start reach. Unstable cycles, "
    "and the bifurcations of cycles, are not found."
)
_ENDS = "Runs beyond here reach another outcome, do not settle, or leave the range."


def simulate_along(scenario: Scenario, span: Span) -> OutcomeTable:
    inputs = inputs_for(scenario, {span.name: _values_along(span)})
    return classify_starts(scenario, *inputs, passes=2).outcomes


def _values_along(span: Span) -> Array:
    """Return even values, which stay just clear of the ends since those are often degenerate."""
    return span.at(np.linspace(1e-4, 1 - 1e-4, RUNS))


def simulated_branches(
    scenario: Scenario, span: Span, runs: OutcomeTable, points: Sequence[SpecialPoint]
) -> Iterator[Branch]:
    """Join neighbouring runs that reach like cycles. Each point's state is the cycle's mean."""
    names, values = scenario.model.equations.species, _values_along(span)
    hopf_points = [point for point in points if point.kind is Bifurcation.HOPF]
    for rows in _stretches(runs):
        mean, low, high = (
            dict(zip(names, table[rows].T, strict=True))
            for table in (runs.mean, runs.low, runs.high)
        )
        branch = Branch(
            name="",
            kind="cycle",
            survivors=tuple(compress(names, runs.survives[rows[0]])),
            values=values[rows],
            state=mean,
            min=low,
            max=high,
            period=runs.period[rows],
            stability=np.full(len(rows), Stability.STABLE, "U9"),
            ends=(_ENDS, _ENDS),
            is_finished=True,
            is_simulated=True,
        )
        for point in hopf_points:
            for end in (0, -1):
                if _is_born_at(branch, end, point):
                    branch = _extend_to(branch, end, point)
        yield branch


def _stretches(runs: OutcomeTable) -> list[Indices]:
    rows = np.flatnonzero(runs.are(Regime.CYCLE))
    has_jumped = np.abs(np.diff(np.log(runs.period[rows]))) > SAME_PERIOD
    has_other_species = np.diff(runs.survives[rows], axis=0).any(axis=1)
    breaks = np.flatnonzero((np.diff(rows) > 1) | has_jumped | has_other_species) + 1
    return [stretch for stretch in np.split(rows, breaks) if len(stretch) > 1]


def _is_born_at(branch: Branch, end: int, point: SpecialPoint) -> bool:
    """Say whether the cycles at this end shrink onto a Hopf point that lies just beyond it."""
    assert branch.period is not None and point.period
    last_two = [0, 1] if end == 0 else [-1, -2]
    near, far = branch.values[last_two] - point.value
    if not 0 < near / (far - near) < BORN_WITHIN:
        return False
    name = max(branch.survivors, key=lambda name: branch.max[name][end] - branch.min[name][end])
    small, large = (branch.max[name] - branch.min[name])[last_two]
    surrounds = all(
        branch.min[name][end] <= level <= branch.max[name][end]
        for name, level in point.state.items()
    )
    has_its_period = abs(np.log(branch.period[end] / point.period)) < SAME_PERIOD
    misfit = abs(np.log(small / large / np.sqrt(near / far)))
    return bool(surrounds and has_its_period and misfit < np.log(SQUARE_ROOT))


def _extend_to(branch: Branch, end: int, point: SpecialPoint) -> Branch:
    assert branch.period is not None
    place = 0 if end == 0 else len(branch.values)
    state, low, high = (
        {name: np.insert(column, place, point.state[name]) for name, column in table.items()}
        for table in (branch.state, branch.min, branch.max)
    )
    born = "It branches off an equilibrium here."
    return replace(
        branch,
        values=np.insert(branch.values, place, point.value),
        state=state,
        min=low,
        max=high,
        period=np.insert(branch.period, place, point.period or 0),
        stability=np.insert(branch.stability, place, Stability.UNDECIDED),
        ends=(born, branch.ends[1]) if end == 0 else (branch.ends[0], born),
    )
