"""Many runs with delays, sampled at given times. Fitting uses this."""

import math

import numpy as np

from chainviz.model.arrays import Array, Indices, alike_rows
from chainviz.model.scenario import Scenario, Solver
from chainviz.model.structure.delayed import are_possible, delays_at
from chainviz.solver.compiler.jit import inlined, kernel
from chainviz.solver.compiler.references import by_reference
from chainviz.solver.delays.field import delay_field_at
from chainviz.solver.delays.past import JUMP, KINK, SMOOTH, Past
from chainviz.solver.delays.run import DelayRun, after_first_events, new_history, problems_of
from chainviz.solver.delays.stepping import EXPLICIT_FIRST, follow
from chainviz.solver.delays.windows import PastSteps, polynomial_at
from chainviz.solver.limits import NO_OFFSET
from chainviz.solver.offsets import VOID_DEPTH
from chainviz.solver.problems import Problems
from chainviz.solver.state import State
from chainviz.solver.stepper import Stepper, new_stepper


def sample_with_delays(
    scenario: Scenario, parameters: Array, starts: State, times: Array, tolerance: float, steps: int
) -> State:
    """Return whole states at these times, for each row of parameters and of starts before events.

    A run is NaN from where it fails or has used its steps, and throughout if a delay is negative.
    """
    equations, delays = scenario.equations, delays_at(scenario.equations, parameters)
    problems = Problems.of(scenario, parameters, starts, scenario.time)
    values = np.full((len(parameters), len(times), starts.values.shape[1]), np.nan)
    possible = np.flatnonzero(are_possible(delays))
    if equations.pasts:  # Each run has a past of its own to tabulate.
        scenario = scenario.changed(solver=Solver.AUTO, extinct_below=None)
        for row in possible:
            problem = problems.take(np.array([row]))
            run = DelayRun.from_start(scenario, problem, starts.is_log[row], tolerance)
            part = run.stretch(float(times[-1]), steps)
            values[row, times <= run.time] = part.state_at(times[times <= run.time]).values
        return State(values, starts.is_log[:, None])

    first = after_first_events(equations, parameters, starts)
    problems = problems._replace(values=first.values)
    traits = [starts.is_log, starts.is_present, first.is_present, np.sign(parameters), delays == 0]
    for group in (
        alike_rows(np.column_stack(traits).astype(np.int8)[possible]) if len(possible) else ()
    ):
        rows, row = possible[group], possible[group[0]]
        had_none = ~starts.is_present[row]
        delay_field = delay_field_at(
            equations, first.take(row), parameters[row], delays[row], had_none
        )
        present, values[rows] = delay_field.field.present, -np.inf
        if not len(present):
            continue
        stepper = new_stepper(delay_field.field, tolerance, 1, is_stiff=True)
        past = Past.constant(equations.species, starts.take(row), 0.0, delays[rows].max())
        found = np.full((len(rows), len(times), len(present)), np.nan)
        sample_runs(
            stepper,
            problems_of(delay_field, problems.take(rows)),
            new_history(delay_field, past, delays[row], int(steps)),
            np.ascontiguousarray(delays[rows][:, delay_field.reads]),
            np.ascontiguousarray(starts.values[rows][:, present]),
            np.array(times, float),
            found,
        )
        values[np.ix_(rows, np.arange(len(times)), present)] = found
    return State(values, starts.is_log[:, None])


@inlined
def _forget(orders: Indices, count: int) -> None:
    for row in range(count + 1):
        orders[row] = SMOOTH


@inlined
def _value_at(history: PastSteps, row: int, i: int, time: float) -> float:
    share = (time - history.times[row]) / (history.times[row + 1] - history.times[row])
    value, offset = polynomial_at(history.polynomials[row, :, i], share), history.offsets[row, i]
    if offset == NO_OFFSET:
        return value
    return value + math.log(-math.expm1(offset - value)) if value > offset else -math.inf


@kernel
def sample_runs(
    stepper: Stepper,
    problems: Problems,
    history: PastSteps,
    delays: Array,
    pasts: Array,
    times: Array,
    found: Array,
) -> None:
    """Fill `found` as far as each run gets. Row 0 of the history takes its constant past."""
    stepper, history = by_reference(stepper), by_reference(history)
    count = 1
    for run in range(len(found)):
        _forget(history.orders, count)
        history.orders[1] = KINK
        for i in range(pasts.shape[1]):
            is_zero = pasts[run, i] == -math.inf
            history.polynomials[0, 0, i] = -VOID_DEPTH if is_zero else pasts[run, i]
            if pasts[run, i] != problems.values[run, i]:
                history.orders[1] = JUMP
        for k in range(delays.shape[1]):
            history.delays[k], history.cursors[k] = delays[run, k], 0
        last = found[run, -1]
        count, row = follow(stepper, problems, run, history, 1, times[-1], EXPLICIT_FIRST, last), 1
        for place in range(len(times) - 1):
            while row < count and history.times[row + 1] <= times[place]:
                row += 1
            for i in range(len(last) if row < count else 0):
                found[run, place, i] = _value_at(history, row, i, times[place])
        for i in range(len(last) if history.times[count] < times[-1] else 0):
            last[i] = math.nan
