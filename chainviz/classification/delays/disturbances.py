"""What a twin shows: whether a rest or a cycle is stable, and the largest Lyapunov exponent."""

import math
from typing import NamedTuple

import numpy as np

from chainviz.classification.delays.returns import PAST_SHARES
from chainviz.classification.observer.thresholds import EXPONENT_WINDOWS, STANDARD_ERRORS
from chainviz.dynamics.spectra import Stability
from chainviz.solver.delays.twins import Twins
from chainviz.solver.trajectory import Ending

LAPS = (12, 48, 192)  # For which a disturbance is followed, until its fate is clear.
NEUTRAL = 1.02  # A disturbance that grows by less than this factor in a third of those is harmless.
DIED_AWAY = 0.01  # Of its first size.
GROWN = 30.0  # Times its earlier size.
SATURATED = 1e3  # Times the kick. No stable orbit lets so small a disturbance change so much.
BLOCK_GROWTH = (1.0, 4.0)  # E-folds between two rescalings, which keeps the gap small but visible.
LEAST_BLOCKS, MOST_BLOCKS = 3 * EXPONENT_WINDOWS, 1000
LINING_UP = 1 / 6  # Of the time, which is left out while the gap finds its fastest direction.


class Fate(NamedTuple):
    """A disturbance's fate, with the factor by which its slowest part changes in a period."""

    stability: Stability
    multiplier: float


def follow_disturbance(twins: Twins, period: float) -> Fate:
    """Follow a kick off an orbit of this period, over laps that each span the whole past.

    What is measured is how the gap changes from lap to lap, since a mere shift in phase stays.
    """
    run = twins.run
    turns = max(math.ceil(run.longest_delay / period), 1)
    lap = turns * period
    for laps in LAPS:
        times = run.time + lap * (np.arange(laps + 1)[:, None] + PAST_SHARES)
        end = run.time + lap * (laps + 1)
        part = run.stretch(end)
        if run.time < end:
            break
        changes = np.abs(np.diff(twins.gaps(part.state_at(times).values), axis=0))
        first, middle, last = changes.mean(axis=(1, 2)).reshape(3, -1).max(axis=1) + 1e-300
        multiplier = (last / middle) ** (3 / laps / turns)
        if last > min(GROWN * max(first, DIED_AWAY), SATURATED) and last > first:
            return Fate(Stability.UNSTABLE, multiplier)
        if last < DIED_AWAY * first:
            return Fate(Stability.STABLE, (last / first) ** (1.5 / laps / turns))
        if last <= NEUTRAL * middle and last <= GROWN * first:
            return Fate(Stability.STABLE, min(multiplier, 1))
    return Fate(Stability.UNDECIDED, math.nan)


class Exponent(NamedTuple):
    """A Lyapunov exponent with its standard error, and the e-folds of `growth` that gave it."""

    value: float
    error: float
    growth: float

    def shows_chaos(self, evidence: float) -> bool:
        return self.growth > evidence and self.value > STANDARD_ERRORS * self.error


def measure_exponent(twins: Twins, span: float, steps: int, evidence: float) -> Exponent | None:
    """Follow the twins for so many steps, or until they show chaos. Return None if they fail.

    `span` is the time that those steps are expected to take.
    """
    run, longest = twins.run, span / (2 * LEAST_BLOCKS)
    times, growths, block = [run.time], [0.0], longest / 16
    while (run.steps_taken < steps or len(times) <= LEAST_BLOCKS) and len(times) < MOST_BLOCKS:
        if run.stretch(run.time + block).ending is not Ending.COMPLETE:
            return None
        growth = twins.draw_together()
        times.append(run.time)
        growths.append(growths[-1] + growth)
        if abs(growth) < BLOCK_GROWTH[0]:
            block = min(1.5 * block, longest)
        elif abs(growth) > BLOCK_GROWTH[1]:
            block = max(block / 2, longest / 256)
        has_enough = len(times) > LEAST_BLOCKS and growths[-1] > evidence
        if has_enough and _exponent_of(times, growths).shows_chaos(evidence):
            break
    return _exponent_of(times, growths)


def _exponent_of(times: list[float], growths: list[float]) -> Exponent:
    edges = np.linspace(
        times[0] + LINING_UP * (times[-1] - times[0]), times[-1], EXPONENT_WINDOWS + 1
    )
    gains = np.diff(np.interp(edges, times, growths))
    rates = gains / np.diff(edges)
    error = rates.std(ddof=1) / math.sqrt(EXPONENT_WINDOWS)
    return Exponent(float(rates.mean()), float(error), float(gains.sum()))
