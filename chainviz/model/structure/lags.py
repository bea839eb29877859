"""A difference equation with lags, rewritten so that each step back is one more variable."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from chainviz.model.arrays import Array
from chainviz.model.delays import Delayed
from chainviz.model.equations import Equations
from chainviz.model.expression import TIME, evaluate_at, number, symbol
from chainviz.model.logarithms import per_capita
from chainviz.model.model import Model
from chainviz.model.scenario import Scenario


@lru_cache(maxsize=64)
def steps_back(equations: Equations) -> tuple[tuple[int, int], ...]:
    """List each earlier value that a step needs or hands on, as its species' place and its lag."""
    if not equations.is_discrete:
        return ()
    longest = dict.fromkeys(equations.species, 0)
    for name, delay in equations.delayed:
        longest[name] = max(longest[name], int(delay.value))
    return tuple(
        (place, lag) for place, most in enumerate(longest.values()) for lag in range(1, most + 1)
    )


def owners_of(equations: Equations) -> list[int]:
    """Return the place of the species that each variable of `lag_free` belongs to."""
    return [*range(len(equations.species)), *(place for place, _ in steps_back(equations))]


@lru_cache(maxsize=64)
def lag_free(equations: Equations) -> Equations:
    """Return the equations with a variable for each of `steps_back`, after the model's own."""
    if not steps_back(equations):
        return equations
    species, sides = [*equations.species], [*equations.right_sides]
    for place, lag in steps_back(equations):
        sides.append(symbol(species[place] if lag == 1 else species[-1]))
        species.append(Delayed(species[place], number(lag)).symbol.name)
    rates = tuple(side - symbol(name) for side, name in zip(sides, species, strict=True))
    return replace(
        equations,
        species=tuple(species),
        right_sides=tuple(sides),
        delayed=(),
        pasts=(),
        past_formulas=(),
        rates=rates,
        growth_rates=tuple(map(per_capita, rates, map(symbol, species))),
    )


def typed_past(equations: Equations, parameters: Array) -> dict[int, Array]:
    """Return the values that the formulas for the past give, by their places in `steps_back`."""
    formulas = dict(
        zip((line.name for line in equations.pasts), equations.past_formulas, strict=True)
    )
    values = dict(zip(equations.parameters, np.moveaxis(parameters, -1, 0), strict=True))
    return {
        column: evaluate_at([formulas[equations.species[place]]], values | {TIME.name: -lag})[0]
        for column, (place, lag) in enumerate(steps_back(equations))
        if equations.species[place] in formulas
    }


def without_lags(scenario: Scenario) -> Scenario:
    """Return the scenario of the `lag_free` equations, whose further variables start as the past.

    It is for working with, and is never shown or stored.
    """
    equations = scenario.model.equations
    if not steps_back(equations):
        return scenario
    model, start = _lag_free_model(scenario.model), scenario.initial_state[owners_of(equations)]
    for column, value in typed_past(equations, scenario.parameter_vector).items():
        start[len(equations.species) + column] = value
    named = dict(zip(model.equations.species, start.tolist(), strict=True))
    return replace(scenario, model=model, start=named)


@lru_cache(maxsize=64)
def _lag_free_model(model: Model) -> Model:
    equations, count = lag_free(model.equations), len(model.species)
    added = (
        replace(model.species[place], name=name, meaning="", role=None)
        for name, (place, _) in zip(
            equations.species[count:], steps_back(model.equations), strict=True
        )
    )
    return replace(
        model,
        source=f"{model.source}\n# Without lags",  # Models are told apart by this.
        equations=equations,
        species=(*model.species, *added),
        theory=None,
        literal=None,
    )
