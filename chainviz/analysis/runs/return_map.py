"""Successive maxima, for a return map as in Lorenz (1963), Deterministic nonperiodic flow."""

import numpy as np

from chainviz.analysis.runs.verdict import classify_attractor
from chainviz.classification.outcomes import Regime
from chainviz.model.arrays import Array
from chainviz.model.scenario import Scenario
from chainviz.solver.simulate import integrate

RETURN_MAP_STEPS = 60_000


def successive_peaks(scenario: Scenario, species: str) -> Array:
    """The peaks of one species in the long run, in order."""
    outcomes, at = classify_attractor(scenario), scenario.model.equations.species.index(species)
    if outcomes.regime[0] == Regime.EQUILIBRIUM or not outcomes.survives[0, at]:
        return np.empty(0)
    began = float(outcomes.time[0])
    span = (
        3 * outcomes.period[0]
        if outcomes.regime[0] == Regime.CYCLE
        else RETURN_MAP_STEPS * began / outcomes.steps[0]
    )
    run = integrate(scenario, outcomes.state.take(0), (began, began + float(span)))
    return run.at(run.turning_times(at)[0])[:, at]
