"""A system of equations, with its helper quantities and functions written out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from chainviz.model.definitions import Definitions, ExtrasReader
from chainviz.model.errors import InputError, errors_in
from chainviz.model.events import Event, Trigger, TypedEvent, as_event
from chainviz.model.expression import TIME, ZERO, Expr, evaluate_at, names_in, symbol, walk
from chainviz.model.inputs import Input
from chainviz.model.logarithms import per_capita
from chainviz.model.notation import understand
from chainviz.model.parser import Statement, parse_statements
from chainviz.model.pulses import Pulse
from chainviz.model.structure.polynomials import expand
from chainviz.model.tokens import EquationError

MAX_SPECIES, MAX_PARAMETERS = 256, 200
MAX_DERIVATIVES = 40_000  # Pairs of an operation and a variable that it depends on.
NEAR_ZERO = 1e-9  # Only a rate that is this small at a random state is checked for cancelling.
MAX_ANALYSED = 24  # Variables, for work that grows with their cube.
ORDINARY_OPERATIONS, ORDINARY_SPECIES = 300, 8  # A larger model gets fewer steps, in proportion.


class Extras(NamedTuple):
    """What a model file adds to the text of its equations."""

    events: tuple[TypedEvent, ...] = ()
    outputs: tuple[str, ...] = ()
    inputs: tuple[Input, ...] = ()


NO_EXTRAS = Extras()


@dataclass(frozen=True, eq=False)
class Equations:
    """The parsed equations. Helpers and functions are substituted into all of its formulas."""

    statements: tuple[Statement, ...]  # The lines as they were typed.
    species: tuple[str, ...]
    parameters: tuple[str, ...]
    rates: tuple[Expr, ...]  # The right-hand sides.
    growth_rates: tuple[Expr | None, ...]  # Per capita, where the species is a factor of its rate.
    is_forced: bool
    operations: int
    starts: tuple[Statement, ...]  # The lines such as `x(0) = 2`.
    start_formulas: tuple[Expr, ...]
    understood: tuple[str, ...]  # Names such as `Pi`, which would be parameters if declared.
    extras: Extras
    events: tuple[Event, ...]
    outputs: tuple[Expr, ...]
    mentioned: frozenset[str]  # The names that the events and outputs use.

    @property
    def has_conditions(self) -> bool:
        return not all(event.is_timed for event in self.events)

    @property
    def recurring(self) -> list[Event]:
        return [event for event in self.events if event.trigger is not Trigger.AT]

    @property
    def budget_factor(self) -> float:
        """The share of the usual number of steps that a model of this size is allowed."""
        return min(1, ORDINARY_OPERATIONS / self.operations, ORDINARY_SPECIES / len(self.species))

    def require_small(self, work: str) -> None:
        if len(self.species) > MAX_ANALYSED:
            limit = f"{work} for up to {MAX_ANALYSED} variables"
            raise InputError(f"{limit}, and this model has {len(self.species)}.")


@lru_cache(maxsize=64)
def read_equations(
    text: str, declared: frozenset[str] = frozenset(), extras: Extras = NO_EXTRAS
) -> Equations:
    """Parse and check the equations. The `declared` names are parameters for certain."""
    inputs = [driver.name for driver in extras.inputs]
    typed, starts = parse_statements(text, inputs)
    statements, understood = understand(typed, {*declared, *inputs})
    species = tuple(statement.name for statement in statements if statement.is_rate)
    if not species:
        raise InputError("No line gives a rate. Write one as x' = r*x, or as dx/dt = r*x.")
    if len(species) > MAX_SPECIES:
        raise InputError(f"A model may have {MAX_SPECIES} variables at most.")
    seen = {TIME.name, *inputs}
    for statement in statements:
        if statement.name in seen or (statement.is_rate and statement.name == "pi"):
            meanings = {"t": "stands for time", "pi": "stands for 3.14159…"}
            problem = meanings.get(statement.name, "is defined twice")
            raise EquationError(statement.line, 1, f"{statement.name} {problem}.")
        seen.add(statement.name)

    helpers = [statement for statement in statements if not statement.is_rate]
    definitions = Definitions(helpers, extras.inputs)
    rates = tuple(definitions.write_out(line) for line in statements if line.is_rate)
    reader = ExtrasReader(statements, definitions, inputs, declared)
    events = tuple(
        reader.event(typed_event, place) for place, typed_event in enumerate(extras.events, 1)
    )
    with errors_in("", "outputs"):
        outputs = tuple(map(reader.output, extras.outputs))
    acting = [*rates, *(formula for event in events for formula in event.formulas)]
    names = names_in([*acting, *outputs])
    parameters = tuple(name for name in names if name not in {*species, TIME.name})
    if len(parameters) > MAX_PARAMETERS:
        raise InputError(f"A model may have {MAX_PARAMETERS} parameters, not {len(parameters)}.")
    if _count_derivatives(rates, species) > MAX_DERIVATIVES:
        raise InputError("Too many terms depend on too many variables. Simplify the model.")
    rates = _without_cancelled(rates, names)
    return Equations(
        statements=statements,
        species=species,
        parameters=parameters,
        rates=rates,
        growth_rates=tuple(map(per_capita, rates, map(symbol, species))),
        is_forced=TIME.name in names_in(acting) or any(event.is_timed for event in events),
        operations=len(walk(acting)),
        starts=starts,
        start_formulas=tuple(map(definitions.write_out, starts)),
        understood=understood,
        extras=extras,
        events=events,
        outputs=outputs,
        mentioned=frozenset(reader.mentioned),
    )


@lru_cache(maxsize=64)
def with_pulses(equations: Equations, pulses: tuple[Pulse, ...]) -> Equations:
    """Add each pulse as an event at its time. These pass, so they do not count as forcing."""
    if not pulses:
        return equations
    return replace(equations, events=(*equations.events, *map(as_event, pulses)))


def _without_cancelled(rates: tuple[Expr, ...], names: Sequence[str]) -> tuple[Expr, ...]:
    """Replace a rate whose terms all cancel by zero, which rounding would otherwise spoil."""
    values = dict(zip(names, np.random.default_rng(0).uniform(1, 2, len(names)), strict=True))
    return tuple(
        ZERO if abs(value) < NEAR_ZERO and not expand([rate], map(symbol, names))[0] else rate
        for rate, value in zip(rates, evaluate_at(rates, values), strict=True)
    )


def _count_derivatives(rates: tuple[Expr, ...], species: tuple[str, ...]) -> int:
    """Count the nodes of the Jacobian's graph, without building it."""
    reads = {symbol(name): 1 << bit for bit, name in enumerate(species)}
    for part in walk(rates):
        reads.setdefault(part, reduce(or_, (reads[arg] for arg in part.args), 0))
    return sum(bits.bit_count() for bits in reads.values())
