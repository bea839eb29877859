"""Cubic Hermite interpolation within one step."""

import math

from chainviz.classification.observer.records import Variable
from chainviz.solver.compiler.jit import inlined


@inlined
def hermite(variable: Variable, step: float, share: float) -> float:
    """Return the value at this share of a step, on Hermite's curve through both its ends."""
    change = variable.next_value - variable.value
    bend = (1 - share) * (step * variable.rate - change) + share * (
        change - step * variable.next_rate
    )
    return variable.value + share * (change + (1 - share) * bend)


@inlined
def turning_value(variable: Variable, step: float) -> float:
    """Return the curve's extreme, for a step over which the rate changes sign."""
    first, last = step * variable.rate, step * variable.next_rate
    change = variable.next_value - variable.value
    a, b = 3 * (first + last - 2 * change), 3 * change - 2 * first - last
    root = math.copysign(math.sqrt(max(b * b - a * first, 0)), first)
    share = first / (root - b)
    return hermite(variable, step, share) if 0 < share < 1 else variable.next_value
