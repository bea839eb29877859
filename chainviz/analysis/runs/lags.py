"""The phase lags on a cycle: how long after one species each of the others peaks."""

from collections.abc import Mapping

import numpy as np

from chainviz.model.arrays import Array, Mask
from chainviz.solver.trajectory import Trajectory

SAMPLES_PER_STEP = 8
STILL = 1e-7  # Relative. A smaller swing is the solver's error, so the species has no peak.
CONTENDING = 0.2  # Of the swing. A sample this far under the highest cannot hide the highest peak.
TIED = 1e-6  # Of the swing. Peaks whose heights differ by less are equally high.
LEVEL, LONGEST_TOP = 1e-8, 0.02  # A top that is so level, for this share of a period, is no peak.
ROUNDS, TRIED = 12, 9  # Each round narrows the time of a peak fourfold.
TOGETHER = 1e-5  # Of a period. Peaks that are closer are at one time, and not a period apart.


def phase_lags(cycle: Trajectory, survives: Mask) -> dict[str, float | None]:
    """Return the share of a period by which each highest peak follows the first survivor's.

    The `cycle` lasts one period. A species with no peak has None, and is passed over as the first.
    Of equally high peaks, those are taken that make the lags least.
    """
    times, state = cycle.sample(SAMPLES_PER_STEP)
    times, distinct = np.unique(times, return_index=True)
    curves = state.plain[distinct]
    peaks = {
        cycle.species[column]: _highest_peaks(cycle, column, times, curves[:, column])
        for column in np.flatnonzero(survives).tolist()
    }
    peaks = {name: phases for name, phases in peaks.items() if len(phases)}
    choices = [
        [_least_lag(phases, origin) for phases in peaks.values()]
        for origin in next(iter(peaks.values()), ())
    ]
    least = min(choices, key=lambda lags: np.round(np.divide(lags, TOGETHER)).tolist(), default=[])
    return dict.fromkeys(cycle.species) | dict(zip(peaks, least, strict=True))


def leader_of(lags: Mapping[str, float | None]) -> str | None:
    """Name the species from whose peak the lags are counted, if any other has a lag."""
    timed = [name for name, lag in lags.items() if lag is not None]
    return timed[0] if len(timed) > 1 else None


def _least_lag(phases: Array, origin: float) -> float:
    lags = (phases - origin) % 1
    return float(np.where(np.minimum(lags, 1 - lags) < TOGETHER, 0, lags).min())


def _highest_peaks(cycle: Trajectory, column: int, times: Array, curve: Array) -> Array:
    """Return the phases of a species' highest peak and of its equals. One may be at a jump."""
    swing, top, period = np.ptp(curve), curve.max(), times[-1] - times[0]
    is_level = curve >= top - LEVEL * swing
    time_on_top = np.diff(times)[is_level[:-1] & is_level[1:]].sum()
    if not swing > STILL * np.abs(curve).max() or time_on_top > LONGEST_TOP * period:
        return np.empty(0)
    phases, curve = (times[:-1] - times[0]) / period, curve[:-1]
    is_peak = (curve >= np.roll(curve, 1)) & (curve >= np.roll(curve, -1))
    places = np.flatnonzero(is_peak & (curve >= curve.max() - CONTENDING * swing))
    around = np.r_[phases[-1] - 1, phases, 1]
    low, middle, high = around[places], around[places + 1], around[places + 2]
    rows = np.arange(len(places))
    for _ in range(ROUNDS):
        # The best point so far stays among those tried, so that a narrow peak is never lost.
        before = np.linspace(low, middle, TRIED // 2, endpoint=False, axis=1)
        tried = np.hstack([before, np.linspace(middle, high, TRIED - TRIED // 2, axis=1)])
        heights = cycle.at(times[0] + period * (tried % 1))[..., column]
        best = np.clip(heights.argmax(axis=1), 1, TRIED - 2)
        low, middle, high = (tried[rows, best + side] for side in (-1, 0, 1))
    tops = heights.max(axis=1)
    return middle[tops >= tops.max() - TIED * swing] % 1
