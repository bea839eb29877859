"""Models that are made from another by one change, such as a harvest, a season or a driver."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from chainviz.formats.model_file import make_model
from chainviz.model.building import description_at
from chainviz.model.calculus import jacobian
from chainviz.model.delayable_terms import delayable_terms
from chainviz.model.equations import Equations, read_equations
from chainviz.model.errors import InputError, in_quotes, unknown
from chainviz.model.events import Trigger, TypedEvent
from chainviz.model.expression import (
    ONE,
    TIME,
    Expr,
    evaluate_at,
    names_in,
    node,
    number,
    substitute_as_typed,
    symbol,
    walk,
)
from chainviz.model.inputs import Input
from chainviz.model.model import Description, Entry, Model, Span
from chainviz.model.names import free_name, label
from chainviz.model.printing import Dialect, as_text
from chainviz.model.scenario import Scenario
from chainviz.model.structure.forcing import forcing_at

SWING, SHARE, AUTUMN = 0.3, 0.3, 0.75  # The defaults of the new parameters.
LONGEST_DELAY = 10  # A new delay's slider reaches this multiple of its first value.
STEPS_IN_A_YEAR = 4.0  # A season that lasted one step would look the same at every step.


class _Amendment:
    """A scenario's description while it is being changed. `suffix` is added to its name."""

    def __init__(self, scenario: Scenario, suffix: str) -> None:
        self.old, stated = scenario.model, description_at(scenario).as_adaptation()
        name = stated.name if suffix in stated.name else f"{stated.name}, {suffix}"
        self.stated = replace(stated, name=name, question="")
        self.taken = set(re.findall(r"[^\W\d]\w*", stated.equations))
        self.taken |= {*scenario.parameters, *(driver.name for driver in stated.extras.inputs)}
        self.taken |= scenario.start.keys()
        self.spans = {name: self.old.span(name) for name in scenario.parameters}

    def new_name(self, wanted: str) -> str:
        name = free_name(wanted, self.taken)
        self.taken.add(name)
        return name

    def add_parameter(self, wanted: str, meaning: str, value: float, ends: Sequence[float]) -> str:
        """Add a parameter whose slider is in view, and return the name that it got."""
        span = Span(self.new_name(wanted), *ends)
        is_main = any(parameter.is_main for parameter in self.old.parameters)
        entry = Entry(span.name, value, meaning, range=(span.low, span.high), is_main=is_main)
        self.stated = replace(self.stated, parameters=(entry, *self.stated.parameters))
        self.spans[span.name] = span
        return span.name

    def add_extras(self, events: Sequence[TypedEvent] = (), inputs: Sequence[Input] = ()) -> None:
        old = self.stated.extras
        extras = old._replace(events=(*old.events, *events), inputs=(*old.inputs, *inputs))
        self.stated = replace(self.stated, extras=extras)

    def add_first_plane(self, across: str, up: str) -> None:
        plane = self.spans[across], self.spans[up]
        self.stated = replace(self.stated, planes=(plane, *self.stated.planes))

    def multiply(self, parameter: str, factor: str) -> None:
        """Multiply a parameter by a formula, in the rates and helpers but not in the starts."""
        product = self.new_name(f"{parameter.replace('_', '')}_t")
        sides = {
            statement.line: substitute_as_typed(
                statement.body, {symbol(parameter): symbol(product)}
            )
            for statement in self.old.equations.statements
            if parameter in names_in([statement.body]) and parameter not in statement.arguments
        }
        self.rewrite(sides, f"{product} = {parameter}*{factor}")

    def rewrite(self, sides: Mapping[int, Expr], *added: str) -> None:
        """Give the lines with these numbers new right-hand sides, and add further lines."""
        lines = [*_with_sides(self.stated.equations, sides), *added, ""]
        self.stated = replace(self.stated, equations="\n".join(lines))


def _with_sides(equations: str, sides: Mapping[int, Expr]) -> list[str]:
    """Return the lines, with new right-hand sides for some. Their comments stay."""
    lines = equations.rstrip().split("\n")
    for place, side in sides.items():
        code, mark, comment = lines[place - 1].partition("#")
        left, right = code.partition("=")[0], as_text(side, Dialect(), {})
        lines[place - 1] = f"{left}= {right}  {mark}{comment}".rstrip()
    return lines


def _year(scenario: Scenario) -> float:
    """Return the model's own period, or else a round time that fits many times into the span."""
    if period := forcing_at(scenario.model.equations, scenario.parameter_vector).period:
        return float(f"{period:.12g}")
    if scenario.model.equations.is_discrete:
        return STEPS_IN_A_YEAR
    return 1.0 if 5 <= scenario.time <= 200 else float(f"{scenario.time / 20:.1g}")


def in_rates(model: Model) -> list[str]:
    """Return the parameters that the rates use, but for any in a delay, which cannot vary."""
    equations = model.equations
    in_delays = names_in(earlier.delay for earlier in equations.delayed)
    used = set(names_in(equations.right_sides)).difference(in_delays)
    return [parameter.name for parameter in model.parameters if parameter.name in used]


def _require_in_rates(model: Model, parameter: str) -> None:
    if parameter not in in_rates(model):
        raise unknown("parameter of the rates called", parameter, in_rates(model))


def with_harvest(scenario: Scenario, species: str) -> Model:
    """Return the model with a share of one species taken away at regular times."""
    new, year = _Amendment(scenario, "harvested"), _year(scenario)
    if species not in scenario.start:
        raise unknown("species", species, scenario.start)
    is_discrete = scenario.model.equations.is_discrete
    start, gap, least = AUTUMN * year, year, year / 4
    if is_discrete:
        start, gap, least = 1, year if scenario.model.equations.is_forced else 1, 1
    first = new.add_parameter("t_1", "time of the first harvest", start, (0, 2 * year))
    interval = new.add_parameter("T", "time between harvests", gap, (least, 5 * year))
    share = new.add_parameter("H", f"part of {species} that is harvested", SHARE, (0, 1))
    change = species, f"(1 - {share})*{species}"
    new.add_extras(events=[TypedEvent(Trigger.EVERY, interval, first, (change,))])
    # Along an interval that is out of step with the seasons, cycles are very long and maps slow.
    new.add_first_plane(share, first if scenario.model.equations.is_forced else interval)
    return make_model(new.stated)


def with_season(scenario: Scenario, parameter: str) -> Model:
    """Return the model with a parameter that swings through the year. All seasons share a year."""
    model, new, year = scenario.model, _Amendment(scenario, "seasonal"), _year(scenario)
    _require_in_rates(model, parameter)
    parts, turns = set(walk(model.equations.right_sides)), number(2 * math.pi) * TIME
    period = next((name for name in scenario.parameters if turns / symbol(name) in parts), None)
    period = period or new.add_parameter("Y", "length of the year", year, (year / 4, 5 * year))
    wanted = f"A_{parameter.replace('_', '')}"
    swing = new.add_parameter(wanted, f"seasonal swing of {parameter}", SWING, (0, 1))
    new.multiply(parameter, f"(1 + {swing}*sin(2*pi*t/{period}))")
    new.add_first_plane(model.planes[0][0].name if model.planes else parameter, swing)
    return make_model(new.stated)


def delay_choices(model: Model) -> dict[str, str]:
    """Return the words for each term that can be delayed, by the key that `with_delay` takes."""
    terms = enumerate(delayable_terms(model.equations))
    return {str(index): f"{label(term.species)}: {term.words}" for index, term in terms}


def with_delay(scenario: Scenario, key: str) -> Model:
    """Return the model with one term delayed: by a new parameter, or by one step."""
    model, new = scenario.model, _Amendment(scenario, "delayed")
    if key not in delay_choices(model):
        raise InputError("The model has no such term. Choose one from the menu.")
    term, delay = delayable_terms(model.equations)[int(key)], ONE
    if not model.equations.is_discrete:
        usual = _usual_delay(scenario)
        meaning = f"delay in the rate of {term.species}"
        delay = symbol(new.add_parameter("tau", meaning, usual, (0, LONGEST_DELAY * usual)))
        if scenario.parameters:
            other = model.planes[0][0].name if model.planes else model.parameters[0].name
            new.add_first_plane(delay.name, other)
    new.stated = new.stated.with_automatic_solver()
    if term.needs_helper:
        helper = new.new_name("term")
        side = term.line_with(node("lag", symbol(helper), TIME - delay))
        new.rewrite({term.line.line: side}, f"{helper} = {as_text(term.formula, Dialect(), {})}")
    else:
        new.rewrite({term.line.line: term.line_with(term.at_time(TIME - delay))})
    return make_model(new.stated)


def _usual_delay(scenario: Scenario) -> float:
    """Return a round time that is short beside the span, and like that of the fastest change."""
    equations = scenario.model.equations
    slopes = jacobian(equations.rates, [*map(symbol, equations.species)])
    values = evaluate_at(slopes, {**scenario.parameters, **scenario.start, TIME.name: 0.0})
    own_slopes = np.abs(np.reshape(values, (len(scenario.start), -1)).diagonal())
    fastest = own_slopes[np.isfinite(own_slopes)].max(initial=0)
    return float(f"{1 / np.clip(2 * fastest, 30 / scenario.time, 2000 / scenario.time):.1g}")


def with_driver(scenario: Scenario, driver: Input, parameter: str) -> Model:
    """Return the model with a parameter that follows a measured driver.

    The parameter keeps its sign, and has its old value where the driver is at its mean.
    """
    new = _Amendment(scenario, "driven")
    _require_in_rates(scenario.model, parameter)
    name = new.new_name(driver.name)
    new.add_extras(inputs=[replace(driver, name=name)])
    mean, spread = (float(f"{measure(driver.values):.4g}") for measure in (np.mean, np.std))
    if not spread:
        raise InputError(f"{in_quotes(driver.name)} never changes, so it can drive nothing.")
    meaning = f"change in {parameter} for one standard deviation of {name}"
    effect = new.add_parameter(f"B_{parameter.replace('_', '')}", meaning, SWING, (-1, 1))
    standardised = as_text((symbol(name) - mean) / spread, Dialect(), {})
    new.multiply(parameter, f"exp({effect}*{standardised})")
    return make_model(new.stated)


def with_releases(scenario: Scenario, species: str, times: Sequence[float]) -> tuple[Scenario, str]:
    """Return the scenario with a release at each time, and the parameter that is their size."""
    new = _Amendment(scenario, "with releases")
    size = new.add_parameter("release", "size of each release", 1, (0, 2))
    change = species, f"{species} + {size}"
    new.add_extras([TypedEvent(Trigger.AT, repr(float(time)), "", (change,)) for time in times])
    return scenario.changed(model=make_model(new.stated, "releases")), size


def _without_lags(equations: Equations, name: str) -> dict[int, Expr]:
    """Return new sides for the lines that read a variable at other times, since it is now fixed."""
    sides, held = {}, symbol(name)
    for statement in equations.statements:
        lags = [part for part in walk([statement.body]) if part.op == "lag" and held in part.args]
        if lags:
            sides[statement.line] = substitute_as_typed(statement.body, dict.fromkeys(lags, held))
    return sides


@lru_cache(maxsize=16)
def with_frozen(model: Model, name: str) -> Model:
    """Return the model with one species held still, as a parameter."""
    stated, equations = description_at(Scenario(model)), model.equations
    if any(name in dict(event.settings) for event in equations.events):
        raise InputError(f"An event sets {name}, so it cannot be held still.")
    cut = {statement.line for statement in equations.statements if statement.name == name}
    cut |= {statement.line for statement in equations.starts}
    sides = zip(equations.species, equations.right_sides, strict=True)
    still_read = set(walk(side for species, side in sides if species != name))
    remembered = {earlier.species for earlier in equations.delayed if earlier.symbol in still_read}
    cut |= {past.line for past in equations.pasts if past.name not in remembered - {name}}
    lines = enumerate(_with_sides(stated.equations, _without_lags(equations, name)), 1)
    text = "\n".join(line for place, line in lines if place not in cut)
    frozen, extras = model.quantity(name), stated.extras._replace(outputs=())
    entries = {entry.name: entry for entry in stated.parameters}
    entries[name] = Entry(name, None, f"frozen {frozen.meaning}".strip(), range=frozen.range)
    used = read_equations(text, frozenset(entries), extras).parameters
    if not entries.keys() >= set(used):
        raise InputError(f"Other lines use the rate of {name}, so it cannot be held still.")
    if name not in used:
        raise InputError(f"The other species do not depend on {name}, so there is nothing to vary.")
    species = tuple(entry for entry in stated.species if entry.name != name)
    parameters = tuple(entries[parameter] for parameter in used)
    return make_model(Description(text, species, parameters, extras), model.id)
