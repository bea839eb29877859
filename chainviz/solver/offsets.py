"""Leaving zero in logarithms, by integrating log(x + ε) for a while.

The change of variable is exact, so it costs only relative accuracy while x is far below ε. The
offset log ε is kept near what one step brings in, and is dropped as soon as x has outgrown it.
"""

import math

import numpy as np

from chainviz.model.arrays import Array
from chainviz.solver.compiler.jit import compiled, inlined
from chainviz.solver.limits import NO_OFFSET
from chainviz.solver.stepper import END_STAGE, STAGES, STEP, TIME, Stepper, orthonormalise

EMPTY_DEPTH = 27.0  # While nothing flows into an empty variable, ε is so many e-folds under size.
VOID_DEPTH = 1e12  # The same for one that only events can refill. It then counts for nothing.
ONSET_DEPTH = 20.0  # Only a variable this rare needs an offset when an inflow starts smoothly.
ONSET_SHARE = 1e-3  # ε is what a sudden inflow brings in this share of a step.
TOO_LARGE = 1e-3  # A step that brings less than this share of ε calls for a smaller ε.
MAX_LOWERING = 1e-6  # One lowering multiplies ε by no less than this.
BLURRED_STEP = 1e-7  # Over this share of the time, the clock's rounding hides how an inflow starts.
LEAK = 1e-60  # A smaller gain comes from `LEAST_SHARE` of another empty variable.


@inlined
def share_of(stepper: Stepper, lane: int, i: int, value: float) -> float:
    """Return x/(x + ε), where the variable that is integrated has this value."""
    offset = stepper.registers[stepper.layout.offsets + i].lane[lane]
    return 1.0 if offset == NO_OFFSET else max(-math.expm1(offset - value), 0.0)


@inlined
def make_empty(stepper: Stepper, lane: int, i: int) -> None:
    """Set a variable to exactly zero, which is to say that it is all offset."""
    log = stepper.scales[i].lane[lane] - (EMPTY_DEPTH if stepper.is_fed[i] else VOID_DEPTH)
    stepper.state[i].lane[lane] = stepper.registers[stepper.layout.offsets + i].lane[lane] = log


@compiled
def _set_offset(stepper: Stepper, lane: int, i: int, offset: float) -> None:
    row, count = stepper.state[i], stepper.layout.species
    old, share = row.lane[lane], share_of(stepper, lane, i, row.lane[lane])
    log = old + math.log(share) if share else -math.inf
    row.lane[lane] = max(log, offset) + math.log1p(math.exp(-abs(log - offset)))
    stepper.registers[stepper.layout.offsets + i].lane[lane] = offset
    for k in range(stepper.layout.tangents):
        stepper.state[count + k * (count + 1) + i].lane[lane] *= math.exp(old - row.lane[lane])
    orthonormalise(stepper, lane)


@compiled
def raise_offsets(stepper: Stepper, lane: int, stage: int, step: float) -> bool:
    """Offset the variables that an inflow swamps, going by their rates at this stage."""
    has_changed = False
    for i in range(stepper.layout.species):
        value = stepper.state[i].lane[lane]
        gain = min(stepper.stages[i * STAGES + stage].lane[lane] * step * ONSET_SHARE, 1e300)
        is_eligible = stage == END_STAGE or value < stepper.scales[i].lane[lane] - ONSET_DEPTH
        if stepper.has_offset[i] and stepper.is_fed[i] and is_eligible and gain > 2:
            _set_offset(stepper, lane, i, value + math.log(gain))
            has_changed = True
    return has_changed


@compiled
def lower_offsets(stepper: Stepper, lane: int) -> bool:
    """After a step, drop the offsets that are outgrown, and lower those that are too large."""
    has_changed, clock = False, stepper.clock
    is_blurred = clock[STEP].lane[lane] < BLURRED_STEP * clock[TIME].lane[lane]
    for i in range(stepper.layout.species):
        if stepper.registers[stepper.layout.offsets + i].lane[lane] == NO_OFFSET:
            continue
        value = stepper.state[i].lane[lane]
        share = share_of(stepper, lane, i, value)
        gain = stepper.stages[i * STAGES].lane[lane] * clock[STEP].lane[lane]
        gains_too_little = share > MAX_LOWERING and 0 <= gain < 0.1 * share
        if is_blurred and share <= 0.5:
            continue
        if share > 0.5 or gains_too_little or (share > TOO_LARGE and gain < 0):
            _set_offset(stepper, lane, i, NO_OFFSET)
        elif LEAK < max(gain, share * (share > 1e-12)) < TOO_LARGE:
            _set_offset(stepper, lane, i, value + math.log(max(gain, share, MAX_LOWERING)))
        else:
            continue
        has_changed = True
    return has_changed


@inlined
def true_value(stepper: Stepper, lane: int, i: int) -> float:
    """Return variable `i` of the state, without its offset."""
    value = stepper.state[i].lane[lane]
    if i >= stepper.layout.species or not stepper.has_offset[i]:
        return value
    share = share_of(stepper, lane, i, value)
    return value + math.log(share) if share else -math.inf


def remove_offsets(values: Array, offsets: Array) -> Array:
    """Take the offsets out of whole arrays, as `true_value` does for one variable."""
    with np.errstate(all="ignore"):
        logs = values + np.log(np.maximum(-np.expm1(offsets - values), 0))
    return np.where(offsets == NO_OFFSET, values, logs)
