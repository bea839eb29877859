"""Branches and loops, in a script whose tests may have no one answer.

Both branches of such a test are followed, and what they leave is joined by `if(…)`. Whatever is
written in a loop that cannot be followed to its end becomes unknown.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from chainviz.formats.scripts.journal import Container, Contents, Journal, content_of
from chainviz.formats.scripts.operations import UNDEFINED, choice, given, negation, truth
from chainviz.formats.scripts.quantities import Quantities
from chainviz.formats.scripts.values import (
    FaultKind,
    Numbers,
    Record,
    Scope,
    Unknown,
    UnreadError,
    Value,
    as_formulas,
    scalar,
)
from chainviz.model.errors import InputError
from chainviz.model.expression import Expr, walk

MAX_STEPS = 600_000  # Of evaluation, which is about two seconds.
MAX_LOOP_STEPS = 40_000  # In one loop outside the rates, which then only simulates or plots.

Branch = Callable[[], Value]


class Jump(Exception):
    """A return, a break, a continue or a stop; or `lost`, which may or may not leave a loop."""

    def __init__(self, word: str, value: Value = None) -> None:
        self.word, self.value = word, value


class _Outcome(NamedTuple):
    word: str
    value: Value
    contents: Contents
    returns: list[tuple[Expr, Value]]


@dataclass
class Control:
    """`returns` are those that the current function has passed, each with its condition."""

    quantities: Quantities
    journal: Journal = field(default_factory=Journal)
    returns: list[tuple[Expr, Value]] = field(default_factory=list)
    steps: int = 0
    losses: int = 0  # Loops that could not be followed.
    line: int = 1
    is_in_rates: bool = False
    is_hypothetical: bool = False  # In a branch that the script's own values do not take.
    is_conditional: bool = False  # In a branch that depends on time or on the state.

    def spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > MAX_STEPS:
            raise InputError(
                f"Line {self.line}: the script is too much work to follow. Keep only the model, "
                f"its values and the call that solves it."
            )

    def unknown(
        self, reason: str, kind: FaultKind = FaultKind.OTHER, *, is_askable: bool = True
    ) -> Unknown:
        """What the rates work out is never asked for, since it may not be constant."""
        return Unknown(self.line, reason, is_askable and not self.is_in_rates, kind=kind)

    def not_understood(self, what: str, *, is_askable: bool = True) -> Unknown:
        reason = f"{what} is not understood"
        return self.unknown(reason, FaultKind.NOT_UNDERSTOOD, is_askable=is_askable)

    def branch(self, test: Expr, then: Branch, otherwise: Branch) -> Value:
        quantities, test = self.quantities, truth(test)
        value, loose = quantities.value_of(test), quantities.loose(test)
        self.spend(len(loose) // 8)
        if value is not None and loose.isdisjoint(quantities.parameters):
            return (then if value else otherwise)()
        line = self.line
        yes, no = self._tried(then, value, 1), self._tried(otherwise, value, 0)
        self.line = line
        return _Join(self, test, value).outcomes(yes, no)

    def _tried(self, branch: Branch, value: float | None, side: int) -> _Outcome:
        before = self.returns, self.is_hypothetical, self.is_conditional
        self.returns = []
        self.is_hypothetical |= value == 1 - side
        self.is_conditional |= value is None and self.is_in_rates
        try:
            with self.journal.trial() as contents:
                return _Outcome("", branch(), contents, self.returns)
        except Jump as jump:
            return _Outcome(jump.word, jump.value, contents, self.returns)
        finally:
            self.returns, self.is_hypothetical, self.is_conditional = before

    def result(self, value: Value) -> Value:
        """What a function gives, with the returns that it may have taken earlier."""
        for test, early in reversed(self.returns):
            value = _Join(self, test, self.quantities.value_of(test)).values(early, value)
        return value

    def loop(self, turns: Iterable[Branch], any_turn: Branch) -> None:
        line, began = self.line, self.steps
        try:
            for turn in turns:
                if not self.is_in_rates and self.steps > began + MAX_LOOP_STEPS:
                    raise UnreadError
                try:
                    turn()
                except Jump as jump:
                    if jump.word == "break":
                        return
                    if jump.word != "continue":
                        raise UnreadError if jump.word == "lost" else jump from None
        except UnreadError:
            reason = "this loop cannot be followed to its end"
            lost = Unknown(line, reason, is_askable=False, kind=FaultKind.NOT_UNDERSTOOD)
            self.losses += 1
            for _ in range(2):  # The first turn's changes may open other paths.
                outcome = self._tried(any_turn, None, 1)
                for container, content in outcome.contents.values():
                    self.lose(container, content, lost)
                if outcome.returns or outcome.word == "return":
                    self.returns.append((self.quantities.symbol_of(lost), lost))

    def lose(self, container: Container, content: Any, lost: Unknown) -> None:
        """Whatever differs between the container and this content becomes unknown."""
        if isinstance(container, np.ndarray):
            content = np.where(
                container == content, container, as_formulas(self.quantities.symbol_of(lost))
            )
        else:
            old = container.fields
            content = {
                key: each if key in old and old[key] is each else lost
                for key, each in content.items()
            }
        self.journal.restore(container, content)


@dataclass
class _Join:
    """`value` is the test's, if it depends on parameters alone."""

    control: Control
    test: Expr
    value: float | None

    def outcomes(self, yes: _Outcome, no: _Outcome) -> Value:
        control, words = self.control, {yes.word, no.word}
        if self.value is not None and words & {"break", "continue", "lost"}:
            control.quantities.fix(self.test)
            return self._adopted(yes if self.value else no)
        if "stop" in words:  # The script's checks are taken to pass.
            return self._adopted(no if yes.word == "stop" else yes)
        for test, outcome in ((self.test, yes), (negation(self.test), no)):
            control.returns += [(test * own, early) for own, early in outcome.returns]
        if "return" in words and len(words) > 1:
            test, gone, other = (
                (self.test, yes, no) if yes.word == "return" else (negation(self.test), no, yes)
            )
            control.returns.append((test, gone.value))
            return self._adopted(other._replace(returns=[]))
        for key, (container, _) in (yes.contents | no.contents).items():
            sides = (
                each.contents[key][1] if key in each.contents else content_of(container)
                for each in (yes, no)
            )
            control.journal.restore(container, self._contents(container, *sides))
        word = yes.word if len(words) == 1 else "lost"
        # The value of a statement is seldom used, so it must not fix a parameter.
        is_wanted = word or all(isinstance(each.value, Numbers | Record) for each in (yes, no))
        value = self.values(yes.value, no.value) if is_wanted else self._either(yes.value, no.value)
        return self._adopted(_Outcome(word, value, {}, []))

    def _either(self, yes: Value, no: Value) -> Value:
        if self.value is None or isinstance(yes, Numbers) or isinstance(no, Numbers):
            return (
                yes
                if yes is no
                else self.control.unknown("the two branches here give different things")
            )
        return yes if self.value else no

    def _adopted(self, outcome: _Outcome) -> Value:
        for container, content in outcome.contents.values():
            self.control.journal.restore(container, content)
        self.control.returns += outcome.returns
        if outcome.word:
            raise Jump(outcome.word, outcome.value)
        return outcome.value

    def _contents(self, container: Container, yes: Any, no: Any) -> Any:
        if isinstance(container, np.ndarray):
            return self._formulas(yes, no)
        joined = {}
        for key in yes | no:
            outer = container.parent if isinstance(container, Scope) else None
            holder = outer and outer.holder(key)
            unset = holder.fields[key] if holder else scalar(UNDEFINED)
            joined[key] = self.values(yes.get(key, unset), no.get(key, unset))
        return joined

    def _formulas(self, yes: Any, no: Any) -> Any:
        self.control.spend(yes.size)
        return as_formulas(np.frompyfunc(self._formula, 2, 1)(yes, no))

    def _formula(self, yes: Expr, no: Expr) -> Expr:
        if yes is no:
            return yes
        quantities, parts = self.control.quantities, walk([yes, no])
        self.control.spend(len(parts) // 8)
        if self.value is not None:
            is_switch = any(part.op == "equal" for part in walk([self.test]))
            if is_switch or UNDEFINED in parts or not quantities.unknowns.keys().isdisjoint(parts):
                return self._taken(yes, no)
        return choice(self.test, given(self.test, yes), given(negation(self.test), no))

    def _taken(self, yes: Any, no: Any) -> Any:
        self.control.quantities.fix(self.test)
        return yes if self.value else no

    def values(self, yes: Value, no: Value) -> Value:
        self.control.spend(yes is not no)
        if yes is no or (isinstance(yes, str) and yes == no):
            return yes
        if (
            isinstance(yes, Numbers)
            and isinstance(no, Numbers)
            and yes.items.squeeze().shape == no.items.squeeze().shape
        ):
            items = self._formulas(yes.items, no.items.reshape(yes.items.shape))
            names = yes.names if yes.names == no.names else ()
            return Numbers(items, names, yes.is_logical and no.is_logical)
        if isinstance(yes, Record) and isinstance(no, Record) and [*yes.fields] == [*no.fields]:
            return Record(
                {key: self.values(each, no.fields[key]) for key, each in yes.fields.items()},
                yes.is_list,
            )
        if self.value is not None:
            taken = yes if self.value else no
            return taken if isinstance(taken, Unknown) else self._taken(yes, no)
        lost = next((each for each in (yes, no) if isinstance(each, Unknown)), None)
        if lost:
            return lost.consequence(is_askable=False)
        reason = "the two branches here give things of different sizes or kinds"
        return self.control.unknown(reason, FaultKind.WRONG_SIZE, is_askable=False)
