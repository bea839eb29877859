"""The loss of a species: the threshold below which it happens, and the events that it sets off."""

import math

import numpy as np

from chainviz.model.arrays import Array, Mask
from chainviz.model.equations import Equations
from chainviz.model.expression import TIME, evaluate_at
from chainviz.model.scenario import Scenario
from chainviz.model.structure.thresholds import exemptions
from chainviz.solver.state import State


def log_thresholds(scenario: Scenario) -> Array:
    """Return the log of each species' extinction threshold. It applies to those held as logs.

    A species that something flows into would be back at once, so it has none.
    """
    equations = scenario.model.equations
    if not scenario.extinct_below:
        return np.full(len(equations.species), -np.inf)
    left_out = exemptions(equations, scenario.parameter_vector, abs(scenario.initial_state))
    has_none = [name in left_out for name in equations.species]
    return np.where(has_none, -np.inf, math.log(scenario.extinct_below))


def after_loss(
    equations: Equations, parameters: Array, time: float, before: State, is_lost: Mask
) -> tuple[Array, bool]:
    """Remove species from one state, and fire the events whose conditions that makes true.

    Return the new values, and whether any event fired.
    """
    after, has_fired = State(np.where(is_lost, -np.inf, before.values), before.is_log), False
    constants = {**dict(zip(equations.parameters, parameters, strict=True)), TIME.name: time}

    def names_at(state: State) -> dict[str, float]:
        return {**constants, **dict(zip(equations.species, state.plain, strict=True))}

    for event in (event for event in equations.events if not event.is_timed):
        (was,), (now,) = (evaluate_at([event.formula], names_at(s)) for s in (before, after))
        if now > 0.5 >= was:
            has_fired = True
            results = evaluate_at([formula for _, formula in event.settings], names_at(after))
            for (name, _), result in zip(event.settings, results, strict=True):
                i = equations.species.index(name)
                with np.errstate(divide="ignore"):
                    after.values[i] = np.log(np.fmax(result, 0)) if after.is_log[i] else result
    return after.values, has_fired
