"""Reading a run for drawing: the points that keep its shape, its transient, and its rhythms."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from chainviz.model.theory import Array
from chainviz.solver.flow import Flags, State
from chainviz.solver.trajectory import Trajectory

CANDIDATES = 6  # For each point that may be kept.
SETTLED_SHARE = 0.4  # The end of a run that stands for its attractor.
NEAR = 0.04  # Of the picture's size: an orbit this close to its own end has arrived.
SPECTRUM_SAMPLES = 2**14


@dataclass(frozen=True)
class Outline:
    """`settled` is the first point that is on the attractor, as far as the run shows."""

    times: Array
    state: State
    settled: int


def outline(run: Trajectory, points: int) -> Outline:
    """About so many points, spent where the curves bend, on a linear and a log scale alike.

    Every peak and trough is kept besides, so that thinning never clips one.
    """
    steps = max(len(run.times) - 1, 1)
    times, state = run.sampled(int(np.clip(CANDIDATES * points // steps, 3, 64)))
    plain = _to_unit_range(state.plain)
    if len(times) > points:
        curves = np.vstack([plain, _to_unit_range(state.values)])
        kept = _spread_by_bending(times, curves, points) | _turns(curves[len(plain) :])
        times, state, plain = times[kept], State(state.values[kept], state.is_log), plain[:, kept]
    return Outline(times, state, _first_settled(times, plain.T))


def _to_unit_range(values: Array) -> Array:
    """A row for each species."""
    curves = np.ascontiguousarray(np.where(np.isfinite(values), values, 0).T)
    low, high = curves.min(axis=1, keepdims=True), curves.max(axis=1, keepdims=True)
    return (curves - low) / np.maximum(high - low, 1e-9 * np.abs(high) + 1e-300)


def _spread_by_bending(times: Array, curves: Array, points: int) -> Flags:
    """A chord misses its arc by the square of its length times the curvature: even that out."""
    lengths = np.maximum(np.diff(times), 1e-6 * np.ptp(times) / len(times) + 1e-300)
    bending = np.abs(np.diff(np.diff(curves) / lengths)).max(axis=0) * (lengths[1:] + lengths[:-1])
    need = np.sqrt(np.fmin(bending, 1)) + 1e-9
    marks = np.floor(np.cumsum(need) * (points / need.sum()))
    return np.concatenate([[True], np.diff(marks, prepend=0) > 0, [True]])


def _turns(curves: Array) -> Flags:
    rise = np.diff(curves)
    return np.pad((rise[:, :-1] * rise[:, 1:] < -1e-16).any(axis=0), 1)


def _first_settled(times: Array, orbit: Array) -> int:
    tail = int(np.searchsorted(times, times[-1] - SETTLED_SHARE * (times[-1] - times[0])))
    early = np.arange(0, tail, max(1, tail // 400))
    distances, _ = KDTree(orbit[tail:]).query(orbit[early], distance_upper_bound=NEAR)
    far = early[np.isinf(distances)]
    return int(min(far[-1] + 1, tail)) if len(far) else 0


def power_spectrum(run: Trajectory, since: float) -> tuple[Array, Array]:
    """Frequencies, and each species' share of its variance at each, from a Hann periodogram."""
    from scipy.signal import periodogram  # noqa: PLC0415 (it would double the start-up time)

    times = np.linspace(since, run.times[-1], SPECTRUM_SAMPLES)
    rate = (SPECTRUM_SAMPLES - 1) / max(times[-1] - times[0], 1e-300)
    frequencies, power = periodogram(run.at(times), rate, "hann", nfft=4 * SPECTRUM_SAMPLES, axis=0)
    return frequencies[1:], power[1:] / (power.sum(axis=0) + 1e-300)
