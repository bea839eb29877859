"""The nullclines and the direction field of a system that lives in a plane."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from chainviz.analysis.equilibria.domain import require_equilibria
from chainviz.analysis.regions.plane import contours
from chainviz.classification.eigenvalues import linearised
from chainviz.model.arrays import Array
from chainviz.model.equations import Equations
from chainviz.model.expression import ZERO, substitute, symbol
from chainviz.model.scenario import Scenario
from chainviz.solver.compiler.interpreter import Formulas

NULLCLINE_GRID, FIELD_GRID = 90, (18, 12)
RATE_POINTS = 400


@dataclass(frozen=True)
class PlanarField:
    """Each nullcline is points (x, y) with NaN between pieces. `rates` are those at `places`."""

    nullclines: tuple[Array, Array]
    places: Array
    rates: Array


def is_planar(scenario: Scenario, pair: tuple[str, str]) -> bool:
    """Whether every other species is absent for good."""
    equations = scenario.model.equations
    others = zip(equations.species, equations.growth_rates, strict=True)
    stay_away = all(
        name in pair or (growth is not None and scenario.start[name] == 0)
        for name, growth in others
    )
    return (
        stay_away
        and pair[0] != pair[1]
        and not equations.is_forced
        and all(each.species in pair for each in scenario.pulses)
    )


@lru_cache(maxsize=32)
def _formulas(equations: Equations, pair: tuple[str, str]) -> Formulas:
    """Both rates, then both again per capita, whose zeros leave out the axes."""
    places = [equations.species.index(name) for name in pair]
    rates = [equations.rates[at] for at in places]
    rates += [equations.growth_rates[at] or equations.rates[at] for at in places]
    absent = {symbol(name): ZERO for name in equations.species if name not in pair}
    return Formulas(
        substitute(rates, absent), [*map(symbol, pair)], [*map(symbol, equations.parameters)]
    )


def planar_field(scenario: Scenario, pair: tuple[str, str], box: Array) -> PlanarField:
    """`box` has a row (low, high) for each of the pair."""
    formulas, parameters = _formulas(scenario.model.equations, pair), scenario.parameter_vector

    def grid(counts: tuple[int, int], inset: float) -> Array:
        shares = [(np.arange(count) + inset) / (count - 1 + 2 * inset) for count in counts]
        return box[:, 0] + np.stack(np.meshgrid(*shares), axis=-1) * (box[:, 1] - box[:, 0])

    fine = grid((NULLCLINE_GRID, NULLCLINE_GRID), 1e-3)
    heights = formulas(fine, parameters)
    first, second = (contours(fine[..., 0], fine[..., 1], heights[..., at]) for at in (2, 3))
    places = grid(FIELD_GRID, 0.5).reshape(-1, 2)
    return PlanarField((first, second), places, formulas(places, parameters)[:, :2])


def rate_curve(scenario: Scenario, span: Array) -> Array:
    """Points (x, x') across the span, for a model of one variable."""
    require_equilibria(scenario, "fixed graph of its rate")
    states = np.linspace(span[0], span[1], RATE_POINTS)[:, None]
    rates = linearised(scenario.model.equations, states, scenario.parameter_vector)[0]
    return np.hstack([states, np.where(np.isfinite(rates), rates, np.nan)])
