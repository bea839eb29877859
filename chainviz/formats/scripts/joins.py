"""Joining what the two branches of a test leave behind, into formulas with `if(…)`."""

from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any, TypeVar

import numpy as np

from chainviz.formats.scripts.journal import Container, Contents, content_in
from chainviz.formats.scripts.memory import Memory
from chainviz.formats.scripts.operations import UNDEFINED, choice, given, negation
from chainviz.formats.scripts.values import (
    LOST,
    UNSURE,
    FaultKind,
    Formulas,
    Numbers,
    Record,
    Scope,
    Unknown,
    Value,
    as_formulas,
    scalar,
)
from chainviz.model.expression import Expr, walk

Side = TypeVar("Side")


@dataclass
class Join:
    """The memory is as `if_yes` where the test holds, and as `if_no` elsewhere."""

    memory: Memory
    test: Expr
    if_yes: Contents
    if_no: Contents

    @property
    def answer(self) -> float | None:
        """Return the test's value, if it depends on parameters alone."""
        return self.memory.quantities.value_of(self.test)

    def merge(self) -> None:
        """Write the joined contents. Values must be joined first, since they read the old ones."""
        containers = [container for container, _ in (self.if_yes | self.if_no).values()]
        joined = [self._content(container) for container in containers]
        for container, content in zip(containers, joined, strict=True):
            self.memory.journal.restore(container, content)

    def _sides(self, yes: Container, no: Container) -> tuple[Any, Any]:
        return content_in(self.if_yes, yes), content_in(self.if_no, no)

    def _content(self, container: Container) -> Any:
        yes, no = self._sides(container, container)
        if isinstance(container, np.ndarray):
            return self._formulas(yes, no)
        if isinstance(container, Record) and [*yes] != [*no]:
            if self.answer is None:
                return {LOST: self._mismatch(*yes.values(), *no.values())}
            return self._taken(yes, no)
        outer = container.parent if isinstance(container, Scope) else None
        joined = {}
        for key in yes | no:
            holder = outer.holder(key) if outer else None
            unset = holder.fields[key] if holder else scalar(UNDEFINED)
            joined[key] = self.values(yes.get(key, unset), no.get(key, unset))
        return joined

    def _formulas(self, yes: Formulas, no: Formulas) -> Formulas:
        self.memory.spend(yes.size)
        return as_formulas(np.frompyfunc(self._formula, 2, 1)(yes, no))

    def _formula(self, yes: Expr, no: Expr) -> Expr:
        if yes is no:
            return yes
        unknowns, parts = self.memory.quantities.unknowns, walk([yes, no])
        self.memory.spend(len(parts) // 8)
        if self.answer is not None:
            is_switch = any(part.op == "equal" for part in walk([self.test]))
            if is_switch or UNDEFINED in parts or not unknowns.keys().isdisjoint(parts):
                return self._taken(yes, no)
        return choice(self.test, given(self.test, yes), given(negation(self.test), no))

    def _taken(self, yes: Side, no: Side) -> Side:
        """Return the side that the script's own values take, and allow them no slider."""
        return yes if self.memory.quantities.fix(self.test) else no

    def values(self, yes: Value, no: Value) -> Value:
        if yes is no or (isinstance(yes, str) and yes == no):
            return yes
        self.memory.spend(1)
        if isinstance(yes, Numbers) and isinstance(no, Numbers) and _are_alike(yes, no):
            # A row is no column, and a mask picks other elements than its ones and zeros would.
            is_turned = yes.items.ndim == no.items.ndim and yes.items.shape != no.items.shape
            is_half_mask = yes.is_logical != no.is_logical
            is_renamed = yes.names != no.names and not self.memory.is_in_rates
            if not is_turned and not ((is_half_mask or is_renamed) and self.answer is not None):
                return self._numbers(yes, no)
        if isinstance(yes, Record) and isinstance(no, Record) and _are_alike(yes, no):
            first, second = self._sides(yes, no)
            if [*first] == [*second]:
                record = replace(
                    yes, fields={key: self.values(first[key], second[key]) for key in first}
                )
                self.memory.note_copy(record, yes, no)
                return record
        if self.answer is None:
            return self._either(yes, no)
        taken = yes if self.answer else no
        return taken if isinstance(taken, Unknown) else self._taken(yes, no)

    def _numbers(self, yes: Numbers, no: Numbers) -> Numbers:
        first, second = self._sides(yes.items, no.items)
        items = self._formulas(first, second.reshape(first.shape))
        if items.ndim:
            self.memory.note_copy(items, yes.items, no.items)
        return replace(
            yes,
            items=items,
            names=_joined_names(yes, no),
            is_logical=yes.is_logical and no.is_logical,
            is_whole=yes.is_whole and no.is_whole,
            may_be_whole=any(side.is_whole or side.may_be_whole for side in (yes, no)),
        )

    def _either(self, yes: Value, no: Value) -> Unknown:
        """Return an unknown, which still gives numbers where a list meets an array of its size."""
        either = self._mismatch(yes, no)
        heads = _first_item(yes, self.if_yes), _first_item(no, self.if_no)
        if heads[0] and heads[1] and heads[0].items.size == heads[1].items.size:
            sides = self._sides(heads[0].items, heads[1].items)
            either.first_item = Numbers(self._formulas(*(side.ravel("F") for side in sides)))
        first, second = _flat(yes, self.if_yes), _flat(no, self.if_no)
        if first is not None and second is not None and first.size == second.size:
            either.numbers = Numbers(self._formulas(first, second))
            for side in (yes, no):
                source = (side.numbers if isinstance(side, Unknown) else None) or side
                if isinstance(source, Numbers | Record):
                    container = source.items if isinstance(source, Numbers) else source
                    self.memory.note_copy(either.numbers.items, container)
        return either

    def _mismatch(self, *sides: Value) -> Unknown:
        reason = "the two branches here give things of different sizes or kinds"
        mismatch = Unknown(self.memory.line, reason, is_askable=False, kind=FaultKind.WRONG_SIZE)
        cause = next((side for side in sides if isinstance(side, Unknown)), mismatch)
        return cause.consequence(is_askable=False).holding(*sides)


def _joined_names(yes: Numbers, no: Numbers) -> tuple[str, ...]:
    pairs = zip_longest(yes.names, no.names, fillvalue="")
    return tuple(name if name == other else UNSURE for name, other in pairs)


def _first_item(value: Value, contents: Contents) -> Numbers | None:
    """Return the numbers that a list begins with, which in R's result are the rates."""
    if isinstance(value, Unknown):
        return value.first_item
    items = content_in(contents, value) if isinstance(value, Record) and value.is_list else {}
    first = next(iter(items.values()), None)
    return first if isinstance(first, Numbers) else None


def _flat(value: Value, contents: Contents) -> Formulas | None:
    """Return the formulas of a vector, or of a list of single numbers."""
    value = value.numbers if isinstance(value, Unknown) else value
    if isinstance(value, Numbers) and value.items.ndim <= 1 and not value.names:
        return as_formulas(content_in(contents, value.items)).ravel()
    if not (isinstance(value, Record) and value.is_list):
        return None
    items = content_in(contents, value).values()
    are_single = all(isinstance(item, Numbers) and not item.items.ndim for item in items)
    return as_formulas([item.only for item in items]) if are_single else None


def _are_alike(yes: Numbers | Record, no: Numbers | Record) -> bool:
    """Tell whether one value of their kind can stand for both."""
    shapes = {side.items.squeeze().shape for side in (yes, no) if isinstance(side, Numbers)}
    if len(shapes) > 1:
        return False
    joinable = ("items", "names", "is_logical", "is_whole", "may_be_whole", "fields")
    others = vars(yes).keys() - joinable
    return type(yes) is type(no) and all(vars(yes)[key] == vars(no)[key] for key in others)
