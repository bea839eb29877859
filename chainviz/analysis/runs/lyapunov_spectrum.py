"""The Lyapunov spectrum, from a full frame of tangent vectors (see `solver.variational`)."""

import numpy as np

from chainviz.analysis.equilibria.stability import eigenvalues_at
from chainviz.analysis.runs.verdict import classify_attractor
from chainviz.classification.outcomes import Regime
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError
from chainviz.model.scenario import Scenario
from chainviz.solver.segments import Integration, segments
from chainviz.solver.simulate import max_step
from chainviz.solver.state import State
from chainviz.solver.vector_field import vector_field_at

SPECTRUM_STEPS = 120_000
SPECTRUM_TOLERANCE = 1e-8
MAX_SPECIES = 12  # The tangents' equations grow as the cube of this.
SCIPY_STEP_COST = 20


def lyapunov_spectrum(scenario: Scenario) -> tuple[float, ...]:
    """Every Lyapunov exponent of the long run, largest first, for the species that start present.

    They are those of the original variables: a species that dies out adds its rate of decline.
    """
    if len(scenario.start) > MAX_SPECIES:
        raise InputError(f"The whole spectrum is computed for up to {MAX_SPECIES} variables.")
    budget = SPECTRUM_STEPS * scenario.model.equations.budget_factor
    outcomes, equations, parameters = (
        classify_attractor(scenario),
        scenario.model.equations,
        scenario.parameter_vector,
    )
    state = State(outcomes.values[0], outcomes.is_log[0])
    present = state.values > -np.inf
    if outcomes.regime[0] == Regime.EQUILIBRIUM and present.all() and not equations.is_forced:
        at_rest = eigenvalues_at(equations, outcomes.mean[0], parameters).real
        if not np.isnan(at_rest).any():
            return tuple(at_rest.tolist())
    if not present.any():
        return ()
    field = vector_field_at(equations, state, parameters, tangents=int(present.sum()))
    integration = Integration(
        field, parameters, scenario.solver, SPECTRUM_TOLERANCE, max_step(scenario)
    )
    marks: list[tuple[float, Array]] = []
    steps, began = 0, float(outcomes.time[0])
    for segment in segments(
        integration, (began, began + 1e9), field.starting(state.values), hands_over=False
    ):
        steps += len(segment.times) * (SCIPY_STEP_COST if segment.by_scipy else 1)
        marks.append((segment.times[-1], segment.values))
        if steps >= budget:
            break
    if len(marks) < 2:
        marks.insert(0, (began, field.starting(state.values)))
    (first_time, first), (last_time, last) = marks[len(marks) // 10], marks[-1]
    rates, count = (last - first) / (last_time - first_time), len(field.present)
    exponents = rates[count:].reshape(count, count + 1)[:, -1].tolist()
    # In logs a species that is dying out is neutral; in the original variables it is not.
    declines = rates[:count][field.is_log & ~outcomes.survives[0, field.present]].tolist()
    return tuple(sorted(sorted(exponents, key=abs)[len(declines) :] + declines, reverse=True))
