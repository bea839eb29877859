"""Event location: ending a step on each switch.

Tangent vectors are carried across by the saltation matrix (di Bernardo and others, Piecewise-smooth
Dynamical Systems, section 2.5).
"""

import math

from chainviz.solver.compiler.jit import compiled, inlined
from chainviz.solver.guards import is_tied, reading, room_to, slope_of, surface
from chainviz.solver.limits import MIN_RELATIVE_STEP
from chainviz.solver.stepper import END_STAGE, STAGES, STEP, TIME, Stepper, orthonormalise
from chainviz.solver.ties import note_departure

LANDING = 1e-9  # A switch that is within this share of a step has been reached.
CLOCK_NOISE = 4 * MIN_RELATIVE_STEP
LEAST_CUT = 1e-4  # A dip within this share of a step of either end is seen from that end.


@inlined
def landing_time(stepper: Stepper, lane: int) -> float:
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
    step, near, share = stepper.clock[STEP].lane[lane], landing_time(stepper, lane), 1.0
    for switch in range(stepper.guards.shape[1]):
        guard = stepper.guards[lane, switch]
        guard.next_position = reading(stepper, lane, switch, 0)
        guard.next_slope = slope_of(stepper, lane, switch)
        guard.surface = surface(stepper, lane, switch, 0)
        if guard.is_waiting or is_tied(stepper, lane, switch):
            if not guard.is_waiting:
                note_departure(stepper, lane, switch)
            if (guard.departure or guard.is_waiting) and step > 2 * near:
                share = min(share, near / step)
            continue
        for side in (-1, 1):
            before = room_to(stepper, lane, switch, guard.position, side) + guard.slack
            first, last = -side * guard.slope * step, -side * guard.next_slope * step
            has_returned = guard.is_event and first > 0 > last  # A whole bounce, in one step.
            after = room_to(stepper, lane, switch, guard.next_position, side)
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
            room = room_to(stepper, lane, switch, guard.position, side)
            if room > 0:
                soonest = min(soonest, room / abs(guard.slope))
    return max(soonest, CLOCK_NOISE * abs(stepper.clock[TIME].lane[lane]))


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
