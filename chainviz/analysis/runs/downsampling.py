"""Downsampling a run for drawing, by curvature, with every extreme kept."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from chainviz.model.arrays import Array, Mask
from chainviz.solver.outputs import append_outputs
from chainviz.solver.state import State
from chainviz.solver.trajectory import Trajectory

CANDIDATES = 6  # So many points are sampled for each one that is kept.
SETTLED_SHARE = 0.4  # The end of a run that stands for its attractor.
ALL_STEPS = 2000  # So many steps of a difference equation are always drawn, every one.
NEAR = 0.04  # An orbit has arrived once it is within this share of the picture of its last part.


@dataclass(frozen=True)
class DownsampledRun:
    """The points of a run that are drawn. `curves` holds the state and then the outputs.

    `settled` is the index of the first point on the attractor, as far as the run shows.
    """

    times: Array
    state: State
    settled: int
    curves: State
    event_times: Array

    @property
    def has_arrived(self) -> bool:
        """Whether the run reached the path of its last part well before that part began."""
        done = (self.times[self.settled] - self.times[0]) / (np.ptp(self.times) or 1)
        return bool(done < 0.9 * (1 - SETTLED_SHARE))

    def with_state(self, state: State) -> "DownsampledRun":
        """Return the same moments in other coordinates, in which the run may settle later."""
        settled = _first_settled_point(self.times, _unit_range_curves(state.plain).T)
        return replace(self, state=state, settled=settled)


def downsample(run: Trajectory, points: int) -> DownsampledRun:
    """Pick about `points` points, most where the curves bend on a linear or a log scale.

    Every peak and trough is kept besides, so that thinning never clips one.
    """
    is_discrete = run._scenario.model.equations.is_discrete
    if is_discrete:
        times, points = run.times, max(points, ALL_STEPS)
        state = run.state_at(times)
    else:
        steps = max(len(run.times) - 1, 1)
        times, state = run.sample(int(np.clip(CANDIDATES * points // steps, 3, 64)))
    species, state = len(run.species), append_outputs(run._scenario, state, times)
    plain = _unit_range_curves(state.plain)
    if len(times) > points:
        curves = np.vstack([plain, _unit_range_curves(state.values)])
        if is_discrete:
            kept = _scattered_points(curves[len(plain) :], points)
        else:
            kept = _points_by_curvature(times, curves, points)
            kept |= _turning_points(curves[len(plain) :])
        kept |= np.isin(times, run.event_times)
        times, state, plain = times[kept], State(state.values[kept], state.is_log), plain[:, kept]
    own = State(state.values[:, :species], state.is_log[:species])
    return DownsampledRun(
        times, own, _first_settled_point(times, plain[:species].T), state, run.event_times
    )


def _scattered_points(curves: Array, points: int) -> Mask:
    """Choose the first steps, a random sample of the rest, and each curve's extremes in stretches.

    Evenly spaced steps could all fall on one phase of a cycle.
    """
    count = curves.shape[1]
    kept = np.random.default_rng(0).random(count) < 0.6 * points / count
    kept[: points // 5] = kept[-1] = True
    for stretch in np.array_split(np.arange(count), max(points // (10 * len(curves)), 1)):
        kept[stretch[curves[:, stretch].argmin(axis=1)]] = True
        kept[stretch[curves[:, stretch].argmax(axis=1)]] = True
    return kept


def _unit_range_curves(values: Array) -> Array:
    """Turn each column into a row that is scaled to run from 0 to 1."""
    curves = np.ascontiguousarray(np.where(np.isfinite(values), values, 0).T)
    low, high = curves.min(axis=1, keepdims=True), curves.max(axis=1, keepdims=True)
    return (curves - low) / np.maximum(high - low, 1e-9 * np.abs(high) + 1e-300)


def _points_by_curvature(times: Array, curves: Array, points: int) -> Mask:
    """Choose points so that every chord misses its arc (by length² × curvature) about equally."""
    lengths = np.maximum(np.diff(times), 1e-6 * np.ptp(times) / len(times) + 1e-300)
    bending = np.abs(np.diff(np.diff(curves) / lengths)).max(axis=0) * (lengths[1:] + lengths[:-1])
    need = np.sqrt(np.fmin(bending, 1)) + 1e-9
    marks = np.floor(np.cumsum(need) * (points / need.sum()))
    return np.concatenate([[True], np.diff(marks, prepend=0) > 0, [True]])


def _turning_points(curves: Array) -> Mask:
    rise = np.diff(curves)
    return np.pad((rise[:, :-1] * rise[:, 1:] < -1e-16).any(axis=0), 1)


def _first_settled_point(times: Array, orbit: Array) -> int:
    tail = int(np.searchsorted(times, times[-1] - SETTLED_SHARE * (times[-1] - times[0])))
    early = np.arange(0, tail, max(1, tail // 400))
    distances, _ = KDTree(orbit[tail:]).query(orbit[early], distance_upper_bound=NEAR)
    far = early[np.isinf(distances)]
    return int(min(far[-1] + 1, tail)) if len(far) else 0
