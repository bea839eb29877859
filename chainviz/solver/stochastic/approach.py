"""How long a leap may be, so that it does not pass a condition or a season's edge unseen.

A run that nears a condition takes ever shorter steps, each of which is unlikely to reach it. So
the condition is met at the right time and in the right state, as in Muller's walk on spheres.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import NamedTuple

from chainviz.model.arrays import Array, Mask
from chainviz.model.calculus import derivatives_along, jacobian
from chainviz.model.events import Event
from chainviz.model.expression import ONE, TIME, ZERO, Expr, apply, names_in, number, symbol, total
from chainviz.model.structure.switches import lock_switches

SMALL = 400.0  # With fewer individuals, a leap would hold too few events to be worth its error.
DEVIATIONS = 3  # A step's noise must be this many deviations to reach a condition: 1 time in 370.
SHORT_OF = 0.8  # A leap covers this share of the way by drift, which may speed up meanwhile.
NEVER = 1e300


class Motion(NamedTuple):
    """How the `variables` of a random run move. Each shock is a variance and a direction."""

    variables: Sequence[Expr]
    drifts: Sequence[Expr]
    shocks: Sequence[tuple[Expr, Sequence[Expr]]]


def motion_of(
    variables: Sequence[Expr],
    rates: Sequence[Expr],
    changes: Array,
    drifts: Sequence[Expr],
    sigmas: Sequence[float],
    is_log: Mask,
) -> Motion:
    """Return the drift and the shocks of a leap. Small counts change only between leaps."""
    leaping = [apply("at_most", SMALL, variable) for variable in variables]
    shocks: list[tuple[Expr, Sequence[Expr]]] = []
    for rate, row in zip(rates, changes.tolist(), strict=True):
        direction = [is_large * change for is_large, change in zip(leaping, row, strict=True)]
        drifts = [drift + rate * change for drift, change in zip(drifts, direction, strict=True)]
        shocks.append((apply("abs", rate), direction))
    for variable, sigma, has_log in zip(variables, sigmas, is_log, strict=True):
        size = ONE if has_log else variable
        shocks.append((number(sigma**2), [size if x is variable else ZERO for x in variables]))
    return Motion(variables, drifts, shocks)


def longest_leap(
    rates: Sequence[Expr],
    events: Sequence[Event],
    species: Sequence[str],
    motion: Motion,
    as_held: Callable[[Sequence[Expr]], Sequence[Expr]],
) -> Expr | None:
    """Return a formula for the longest safe step, or None if there is nothing to approach.

    `as_held` rewrites the model's formulas in the variables of the `motion`.
    """
    limits = []
    for switch in lock_switches(rates, [TIME])[1]:
        (slope,) = derivatives_along([switch.original], {TIME: ONE})
        names = names_in([switch.original])
        is_seasonal = (
            switch.is_floor or TIME.name in names_in([slope]) or _has_floor(switch.original)
        )
        if switch.is_jump and is_seasonal and set(names).isdisjoint(species):
            limits.append(_time_to_reach(switch.original, switch.is_floor, motion))
    for event in (event for event in events if not event.is_timed):
        (is_met,) = as_held([apply("less", 0.5, event.formula)])
        for switch in lock_switches([event.formula], [*map(symbol, species), TIME])[1]:
            if switch.is_jump:
                limit = _time_to_reach(as_held([switch.original])[0], switch.is_floor, motion)
                limits.append(apply("if", is_met, NEVER, limit))
    return reduce(partial(apply, "min"), limits) if limits else None


def _has_floor(position: Expr) -> bool:
    return any(switch.is_floor for switch in lock_switches([position], [TIME])[1])


def _time_to_reach(position: Expr, is_floor: bool, motion: Motion) -> Expr:
    """Return the time in which drift would take a position to its bound, or noise just might."""
    *gradient, speed = jacobian([position], [*motion.variables, TIME])

    def along(direction: Sequence[Expr]) -> Expr:
        return total(slope * change for slope, change in zip(gradient, direction, strict=True))

    speed += along(motion.drifts)
    variance = total(size * along(direction) ** 2 for size, direction in motion.shocks)
    if is_floor:
        below = position - apply("floor", position)
        ahead = apply("if", apply("less", 0, speed), ONE - below, below)
        nearest, is_closing = apply("min", below, ONE - below), speed
    else:
        ahead = nearest = apply("abs", position)
        is_closing = apply("less", position * speed, 0)
    by_drift = apply("if", is_closing, ahead / apply("abs", speed), NEVER)
    if all(slope is ZERO for slope in gradient):
        return by_drift
    by_noise = apply("if", variance, (nearest / DEVIATIONS) ** 2 / variance, NEVER)
    return apply("min", by_drift * SHORT_OF, by_noise)
