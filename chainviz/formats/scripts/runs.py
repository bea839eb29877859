"""A call of a solver: its rates, worked out for a state of symbols, its start and its times."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from chainviz.formats.scripts.environment import STATE
from chainviz.formats.scripts.interpreter import Interpreter
from chainviz.formats.scripts.operations import replaced
from chainviz.formats.scripts.quantities import Labels, Rank
from chainviz.formats.scripts.values import (
    FaultKind,
    Function,
    Numbers,
    Unknown,
    UnreadError,
    Value,
    as_formulas,
    scalar,
)
from chainviz.model.equations import MAX_SPECIES
from chainviz.model.events import Event
from chainviz.model.expression import TIME, Expr, apply, node, symbol, walk

MAX_RUNS, MAX_FROM_ONE_LINE = 40, 8
MAX_GUESSED = 24  # Variables, where nothing says how many there are.

_REMEMBERS = "the rates change a value that their next call reads, which an equation cannot do"
_TIME = re.compile(r"(?i)t|time|tau|t[_\d].*|tspan|_|~")

# From time and the state: the rates, and any outputs by name.
Rates = Callable[[Numbers, Numbers], tuple[Value, dict[str, Value]]]


@dataclass(frozen=True)
class Run:
    """A call of a solver. One that could not be read has a `fault`, and nothing else."""

    line: int
    name: str
    fault: Unknown | None = None
    states: tuple[Expr, ...] = ()
    rates: tuple[Expr, ...] = ()
    starts: tuple[Expr, ...] = ()
    span: tuple[Expr, Expr] | None = None
    outputs: dict[str, Expr] = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    labels: Labels = field(default_factory=dict)
    fixed: frozenset[Expr] = frozenset()
    notes: tuple[str, ...] = ()
    extinct_below: float | None = None
    vector: str = "y"  # What the rates call the whole state.
    has_clocks_as_time: bool = False  # Whether a variable whose rate is 1 is taken for time.
    is_discrete: bool = False  # Then the `rates` are the next values.
    pasts: dict[Expr, Expr] = field(default_factory=dict)  # Of those states that have one.


def lagged(place: int, time: Expr) -> Expr:
    """Return the value that the variable at this place has at another time."""
    return node("lag", symbol(f"{STATE.name}{place}"), time)


def with_past(lag: Expr, past: Expr, first_time: Expr) -> Expr:
    """Return a delayed value that is `past` while it reaches back before the first time."""
    return apply("if", apply("less", lag.args[1], first_time), past, lag)


def record(
    reader: Interpreter,
    function: Value,
    rates: Rates,
    start: Value,
    times: Value,
    *,
    refusal: str = "",
    notes: Sequence[str] = (),
) -> Unknown:
    """Add the run to the reader's. What a solver gives back is not known."""
    control, line = reader.control, reader.control.line
    result = Unknown(line, "this is the result of an earlier run", is_askable=True)
    is_full = (
        len(reader.runs) >= MAX_RUNS
        or sum(run.line == line for run in reader.runs) >= MAX_FROM_ONE_LINE
    )
    if not (control.is_hypothetical or control.is_in_rates):
        reader.has_more_runs |= is_full
        if not is_full:
            run = Run(line, reader.name_of(function), notes=tuple(notes), has_clocks_as_time=True)
            fault = Unknown(line, refusal, is_askable=False)
            reader.runs.append(
                replace(run, fault=fault) if refusal else _solved(reader, run, rates, start, times)
            )
    elif not (reader.runs or control.is_in_rates) and reader.at_missed_run is None:
        reader.at_missed_run = {}
        control.journal.moments.append(reader.at_missed_run)
    control.line = line
    return result


def record_alone(
    reader: Interpreter, function: Function, rates: Callable[..., tuple[Value, dict[str, Value]]]
) -> None:
    """Record a function with no solver. `rates` is told whether its first argument is the time."""
    are_times = [bool(_TIME.fullmatch(name)) for name in function.parameters[:2]]
    if sorted(are_times) == [False, True]:
        name, reader.control.line = function.parameters[are_times[0]], function.node.line
        start = Unknown(
            function.node.line, "no solver is called with a start", True, name, FaultKind.NO_VALUE
        )
        record(reader, function, partial(rates, are_times[0]), start, None)


def _solved(reader: Interpreter, run: Run, rates: Rates, start: Value, times: Value) -> Run:
    arrays = reader.arrays
    try:
        is_open = times is None or (isinstance(times, Unknown) and times.is_askable)
        if not is_open:
            run = replace(run, span=arrays.ends(times))
        if not isinstance(start, Unknown):
            return evaluated(reader, run, rates, arrays.numbers(start))
        return _guessed(reader, run, rates, start)
    except UnreadError:
        fault = Unknown(run.line, "the start and the times must be numbers", is_askable=False)
        return replace(run, fault=fault)


def _guessed(reader: Interpreter, run: Run, rates: Rates, start: Unknown) -> Run:
    """Return the run for the number of variables that suits its rates, if only one does."""

    def with_size(size: int) -> Run:
        parts = (reader.quantities.symbol_of(start.part(place + 1)) for place in range(size))
        return evaluated(reader, run, rates, Numbers(as_formulas([*parts])))

    failures = []
    for size in range(1, MAX_GUESSED + 1):
        found = with_size(size)
        if found.fault:
            failures.append(found)
            continue
        larger = with_size(size + 1)
        may_be_one = start.kind is FaultKind.NO_VALUE or start.is_item
        if larger.fault or (may_be_one and larger.rates[:size] == found.rates):
            return found
        reason = f"the number of variables is not known, since {start.reason}. Write the start out"
        return replace(run, fault=Unknown(start.line, reason, is_askable=False))
    return min(failures[:8], key=_is_of_wrong_size)


def _is_of_wrong_size(run: Run) -> bool:
    """Tell whether the fault may come only from a bad guess at the number of variables."""
    sizes = FaultKind.WRONG_SIZE, FaultKind.UNCLEAR_SIZE
    return run.fault is not None and run.fault.kind in sizes


def evaluated(reader: Interpreter, run: Run, rates: Rates, start: Numbers) -> Run:
    control, size = reader.control, start.items.size
    if not 0 < size <= MAX_SPECIES:
        reason = f"the start has {size:,} values, and a model may have 1 to {MAX_SPECIES} variables"
        return replace(run, fault=Unknown(run.line, reason, is_askable=False))
    states = tuple(symbol(f"{STATE.name}{place}") for place in range(size))
    reader.used = {
        state: (Rank.DECLARED, name)
        for state, name in zip(states, start.names, strict=False)
        if name
    }
    # Rates that remember their last call show it when they are called at another point first.
    earlier = {symbol(f"#earlier{now.name}"): now for now in (TIME, *states)}

    def rates_at(time: Expr, *state: Expr) -> tuple[tuple[Expr, ...], dict[str, Expr]]:
        return _formulas(reader, *rates(scalar(time), Numbers(as_formulas(state), start.names)))

    control.is_in_rates, before = True, {**reader.quantities.labels}
    try:
        with control.journal.trial() as written:
            with control.journal.trial() as at_first:
                first, _ = rates_at(*earlier)
            control.journal.adopt(at_first)
            with control.journal.trial() as at_second:
                second, outputs = rates_at(TIME, *states)
            # What every call changes may tell only after many, so the rates must do without it.
            if changing := {key: at_second[key] for key in at_second.keys() & at_first}:
                control.lose(changing, Unknown(run.line, _REMEMBERS, is_askable=False))
                second, outputs = rates_at(TIME, *states)
    except UnreadError as error:
        return replace(run, fault=Unknown(run.line, str(error), False, kind=error.kind))
    finally:
        control.is_in_rates = False
        labels, reader.quantities.labels = reader.quantities.labels_with(reader.used), before
    changed = Unknown(run.line, "the rates change this value", is_askable=False)
    control.lose(written, changed)
    unknowns = reader.quantities.unknowns
    faults = (unknowns[part] for part in walk([*first, *second]) if part in unknowns)
    fault = next((unknown for unknown in faults if not unknown.is_askable), None)
    if not fault and len(first) != size:
        reason = f"there are {len(first)} rates for {size} variables"
        fault = Unknown(run.line, reason, is_askable=False, kind=FaultKind.WRONG_SIZE)
    if not fault and _has_memory(first, second, earlier):
        fault = Unknown(run.line, _REMEMBERS, is_askable=False)
    return replace(
        run,
        fault=fault,
        states=states,
        rates=second,
        starts=tuple(start.items.ravel(reader.ORDER)),
        outputs=outputs,
        labels=labels,
        vector=reader.used.get(STATE, (0, "y"))[1].rstrip("0123456789") or "y",
        fixed=frozenset(reader.quantities.fixed),
    )


def _has_memory(first: Sequence[Expr], second: Sequence[Expr], earlier: dict[Expr, Expr]) -> bool:
    """Tell whether the second call's rates differ from the first's by more than their point."""
    if not earlier.keys().isdisjoint(walk(second)):
        return True
    moved = replaced([*first, *second], earlier)
    return [moved[rate] for rate in first] != [moved[rate] for rate in second]


def _formulas(
    reader: Interpreter, rates: Value, outputs: dict[str, Value]
) -> tuple[tuple[Expr, ...], dict[str, Expr]]:
    numbers = reader.arrays.numbers
    single = {
        name: numbers(value)
        for name, value in outputs.items()
        if isinstance(value, Numbers | Unknown)
    }
    return tuple(numbers(rates).items.ravel(reader.ORDER)), {
        name: value.only for name, value in single.items() if value.items.size == 1
    }
