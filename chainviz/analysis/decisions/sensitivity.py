"""What matters most? Each parameter's elasticity, and its room before the outcome changes.

The outcome is the regime and the survivors from the scenario's own start. A jump to other levels
counts as a change too.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from chainviz.analysis.decisions.digits import DIGITS, Estimate, rounded
from chainviz.analysis.decisions.slopes import measure_value, relative_slope
from chainviz.analysis.runs.verdict import Verdict, judge
from chainviz.analysis.sweeps.grid import classify_starts, inputs_for
from chainviz.classification.classifier import classify_run
from chainviz.classification.outcomes import OutcomeTable, Regime
from chainviz.classification.regimes import REGULAR, WITH_MEANS
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError
from chainviz.model.scenario import Scenario

RISE = 0.01  # The rise whose effect the answer states.
REACH = 10  # The factor by which a parameter is moved each way, at most.
SCANNED, SUBDIVIDED, ROUNDS = 32, 8, 2
JUMP = 0.15  # A mean jumps if it moves by this share of its size between neighbouring values.
MAX_SCANS = 10  # No further scan refines a change, once there have been so many on one side.
MAX_DIGITS = 8  # Of a value at which the outcome changes, where fewer do not land on the change.
MAX_RETREATS = 4  # Values that are tried, from the far end, for one that keeps the outcome.

_OPEN = (Regime.UNSETTLED, Regime.FAILED)


@dataclass(frozen=True)
class Margin:
    """The outcome holds as far as `last`. At `first` it is another, if one was found.

    A full run has confirmed `first`, or else `last`, just as it is printed.
    """

    last: float
    first: float | None = None
    regime: Regime | None = None
    survives: tuple[bool, ...] = ()
    is_jump: bool = False


@dataclass(frozen=True)
class Influence:
    """One parameter's effect on the measure, and its room in each direction.

    `elasticity` is the measure's relative change for a relative change of the parameter, or None if
    it has no one value. `error` is its uncertainty, and `is_fitted` says that the run never
    repeats. `rise` is the percentage by which a run at a 1% higher value changes the measure.
    """

    name: str
    value: float
    elasticity: float | None
    error: float
    is_fitted: bool
    rise: float | None
    down: Margin
    up: Margin

    @property
    def clear_effect(self) -> float:
        """The elasticity if it is known to differ from zero, and else zero."""
        effect = Estimate(self.elasticity or 0.0, self.error)
        return effect.value if effect.is_clear else 0.0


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


def effect(
    scenario: Scenario, name: str, measure: str
) -> tuple[float | None, float, bool, float | None]:
    """Return an `Influence`'s fields from `elasticity` to `rise`. Up is up, even below zero."""
    verdict, value = judge(scenario), scenario.parameters[name]
    now, is_fitted = measure_value(verdict, measure), verdict.regime not in REGULAR
    if not (value and now):
        return 0.0, 0.0, is_fitted, None
    slope = relative_slope(scenario, {name: abs(value)}, measure)
    if slope is None:
        return None, 0.0, is_fitted, None
    rise = None
    if not is_fitted:
        raised = judge(scenario.moved_to({name: value + RISE * abs(value)}))
        then = measure_value(raised, measure)
        if raised.regime in REGULAR and then is not None:
            rise = 100 * (then - now) / abs(now)
    return slope.value, slope.error, is_fitted, rise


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
    scan = _Scan(scenario, name, way)
    found = scan.first_change(values, ROUNDS)
    return found if found.first is not None else Margin(scan.farthest_alike(values, found.last))


def _outcomes(scenario: Scenario, name: str, values: Array) -> OutcomeTable:
    return classify_starts(scenario, *inputs_for(scenario, {name: values})).outcomes


class _Scan:
    """A search along one parameter for an outcome other than the scenario's own."""

    def __init__(self, scenario: Scenario, name: str, way: int) -> None:
        self.scenario, self.name, self.way, self.scans = scenario, name, way, 0
        self.own = classify_run(scenario).outcomes
        self.sizes = np.abs(self.own.mean[0])

    def first_change(self, values: Array, rounds: int) -> Margin:
        """Find the first change of outcome along the values, skipping runs that do not settle."""
        outcomes = _outcomes(self.scenario, self.name, values)
        self.scans += 1
        known = [0, *(1 + np.flatnonzero(~outcomes.are(*_OPEN)[1:]))]
        for before, after in pairwise(known):
            differs = self._differs(outcomes[[after]])
            jumps = self._jumps(outcomes[[before]], outcomes[[after]])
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

    def _jumps(self, before: OutcomeTable, after: OutcomeTable) -> bool:
        pair = np.vstack([before.mean, after.mean])
        sizes = np.fmax(self.sizes, np.abs(pair).max(axis=0))
        are_comparable = before.regime() in WITH_MEANS and after.regime() in REGULAR
        return are_comparable and bool((np.ptp(pair, axis=0) > JUMP * sizes).any())

    def _verdict_at(self, value: float) -> OutcomeTable:
        return classify_run(self.scenario.moved_to({self.name: value})).outcomes

    def _confirm_change(self, last: float, first: float, is_jump: bool) -> Margin:
        """Round a change away from the present value, and check the verdict that a click gets."""
        shortest_first = (rounded(first, digits, self.way) for digits in (DIGITS, MAX_DIGITS))
        for value in dict.fromkeys(shortest_first):
            there = self._verdict_at(value)
            if there.regime() in _OPEN:
                continue
            differs = self._differs(there)
            if differs or (is_jump and self._jumps(self._verdict_at(last), there)):
                survives = tuple(there.survives[0].tolist())
                return Margin(last, value, there.regime(), survives, not differs)
        return Margin(last)

    def farthest_alike(self, values: Array, last: float) -> float:
        """Return a round value up to `last` that a full run shows to keep the outcome."""
        now = float(values[0])
        reached = values[self.way * (values - last) <= 0][::-1][:MAX_RETREATS]
        inwards = (rounded(value, DIGITS - 1, -self.way) for value in reached)
        moved = (value for value in inwards if self.way * (value - now) > 0)
        return next((value for value in moved if not self._differs(self._verdict_at(value))), now)
