"""Ties: the stretches of time for which the two sides of a comparison are equal.

The rates are smooth between restarts, so a tie can begin or end only at one. It begins when a
switch's position stands still on a bound, or is put exactly there. It ends when the position is
thrown off or has a slope, or when the next step shows that it leaves more gently than that.
"""

import math

import numpy as np

from chainviz.solver.compiler.jit import compiled
from chainviz.solver.guards import is_sliding, is_tied, room_to, surface
from chainviz.solver.stepper import TIME, Stepper

# A tie that has ended so often at one moment undoes itself, as in x' = -(x >= 0). Fewer endings may
# come from the modes of other switches, which take a few restarts to settle.
MAX_ENDINGS = 4


@compiled
def begin_tie(stepper: Stepper, lane: int, switch: int) -> bool:
    """Tie a switch if its position is on a bound, and say whether it was."""
    guard, layout = stepper.guards[lane, switch], stepper.layout
    if not guard.can_tie or guard.endings >= MAX_ENDINGS:
        return False
    if is_tied(stepper, lane, switch) or is_sliding(stepper, lane, switch):
        return False
    bound = np.floor(guard.position + 0.5) if guard.is_floor else 0.0
    miss = guard.position - bound
    has_stopped = not guard.slope and abs(miss) <= guard.slack
    is_put_there = not miss and not guard.crossed
    if guard.is_event:
        is_own_doing = guard.last_fired == stepper.clock[TIME].lane[lane]
        is_put_there &= not (stepper.lanes[lane].is_starting or is_own_doing)
    if not (has_stopped or is_put_there):
        return False
    stepper.registers[layout.ties + switch].lane[lane] = 1
    stepper.registers[layout.modes + switch].lane[lane] = bound + guard.mode_at_zero
    guard.crossed, guard.is_held = 0, False
    # The landing's error is taken out of the state, so that outputs and events see the tie too.
    correction = miss / surface(stepper, lane, switch, 1)
    if guard.variable >= 0 and miss and math.isfinite(correction):
        stepper.state[guard.variable].lane[lane] -= correction
        stepper.lanes[lane].is_moved = True
    return True


@compiled
def end_tie(stepper: Stepper, lane: int, switch: int, side: int, is_on_it: bool) -> None:
    """Give a tied switch the mode of the `side` to which it leaves."""
    guard, layout = stepper.guards[lane, switch], stepper.layout
    mode = stepper.registers[layout.modes + switch]
    stepper.registers[layout.ties + switch].lane[lane] = 0
    if not guard.is_floor:
        mode.lane[lane] = max(side, 0)
    elif is_on_it:
        mode.lane[lane] += min(side, 0)
    else:
        mode.lane[lane] = np.floor(guard.position)
    guard.crossed = side if is_on_it else 0
    guard.endings = MAX_ENDINGS if guard.departure else guard.endings + is_on_it
    guard.departure = 0


@compiled
def note_departure(stepper: Stepper, lane: int, switch: int) -> None:
    """Note the side to which the step under review takes a tied switch, if it moves it at all."""
    guard = stepper.guards[lane, switch]
    moved = room_to(stepper, lane, switch, guard.next_position, -1)
    if guard.departure:
        return
    if not guard.next_slope:  # Only rounding in an implicit method can have moved it.
        guard.slack = max(guard.slack, 2 * abs(moved))
    else:
        heading = moved if abs(moved) > guard.slack else guard.next_slope
        guard.departure = 1 if heading > 0 else -1


@compiled
def may_ties_change(stepper: Stepper, lane: int) -> bool:
    """Say whether the next step could show that a tie, or the way it ended, was only momentary.

    What an event has just done holds for this moment in any case.
    """
    has_ties = False
    for switch in range(stepper.guards.shape[1]):
        guard = stepper.guards[lane, switch]
        has_ties |= not guard.is_event and (is_tied(stepper, lane, switch) or guard.endings > 0)
    return has_ties and not (stepper.lanes[lane].is_starting or has_just_fired(stepper, lane))


@compiled
def has_just_fired(stepper: Stepper, lane: int) -> bool:
    """Say whether any event has fired at the present moment."""
    has_fired = False
    for switch in range(stepper.guards.shape[1]):
        has_fired |= stepper.guards[lane, switch].last_fired == stepper.clock[TIME].lane[lane]
    return has_fired
