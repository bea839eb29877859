"""The long run of a difference equation: its states, phase lags, multipliers and exponents."""

from itertools import compress

import numpy as np

from chainviz.classification.classifier import classify_run
from chainviz.classification.generations.cycles import LARGEST_LOG, PUSH, as_traces, monodromy
from chainviz.classification.generations.watching import yardsticks
from chainviz.classification.outcomes import Regime
from chainviz.classification.proposals import Findings
from chainviz.classification.regimes import REGULAR
from chainviz.dynamics.kinds import system_of
from chainviz.model.arrays import Array, Mask
from chainviz.model.errors import InputError
from chainviz.model.scenario import Scenario
from chainviz.model.structure.intervals import TINY
from chainviz.model.structure.lags import owners_of
from chainviz.solver.eigenvalues import eigenvalues_of
from chainviz.solver.generations.log_form import GONE
from chainviz.solver.generations.runs import Batch, one_run, trajectory_of, with_past
from chainviz.solver.simulate import first_state
from chainviz.solver.state import State
from chainviz.solver.trajectory import Trajectory

TIED = 1e-7  # Relative. Values that differ by less are equally high.
ALIGNING_STEPS, SPECTRUM_STEPS = 2_000, 200_000
CLOSES = 1e-2  # Relative. A start that returns so nearly stands for a cycle of a given period.
RESOLVED = 1e-13  # A multiplier that is smaller than this share of the largest is only rounding.
SHUFFLING_SEED = 0  # For a first frame of tangents that lies in no invariant plane.


def last_state(scenario: Scenario, run: Findings) -> State:
    """Return the state at which a classified run ended, with a column for each lag."""
    ended = run.checkpoints
    is_log = ended.is_log[0, owners_of(scenario.model.equations)]
    return State(np.append(ended.values[0], ended.earlier[0]), is_log)


def steps_on(scenario: Scenario, run: Findings, span: float) -> Trajectory:
    """Take a classified run further."""
    state, time = last_state(scenario, run), run.checkpoints.time[0]
    return trajectory_of(scenario, one_run(scenario, scenario.model.equations, state, time), span)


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
    equations, state = scenario.model.equations, last_state(scenario, run)
    has_vanished = (state.values == 0) & ~state.is_log
    state.values[has_vanished & (scenario.initial_state != 0)[owners_of(equations)]] = TINY
    batch = one_run(scenario, equations, state, run.checkpoints.time[0], system_of(scenario).sizes)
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
        batch = batch.with_jitter()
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


def multipliers_in_steps(scenario: Scenario, period: float | None) -> tuple[float, Array]:
    """Return the period and multipliers of such a cycle through the start, or else of the run's.

    What the cycle lacks is put in as a trace, and so adds its growth in one lap.
    """
    system, parameters = system_of(scenario), scenario.parameter_vector[None]
    state = with_past(scenario, parameters, first_state(scenario).repeat(1))
    season, steps = system.periods[0], round(period or 0)
    if steps and season:
        time = season * np.ceil(system.onsets / season)
        misses, multipliers = _lap(scenario, state, time, steps)
        if np.abs(misses).max(initial=0) < CLOSES:
            return steps, multipliers
    run = classify_run(scenario)
    if not (season and run.outcomes.regime() in REGULAR):
        raise InputError("Multipliers belong to a cycle, and none could be traced from this start.")
    values, is_log = last_state(scenario, run).repeat(1)
    is_lost = is_log & ~run.outcomes.survives[:, owners_of(scenario.model.equations)]
    state, steps = (
        State(np.where(is_lost, -np.inf, values), is_log),
        round(np.fmax(run.outcomes.period[0], season)),
    )
    return steps, _lap(scenario, state, run.checkpoints.time, steps)[1]


def _lap(scenario: Scenario, state: State, time: Array, steps: int) -> tuple[Array, Array]:
    """Return by how much a lap fails to close, and its multipliers, the largest first."""
    system, is_trace = system_of(scenario), ~state.is_present
    values = np.where(is_trace, -PUSH, np.where(state.is_log, state.values, state.values + TINY))
    traced, unbounded = State(values, state.is_log).take(0), scenario.changed(extinct_below=None)
    batch = one_run(unbounded, system.equations, traced, time[0], system.sizes)
    misses, matrices = monodromy(batch, np.array([steps]), np.ones_like(is_trace))
    # The matrix holds slopes of logs by logs, so a trace's row is multiplied by its own gain.
    gains = np.exp(np.minimum(np.where(is_trace, misses, 0), LARGEST_LOG))
    found = eigenvalues_of(gains[0, :, None] * matrices[0])
    if np.isnan(found).any():
        raise InputError("This cycle could not be followed accurately enough for its multipliers.")
    found = np.delete(found, np.abs(found - 1).argsort()[: system.totals.count[0]])
    found[np.abs(found) < RESOLVED * np.abs(found).max(initial=0)] = 0
    return (misses / yardsticks(batch))[~is_trace], found[np.argsort(-np.abs(found))]
