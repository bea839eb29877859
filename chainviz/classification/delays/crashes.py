"""Heteroclinic cycles: species that take turns, through ever deeper crashes."""

import numpy as np

from chainviz.classification.delays.stretches import SampledStretch
from chainviz.classification.observer.thresholds import (
    DEEPENINGS,
    HETEROCLINIC_DEPTH,
    LOWER_PEAK,
    MIN_DEEPENING,
    MIN_TROUGH,
)
from chainviz.model.arrays import Array

DEEPER = 1.2  # Crashes that deepen by this factor in a stretch may yet prove heteroclinic.


class Crashes:
    """The record of a run's densities, at each step of the stretches that followed each other.

    They `are_heteroclinic` if each density that crashes does so ever deeper, and comes back as
    high. While they `are_deepening`, the record is worth keeping unbroken.
    """

    def __init__(self) -> None:
        self.record: list[Array] = []
        self.depth = 0.0
        self.are_deepening = self.are_heteroclinic = False

    def forget(self) -> None:
        self.record.clear()

    def note(self, stretch: SampledStretch, tops: Array) -> None:
        """Add a stretch of a run whose highest logs so far are `tops`."""
        self.record.append(stretch.values[:: stretch.per_step].copy())
        is_density = stretch.is_log & stretch.is_present
        depth = (tops - stretch.low)[is_density].max(initial=0)
        earlier, self.depth, self.are_deepening = self.depth, max(self.depth, depth), False
        if depth > HETEROCLINIC_DEPTH:
            logs = np.vstack(self.record)[:, is_density]
            crashing = logs.T[np.ptp(logs, axis=0) > MIN_TROUGH]
            recoveries = (crashing - np.minimum.accumulate(crashing, axis=1)).max(axis=1)
            all_return = len(crashing) > 0 and (recoveries > MIN_TROUGH).all()
            self.are_deepening = all_return and depth > DEEPER * earlier
            self.are_heteroclinic = all_return and all(map(_keeps_deepening, crashing))


def _keeps_deepening(curve: Array) -> bool:
    is_down = curve < curve.max() - MIN_TROUGH
    edges = np.flatnonzero(np.diff(is_down)) + 1
    is_crash = is_down[edges[:-1]]
    if is_crash.sum() < DEEPENINGS + 1:
        return False
    troughs = np.minimum.reduceat(curve, edges)[:-1][is_crash][-DEEPENINGS - 1 :]
    peaks = np.maximum.reduceat(curve, edges)[:-1][~is_crash][-DEEPENINGS:]
    deepenings = -np.diff(troughs)
    is_clear = deepenings[0] > MIN_DEEPENING * (curve.max() - troughs[0])
    return bool(is_clear and (np.diff(deepenings) > 0).all() and np.ptp(peaks) < LOWER_PEAK)
