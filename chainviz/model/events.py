"""An event gives variables new values: at a time, at regular times, or when a condition is met.

The state at any time is the one after that moment's events. Events that fall together happen in the
order of the file, and each reads the state that the one before it left.
"""

from dataclasses import dataclass
from enum import StrEnum

from chainviz.model.expression import TIME, Expr, apply, number, symbol
from chainviz.model.pulses import Pulse

MAX_EVENTS = 24


class Trigger(StrEnum):
    AT = "at"
    EVERY = "every"
    WHEN = "when"


@dataclass(frozen=True)
class TypedEvent:
    """An event as the user typed it. `formula` is its time, its interval or its condition."""

    trigger: Trigger
    formula: str
    first: str
    settings: tuple[tuple[str, str], ...]

    @property
    def words(self) -> str:
        lead = {Trigger.AT: "At t =", Trigger.EVERY: "Every", Trigger.WHEN: "When"}[self.trigger]
        changes = " and ".join(f"{name} becomes {text}" for name, text in self.settings)
        since = f" from t = {self.first}" if self.first else ""
        return f"{lead} {self.formula}{since}, {changes}."


@dataclass(frozen=True)
class Event:
    """An event whose formulas have been parsed. A timed one first happens at time `first`."""

    trigger: Trigger
    formula: Expr
    first: Expr
    settings: tuple[tuple[str, Expr], ...]

    @property
    def is_timed(self) -> bool:
        return self.trigger is not Trigger.WHEN

    @property
    def position(self) -> Expr:
        """The event fires when this rises through zero, or if it is regular, through 0, 1, 2…"""
        if self.trigger is Trigger.EVERY:
            return (TIME - self.first) / self.formula
        if self.trigger is Trigger.AT:
            return TIME - self.first
        if self.formula.op in ("less", "at_most"):
            return self.formula.args[1] - self.formula.args[0]
        return self.formula - 0.5

    @property
    def holds_at_zero(self) -> bool:
        """Whether the condition is true while its position is exactly zero."""
        return not self.is_timed and self.formula.op == "at_most"

    @property
    def formulas(self) -> tuple[Expr, ...]:
        return self.formula, self.first, *(formula for _, formula in self.settings)


def as_event(pulse: Pulse) -> Event:
    """Return the event that does what the pulse does. A harvest stops at zero."""
    old, time = symbol(pulse.species), number(pulse.time)
    new = old * (1 + pulse.amount) if pulse.is_share else old + pulse.amount
    if pulse.amount < 0 and not pulse.is_share:
        new = apply("if", apply("less", old, 0), new, apply("max", new, 0))
    return Event(Trigger.AT, time, time, ((pulse.species, new),))
