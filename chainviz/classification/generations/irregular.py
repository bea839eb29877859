"""Judging runs that do not repeat, from two long stretches that must tell the same story.

Chaos needs an exponent that is clear of its own error in both. On an invariant circle, means under
a smooth weight converge faster than any power of the length (Das and Yorke 2018), so the two
stretches agree to many digits. A slow spiral and weak chaos both fail that test.
"""

from typing import NamedTuple

import numpy as np

from chainviz.classification.generations.cycles import PUSH, as_traces
from chainviz.classification.generations.watching import Returns, Stretch, survey
from chainviz.classification.outcomes import Regime, code_of
from chainviz.model.arrays import Array, Mask
from chainviz.solver.generations.log_form import GONE
from chainviz.solver.generations.runs import Batch

PARTS = 16  # Of a stretch. The scatter of their figures gives the standard errors.
CLEAR = 4.0  # Standard errors by which an exponent or a trend must differ from zero.
SAME_TOP = 1.0  # E-folds by which the highest values of two stretches on one attractor may differ.
STILL_RARE = 8.0  # E-folds under its usual size. A dying species must stay so rare.
SAME_SMOOTH = 1e-4  # Of the swing, for the smooth means of two stretches on one circle.
NEUTRAL_GROWTH = 1.0  # E-folds of the tangent in a stretch. Shear among circles gives up to log 2.
STILL = 1e-9  # Relative. A variable that swings by less is at rest.
VANISHED = 1e-12  # Of its usual size. A plain variable that stays smaller is zero.
SHORT_RETURN = 64  # Steps. A run that keeps creeping after so few is closing in on a cycle.


class Irregular(NamedTuple):
    """Each run's regime, as a code, with the figures that hold if that is a settled one."""

    runs: Batch
    codes: Array
    exponents: Array
    errors: Array
    statistics: Array
    tops: Array
    steps: int

    def despite(self, returns: Returns, is_quasiperiodic: bool) -> Array:
        """Return the codes, less the claims that each run's later returns speak against."""
        if is_quasiperiodic:
            return self.codes
        low, _, high, _ = np.moveaxis(self.statistics[..., : self.tops.shape[1]], 1, 0)
        swing = np.nan_to_num((high - low) / np.maximum(high, -low)).max(axis=1)
        creeps = (returns.steps <= SHORT_RETURN) & (
            returns.miss * self.steps < swing * returns.steps
        )
        is_circle = self.codes == code_of(Regime.QUASIPERIODIC)
        repeats = (returns.steps > 0) & ((returns.miss == 0) | (creeps & is_circle))
        return np.where(repeats, code_of(Regime.UNSETTLED), self.codes)


def is_still(statistics: Array, units: Array) -> Mask:
    """Flag each run's variables that do not swing."""
    low, _, high, _ = np.moveaxis(statistics[..., : units.shape[1]], 1, 0)
    return high - low <= STILL * np.maximum(high, -low) + VANISHED * units


def judge_irregular(
    runs: Batch, is_dying: Mask, steps: int, evidence: float, is_quasiperiodic: bool
) -> Irregular:
    """Follow the runs for two stretches of about these `steps`, with traces of the dying.

    `evidence` is the number of e-folds by which neighbours must part to be called chaos.
    """
    steps, traces = PARTS * max(steps // PARTS, 1), as_traces(runs, is_dying)
    first = survey(traces, np.array(steps), PARTS)
    second = survey(first.runs, np.array(steps), PARTS, first.tangents)
    growth = np.hstack([np.diff(one.growth, axis=1, prepend=0) for one in (first, second)])
    exponents, errors = _mean_and_error(growth * PARTS / steps)
    statistics = _joined(first.statistics, second.statistics)
    is_quiet = is_still(statistics, np.where(runs.is_log, 0, runs.units)) | is_dying
    is_steady = _keeps_its_level(first, second) | (is_quiet & ~is_dying)
    is_lasting = np.where(is_dying, _dies_out(traces, first, second), is_steady).all(axis=1)

    quarters = growth.reshape(len(runs), 4, -1).sum(axis=2)
    is_chaos = (exponents > CLEAR * errors) & (growth.sum(axis=1) > evidence)
    is_chaos &= (quarters > 0).all(axis=1)
    is_bounded = second.smooth_growth < NEUTRAL_GROWTH
    is_circle = is_bounded & (_agree(first, second) | is_quiet).all(axis=1)
    if not is_quasiperiodic:  # Only the forcing can supply the direction along the circle.
        is_circle &= second.smooth_growth > -NEUTRAL_GROWTH
    is_rest = is_quiet.all(axis=1)
    regimes = (
        Regime.UNSETTLED,
        Regime.EQUILIBRIUM,
        Regime.UNSETTLED,
        Regime.CHAOS,
        Regime.QUASIPERIODIC,
    )
    tests = ~is_lasting, is_rest & is_bounded & is_quasiperiodic, is_rest, is_chaos, is_circle
    codes = np.select(tests, [*map(code_of, regimes)], code_of(Regime.UNSETTLED))
    is_zero = codes == code_of(Regime.QUASIPERIODIC)
    exponents[is_zero], errors[is_zero] = 0, 0
    return Irregular(second.runs, codes, exponents, errors, statistics, second.tops, steps)


def _mean_and_error(samples: Array) -> tuple[Array, Array]:
    return samples.mean(axis=1), samples.std(axis=1, ddof=1) / samples.shape[1] ** 0.5


def _joined(first: Array, second: Array) -> Array:
    """Return the low, mean, high and variance over two stretches of one length."""
    low, mean, high, variance = np.moveaxis(np.array([first, second]), 2, 0)
    joined = low.min(axis=0), mean.mean(axis=0), high.max(axis=0), variance.mean(0) + mean.var(0)
    return np.stack(joined, axis=1)


def _trends(first: Stretch, second: Stretch) -> Array:
    """Return each variable's mean change, in standard errors. It is NaN if it is ever empty."""
    path = np.hstack([first.path, second.path])
    mean, error = _mean_and_error(np.diff(np.where(path < GONE, np.nan, path), axis=1))
    return np.asarray(mean / error)


def _keeps_its_level(first: Stretch, second: Stretch) -> Mask:
    is_log = first.runs.is_log
    rise = np.where(is_log, second.tops - first.tops, np.log(second.tops / first.tops))
    # On a circle, the parts can fall in step with the motion and so mimic a trend.
    has_trend = (np.abs(_trends(first, second)) > CLEAR) & ~_agree(first, second)
    return (np.abs(rise) < SAME_TOP) & ~has_trend


def _dies_out(traces: Batch, first: Stretch, second: Stretch) -> Mask:
    is_falling = (second.tops < first.tops - SAME_TOP) & ~(_trends(first, second) > -CLEAR)
    # A run of good years could bring the real population back, though its trace falls in the end.
    still_rare = np.maximum(np.log(traces.sizes) - STILL_RARE, traces.values + PUSH + SAME_TOP)
    return (is_falling | (second.tops < GONE)) & (first.tops + PUSH < still_rare)


def _agree(first: Stretch, second: Stretch) -> Mask:
    variances = second.smooth_variances
    same_mean = np.abs(first.smooth_means - second.smooth_means) < SAME_SMOOTH * variances**0.5
    return same_mean & (np.abs(first.smooth_variances - variances) < SAME_SMOOTH * variances)
