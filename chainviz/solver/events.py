"""Firing an event: the variables take their new values, and the tangents follow.

An event is a switch that acts when it is crossed upwards. The tape has its new values, with their
changes along the flow and along each tangent, which is all that the saltation matrix needs.
"""

import math

from chainviz.solver.compiler.interpreter import execute
from chainviz.solver.compiler.jit import compiled, inlined
from chainviz.solver.guards import reading
from chainviz.solver.limits import NO_OFFSET
from chainviz.solver.offsets import VOID_DEPTH, make_empty, share_of
from chainviz.solver.stepper import STAGES, TIME, Stepper, orthonormalise

PILED_UP = 1e-7  # Firings that keep coming closer than this share of the time will never end.
CLOSE_FIRINGS = 2
STILL_EMPTY = 300.0  # A value so many e-folds under its size comes only from `LEAST_SHARE`.


@compiled
def note_jump(stepper: Stepper, lane: int, switch: int) -> None:
    jumps, count = stepper.jumps[lane], stepper.layout.species
    for i in range(count):
        jumps[i] = stepper.stages[i * STAGES].lane[lane]
    for k in range(stepper.layout.tangents):
        lead = reading(stepper, lane, switch, 2 + k) / stepper.guards[lane, switch].slope
        if lead and math.isfinite(lead):
            jumps[count + k], stepper.lanes[lane].has_jumped = lead, True


@compiled
def fire(stepper: Stepper, lane: int, switch: int) -> None:
    """Apply an event in one lane. The other lanes' registers stay as their attempt left them."""
    guard, own, layout = stepper.guards[lane, switch], stepper.lanes[lane], stepper.layout
    time, count = stepper.clock[TIME].lane[lane], layout.species
    is_close = not guard.is_timed and time - guard.last_fired <= PILED_UP * abs(time)
    if not guard.is_timed:  # A longer step could pass over the whole of the next, shorter gap.
        gap = max(time - guard.last_fired, PILED_UP * abs(time))
        own.allowed_step = min(own.allowed_step, gap or math.inf)
    guard.close_firings = guard.close_firings + 1 if is_close else 0
    guard.last_fired = time
    own.is_piled_up |= guard.close_firings >= CLOSE_FIRINGS
    for i in range(len(stepper.state)):
        stepper.registers[i].lane[lane] = stepper.state[i].lane[lane]
    stepper.registers[len(stepper.state)].lane[lane] = time
    execute(stepper.tape.setup, stepper.registers)
    execute(stepper.tape.body, stepper.registers)
    has_empty = _has_empty(stepper, lane)
    for setting in range(guard.first_setting, guard.first_setting + guard.settings):
        i, row = stepper.targets[setting], stepper.guards.shape[1] + setting
        is_present = _set_variable(stepper, lane, i, reading(stepper, lane, row, 0), has_empty)
        unit = 1.0 if stepper.is_log[i] else stepper.registers[layout.units + i].lane[lane]
        stepper.jumps[lane, i] = reading(stepper, lane, row, 1) if is_present else 0.0
        for k in range(layout.tangents):
            change = reading(stepper, lane, row, 2 + k) / unit if is_present else 0.0
            stepper.state[count + k * (count + 1) + i].lane[lane] = change
    if not own.has_jumped:
        orthonormalise(stepper, lane)
    own.has_fired = own.is_fresh = own.is_moved = True


@inlined
def _has_empty(stepper: Stepper, lane: int) -> bool:
    count = 0
    for i in range(stepper.layout.species):
        count += share_of(stepper, lane, i, stepper.state[i].lane[lane]) == 0
    return count > 0


@inlined
def _set_variable(stepper: Stepper, lane: int, i: int, value: float, has_empty: bool) -> bool:
    """Set a variable, and say whether any is left. A negative amount has no log, so none is.

    An empty variable is held as a very low log. So where there is one, as low a value means none.
    """
    row, offset = stepper.state[i], stepper.registers[stepper.layout.offsets + i]
    if not stepper.is_log[i]:
        row.lane[lane] = value
        return True
    size = stepper.scales[i].lane[lane]
    least = size - VOID_DEPTH / 10 if has_empty else -math.inf
    if share_of(stepper, lane, i, row.lane[lane]) == 0:
        least = size - STILL_EMPTY
    if value > least:
        row.lane[lane], offset.lane[lane] = value, NO_OFFSET
        return True
    make_empty(stepper, lane, i)
    return False
