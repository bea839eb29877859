"""Partial rank correlation coefficients (PRCC), with their intervals and a check of their sense."""

from typing import NamedTuple

import numpy as np

from chainviz.analysis.risk import Z
from chainviz.model.arrays import Array, Mask

KEPT_BITS = 30  # Results that agree to some nine digits are tied, so that rounding is not ranked.
EXPLAINED = 1e-7  # If the others leave only this share of the variance, a quantity has no effect.
PARTS, LEAST_IN_PART = 8, 10  # A range is cut into parts, to see whether an effect turns round.
CLEAR_TURN = 4.5  # Standard errors. Among so many pairs of parts, chance gives this 1 time in 5000.


class Correlations(NamedTuple):
    """Each quantity's coefficient and 95% interval, and whether its effect rises and falls."""

    coefficients: Array
    lows: Array
    highs: Array
    turns: Mask


def partial_rank_correlations(inputs: Array, results: Array, errors: Array) -> Correlations:
    """Correlate the ranks of the results with each column's, allowing for the other columns.

    Each result is good to its relative error. If the other columns leave no more unexplained than
    such errors would, the coefficient is 0.
    """
    count, width = inputs.shape
    outcome = _ranks(_rounded(results))
    jitter = errors * np.random.default_rng(0).uniform(-0.5, 0.5, count)
    blur = _ranks(_rounded(results * (1 + jitter))) - outcome
    least = max(blur @ blur, EXPLAINED * (outcome @ outcome))
    ranks = np.column_stack([_ranks(column) for column in inputs.T])
    # A column of these is what the other inputs leave unexplained of one input, up to a factor.
    own_parts = ranks @ np.linalg.inv(ranks.T @ ranks)
    unexplained = outcome - ranks @ (outcome @ own_parts)
    coefficients, turns = np.zeros(width), np.zeros(width, bool)
    for column, own in enumerate(own_parts.T):
        direction = own / np.linalg.norm(own)
        effect = direction @ outcome
        left = unexplained + effect * direction
        if left @ left > least:
            coefficients[column] = np.clip(effect / np.linalg.norm(left), -1, 1)
            turns[column] = _rises_and_falls(left[np.argsort(ranks[:, column])])
    # Fisher's z, with the wider variance that ranks need where the correlation is strong.
    reach = Z * np.sqrt((1 + coefficients**2 / 2) / (count - width - 2))
    with np.errstate(divide="ignore"):
        middle = np.arctanh(coefficients)
    return Correlations(coefficients, np.tanh(middle - reach), np.tanh(middle + reach), turns)


def _rounded(values: Array) -> Array:
    fractions, exponents = np.frexp(values)
    return np.ldexp(np.round(fractions * 2**KEPT_BITS), exponents - KEPT_BITS)


def _ranks(values: Array) -> Array:
    """Return ranks whose mean is zero. Tied values share the mean of theirs."""
    _, groups, sizes = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(sizes) - (sizes + len(values)) / 2)[groups]


def _rises_and_falls(ordered: Array) -> bool:
    """Tell whether the mean of these values clearly goes up somewhere, and down elsewhere."""
    count = min(PARTS, len(ordered) // LEAST_IN_PART)
    if count < 3:
        return False
    parts = np.array_split(ordered, count)
    means = np.array([part.mean() for part in parts])
    variances = np.array([part.var(ddof=1) / len(part) for part in parts])
    variances = np.maximum(variances, variances.mean())
    earlier, later = np.triu_indices(count, 1)
    changes = means[later] - means[earlier]
    clear = CLEAR_TURN * np.sqrt(variances[earlier] + variances[later])
    return bool((changes > clear).any() and (changes < -clear).any())
