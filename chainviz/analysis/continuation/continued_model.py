"""A model over the whole range of a diagram's one or two free parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from chainviz.analysis.equilibria.domain import Domain, domain_of
from chainviz.dynamics.kinds import system_of
from chainviz.dynamics.system import System
from chainviz.dynamics.totals import stabilise
from chainviz.model.arrays import Array
from chainviz.model.equations import Equations
from chainviz.model.errors import InputError
from chainviz.model.expression import TIME, Expr, evaluate_at, number, substitute, symbol
from chainviz.model.logarithms import per_capita
from chainviz.model.model import Model, Span
from chainviz.model.scenario import Scenario
from chainviz.model.structure.forcing import LATE, forcing_at
from chainviz.model.structure.signs import active_rates, signs_of
from chainviz.model.structure.totals import total_formulas
from chainviz.solver.state import State

PLACES = (np.arange(9) + 0.382) / 8.764  # Where seeds are sought: clear of round values.
NEAR_ENDS = (0.00191, 0.99809)  # There too, for a branch that only just enters the range.
INSIDE = PLACES[3]  # The share of each range at which the kind of system is read.
WIDE = 20  # Times a parameter's value. In a wider range, steps are measured against this instead.
SAME_PERIOD = 1e-9  # Relative.


@dataclass(frozen=True, eq=False)
class ContinuedModel:
    """`system` has rows that are spread over the whole range of the `spans`."""

    scenario: Scenario
    spans: tuple[Span, ...]
    domain: Domain
    system: System
    calendar: "Calendar | None"  # For a forced model.

    @cached_property
    def _columns(self) -> list[int]:
        return [self.system.equations.parameters.index(span.name) for span in self.spans]

    @cached_property
    def _usual_parameters(self) -> Array:
        return np.append(self.scenario.parameter_vector, LATE)

    @cached_property
    def largest(self) -> Array:
        """Each species' largest size in the range."""
        return np.vstack([self.system.sizes, np.abs(self.domain.landmarks)]).max(axis=0)

    def parameters(self, free: Array) -> Array:
        """Return all the parameters for these free ones, and then the time, as formulas take it."""
        values = self._usual_parameters.copy()
        values[self._columns] = free
        return values

    def rows(self, free: Array) -> Array:
        """Return a row of all the parameters for each row of free ones."""
        return _rows(self.scenario, self.spans, free)

    @cached_property
    def branch_system(self) -> System:
        """The system as its branches are solved for, in which totals are drawn to their levels."""
        system, equations = self.system, self.system.equations
        if not system.has_equilibria:
            return system
        plain = _autonomous(equations, active_rates(equations, signs_of(system.typical)))
        totals = total_formulas(plain, system.typical, [span.name for span in self.spans])
        # A total that includes what is on its way leaves a whole family of rests.
        if totals and not (equations.delayed and len(totals) > system.totals.count.max()):
            level = State(system.starts[0], system.is_log)
            species = [*map(symbol, equations.species)]
            sizes, time = self._capacities(totals), float(np.median(system.time_scales))
            plain = _autonomous(plain, stabilise(plain.rates, species, totals, level, sizes, time))
        return replace(system, equations=plain)

    def _capacities(self, totals: list[list[Expr]]) -> list[float]:
        """Return the most of each species that the totals allow, or 1 if they set no limit."""
        weights = np.abs([evaluate_at(total, self.scenario.parameters) for total in totals])
        weights = np.nan_to_num(weights, nan=1, posinf=1)
        levels = weights @ np.abs(self.domain.landmarks).max(axis=0)
        with np.errstate(all="ignore"):
            sizes = np.where(weights, levels[:, None] / weights, np.inf).min(axis=0)
        return np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1).tolist()

    def forced_at(self, free: Array, *, is_stiff: bool) -> System:
        """Return the system at rows of free parameters, with the timing that the calendar gives."""
        assert self.calendar
        factor, powers, onset, shortest_share = self.calendar
        periods = factor * np.prod(free**powers, axis=1)
        middle = self.system[[len(self.system) // 2]]
        return replace(
            middle.with_parameters(self.rows(free)),
            onsets=np.maximum(onset[0] + free @ onset[1:], 0),
            periods=periods,
            shortest_periods=min(shortest_share, 1) * periods,
            is_stiff=is_stiff,
        )


class Calendar(NamedTuple):
    """The period is `factor` times the free parameters to their `powers`.

    `onset` has the constant and the slopes of a moment that is clear of all events.
    `shortest_share` is the share of the period that its fastest rhythm takes.
    """

    factor: float
    powers: Array
    onset: Array
    shortest_share: float


@lru_cache(maxsize=32)
def continued_model(scenario: Scenario, spans: tuple[Span, ...]) -> ContinuedModel:
    """A range that begins at zero is sampled from just above it, where no term has vanished."""
    values = [np.linspace(span.low, span.high, 5)[int(span.low == 0) :] for span in spans]
    rows = _rows(scenario, spans, _combinations(values))
    domain = domain_of(scenario, rows)
    system = domain.system(move_inside(scenario, spans), rows)
    calendar = None
    if system.equations.is_discrete:
        calendar = _calendar_of_steps(scenario, spans)
    elif not system.has_equilibria:
        calendar = _fit_calendar(scenario, spans)
    return ContinuedModel(scenario, spans, domain, system, calendar)


def _calendar_of_steps(scenario: Scenario, spans: Sequence[Span]) -> Calendar:
    """Return the timing of a difference equation, which must be the same throughout."""
    places = _combinations([span.at(PLACES[::4]) for span in spans]).tolist()
    names = [span.name for span in spans]
    systems = [system_of(scenario.moved_to(dict(zip(names, row, strict=True)))) for row in places]
    period, *others = {float(system.periods[0]) for system in systems}
    if others or not period:
        raise InputError(
            f"Along {' and '.join(names)}, the seasons and events do not keep one period of whole "
            "steps, so no orbit is followed. The orbit diagram under Maps shows what runs do."
        )
    onset = period * np.ceil(max(system.onsets[0] for system in systems) / period)
    return Calendar(period, np.zeros(len(spans)), np.append(onset, np.zeros(len(spans))), 1)


def _fit_calendar(scenario: Scenario, spans: Sequence[Span]) -> Calendar:
    """Find how the forcing's timing depends on the free parameters. It must repeat throughout."""
    shares = PLACES if len(spans) == 1 else PLACES[::2]
    free = _combinations([span.at(shares) for span in spans])
    forcings = [forcing_at(scenario.model.equations, row) for row in _rows(scenario, spans, free)]
    _, onsets, periods, shortest = np.array(forcings).T
    ones = np.ones((len(free), 1))
    if periods.all():
        logs = np.hstack([ones, np.log(np.abs(free) + 1e-300)])
        powers = np.linalg.lstsq(logs, np.log(periods))[0][1:].round()
        factors = periods / np.prod(free**powers, axis=1)
        if np.ptp(factors) < SAME_PERIOD * abs(factors[0]):
            onset = np.linalg.lstsq(np.hstack([ones, free]), onsets)[0]
            return Calendar(factors[0], powers, onset, (shortest / periods).min())
    raise InputError(
        f"Along {' and '.join(span.name for span in spans)}, the seasons and events do not keep "
        "one common period that is fixed, or is in direct or inverse proportion to what is varied. "
        "So no orbit is followed. The orbit diagram under Maps shows what runs do."
    )


def move_inside(scenario: Scenario, spans: Sequence[Span]) -> Scenario:
    """Return the scenario at an ordinary place in these ranges."""
    return scenario.moved_to({span.name: float(span.at(INSIDE)) for span in spans})


def _combinations(values: Sequence[Array]) -> Array:
    return np.stack(np.meshgrid(*values), axis=-1).reshape(-1, len(values))


def _rows(scenario: Scenario, spans: Sequence[Span], free: Array) -> Array:
    names = scenario.model.equations.parameters
    rows = np.tile(scenario.parameter_vector, (len(free), 1))
    rows[:, [names.index(span.name) for span in spans]] = free
    return rows


def _autonomous(equations: Equations, rates: Sequence[Expr]) -> Equations:
    """Return the equations with these rates, as they are once time has stopped mattering."""
    rates = substitute(rates, {TIME: number(LATE)}) if equations.is_forced else tuple(rates)
    if rates == equations.rates and not equations.events:
        return equations
    growth = tuple(map(per_capita, rates, map(symbol, equations.species)))
    return replace(equations, rates=rates, growth_rates=growth, is_forced=False, events=())


def local_width(model: Model, span: Span, value: float) -> float:
    """Return what counts as a long way for the parameter, near this value."""
    usual = next(parameter.value for parameter in model.parameters if parameter.name == span.name)
    width = span.high - span.low
    return min(width, WIDE * max(abs(value), abs(usual))) if usual else width


def seed_values(model: Model, span: Span) -> Array:
    """Return evenly spread values, and in a wide range also some that close in on the usual one."""
    width, least = span.high - span.low, local_width(model, span, 0) / WIDE
    values = span.low + np.append(PLACES, NEAR_ENDS) * width
    if least * WIDE >= width:
        return values
    near = np.geomspace(PLACES[0] * least, PLACES[0] * width, 8)[:-1]
    return np.append(values, [value for value in (*near, *-near) if span.low < value < span.high])
