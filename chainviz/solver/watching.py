"""The formulas by which the solver watches a model's switches and events."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from chainviz.model.calculus import STEPWISE, derivatives_along
from chainviz.model.events import Event, Trigger
from chainviz.model.expression import (
    ONE,
    TIME,
    ZERO,
    Expr,
    apply,
    dependents_of,
    substitute,
    symbol,
    walk,
)
from chainviz.model.logarithms import in_logs, mantissas, without_rounding
from chainviz.model.structure.forcing import linear_in_time
from chainviz.model.structure.switches import Switch, lock_switches
from chainviz.solver.face_formulas import FaceFormulas


class Firing(NamedTuple):
    """An event, as the number of its switch and those of the variables that it sets."""

    switch: int
    is_timed: bool
    targets: tuple[int, ...]
    reads_ties: bool  # Its condition is made of comparisons that can be tied.


class Locked(NamedTuple):
    """A face's rates in terms of modes, all its switches, its events, and the values they set."""

    rates: Sequence[Expr]
    switches: list[Switch]
    events: list[Firing]
    settings: Sequence[Expr]


class Shares(NamedTuple):
    """What stands for each density that has an offset.

    In rates an empty one is `nearly` zero, which keeps them finite. In comparisons it is `exactly`.
    """

    nearly: Mapping[Expr, Expr]
    exactly: Mapping[Expr, Expr]

    def in_rates(self, roots: Sequence[Expr]) -> Sequence[Expr]:
        return substitute(roots, self.nearly) if self.nearly else roots

    def in_comparison(self, root: Expr) -> Expr:
        """Substitute the exact shares, unless empty variables would then give 0/0."""
        if not self.exactly:
            return root
        divisors = [part.args[1] for part in walk([root]) if part.op == "div"]
        may_fail = ZERO in substitute(divisors, dict.fromkeys(self.exactly, ZERO))
        return substitute([root], self.nearly if may_fail else self.exactly)[0]

    def in_settings(self, roots: Sequence[Expr]) -> Sequence[Expr]:
        """Substitute into formulas whose comparisons have not been locked."""
        parts = walk(roots)
        tests = [part for part in parts if part.op in STEPWISE]
        replacements = {**self.nearly, **{test: self.in_comparison(test) for test in tests}}
        for part in parts:
            if part.op == "if" and self.exactly:
                branches = substitute(part.args[1:], replacements)
                replacements[part] = apply("if", self.in_comparison(part.args[0]), *branches)
        return substitute(roots, replacements)


def lock_face(face: FaceFormulas) -> Locked:
    """Lock the switches in a face's rates and conditions, and add a switch for each event."""
    species, count = face.species, len(face.rates)
    triggers = face.restrict(event.position for event in face.equations.events)
    both, switches = lock_switches([*face.rates, *triggers], [*species, TIME])
    # A smooth pulse, such as exp(-(t - 50)²), cannot be missed by a step that ends on its middle.
    switches += [Switch(part, part) for part in linear_in_time(face.rates, species)]
    events, settings = list[Firing](), list[Expr]()
    for event, position in zip(face.equations.events, both[count:], strict=True):
        kept = [(symbol(name), new) for name, new in event.settings if name not in face.absent]
        values = [apply("log", new) if x in face.logs else new for x, new in kept]
        settings += substitute(values, {TIME: _firing_time(event, len(switches))})
        targets = tuple(species.index(x) for x, _ in kept)
        reads_ties = any(part.name.startswith("tie ") for part in walk([position]))
        events.append(Firing(len(switches), event.is_timed, targets, reads_ties))
        switch = Switch(position, position, is_floor=event.trigger is Trigger.EVERY)
        switches.append(
            switch._replace(can_tie=not event.is_timed, mode_at_zero=event.holds_at_zero)
        )
    return Locked(both[:count], switches, events, face.restrict(settings))


def _firing_time(event: Event, switch: int) -> Expr:
    """Return the time that an event's formulas read. The clock may be a rounding short of it."""
    if event.trigger is Trigger.EVERY:
        return event.first + symbol(f"mode {switch}") * event.formula
    return event.first if event.is_timed else TIME


def in_solver_variables(
    switches: Sequence[Switch], shares: Shares, logs: Mapping[Expr, Expr]
) -> list[Switch]:
    """Rewrite the positions in logs. A comparison's is scaled, so that it cannot underflow."""
    positions = [shares.in_comparison(switch.position) for switch in switches]
    forms = zip(switches, in_logs(positions, logs)[0], mantissas(positions, logs), strict=True)
    return [
        switch._replace(position=whole if switch.is_floor else mantissa)
        for switch, whole, mantissa in forms
    ]


def exact_positions(switches: Sequence[Switch], logs: Mapping[Expr, Expr]) -> list[Expr]:
    """Return the positions, each put on its bound where only a logarithm's rounding parts them."""
    of_logs = dependents_of([switch.position for switch in switches], logs.values())
    return [
        without_rounding(switch.position, is_whole=switch.is_floor)
        if switch.can_tie and switch.position in of_logs
        else switch.position
        for switch in switches
    ]


def sole_variable(switch: Switch, state: Sequence[Expr]) -> tuple[int, Expr]:
    """Return the one variable that a switch reads and the derivative by it, or else -1 and 0."""
    parts = set(walk([switch.position])) if switch.can_tie else set()
    read = [i for i, variable in enumerate(state) if variable in parts]
    if len(read) != 1:
        return -1, ZERO
    return read[0], derivatives_along([switch.position], {state[read[0]]: ONE})[0]
