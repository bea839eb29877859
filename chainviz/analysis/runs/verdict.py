"""What one run settles into, in figures and in a sentence."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from chainviz.analysis.equilibria.results import Equilibrium
from chainviz.analysis.equilibria.search import has_family
from chainviz.analysis.regions.region_map import region_at
from chainviz.analysis.runs.generations import lags_in_steps, steps_on
from chainviz.analysis.runs.lags import phase_lags
from chainviz.analysis.runs.sentences import (
    describe,
    reason_for,
    seen_reason,
    tip_reason,
    trend_sentence,
)
from chainviz.analysis.runs.tipping import find_tip
from chainviz.classification.classifier import classify_run
from chainviz.classification.outcomes import Regime
from chainviz.classification.proposals import Findings
from chainviz.classification.regimes import STOPPED, WITH_SURVIVORS
from chainviz.dynamics.kinds import system_of
from chainviz.dynamics.spectra import Stability
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError
from chainviz.model.numbers import with_error
from chainviz.model.presentation import Presented
from chainviz.model.scenario import MAX_TIME, MIN_TIME, Scenario, Solver, threshold_notice
from chainviz.model.structure.clocks import has_trend
from chainviz.solver.outputs import append_outputs, derived_at, harvested_species
from chainviz.solver.simulate import simulate
from chainviz.solver.state import State
from chainviz.solver.trajectory import Ending, Trajectory

SEEN_SAMPLES = 3_000_000  # Numbers, for a run that is not settled: a few tenths of a second.
SAME_LEVEL = 1e-3  # Two equilibria that Newton's method puts this close, relatively, are one.


@dataclass(frozen=True, kw_only=True)
class Verdict(Presented):
    """The long run, from `judge`. A figure that has no meaning is None.

    Attributes
    ----------
    regime : Regime
        The kind of attractor.
    survivors : tuple of str
        The species that persist.
    period, lyapunov : float or None
        A cycle's period, and the largest Lyapunov exponent.
    lyapunov_error : float or None
        The standard error of an exponent that is a mean along the run, as in chaos. It is 0 for
        one that comes from eigenvalues or multipliers.
    region : str or None
        The paper's name for this part of parameter space.
    reason : str or None
        An explanation, for an outcome that needs one.
    min, mean, max : mapping of str to float or None
        By species and output, on the attractor. For a run that is not settled, they are only of
        what was seen, up to a time that `reason` gives.
    yields : mapping of str to float or None
        For each species that events harvest, the mean catch for each unit of time.
    lags : mapping of str to float or None, or None
        On a cycle, the share of a period by which each species' highest peak follows the first
        survivor's. A species that is lost or has no peak has None.
    sentence : str
        The outcome in plain words.

    Examples
    --------
    >>> chain = chainviz.Scenario(chainviz.load_model("cassinari"))
    >>> chainviz.judge(chain).survivors
    ('x', 'y', 'z')
    """

    regime: Regime
    survivors: tuple[str, ...]
    period: float | None
    lyapunov: float | None
    lyapunov_error: float | None = None
    region: str | None
    reason: str | None
    min: Mapping[str, float | None]
    mean: Mapping[str, float | None]
    max: Mapping[str, float | None]
    yields: Mapping[str, float | None]
    lags: Mapping[str, float | None] | None = None
    sentence: str


def judge(scenario: Scenario) -> Verdict:
    """Follow the run until it has settled, or until a fixed number of steps is used up."""
    run = classify_run(scenario)
    outcomes, regime = run.outcomes, run.outcomes.regime()
    species = scenario.model.equations.species
    of_species = [outcomes.low[0], outcomes.mean[0], outcomes.high[0]]
    figures = np.hstack([of_species, outcomes.derived[0, :3]])
    reasons = [reason_for(scenario, run)]
    sentence = describe(
        scenario, regime, outcomes.survives[0].tolist(), outcomes.period[0], reasons[0]
    )
    lags = None
    if regime is Regime.CYCLE and scenario.model.equations.is_discrete:
        lags = lags_in_steps(steps_on(scenario, run, outcomes.period[0]), outcomes.survives[0])
    elif regime is Regime.CYCLE and (cycle := long_run(scenario, run)):
        # With a delay, the rates at one state do not give the yields. The classifier's stand.
        exact = len(scenario.model.curves) if scenario.model.equations.delayed else None
        figures[:, :exact] = _cycle_statistics(scenario, cycle)[:, :exact]
        figures[:, : len(species)] *= np.where(np.isnan(of_species), np.nan, outcomes.survives[0])
        if cycle.ending is Ending.COMPLETE:
            lags = phase_lags(cycle, outcomes.survives[0] & np.isfinite(outcomes.mean[0]))
    if has_trend(scenario) and regime is not Regime.FAILED:
        tip = find_tip(scenario, _run_until(scenario, scenario.time))
        sentence = trend_sentence(scenario, None if regime is Regime.UNSETTLED else sentence, tip)
        reasons.append(tip_reason(tip) if tip else None)
    if regime is Regime.UNSETTLED:
        seen = _run_until(scenario, run.checkpoints.time[0])
        if seen.times[-1] > 0:
            figures[:, : len(scenario.model.curves)] = _seen_statistics(scenario, seen)
            reasons.append(seen_reason(seen.times[-1]))
    low, mean, high = figures
    region, lyapunov = region_at(scenario), _finite_or_none(outcomes.exponent[0])
    names = [curve.name for curve in scenario.model.curves]
    harvested = harvested_species(scenario.model.equations)

    def by_species(values: Array) -> dict[str, float | None]:
        return dict(zip(names, map(_finite_or_none, values), strict=False))

    return Verdict(
        regime=regime,
        survivors=tuple(compress(species, outcomes.survives[0])),
        period=_finite_or_none(outcomes.period[0]),
        lyapunov=lyapunov,
        lyapunov_error=None if lyapunov is None else _finite_or_none(outcomes.exponent_error[0]),
        region=region.name if region else None,
        reason=" ".join(filter(None, [*reasons, threshold_notice(scenario)])) or None,
        min=by_species(low),
        mean=by_species(mean),
        max=by_species(high),
        yields=dict(zip(harvested, map(_finite_or_none, mean[len(names) :]), strict=True)),
        lags=lags,
        sentence=sentence,
    )


def exponent_text(verdict: Verdict) -> str | None:
    """Write a verdict's Lyapunov exponent with its error, in only the digits that are known."""
    if verdict.lyapunov is None:
        return None
    return with_error(verdict.lyapunov, verdict.lyapunov_error or 0)


def _run_until(scenario: Scenario, time: float) -> Trajectory:
    """Run from the start to this time, or for as long as the steps of one run last."""
    span = float(np.clip(time, MIN_TIME, MAX_TIME))
    return simulate(scenario.changed(time=span, solver=Solver.AUTO))


def long_run(scenario: Scenario, run: Findings, span: float | None = None) -> Trajectory | None:
    """Go on along the attractor that a run has reached, if it has reached one.

    Unless a `span` is given, that is for one period of a cycle, or else for the scenario's time.
    """
    if not span and run.outcomes.regime() not in WITH_SURVIVORS:
        return None
    state, time = run.checkpoints.state.take(0), run.checkpoints.time[0]
    span = span or _finite_or_none(run.outcomes.period[0]) or scenario.time
    if scenario.model.equations.is_discrete:
        return steps_on(scenario, run, span)
    system = system_of(scenario, start=state).remembering(run.checkpoints.pasts[0])
    return system.trajectory(state.values, time, span)


def _finite_or_none(value: float) -> float | None:
    return float(value) + 0.0 if math.isfinite(value) else None


def _cycle_statistics(scenario: Scenario, run: Trajectory) -> Array:
    """Return rows of the least, mean and greatest value of each species and derived quantity."""

    def columns(times: Array, state: State) -> Array:
        derived = derived_at(scenario.model.equations, state, times, scenario.parameter_vector)
        return np.hstack([state.plain, derived])

    turns = np.concatenate([np.concatenate(run.turning_times(i)) for i in range(len(run.species))])
    samples = run.sample(64 if scenario.model.equations.outputs else 8)
    values = np.vstack([columns(*samples), columns(turns, run.state_at(turns))])
    times, weights = run.quadrature()
    mean = weights @ columns(times, run.state_at(times))
    return np.array([values.min(axis=0), mean, values.max(axis=0)])


def _seen_statistics(scenario: Scenario, run: Trajectory) -> Array:
    """Return rows of the least, mean and greatest sample of each species and output."""
    per_step = SEEN_SAMPLES // (len(run.times) * len(scenario.model.curves))
    times, state = run.sample(int(np.clip(per_step, 2, 64)))
    values = append_outputs(scenario, state, times).plain
    mean = np.trapezoid(values, times, axis=0) / times[-1]
    return np.array([values.min(axis=0), mean, values.max(axis=0)])


def classify_attractor(scenario: Scenario) -> Findings:
    run = classify_run(scenario)
    if run.outcomes.regime() in (*STOPPED, Regime.HETEROCLINIC):
        raise InputError("This run has no steady long-run behaviour to measure.")
    return run


def unreached_equilibrium(
    equilibria: Sequence[Equilibrium], verdict: Verdict
) -> Equilibrium | None:
    """Return the stable equilibrium with the most species at which this run does not end."""
    is_steady = verdict.regime is Regime.EQUILIBRIUM

    def is_other(equilibrium: Equilibrium) -> bool:
        if not is_steady:
            return True
        if has_family([equilibrium]):  # A family is one outcome; the run may be anywhere on it.
            return False
        state = np.array([*equilibrium.state.values()], float)
        end = np.array([verdict.mean[name] for name in equilibrium.state], float)
        sizes = np.abs([[*one.state.values()] for one in equilibria]).max(axis=0)
        return not np.allclose(state, end, SAME_LEVEL, 1e-9 * sizes)

    stable = (found for found in equilibria if found.stability is Stability.STABLE)
    others = filter(is_other, stable)
    return max(others, key=lambda other: np.count_nonzero([*other.state.values()]), default=None)
