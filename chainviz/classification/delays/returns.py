"""Finding a cycle's least period, as the time after which the whole past comes back."""

from typing import NamedTuple

import numpy as np

from chainviz.classification.delays.stretches import SampledStretch
from chainviz.classification.observer.thresholds import (
    CLEARLY_NEARER,
    MAX_AMPLITUDE,
    MIN_CYCLE_AMPLITUDE,
    NEAR_CYCLE,
    REST_TOLERANCE,
    RETURN_NOISE,
    RETURN_TOLERANCE,
    SHORT_LAGS,
)
from chainviz.model.arrays import Array, Mask
from chainviz.solver.outputs import ABSENT

# Shares of the past at which two are compared. They are uneven, so that none falls on an event.
PAST_SHARES = (np.arange(1, 49) * 0.6180339887) % 1
GLIMPSE = 3  # So many of those pick the returns that are worth comparing in full.
SECTION = 0.53  # Of the range. A symmetric cycle may pause at its very middle.
SECANT_STEPS = 5
MAX_MISS = 1e-4  # Of the amplitude. A spiral that shrinks faster is never taken for a cycle.
MAX_DIVISOR = 8


class Return(NamedTuple):
    """The past came back after `period`. `miss` is its gap, as a share of what is allowed."""

    period: float
    miss: float


class PastReturns:
    """The latest moment at which a stretch was at one phase, and the `shifts` to earlier ones.

    Under forcing these are whole `season`s. Otherwise a survivor rises through a level at each.
    """

    def __init__(
        self, stretch: SampledStretch, survives: Mask, delay: float, season: float
    ) -> None:
        self.stretch, self.survives, self.season = stretch, survives, season
        self.amplitude = float(min(stretch.ranges[survives].max(), MAX_AMPLITUDE))
        if season:
            moments = stretch.times[-1] - season * np.arange(stretch.span // season)[::-1]
        else:
            moments = _crossings(stretch, survives)
        gap = np.ptp(moments) / len(moments) if len(moments) else 0.0
        window = max(delay, gap / 2)
        moments = moments[moments - window > stretch.times[0]]
        self.shifts = (moments[-1:] - moments[:-1])[::-1]
        self.times = (moments[-1] if len(moments) else 0.0) - window * PAST_SHARES

    def changes(self, shifts: Array, count: int = len(PAST_SHARES)) -> Array:
        """Return how the past has changed since each shift ago, at `count` of its times."""
        times, stretch = self.times[:count], self.stretch
        return (stretch.at(times) - stretch.at(times - shifts[:, None])) / stretch.units

    def misses(self, shifts: Array, count: int = len(PAST_SHARES)) -> Array:
        return np.abs(self.changes(shifts, count)[..., self.survives]).max(axis=(1, 2), initial=0)

    def first_closed(self, tolerance: float) -> Return | None:
        """Return the first return that closes, unless a shorter one may yet do so."""
        allowed = RETURN_TOLERANCE * tolerance * (self.amplitude + RETURN_NOISE)
        allowed = min(allowed, MAX_MISS * self.amplitude)
        near = np.flatnonzero(self.misses(self.shifts, GLIMPSE) < allowed)[:MAX_DIVISOR]
        misses = self.misses(self.shifts[near])
        if not (misses < allowed).any():
            return None
        first = np.argmax(misses < allowed)
        turns, period = near[first] + 1, float(self.shifts[near[first]])
        stretch = self.stretch
        last_turn = stretch.values[stretch.times >= stretch.times[-1] - period] / stretch.units
        swing = np.ptp(last_turn[:, self.survives], axis=0).max()
        if swing < max(self.amplitude / 2, MIN_CYCLE_AMPLITUDE * REST_TOLERANCE * tolerance):
            return None  # It has all but come to rest.
        # A cycle that is approached from alternate sides closes after two turns first.
        parts = [part for part in range(2, turns + 1) if turns % part == 0 or not self.season]
        shorter = self.misses(period / np.array(parts[: 8 * MAX_DIVISOR]))
        if (shorter < min(max(misses[first], tolerance) / CLEARLY_NEARER, self._near)).any():
            return None
        return Return(period, float(misses[first] / allowed))

    @property
    def _near(self) -> float:
        return NEAR_CYCLE * self.amplitude

    @property
    def is_near_short_cycle(self) -> bool:
        """Whether the past nearly comes back after a few turns, or there are too few to tell."""
        shifts = self.shifts[: max(SHORT_LAGS)]
        return len(shifts) < max(SHORT_LAGS) or bool((self.misses(shifts) < self._near).any())


def _crossings(stretch: SampledStretch, survives: Mask) -> Array:
    """Return the times at which the survivor that swings most rises through its middle."""
    values, times = stretch.values, stretch.times
    column = int(np.where(survives, stretch.ranges, -1).argmax())
    later = values[times >= times[0] + stretch.span / 2, column]
    later = later[later > ABSENT] if later.max() > ABSENT else later
    level = later.min() + SECTION * np.ptp(later)
    heights = values[:, column] - level
    before = np.flatnonzero((heights[:-1] < 0) & (heights[1:] >= 0))
    first, last = times[before], times[before + 1]
    old, new, old_height, new_height = first, last, heights[before], heights[before + 1]
    for _ in range(SECANT_STEPS):
        with np.errstate(all="ignore"):
            move = new_height * (new - old) / (new_height - old_height)
        old, old_height = new, new_height
        new = (new - np.where(np.isfinite(move), move, 0)).clip(first, last)
        new_height = stretch.at(new)[:, column] - level
    return new
