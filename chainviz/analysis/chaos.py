"""Closer looks at a long run: every Lyapunov exponent, and each peak against the one before."""

import numpy as np

from chainviz.analysis.stability import eigenvalues_at
from chainviz.analysis.verdict import fate_of
from chainviz.model.errors import InputError
from chainviz.model.scenario import Scenario
from chainviz.model.theory import Array
from chainviz.solver.fates import Fates, Regime
from chainviz.solver.flow import State, flow_at
from chainviz.solver.simulate import integrate, longest_step
from chainviz.solver.stretches import Task, stretches

SPECTRUM_STEPS = 120_000
SPECTRUM_TOLERANCE = 1e-8
MOST_SPECIES = 12  # The tangents' equations grow as the cube of this.
SCIPY_STEP_COST = 20
RETURN_MAP_STEPS = 60_000


def _settled(scenario: Scenario) -> Fates:
    fates = fate_of(scenario)
    if fates.regime[0] in (Regime.BLOW_UP, Regime.FAILED, Regime.HETEROCLINIC):
        raise InputError("This run has no steady long-run behaviour to measure.")
    return fates


def lyapunov_spectrum(scenario: Scenario) -> tuple[float, ...]:
    """Every Lyapunov exponent of the long run, largest first, for the species that start present.

    They are those of the original variables: a species that dies out adds its rate of decline.
    """
    if len(scenario.start) > MOST_SPECIES:
        raise InputError(f"The whole spectrum is computed for up to {MOST_SPECIES} variables.")
    budget = SPECTRUM_STEPS * scenario.model.equations.share_of_steps
    fates, equations, parameters = (
        _settled(scenario),
        scenario.model.equations,
        scenario.parameter_vector,
    )
    state = State(fates.values[0], fates.is_log[0])
    present = state.values > -np.inf
    if fates.regime[0] == Regime.EQUILIBRIUM and present.all() and not equations.is_forced:
        at_rest = eigenvalues_at(equations, fates.mean[0], parameters).real
        if not np.isnan(at_rest).any():
            return tuple(at_rest.tolist())
    if not present.any():
        return ()
    flow = flow_at(equations, state, parameters, tangents=int(present.sum()))
    task = Task(flow, parameters, scenario.solver, SPECTRUM_TOLERANCE, longest_step(scenario))
    marks: list[tuple[float, Array]] = []
    steps, began = 0, float(fates.time[0])
    for stretch in stretches(
        task, (began, began + 1e9), flow.starting(state.values), hands_over=False
    ):
        steps += len(stretch.times) * (SCIPY_STEP_COST if stretch.by_scipy else 1)
        marks.append((stretch.times[-1], stretch.values))
        if steps >= budget:
            break
    if len(marks) < 2:
        marks.insert(0, (began, flow.starting(state.values)))
    (first_time, first), (last_time, last) = marks[len(marks) // 10], marks[-1]
    rates, count = (last - first) / (last_time - first_time), len(flow.present)
    exponents = rates[count:].reshape(count, count + 1)[:, -1].tolist()
    # In logs a species that is dying out is neutral; in the original variables it is not.
    declines = rates[:count][flow.is_log & ~fates.survives[0, flow.present]].tolist()
    return tuple(sorted(sorted(exponents, key=abs)[len(declines) :] + declines, reverse=True))


def successive_peaks(scenario: Scenario, species: str) -> Array:
    """The peaks of one species in the long run, in order."""
    fates, at = _settled(scenario), scenario.model.equations.species.index(species)
    if fates.regime[0] == Regime.EQUILIBRIUM or not fates.survives[0, at]:
        return np.empty(0)
    began = float(fates.time[0])
    span = (
        3 * fates.period[0]
        if fates.regime[0] == Regime.CYCLE
        else RETURN_MAP_STEPS * began / fates.steps[0]
    )
    run = integrate(scenario, State(fates.values[0], fates.is_log[0]), (began, began + float(span)))
    return run.at(run.turning_times(at)[0])[:, at]
