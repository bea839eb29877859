"""Switches: the places where a rate jumps or has a kink.

Each comparison, `min`, `max`, `abs`, `sign` and `floor` is replaced by a mode, which stays fixed
during a step so that the rates are smooth. This is discontinuity locking, as in Park and Barton
(1996), State event location in differential-algebraic models.
"""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from chainviz.model.expression import ONE, ZERO, Expr, apply, dependents_of, symbol, walk
from chainviz.model.lookup import Lookup


class Switch(NamedTuple):
    """A switch's `mode` is 1 where `position` is positive, else 0. A floor's is its whole part."""

    position: Expr  # In terms of the modes of any switches inside it.
    original: Expr  # The same as it was typed.
    mode: Expr
    is_floor: bool = False
    is_jump: bool = False  # Not merely a kink.
    mode_at_zero: int = 0


def lock_switches(
    roots: Sequence[Expr], variables: Iterable[Expr], only: Collection[Expr] | None = None
) -> tuple[tuple[Expr, ...], list[Switch]]:
    """Rewrite the roots in terms of modes, and list their switches, or `only` some `original`s."""
    varying = dependents_of(roots, variables)
    switches: dict[object, Switch] = {}
    new: dict[Expr, Expr] = {}

    def mode_of(key: object, switch: Switch) -> Expr | None:
        if only is not None and switches.get(key, switch).original not in only:
            return None
        known = switches.setdefault(key, switch._replace(mode=symbol(f"mode {len(switches)}")))
        switches[key] = known._replace(is_jump=known.is_jump or switch.is_jump)
        return known.mode

    def exceeds(a: Expr, b: Expr, *, is_jump: bool, at_zero: int = 0) -> Expr | None:
        """Return the mode for a > b. One switch serves every way of writing that comparison."""
        if b is ZERO and a.op == "sub":
            a, b = a.args
        elif a is ZERO and b.op == "sub":
            b, a = b.args
        is_reversed = (b, a) in switches
        a, b = (b, a) if is_reversed else (a, b)
        position = new.get(a, a) - new.get(b, b)
        mode = mode_of((a, b), Switch(position, a - b, ZERO, False, is_jump, at_zero))
        return mode and (ONE - mode if is_reversed else mode)

    for part in walk(roots):
        args, replaced = [new[arg] for arg in part.args], None
        if part in varying and part.args:
            a, b = part.args[0], part.args[-1]
            match part.op:
                case "less" | "at_most":
                    replaced = exceeds(b, a, is_jump=True, at_zero=int(part.op == "at_most"))
                case "min" | "max" if mode := exceeds(a, b, is_jump=False):
                    replaced = apply("if", mode, *(args if part.op == "max" else args[::-1]))
                case "abs" if mode := exceeds(a, ZERO, is_jump=False):
                    replaced = (mode * 2 - 1) * args[0]
                case "sign" if mode := exceeds(a, ZERO, is_jump=True):
                    replaced = mode * 2 - 1
                case Lookup() as table:  # It is continuous, so a step need only end on each knot.
                    position, original = apply(table.rank, args[0]), apply(table.rank, a)
                    mode_of((table.rank, a), Switch(position, original, ZERO, is_floor=True))
                case "floor":
                    replaced = mode_of(part, Switch(args[0], a, ZERO, is_floor=True, is_jump=True))
        new[part] = replaced or (apply(part.op, *args) if args else part)
    return tuple(new[root] for root in roots), [*switches.values()]
