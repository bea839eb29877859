"""One step of a difference equation as formulas: the next values, then events, then losses.

An event that falls between two whole times happens at the later one. A condition fires when it
holds after a step and did not hold before it. A run that has blown up or failed stands still, and
so does its clock.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache, reduce
from itertools import compress

from chainviz.model.calculus import derivatives_along
from chainviz.model.equations import Equations
from chainviz.model.events import Event, Trigger
from chainviz.model.expression import (
    ONE,
    TIME,
    ZERO,
    Expr,
    apply,
    number,
    substitute,
    symbol,
    total,
    without,
)
from chainviz.model.numbers import LARGEST
from chainviz.model.structure.counters import counters
from chainviz.model.structure.next_values import tallies
from chainviz.model.structure.signs import Signs
from chainviz.solver.generations.kernel import Recurrence
from chainviz.solver.generations.log_form import GONE, VOID, Scaled, scale
from chainviz.solver.limits import LARGEST_LOG

ON_TIME = 1e-9  # Of a step. An event that is due so little after a whole time is due at it.
JITTER, GOLDEN = 1e-14, 0.6180339887498949  # The second spreads the jitter evenly, for ever.
COLLAPSED = 1e-150  # A tangent that is this short after a step has been mapped to zero.


class Step:
    """The step of equations without lags, in the solver's variables.

    The `absent` stay at zero. `parameters` are the model's, and then each variable's unit and the
    log of its extinction threshold. `before_events` and `after` are the formulas of the next state.
    """

    def __init__(
        self,
        equations: Equations,
        signs: Signs,
        is_log: tuple[bool, ...],
        absent: frozenset[str],
        jitters: bool = False,
    ) -> None:
        self.equations, self.signs, self.is_log, self.absent = equations, signs, is_log, absent
        names = equations.species
        self.variables = [symbol(f"held {name}") for name in names]
        self.units = [
            ONE if is_a_log else symbol(f"unit {name}")
            for name, is_a_log in zip(names, is_log, strict=True)
        ]
        self._thresholds = [symbol(f"threshold {name}") for name in names]
        own = [*map(symbol, equations.parameters)]
        self.parameters = [*own, *(symbol(f"unit {name}") for name in names), *self._thresholds]
        self._positive = {*compress(own, (sign > 0 for sign in signs))}
        self._zeros = [*absent, *compress(equations.parameters, (not sign for sign in signs))]
        self.is_sound = reduce(Expr.__mul__, map(_is_in_range, self.variables, is_log))
        self.grown = self._as_held(names, equations.right_sides, self.variables, TIME)
        if jitters:
            phase = TIME * GOLDEN
            shrunk = ONE - (phase - apply("floor", phase)) * JITTER
            pairs = zip(self.grown, counters(equations) | tallies(equations), strict=True)
            self.grown = [value if is_exact else value * shrunk for value, is_exact in pairs]
        self.before_events, self.after, self.has_fired = self.finish(self.grown)

    def with_jitter(self) -> "Step":
        """Return the step with its last digits shaken, so that rounding cannot trap a run."""
        return cached_step(self.equations, self.signs, self.is_log, self.absent, True)

    def scaled(self, roots: Sequence[Expr], state: Sequence[Expr], time: Expr) -> list[Scaled]:
        """Write formulas of the model at a state that is given in the solver's variables."""
        held = dict(zip(map(symbol, self.equations.species), state, strict=True))
        logs = dict(compress(held.items(), self.is_log))
        return scale(without(roots, self._zeros), logs, held | {TIME: time}, self._positive)

    def _as_held(
        self, names: Sequence[str], formulas: Sequence[Expr], state: Sequence[Expr], time: Expr
    ) -> list[Expr]:
        is_log = dict(zip(self.equations.species, self.is_log, strict=True))
        pairs = zip(names, formulas, strict=True)
        values = self.scaled(
            [ZERO if name in self.absent else new for name, new in pairs], state, time
        )
        return [
            value.log if is_log[name] else value.plain
            for name, value in zip(names, values, strict=True)
        ]

    def finish(self, grown: Sequence[Expr]) -> tuple[list[Expr], list[Expr], Expr]:
        """Return these next values before and after the events, and whether any event fires."""
        before = state = self._without_lost(grown)
        has_fired = ZERO
        for event in self.equations.events:
            fires, names = self._fires(event, state), [name for name, _ in event.settings]
            values = self._as_held(names, [new for _, new in event.settings], state, TIME + 1)
            changed = dict(zip(names, values, strict=True))
            state = [
                apply("if", fires, changed.get(name, old), old)
                for name, old in zip(self.equations.species, state, strict=True)
            ]
            has_fired = apply("max", has_fired, fires)
        return before, self._without_lost(state) if self.equations.events else state, has_fired

    def _without_lost(self, state: Sequence[Expr]) -> list[Expr]:
        return [*map(_unless_lost, state, self._thresholds, self.is_log)]

    def _fires(self, event: Event, state: Sequence[Expr]) -> Expr:
        """Return 1 if the event happens at the end of the step that leads to this state, else 0."""
        if event.is_timed:
            was, now = (
                substitute([event.position], {TIME: TIME + (lead + ON_TIME)})[0] for lead in (0, 1)
            )
            if event.trigger is Trigger.AT:
                return apply("less", was, 0) * apply("at_most", 0, now)
            return apply("less", apply("max", apply("floor", was), -1), apply("floor", now))
        was = self.scaled([event.formula], self.variables, TIME)[0].plain
        now = self.scaled([event.formula], state, TIME + 1)[0].plain
        return apply("at_most", was, 0.5) * apply("less", 0.5, now)

    def updates(self, after: Sequence[Expr] | None = None) -> dict[Expr, Expr]:
        """Return the next value of each variable and of the time."""
        pairs = zip(self.variables, after or self.after, strict=True)
        state = {old: apply("if", self.is_sound, new, old) for old, new in pairs}
        return state | {TIME: TIME + self.is_sound}

    def tangent_updates(self, count: int) -> dict[Expr, Expr]:
        """Return the updates of orthonormal tangents, each followed by the log of its growth."""
        updates: dict[Expr, Expr] = {}
        frame: list[list[Expr]] = []
        for place in range(count):
            tangent = [symbol(f"tangent {place} {name}") for name in self.equations.species]
            moves = dict(zip(self.variables, map(Expr.__mul__, tangent, self.units), strict=True))
            image = [*map(Expr.__truediv__, derivatives_along(self.after, moves), self.units)]
            for earlier in frame:
                overlap = total(map(Expr.__mul__, image, earlier))
                image = [own - overlap * other for own, other in zip(image, earlier, strict=True)]
            squares = total(part * part for part in image)
            length = apply("abs", image[0]) if len(image) == 1 else squares**0.5
            is_left, shrink = apply("less", COLLAPSED, length), ONE / length
            frame.append([apply("if", is_left, part * shrink, 0) for part in image])
            # A tangent that collapses starts again, so that later growth is still seen.
            for old, new in zip(tangent, frame[-1], strict=True):
                updates[old] = apply("if", is_left, new, old)
            growth = symbol(f"growth {place}")
            updates[growth] = growth + apply("log", apply("if", is_left, length, COLLAPSED))
        return updates

    def recurrence(self, more: Mapping[Expr, Expr]) -> Recurrence:
        """Compile the variables and the time, followed by some `more`."""
        return Recurrence({**self.updates(), **more}, self.parameters)

    @cached_property
    def with_events(self) -> Recurrence:
        """The step, with the state before its events, and then a flag that says if any fired."""
        places = (symbol(f"before {name}") for name in self.equations.species)
        before = dict(zip(places, self.before_events, strict=True))
        return self.recurrence(before | {symbol("has fired"): self.has_fired})


def _unless_lost(value: Expr, threshold: Expr, is_log: bool) -> Expr:
    """Return none for a value under its threshold. Without one, a plain value may go negative."""
    if is_log:
        return apply("if", apply("less", value, apply("max", threshold, GONE)), VOID, value)
    least = apply("if", apply("less", GONE, threshold), apply("exp", threshold), -math.inf)
    return apply("if", apply("less", value, least), 0, value)


def _is_in_range(variable: Expr, is_log: bool) -> Expr:
    if is_log:
        return apply("less", variable, number(LARGEST_LOG))
    return apply("less", apply("abs", variable), LARGEST)


cached_step = lru_cache(maxsize=256)(Step)


@lru_cache(maxsize=256)
def with_tangents(step: Step, count: int) -> Recurrence:
    return step.recurrence(step.tangent_updates(count))


@lru_cache(maxsize=1024)
def staying_at_zero(equations: Equations, signs: Signs, zero: frozenset[str]) -> frozenset[str]:
    """Find the largest set of the variables at `zero` that no step and no event can refill."""
    unset = [name for name, sign in zip(equations.parameters, signs, strict=True) if not sign]
    sources = [*zip(equations.species, equations.right_sides, strict=True)]
    sources += [setting for event in equations.events for setting in event.settings]
    while zero:
        values = without([formula for _, formula in sources], [*zero, *unset])
        filled = {name for (name, _), new in zip(sources, values, strict=True) if new is not ZERO}
        if zero.isdisjoint(filled):
            break
        zero -= filled
    return zero
