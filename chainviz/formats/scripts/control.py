"""Branches, early exits and loops, in a script whose tests may have no one answer.

Both branches of such a test are followed, and what they leave is joined. Whatever is written in a
loop that cannot be followed to its end becomes unknown.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from chainviz.formats.scripts.joins import Join
from chainviz.formats.scripts.journal import Contents
from chainviz.formats.scripts.memory import Memory
from chainviz.formats.scripts.operations import negation, truth
from chainviz.formats.scripts.values import (
    FaultKind,
    Numbers,
    Record,
    Unknown,
    UnreadError,
    Value,
)
from chainviz.model.expression import ONE, Expr

MAX_LOOP_STEPS = 40_000  # In one loop outside the rates, which then only simulates or plots.

Branch = Callable[[], Value]


class Jump(Exception):
    """A return, a break, a continue or a stop; or `lost`, which may or may not leave a loop."""

    def __init__(self, word: str, value: Value = None) -> None:
        self.word, self.value = word, value


class _Exit(NamedTuple):
    """A jump that is taken where its test holds, with the memory as it was then."""

    test: Expr
    word: str
    value: Value
    contents: Contents


class _Outcome(NamedTuple):
    """How a branch ended, and the exits that it passed on its way."""

    word: str
    value: Value
    contents: Contents
    exits: list[_Exit]


@dataclass
class Control(Memory):
    exits: list[_Exit] = field(default_factory=list)  # Those passed so far. The first one wins.
    is_in_lost_loop: bool = False  # Then a turn is followed to its end, whatever may leave it.
    is_hypothetical: bool = False  # In a branch that the script's own values do not take.
    is_conditional: bool = False  # In a branch that depends on time or on the state.

    def branch(self, test: Expr, then: Branch, otherwise: Branch) -> Value:
        quantities, test, line = self.quantities, truth(test), self.line
        answer, loose = quantities.value_of(test), quantities.loose(test)
        self.spend(len(loose) // 8)
        if answer is not None and loose.isdisjoint(quantities.parameters):
            return then() if answer else otherwise()
        yes, no = self._try(then, answer, 1), self._try(otherwise, answer, 0)
        self.line = line
        return self._join(test, yes, no)

    def attempt(self, body: Branch, handler: Branch) -> Value:
        """Follow a `try`. If anything in its body is not understood, either part may have acted."""
        line, faults = self.line, self.faults
        tried = self._try(body, 1, 1)
        if tried.word == "stop":
            self._adopt(tried._replace(word=""))
            return handler()
        if self.faults == faults:
            return self._adopt(tried)
        self.line = line
        has_failed = self.not_understood("whether this try fails", is_askable=False)
        handled = self._try(handler, 0, 1)
        return self._join(truth(self.quantities.symbol_of(has_failed)), handled, tried)

    def _try(self, branch: Branch, answer: float | None, side: int) -> _Outcome:
        before = self.exits, self.is_hypothetical, self.is_conditional
        self.exits = []
        self.is_hypothetical |= answer == 1 - side
        self.is_conditional |= answer is None and self.is_in_rates
        try:
            with self.journal.trial() as contents:
                return _Outcome(*self._ending(branch), contents, self.exits)
        finally:
            self.exits, self.is_hypothetical, self.is_conditional = before

    def _ending(self, branch: Branch) -> tuple[str, Value]:
        """Return the word with which the branch jumps, if any, and its value."""
        try:
            return "", branch()
        except Jump as jump:
            may_leave = self.exits and self.quantities.value_of(self.exits[-1].test) != 0
            if jump.word != "stop" or not may_leave:
                return jump.word, jump.value
        last = self.exits.pop()  # The script's checks are taken to pass, so it has left by then.
        self.journal.release(last.contents)
        self.journal.adopt(last.contents)
        return last.word, last.value

    def _join(self, test: Expr, yes: _Outcome, no: _Outcome) -> Value:
        answer, words = self.quantities.value_of(test), {yes.word, no.word}
        if answer is not None and words & {"break", "continue", "lost"}:
            return self._adopt(yes if self.quantities.fix(test) else no)
        if "stop" in words:
            self.faults += answer is None  # Under a `try`, the check may well be meant to fail.
            takes_yes = no.word == "stop" if answer is None else answer
            return self._adopt(yes if takes_yes else no)
        sides = [(test, yes), (negation(test), no)]
        for own, side in sides:
            self.exits += [early._replace(test=own * early.test) for early in side.exits]
        followed = ["return", "continue"] if self.is_in_rates else ["return"]
        for word in ("return", "continue", "break") if self.is_in_lost_loop else followed:
            if word in words and len(words) > 1:
                (own, gone), (_, other) = sides if yes.word == word else sides[::-1]
                self._leave(_Exit(own, word, gone.value, gone.contents))
                return self._adopt(other._replace(exits=[]))
        join = Join(self, test, yes.contents, no.contents)
        word = yes.word if len(words) == 1 else "lost"
        # The value of a statement is seldom used, so it must not fix a parameter.
        are_data = all(isinstance(side.value, Numbers | Record) for side in (yes, no))
        has_numbers = any(isinstance(side.value, Numbers) for side in (yes, no))
        if word or are_data or answer is None:
            value = join.values(yes.value, no.value)
        elif has_numbers:
            value = Unknown(self.line, "the two branches here give different things", False)
        else:
            value = yes.value if answer else no.value
        join.merge()
        return self._adopt(_Outcome(word, value, {}, []))

    def _leave(self, early: _Exit) -> None:
        self.exits.append(early)
        self.journal.moments.append(early.contents)

    def _adopt(self, outcome: _Outcome) -> Value:
        self.journal.adopt(outcome.contents)
        self.exits += outcome.exits
        self.is_hypothetical |= any(self.quantities.value_of(early.test) for early in self.exits)
        if outcome.word:
            raise Jump(outcome.word, outcome.value)
        return outcome.value

    def frame(self, word: str, body: Branch) -> Value:
        """Follow a function for "return", or a loop's turn for "continue", and join its exits."""
        outer, was_hypothetical = self.exits, self.is_hypothetical
        self.exits = []
        try:
            ending, value = self._ending(body)
            if word == "continue" and any(early.word == word for early in self.exits):
                if ending == "return":
                    self._leave(_Exit(ONE, ending, value, {}))
                ending = "lost" if ending in ("break", "lost") else ""
            passed: list[_Exit] = []
            for early in reversed(self.exits):
                if early.word != word:
                    passed.insert(0, early)
                    continue
                self.journal.release(early.contents)
                join = Join(self, early.test, early.contents, {})
                value = join.values(early.value, value) if word == "return" else None
                join.merge()
                passed = [late._replace(test=negation(early.test) * late.test) for late in passed]
        finally:
            self.exits, self.is_hypothetical = outer, was_hypothetical
        return self._adopt(_Outcome("" if ending == word else ending, value, {}, passed))

    def loop(self, turns: Iterable[Branch], any_turn: Branch) -> None:
        line, was_lost = self.line, self.is_in_lost_loop
        try:
            self.is_in_lost_loop = False
            if self._follow(turns):
                return
            self.is_in_lost_loop = True
            reason = "this loop cannot be followed to its end"
            lost = Unknown(line, reason, is_askable=False, kind=FaultKind.NOT_UNDERSTOOD)
            self.lose_effects(any_turn, lost)
        finally:
            self.is_in_lost_loop = was_lost

    def _follow(self, turns: Iterable[Branch]) -> bool:
        """Take the turns of a loop, and tell whether they led to its end."""
        began = self.steps
        try:
            for turn in turns:
                if not self.is_in_rates and self.steps > began + MAX_LOOP_STEPS:
                    return False
                self.frame("continue", turn)
        except Jump as jump:
            if jump.word not in ("break", "lost"):
                raise
            return jump.word == "break"
        except UnreadError:
            return False
        return True

    def lose_effects(self, action: Branch, lost: Unknown) -> bool:
        """Make unknown all that the action could change, if it were done any number of times.

        Tell whether it may also leave a turn of the loop around it.
        """
        most = 0
        while True:  # What one round loses may open other paths in the next.
            outcome = self._try(action, None, 1)
            for early in outcome.exits:
                self.journal.release(early.contents)
            endings: list[_Outcome | _Exit] = [outcome, *outcome.exits]
            count = sum(self.lose(ending.contents, lost) for ending in endings)
            if count <= most:
                break
            most = count
        if any(ending.word == "return" for ending in endings):
            self._leave(_Exit(truth(self.quantities.symbol_of(lost)), "return", lost, {}))
        return any(ending.word in ("break", "continue", "lost") for ending in endings)
