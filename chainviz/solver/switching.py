"""Event location: ending a step on each switch, and choosing the mode beyond it.

A switch's position must stay between two bounds that its mode sets. While it slides, the position
that is watched is the Filippov weight, between 0 and 1. Tangent vectors are carried across by the
saltation matrix (di Bernardo and others, Piecewise-smooth Dynamical Systems, section 2.5).
"""

import math

import numpy as np

from chainviz.solver.compiler.interpreter import execute
from chainviz.solver.compiler.jit import compiled, inlined
from chainviz.solver.events import fire, note_jump, reading
from chainviz.solver.limits import MIN_RELATIVE_STEP
from chainviz.solver.stepper import END_STAGE, STAGES, STEP, TIME, Stepper, orthonormalise

LANDING = 1e-9  # A switch that is within this share of a step has been reached.
CLOCK_NOISE = 4 * MIN_RELATIVE_STEP
# A run that resumes within this share of a first step of a condition has just fired its event.
JUST_FIRED = 0.1
LEAST_CUT = 1e-4  # A dip within this share of a step of either end is seen from that end.


@compiled
def _room(stepper: Stepper, lane: int, switch: int, position: float, side: int) -> float:
    """Return the distance to the upper (`side` 1) or lower bound (-1), negative beyond it."""
    mode = stepper.registers[stepper.layout.modes + switch].lane[lane]
    if stepper.registers[stepper.layout.flags + switch].lane[lane]:
        bound = max(side, 0.0)
    elif stepper.guards[lane, switch].is_floor:
        bound = mode + max(side, 0)
    elif (side > 0) == (mode > 0):
        return math.inf
    else:
        bound = 0.0
    return side * (bound - position)


@inlined
def _landing_time(stepper: Stepper, lane: int) -> float:
    step = max(stepper.clock[STEP].lane[lane], stepper.lanes[lane].resume)
    return max(LANDING * step, CLOCK_NOISE * abs(stepper.clock[TIME].lane[lane]))


@compiled
def _first_zero(before: float, after: float, first: float, last: float) -> float:
    """Find the share of the step at which Hermite's cubic through these values and slopes is 0."""
    low, high, change = 0.0, 1.0, after - before
    for _ in range(52):
        share = (low + high) / 2
        bend = (1 - share) * (first - change) + share * (change - last)
        is_inside = before + share * (change + (1 - share) * bend) >= 0
        low, high = (share, high) if is_inside else (low, share)
    return high


@compiled
def share_before_switch(stepper: Stepper, lane: int) -> float:
    """Return the share of the step to keep: under 1 if it passes or may have grazed a switch."""
    step, near, share = stepper.clock[STEP].lane[lane], _landing_time(stepper, lane), 1.0
    for switch in range(stepper.guards.shape[1]):
        guard = stepper.guards[lane, switch]
        guard.next_position = reading(stepper, lane, switch, 0)
        guard.next_slope = reading(stepper, lane, switch, 1)
        for side in (-1, 1):
            before = _room(stepper, lane, switch, guard.position, side) + guard.slack
            first, last = -side * guard.slope * step, -side * guard.next_slope * step
            has_returned = guard.is_event and first > 0 > last  # A whole bounce, in one step.
            after = _room(stepper, lane, switch, guard.next_position, side)
            after += guard.slack * (not has_returned)
            if after < 0:
                if step > 2 * near and after < last * near / step:
                    zero = _first_zero(max(before, 0.0), after, first, last)
                    share = min(share, max(zero, near / step) if zero < 1 - 1e-15 else 1.0)
            elif first < 0 < last and before < math.inf:
                # The tangents at the two ends meet below a dip. If that is outside, cut there.
                meeting = (after - last - before) / (first - last)
                lowest = first / (first - last)
                if before + first * meeting < 0 and LEAST_CUT < lowest < 1 - LEAST_CUT:
                    share = min(share, lowest)
    return share


@compiled
def time_to_switch(stepper: Stepper, lane: int) -> float:
    """Estimate the time to the next switch by Newton's method, which is exact for a timed one."""
    soonest = math.inf
    for switch in range(stepper.guards.shape[1]):
        guard = stepper.guards[lane, switch]
        is_free = not (guard.crossed or guard.is_held)
        if (guard.slope and is_free) or guard.slope * guard.crossed > 0:
            side = 1 if guard.slope > 0 else -1
            room = _room(stepper, lane, switch, guard.position, side)
            if room > 0:
                soonest = min(soonest, room / abs(guard.slope))
    return max(soonest, CLOCK_NOISE * abs(stepper.clock[TIME].lane[lane]))


@compiled
def _cross(stepper: Stepper, lane: int, switch: int, side: int, is_on_it: bool) -> bool:
    """Change a switch's mode towards `side`, and say whether anything changed."""
    guard, layout = stepper.guards[lane, switch], stepper.layout
    mode, flag = stepper.registers[layout.modes + switch], stepper.registers[layout.flags + switch]
    if flag.lane[lane]:
        flag.lane[lane], guard.is_held = 0, True
        mode.lane[lane] += max(side, 0)
        guard.crossed = side
    elif is_on_it and guard.crossed == -side:
        # It is pushed back from the side that it just entered.
        if not guard.can_slide or guard.is_held:
            return False
        flag.lane[lane], guard.crossed = 1, 0
        mode.lane[lane] += min(side, 0)
    elif is_on_it:
        mode.lane[lane] += side
        guard.crossed = side
    else:
        mode.lane[lane] = np.floor(guard.position) if guard.is_floor else max(side, 0)
        guard.crossed = 0
    guard.slack = math.inf if guard.crossed else 0.0
    return True


@inlined
def _is_due(stepper: Stepper, lane: int, switch: int, is_leaving: bool) -> bool:
    """Say whether a crossing fires. At the start, only a condition that is turning true does."""
    guard = stepper.guards[lane, switch]
    if stepper.lanes[lane].is_starting:
        return (
            guard.is_event
            and not guard.is_timed
            and is_leaving
            and not stepper.clock[TIME].lane[lane]
        )
    return guard.is_event and stepper.registers[stepper.layout.modes + switch].lane[lane] >= 0


@compiled
def cross_switches(stepper: Stepper, lane: int, has_stepped: bool) -> bool:
    """Change the modes of the switches that have been reached, and say whether there were any.

    After a restart, one switch may have thrown another far past its bound.
    """
    near = (
        _landing_time(stepper, lane)
        if has_stepped
        else CLOCK_NOISE * abs(stepper.clock[TIME].lane[lane])
    )
    own = stepper.lanes[lane]
    near_start = max(near, JUST_FIRED * own.first_step) if own.is_starting else near
    has_changed = is_moved = False
    for switch in range(stepper.guards.shape[1]):
        guard = stepper.guards[lane, switch]
        landing = guard.position
        if has_stepped:
            guard.position, guard.slope = guard.next_position, guard.next_slope
            guard.crossed, guard.is_held = 0, False
            below = _room(stepper, lane, switch, guard.position, -1)
            if min(below, _room(stepper, lane, switch, guard.position, 1)) > guard.slack:
                guard.slack = 0.0  # Or each crossing would add its error to the next.
        elif is_moved:
            break  # The readings are those of the old state.
        else:
            guard.position = reading(stepper, lane, switch, 0)
            guard.slope = reading(stepper, lane, switch, 1)
        if guard.slack == math.inf:
            guard.slack = 2 * abs(_room(stepper, lane, switch, guard.position, -guard.crossed))
            if not guard.is_held:  # Another switch may have thrown it, and that is no error.
                missed = abs(_room(stepper, lane, switch, landing, -guard.crossed))
                landing_error = abs(guard.slope) * _landing_time(stepper, lane)
                guard.slack = min(guard.slack, 2 * missed + landing_error)
        for side in (-1, 1):
            room = _room(stepper, lane, switch, guard.position, side)
            is_condition = guard.is_event and not guard.is_timed
            reach = abs(guard.slope) * (near_start if is_condition else near)
            is_near = abs(room) <= reach + guard.slack
            is_leaving = is_near and side * guard.slope > 0
            if is_leaving or room < -guard.slack - (0.0 if has_stepped else reach):
                was_sliding = stepper.registers[stepper.layout.flags + switch].lane[lane]
                if has_stepped and stepper.layout.tangents and not was_sliding:
                    note_jump(stepper, lane, switch)
                has_crossed = _cross(stepper, lane, switch, side, has_stepped or is_near)
                has_changed |= has_crossed
                if has_crossed and side > 0 and _is_due(stepper, lane, switch, is_leaving):
                    guard.slack = 2 * abs(room) + reach  # The event may move the position far.
                    fire(stepper, lane, switch)
                    is_moved = True
                break
    if has_changed:
        execute(stepper.tape.setup, stepper.registers)
    return has_changed


@compiled
def carry_tangents(stepper: Stepper, lane: int) -> None:
    """Carry the tangents over a switch: a neighbour that arrives sooner changes rates sooner."""
    jumps, count = stepper.jumps[lane], stepper.layout.species
    for k in range(stepper.layout.tangents):
        for i in range(count):
            change = stepper.stages[i * STAGES + END_STAGE].lane[lane] - jumps[i]
            size = stepper.registers[stepper.layout.units + i].lane[lane]
            unit = 1.0 if stepper.is_log[i] else size
            row = count + k * (count + 1) + i
            stepper.state[row].lane[lane] += change * jumps[count + k] / unit
        jumps[count + k] = 0
    stepper.lanes[lane].has_jumped = False
    orthonormalise(stepper, lane)
