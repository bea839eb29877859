"""The likelihood of the data, as a sum of squared residuals.

For counts these are deviance residuals (McCullagh and Nelder 1989, section 2.4). The spread of the
errors is a nuisance parameter, which is maximised out.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import betaln, gammaln, stdtrit, xlogy

from chainviz.analysis.fitting.series import Errors, Measured
from chainviz.model.arrays import Array

FAR = 1e4  # A miss is capped at so many e-folds, which keeps an absent species' miss finite.
LEAST_SPREAD = 1e-9  # This share of a series' size keeps an exact fit's likelihood finite.
FIRST_SIZE, SIZES = 20.0, (1e-2, 1e8)  # The negative binomial's k, in variance = mean + mean²/k.


class Likelihood:
    """The data's likelihood, given `modelled` values (logs if `errors.is_of_logs`) in rows."""

    def __init__(self, errors: Errors, measured: Sequence[Measured]) -> None:
        self.errors, self.values = errors, np.concatenate([series.values for series in measured])
        labels = [series.species if errors is Errors.NORMAL else "" for series in measured]
        names = np.repeat(labels, [len(series.values) for series in measured])
        self.series = names[:, None] == np.unique(names)  # A column flags values of one variance.
        self.peaks = np.abs(self.values[:, None] * self.series).max(axis=0)
        self.peaks = np.where((self.peaks > 0) & (errors is not Errors.LOGNORMAL), self.peaks, 1)
        self.logs = np.log(np.where(self.values > 0, self.values, 1))
        self.size, self.spreads = FIRST_SIZE, np.ones(len(self.values))
        if not errors.is_of_logs:
            self.spreads = self.series @ self.peaks / 3

    @property
    def nuisances(self) -> int:
        return 0 if self.errors is Errors.POISSON else self.series.shape[1]

    def differences(self, modelled: Array) -> Array:
        """Subtract modelled from measured values: in logs, plainly, or as deviance residuals."""
        if not self.errors.is_of_logs:
            return self.values - modelled
        gaps = np.clip(self.logs - modelled, -FAR, FAR)
        if not self.errors.is_of_counts:
            return gaps
        y, k, up = self.values, self.size, np.minimum(-gaps, 300)
        excess = np.where(y > 0, y * np.expm1(up), np.exp(up))
        half = excess if self.errors is Errors.POISSON else (y + k) * np.log1p(excess / (y + k))
        return -np.sign(excess) * np.sqrt(2 * np.maximum(half - y * up, 0))

    def residuals(self, modelled: Array) -> Array:
        return self.differences(modelled) / self.spreads

    def _variances(self, differences: Array) -> Array:
        mean_squares = differences**2 @ self.series / self.series.sum(axis=0)
        return np.maximum(mean_squares, (LEAST_SPREAD * self.peaks) ** 2)

    def cost(self, modelled: Array) -> Array:
        """Return minus twice the log likelihood, which for lognormal errors is that of the logs."""
        differences, y, k = self.differences(modelled), self.values, self.size
        if not self.errors.is_of_counts:
            return (np.log(2 * np.pi * self._variances(differences)) + 1) @ self.series.sum(axis=0)
        if self.errors is Errors.POISSON:
            saturated = xlogy(y, y) - y - gammaln(y + 1)
        else:
            saturated = (
                xlogy(y, y / (y + k)) - k * np.log1p(y / k) - betaln(k, y + 1) - np.log(y + k)
            )
        return (differences**2).sum(axis=-1) - 2 * saturated.sum()

    def adapt(self, modelled: Array) -> None:
        """Set the errors' spread to the one that makes these modelled values most likely."""
        if self.errors is Errors.NEGATIVE_BINOMIAL:

            def cost_at(log: float) -> float:
                self.size = math.exp(log)
                return float(self.cost(modelled))

            cost_at(minimize_scalar(cost_at, bounds=np.log(SIZES), method="bounded").x)
        elif self.errors is not Errors.POISSON:
            self.spreads = self.series @ np.sqrt(self._variances(self.differences(modelled)))

    def inflation(self, free: int) -> float:
        """Return the factor that corrects a variance for the `free` quantities that were fitted."""
        return len(self.values) / (len(self.values) - free) if self.nuisances else 1.0

    def quantile(self, free: int) -> float:
        return float(stdtrit(len(self.values) - free if self.nuisances else np.inf, 0.975))

    def threshold(self, free: int) -> float:
        """Return the cost's rise at the ends of a 95% interval. It is exact for a linear model."""
        count, square = len(self.values), self.quantile(free) ** 2
        return count * math.log1p(square / (count - free)) if self.nuisances else square
