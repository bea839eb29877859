"""How best to show a model that does not say: its scale, its plane and its time span."""

import numpy as np

from chainviz.analysis.sweeps.grid import inputs_for
from chainviz.classification.budgets import MAP_TOLERANCE, Budget
from chainviz.classification.classifier import classify, classify_run
from chainviz.classification.observer.thresholds import MIN_EVIDENCE
from chainviz.classification.outcomes import Regime
from chainviz.classification.regimes import REGULAR
from chainviz.model.arrays import Array
from chainviz.model.scenario import MAX_TIME, MIN_TIME, Scenario
from chainviz.solver.simulate import simulate
from chainviz.solver.state import State
from chainviz.solver.trajectory import Trajectory

UNEQUAL = 8  # On one axis, a species this many times rarer than another lies flat.
TRIED, MAX_RANKED = 6, 24  # So many values are tried for each of at most so many parameters.
GLANCE = Budget(MAP_TOLERANCE, 600, 0, MIN_EVIDENCE)
NEAR = 0.02  # A variable has arrived once it is within this share of its range of the attractor.
FEWEST_CYCLES, MOST_CYCLES = 3, 80


def has_unequal_sizes(run: Trajectory) -> bool:
    peaks = np.abs(run.at(run.times)).max(axis=0)
    return bool(peaks.max() > UNEQUAL * peaks[peaks > 0].min(initial=np.inf))


def vary_each(scenario: Scenario, shares: Array) -> tuple[list[str], Array, State]:
    """Move each parameter alone to these shares of its range. Return the names and the runs."""
    names = [*scenario.parameters][:MAX_RANKED]
    varied = {name: np.full((len(names), len(shares)), scenario.parameters[name]) for name in names}
    for row, name in enumerate(names):
        varied[name][row] = scenario.model.span(name).at(shares)
    return names, *inputs_for(scenario, {name: values.ravel() for name, values in varied.items()})


def rank_parameters(scenario: Scenario) -> list[str]:
    """Rank the parameters by how much they change the survivors, the regime and then the means."""
    names, parameters, starts = vary_each(scenario, (np.arange(TRIED) + 0.3) / (TRIED - 0.7))
    outcomes = classify(scenario, parameters, starts, GLANCE).outcomes
    regimes = outcomes.regime_names.reshape(len(names), TRIED)
    survives = outcomes.survives.reshape(len(names), TRIED, -1)
    means = np.nan_to_num(outcomes.mean).reshape(survives.shape)
    shifts = np.ptp(means, axis=1) / (np.abs(means).max(axis=1) + 1e-300)
    scores = [
        len(np.unique(survives[row], axis=0))
        + len({*regimes[row]} - {Regime.UNSETTLED})
        + 0.3 * (Regime.UNSETTLED in regimes[row])
        + 0.5 * shifts[row].mean()
        for row in range(len(names))
    ]
    return [names[row] for row in np.argsort(-np.round(scores, 2), kind="stable")]


def useful_time_spans(scenario: Scenario) -> tuple[float, float]:
    """Return the shortest and longest time spans that show the run's end; any span if unknown."""
    run = classify_run(scenario)
    outcomes, settled_at = run.outcomes, run.checkpoints.time[0]
    regime, period = outcomes.regime(), float(outcomes.period[0])
    if regime not in REGULAR or settled_at < MIN_TIME:
        return 0, MAX_TIME
    times, state = simulate(scenario.changed(time=min(settled_at, MAX_TIME / 10))).sample(2)
    low, high = outcomes.low[0], outcomes.high[0]
    slack = NEAR * np.maximum(np.ptp(state.plain, axis=0), NEAR * np.abs(high))
    away = np.flatnonzero(((state.plain < low - slack) | (state.plain > high + slack)).any(axis=1))
    arrival = float(times[away[-1]]) if len(away) else 0.0
    if regime == Regime.CYCLE:
        return arrival + FEWEST_CYCLES * period, 2 * arrival + MOST_CYCLES * period
    return arrival, 25 * arrival or MAX_TIME
