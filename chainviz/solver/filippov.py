"""Sliding motion along a threshold that is approached from both sides.

The vector field there is the mixture of those on the two sides that is tangent to the threshold.
See Filippov (1988), Differential Equations with Discontinuous Righthand Sides, section 4.
"""

from collections.abc import Sequence
from typing import NamedTuple

from chainviz.model.calculus import directional
from chainviz.model.expression import ONE, TIME, ZERO, Expr, apply, depending_on, substitute, total
from chainviz.model.structure.switches import Switch

MAX_SLIDING = 12  # Switches. Each needs its own copy of the rates.


class Sliding(NamedTuple):
    """`weights` has the upper side's share for each switch that can slide, by its number."""

    rates: tuple[Expr, ...]
    weights: dict[int, Expr]


def jump_in(rates: Sequence[Expr], switch: Switch) -> list[Expr]:
    """The rates above a switch, less those below it."""
    above, below = (switch.mode + 1, switch.mode) if switch.is_floor else (ONE, ZERO)
    sides = (substitute(rates, {switch.mode: each}) for each in (above, below))
    return [a - b for a, b in zip(*sides, strict=True)]


def with_sliding(
    rates: Sequence[Expr],
    variables: Sequence[Expr],
    switches: Sequence[Switch],
    flags: Sequence[Expr],
) -> Sliding:
    """A switch slides while its flag is set, and its mode is then that of the lower side."""

    def along(position: Expr, direction: Sequence[Expr], clock: Expr) -> Expr:
        return directional(
            [position], {**dict(zip(variables, direction, strict=True)), TIME: clock}
        )[0]

    of_state = depending_on([each.position for each in switches], variables)
    candidates = [
        at for at, each in enumerate(switches) if each.is_jump and each.position in of_state
    ]
    jumps = {at: jump_in(rates, switches[at]) for at in candidates[:MAX_SLIDING]}
    jumps = {
        at: jump
        for at, jump in jumps.items()
        if along(switches[at].position, jump, ZERO) is not ZERO
    }
    # One equation for each switch: its position stands still if it slides, and else its weight is
    # 0.
    rows = [
        [
            *(
                apply(
                    "if",
                    flags[at] * flags[other],
                    along(switches[at].position, jump, ZERO),
                    at == other,
                )
                for other, jump in jumps.items()
            ),
            apply("if", flags[at], -along(switches[at].position, rates, ONE), 0),
        ]
        for at in jumps
    ]
    for at in range(len(rows)):
        pivot = rows[at] = [entry / rows[at][at] for entry in rows[at]]
        rows = [
            row if row is pivot else [a - row[at] * b for a, b in zip(row, pivot, strict=True)]
            for row in rows
        ]
    weights = {at: row[-1] for at, row in zip(jumps, rows, strict=True)}
    mixed = tuple(
        rate + total(apply("if", flags[at], weights[at] * jump[i], 0) for at, jump in jumps.items())
        for i, rate in enumerate(rates)
    )
    return Sliding(mixed, weights)
