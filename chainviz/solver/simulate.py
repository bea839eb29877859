"""One run of a scenario."""

import numpy as np
from numpy.typing import NDArray

from chainviz.model.arrays import Array
from chainviz.model.equations import Equations
from chainviz.model.scenario import Scenario
from chainviz.solver.delays.run import DelayRun
from chainviz.solver.generations.runs import simulate_steps
from chainviz.solver.problems import Problems
from chainviz.solver.run import RunSoFar
from chainviz.solver.state import State
from chainviz.solver.trajectory import Trajectory

TOLERANCE = 1e-9  # Per step, on logs. It keeps a neutral cycle closed over hundreds of turns.


def simulate(
    scenario: Scenario, tolerance: float = TOLERANCE, budget_factor: float = 1
) -> Trajectory:
    """Follow the populations from time 0 to `scenario.time`, or for as long as that can be done."""
    if scenario.model.equations.is_discrete:
        return simulate_steps(scenario, first_state(scenario))
    return finish(start_run(scenario, tolerance), budget_factor)


def start_run(scenario: Scenario, tolerance: float) -> RunSoFar:
    start = first_state(scenario)
    problem = _problem(scenario, start, (0.0, scenario.time))
    if scenario.equations.has_delays:
        return DelayRun.from_start(scenario, problem, start.is_log, tolerance)
    return RunSoFar(scenario, scenario.equations, problem, start.is_log, tolerance)


def _problem(scenario: Scenario, state: State, span: tuple[float, float]) -> Problems:
    parameters = scenario.parameter_vector[None]
    problem = Problems.of(scenario, parameters, state.repeat(1), span[1] - span[0])
    return problem._replace(times=np.array([span[0]]))


def finish(run: RunSoFar, budget_factor: float = 1) -> Trajectory:
    """Take a run from time 0 to the end of its scenario's span."""
    scenario = run.scenario
    run.share_of_budget = 1 - budget_factor
    if scenario.pulses and not scenario.pulses[0].time:  # The first state has it already.
        run.event_times.append(0.0)
    run.reach(scenario.time)
    run.leave_out_last_event()
    return run.trajectory()


def pasts_at(scenario: Scenario, times: Array) -> NDArray[np.object_]:
    """Return the `Past` that a run with delays has at each of these rising times."""
    run, pasts = start_run(scenario, TOLERANCE), np.full(len(times), None)
    assert isinstance(run, DelayRun)
    for place, time in enumerate(times.tolist()):
        run.stretch(time)
        pasts[place] = run.past
    return pasts


def first_state(scenario: Scenario) -> State:
    return starting_state(scenario.equations, scenario.parameter_vector, scenario.initial_state)


def starting_state(equations: Equations, parameters: Array, plain: Array) -> State:
    """Return the state that runs are begun with, which is the one after any events at time 0.

    A run with delays fires those itself, since its past is the state before them.
    """
    convert = State.of if equations.has_delays else State.at_start
    return convert(equations, parameters, plain)


def integrate(
    scenario: Scenario, state: State, span: tuple[float, float], tolerance: float = TOLERANCE
) -> Trajectory:
    """Run the scenario's model, without the pulses, from any state and over any span."""
    problem = _problem(scenario, state, span)
    run = RunSoFar(scenario, scenario.model.equations, problem, state.is_log, tolerance)
    run.reach(span[1])
    return run.trajectory()
