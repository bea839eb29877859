"""Newton's method: the one loop that finds equilibria, follows branches and restores totals.

Each problem solves its own linearised equations, in the way that their structure allows. The loop
limits the size of a correction and decides when to stop. It runs both in Python and compiled.
"""

import math
from typing import Any, Protocol

from chainviz.solver.compiler.jit import compiled

MAX_MOVE = 2.0  # A longer correction is cut to this, in logs or in units of a variable's size.


class NewtonProblem(Protocol):
    def plan_correction(self) -> float:
        """Work out Newton's correction, and return its length, or infinity to give up."""

    def apply_correction(self, share: float) -> bool:
        """Move by this share of the planned correction, and say whether the place is allowed."""


def plan_correction(problem: NewtonProblem) -> float:
    """Compiled code has no methods, so a compiled problem overloads this function and the next."""
    return problem.plan_correction()


def apply_correction(problem: NewtonProblem, share: float) -> bool:
    return problem.apply_correction(share)


@compiled
def converge(problem: Any, iterations: int, tolerance: float) -> bool:
    """Correct the problem's unknowns, and say whether a correction fell below the tolerance."""
    for _ in range(iterations):
        length = plan_correction(problem)
        if not length < math.inf:
            return False
        if not apply_correction(problem, MAX_MOVE / max(length, MAX_MOVE)):
            return False
        if length < tolerance:
            return True
    return False
