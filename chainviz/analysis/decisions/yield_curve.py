"""The crest and the cliff of the yield, found on a sweep and then run at round values."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from chainviz.analysis.decisions.attractors import Attractor
from chainviz.analysis.decisions.digits import Estimate, short_decimals
from chainviz.analysis.decisions.roles import column_of
from chainviz.analysis.sweeps.grid import Axis, Grid
from chainviz.analysis.sweeps.hysteresis import sweep_with_hysteresis
from chainviz.classification.budgets import THOROUGH
from chainviz.classification.classifier import classify, classify_run
from chainviz.classification.outcomes import OutcomeTable
from chainviz.classification.proposals import Findings
from chainviz.classification.regimes import REGULAR, WITH_MEANS
from chainviz.model.arrays import Array

CLIFF = 0.25  # A cliff loses over this share of the best yield so far, from one point to the next.
RESTORED = 0.9  # On the way down, a yield is restored at this share of that on the way up.
REGULAR_NOISE, IRREGULAR_NOISE = 1e-4, 0.03  # Shares by which a sweep's means may be out.
MAX_OVERSHOOT = 8  # Points of the sweep by which smaller steps may put a cliff off.
MAX_RETURNS = 8  # Supplies that are tried for the way back.


class Point(NamedTuple):
    """A supply that has been run just as it is printed, with the yield that it gave."""

    supply: float
    mean: Estimate
    findings: Findings


class Cliff(NamedTuple):
    """The last supply that keeps the yield, the first that loses it, and the way back if any.

    `approach` has a row of supplies and a row of yields, on the way up as far as `held`.
    """

    held: Point
    fallen: Point
    approach: Array
    restored: Point | None = None

    def unfallen_yield(self, supply: Array | float) -> Array:
        return np.asarray(np.interp(supply, *self.approach))


def known_means(outcomes: OutcomeTable, species: int) -> Array:
    """Return a species' mean in each run, or NaN where the run has not settled."""
    return np.where(outcomes.are(*WITH_MEANS), outcomes.mean[:, species], np.nan)


def clear_peak(means: Array, is_regular: Array) -> int | None:
    """Return the position of the greatest mean, if there are clearly lower ones on both sides."""
    best = int(np.nan_to_num(means, nan=-np.inf).argmax())
    noise = np.where(is_regular & is_regular[best], REGULAR_NOISE, IRREGULAR_NOISE)
    is_lower = means < means[best] * (1 - noise)
    return best if is_lower[:best].any() and is_lower[best:].any() else None


@dataclass(frozen=True, eq=False)
class YieldCurve:
    """The runs of a sweep up the supply (`upward`) and down it, both in order of supply."""

    grid: Grid
    upward: Findings
    downward: Findings

    @cached_property
    def top(self) -> int:
        return column_of(self.grid.scenario.model, "yield")

    @cached_property
    def supplies(self) -> Array:
        return self.grid.axes[0].values

    @cached_property
    def rising(self) -> Array:
        return known_means(self.upward.outcomes, self.top)

    @cached_property
    def falling(self) -> Array:
        return known_means(self.downward.outcomes, self.top)

    @cached_property
    def known(self) -> Array:
        """The positions at which the run on the way up has settled."""
        return np.flatnonzero(np.isfinite(self.rising))

    def run_at(self, supply: float, earlier: Findings | None) -> Point | None:
        """Run one supply to a full verdict, from where an `earlier` run ended or from the start."""
        grid = replace(self.grid, axes=(Axis(self.grid.axes[0].name, supply, supply, 1),))
        cell = np.arange(1)
        values = {name: float(column[0]) for name, column in grid.axis_values(cell).items()}
        scenario = grid.scenario.moved_to(values)
        if earlier is None:
            findings = classify_run(scenario)
        else:
            scenario = scenario.changed(pulses=())
            begun = sweep_with_hysteresis(grid, cell, earlier).checkpoints
            findings = classify(scenario, *grid.inputs(cell), THOROUGH, checkpoints=begun)
        attractor = Attractor(scenario, findings)
        return Point(supply, attractor.mean(self.top), findings) if attractor.is_known else None

    def _round_supplies(self, first: int, last: int) -> list[float]:
        """Return round supplies that span two positions, and stay within the range."""
        values = short_decimals(self.supplies[first], self.supplies[last])
        return sorted({float(np.clip(value, *self.supplies[[0, -1]])) for value in values})

    def _walk(self, first: int, last: int, beyond: int = 0) -> Iterator[Point]:
        """Raise the supply through round values between two positions, and yield what settles.

        It then goes on in like steps, for so many positions `beyond`.
        """
        later = range(last, min(last + beyond, len(self.supplies) - 1))
        spans = [(first, last), *((place, place + 1) for place in later)]
        earlier = self.upward[[first]]
        for supply in sorted({value for span in spans for value in self._round_supplies(*span)}):
            if point := self.run_at(supply, earlier):
                earlier = point.findings
                yield point

    def crest(self, cliff: Cliff | None) -> Point | None:
        """Return the best yield, unless it lies at an end of the range or on a level stretch.

        Small steps may reach a better yield on the brink of a `cliff` than the sweep has seen.
        """
        best = clear_peak(self.rising, self.upward.outcomes.are(*REGULAR))
        if best is None:
            return None
        points = [*self._walk(best - 1, best + 1), *([cliff.held] if cliff else [])]
        return max(points, key=lambda point: point.mean.value, default=None)

    def best_end(self) -> Point | None:
        """Return the better end of the range, if no supply yields clearly more."""
        end = max((len(self.supplies) - 1, 0), key=lambda end: np.nan_to_num(self.rising[end]))
        if not self.rising[end] >= (1 - IRREGULAR_NOISE) * np.nanmax(self.rising):
            return None
        return self.run_at(float(self.supplies[end]), self.upward[[end]])

    def drops(self) -> list[tuple[int, int]]:
        """Return the positions before and after each cliff on the way up."""
        means = self.rising[self.known]
        are_steep = np.diff(means) < -CLIFF * np.maximum.accumulate(np.abs(means))[:-1]
        return [(self.known[step], self.known[step + 1]) for step in np.flatnonzero(are_steep)]

    def cliff(self, before: int, after: int) -> Cliff | None:
        """Narrow one of the `drops` down to round supplies, if runs at those show it too."""
        middle = self.rising[[before, after]].mean()
        held = None
        for point in self._walk(before, after, MAX_OVERSHOOT):
            if point.mean.value >= middle:
                held = point
                continue
            held = held or next(self._walk(max(before - 1, 0), max(before, 1)), None)
            if held is None or held.mean.value < middle:
                return None
            places = self.known[(self.known <= before) & (self.supplies[self.known] < held.supply)]
            swept = np.array([self.supplies[places], self.rising[places]])
            cliff = Cliff(held, point, np.column_stack([swept, (held.supply, held.mean.value)]))
            return cliff._replace(restored=self._way_back(cliff))
        return None

    def _way_back(self, cliff: Cliff) -> Point | None:
        """Return the highest supply found that regains the yield, in one step from the fall."""
        fallen, unfallen = cliff.fallen, cliff.unfallen_yield(self.supplies)
        is_back = (self.falling >= RESTORED * unfallen) & (unfallen > fallen.mean.value)
        places = np.flatnonzero(is_back & (self.supplies < fallen.supply))
        for place in places[places > 0][::-1][:MAX_RETURNS]:
            lower = self._round_supplies(place - 1, place)
            supply = max(value for value in lower if value <= self.supplies[place])
            point = self.run_at(supply, fallen.findings)
            wanted = max(RESTORED * float(cliff.unfallen_yield(supply)), fallen.mean.value)
            if point and point.mean.value - point.mean.error > wanted:
                return point
        return None
