"""Cubic Hermite interpolation within one step."""

import math

from chainviz.classification.records import (
    Variable,
)
from chainviz.solver.compiler.jit import inlined


@inlined
def hermite(variable: Variable, step: float, share: float) -> float:
    """Hermite's curve through both ends of the step."""
    change = variable.next_u - variable.u
    bend = (1 - share) * (step * variable.f - change) + share * (change - step * variable.next_f)
    return variable.u + share * (change + (1 - share) * bend)


@inlined
def turning_value(variable: Variable, step: float) -> float:
    """The cubic's extreme, for a step over which the rate changes sign."""
    first, last, change = step * variable.f, step * variable.next_f, variable.next_u - variable.u
    a, b = 3 * (first + last - 2 * change), 3 * change - 2 * first - last
    root = math.copysign(math.sqrt(max(b * b - a * first, 0)), first)
    share = first / (root - b)
    return hermite(variable, step, share) if 0 < share < 1 else variable.next_u
