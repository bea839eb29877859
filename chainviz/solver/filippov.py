"""Sliding motion along a threshold that is approached from both sides.

The vector field there is the mixture of those on the two sides that is tangent to the threshold.
See Filippov (1988), Differential Equations with Discontinuous Righthand Sides, section 4.
"""

from collections.abc import Sequence
from typing import NamedTuple

from chainviz.model.calculus import derivatives_along
from chainviz.model.expression import ONE, TIME, ZERO, Expr, apply, dependents_of, substitute, total
from chainviz.model.structure.switches import Switch

MAX_SLIDING = 12  # Switches. Each needs its own copy of the rates.


class Sliding(NamedTuple):
    """Rates that allow sliding, and the upper side's weight for each switch that can slide."""

    rates: tuple[Expr, ...]
    weights: dict[int, Expr]


def jump_across(rates: Sequence[Expr], switch: Switch) -> list[Expr]:
    """Return the rates above a switch, less those below it."""
    above, below = (switch.mode + 1, switch.mode) if switch.is_floor else (ONE, ZERO)
    sides = (substitute(rates, {switch.mode: mode}) for mode in (above, below))
    return [a - b for a, b in zip(*sides, strict=True)]


def add_sliding(
    rates: Sequence[Expr],
    variables: Sequence[Expr],
    switches: Sequence[Switch],
    flags: Sequence[Expr],
) -> Sliding:
    """Add sliding to the rates. A switch slides while its flag is set, in its lower side's mode."""

    def along(position: Expr, direction: Sequence[Expr], clock: Expr) -> Expr:
        changes = {**dict(zip(variables, direction, strict=True)), TIME: clock}
        return derivatives_along([position], changes)[0]

    of_state = dependents_of([switch.position for switch in switches], variables)
    candidates = [
        n for n, switch in enumerate(switches) if switch.is_jump and switch.position in of_state
    ]
    jumps = {n: jump_across(rates, switches[n]) for n in candidates[:MAX_SLIDING]}
    jumps = {
        n: jump for n, jump in jumps.items() if along(switches[n].position, jump, ZERO) is not ZERO
    }
    # One equation for each switch: if it slides its position stands still, or else its weight is 0.
    rows = []
    for n in jumps:
        position, row = switches[n].position, []
        for other, jump in jumps.items():
            both_slide = flags[n] * flags[other]
            row.append(apply("if", both_slide, along(position, jump, ZERO), n == other))
        rows.append([*row, apply("if", flags[n], -along(position, rates, ONE), 0)])
    for n in range(len(rows)):  # Gauss-Jordan elimination, on the formulas.
        pivot = rows[n] = [entry / rows[n][n] for entry in rows[n]]
        rows = [
            row if row is pivot else [a - row[n] * b for a, b in zip(row, pivot, strict=True)]
            for row in rows
        ]
    weights = {n: row[-1] for n, row in zip(jumps, rows, strict=True)}
    mixed = tuple(
        rate + total(apply("if", flags[n], weights[n] * jump[i], 0) for n, jump in jumps.items())
        for i, rate in enumerate(rates)
    )
    return Sliding(mixed, weights)
