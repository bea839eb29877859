"""A system of equations, with its helper quantities and functions written out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from graphlib import CycleError, TopologicalSorter
from inspect import signature
from operator import or_

import numpy as np

from chainviz.model.errors import InputError
from chainviz.model.expression import (
    OPERATIONS,
    TIME,
    ZERO,
    Expr,
    apply,
    evaluate_at,
    names_in,
    number,
    substitute,
    symbol,
    walk,
)
from chainviz.model.functions import FUNCTIONS
from chainviz.model.logarithms import per_capita
from chainviz.model.notation import understand
from chainviz.model.numbers import LARGEST
from chainviz.model.parser import Statement, parse_statements
from chainviz.model.structure.polynomials import expand
from chainviz.model.tokens import EquationError

MAX_SPECIES, MAX_PARAMETERS = 256, 200
MAX_OPERATIONS = 6_000  # Counted with every function written out.
MAX_DERIVATIVES = 40_000  # Pairs of an operation and a variable that it depends on.
MAX_ANALYSED = 24  # Variables, for work that grows with their cube.
ORDINARY_OPERATIONS, ORDINARY_SPECIES = 300, 8  # A larger model gets fewer steps, in proportion.


@dataclass(frozen=True, eq=False)
class Equations:
    """`rates` are the right-hand sides; `growth_rates` are per capita, where a rate has that form.

    `starts` are the lines such as `x(0) = 2`, and `start_formulas` those written out. `understood`
    are the names, such as `Pi`, that would be parameters if they were declared.
    """

    statements: tuple[Statement, ...]
    species: tuple[str, ...]
    parameters: tuple[str, ...]
    rates: tuple[Expr, ...]
    growth_rates: tuple[Expr | None, ...]
    is_forced: bool
    operations: int
    starts: tuple[Statement, ...]
    start_formulas: tuple[Expr, ...]
    understood: tuple[str, ...]

    @property
    def budget_factor(self) -> float:
        """Budgets are counted in steps, so this keeps time and memory bounded for any model."""
        return min(1, ORDINARY_OPERATIONS / self.operations, ORDINARY_SPECIES / len(self.species))

    def require_small(self, work: str) -> None:
        if len(self.species) > MAX_ANALYSED:
            raise InputError(
                f"{work} for up to {MAX_ANALYSED} variables, and this model has "
                f"{len(self.species)}."
            )


@lru_cache(maxsize=64)
def read_equations(text: str, declared: frozenset[str] = frozenset()) -> Equations:
    """`declared` are names that the model lists as parameters."""
    typed, starts = parse_statements(text)
    statements, understood = understand(typed, declared)
    species = tuple(statement.name for statement in statements if statement.is_rate)
    if not species:
        raise InputError("No line gives a rate. Write one as x' = r*x, or as dx/dt = r*x.")
    if len(species) > MAX_SPECIES:
        raise InputError(f"A model may have {MAX_SPECIES} variables at most.")
    seen = {TIME.name}
    for statement in statements:
        if statement.name in seen or (statement.is_rate and statement.name == "pi"):
            problem = {"t": "stands for time", "pi": "stands for 3.14159…"}.get(statement.name)
            raise EquationError(
                statement.line, 1, f"{statement.name} {problem or 'is defined twice'}."
            )
        seen.add(statement.name)

    definitions = _Definitions([statement for statement in statements if not statement.is_rate])
    rates = tuple(definitions.write_out(each) for each in statements if each.is_rate)
    names = names_in(rates)
    parameters = tuple(name for name in names if name not in {*species, TIME.name})
    if len(parameters) > MAX_PARAMETERS:
        raise InputError(f"A model may have {MAX_PARAMETERS} parameters, not {len(parameters)}.")
    if _derivatives(rates, species) > MAX_DERIVATIVES:
        raise InputError("Too many terms depend on too many variables. Simplify the model.")
    rates = _without_cancelled(rates, names)
    return Equations(
        statements=statements,
        species=species,
        parameters=parameters,
        rates=rates,
        growth_rates=tuple(map(per_capita, rates, map(symbol, species))),
        is_forced=TIME.name in names,
        operations=len(walk(rates)),
        starts=starts,
        start_formulas=tuple(map(definitions.write_out, starts)),
        understood=understood,
    )


def _without_cancelled(rates: tuple[Expr, ...], names: Sequence[str]) -> tuple[Expr, ...]:
    """A rate whose terms all cancel is zero, and not the rounding error that it would come to."""
    values = dict(zip(names, np.random.default_rng(0).uniform(1, 2, len(names)), strict=True))
    return tuple(
        ZERO if abs(value) < 1e-9 and not expand([rate], map(symbol, names))[0] else rate
        for rate, value in zip(rates, evaluate_at(rates, values), strict=True)
    )


def _derivatives(rates: tuple[Expr, ...], species: tuple[str, ...]) -> int:
    """The size of the Jacobian's graph, found without building it."""
    reads = {symbol(name): 1 << at for at, name in enumerate(species)}
    for part in walk(rates):
        reads.setdefault(part, reduce(or_, (reads[arg] for arg in part.args), 0))
    return sum(bits.bit_count() for bits in reads.values())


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
        return substitute([self.bodies[name]], {_slot(at): arg for at, arg in enumerate(args)})[0]

    def _count(self, operations: int, line: int) -> None:
        self.operations += operations
        if self.operations > MAX_OPERATIONS:
            problem = f"written out, the model has more than {MAX_OPERATIONS:,} operations."
            raise EquationError(line, 1, problem)


def _check_number(part: Expr, line: int) -> None:
    """Arithmetic on plain numbers is done as it is read, and is left standing only if it fails."""
    has_failed = part.op in OPERATIONS and all(arg.op == "number" for arg in part.args)
    if has_failed or abs(part.value) > LARGEST:
        problem = f"some arithmetic here has no value, as 1/0 has not, or exceeds {LARGEST:g}."
        raise EquationError(line, 1, problem)


def _slot(position: int) -> Expr:
    """A function's argument, under a name that no model can use."""
    return symbol(f"#{position}")
