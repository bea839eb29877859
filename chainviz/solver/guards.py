"""Where a switch stands: its readings from the tape, and its distance from its bounds.

A switch's position must stay between two bounds that its mode sets. While it slides, the position
that is watched is the Filippov weight, between 0 and 1. While it is tied, both bounds are one.
"""

import math

from chainviz.solver.compiler.jit import compiled, inlined
from chainviz.solver.stepper import Stepper


@inlined
def reading(stepper: Stepper, lane: int, switch: int, which: int) -> float:
    """Return a switch's position (0), its slope (1), or its change along a tangent (2 and on)."""
    output = stepper.layout.readings + switch * (2 + stepper.layout.tangents) + which
    return stepper.registers[stepper.tape.outputs[output]].lane[lane]


@inlined
def slope_of(stepper: Stepper, lane: int, switch: int) -> float:
    """Return the rate of a switch's position. The root or log of an empty variable stands still."""
    slope = reading(stepper, lane, switch, 1)
    return slope if math.isfinite(slope) else 0.0


@inlined
def surface(stepper: Stepper, lane: int, switch: int, which: int) -> float:
    """Return a switch's own position even if it slides (0), or its derivative by `variable` (1)."""
    output = stepper.layout.surfaces + 2 * switch + which
    return stepper.registers[stepper.tape.outputs[output]].lane[lane]


@inlined
def is_tied(stepper: Stepper, lane: int, switch: int) -> bool:
    return stepper.registers[stepper.layout.ties + switch].lane[lane] != 0


@inlined
def is_sliding(stepper: Stepper, lane: int, switch: int) -> bool:
    return stepper.registers[stepper.layout.flags + switch].lane[lane] != 0


@compiled
def room_to(stepper: Stepper, lane: int, switch: int, position: float, side: int) -> float:
    """Return the distance to the upper (`side` 1) or lower bound (-1), negative beyond it."""
    mode = stepper.registers[stepper.layout.modes + switch].lane[lane]
    is_floor = stepper.guards[lane, switch].is_floor
    if is_sliding(stepper, lane, switch):
        bound = max(side, 0.0)
    elif is_tied(stepper, lane, switch):
        bound = mode if is_floor else 0.0
    elif is_floor:
        bound = mode + max(side, 0)
    elif (side > 0) == (mode > 0):
        return math.inf
    else:
        bound = 0.0
    return side * (bound - position)
