"""Hysteresis sweeps: each run starts where the one before it ended."""

import numpy as np

from chainviz.analysis.sweeps.grid import Grid, classify_starts
from chainviz.classification.outcomes import OutcomeTable, Regime
from chainviz.model.arrays import Indices
from chainviz.model.scenario import within_constraints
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
    """The outcome of each cell in turn, each from where the one before it ended."""
    scenario = grid.scenario.changed(pulses=())
    parameters, starts = grid.inputs(cells)
    outcomes = OutcomeTable.unknown(starts, peaks=grid.peaks)
    for at in range(len(cells)):
        row = slice(at, at + 1)
        state = State(starts.values[row], starts.is_log[row])
        if last is not None and last.regime[0] in _HAS_ATTRACTOR:
            is_lost = ~last.survives & last.is_log
            state = State(
                np.where(is_lost, state.values + RESEEDED, last.values - NUDGE * last.is_log),
                last.is_log,
            )
            if scenario.model.constraints:
                values = dict(zip(scenario.model.equations.parameters, parameters[at], strict=True))
                state = State.of(
                    scenario.model.equations,
                    within_constraints(scenario.model, values, state.plain),
                )
        last = classify_starts(scenario, parameters[row], state, grid.peaks, passes=2)
        outcomes.put(row, last)
    return outcomes
