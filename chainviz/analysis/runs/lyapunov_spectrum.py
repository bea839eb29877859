"""The Lyapunov spectrum, from a full frame of tangent vectors (see `solver.variational`)."""

import numpy as np

from chainviz.analysis.runs.generations import exponents_in_steps
from chainviz.analysis.runs.verdict import classify_attractor
from chainviz.classification.checkpoints import Checkpoints
from chainviz.classification.outcomes import Regime
from chainviz.dynamics.kinds import system_of
from chainviz.dynamics.spectra import spectrum_of
from chainviz.dynamics.system import System
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError
from chainviz.model.presentation import Presented
from chainviz.model.scenario import Scenario
from chainviz.solver.segments import Integration, segments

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
    if scenario.model.equations.has_delays:
        raise InputError(
            "A model with a delay has endlessly many Lyapunov exponents. The verdict gives the "
            "largest."
        )
    run = classify_attractor(scenario)
    if scenario.model.equations.is_discrete:
        return exponents_in_steps(scenario, run)
    outcomes, checkpoints = run.outcomes, run.checkpoints
    system = system_of(scenario, start=checkpoints.state.take(0))
    field, _ = system.integrand(checkpoints.values, checkpoints.time, 0)
    count = len(field.present)
    if field.can_slide.any():
        raise InputError(
            "These rates jump at a threshold, where nearby runs can merge at once, so the spectrum "
            "is not computed. The largest exponent is under Details."
        )
    if system.has_equilibria and outcomes.regime() is Regime.EQUILIBRIUM:
        at_rest = system.exponents_of(spectrum_of(system.linearise(outcomes.mean)[1]))[0].real
        if count == len(scenario.start) and not np.isnan(at_rest).any():
            return tuple(at_rest.tolist())
    if not count:
        return ()
    is_dying = field.is_log & ~outcomes.survives[0, field.present]
    if (field.has_inflow & is_dying).any():
        raise InputError(
            "Classes that feed each other are dying out here. Start them at zero to get the "
            "exponents of what is left."
        )
    rates = _mean_rates(system, checkpoints, count)
    exponents = rates[count:].reshape(count, count + 1)[:, -1].tolist()
    # In logs a dying species has an exponent of zero, which its rate of decline replaces.
    declines = rates[:count][is_dying].tolist()
    kept = sorted(exponents, key=abs)[len(declines) :]
    return tuple(sorted(kept + declines, reverse=True))


def _mean_rates(system: System, checkpoints: Checkpoints, tangents: int) -> Array:
    """Return the mean rates of the variables and tangents, after the tangents have lined up."""
    field, problem = system.integrand(checkpoints.values, checkpoints.time, tangents)
    equations, began = system.equations, float(checkpoints.time[0])
    integration = Integration(equations, field, problem, system.scenario.solver, SPECTRUM_TOLERANCE)
    marks, steps = [(began, field.first_values(checkpoints.values[0]))], 0
    end = began + SPECTRUM_SPAN * max(began, float(system.time_scales[0]))
    for segment in segments(integration, end, is_stiff=bool(checkpoints.is_stiff[0])):
        steps += len(segment.steps.times) * (SCIPY_STEP_COST if segment.by_scipy else 1)
        marks.append((segment.steps.times[-1], segment.values))
        if steps >= SPECTRUM_STEPS * equations.budget_factor:
            break
    if len(marks) < 2:
        raise InputError(
            "The run could not be followed with its tangents, so there is no spectrum."
        )
    (first_time, first), (last_time, last) = marks[len(marks) // 10], marks[-1]
    with np.errstate(invalid="ignore"):
        return np.nan_to_num((last - first) / (last_time - first_time))


class Spectrum(tuple[float, ...], Presented):
    """Lyapunov exponents, the largest first."""

    __slots__ = ()
