"""What is fitted to what, and within which bounds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chainviz.analysis.fitting.guesses import Sizes
from chainviz.analysis.fitting.series import FITTED, Errors, Measured, Zeros, prepare_series
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError, unknown
from chainviz.model.events import Trigger
from chainviz.model.expression import names_in
from chainviz.model.numbers import LARGEST, exact
from chainviz.model.scenario import Scenario, Solver, read_span, read_time

SMALL_MODEL = 12  # With more parameters than this, only the main ones are free by default.
MAX_FREE, MAX_WITH_LEVELS = 40, 240
MAX_ENTRIES = 8_000_000  # Values × free quantities: the size of the Jacobian.
REACH = 1e4  # The factor, either way, within which a positive value is looked for.
SIGNED_REACH = 30
EVEN_REACH = 1e3  # Even steps cannot find a value that is this much smaller than they are.
ON_A_STEP = 0.01  # Yearly dates miss whole years by less, through leap days.
SCALE = "scale."

Bounds = Sequence[float | str] | None


class Free(NamedTuple):
    """A parameter, a start value or `scale.<species>`, in one `level` or in all.

    A positive one is searched on its log, and any other in steps of its `size`. One that `bends`
    is searched in such steps near zero, and on its log further out. `given` has its bounds as the
    user wrote them, with no text for an automatic one.
    """

    quantity: str
    level: str | None
    guess: float
    low: float
    high: float
    size: float
    bends: bool = False
    given: tuple[str, ...] = ("", "")

    @property
    def name(self) -> str:
        return self.quantity if self.level is None else f"{self.quantity}[{self.level}]"

    @property
    def is_log(self) -> bool:
        return self.low > 0


class Method(NamedTuple):
    """How to fit. `differ` names the parameters that take their own value in each level.

    A value at the very time of an event is matched to the state before it, unless `after_events`.
    """

    errors: str = Errors.LOGNORMAL
    zeros: str = Zeros.HALF
    origin: float = 0.0
    differ: Sequence[str] = ()
    profiles: bool = False
    after_events: bool = False


@dataclass(frozen=True, eq=False)
class Problem:
    """A fit that is ready to run. Each level's times count from its entry in `origins`."""

    scenario: Scenario
    measured: tuple[Measured, ...]
    free: tuple[Free, ...]
    errors: Errors
    method: Method
    origins: Mapping[str, float]
    notes: tuple[str, ...]

    @property
    def levels(self) -> list[str]:
        return [*dict.fromkeys(column.level for column in self.measured)]

    @property
    def quantities(self) -> list[str]:
        return [*dict.fromkeys(free.quantity for free in self.free)]

    @property
    def count(self) -> int:
        return sum(len(column.values) for column in self.measured)


def usually_free(scenario: Scenario, observed: Iterable[str]) -> list[str]:
    """Name what is free by default.

    Zero rates are not, nor absent species that were not seen, nor a stated timetable of events.
    """
    model = scenario.model
    regular = [event for event in model.equations.events if event.trigger is Trigger.EVERY]
    timing = names_in([part for event in regular for part in (event.formula, event.first)])
    stated = set(timing) - set(model.unset)
    parameters = [
        parameter
        for parameter in model.parameters
        if (scenario.parameters[parameter.name] or parameter.range[0] < 0)
        and parameter.name not in stated
    ]
    if len(parameters) > SMALL_MODEL:
        main = [parameter for parameter in parameters if parameter.is_main]
        parameters = main or parameters[:SMALL_MODEL]
    seen, is_small = set(observed), len(model.species) <= SMALL_MODEL
    starts = [
        name
        for name, growth in zip(scenario.start, model.equations.growth_rates, strict=True)
        if name in seen or (is_small and (scenario.start[name] or growth is None))
    ]
    return [parameter.name for parameter in parameters] + starts


def _empty_tallies(scenario: Scenario, series: Sequence[Measured]) -> set[str]:
    """Name the measured totals that start at zero, and have no value at time 0 to say otherwise."""
    read = names_in(scenario.model.equations.rates)
    at_start = {column.species for column in series if column.times[0] == 0 < column.values[0]}
    empty = {column.species for column in series if scenario.start.get(column.species) == 0}
    return empty - at_start - set(read)


def _at_whole_steps(series: Measured) -> Measured:
    steps = series.times.round()
    if len(between := series.times[np.abs(series.times - steps) > ON_A_STEP]):
        raise InputError(
            f"This model goes in whole steps, but {series.species} has a value {between[0]:g} "
            "after the start. Give the times as numbers of steps, such as generations."
        )
    return series._replace(times=steps)


def pose(
    scenario: Scenario,
    measured: Sequence[Measured],
    free: Mapping[str, Bounds] | None,
    method: Method,
) -> Problem:
    """Check what the user asked for, and turn it into a problem that is ready to fit."""
    curves = [curve.name for curve in scenario.model.curves]
    if not measured:
        raise InputError("Say which column stands for which species.")
    if scenario.extinct_below:
        raise InputError("An extinction threshold makes the misfit jump. Switch it off to fit.")
    for kind, given, allowed in (
        ("treatment of zeros called", [method.zeros], [*Zeros]),
        ("kind of errors called", [method.errors], [*Errors]),
        ("species", [column.species for column in measured], curves),
        ("parameter", method.differ, [*scenario.parameters]),
    ):
        for name in given:
            if name not in allowed:
                raise unknown(kind, name, allowed)
    errors = Errors(method.errors)
    series, origins, notes = prepare_series(measured, errors, Zeros(method.zeros), method.origin)
    if scenario.model.equations.is_discrete:
        series = [*map(_at_whole_steps, series)]
    last_time = read_time(max(column.times[-1] for column in series))
    scenario = scenario.changed(time=last_time, solver=Solver.AUTO)
    if free is None:
        usual = usually_free(scenario, (column.species for column in series))
        tallies = _empty_tallies(scenario, series)
        free = {name: None for name in usual if name not in tallies}
    wanted = dict(free)
    wanted |= {name: None for name in method.differ if name not in wanted}
    chosen = _free_quantities(scenario, series, wanted, method.differ)
    problem = Problem(scenario, tuple(series), tuple(chosen), errors, method, origins, tuple(notes))
    if not 1 <= len(problem.quantities) <= MAX_FREE or len(chosen) > MAX_WITH_LEVELS:
        raise InputError(
            f"Free between 1 and {MAX_FREE} quantities, or {MAX_WITH_LEVELS} with those of "
            "all levels."
        )
    if (count := problem.count) <= len(chosen):
        raise InputError(f"{count} values cannot settle {len(chosen)} free quantities. Free fewer.")
    if count * len(chosen) > MAX_ENTRIES:
        raise InputError(
            f"With {count:,} values, at most {MAX_ENTRIES // count} quantities may be free."
        )
    return problem


def _free_quantities(
    scenario: Scenario,
    series: Sequence[Measured],
    wanted: Mapping[str, Bounds],
    differ: Sequence[str],
) -> list[Free]:
    """List what is fitted. With levels, a measured species has a start of its own in each."""
    levels = [level for level in dict.fromkeys(column.level for column in series) if level]
    if differ and not levels:
        raise InputError(
            "A parameter can differ only between levels. Name their column with --each."
        )
    if levels:
        unknown_starts = scenario.start.keys() - _empty_tallies(scenario, series)
        starts = [column.species for column in series if column.species in unknown_starts]
        wanted = {**dict.fromkeys(starts), **wanted}
    sizes = Sizes(scenario, series, [scenario.model.quantity(name).name for name in wanted])
    usual = [sizes.usual(keeps_shape=flag) for flag in (False, True)]
    lopsided = sizes.lopsided()
    chosen = []
    for name, bounds in wanted.items():
        seen = [
            column.values / column.scale
            for column in series
            if column.species == name and not isinstance(column.scale, str)
        ]
        balanced = [estimate[name] for estimate in usual if name in estimate]
        if name in scenario.parameters and name in lopsided:
            balanced += lopsided[name].tolist()
        free = _bounded_quantity(scenario, name, bounds, balanced, np.concatenate([[], *seen]))
        has_own = levels and (name in scenario.start or name in differ)
        chosen += [free._replace(level=level) for level in levels] if has_own else [free]
    for name in dict.fromkeys(column.species for column in series if column.scale == FITTED):
        values = np.concatenate([column.values for column in series if column.species == name])
        guess = (float(np.abs(values).mean()) or 1) / usual[1][name]
        chosen.append(Free(SCALE + name, None, guess, guess / REACH, guess * REACH, guess))
    return chosen


def _bounded_quantity(
    scenario: Scenario, name: str, bounds: Bounds, sizes: list[float], counts: Array
) -> Free:
    """Choose a quantity's guess and any missing bounds, from its balanced and measured sizes."""
    quantity, guess = scenario.model.quantity(name), scenario.value_of(name)
    shows_negatives = quantity.may_be_negative and (quantity.range[0] < 0 or (counts < 0).any())
    is_signed = guess < 0 or shows_negatives
    sizes = sizes or [abs(guess) or 1]
    known = [*sizes, *(abs(value) for value in [*counts.tolist(), guess] if value)]
    if is_signed:
        usual = [-SIGNED_REACH * max(known), SIGNED_REACH * max(known)]
    else:
        usual = [min(known) / REACH, max(known) * REACH]
    is_pair = isinstance(bounds, Sequence) and not isinstance(bounds, str) and len(bounds) == 2
    if bounds is not None and not is_pair:
        raise InputError(f"Give the bounds of {name} as a low and a high number.")
    ends = [
        min(max(end, -LARGEST), LARGEST) if given == "" else given
        for given, end in zip(bounds or ("", ""), usual, strict=True)
    ]
    span = read_span(quantity, ends)
    low = min(*known, span.high) / REACH**2 if span.low == 0 else span.low
    guess = min(max(guess if guess or low < 0 else sizes[0], low), span.high)
    size = min(sizes[0], span.high - low)
    bends = low < 0 and EVEN_REACH * min(sizes) < size
    pairs = zip(bounds or ("", ""), (span.low, span.high), strict=True)
    written = tuple("" if given == "" else exact(end) for given, end in pairs)
    return Free(name, None, guess, low, span.high, min(sizes) if bends else size, bends, written)
