"""Choosing the mode beyond a switch that has been reached, and firing its event."""

import math

import numpy as np

from chainviz.solver.compiler.interpreter import execute
from chainviz.solver.compiler.jit import compiled, inlined
from chainviz.solver.events import fire, note_jump
from chainviz.solver.guards import is_sliding, is_tied, reading, room_to, slope_of, surface
from chainviz.solver.stepper import TIME, Stepper
from chainviz.solver.switching import CLOCK_NOISE, landing_time
from chainviz.solver.ties import begin_tie, end_tie, has_just_fired, may_ties_change

# A run that resumes within this share of a first step of a condition has just fired its event.
JUST_FIRED = 0.1


@compiled
def _cross(stepper: Stepper, lane: int, switch: int, side: int, is_on_it: bool) -> bool:
    """Change a switch's mode towards `side`, and say whether anything changed."""
    guard, layout = stepper.guards[lane, switch], stepper.layout
    mode, flag = stepper.registers[layout.modes + switch], stepper.registers[layout.flags + switch]
    if is_tied(stepper, lane, switch):
        end_tie(stepper, lane, switch, side, is_on_it)
    elif flag.lane[lane]:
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
def _take_readings(stepper: Stepper, lane: int, switch: int, has_stepped: bool) -> None:
    """Bring a switch's position, slope and slack up to date."""
    guard = stepper.guards[lane, switch]
    landing = guard.position
    if has_stepped:
        guard.position, guard.slope = guard.next_position, guard.next_slope
        guard.crossed, guard.is_held, guard.endings = 0, False, 0
        below = room_to(stepper, lane, switch, guard.position, -1)
        if min(below, room_to(stepper, lane, switch, guard.position, 1)) > guard.slack:
            guard.slack = 0.0  # Or each crossing would add its error to the next.
    else:
        guard.position = reading(stepper, lane, switch, 0)
        guard.slope = slope_of(stepper, lane, switch)
    if guard.slack == math.inf:
        guard.slack = 2 * abs(room_to(stepper, lane, switch, guard.position, -guard.crossed))
        if not guard.is_held:  # Another switch may have thrown it, and that is no error.
            missed = abs(room_to(stepper, lane, switch, landing, -guard.crossed))
            landing_error = abs(guard.slope) * landing_time(stepper, lane)
            guard.slack = min(guard.slack, 2 * missed + landing_error)


@compiled
def _leave_slide(stepper: Stepper, lane: int, switch: int) -> bool:
    """End a slide if an event or another switch has parted the state from its threshold."""
    guard, layout = stepper.guards[lane, switch], stepper.layout
    before, guard.surface = guard.surface, surface(stepper, lane, switch, 0)
    if not (is_sliding(stepper, lane, switch) and abs(guard.surface - before) > 0):
        return False
    mode = np.floor(guard.surface) if guard.is_floor else 1.0 * (guard.surface > 0)
    stepper.registers[layout.modes + switch].lane[lane] = mode
    stepper.registers[layout.flags + switch].lane[lane] = 0
    guard.crossed, guard.slack = 0, 0.0
    return True


@compiled
def _side_reached(stepper: Stepper, lane: int, switch: int, reach: float, has_stepped: bool) -> int:
    """Return the side of the bound that a switch has passed or is leaving through, or 0."""
    guard = stepper.guards[lane, switch]
    if has_stepped and is_tied(stepper, lane, switch):
        return guard.departure
    # A tie in the state that an event has left lasts for that moment, so that conditions see it.
    is_kept = is_tied(stepper, lane, switch) and guard.variable >= 0 and not guard.is_event
    is_kept = is_kept and has_just_fired(stepper, lane)
    for side in (-1, 1):
        room = room_to(stepper, lane, switch, guard.position, side)
        is_leaving = abs(room) <= reach + guard.slack and side * guard.slope > 0
        if (is_leaving and not is_kept) or room < -guard.slack - (0.0 if has_stepped else reach):
            return side
    return 0


@compiled
def _review(
    stepper: Stepper, lane: int, switch: int, near: float, has_stepped: bool, is_unsettled: bool
) -> bool:
    """Change a switch's mode if it must, fire its event, and say whether anything changed.

    The rates are `is_unsettled` if another switch has changed them at this moment.
    """
    guard, mode = stepper.guards[lane, switch], stepper.registers[stepper.layout.modes + switch]
    old_mode = mode.lane[lane]
    if not has_stepped and (
        _leave_slide(stepper, lane, switch) or begin_tie(stepper, lane, switch)
    ):
        if mode.lane[lane] > old_mode and _is_due(stepper, lane, switch, False):
            fire(stepper, lane, switch)
        return True
    if is_tied(stepper, lane, switch):  # The switch that ends a tie may have been crossed early.
        near = max(near, stepper.lanes[lane].landing)
    reach = abs(guard.slope) * near
    side = _side_reached(stepper, lane, switch, reach, has_stepped)
    if not side:
        return False
    miss = abs(room_to(stepper, lane, switch, guard.position, side))
    is_on_it = has_stepped or miss <= reach + guard.slack
    is_free = not (is_sliding(stepper, lane, switch) or is_tied(stepper, lane, switch))
    is_condition = guard.is_event and not guard.is_timed
    if has_stepped and stepper.layout.tangents and is_free:
        note_jump(stepper, lane, switch)
    if is_unsettled and is_condition and is_free and old_mode == guard.mode_at_zero:
        guard.slack = 2 * miss + reach  # The new rates will show whether it goes beyond equality.
        return True
    if not _cross(stepper, lane, switch, side, is_on_it):
        return False
    if mode.lane[lane] > old_mode and _is_due(stepper, lane, switch, is_on_it and guard.slope > 0):
        guard.slack = 2 * miss + reach if is_on_it else 0.0  # The event may move the position far.
        fire(stepper, lane, switch)
    return True


@compiled
def cross_switches(stepper: Stepper, lane: int, has_stepped: bool) -> bool:
    """Change the modes of the switches that have been reached, and say whether there were any.

    After a restart, one switch may have thrown another far past its bound. Events come last, and
    then wait until the other switches have settled.
    """
    own, time = stepper.lanes[lane], stepper.clock[TIME].lane[lane]
    near = landing_time(stepper, lane) if has_stepped else CLOCK_NOISE * abs(time)
    own.landing = near if has_stepped else own.landing
    near_start = max(near, JUST_FIRED * own.first_step) if own.is_starting else near
    has_changed = is_unsettled = own.is_moved = False
    for switch in range(stepper.guards.shape[1]):
        guard = stepper.guards[lane, switch]
        if not has_stepped and (own.is_moved or (guard.is_event and is_unsettled)):
            break  # The readings are those of the old state, or of the old modes.
        before = guard.position
        _take_readings(stepper, lane, switch, has_stepped)
        if not has_stepped and guard.reads_ties and guard.position != before:
            guard.is_waiting = may_ties_change(stepper, lane)
        if guard.is_waiting:
            has_changed |= has_stepped  # It is reviewed at the restart after a very short step.
            guard.is_waiting = not has_stepped
            continue
        is_condition = guard.is_event and not guard.is_timed
        own_near = near_start if is_condition else near
        if _review(stepper, lane, switch, own_near, has_stepped, is_unsettled):
            has_changed = True
            is_unsettled |= not guard.is_event
    if has_changed:
        execute(stepper.tape.setup, stepper.registers)
    return has_changed
