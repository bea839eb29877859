"""A run's power spectrum, by SciPy's periodogram with a Hann window."""

import numpy as np

from chainviz.model.arrays import Array
from chainviz.solver.trajectory import Trajectory

SPECTRUM_SAMPLES = 2**14


def power_spectrum(run: Trajectory, since: float) -> tuple[Array, Array]:
    """Return frequencies, and the share of each species' variance that lies at each of them."""
    from scipy.signal import periodogram  # noqa: PLC0415 (it would double the start-up time)

    times = np.linspace(since, run.times[-1], SPECTRUM_SAMPLES)
    rate = (SPECTRUM_SAMPLES - 1) / max(times[-1] - times[0], 1e-300)
    if run._scenario.model.equations.is_discrete:
        times, rate = run.times[run.times >= np.floor(since)][-SPECTRUM_SAMPLES:], 1
    frequencies, power = periodogram(run.at(times), rate, "hann", nfft=4 * SPECTRUM_SAMPLES, axis=0)
    return frequencies[1:], power[1:] / (power.sum(axis=0) + 1e-300)
