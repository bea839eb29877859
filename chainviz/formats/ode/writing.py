"""Writing a scenario as an XPPAUT `.ode` file."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import compress

import numpy as np

from chainviz.formats.scripts.logarithms import pasts_of
from chainviz.formats.text import as_comment
from chainviz.model.equations import Equations
from chainviz.model.errors import InputError
from chainviz.model.events import Event, Trigger
from chainviz.model.expression import (
    TIME,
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
from chainviz.model.lookup import Lookup
from chainviz.model.names import ascii_names
from chainviz.model.parser import Statement
from chainviz.model.printing import Dialect, as_text
from chainviz.model.scenario import Scenario
from chainviz.model.structure.signs import as_logs
from chainviz.model.structure.switches import lock_switches
from chainviz.version import VERSION

MAX_NAME_LENGTH, MAX_LINE_LENGTH = 9, 1000  # XPPAUT cuts longer ones short.
ROWS = 4000
FIXED_STEPS = 100  # For each row. CVODE would step over a switch, and place an event badly.
DELAY_STEPS = 1000  # For each row. XPPAUT lengthens each delay by half a step.
DELAY_ROOM = 2  # XPPAUT keeps this many times the longest delay, so that it can be raised there.
MAX_INPUT_POINTS, POINTS_IN_A_LINE = 400, 12

_DIALECT = Dialect(
    forms={
        "if": "(if({})then({})else({}))",
        "floor": "flr({})",
        "log": "ln({})",
        "mod": "(({0})-({1})*flr(({0})/({1})))",
    }
)
_TAKEN = (
    "t pi then else not of sum shift ishift delay del_shft flr ran normal poisson erf erfc lgamma "
    "besselj bessely besseli hom_bcs start end set int mouse_x mouse_y mouse_vx mouse_vy nxxqq"
)
_CURE = "Export a Python or R script."
_RESERVED = (*_TAKEN.split(), *FUNCTIONS, *(f"arg{number}" for number in range(1, 21)))


def write_ode(scenario: Scenario) -> str:
    """Return the file's text. Names change only where XPPAUT would confuse or refuse them."""
    model, equations = scenario.model, scenario.model.equations
    if equations.is_discrete and scenario.events:
        raise InputError(f"XPPAUT would place a map's events and pulses between steps. {_CURE}")
    statements = [*_inputs(equations), *_in_order(_without_lags(equations))]
    delayed = [earlier.symbol.name for earlier in equations.delayed]
    outputs = {f"{name} out": name for name in equations.extras.outputs}
    every = [*scenario.start, *scenario.parameters, *outputs.values()]
    every += [line.name for line in statements]
    every += [name for line in statements for name in line.arguments if name != "t"]
    used = names_in(line.body for line in statements)
    mentioned = [name for name in used if name not in (*every, *delayed, "t", "pi")]
    names = ascii_names([*every, *mentioned, *outputs], _RESERVED, MAX_NAME_LENGTH, has_case=False)
    for spare, name in outputs.items():  # No formula can read an aux, so its helper gives way.
        names[spare], names[name] = names[name], names[spare]
    for name, (species, delay) in zip(delayed, equations.delayed, strict=True):
        names[name] = f"delay({names[species]},{_of_parameters(delay, names)})"
    mark = "(t+1)" if equations.is_discrete else "'"
    notes = [model.name, model.citation, f"Written by chainviz {VERSION}."]
    notes += [
        f"{names[quantity.name]}: {quantity.meaning or quantity.name}"
        for quantity in map(model.quantity, (*scenario.start, *scenario.parameters))
        if quantity.meaning or names[quantity.name] != quantity.name
    ]
    if scenario.extinct_below:
        notes.append("The extinction threshold is left out.")
    if delayed and not equations.is_discrete:
        notes.append("XPPAUT lengthens each delay by half of dt, so keep dt small.")
    lines = [f"# {as_comment(note)}" for note in notes if note]
    for statement in statements:
        arguments = ",".join(names.get(name, name) for name in statement.arguments)
        left = names[statement.name] + (
            mark if statement.is_rate else f"({arguments})" if arguments else ""
        )
        lines.append(f"{left}={as_text(statement.body, _DIALECT, names)}")
        if len(lines[-1]) > MAX_LINE_LENGTH:
            raise InputError(f"Line {statement.line} is too long for XPPAUT. Give its parts names.")
    lines += [f"aux {names[spare]}={names[name]}" for spare, name in outputs.items()]
    lines += [_flag(scenario, event, names) for event in scenario.events]
    values = {**scenario.parameters, **dict.fromkeys(mentioned, 1.0)}  # The rest are times zero.
    lines += [f"par {names[name]}={value!r}" for name, value in values.items()]
    lines += _pasts(scenario, names)  # These also set the start, so they come before it.
    lines += [f"init {names[name]}={value!r}" for name, value in _start(scenario).items()]
    lines += [*_options(scenario), f"@ xhi={scenario.time!r}", "done"]
    return "\n".join(lines) + "\n"


def _without_lags(equations: Equations) -> Equations:
    """Write out the lines that read another time, since XPPAUT can delay only a variable."""
    if not any(part.op == "lag" for part in walk(line.body for line in equations.statements)):
        return equations
    inputs = {driver.formula: symbol(driver.name) for driver in equations.extras.inputs}
    tables = {formula: name for formula, name in inputs.items() if formula.args}
    sides = substitute(equations.right_sides, tables)
    _require_no_input(sides)
    bodies = dict(zip(equations.species, sides, strict=True))
    lines = (replace(line, body=bodies.get(line.name, line.body)) for line in equations.statements)
    return replace(equations, statements=tuple(lines))


def _require_no_input(formulas: Iterable[Expr]) -> None:
    if any(isinstance(part.op, Lookup) for part in walk(formulas)):
        raise InputError(f"XPPAUT's events, delays and pasts cannot read an input. {_CURE}")


def _of_parameters(formula: Expr, names: Mapping[str, str]) -> str:
    _require_no_input([formula])
    return as_text(formula, _DIALECT, names).replace(" ", "")


def _pasts(scenario: Scenario, names: Mapping[str, str]) -> Iterator[str]:
    """Yield each delayed variable's past, which would otherwise be zero, and the longest delay."""
    equations = scenario.model.equations
    starts = dict(zip(scenario.start, scenario.initial_state.tolist(), strict=True))
    for name in dict.fromkeys(earlier.species for earlier in equations.delayed):
        past = pasts_of(scenario).get(name, number(starts[name]))
        if equations.is_discrete:  # XPPAUT reads a map's past one step late.
            (past,) = substitute([past], {TIME: TIME - 1})
        yield f"{names[name]}(0)={_of_parameters(past, names)}"
    if delays := evaluate_at([earlier.delay for earlier in equations.delayed], scenario.parameters):
        yield f"@ delay={DELAY_ROOM * float(max(delays)) or 1:.6g}"


def _start(scenario: Scenario) -> dict[str, float]:
    """Return the start as it is after any events at time 0, which XPPAUT would not see."""
    values = dict(zip(scenario.start, scenario.initial_state.tolist(), strict=True))
    for event in (event for event in scenario.events if event.is_timed):
        known = {**scenario.parameters, **values, TIME.name: 0.0}
        if evaluate_at([event.first], known)[0] == 0:
            for name, formula in event.settings:
                values[name] = float(evaluate_at([formula], known)[0])
    return values


def _options(scenario: Scenario) -> list[str]:
    """Choose XPPAUT's solver. It does not work in logs, so rare species need a relative error.

    Under CVODE, XPPAUT takes `tol` for the absolute tolerance and `atol` for the relative one.
    """
    equations = scenario.model.equations
    if equations.is_discrete:
        total = math.floor(scenario.time)
        return [f"@ total={total},dt=1,maxstor={total + 10}", "@ meth=discrete,bound=1e30"]
    _, switches = lock_switches(equations.rates, [TIME])
    is_smooth = not (equations.delayed or scenario.events or equations.extras.inputs or switches)
    steps = 1 if is_smooth else DELAY_STEPS if equations.delayed else FIXED_STEPS
    is_amount = as_logs(equations, scenario.parameter_vector, scenario.initial_state)
    kinds = zip(equations.growth_rates, is_amount & (scenario.initial_state > 0), strict=True)
    absolute = "1e-100" if all(growth or is_positive for growth, is_positive in kinds) else "1e-14"
    method = f"cvode,tol={absolute},atol=1e-11" if is_smooth else "rungekutta"
    step = scenario.time / ROWS / steps
    return [
        f"@ total={scenario.time!r},dt={step:.12g},nout={steps},maxstor={ROWS + 10}",
        f"@ meth={method},bound=1e30",
    ]


def _flag(scenario: Scenario, event: Event, names: Mapping[str, str]) -> str:
    """Write an event. XPPAUT makes settings in turn, so a variable is set after it is read."""
    position, formulas = event.position, dict(event.settings)
    if event.trigger is Trigger.EVERY:
        position -= float(evaluate_at([event.first], scenario.parameters)[0] == 0)  # See `_start`.
        position = apply("sin", apply("max", position, -0.25) * (2 * math.pi))
    if event.is_timed:  # XPPAUT fires twice where a step ends exactly on the time.
        nudge = float(f"{scenario.time / ROWS / FIXED_STEPS / 97:.3g}")
        (position,) = substitute([position], {TIME: TIME + nudge})
    # XPPAUT goes back along a chord to the crossing. With this bend it lands just past it, and so
    # does not find it a second time.
    position = apply("min", position, position * 0.99)
    _require_no_input(event.formulas)
    reads = {name: names_in([formula]) for name, formula in formulas.items()}
    readers = {name: [key for key in reads if key != name and name in reads[key]] for name in reads}
    try:
        order = [*TopologicalSorter(readers).static_order()]
    except CycleError:
        raise InputError(f"XPPAUT's events cannot swap variables. {_CURE}") from None
    is_log = as_logs(scenario.model.equations, scenario.parameter_vector, scenario.initial_state)
    for name in formulas.keys() & compress(scenario.start, is_log):
        formulas[name] = apply("max", formulas[name], 0)
    settings = (f"{names[name]}={as_text(formulas[name], _DIALECT, names)}" for name in order)
    parts = as_text(position, _DIALECT, names), ";".join(settings)
    line = "global 1 " + " ".join("{" + part.replace(" ", "") + "}" for part in parts)
    if len(line) > MAX_LINE_LENGTH:
        raise InputError(f"An event is too long for XPPAUT. {_CURE}")
    return line


def _inputs(equations: Equations) -> Iterator[Statement]:
    """Write each input as a sum of ramps, since XPPAUT's tables need evenly spaced times."""
    if sum(len(driver.times) for driver in equations.extras.inputs) > MAX_INPUT_POINTS:
        raise InputError(f"An XPPAUT file can carry inputs of {MAX_INPUT_POINTS} points. {_CURE}")
    for driver in equations.extras.inputs:
        time, knots = symbol(f"{driver.name} time"), driver.lookup.knots.tolist()
        yield Statement(time.name, False, (), driver.argument, 0)
        bends = np.diff(driver.lookup.slope.values, prepend=0).tolist()
        so_far = number(driver.values[0])
        for count, (knot, bend) in enumerate(zip(knots, bends, strict=True), 1):
            so_far += apply("max", time - knot, 0) * bend
            if count % POINTS_IN_A_LINE == 0:
                yield Statement(f"{driver.name} {count}", False, (), so_far, 0)
                so_far = symbol(f"{driver.name} {count}")
        yield Statement(driver.name, False, (), so_far, 0)


def _in_order(equations: Equations) -> list[Statement]:
    """Return the helpers that are needed, each before its first use, and then the rates."""
    statements = equations.statements
    helpers = {line.name: line for line in statements if not line.is_rate}
    rates = [line for line in statements if line.is_rate]
    needs: dict[str, list[str]] = {}
    waiting = rates + [helpers[name] for name in equations.extras.outputs if name in helpers]
    while waiting:
        line = waiting.pop()
        if line.name not in needs:
            used = dict.fromkeys(part.name for part in walk([line.body]))
            needs[line.name] = [key for key in used if key in helpers and key not in line.arguments]
            waiting += [helpers[name] for name in needs[line.name]]
    order = TopologicalSorter(needs).static_order()
    return [helpers[name] for name in order if name in helpers] + rates
