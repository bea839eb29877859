"""What matters most? Each parameter's elasticity, and its room before the outcome changes.

The outcome is the regime and the survivors from the scenario's own start. A jump to other levels
counts as a change too.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from chainviz.analysis.runs.verdict import Verdict, judge
from chainviz.analysis.sweeps.grid import classify_starts, inputs_for
from chainviz.classification.classifier import classify_run
from chainviz.classification.outcomes import OutcomeTable, Regime
from chainviz.classification.regimes import REGULAR
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError
from chainviz.model.scenario import Scenario

NUDGE = 1e-3  # At a steady level or on a cycle, a parameter is moved by this share each way.
SPREAD, IRREGULAR_RUNS = 0.04, 16  # Chaotic means are noisy, so a line is fitted to many.
KINK = 0.5  # Slopes on the two sides that differ by more than this share have no one value.
REACH = 10  # The factor by which a parameter is moved each way, at most.
SCANNED, SUBDIVIDED, ROUNDS = 32, 8, 2
JUMP = 0.15  # A mean jumps if it moves by this share of its size between neighbouring values.
MAX_SCANS = 10  # No further scan refines a change, once there have been so many on one side.

_OPEN = (Regime.UNSETTLED, Regime.FAILED)


@dataclass(frozen=True)
class Margin:
    """The outcome holds as far as `last`. At `first` it is another, if one was found."""

    last: float
    first: float | None = None
    regime: Regime | None = None
    survives: tuple[bool, ...] = ()
    is_jump: bool = False


@dataclass(frozen=True)
class Influence:
    """One parameter's effect on the measure, and its room in each direction.

    `elasticity` is the measure's relative change for a relative change of the parameter, or None if
    it has no one value. `error` is twice its standard error, for a run that never repeats.
    """

    name: str
    value: float
    elasticity: float | None
    error: float
    down: Margin
    up: Margin


def measure_value(verdict: Verdict, measure: str) -> float | None:
    """Read a measure from a verdict. It is `period`, or `mean:` or `min:` and a species."""
    kind, _, name = measure.partition(":")
    return getattr(verdict, kind)[name] if name else verdict.period


def require_measure(verdict: Verdict, measure: str) -> None:
    is_irregular = verdict.regime in (Regime.CHAOS, Regime.QUASIPERIODIC)
    if not (verdict.regime in REGULAR or is_irregular):
        raise InputError(f"There is no long run to measure. {verdict.sentence}")
    if measure == "period" and verdict.period is None:
        raise InputError("Only a cycle has a period. Choose a mean.")
    if is_irregular and not measure.startswith("mean:"):
        raise InputError("This run never repeats, so only its means can be ranked. Choose one.")
    if not measure_value(verdict, measure):
        raise InputError(
            "That is zero in the long run, so it has no relative change. Choose another."
        )


def elasticity(scenario: Scenario, name: str, measure: str) -> tuple[float | None, float]:
    """Return the elasticity and twice its standard error. Up means up, even from below zero."""
    verdict, value = judge(scenario), scenario.parameters[name]
    now = measure_value(verdict, measure)
    if not (value and now):
        return 0.0, 0.0
    if verdict.regime not in REGULAR:
        shifts = np.linspace(-SPREAD, SPREAD, IRREGULAR_RUNS)
        outcomes = _outcomes(scenario, name, value + abs(value) * shifts)
        means = outcomes.mean[:, scenario.model.equations.species.index(measure.partition(":")[2])]
        is_alike = np.isfinite(means) & (outcomes.survives.sum(axis=1) == len(verdict.survivors))
        if is_alike.sum() < IRREGULAR_RUNS / 2:
            return None, 0.0
        line, covariance = np.polyfit(shifts[is_alike], means[is_alike] / abs(now), 1, cov=True)
        return float(line[0]), 2 * float(covariance[0, 0]) ** 0.5
    slopes = []
    for shift in (-NUDGE, NUDGE):
        moved = judge(scenario.moved_to({name: value + abs(value) * shift}))
        if (moved.regime, moved.survivors) == (verdict.regime, verdict.survivors):
            slopes.append(((measure_value(moved, measure) or 0) - now) / abs(now) / shift)
    is_smooth = len(slopes) == 2 and np.ptp(slopes) <= KINK * max(np.abs(slopes).max(), 0.1)
    return (round(float(np.mean(slopes)), 5) + 0.0 if is_smooth else None), 0.0


def margin(scenario: Scenario, name: str, way: int) -> Margin:
    """Find the nearest change of outcome downwards (-1) or upwards (1), in the slider's range."""
    value, (low, high) = scenario.parameters[name], scenario.model.quantity(name).range
    end = max(high, value) if way > 0 else min(low, value)
    if value > 0:
        end = float(np.clip(end, value / REACH, value * REACH))
    if end == value:
        return Margin(value)
    shares = np.linspace(0, 1, SCANNED) ** 1.5
    values = value * (end / value) ** shares if value > 0 else value + (end - value) * shares
    return _Scan(scenario, name).first_change(values, ROUNDS)


def _outcomes(scenario: Scenario, name: str, values: Array) -> OutcomeTable:
    return classify_starts(scenario, *inputs_for(scenario, {name: values})).outcomes


class _Scan:
    """A search along one parameter for an outcome other than the scenario's own."""

    def __init__(self, scenario: Scenario, name: str) -> None:
        self.scenario, self.name, self.scans = scenario, name, 0
        self.own = classify_run(scenario).outcomes
        self.sizes = np.abs(self.own.mean[0])

    def first_change(self, values: Array, rounds: int) -> Margin:
        """Find the first change of outcome along the values, skipping runs that do not settle."""
        outcomes = _outcomes(self.scenario, self.name, values)
        self.scans += 1
        known = [0, *(1 + np.flatnonzero(~outcomes.are(*_OPEN)[1:]))]
        for before, after in pairwise(known):
            differs = self._differs(outcomes[[after]])
            pair = outcomes.mean[[before, after]]
            sizes = np.fmax(self.sizes, np.abs(pair).max(axis=0))
            is_regular = outcomes.regime(after) in REGULAR
            jumps = is_regular and (np.ptp(pair, axis=0) > JUMP * sizes).any()
            if (differs or jumps) and rounds and self.scans < MAX_SCANS:
                finer = np.linspace(values[before], values[after], SUBDIVIDED + 1)
                found = self.first_change(finer, rounds - 1)
                if found.first is not None:
                    return found
            is_jump = bool(jumps and not differs and not rounds and after == before + 1)
            if differs or is_jump:
                found = self._confirm_change(values[before], values[after], is_jump)
                if found.first is not None:
                    return found
        return Margin(values[known[-1]])

    def _differs(self, other: OutcomeTable) -> bool:
        return other.regime() != self.own.regime() or (other.survives != self.own.survives).any()

    def _confirm_change(self, last: float, first: float, is_jump: bool) -> Margin:
        """Check a change against the verdict that a click on its rounded value will get."""
        first = float(f"{first:.6g}")
        there = classify_run(self.scenario.moved_to({self.name: first})).outcomes
        if there.regime() in _OPEN or not (is_jump or self._differs(there)):
            return Margin(last)
        survives = tuple(there.survives[0].tolist())
        return Margin(last, first, there.regime(), survives, not self._differs(there))
