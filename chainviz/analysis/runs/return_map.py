"""Return maps: successive maxima as in Lorenz (1963), and the stroboscopic section."""

from dataclasses import replace

import numpy as np

from chainviz.analysis.runs.generations import steps_on
from chainviz.analysis.runs.verdict import classify_attractor, long_run
from chainviz.classification.outcomes import Regime
from chainviz.classification.regimes import REGULAR
from chainviz.dynamics.kinds import system_of
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError
from chainviz.model.scenario import Scenario
from chainviz.solver.state import State

RETURN_MAP_STEPS, CURVE_POINTS = 60_000, 128
STROBES, STROBE_TOLERANCE = 3000, 1e-8
JUST_AFTER = 1e-9  # Of a period, so that an event at a whole period has happened.


def successive_peaks(scenario: Scenario, species: str) -> Array:
    """Return the heights of one species' peaks in the long run, in order.

    For a difference equation, they are its values at every step.
    """
    found, column = classify_attractor(scenario), scenario.model.equations.species.index(species)
    outcomes, checkpoints = found.outcomes, found.checkpoints
    if outcomes.regime() is Regime.EQUILIBRIUM or not outcomes.survives[0, column]:
        return np.empty(0)
    span = RETURN_MAP_STEPS * checkpoints.time[0] / checkpoints.steps[0]
    run = long_run(scenario, found, 3 * outcomes.period[0] if outcomes.period[0] > 0 else span)
    assert run
    if scenario.model.equations.is_discrete:
        return run.at(run.times[:STROBES])[:, column]
    return run.at(run.turning_times(column)[0])[:, column]


def stroboscopic_section(scenario: Scenario) -> tuple[float, State]:
    """Return the forcing's period, and the long run's state at whole multiples of it."""
    period = float(system_of(scenario).periods[0])
    if not period:
        raise InputError("This needs seasons or regular events that share one period.")
    run = classify_attractor(scenario)
    if scenario.model.equations.is_discrete:
        path = steps_on(scenario, run, np.fmin(run.outcomes.period[0], STROBES * period) + period)
        return period, path.state_at(path.times[path.times % period == 0])
    checkpoints, values = run.checkpoints, run.long_run_values
    system = system_of(scenario, start=checkpoints.state.take(0)).remembering(checkpoints.pasts[0])
    system = replace(system, is_stiff=bool(checkpoints.is_stiff[0]))
    turns = round(np.fmax(run.outcomes.period[0] / period, 1))
    count = turns + 1 if run.outcomes.regime() in REGULAR else STROBES
    times = period * (np.ceil(checkpoints.time / period) + np.arange(1, count + 1) + JUST_AFTER)
    states = np.repeat(values, count, axis=0)
    spans = times[None] - checkpoints.time
    states[:, values[0] > -np.inf] = system.advance(
        values, checkpoints.time, spans, STROBE_TOLERANCE
    )
    return period, State(states[~np.isnan(states).any(axis=1)], system.is_log)


def next_period(scenario: Scenario) -> State:
    """Return rows that pair a lone species' value with its value one period later."""
    if scenario.model.equations.has_delays:
        raise InputError("With a delay, the value one period later depends on the whole past.")
    starts = np.linspace(*scenario.model.species[0].range, CURVE_POINTS + 1)[1:, None]
    parameters = scenario.parameter_vector
    lowest = State.of(scenario.model.equations, parameters, starts[0])
    system = system_of(scenario, np.tile(parameters, (CURVE_POINTS, 1)), lowest)
    values = State.from_plain(starts, system.is_log).values
    began = system.periods * (np.ceil(system.onsets / system.periods) + JUST_AFTER)
    ends = system.advance(values, began, system.periods[:, None], STROBE_TOLERANCE)[:, 0]
    return State(np.hstack([values, ends]), system.is_log.repeat(2))
