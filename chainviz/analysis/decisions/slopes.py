"""How fast a long-run figure changes as parameters move a little from the scenario's values."""

from collections.abc import Mapping

import numpy as np

from chainviz.analysis.decisions.digits import Estimate
from chainviz.analysis.runs.verdict import Verdict, judge
from chainviz.analysis.sweeps.grid import inputs_for
from chainviz.classification.budgets import THOROUGH
from chainviz.classification.classifier import classify, classify_run
from chainviz.classification.outcomes import Regime
from chainviz.classification.regimes import REGULAR, WITH_MEANS
from chainviz.model.arrays import Array
from chainviz.model.scenario import Scenario

NUDGES = (1e-3, 1e-4, 1e-5)  # Shares to move by, each tried if the last one's two sides disagree.
AGREEMENT = 0.004  # Two sides that agree to this share give a slope to two digits.
FAINT = 1e-4  # A relative slope under this cannot be told from the solver's own error.
KINK = 0.25  # Sides that differ from their mean by this share, however near, have no one slope.
GENTLE = 0.1  # A smaller relative slope than this is held to the standard of one of this size.
SPREAD, IRREGULAR_RUNS = 0.02, 32  # Chaotic means are noisy, so a line is fitted to many.


def measure_value(verdict: Verdict, measure: str) -> float | None:
    """Read a measure from a verdict. It is `period`, or `mean:` or `min:` and a curve's name."""
    if verdict.regime is Regime.UNSETTLED:  # Its figures are only of what was seen.
        return None
    kind, _, name = measure.partition(":")
    return getattr(verdict, kind)[name] if name else verdict.period


def relative_slope(scenario: Scenario, units: Mapping[str, float], measure: str) -> Estimate | None:
    """Return the measure's relative change for a rise of these parameters by their `units`.

    It is None where there is no one slope: at a kink, or beside a change of outcome.
    """
    verdict = judge(scenario)
    now = measure_value(verdict, measure)
    if not now or verdict.regime not in WITH_MEANS:
        return None
    if verdict.regime not in REGULAR:
        return _fitted_slope(scenario, units, measure.partition(":")[2], abs(now))
    found = []
    for nudge in NUDGES:
        varied = _moved(scenario, units, _shifts(scenario, units, nudge, 3))
        moves = (dict(zip(varied, row, strict=True)) for row in zip(*varied.values(), strict=True))
        nearby = [judge(scenario.moved_to(move)) for move in moves]
        if any(
            (run.regime, run.survivors) != (verdict.regime, verdict.survivors) for run in nearby
        ):
            continue
        sides = np.diff([measure_value(run, measure) or 0 for run in nearby]) / abs(now) / nudge
        found.append(Estimate(float(sides.mean()), float(np.ptp(sides)) / 2))
        if found[-1].error <= max(AGREEMENT * abs(found[-1].value), FAINT / 10):
            break
    best = min(found, key=lambda slope: slope.error, default=None)
    if best is None or best.error > KINK * max(abs(best.value), GENTLE):
        return None
    return best if abs(best.value) > FAINT else Estimate(0.0, max(best.error, FAINT))


def _moved(scenario: Scenario, units: Mapping[str, float], shifts: Array) -> dict[str, Array]:
    return {name: scenario.parameters[name] + unit * shifts for name, unit in units.items()}


def _shifts(scenario: Scenario, units: Mapping[str, float], reach: float, count: int) -> Array:
    """Return even shifts to either side, or upwards alone from a value of zero."""
    shifts = np.linspace(-reach, reach, count)
    return shifts if all(scenario.parameters[name] for name in units) else shifts + reach


def _fitted_slope(
    scenario: Scenario, units: Mapping[str, float], curve: str, size: float
) -> Estimate | None:
    """Fit a line to a curve's means in many nearby runs, for a run that never repeats.

    The error is at least half the gap between the slopes of the two halves. So a line across a
    crest or a cliff is never clear of its error.
    """
    shifts = _shifts(scenario, units, SPREAD, IRREGULAR_RUNS)
    varied = _moved(scenario, units, shifts)
    outcomes = classify(scenario, *inputs_for(scenario, varied), THOROUGH).outcomes
    column = [known.name for known in scenario.model.curves].index(curve)
    means = np.hstack([outcomes.mean, outcomes.derived[:, 1]])[:, column] / size
    is_known = outcomes.are(*WITH_MEANS)
    is_alike = (outcomes.survives == classify_run(scenario).outcomes.survives).all(axis=1)
    halves = [half[is_known[half]] for half in np.split(np.arange(IRREGULAR_RUNS), 2)]
    if not is_alike[is_known].all() or min(map(len, halves)) < IRREGULAR_RUNS / 4:
        return None
    line, covariance = np.polyfit(shifts[is_known], means[is_known], 1, cov=True)
    lower, upper = (np.polyfit(shifts[half], means[half], 1)[0] for half in halves)
    error = max(2 * covariance[0, 0] ** 0.5, abs(upper - lower) / 2, FAINT)
    if lower * upper <= 0:
        error = max(error, abs(line[0]))
    return Estimate(float(line[0]), float(error))
