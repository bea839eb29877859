"""Switches: the places where a rate jumps or has a kink.

Each comparison, `min`, `max`, `abs`, `sign`, `floor` and input is replaced by a mode, which stays
fixed during a step so that the rates are smooth. This is discontinuity locking, as in Park and
Barton (1996), State event location in differential-algebraic models.

A comparison has a third state, the tie, for as long as its two sides are equal. What reads nothing
but modes, such as `floor(t) < 3`, is constant during a step already, and is left as it was typed.
"""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from chainviz.model.calculus import STEPWISE
from chainviz.model.expression import ONE, TIME, ZERO, Expr, apply, dependents_of, symbol, walk
from chainviz.model.lookup import Lookup


class Switch(NamedTuple):
    """A switch's `mode` is 1 where `position` is positive, else 0. A floor's is its whole part.

    If it `can_tie`, it matters whether the position stays exactly on a bound. Its mode is then
    `mode_at_zero`, or for a floor that bound.
    """

    position: Expr  # In terms of the modes of any switches inside it.
    original: Expr  # The same as it was typed.
    mode: Expr = ZERO
    is_floor: bool = False
    is_jump: bool = False  # Not merely a kink.
    can_tie: bool = False
    mode_at_zero: int = 0


class _Order(NamedTuple):
    """Formulas in the modes for a > b, a == b and a < b, of which just one is 1 at any time."""

    above: Expr
    equal: Expr
    below: Expr


def lock_switches(
    roots: Sequence[Expr], variables: Iterable[Expr], only: Collection[Expr] | None = None
) -> tuple[tuple[Expr, ...], list[Switch]]:
    """Rewrite the roots in terms of modes, and list their switches.

    With `only`, just the switches with those `original`s are locked, and none of them is ever tied.
    """
    locker, varying = _Locker(only), set(variables)
    unlocked = _kinks_over_thresholds(roots, varying - {TIME})
    for part in walk(roots):
        args = [locker.locked[arg] for arg in part.args]
        is_plain = varying.isdisjoint(args) or part in unlocked
        replaced = None if is_plain else locker.lock(part, args, varying)
        locked = locker.locked[part] = replaced or (apply(part.op, *args) if args else part)
        _mark_varying(locked, varying, locker.seen)
    return tuple(locker.locked[root] for root in roots), [*locker.switches.values()]


def _kinks_over_thresholds(roots: Sequence[Expr], state: Collection[Expr]) -> set[Expr]:
    """Find the kinks that stay unlocked, since a slide needs them on both sides of a threshold."""
    parts, of_state = walk(roots), dependents_of(roots, state)
    jumps = [part for part in parts if part.op in STEPWISE]
    over = dependents_of(roots, (jump for jump in jumps if jump in of_state))
    return {part for part in over if part.op in ("min", "max", "abs")} - set(walk(jumps))


def _mark_varying(part: Expr, varying: set[Expr], seen: set[Expr]) -> None:
    """Add to `varying` those new nodes of a part that can change during a step."""
    if part not in seen:
        seen.add(part)
        for arg in part.args:
            _mark_varying(arg, varying, seen)
        if not varying.isdisjoint(part.args):
            varying.add(part)


class _Locker:
    """The switches that have been found so far, and the `locked` form of each part."""

    def __init__(self, only: Collection[Expr] | None) -> None:
        self.only = only
        self.switches: dict[object, Switch] = {}
        self.locked: dict[Expr, Expr] = {ZERO: ZERO}
        self.seen: set[Expr] = set()

    def lock(self, part: Expr, args: list[Expr], varying: set[Expr]) -> Expr | None:
        """Return a part in terms of modes, or None if it is no switch. `args` are locked."""
        a, b = part.args[0], part.args[-1]
        match part.op:
            case "less" if order := self._order(b, a, is_jump=True, can_tie=True):
                return order.above
            case "at_most" if order := self._order(b, a, is_jump=True, can_tie=True):
                return ONE - order.below
            case "equal" if order := self._order(a, b, can_tie=True):
                return order.equal
            case "sign" if order := self._order(a, ZERO, is_jump=True, can_tie=True):
                return order.above - order.below
            case "if" if args[0] in varying and (order := self._order(a, ZERO, can_tie=True)):
                return apply("if", order.equal, args[2], args[1])
            case "min" | "max" if order := self._order(a, b):
                return apply("if", order.above, *(args if part.op == "max" else args[::-1]))
            case "abs" if order := self._order(a, ZERO):
                return apply("if", order.above, args[0], -args[0])
            case "floor":
                floor = Switch(args[0], a, is_floor=True, is_jump=True, can_tie=True)
                return self._mode(part, floor)
            case Lookup() as table:
                rank = Switch(apply(table.rank, args[0]), apply(table.rank, a), is_floor=True)
                if mode := self._mode((table.rank, a), rank):
                    knot = apply(table.knot_of_rank, mode)
                    return apply(table, knot) + apply(table.slope, knot) * (args[0] - knot)
        return None

    def _mode(self, key: object, switch: Switch) -> Expr | None:
        """List a switch if it is new, and return its mode."""
        known = self.switches.get(key, switch._replace(mode=symbol(f"mode {len(self.switches)}")))
        if self.only is not None and known.original not in self.only:
            return None
        self.switches[key] = known._replace(
            is_jump=known.is_jump or switch.is_jump, can_tie=known.can_tie or switch.can_tie
        )
        return known.mode

    def _order(
        self, a: Expr, b: Expr, *, is_jump: bool = False, can_tie: bool = False
    ) -> _Order | None:
        """Compare a with b. One switch serves every way of writing that comparison."""
        a, b = _plainest_sides(a, b)
        is_reversed = (b, a) in self.switches
        a, b = (b, a) if is_reversed else (a, b)
        position = self.locked[a] - self.locked[b]
        mode = self._mode((a, b), Switch(position, a - b, is_jump=is_jump, can_tie=can_tie))
        if not mode:
            return None
        has_tie = can_tie and self.only is None
        tie = symbol(mode.name.replace("mode", "tie")) if has_tie else ZERO
        below = ONE - mode - tie
        return _Order(below, tie, mode) if is_reversed else _Order(mode, tie, below)


def _plainest_sides(a: Expr, b: Expr) -> tuple[Expr, Expr]:
    """Move terms across a comparison with zero, so that x - 1 > 0 and x > 1 look alike."""
    if b is ZERO and a.op in ("sub", "neg"):
        return (a.args[0], a.args[1]) if a.op == "sub" else (ZERO, a.args[0])
    if a is ZERO and b.op in ("sub", "neg"):
        return (b.args[1], b.args[0]) if b.op == "sub" else (b.args[0], ZERO)
    return a, b
