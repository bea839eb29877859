"""A system of equations, with its helper quantities and functions written out."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from inspect import signature

from chainviz.model.errors import InputError
from chainviz.model.expression import (
    TIME,
    Expr,
    apply,
    names_in,
    number,
    substitute,
    symbol,
    walk,
)
from chainviz.model.logarithms import per_capita
from chainviz.model.parser import EquationError, Statement, parse_statements

MOST_SPECIES = 24
MOST_OPERATIONS = 5_000  # Counted with every function written out.

FUNCTIONS: dict[str, Callable[..., Expr]] = {
    "exp": lambda x: apply("exp", x),
    "log": lambda x: apply("log", x),
    "ln": lambda x: apply("log", x),
    "log10": lambda x: apply("log", x) / math.log(10),
    "sqrt": lambda x: x**0.5,
    "abs": lambda x: apply("abs", x),
    "sin": lambda x: apply("sin", x),
    "cos": lambda x: apply("cos", x),
    "tan": lambda x: apply("sin", x) / apply("cos", x),
    "atan": lambda x: apply("atan", x),
    "tanh": lambda x: apply("tanh", x),
    "floor": lambda x: apply("floor", x),
    "sign": lambda x: apply("sign", x),
    "min": lambda x, y: apply("min", x, y),
    "max": lambda x, y: apply("max", x, y),
    "if": lambda test, then, otherwise: apply("if", test, then, otherwise),
}


@dataclass(frozen=True, eq=False)
class Equations:
    """`rates` are the right-hand sides; `growth_rates` are per capita, where a rate has
    that form."""

    statements: tuple[Statement, ...]
    species: tuple[str, ...]
    parameters: tuple[str, ...]
    rates: tuple[Expr, ...]
    growth_rates: tuple[Expr | None, ...]
    is_forced: bool


@lru_cache(maxsize=64)
def read_equations(text: str) -> Equations:
    statements = parse_statements(text)
    species = tuple(statement.name for statement in statements if statement.is_rate)
    if not 1 <= len(species) <= MOST_SPECIES:
        raise InputError(f"A model needs 1 to {MOST_SPECIES} lines of the form x' = r*x.")
    seen = {TIME.name}
    for statement in statements:
        if statement.name in seen:
            problem = "stands for time" if statement.name == TIME.name else "is defined twice"
            raise EquationError(statement.line, 1, f"{statement.name} {problem}.")
        seen.add(statement.name)

    definitions = _Definitions([statement for statement in statements if not statement.is_rate])
    rates = tuple(definitions.write_out(each) for each in statements if each.is_rate)
    names = names_in(rates)
    return Equations(
        statements=statements,
        species=species,
        parameters=tuple(name for name in names if name not in (*species, TIME.name)),
        rates=rates,
        growth_rates=tuple(map(per_capita, rates, map(symbol, species))),
        is_forced=TIME.name in names,
    )


class _Definitions:
    """Helper quantities and functions, which may be given in any order."""

    def __init__(self, statements: list[Statement]) -> None:
        self.statements = {statement.name: statement for statement in statements}
        self.bodies: dict[str, Expr] = {"pi": number(math.pi)}
        self.operations = 0
        needs = {
            each.name: {part.name for part in walk([each.body])}
            & (self.statements.keys() - set(each.arguments))
            for each in statements
        }
        try:
            for name in TopologicalSorter(needs).static_order():
                self.bodies[name] = self.write_out(self.statements[name])
        except CycleError as error:
            circle = error.args[1]
            problem = f"{circle[0]} is defined through itself ({' → '.join(reversed(circle))})."
            raise EquationError(self.statements[circle[0]].line, 1, problem) from None

    def write_out(self, statement: Statement) -> Expr:
        written = {symbol(name): _slot(at) for at, name in enumerate(statement.arguments)}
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
            self._count(1, statement.line)
        return written[statement.body]

    def _call(self, call: Expr, args: list[Expr], line: int) -> Expr:
        name, column = call.name, int(call.value) or 1
        if name in self.statements:
            wanted = len(self.statements[name].arguments)
        else:
            wanted = len(signature(FUNCTIONS[name]).parameters) if name in FUNCTIONS else 0
        if args and not wanted:
            problem = f"{name} is not a function. For a product, write {name}*(…)."
            raise EquationError(line, column, problem)
        if len(args) != wanted:
            raise EquationError(line, column, f"{name} takes {wanted} value(s), not {len(args)}.")
        if name not in self.bodies:
            return FUNCTIONS[name](*args)
        if not args:
            return self.bodies[name]
        self._count(len(walk([self.bodies[name]])), line)
        return substitute([self.bodies[name]], {_slot(at): arg for at, arg in enumerate(args)})[0]

    def _count(self, operations: int, line: int) -> None:
        self.operations += operations
        if self.operations > MOST_OPERATIONS:
            problem = f"written out, the model has more than {MOST_OPERATIONS:,} operations."
            raise EquationError(line, 1, problem)


def _slot(position: int) -> Expr:
    """A function's argument, under a name that no model can use."""
    return symbol(f"#{position}")
