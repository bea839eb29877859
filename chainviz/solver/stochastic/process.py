"""A scenario with noise, in the form that the compiled random runs read.

A variable is held as a number of individuals, as a logarithm, or plainly.
"""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import compress
from typing import NamedTuple

import numpy as np

from chainviz.model.arrays import Array, Indices, Mask
from chainviz.model.calculus import STEPWISE
from chainviz.model.errors import InputError
from chainviz.model.events import Event, Trigger
from chainviz.model.expression import (
    TIME,
    ZERO,
    Expr,
    apply,
    evaluate_at,
    names_in,
    substitute,
    symbol,
    total,
    walk,
)
from chainviz.model.logarithms import divide_by_density, in_logs
from chainviz.model.noise import Noise
from chainviz.model.scenario import Scenario
from chainviz.model.structure.counters import counters
from chainviz.model.structure.forcing import forcing_at, moments_of_change
from chainviz.model.structure.intervals import NON_NEGATIVE
from chainviz.model.structure.reactions import Reaction, reactions_of
from chainviz.model.structure.scales import scales_of
from chainviz.model.structure.signs import (
    face_rates,
    may_flow_in,
    never_negative,
    sign_bounds,
    signs_of,
)
from chainviz.model.structure.terms import terms_of
from chainviz.model.structure.thresholds import unfed_in_steps
from chainviz.solver.compiler.tape import Tape, assemble
from chainviz.solver.outputs import ABSENT
from chainviz.solver.stochastic.approach import longest_leap, motion_of

RECORD, NOTHING = -1, -2  # What may happen at a stop, besides an event.
MAX_STOPS = 200_000
LEAST_STEPS, STEPS_PER_PERIOD = 400, 200
MAX_VARIANCE = 0.01  # In one step, noise adds at most this variance to a log density.
LEAST_SIZE = 0.01  # For the step's length, a population counts as at least this share of its size.


class Sources(NamedTuple):
    """Inflows that can bring a variable back from zero: each one's target, needs and last time."""

    targets: Indices
    needs: Mask
    until: Array


class Process(NamedTuple):
    """A scenario with noise, as tapes and arrays. It `is_pure` if only reactions change it.

    `tape` gives each reaction's rate, each variable's drift, the speed of the drifts, and each
    event's position. `jumps` gives a value for each row (event, variable) of `settings`. `approach`
    gives the longest leap that cannot pass a condition unseen, if there is any to pass.
    """

    tape: Tape
    jumps: Tape
    approach: Tape
    settings: Indices
    conditions: Indices
    changes: Array
    is_counted: Mask
    is_log: Mask
    floors: Array
    thresholds: Array
    sigmas: Array
    start: Array
    sources: Sources
    stops: Array
    actions: Indices
    max_step: float
    is_pure: bool


def populations(scenario: Scenario) -> Mask:
    """Flag the variables that can be counted and lost: they change, and are never negative."""
    equations = scenario.model.equations
    is_set = {name for event in equations.recurring for name, _ in event.settings}
    is_still = [
        rate is ZERO and (name not in is_set or not scenario.start[name])
        for name, rate in zip(equations.species, equations.rates, strict=True)
    ]
    keeps_sign = never_negative(equations, scenario.parameter_vector, scenario.initial_state < 0)
    is_unfed = unfed_in_steps(equations, signs_of(scenario.parameter_vector))
    keeps_sign = keeps_sign | (is_unfed & (scenario.initial_state >= 0))
    return keeps_sign & ~np.array(is_still) & ~counters(equations)


def _sizes(scenario: Scenario) -> Array:
    return scales_of(scenario, scenario.parameter_vector[None], scenario.initial_state[None])[0][0]


def reactions_in(scenario: Scenario, noise: Noise) -> list[Reaction]:
    return reactions_of(scenario, populations(scenario) & bool(noise.individuals), _sizes(scenario))


def process_of(scenario: Scenario, noise: Noise, times: Array) -> Process:
    """Prepare a scenario for random runs whose states are recorded at `times`."""
    equations, events, unit = scenario.model.equations, scenario.events, noise.individuals or 1
    equations.require_ordinary("A random run")
    equations.require_small("Random runs are made")
    species, is_population = [*map(symbol, equations.species)], populations(scenario)
    is_counted = is_population & bool(noise.individuals)
    is_log = is_population & ~is_counted & [growth is not None for growth in equations.growth_rates]
    logs = {variable: symbol(f"log {variable.name}") for variable in compress(species, is_log)}
    counts = [*compress(species, is_counted)]
    variables, parameters = [logs.get(x, x) for x in species], [*map(symbol, equations.parameters)]

    def as_held(roots: Sequence[Expr]) -> Sequence[Expr]:
        return in_logs(_in_counts(roots, counts, unit), logs)[0]

    def tape_of(held: Sequence[Expr]) -> Tape:
        return assemble(held, [*variables, TIME], parameters)

    reactions = reactions_in(scenario, noise)
    changes = np.zeros((len(reactions), len(species)))
    for row, reaction in zip(changes, reactions, strict=True):
        np.add.at(row, list(reaction.losers), -1)
        np.add.at(row, list(reaction.gainers), 1)
    rates = [_propensity(reaction, species) * unit for reaction in reactions]
    drifts, speed = _drifts(scenario, is_counted, is_log, is_population)
    positions = [*map(_truth, events)]
    motion = motion_of(variables, as_held(rates), changes, as_held(drifts), noise.sigmas, is_log)
    leap = longest_leap(equations.rates, events, equations.species, motion, as_held)
    settings = [
        (place, equations.species.index(name), formula)
        for place, event in enumerate(events)
        for name, formula in event.settings
    ]
    jumps = [
        apply("log", new) if is_log[i] else new * (unit if is_counted[i] else 1)
        for _, i, new in settings
    ]
    least, start = scenario.extinct_below or 0, scenario.initial_state
    forms = [is_counted, is_log, is_population]
    with np.errstate(all="ignore"):
        least_count = max(least * unit * (1 - 1e-12), 0.5)
        least_log = max(np.log(least), ABSENT / 2)
        thresholds = np.select(forms, [least_count, least_log, max(least, 1e-300)], -np.inf)
        start_log = np.fmax(np.log(start), ABSENT)
        start = np.select(forms, [np.round(start * unit), start_log, start], start)
    is_moving = any(noise.sigmas) or TIME.name in names_in([*rates, *positions])
    return Process(
        tape_of(as_held([*rates, *drifts, speed, *positions])),
        tape_of(as_held(jumps)),
        tape_of([leap] if leap else []),
        np.array([setting[:2] for setting in settings], np.intp).reshape(-1, 2),
        np.flatnonzero([not event.is_timed for event in events]),
        changes,
        is_counted,
        is_log,
        np.select([is_log, is_population], [ABSENT, 0.0], -np.inf),
        thresholds,
        np.array(noise.sigmas, float),
        start,
        _sources(scenario),
        *_stops(scenario, times),
        _max_step(scenario, noise),
        not is_moving and all(drift is ZERO for drift in drifts),
    )


def _in_counts(roots: Sequence[Expr], counts: Sequence[Expr], unit: float) -> Sequence[Expr]:
    """Rewrite densities as counts. Comparisons divide, since 3 × (1/10) is not quite 0.3."""
    tests = [part for part in walk(roots) if part.op in STEPWISE]
    exact = substitute(tests, {count: count / unit for count in counts})
    densities = {count: count * (1 / unit) for count in counts}
    return substitute(roots, densities | dict(zip(tests, exact, strict=True)))


def _truth(event: Event) -> Expr:
    """Return a formula that is positive just while an event's condition holds."""
    if event.is_timed:
        return ZERO
    return event.formula if event.formula.op in ("less", "at_most") else event.position


def _if_present(rate: Expr, species: Expr) -> Expr:
    return apply("if", species, rate, 0)


def _guard_absence(rate: Expr, needed: Sequence[Expr]) -> Expr:
    """Make a rate zero when a species that it needs is absent, even if it would be 0/0."""
    divisors = [part.args[1] for part in walk([rate]) if part.op == "div"]
    may_fail = any(part.op in ("pow", "log") for part in walk([rate])) or any(
        part in needed for part in walk(divisors)
    )
    return reduce(_if_present, needed if may_fail else (), rate)


def _propensity(reaction: Reaction, species: Sequence[Expr]) -> Expr:
    """Return a reaction's rate. Even a fixed quota stops when there is nothing left to take."""
    rate = _guard_absence(reaction.rate, [species[i] for i in sorted(reaction.needs)])
    taken = (species[i] for i in reaction.losers if i not in reaction.needs)
    return reduce(_if_present, taken, rate)


def _drifts(
    scenario: Scenario, is_counted: Mask, is_log: Mask, is_population: Mask
) -> tuple[list[Expr], Expr]:
    """Return the rates of the variables that are not counted, and their fastest gross turnover."""
    equations = scenario.model.equations
    species, drifts, speed = [*map(symbol, equations.species)], [], ZERO
    least = _sizes(scenario) * np.where(is_population, LEAST_SIZE, 1)
    for index, (own, terms) in enumerate(zip(species, terms_of(equations), strict=True)):
        parts, turnover = [], ZERO
        for term in () if is_counted[index] else terms:
            plain = [species[i] for i in sorted(term.needs) if not is_log[i]]
            parts.append(
                _guard_absence(
                    divide_by_density(term.formula, own) if is_log[index] else term.formula, plain
                )
            )
            if is_log[index] or index in term.needs:
                turnover += apply("abs", _guard_absence(divide_by_density(term.size, own), plain))
            else:
                turnover += apply("abs", parts[-1]) / (apply("abs", own) + float(least[index]))
        drifts.append(total(parts))
        speed = apply("max", speed, turnover)
    return drifts, speed


def _sources(scenario: Scenario) -> Sources:
    """Find the terms and events that can give a variable something while it is at zero."""
    names, equations = scenario.model.equations.species, scenario.model.equations
    signs = signs_of(scenario.parameter_vector)
    faces = face_rates(equations, signs)
    bounds = sign_bounds(equations, signs, NON_NEGATIVE)
    zeros = [name for name, value in scenario.parameters.items() if not value]
    found = [
        (target, term.formula, math.inf)
        for target, terms in enumerate(terms_of(equations))
        for term in terms
        if faces[target] is not ZERO
    ]
    for event in scenario.events:
        is_single = event.trigger is Trigger.AT
        until = float(evaluate_at([event.first], scenario.parameters)[0]) if is_single else math.inf
        found += [(names.index(name), formula, until) for name, formula in event.settings]
    found = [
        (target, formula, until)
        for target, formula, until in found
        if may_flow_in(formula, [names[target], *zeros], bounds)
    ]
    needs = [
        [not may_flow_in(formula, [names[target], name, *zeros], bounds) for name in names]
        for target, formula, _ in found
    ]
    return Sources(
        np.array([target for target, _, _ in found], np.intp),
        np.array(needs, bool).reshape(-1, len(names)),
        np.array([until for _, _, until in found], float),
    )


def _event_times(scenario: Scenario) -> Iterator[tuple[Array, int]]:
    for place, event in enumerate(scenario.events):
        if event.is_timed:
            first, gap = map(float, evaluate_at([event.first, event.formula], scenario.parameters))
            recurs = event.trigger is Trigger.EVERY
            count = math.ceil((scenario.time - first) / gap) if recurs else 1
            if count > MAX_STOPS:
                raise InputError(
                    f"A random run may have {MAX_STOPS:,} events. Choose a shorter time."
                )
            times = first + gap * np.arange(count)
            yield times[(times >= 0) & (times < scenario.time * (1 - 1e-12))], place


def _stops(scenario: Scenario, times: Array) -> tuple[Array, Indices]:
    """List when steps end and what happens then. Switches in time count, so no dose is missed."""
    moments = moments_of_change(scenario.model.equations, scenario.parameter_vector)
    groups = [
        *_event_times(scenario),
        (moments[(moments > 0) & (moments < times[-1])], NOTHING),
        (times, RECORD),
    ]
    stops = np.concatenate([group for group, _ in groups])
    actions = np.concatenate([np.full(len(group), action, np.intp) for group, action in groups])
    order = np.argsort(stops, kind="stable")
    return stops[order], actions[order]


def _max_step(scenario: Scenario, noise: Noise) -> float:
    equations = scenario.model.equations
    period = forcing_at(equations, scenario.parameter_vector).shortest_period
    gaps = (
        np.median(np.diff(driver.times)) / 4
        for driver in equations.extras.inputs
        if len(driver.times) > 1
    )
    of_noise = MAX_VARIANCE / max(*noise.sigmas, 1e-150) ** 2
    return float(min(scenario.time / LEAST_STEPS, period / STEPS_PER_PERIOD, of_noise, *gaps))
