"""Clocks: variables that change at a constant rate, and so are time under another name.

With y' = 1, a season may be written as cos(2πy). With c' = ε, the parameter c drifts. Either
variable is its start plus its rate times t, and putting that in its place shows the forcing.
"""

from collections.abc import Collection
from functools import lru_cache

import numpy as np

from chainviz.model.arrays import Array
from chainviz.model.equations import Equations
from chainviz.model.expression import TIME, ZERO, Expr, evaluate_at, names_in, symbol
from chainviz.model.scenario import Scenario
from chainviz.model.structure.forcing import TimeDependence, forcing_at
from chainviz.model.structure.polynomials import CONSTANT, collapse, expand
from chainviz.model.structure.variants import rewrite


@lru_cache(maxsize=64)
def constant_rates(equations: Equations) -> dict[str, Expr]:
    """Return the rates that read only parameters, of the variables that no event sets.

    A model with no other variable has nothing for a clock to drive, so none is returned.
    """
    varying = {TIME.name, *equations.species}
    are_set = {name for event in equations.events for name, _ in event.settings}
    sides = equations.rates
    if equations.has_delays:  # A variable whose past is read is more than a time.
        sides = equations.right_sides
        varying |= {earlier.symbol.name for earlier in equations.delayed}
        are_set |= {earlier.species for earlier in equations.delayed}
    if equations.is_discrete:  # The rate of c(t+1) = c + 1 is typed as c + 1 - c.
        sides = tuple(map(collapse, expand(equations.rates, map(symbol, equations.species))))
        are_set |= {earlier.species for earlier in equations.delayed}
        pairs = zip(equations.species, equations.right_sides, strict=True)
        lags = {earlier.symbol.name for earlier in equations.delayed}
        are_set |= {name for name, side in pairs if not lags.isdisjoint(names_in([side]))}
    rates = {
        name: rate
        for name, rate in zip(equations.species, sides, strict=True)
        if rate is not ZERO and name not in are_set and varying.isdisjoint(names_in([rate]))
    }
    return rates if len(rates) < len(equations.species) else {}


def clock_speeds(equations: Equations, parameters: Array) -> Array:
    """Return each variable's rate if it is a clock, and else zero, for each row of parameters."""
    rates = constant_rates(equations)
    speeds = np.zeros((*parameters.shape[:-1], len(equations.species)))
    values = dict(zip(equations.parameters, np.moveaxis(parameters, -1, 0), strict=True))
    for name, speed in zip(rates, evaluate_at([*rates.values()], values), strict=True):
        speeds[..., equations.species.index(name)] = np.where(np.isfinite(speed), speed, 0)
    return speeds


def clocks_of(scenario: Scenario) -> list[str]:
    """Name the variables that are clocks at the scenario's values."""
    speeds = clock_speeds(scenario.equations, scenario.parameter_vector)
    return [name for name, speed in zip(scenario.start, speeds, strict=True) if speed]


def without_clocks(scenario: Scenario, clocks: Collection[str] | None = None) -> Scenario:
    """Return the scenario with its clocks written in terms of t. Their starts become parameters."""
    clocks = clocks_of(scenario) if clocks is None else clocks
    if not clocks:
        return scenario
    return rewrite(scenario, _readings(scenario, clocks), clocks)


def _readings(scenario: Scenario, clocks: Collection[str]) -> dict[Expr, Expr]:
    rates = constant_rates(scenario.equations)
    return {symbol(name): symbol(name) + rates[name] * TIME for name in clocks}


def has_trend(scenario: Scenario) -> bool:
    """Tell whether the rates keep changing and never come back, through t or through a clock."""
    timed = without_clocks(scenario)
    return forcing_at(timed.model.equations, timed.parameter_vector).kind is TimeDependence.OTHER


def drifting_names(scenario: Scenario) -> list[str]:
    """Name what gives the rates a trend: clocks, and helper quantities such as c = 1 + εt."""
    clocks, equations = clocks_of(scenario), scenario.model.equations

    def drifts_alone(clock: str) -> bool:
        return has_trend(rewrite(scenario, {TIME: ZERO, **_readings(scenario, [clock])}, clocks))

    if drifting := [*filter(drifts_alone, clocks)]:
        return drifting
    known = {TIME.name, *equations.parameters}
    has_seasons = forcing_at(equations, scenario.parameter_vector).shortest_period < np.inf

    def is_ramp(body: Expr) -> bool:
        """Tell whether this is linear in time. Under seasons, εt alone may be just their phase."""
        (terms,) = expand([body], [TIME])
        is_linear = terms.keys() - {CONSTANT} == {frozenset([(TIME, 1)])}
        may_be_phase = has_seasons and CONSTANT not in terms
        return is_linear and not may_be_phase and known.issuperset(names_in([body]))

    helpers = (line for line in equations.statements if not (line.is_rate or line.arguments))
    return [line.name for line in helpers if is_ramp(line.body)]
