"""A model's outputs, and the yields of its events, at any states."""

from functools import lru_cache
from itertools import compress

import numpy as np

from chainviz.model.arrays import Array
from chainviz.model.equations import Equations
from chainviz.model.expression import TIME, ZERO, symbol
from chainviz.model.logarithms import in_logs
from chainviz.model.scenario import Scenario
from chainviz.model.structure.intervals import NON_NEGATIVE, bounds_of
from chainviz.model.structure.polynomials import collapse, expand
from chainviz.model.structure.signs import sign_bounds
from chainviz.solver.compiler.interpreter import Formulas
from chainviz.solver.state import State

ABSENT = -1e9  # The logarithm that stands for none, so that differences of logs stay numbers.


@lru_cache(maxsize=64)
def harvested_species(equations: Equations) -> tuple[str, ...]:
    """Name the variables of which a recurring event takes a part, and to which none only adds."""
    bounds = sign_bounds(equations, (1,) * len(equations.parameters), NON_NEGATIVE)
    variables = [*map(symbol, equations.species)]
    takes: set[str] = set()
    adds: set[str] = set()
    for name, formula in (setting for event in equations.recurring for setting in event.settings):
        (change,) = bounds_of([collapse(expand([formula - symbol(name)], variables)[0])], bounds)
        (takes if change.low < 0 else adds).add(name)
    rates = zip(equations.species, equations.rates, strict=True)
    return tuple(name for name, rate in rates if name in takes - adds and rate is not ZERO)


def derived_count(equations: Equations) -> int:
    return len(equations.outputs) + len(harvested_species(equations))


@lru_cache(maxsize=64)
def _formulas(equations: Equations, is_log: tuple[bool, ...]) -> Formulas:
    species = [*map(symbol, equations.species)]
    logs = {variable: symbol(f"log {variable.name}") for variable in compress(species, is_log)}
    harvested = harvested_species(equations)
    rates = (equations.rates[equations.species.index(name)] for name in harvested)
    roots = in_logs([*equations.outputs, *rates], logs)[0]
    variables = [*(logs.get(variable, variable) for variable in species), TIME]
    return Formulas(roots, variables, [*map(symbol, equations.parameters)])


def derived_at(equations: Equations, state: State, times: Array, parameters: Array) -> Array:
    """Return the outputs, and then the rate of each variable that is `harvested_species`.

    In the long run events take what grows, so the mean of that rate is their yield.
    """
    is_log = state.is_log.reshape(-1, len(equations.species))[0]
    values = np.where(is_log, np.maximum(state.values, ABSENT), state.values)
    time_column = np.broadcast_to(times, values.shape[:-1])[..., None]
    variables = np.concatenate([values, time_column], axis=-1)
    found = _formulas(equations, tuple(is_log.tolist()))(variables, parameters)
    return np.where(np.isfinite(found), found, np.nan)


def append_outputs(scenario: Scenario, state: State, times: Array) -> State:
    """Append the outputs to the state, so that it has a column for each of the model's `curves`."""
    equations = scenario.model.equations
    count = len(equations.outputs)
    if not count:
        return state
    outputs = derived_at(equations, state, times, scenario.parameter_vector)[..., :count]
    return State(np.concatenate([state.values, outputs], axis=-1), np.pad(state.is_log, (0, count)))
