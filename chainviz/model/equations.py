"""A system of equations, with its helper quantities and functions written out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from chainviz.model.definitions import Definitions, ExtrasReader
from chainviz.model.delays import Delayed, at_present, read_delays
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
    """The parsed equations. Helpers and functions are substituted into all of its formulas.

    `right_sides` are the rates as they were typed, or if time `is_discrete`, the next values. They
    may read `delayed` values. `rates` are the changes in a unit of time when the past is the same
    as the present. So every kind of model rests where those are zero, but only one that
    `is_ordinary` moves by them.
    """

    statements: tuple[Statement, ...]  # The lines as they were typed.
    species: tuple[str, ...]
    parameters: tuple[str, ...]
    right_sides: tuple[Expr, ...]
    is_discrete: bool
    delayed: tuple[Delayed, ...]
    rates: tuple[Expr, ...]
    growth_rates: tuple[Expr | None, ...]  # Per capita, where the species is a factor of its rate.
    is_forced: bool
    operations: int
    starts: tuple[Statement, ...]  # The lines such as `x(0) = 2`.
    start_formulas: tuple[Expr, ...]
    pasts: tuple[Statement, ...]  # The lines such as `x(t < 0) = 2 + t`.
    past_formulas: tuple[Expr, ...]
    understood: tuple[str, ...]  # Names such as `Pi`, which would be parameters if declared.
    extras: Extras
    events: tuple[Event, ...]
    outputs: tuple[Expr, ...]
    mentioned: frozenset[str]  # The names that the events and outputs use.

    @property
    def is_ordinary(self) -> bool:
        """Whether these are differential equations with no delay."""
        return not (self.is_discrete or self.delayed)

    @property
    def has_delays(self) -> bool:
        """Whether these are differential equations that read the past."""
        return bool(self.delayed) and not self.is_discrete

    def require_ordinary(self, work: str) -> None:
        """Refuse what holds only for ordinary differential equations. `work` is a subject."""
        if not self.is_ordinary:
            kind = "goes in steps of time" if self.is_discrete else "has a delay"
            raise InputError(
                f"{work} needs ordinary differential equations, and this model {kind}."
            )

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
    typed, starts, pasts = parse_statements(text, inputs)
    statements, understood = understand(typed, {*declared, *inputs})
    species = tuple(statement.name for statement in statements if statement.is_rate)
    if not species:
        raise InputError(
            "No line gives a rate. Write one as x' = r*x, or as dx/dt = r*x. For steps of time, "
            "write x(t+1) = r*x(t)."
        )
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
    is_discrete = _is_discrete(statements)
    written = [definitions.write_out(line) for line in statements if line.is_rate]
    right_sides, delayed = read_delays(written, species, is_discrete=is_discrete)
    past_formulas = _past_formulas(pasts, definitions, species, delayed)
    rates = at_present(right_sides, delayed)
    if is_discrete:
        rates = tuple(after - symbol(name) for after, name in zip(rates, species, strict=True))
    reader = ExtrasReader(statements, definitions, inputs, declared)
    events = tuple(
        reader.event(typed_event, place) for place, typed_event in enumerate(extras.events, 1)
    )
    with errors_in("", "outputs"):
        outputs = tuple(map(reader.output, extras.outputs))
    acting = [*right_sides, *(formula for event in events for formula in event.formulas)]
    delays = [earlier.delay for earlier in delayed]
    names = names_in([*acting, *outputs, *delays, *past_formulas, *rates])
    variables = {*species, TIME.name, *(earlier.symbol.name for earlier in delayed)}
    parameters = tuple(name for name in names if name not in variables)
    if len(parameters) > MAX_PARAMETERS:
        raise InputError(f"A model may have {MAX_PARAMETERS} parameters, not {len(parameters)}.")
    if _count_derivatives(rates, species) > MAX_DERIVATIVES:
        raise InputError("Too many terms depend on too many variables. Simplify the model.")
    rates = _without_cancelled(rates, names)
    return Equations(
        statements=statements,
        species=species,
        parameters=parameters,
        right_sides=right_sides if is_discrete or delayed else rates,
        is_discrete=is_discrete,
        delayed=delayed,
        rates=rates,
        growth_rates=tuple(map(per_capita, rates, map(symbol, species))),
        is_forced=TIME.name in names_in(acting) or any(event.is_timed for event in events),
        operations=len(walk(acting)),
        starts=starts,
        start_formulas=tuple(map(definitions.write_out, starts)),
        pasts=pasts,
        past_formulas=past_formulas,
        understood=understood,
        extras=extras,
        events=events,
        outputs=outputs,
        mentioned=frozenset(reader.mentioned),
    )


def _is_discrete(statements: Sequence[Statement]) -> bool:
    first, *others = (line for line in statements if line.is_rate)
    for line in others:
        if line.is_step != first.is_step:
            stepped, flowing = (line, first) if line.is_step else (first, line)
            problem = (
                f"{stepped.name} goes in steps of time, but {flowing.name} has a rate. Write both "
                "in one way. For a yearly jump in a model of rates, add a regular event."
            )
            raise EquationError(line.line, 1, problem)
    return first.is_step


def _past_formulas(
    pasts: Sequence[Statement],
    definitions: Definitions,
    species: Sequence[str],
    delayed: Sequence[Delayed],
) -> tuple[Expr, ...]:
    formulas: dict[str, Expr] = {}
    for line in pasts:
        formula = definitions.write_out(line)
        if line.name in formulas:
            raise EquationError(line.line, 1, f"the past of {line.name} is given twice.")
        if all(earlier.species != line.name for earlier in delayed):
            raise EquationError(line.line, 1, f"no equation uses the past of {line.name}.")
        if any(part.op == "lag" or part.name in species for part in walk([formula])):
            raise EquationError(line.line, 1, "a past may use only t, numbers and parameters.")
        formulas[line.name] = formula
    return tuple(formulas.values())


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
