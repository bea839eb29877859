"""Values from the past, such as N(t - tau) in a delay equation and N(t - 1) in a difference one."""

from collections.abc import Sequence
from typing import NamedTuple

from chainviz.model.calculus import jacobian
from chainviz.model.definitions import MAX_OPERATIONS
from chainviz.model.errors import InputError
from chainviz.model.expression import (
    ONE,
    TIME,
    ZERO,
    Expr,
    apply,
    names_in,
    substitute,
    symbol,
    walk,
    without,
)
from chainviz.model.printing import Dialect, as_text

MAX_DELAYED = 24  # Different pairs of a variable and a delay.
MAX_STEPS_BACK = 20  # In a difference equation, where each step back is one more variable.


class Delayed(NamedTuple):
    """A variable's value some time ago. `delay` is a formula of numbers and parameters."""

    species: str
    delay: Expr

    @property
    def symbol(self) -> Expr:
        """What stands for it in a formula. No typed name has brackets."""
        return symbol(f"{self.species}({as_text(TIME - self.delay, Dialect(), {})})")


def read_delays(
    formulas: Sequence[Expr], species: Sequence[str], *, is_discrete: bool
) -> tuple[tuple[Expr, ...], tuple[Delayed, ...]]:
    """Put a symbol in the place of each delayed variable, and return those that are used.

    The formulas are the right-hand sides of the `species`. A delayed helper, as in g(t - tau), has
    each of its variables delayed.
    """
    if not any(part.op == "lag" for part in walk(formulas)):
        return tuple(formulas), ()
    known = {symbol(name): Delayed(name, ZERO) for name in species}
    new: dict[Expr, Expr] = {}
    for part in walk(formulas):
        args = [new[arg] for arg in part.args]
        if part.op == "lag":
            new[part] = _shift(args[0], args[1], known)
        else:
            new[part] = apply(part.op, *args) if args else part
    sides = tuple(new[formula] for formula in formulas)
    if is_discrete:
        sides = _with_next_values(sides, species)
    delayed = tuple(
        known[part] for part in walk(sides) if part in known and known[part].delay is not ZERO
    )
    _check(delayed, is_discrete)
    return sides, delayed


def _shift(formula: Expr, time: Expr, known: dict[Expr, Delayed]) -> Expr:
    """Return the formula as it is at another time, and add its delayed variables to those known."""
    text = as_text(time, Dialect(), {})
    if not known.keys().isdisjoint(walk([time])):
        raise InputError(f"The delay in ({text}) depends on the state, which is not supported.")
    if jacobian([time], [TIME])[0] is not ONE or _has_steps_in_time(time):
        raise InputError(f"The delay in ({text}) changes with time, which is not supported.")
    delay = -without([time], [TIME.name])[0]
    replacements = {TIME: time}
    for part in (part for part in walk([formula]) if part in known):
        earlier = known[part]._replace(delay=known[part].delay + delay)
        replacements[part] = symbol(earlier.species) if earlier.delay is ZERO else earlier.symbol
        known[replacements[part]] = earlier
    return substitute([formula], replacements)[0]


def _has_steps_in_time(time: Expr) -> bool:
    """Say whether t is inside a function, such as floor, whose derivative does not show it."""
    inside = (part for part in walk([time]) if part.op not in ("add", "sub", "neg", "symbol"))
    return TIME.name in names_in(inside)


def _with_next_values(sides: tuple[Expr, ...], species: Sequence[str]) -> tuple[Expr, ...]:
    """Write out each next value that a line uses, as in P(t+1) = c*(R*H - H(t+1))."""
    symbols = [Delayed(name, -ONE).symbol for name in species]
    for _ in species:
        sides = substitute(sides, dict(zip(symbols, sides, strict=True)))
        if set(symbols).isdisjoint(walk(sides)):
            return sides
        if len(walk(sides)) > MAX_OPERATIONS:
            break
    raise InputError("The next values are defined through each other. Give one from those at t.")


def _check(delayed: Sequence[Delayed], is_discrete: bool) -> None:
    if len(delayed) > MAX_DELAYED:
        raise InputError(f"A model may use {MAX_DELAYED} delayed values, not {len(delayed)}.")
    for earlier in delayed:
        name, steps = earlier.symbol.name, earlier.delay.value
        if steps < 0:
            raise InputError(f"{name} looks into the future. Only the past can be used.")
        if is_discrete and steps not in range(1, MAX_STEPS_BACK + 1):
            raise InputError(
                f"{name} must look back a whole number of steps, from 1 to {MAX_STEPS_BACK}, "
                f"as in {earlier.species}(t - 1)."
            )


def at_present(formulas: Sequence[Expr], delayed: Sequence[Delayed]) -> tuple[Expr, ...]:
    """Return the formulas as they are at a rest, where the past is the same as the present."""
    present = {earlier.symbol: symbol(earlier.species) for earlier in delayed}
    return substitute(formulas, present) if present else tuple(formulas)
