"""Hysteresis sweeps: each run starts where the one before it ended."""

import numpy as np

from chainviz.analysis.sweeps.grid import Grid, classify_starts
from chainviz.classification.outcomes import OutcomeTable, Regime
from chainviz.model.arrays import Array, Indices
from chainviz.model.scenario import Scenario, within_constraints
from chainviz.model.structure.totals import total_weights
from chainviz.solver.outputs import derived_count
from chainviz.solver.state import State

CELLS_PER_TASK = 12
RESEEDED = np.log(1e-4)  # A lost species returns at this share of its start, so that it can invade.
NUDGE = 1e-4  # Lets a run leave an equilibrium that has just turned unstable.

_HAS_ATTRACTOR = (
    Regime.EQUILIBRIUM,
    Regime.CYCLE,
    Regime.QUASIPERIODIC,
    Regime.CHAOS,
    Regime.UNSETTLED,
)


def sweep_with_hysteresis(grid: Grid, cells: Indices, last: OutcomeTable | None) -> OutcomeTable:
    """Classify the cells in turn, starting each where the one before it ended."""
    scenario = grid.scenario.changed(pulses=())
    parameters, starts = grid.inputs(cells)
    outcomes = OutcomeTable.unknown(starts, grid.peaks, derived_count(scenario.model.equations))
    for index in range(len(cells)):
        row = slice(index, index + 1)
        state = starts.take(row)
        if last is not None and last.regime[0] in _HAS_ATTRACTOR:
            state = _next_start(scenario, parameters[index], state, last)
        last = classify_starts(scenario, parameters[row], state, grid.peaks, passes=2)
        outcomes.put(row, last)
    return outcomes


def _next_start(scenario: Scenario, parameters: Array, start: State, last: OutcomeTable) -> State:
    """Return the last run's end, moved to meet the constraints and the start's conserved totals."""
    equations, is_lost = scenario.model.equations, ~last.survives & last.is_log
    values = np.where(is_lost, start.values + RESEEDED, last.values - NUDGE * last.is_log)
    state = State(values, last.is_log)
    weights = total_weights(equations, parameters[None])[0]
    if not (scenario.model.constraints or weights.size or (start.is_log != last.is_log).any()):
        return state
    plain = np.where(is_lost, start.plain * np.exp(RESEEDED), state.plain)
    for _ in range(3 if weights.size else 0):  # Newton's method, on factors that keep every sign.
        shortfall = weights @ (start.plain - plain)[0]
        plain *= np.exp(np.clip(np.linalg.pinv(weights * plain) @ shortfall, -1, 1))
    by_name = dict(zip(equations.parameters, parameters, strict=True))
    plain = within_constraints(scenario.model, by_name, plain)
    return State.of(equations, parameters, plain)
