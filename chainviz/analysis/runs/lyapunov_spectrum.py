"""The Lyapunov spectrum, from a full frame of tangent vectors (see `solver.variational`)."""

import numpy as np

from chainviz.analysis.runs.verdict import classify_attractor
from chainviz.classification.eigenvalues import eigenvalues_of, linearised
from chainviz.classification.outcomes import Regime
from chainviz.model.errors import InputError
from chainviz.model.presentation import Presented
from chainviz.model.scenario import Scenario
from chainviz.model.structure.forcing import TimeDependence, forcing_at
from chainviz.solver.problems import Problems
from chainviz.solver.segments import Integration, segments
from chainviz.solver.vector_field import vector_field_at

SPECTRUM_STEPS = 120_000
SPECTRUM_TOLERANCE = 1e-8
SPECTRUM_SPAN = 1e5  # The tangents are followed for at most this many times the run so far.
MAX_SPECIES = 12  # The tangents' equations grow as the cube of this.
SCIPY_STEP_COST = 20  # One of SciPy's steps counts as this many compiled ones.


def lyapunov_spectrum(scenario: Scenario) -> tuple[float, ...]:
    """Return the long run's Lyapunov exponents, largest first, for the species that start present.

    They are those of the original variables: a species that dies out adds its rate of decline.
    """
    if len(scenario.start) > MAX_SPECIES:
        raise InputError(f"The whole spectrum is computed for up to {MAX_SPECIES} variables.")
    equations, parameters = scenario.model.equations, scenario.parameter_vector
    outcomes, budget = classify_attractor(scenario), SPECTRUM_STEPS * equations.budget_factor
    state, forcing = outcomes.state.take(0), forcing_at(equations, parameters)
    is_at_rest = outcomes.regime[0] == Regime.EQUILIBRIUM and forcing.kind is TimeDependence.ENDS
    field = vector_field_at(equations, state, parameters)
    if is_at_rest and len(field.present) == len(scenario.start) and not field.can_slide.any():
        at_rest = eigenvalues_of(linearised(equations, outcomes.mean[0], parameters)[1]).real
        if not np.isnan(at_rest).any():
            return tuple(at_rest.tolist())
    count = len(field.present)
    if not count:
        return ()
    if field.can_slide.any():
        raise InputError(
            "These rates jump at a threshold, where nearby runs can merge at once, so the spectrum "
            "is not computed. The largest exponent is under Details."
        )
    field, began = vector_field_at(equations, state, parameters, count), float(outcomes.time[0])
    problem = Problems.of(scenario, parameters[None], state.repeated(1), np.inf)
    problem = problem._replace(times=np.array([began]))
    integration = Integration(equations, field, problem, scenario.solver, SPECTRUM_TOLERANCE)
    marks, steps = [(began, field.starting(state.values))], 0
    end = began + SPECTRUM_SPAN * max(began, float(problem.time_scales[0]))
    for segment in segments(integration, end, is_stiff=bool(outcomes.is_stiff[0])):
        steps += len(segment.steps.times) * (SCIPY_STEP_COST if segment.by_scipy else 1)
        marks.append((segment.steps.times[-1], segment.values))
        if steps >= budget:
            break
    if len(marks) < 2:
        raise InputError(
            "The run could not be followed with its tangents, so there is no spectrum."
        )
    (first_time, first), (last_time, last) = marks[len(marks) // 10], marks[-1]
    with np.errstate(invalid="ignore"):
        rates = np.nan_to_num((last - first) / (last_time - first_time))
    exponents = rates[count:].reshape(count, count + 1)[:, -1].tolist()
    # In logs a dying species has an exponent of zero, which its rate of decline replaces.
    declines = rates[:count][field.is_log & ~outcomes.survives[0, field.present]].tolist()
    if (field.has_inflow & ~outcomes.survives[0, field.present]).any():
        raise InputError(
            "Classes that feed each other are dying out here. Start them at zero to get the "
            "exponents of what is left."
        )
    kept = sorted(exponents, key=abs)[len(declines) :]
    return tuple(sorted(kept + declines, reverse=True))


class Spectrum(tuple[float, ...], Presented):
    """Lyapunov exponents, the largest first."""

    __slots__ = ()
