"""Following an attractor as a parameter changes, which is how hysteresis shows."""

import numpy as np

from chainviz.analysis.sweep import Grid, settle
from chainviz.model.scenario import within_constraints
from chainviz.solver.fates import Fates, Regime, Rows
from chainviz.solver.flow import State

STEPS_PER_PIECE = 12
RESEEDED = np.log(1e-4)  # A lost species returns at this share of its start, so that it can invade.
NUDGE = 1e-4  # Lets a run leave an equilibrium that has just turned unstable.

_HAS_ATTRACTOR = (
    Regime.EQUILIBRIUM,
    Regime.CYCLE,
    Regime.QUASIPERIODIC,
    Regime.CHAOS,
    Regime.UNSETTLED,
)


def follow(grid: Grid, cells: Rows, last: Fates | None) -> Fates:
    """The fate of each cell in turn, each from where the one before it ended."""
    scenario = grid.scenario.changed(pulses=())
    parameters, starts = grid.inputs(cells)
    fates = Fates.unknown(starts, peaks=grid.peaks)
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
        last = settle(scenario, parameters[row], state, grid.peaks, passes=2)
        fates.put(row, last)
    return fates
