"""The long run of a difference equation: its states, phase lags and exponents."""

from dataclasses import replace
from itertools import compress

import numpy as np

from chainviz.classification.generations.cycles import as_traces
from chainviz.classification.outcomes import Regime
from chainviz.classification.proposals import Findings
from chainviz.dynamics.kinds import system_of
from chainviz.model.arrays import Mask
from chainviz.model.errors import InputError
from chainviz.model.scenario import Scenario
from chainviz.model.structure.lags import owners_of
from chainviz.solver.generations.log_form import GONE
from chainviz.solver.generations.runs import Batch, batches, trajectory_from
from chainviz.solver.state import State
from chainviz.solver.trajectory import Trajectory

TIED = 1e-7  # Relative. Values that differ by less are equally high.
ALIGNING_STEPS, SPECTRUM_STEPS = 2_000, 200_000
SHUFFLING_SEED = 0  # For a first frame of tangents that lies in no invariant plane.


def last_state(scenario: Scenario, run: Findings) -> State:
    """Return the state at which a classified run ended, with a column for each lag."""
    ended = run.checkpoints
    is_log = ended.is_log[0, owners_of(scenario.model.equations)]
    return State(np.append(ended.values[0], ended.earlier[0]), is_log)


def steps_on(scenario: Scenario, run: Findings, span: float) -> Trajectory:
    """Take a classified run further."""
    state, time = last_state(scenario, run), run.checkpoints.time[0]
    return trajectory_from(scenario, scenario.model.equations, state, time, span)


def lags_in_steps(cycle: Trajectory, survives: Mask) -> dict[str, float | None]:
    """Return the share of a period by which each highest value follows the first survivor's."""
    values, period = cycle.at(cycle.times[:-1]), len(cycle.times) - 1
    are_highest = values >= values.max(axis=0) - TIED * np.abs(values).max(axis=0)
    columns = np.flatnonzero(survives & ~are_highest.all(axis=0))
    peaks = [np.flatnonzero(are_highest[:, column]) for column in columns]
    choices = [
        [float(((steps - origin) % period).min() / period) for steps in peaks]
        for origin in next(iter(peaks), ())
    ]
    names = (cycle.species[column] for column in columns)
    return dict.fromkeys(cycle.species) | dict(zip(names, min(choices, default=[]), strict=True))


def _on_attractor(scenario: Scenario, run: Findings) -> tuple[Batch, Mask]:
    """Return the run with only traces of the species that die out, and flags for those."""
    equations, state = scenario.model.equations, last_state(scenario, run).repeat(1)
    sizes, parameters = system_of(scenario).sizes, scenario.parameter_vector[None]
    ((_, batch),) = batches(scenario, equations, parameters, state, run.checkpoints.time, sizes)
    is_dying = (
        ~run.outcomes.survives[:, owners_of(equations)] & state.is_log & (batch.values > GONE)
    )
    return as_traces(batch, is_dying), is_dying[0]


def exponents_in_steps(scenario: Scenario, run: Findings) -> tuple[float, ...]:
    """Return a Lyapunov exponent for each variable that is not absent, and for each of its lags."""
    batch, is_dying = _on_attractor(scenario, run)
    is_absent = np.isin(batch.step.equations.species, [*batch.step.absent])
    count, size = int((~is_absent).sum()), len(is_absent)
    if not count:
        return ()
    if run.outcomes.regime() is Regime.CHAOS:
        batch = replace(batch, step=batch.step.with_jitter())
    frame = np.zeros((1, count, size))
    frame[0][:, ~is_absent] = np.linalg.qr(
        np.random.default_rng(SHUFFLING_SEED).normal(size=(count, count))
    )[0]
    period = np.fmax(run.outcomes.period[0], 1)
    steps = period * np.ceil(SPECTRUM_STEPS / period)
    first, last = batch.after(ALIGNING_STEPS + np.array([0, steps]), frame)[0]
    rates = (last - first) / steps
    exponents = rates[size + 1 :].reshape(count, size + 1)[:, -1].tolist()
    if last[size] - first[size] < steps or not np.isfinite(exponents).all():
        raise InputError(
            "The run could not be followed with its tangents, so there is no spectrum."
        )
    if is_dying.any():
        if not all(compress(batch.step.equations.growth_rates, is_dying)):
            raise InputError(
                "Classes that feed each other are dying out here. Start them at zero to get the "
                "exponents of what is left."
            )
        # In logs a dying species has an exponent of zero, which its rate of decline replaces.
        declines = rates[:size][is_dying].tolist()
        exponents = sorted(exponents, key=abs)[len(declines) :] + declines
    return tuple(sorted(exponents, reverse=True))
