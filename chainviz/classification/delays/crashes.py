"""Heteroclinic cycles: species that take turns, through ever deeper crashes."""

import numpy as np

from chainviz.classification.observer.thresholds import (
    DEEPENINGS,
    HETEROCLINIC_DEPTH,
    LOWER_PEAK,
    MIN_DEEPENING,
    MIN_TROUGH,
)
from chainviz.model.arrays import Array


def take_turns(logs: Array) -> bool:
    """Say whether each density that crashes does so ever deeper, and comes back as high.

    `logs` has a column for each density, and a row for each step of a run.
    """
    depths = np.ptp(logs, axis=0)
    is_deep = depths.max(initial=0) > HETEROCLINIC_DEPTH
    return is_deep and all(map(_keeps_deepening, logs.T[depths > MIN_TROUGH]))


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
