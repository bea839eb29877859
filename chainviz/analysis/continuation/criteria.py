"""Test functions: numbers that change sign at a bifurcation, from eigenvalues or multipliers."""

import math
from collections.abc import Iterable
from itertools import combinations

import numpy as np
from scipy.linalg import lapack

from chainviz.analysis.continuation.signals import DOUBLING, SINGULAR, TORUS, Signal
from chainviz.model.arrays import Array

FAR_SLOWER = 100
LEAST_SCALE = 1e-6  # Of the Jacobian's size, so that its rounding errors stay small.
ON_AXIS = 1e-3  # A real part under this share of the imaginary one is zero.
SLOWEST_SWING = 1e-9  # An imaginary part under this share of the largest eigenvalue is none.
LEAST_TURN = 1e-3  # Error can split a double real multiplier by less than this.
TRUSTED = 1e7  # Beside a larger multiplier the others are lost in rounding.


def signed_smallest(factors: Iterable[complex]) -> float:
    """Return a product's sign with its smallest factor's size, which suits a root finder."""
    values = list(factors)
    sign = math.prod(value / (abs(value) + 1e-300) for value in values).real
    return float(np.sign(sign) * min(map(abs, values), default=1))


def singular_test(matrix: Array) -> float:
    """Return the smallest singular value, with the determinant's sign."""
    if not len(matrix):
        return 1.0
    factors, pivots, _ = lapack.dgetrf(matrix)
    swaps = sum(pivot != row for row, pivot in enumerate(pivots.tolist()))
    sign = (-1) ** swaps * math.prod(np.sign(factors.diagonal()).tolist())
    return float(sign * lapack.dgesdd(matrix, compute_uv=False)[1][-1])


def hopf_test(eigenvalues: Array, scale: float | None = None) -> float:
    """Return a test that is zero where two eigenvalues add up to zero.

    That is so at a Hopf point, but at a neutral saddle too. The sums are measured against `scale`,
    or against a multiple of the pair if that is far slower.
    """
    pairs = combinations(eigenvalues.tolist(), 2)
    if scale is None:
        return signed_smallest(a + b for a, b in pairs)
    least = LEAST_SCALE * scale
    return signed_smallest(
        (a + b) / (min(scale, FAR_SLOWER * (abs(a) + abs(b)) + least) + 1e-300) for a, b in pairs
    )


def critical_pair(eigenvalues: Array) -> list[int]:
    """Return the places of the two eigenvalues whose sum is nearest to zero."""
    values = eigenvalues.tolist()
    pairs = combinations(range(len(values)), 2)
    return [*min(pairs, key=lambda pair: abs(values[pair[0]] + values[pair[1]]))]


def frequency_squared(eigenvalues: Array) -> float:
    """Multiply the critical pair. That is positive at a Hopf point, and negative at a saddle."""
    return float(eigenvalues[critical_pair(eigenvalues)].prod().real)


def multiplier_test(signal: Signal, multipliers: Array) -> float:
    """Return the test for a multiplier of -1, for a pair whose product is 1, or else for 1."""
    values = multipliers.tolist()
    if values and not abs(values[0]) < TRUSTED:
        return math.nan
    if signal == TORUS:
        return signed_smallest([*(a * b - 1 for a, b in combinations(values, 2)), 1])
    critical = -1 if signal == DOUBLING else 1
    return signed_smallest([*(value - critical for value in values), 1])


def crossing_of(multiplier: complex) -> Signal:
    """Say which bifurcation it is when this multiplier crosses the unit circle."""
    if abs(multiplier.imag) > LEAST_TURN:
        return TORUS
    return DOUBLING if multiplier.real < 0 else SINGULAR


def rotation_squared(multipliers: Array) -> float:
    """Return the squared sine of the angle of the two multipliers whose product is nearest to 1.

    It is positive at a torus point, and negative where the two are real and so mark nothing.
    """
    a, b = min(combinations(multipliers.tolist(), 2), key=lambda pair: abs(pair[0] * pair[1] - 1))
    return -((a - b) ** 2).real / 4


def count_swinging(eigenvalues: Array) -> int:
    """Count the pairs of eigenvalues that lie on the imaginary axis, and not at zero."""
    least = SLOWEST_SWING * np.abs(eigenvalues).max(initial=0)
    return int((eigenvalues.imag > np.abs(eigenvalues.real) / ON_AXIS + least).sum())


def log_sizes(multipliers: Array) -> list[float]:
    """Return the logs of multipliers that are sorted by size, or NaN if they cannot be trusted."""
    sizes = np.abs(multipliers).tolist()
    if sizes and not sizes[0] < TRUSTED:
        return [math.nan] * len(sizes)
    return [math.log(size + 1e-300) for size in sizes]
