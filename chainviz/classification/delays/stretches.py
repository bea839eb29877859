"""What one stretch of a run shows: its ranges, who is dying out, and its statistics."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chainviz.classification.observer.thresholds import (
    NEGLIGIBLE_DEPTH,
    PEAK_NOISE,
)
from chainviz.model.arrays import Array, Mask
from chainviz.solver.limits import PLAIN_SHARE
from chainviz.solver.outputs import ABSENT
from chainviz.solver.state import State
from chainviz.solver.trajectory import Trajectory

BOOLE = np.array([7, 32, 12, 32, 7]) / 90  # The weights of five even samples in their mean.
RIPPLE = 1e-6  # Of a variable's range. A peak that stands out less is the solver's noise.


@dataclass(frozen=True, eq=False)
class SampledStretch:
    """A part of a run, sampled `per_step` times in each step, which is a multiple of 4.

    `sizes` are the variables' usual sizes. Arrays are in the solver's variables.
    """

    run: Trajectory
    sizes: Array
    per_step: int = 4

    @cached_property
    def _samples(self) -> tuple[Array, State]:
        return self.run.sample(self.per_step)

    @property
    def times(self) -> Array:
        return self._samples[0]

    @property
    def state(self) -> State:
        return self._samples[1]

    @property
    def is_log(self) -> Mask:
        return self.state.is_log

    @property
    def span(self) -> float:
        return float(self.times[-1] - self.times[0])

    @cached_property
    def values(self) -> Array:
        return self._finite(self.state.values)

    def at(self, times: Array) -> Array:
        return self._finite(self.run.state_at(times).values)

    def _finite(self, values: Array) -> Array:
        return np.where(values == -np.inf, ABSENT, values)

    @cached_property
    def _halves(self) -> tuple[Array, Array]:
        """Return the lows and the highs, with a row for each half of the time."""
        middle = int(np.searchsorted(self.times, self.times[0] + self.span / 2))
        halves = self.values[: middle + 1], self.values[max(middle - 1, 0) :]
        lows, highs = (
            np.array([pick(half, axis=0) for half in halves]) for pick in (np.min, np.max)
        )
        return lows, highs

    @property
    def low(self) -> Array:
        return self._halves[0].min(axis=0)

    @property
    def high(self) -> Array:
        return self._halves[1].max(axis=0)

    @cached_property
    def units(self) -> Array:
        """What a change in each variable is measured against."""
        heights = np.maximum(self.high, -self.low)
        return np.where(self.is_log, 1, np.maximum(heights, PLAIN_SHARE * self.sizes))

    @cached_property
    def ranges(self) -> Array:
        """Each variable's range in the later half, in its `units`."""
        lows, highs = self._halves
        return (highs[1] - lows[1]) / self.units

    @property
    def falls(self) -> Array:
        """By how much each variable's top is lower in the later half."""
        return self._halves[1][0] - self._halves[1][1]

    @property
    def is_present(self) -> Mask:
        return self.state.values.max(axis=0) > -np.inf

    def are_dying(self, tops: Array) -> Mask:
        """Flag the densities that keep falling, far under both their `tops` and their sizes."""
        is_rare = self.high < np.minimum(tops, np.log(self.sizes)) - NEGLIGIBLE_DEPTH
        return self.is_log & self.is_present & is_rare & (self.falls > PEAK_NOISE)

    def overlap(self, survives: Mask) -> float:
        """Return the least share of a survivor's range that both halves cover, if it moves."""
        lows, highs = self._halves
        whole = self.high - self.low
        moves = survives & (whole > RIPPLE * self.units)
        shared = highs.min(axis=0) - lows.max(axis=0)
        return float((shared[moves] / whole[moves]).min(initial=1))

    def statistics(self, curves: Array) -> Array:
        """Return the low, mean, high and spread of columns that have a row for each sample."""
        lengths = np.diff(self.times[::4])[:, None] / self.span
        weights = np.append(lengths * BOOLE[:4], 0)
        weights[4::4] += lengths[:, 0] * BOOLE[4]
        mean = weights @ curves
        spread = np.sqrt(weights @ (curves - mean) ** 2)
        return np.array([curves.min(axis=0), mean, curves.max(axis=0), spread])

    def peaks(self, column: int, sign: int = 1) -> tuple[Array, Array]:
        """Return the times and heights of a variable's peaks, or with a `sign` of -1, troughs."""
        curve, times = sign * self.values[:, column], self.times
        rises, gaps = np.diff(curve), np.diff(times)
        # Only rises and falls that stand out count, so that a level top is one peak.
        least = RIPPLE * min(np.ptp(curve), self.units[column]) / self.per_step**2
        moves = np.flatnonzero(np.abs(rises) > least)
        turns = (rises[moves[:-1]] > 0) & (rises[moves[1:]] < 0)
        before, after = moves[:-1][turns], moves[1:][turns]
        tops = np.where(curve[after] > curve[before + 1], after, before + 1)
        left, right = gaps[tops - 1], gaps[tops]
        with np.errstate(all="ignore"):
            up, down = rises[tops - 1] / left, rises[tops] / right
            bend = (down - up) / (left + right)
            shifts = np.nan_to_num(-(up + bend * left) / (2 * bend)).clip(-left, right)
        # The parabola gives only the time, so a peak at a corner is never made too high.
        refined = sign * self.at(times[tops] + shifts)[:, column]
        return times[tops], sign * np.maximum(curve[tops], refined)

    def jumps(self) -> Array:
        """Return by how much events have changed each plain value in all."""
        changes = np.diff(self.state.plain, axis=0)
        return changes[np.diff(self.times) == 0].sum(axis=0)
