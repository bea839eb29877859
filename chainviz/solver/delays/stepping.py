"""The compiled loop of a run with delays.

Steps end on the echoes of each jump, which come one delay later and one derivative higher. A step
that is longer than a delay reads its own result, and is repeated until that stops changing. See
Bellen and Zennaro (2003), Numerical Methods for Delay Differential Equations, chapters 4 and 7.
"""

import math

from chainviz.model.arrays import Array
from chainviz.model.numbers import LARGEST
from chainviz.solver import dop853, rosenbrock
from chainviz.solver.compiler.interpreter import execute
from chainviz.solver.compiler.jit import compiled, inlined, kernel
from chainviz.solver.compiler.references import by_reference
from chainviz.solver.delays.windows import (
    PastSteps,
    WindowErrors,
    allowed_misfit,
    clock_noise,
    polynomial_at,
    set_windows,
)
from chainviz.solver.limits import LARGEST_LOG, MIN_RELATIVE_STEP, MIN_STEP
from chainviz.solver.offsets import true_value
from chainviz.solver.problems import Problems
from chainviz.solver.stepper import (
    IMPLICIT_STAGES,
    IS_IMPLICIT,
    NEXT_STEP,
    STAGES,
    STEP,
    TIME,
    Stepper,
)
from chainviz.solver.stepping import (
    MAX_SHRINKING,
    SAFETY,
    accept,
    attempt,
    begin,
    is_acceptable,
    plan_step,
)
from chainviz.solver.trajectory import TERMS

EXPLICIT_FIRST, IMPLICIT_FIRST, IMPLICIT_ONLY = range(3)  # How the method is chosen.
MAX_ROUNDS = 12  # Of a step that reads itself. If it needs more, a shorter one is cheaper.
WORTH_ROUNDS = 6.0  # Delays. A shorter step costs more in rounds than it saves.
RECOVERY = 1.05  # After rounds have failed, the longest step grows by this factor with each step.


@compiled
def _guess(stepper: Stepper, history: PastSteps, count: int) -> None:
    """Fill the row of the planned step with a straight line, for a short delay to read."""
    time, step = stepper.clock[TIME].lane[0], stepper.clock[STEP].lane[0]
    history.times[count + 1] = time + (step if step else 1 + abs(time))
    for i in range(len(stepper.state)):
        for term in range(1, TERMS):
            history.polynomials[count, term, i] = 0
        history.polynomials[count, 0, i] = stepper.state[i].lane[0]
        if step:
            history.polynomials[count, 1, i] = step * stepper.stages[i * STAGES].lane[0]
        history.offsets[count, i] = stepper.registers[stepper.layout.offsets + i].lane[0]


@compiled
def _move_cursors(stepper: Stepper, history: PastSteps, count: int) -> None:
    """Bring the cursors up to the present, and restart if that is the echo of a jump."""
    time, own, orders = stepper.clock[TIME].lane[0], stepper.lanes[0], history.orders
    for k in range(len(history.delays)):
        delay, row = history.delays[k], history.cursors[k]
        noise = clock_noise(time, delay)
        while row < count and history.times[row + 1] + delay <= time + noise:
            row += 1
            if orders[row] <= history.top_order and history.times[row] + delay >= time - 2 * noise:
                orders[count] = min(orders[count], orders[row] + 1)
                own.needs_restart = own.is_fresh = True
        history.cursors[k] = row


@compiled
def _plan(stepper: Stepper, history: PastSteps, count: int, end: float, longest: float) -> None:
    """Plan a step that passes no echo, and is longer than a delay only where that pays."""
    time, own = stepper.clock[TIME].lane[0], stepper.lanes[0]
    step = min(own.allowed_step, own.max_step, longest)
    stop = min(end, time + longest)
    for k in range(len(history.delays)):
        delay, source = history.delays[k], history.sources[k]
        offset = stepper.registers[stepper.layout.offsets + source].lane[0]
        if offset != history.offsets[count - 1, source]:  # No window can span two offsets.
            history.orders[count] = min(history.orders[count], history.top_order)
        if step < WORTH_ROUNDS * delay:
            stop = min(stop, time + delay)
        for row in range(history.cursors[k] + 1, count + 1):
            echo = history.times[row] + delay
            if echo > min(stop, time + own.allowed_step):
                break
            if history.orders[row] <= history.top_order:
                stop = echo
    plan_step(stepper, 0, stop)


@compiled
def _shrink(stepper: Stepper, misfit: float, order: float) -> None:
    """Shorten the planned step, whose error goes as this power of its length."""
    own, clock = stepper.lanes[0], stepper.clock
    step = clock[STEP].lane[0] * max(MAX_SHRINKING, SAFETY * misfit ** (-1 / order))
    clock[STEP].lane[0], own.resume = step, 0.0
    own.is_stalled = not step > max(MIN_RELATIVE_STEP * abs(clock[TIME].lane[0]), MIN_STEP)


@compiled
def _implicit_misfit(stepper: Stepper, polynomial: Array) -> float:
    """Return the error in the middle of an implicit step, from its defect there.

    A stiff variable is right at the end of a step of any length, but later steps read its middle.
    """
    implicit, size = stepper.implicit, len(stepper.state)
    tape, step = implicit.jacobian.tape, stepper.clock[STEP].lane[0]
    for i in range(size):
        implicit.registers[i].lane[0] = polynomial_at(polynomial[:, i], 0.5)
    implicit.registers[size].lane[0] = stepper.clock[TIME].lane[0] + step / 2
    execute(tape.body, implicit.registers)
    for i in range(size):
        slope = (polynomial[1, i] + polynomial[3, i] / 4) / step
        rate = implicit.registers[tape.outputs[i]].lane[0]
        implicit.increments[i * IMPLICIT_STAGES].lane[0] = rate - slope
    rosenbrock._solve(implicit, 0, 0)
    misfit = 0.0
    for i in range(size):
        height = max(abs(polynomial[0, i]), abs(polynomial[0, i] + polynomial[1, i]))
        error = abs(implicit.increments[i * IMPLICIT_STAGES].lane[0])
        misfit = max(misfit, error / allowed_misfit(stepper, i, height))
    return misfit


@compiled
def _write_step(stepper: Stepper, polynomial: Array) -> bool:
    """Write the step's polynomial, and say whether it is good enough to be read later."""
    clock = stepper.clock
    if not clock[IS_IMPLICIT].lane[0]:
        dop853.write_polynomial(stepper, polynomial)
        return True
    rosenbrock.write_polynomial(stepper, polynomial)
    misfit = _implicit_misfit(stepper, polynomial)
    if misfit > 1:
        _shrink(stepper, misfit, rosenbrock.ORDER)
        return False
    reach = SAFETY * clock[STEP].lane[0] * misfit ** (-1 / rosenbrock.ORDER)
    clock[NEXT_STEP].lane[0] = min(clock[NEXT_STEP].lane[0], reach)
    return True


@inlined
def _record(stepper: Stepper, history: PastSteps, count: int, values: Array) -> bool:
    """Accept the step that ends at the time `count`, and say whether the state is still bounded."""
    own, has_stepped = stepper.lanes[0], stepper.clock[STEP].lane[0] > 0
    accept(stepper, 0)
    history.times[count] = stepper.clock[TIME].lane[0]
    if has_stepped and own.is_fresh:  # A switch has changed the rates.
        history.orders[count] = 1
    if own.has_fired:
        history.orders[count], history.has_event[count], own.has_fired = 0, True, False
    is_bounded = True
    for i in range(len(values)):
        values[i] = true_value(stepper, 0, i)
        is_bounded &= values[i] <= LARGEST_LOG if stepper.is_log[i] else abs(values[i]) <= LARGEST
    return is_bounded


@compiled
def follow(
    stepper: Stepper,
    problems: Problems,
    run: int,
    history: PastSteps,
    count: int,
    end: float,
    method: int,
    values: Array,
) -> int:
    """Add to the `count` rows of the history until it is full or the run ends. Return how many."""
    begin(stepper, 0, problems, run)
    own, clock = stepper.lanes[0], stepper.clock
    if method == EXPLICIT_FIRST:
        clock[IS_IMPLICIT].lane[0] = 0
    _move_cursors(stepper, history, count)
    own.needs_restart = False
    rounds, longest, fit = 0, math.inf, WindowErrors(0.0, 0.0, False)
    while not own.is_stalled:
        step = clock[STEP].lane[0]
        if step and count == len(history.polynomials) - 1:
            break
        if not rounds:
            _guess(stepper, history, count)
            fit = set_windows(stepper, history, count)
            if fit.misfit > 1 and not fit.reads_itself:
                _shrink(stepper, fit.misfit, TERMS)
                continue
        attempt(stepper)
        earlier_rounds, rounds = rounds, 0
        if not is_acceptable(stepper, 0):
            continue
        if step and not _write_step(stepper, history.polynomials[count]):
            continue
        if step and fit.reads_itself:
            fit = set_windows(stepper, history, count)
            if fit.change > 1 and earlier_rounds < MAX_ROUNDS:
                rounds = earlier_rounds + 1
                continue
            if fit.change > 1 or fit.misfit > 1:
                _shrink(stepper, max(fit.change, fit.misfit), TERMS)
                longest = clock[STEP].lane[0]
                continue
        count += step > 0
        longest *= RECOVERY
        if not _record(stepper, history, count, values) or history.times[count] >= end:
            break
        if method == IMPLICIT_ONLY:
            own.evidence = 0
        _move_cursors(stepper, history, count)
        _plan(stepper, history, count, end, longest)
    return count


@kernel
def integrate_with_delays(
    stepper: Stepper,
    problem: Problems,
    history: PastSteps,
    count: int,
    end: float,
    method: int,
    values: Array,
) -> int:
    """Do what `follow` does, for the only run of the problem."""
    stepper, history = by_reference(stepper), by_reference(history)
    return follow(stepper, problem, 0, history, count, end, method, values)
