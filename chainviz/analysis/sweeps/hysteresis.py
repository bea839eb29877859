"""Hysteresis sweeps: each run starts where the one before it ended."""

from dataclasses import replace

import numpy as np

from chainviz.analysis.sweeps.grid import Grid, classify_starts
from chainviz.classification.checkpoints import Checkpoints
from chainviz.classification.outcomes import Regime
from chainviz.classification.proposals import Findings
from chainviz.classification.regimes import WITH_MEANS
from chainviz.dynamics.kinds import system_of
from chainviz.model.arrays import Array, Indices
from chainviz.model.scenario import Scenario, within_constraints
from chainviz.solver.state import State

CELLS_PER_TASK = 12
RESEEDED = np.log(1e-4)  # A lost species returns at this share of its start, so that it can invade.
NUDGE = 1e-4  # Lets a run leave an equilibrium that has just turned unstable.


def sweep_with_hysteresis(grid: Grid, cells: Indices, last: Findings | None) -> Findings:
    """Classify the cells in turn, starting each where the one before it ended."""
    scenario, runs = grid.scenario.changed(pulses=()), []
    parameters, starts = replace(grid, scenario=scenario).inputs(cells)
    for row in range(len(cells)):
        state, begun = starts.take(row), None
        if last is not None and last.outcomes.regime() in (*WITH_MEANS, Regime.UNSETTLED):
            state = next_start(scenario, parameters[row], state, last)
            begun = with_carried_pasts(scenario, state.repeat(1), last)
        last = classify_starts(scenario, parameters[[row]], state.repeat(1), grid.peaks, 2, begun)
        runs.append(last)
    return Findings.concatenate(runs)


def with_carried_pasts(scenario: Scenario, starts: State, ended: Findings) -> Checkpoints | None:
    """Return the starts with the pasts of the runs that led to them, if the model has a delay.

    A species that was lost, and is brought back, has its new start for a past.
    """
    if not scenario.equations.has_delays:
        return None
    begun, names = Checkpoints.at_start(starts), np.array(scenario.equations.species)
    for row, past in enumerate(ended.checkpoints.pasts):
        begun.pasts[row] = past.without(names[~ended.outcomes.survives[row]].tolist()).before_jump()
    return begun


def next_start(scenario: Scenario, parameters: Array, start: State, last: Findings) -> State:
    """Return the last run's end, moved to meet the constraints and the start's conserved totals."""
    equations, end = scenario.model.equations, last.checkpoints.state.take(0)
    is_lost = ~last.outcomes.survives[0] & end.is_log
    reseeded = start.held_as(end.is_log) + RESEEDED
    state = State(np.where(is_lost, reseeded, end.values - NUDGE * end.is_log), end.is_log)
    if equations.is_discrete:  # A population that could overshoot zero is held plainly.
        is_gone = ~last.outcomes.survives[0] & ~end.is_log
        state.values[is_gone] = start.plain[is_gone] * np.exp(RESEEDED)
    if (start.is_log != end.is_log).any():
        state = State.of(equations, parameters, state.plain)
    same_start = State(start.held_as(state.is_log), state.is_log)
    totals = system_of(scenario, parameters[None], same_start).totals
    state = state._replace(values=totals.restore(state.values[None])[0])
    by_name = dict(zip(equations.parameters, parameters, strict=True))
    allowed = within_constraints(scenario.model, by_name, state.plain)
    return state if (allowed == state.plain).all() else State.from_plain(allowed, state.is_log)
