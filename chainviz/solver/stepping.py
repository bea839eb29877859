"""Step-size control, and the choice between the explicit and the implicit method.

A driver calls `begin` for a lane, and then repeats: `attempt` for all lanes at once, and for each
lane `is_acceptable`, `accept` and `plan_step`. A step of length zero is a restart. It only works
out the rates, after the state, a mode or an offset has changed.
"""

import math

from chainviz.solver import dop853, limits, rosenbrock, switching
from chainviz.solver.compiler.interpreter import execute, run_body
from chainviz.solver.compiler.jit import compiled, inlined
from chainviz.solver.compiler.simd import (
    VectorArray,
    larger,
    load,
    magnitude,
    multiply_add,
    select,
    smaller,
    square_root,
    store,
)
from chainviz.solver.compiler.tracing import BLOCK, call_on_block
from chainviz.solver.modes import cross_switches
from chainviz.solver.offsets import lower_offsets, make_empty, raise_offsets
from chainviz.solver.problems import Problems
from chainviz.solver.stepper import (
    END_STAGE,
    ERROR,
    IS_IMPLICIT,
    NEXT_STEP,
    STAGES,
    STEP,
    TIME,
    Stepper,
)

SAFETY, MAX_SHRINKING, MAX_GROWTH = 0.8, 0.2, 10.0
# Stability-limited steps before the implicit method is tried. It doubles if that fails.
PATIENCE = 8
TRIAL_STEPS = 30  # Implicit steps that gain nothing, before the explicit method takes over again.
WORTH_IMPLICIT = 10.0  # Step × fastest rate, which is about twice DOP853's limit.

ARRAYS = ("registers", "state", "stages", "clock", "scales", "proposal")  # These have lanes.


@compiled
def begin(stepper: Stepper, lane: int, problems: Problems, run: int) -> None:
    """Put a run in a lane."""
    tape = stepper.tape
    layout = stepper.layout
    registers = stepper.registers
    own = stepper.lanes[lane]
    is_implicit = layout.may_be_implicit
    for i in range(len(stepper.state)):
        stepper.state[i].lane[lane] = problems.values[run, i]
    for i in range(problems.parameters.shape[1]):
        registers[tape.variables + i].lane[lane] = problems.parameters[run, i]
    for i in range(layout.species):
        size, value = problems.sizes[run, i], problems.values[run, i]
        least_peak = limits.LEAST_PEAK * size
        stepper.scales[i].lane[lane] = math.log(size) if stepper.is_log[i] else least_peak
        registers[layout.units + i].lane[lane] = size
        registers[layout.offsets + i].lane[lane] = limits.NO_OFFSET
        if value == -math.inf:
            make_empty(stepper, lane, i)
            is_implicit &= not stepper.is_fed[i]
    for switch in range(stepper.guards.shape[1]):
        guard = stepper.guards[lane, switch]
        guard.slack, guard.crossed, guard.is_held = 0.0, 0, False
        guard.last_fired, guard.close_firings = -math.inf, 0
        guard.departure, guard.endings, guard.is_waiting = 0, 0, False
        registers[layout.modes + switch].lane[lane] = 0
        registers[layout.ties + switch].lane[lane] = guard.can_tie and not guard.is_event
        registers[layout.flags + switch].lane[lane] = 0
    execute(tape.setup, registers)
    time, clock = problems.times[run], stepper.clock
    own.first_step = limits.FIRST_STEP * problems.time_scales[run]
    own.max_step, own.landing = problems.max_steps[run], 0.0
    own.resume, own.restarts, own.evidence, own.patience = 0.0, 0, 0, PATIENCE
    own.is_fresh, own.has_jumped, own.is_stalled, own.needs_restart = True, False, False, False
    own.is_busy, own.is_starting, own.has_fired, own.is_piled_up = True, True, False, False
    own.allowed_step = max(own.first_step, 1e-12 * time)
    clock[TIME].lane[lane], clock[STEP].lane[lane] = time, 0
    clock[IS_IMPLICIT].lane[lane] = is_implicit


@inlined
def release(stepper: Stepper, lane: int) -> None:
    """Leave a lane idle."""
    stepper.lanes[lane].is_busy, stepper.clock[STEP].lane[lane] = False, 0


@compiled
def move_lane(stepper: Stepper, source: int, target: int) -> None:
    """Move a run to another lane between attempts, so that the last few runs share a block."""
    for rows in _arrays(stepper):
        for row in rows:
            row.lane[target] = row.lane[source]
    stepper.lanes[target] = stepper.lanes[source]
    for switch in range(stepper.guards.shape[1]):
        stepper.guards[target, switch] = stepper.guards[source, switch]
    for i in range(stepper.jumps.shape[1]):
        stepper.jumps[target, i] = stepper.jumps[source, i]
    release(stepper, source)


@inlined
def _arrays(stepper: Stepper) -> tuple[VectorArray, ...]:
    """Return the arrays that have lanes, in the order of `ARRAYS`."""
    return (
        stepper.registers,
        stepper.state,
        stepper.stages,
        stepper.clock,
        stepper.scales,
        stepper.proposal,
    )


@inlined
def evaluate_end(stepper: Stepper) -> None:
    """Work out the rates and outputs at the end of the step, whose state is in the registers."""
    tape, registers, size = stepper.tape, stepper.registers, len(stepper.state)
    store(registers, size, load(stepper.clock, TIME) + load(stepper.clock, STEP))
    run_body(tape, registers)
    for i in range(size):
        store(stepper.stages, i * STAGES + END_STAGE, load(registers, tape.outputs[i]))
    for i in range(stepper.layout.species):
        if not stepper.is_log[i]:
            peak = larger(load(stepper.scales, i), magnitude(load(stepper.state, i)))
            store(stepper.scales, i, peak)


@inlined
def attempt(stepper: Stepper) -> None:
    """Try a step in every lane, and leave its error and the next step's length on the clock."""
    if not stepper.machine_code:
        attempt_on_tape(stepper)
        return
    for first in range(0, len(stepper.lanes), BLOCK):
        for lane in range(first, first + BLOCK):
            if stepper.lanes[lane].is_busy:
                call_on_block(stepper.machine_code, _arrays(stepper), first)
                break


@compiled
def attempt_on_tape(stepper: Stepper) -> None:
    """Do what `attempt` does by interpreting the tape. `specialising` traces this function."""
    clock = stepper.clock
    registers = stepper.registers
    stages = stepper.stages
    size = len(stepper.state)
    any_implicit, any_explicit = False, not stepper.layout.may_be_implicit
    if stepper.layout.may_be_implicit:
        for lane in range(len(stepper.lanes)):
            if clock[STEP].lane[lane]:
                any_implicit |= clock[IS_IMPLICIT].lane[lane] != 0
                any_explicit |= clock[IS_IMPLICIT].lane[lane] == 0
    if any_implicit:
        rosenbrock.propose(stepper)
    if any_explicit:
        dop853.take_stages(stepper, 1, END_STAGE - 1)
    step, is_implicit = load(clock, STEP), load(clock, IS_IMPLICIT)
    for i in range(size):
        explicit_end = dop853.stage_value(stepper, i, END_STAGE)
        end = select(is_implicit, load(stepper.proposal, i), explicit_end)
        store(registers, i, select(step, end, load(stepper.state, i)))
    evaluate_end(stepper)

    error = dop853.error(stepper)
    if any_implicit:
        error = select(is_implicit, rosenbrock.error(stepper), error)
    for i in range(size):
        # No estimate reads the rates at the end, yet a NaN there must reject the step.
        error = multiply_add(load(stages, i * STAGES + END_STAGE), 0.0, error)
    store(clock, ERROR, error)
    eighth_root = square_root(square_root(square_root(error)))  # The method's order is 8.
    store(clock, NEXT_STEP, eighth_root)
    if stepper.layout.may_be_implicit:
        _finish_implicit(stepper)
    # In this order a NaN error gives the most shrinking.
    least = step * MAX_SHRINKING
    reach = smaller(larger(least, step * SAFETY / load(clock, NEXT_STEP)), step * MAX_GROWTH)
    for i in range(stepper.layout.species):
        if stepper.is_log[i]:
            depth = magnitude(load(registers, i) - load(stepper.scales, i))
            move = multiply_add(depth, limits.LOG_STEP_RELATIVE, limits.LOG_STEP_ABSOLUTE)
            reach = smaller(reach, move / magnitude(load(stages, i * STAGES + END_STAGE)))
    store(clock, NEXT_STEP, larger(least, reach))


@compiled
def _finish_implicit(stepper: Stepper) -> None:
    """Redo the error's root and the slopes in implicit lanes. Gauge stiffness in the others."""
    clock = stepper.clock
    store(stepper.proposal, 0, dop853.fastest_rate(stepper))
    for lane in range(len(stepper.lanes)):
        if not clock[IS_IMPLICIT].lane[lane]:
            stepper.lanes[lane].fastest_rate = stepper.proposal[0].lane[lane]
        elif clock[STEP].lane[lane]:
            clock[NEXT_STEP].lane[lane] = clock[ERROR].lane[lane] ** (1 / rosenbrock.ORDER)
    has_stepped = load(clock, IS_IMPLICIT) * load(clock, STEP)
    for i in range(len(stepper.state)):
        end = i * STAGES + END_STAGE
        slope = select(has_stepped, rosenbrock.end_slope(stepper, i), load(stepper.stages, end))
        store(stepper.stages, end, slope)


@compiled
def _finish_restart(stepper: Stepper, lane: int) -> bool:
    """Say whether the modes and offsets agree with the latest rates, and change them if not."""
    own, clock = stepper.lanes[lane], stepper.clock
    own.restarts += 1
    has_changed = cross_switches(stepper, lane, False)
    own.is_stalled = own.restarts > limits.MAX_RESTARTS or own.is_piled_up
    if has_changed:
        return False
    own.is_starting = False
    if own.has_jumped:
        switching.carry_tangents(stepper, lane)
        return False
    step = min(own.allowed_step, own.max_step, switching.time_to_switch(stepper, lane))
    if own.is_fresh and raise_offsets(stepper, lane, END_STAGE, step):
        return False
    step = own.allowed_step
    for i in range(stepper.layout.species):
        if stepper.is_log[i] and own.is_fresh:
            end_rate = stepper.stages[i * STAGES + END_STAGE].lane[lane]
            reach = limits.LOG_STEP_ABSOLUTE / abs(end_rate)
            step = max(reach, 1e-12 * clock[TIME].lane[lane]) if reach < step else step
    clock[NEXT_STEP].lane[lane] = step
    return True


@inlined
def _is_too_short(stepper: Stepper, lane: int, step: float) -> bool:
    least = max(limits.MIN_RELATIVE_STEP * abs(stepper.clock[TIME].lane[lane]), limits.MIN_STEP)
    return not step > least


@compiled
def _retry(stepper: Stepper, lane: int) -> None:
    own, clock = stepper.lanes[lane], stepper.clock
    step, is_explicit = clock[STEP].lane[lane], not clock[IS_IMPLICIT].lane[lane]
    clock[STEP].lane[lane], own.resume = clock[NEXT_STEP].lane[lane], 0.0
    if own.is_fresh and is_explicit and raise_offsets(stepper, lane, 1, step):
        clock[STEP].lane[lane], own.allowed_step = 0, step
    elif _is_too_short(stepper, lane, clock[STEP].lane[lane]):
        own.is_stalled = True
    elif (
        stepper.layout.may_be_implicit and is_explicit and _is_too_short(stepper, lane, step / 1e3)
    ):
        clock[IS_IMPLICIT].lane[lane] = 1  # Late in a run, stability alone could stall the clock.


@inlined
def shorten(stepper: Stepper, lane: int, share: float) -> None:
    """Take the step again, for only this share of its length."""
    own, step = stepper.lanes[lane], stepper.clock[STEP].lane[lane]
    own.resume, stepper.clock[STEP].lane[lane] = max(own.resume, step), share * step


@inlined
def is_acceptable(stepper: Stepper, lane: int) -> bool:
    """Say whether the step stands. If not, the next attempt is planned or the lane has stalled."""
    if stepper.clock[STEP].lane[lane] == 0:
        return _finish_restart(stepper, lane)
    if not stepper.clock[ERROR].lane[lane] <= 1:
        _retry(stepper, lane)
        return False
    share = switching.share_before_switch(stepper, lane) if stepper.guards.shape[1] else 1.0
    if share < 1:
        shorten(stepper, lane, share)
    return share == 1


@compiled
def _review_method(stepper: Stepper, lane: int) -> None:
    own, is_implicit = stepper.lanes[lane], stepper.clock[IS_IMPLICIT]
    stiffness = own.fastest_rate * own.allowed_step
    if not is_implicit.lane[lane]:
        own.evidence = own.evidence + 1 if stiffness > limits.STIFF else max(own.evidence - 1, 0)
        if own.evidence >= own.patience:
            is_implicit.lane[lane], own.evidence, own.patience = 1, 0, 2 * own.patience
    elif stiffness > WORTH_IMPLICIT:
        own.evidence = 0
        own.patience = PATIENCE if stiffness > 10 * WORTH_IMPLICIT else own.patience
    else:
        own.evidence += 1
        if own.evidence >= TRIAL_STEPS:
            is_implicit.lane[lane], own.evidence, own.needs_restart = 0, 0, True


@compiled
def _after_step(stepper: Stepper, lane: int) -> None:
    own = stepper.lanes[lane]
    if stepper.layout.may_be_implicit:
        _review_method(stepper, lane)
    if cross_switches(stepper, lane, True):
        own.needs_restart = own.is_fresh = True
        if stepper.layout.may_be_implicit and stepper.layout.has_offsets:
            stepper.clock[IS_IMPLICIT].lane[lane] = 0  # A smooth onset shows in DOP853's stages.
    elif stepper.layout.has_offsets and lower_offsets(stepper, lane):
        own.needs_restart = True


@inlined
def accept(stepper: Stepper, lane: int) -> None:
    own, clock, stages, layout = stepper.lanes[lane], stepper.clock, stepper.stages, stepper.layout
    for i in range(len(stepper.state)):
        stepper.state[i].lane[lane] = stepper.registers[i].lane[lane]
        stages[i * STAGES].lane[lane] = stages[i * STAGES + END_STAGE].lane[lane]
    time, step = clock[TIME].lane[lane], clock[STEP].lane[lane]
    own.allowed_step = max(clock[NEXT_STEP].lane[lane], own.resume)
    if step:
        clock[TIME].lane[lane] = own.stop if step == own.stop - time else time + step
        own.restarts, own.is_fresh = 0, False
        if layout.may_be_implicit or layout.has_offsets or stepper.guards.shape[1]:
            _after_step(stepper, lane)
    own.resume = 0.0
    own.is_stalled = own.is_piled_up or _is_too_short(stepper, lane, own.allowed_step)


@inlined
def plan_step(stepper: Stepper, lane: int, stop: float) -> None:
    """Set the next step's length, such that it does not pass the time `stop`."""
    own, clock = stepper.lanes[lane], stepper.clock
    step = min(own.allowed_step, own.max_step)
    own.stop, limit = stop, stop - clock[TIME].lane[lane]
    if own.needs_restart:
        own.needs_restart, step = False, 0.0
    elif stepper.guards.shape[1]:
        limit = min(limit, switching.time_to_switch(stepper, lane))
    if limit < step:
        own.resume, step = step, limit
    clock[STEP].lane[lane] = step
