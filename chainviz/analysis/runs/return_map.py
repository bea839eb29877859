"""Return maps: successive maxima as in Lorenz (1963), and the stroboscopic section."""

import numpy as np

from chainviz.analysis.runs.verdict import classify_attractor
from chainviz.classification.outcomes import Regime
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError
from chainviz.model.scenario import Scenario
from chainviz.model.structure.forcing import forcing_at
from chainviz.model.structure.signs import as_logs
from chainviz.solver.limits import FORCED_STEPS
from chainviz.solver.problems import Problems
from chainviz.solver.sampling import sample_field
from chainviz.solver.simulate import integrate
from chainviz.solver.state import State
from chainviz.solver.vector_field import vector_field_at

RETURN_MAP_STEPS, CURVE_POINTS = 60_000, 128
STROBES, STROBE_STEPS, STROBE_TOLERANCE = 3000, 1_000_000, 1e-8


def successive_peaks(scenario: Scenario, species: str) -> Array:
    """Return the heights of one species' peaks in the long run, in order."""
    outcomes, column = classify_attractor(scenario), scenario.model.equations.species.index(species)
    if outcomes.regime[0] == Regime.EQUILIBRIUM or not outcomes.survives[0, column]:
        return np.empty(0)
    began = float(outcomes.time[0])
    span = (
        3 * outcomes.period[0]
        if outcomes.regime[0] == Regime.CYCLE
        else RETURN_MAP_STEPS * began / outcomes.steps[0]
    )
    run = integrate(scenario, outcomes.state.take(0), (began, began + float(span)))
    return run.at(run.turning_times(column)[0])[:, column]


def stroboscopic_section(scenario: Scenario) -> tuple[float, State]:
    """Return the forcing's period, and the long run's state at whole multiples of it."""
    period = forcing_at(scenario.model.equations, scenario.parameter_vector).period
    if not period:
        raise InputError("This needs seasons or regular events that share one period.")
    outcomes = classify_attractor(scenario)
    if outcomes.regime[0] in (Regime.BLOW_UP, Regime.FAILED):
        raise InputError("This run does not last, so it has no long run to show.")
    is_regular = outcomes.regime[0] in (Regime.EQUILIBRIUM, Regime.CYCLE)
    count = 1 + round(np.fmax(outcomes.period[0] / period, 1)) if is_regular else STROBES
    values = np.where(outcomes.survives | ~outcomes.is_log, outcomes.values, -np.inf)
    state, parameters = State(values, outcomes.is_log), scenario.parameter_vector
    field = vector_field_at(scenario.model.equations, state.take(0), parameters, refills=False)
    problem = Problems.of(scenario, parameters[None], state, FORCED_STEPS * period)
    problem = problem._replace(times=outcomes.time)
    times = period * (np.ceil(outcomes.time / period) + np.arange(1, count + 1) + 1e-9)
    values = np.repeat(values, count, axis=0)
    if len(field.present):
        steps = round(STROBE_STEPS * scenario.model.equations.budget_factor)
        values[:, field.present] = sample_field(
            field,
            problem.of_field(field),
            times[None],
            STROBE_TOLERANCE,
            steps,
            is_stiff=bool(outcomes.is_stiff[0]),
        )[0]
    return period, State(values[~np.isnan(values).any(axis=1)], outcomes.is_log[0])


def next_period(scenario: Scenario) -> State:
    """For a model of one species, return rows of a value and what it becomes one period later."""
    equations = scenario.model.equations
    parameters = np.tile(scenario.parameter_vector, (CURVE_POINTS, 1))
    forcing = forcing_at(equations, parameters[0])
    starts = np.linspace(*scenario.model.species[0].range, CURVE_POINTS + 1)[1:, None]
    is_log = np.tile(as_logs(equations, parameters, starts).all(), starts.shape)
    state = State.from_plain(starts, is_log)
    began = np.full(CURVE_POINTS, forcing.period * (np.ceil(forcing.onset / forcing.period) + 1e-9))
    field = vector_field_at(equations, state.take(-1), parameters[0])
    problems = Problems.of(scenario, parameters, state, FORCED_STEPS * forcing.period)
    problems = problems._replace(times=began)
    ends = sample_field(
        field,
        problems.of_field(field),
        began[:, None] + forcing.period,
        STROBE_TOLERANCE,
        STROBE_STEPS // CURVE_POINTS,
    )
    return State(np.hstack([state.values, ends[..., 0]]), state.is_log[0].repeat(2))
