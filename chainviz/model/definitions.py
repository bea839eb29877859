"""Substituting helper quantities, functions and inputs into the formulas that use them."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from graphlib import CycleError, TopologicalSorter
from inspect import signature

from chainviz.model.errors import InputError, errors_in, in_quotes
from chainviz.model.events import Event, Trigger, TypedEvent
from chainviz.model.expression import (
    OPERATIONS,
    TIME,
    ZERO,
    Expr,
    apply,
    names_in,
    number,
    substitute,
    symbol,
    walk,
)
from chainviz.model.functions import FUNCTIONS
from chainviz.model.inputs import Input
from chainviz.model.notation import understand_formula
from chainviz.model.numbers import LARGEST
from chainviz.model.parser import Statement, parse_formula
from chainviz.model.tokens import EquationError

MAX_OPERATIONS = 6_000  # Counted with every function written out.


class Definitions:
    """A model's helper quantities and functions, which may be defined in any order."""

    def __init__(self, statements: list[Statement], inputs: Iterable[Input]) -> None:
        self.statements = {statement.name: statement for statement in statements}
        self.bodies: dict[str, Expr] = {"pi": number(math.pi)}
        for driver in inputs:
            self.bodies[driver.name] = driver.formula
        self.operations = 0
        needs = {}
        for line in statements:
            used = {part.name for part in walk([line.body])} - set(line.arguments)
            needs[line.name] = used & self.statements.keys()
        try:
            for name in TopologicalSorter(needs).static_order():
                self.bodies[name] = self.write_out(self.statements[name])
        except CycleError as error:
            circle = error.args[1]
            problem = f"{circle[0]} is defined through itself ({' → '.join(reversed(circle))})."
            raise EquationError(self.statements[circle[0]].line, 1, problem) from None

    def write_out(self, statement: Statement) -> Expr:
        """Return the statement's formula with every helper and function substituted into it."""
        written = {symbol(name): _slot(place) for place, name in enumerate(statement.arguments)}
        for part in walk([statement.body]):
            if part in written:
                continue
            args = [written[arg] for arg in part.args]
            if part.op == "call":
                written[part] = self._call(part, args, statement.line)
            elif part.op == "symbol" and part.name in self.bodies:
                written[part] = self._call(part, [], statement.line)
            else:
                written[part] = apply(part.op, *args) if args else part
            _check_number(written[part], statement.line)
            self._count(1, statement.line)
        self._count(len(walk([written[statement.body]])) // 20, statement.line)
        return written[statement.body]

    def _call(self, call: Expr, args: list[Expr], line: int) -> Expr:
        name, column = call.name, int(call.value) or 1
        if name in self.statements:
            wanted = len(self.statements[name].arguments)
        else:
            wanted = len(signature(FUNCTIONS[name]).parameters) if name in FUNCTIONS else 0
        if len(args) != wanted:
            raise EquationError(line, column, f"{name} takes {wanted} value(s), not {len(args)}.")
        if name not in self.bodies:
            return FUNCTIONS[name](*args)
        if not args:
            return self.bodies[name]
        self._count(len(walk([self.bodies[name]])), line)
        by_slot = {_slot(place): arg for place, arg in enumerate(args)}
        return substitute([self.bodies[name]], by_slot)[0]

    def _count(self, operations: int, line: int) -> None:
        self.operations += operations
        if self.operations > MAX_OPERATIONS:
            problem = f"written out, the model has more than {MAX_OPERATIONS:,} operations."
            raise EquationError(line, 1, problem)


def _check_number(part: Expr, line: int) -> None:
    """Refuse arithmetic on plain numbers that `apply` could not fold, such as 1/0."""
    has_failed = part.op in OPERATIONS and all(arg.op == "number" for arg in part.args)
    if has_failed or abs(part.value) > LARGEST:
        problem = f"some arithmetic here has no value, as 1/0 has not, or exceeds {LARGEST:g}."
        raise EquationError(line, 1, problem)


def _slot(position: int) -> Expr:
    """Return a stand-in for a function's argument, under a name that no model can use."""
    return symbol(f"#{position}")


class ExtrasReader:
    """The parser of events and outputs, whose formulas may use the model's helpers."""

    def __init__(
        self,
        statements: Sequence[Statement],
        definitions: Definitions,
        inputs: Sequence[str],
        declared: Iterable[str],
    ) -> None:
        self.statements, self.definitions, self.inputs = statements, definitions, inputs
        self.species = [line.name for line in statements if line.is_rate]
        self.mentioned: set[str] = set()
        used = names_in(line.body for line in statements)
        self.taken = {*declared, *inputs, *used, *(line.name for line in statements)} - {"pi"}

    def _formula(self, text: str) -> Expr:
        try:
            body = understand_formula(parse_formula(text, self.statements, self.inputs), self.taken)
            self.mentioned |= {part.name for part in walk([body])}
            return _of_present(self.definitions.write_out(Statement("", False, (), body, 0)), text)
        except EquationError as error:
            raise InputError(f"in {in_quotes(text)}, {error.problem}") from None

    def _time(self, text: str) -> Expr:
        formula = self._formula(text)
        if read := {*self.species, TIME.name}.intersection(names_in([formula])):
            raise InputError(f"its timing may use only numbers and parameters, not {min(read)}.")
        return formula

    def _condition(self, text: str) -> Expr:
        formula, typed = self._formula(text), parse_formula(text, self.statements, self.inputs)
        if not any(part.op in ("less", "at_most") for part in walk([formula, typed])):
            raise InputError(f"{in_quotes(text)} must compare two things by < or >, as in N > 80.")
        return formula

    def event(self, typed: TypedEvent, place: int) -> Event:
        errors_in_event = partial(errors_in, f"Event {place}", "event", str(place))
        with errors_in_event("timing"):
            read = self._condition if typed.trigger is Trigger.WHEN else self._time
            formula = read(typed.formula)
        with errors_in_event("first"):
            if typed.first and typed.trigger is not Trigger.EVERY:
                raise InputError('"from" goes only with "every".')
            usual_first = ZERO if typed.trigger is Trigger.WHEN else formula
            first = self._time(typed.first) if typed.first else usual_first
        with errors_in_event("settings"):
            if not typed.settings:
                raise InputError(
                    f"it sets nothing. Give a variable, such as {self.species[0]}, a formula."
                )
            for name, _ in typed.settings:
                if name not in self.species:
                    cure = f"Give it one, if only {name}' = 0."
                    raise InputError(f"{in_quotes(name)} has no rate, so it cannot be set. {cure}")
            settings = tuple((name, self._formula(text)) for name, text in typed.settings)
        return Event(typed.trigger, formula, first, settings)

    def output(self, name: str) -> Expr:
        helpers = [line.name for line in self.statements if not (line.is_rate or line.arguments)]
        if name in self.species:
            raise InputError(f"{name} is a variable, so it need not be listed as an output.")
        if name not in (*helpers, *self.inputs):
            raise InputError(
                f"The output {in_quotes(name)} needs a line of its own, as in total = x + y."
            )
        self.mentioned.add(name)
        return _of_present(self.definitions.bodies[name], name)


def _of_present(formula: Expr, text: str) -> Expr:
    if any(part.op == "lag" for part in walk([formula])):
        raise InputError(f"{in_quotes(text)} uses a delayed value, which only the equations can.")
    return formula
