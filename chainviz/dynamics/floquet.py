"""The monodromy matrix, which says what one lap of an orbit does to a small disturbance.

It is a product of transfer matrices, one for each leg of the orbit, whether those come from
collocation or from shooting. Its eigenvalues are the Floquet multipliers.
"""

import math

import numpy as np

from chainviz.model.arrays import Array
from chainviz.solver.condensation import transverse_product
from chainviz.solver.eigenvalues import Eigenvalues, eigenvalues_of


def frame_across(headings: Array) -> Array:
    """Return orthonormal rows at right angles to each heading, by Householder's reflection."""
    lengths = np.sqrt((headings * headings).sum(axis=-1, keepdims=True))
    mirror = headings / (lengths + 1e-300)
    mirror[..., 0] += np.where(mirror[..., 0] < 0, -1, 1)
    reflected = mirror[..., 1:, None] * mirror[..., None, :] / np.abs(mirror[..., :1, None])
    return np.eye(headings.shape[-1])[1:] - reflected


def monodromy_matrix(transfers: Array, headings: Array | None = None) -> Array:
    """Multiply the transfer matrices of an orbit's legs, the first on the right.

    An unforced orbit can slide along itself, which gives a multiplier of 1 that means nothing. If
    `headings` gives its direction at the start of each leg, that part is left out at every leg.
    """
    if headings is not None:
        frame = frame_across(headings[0])
        images, work = frame.copy(), np.empty(frame.shape[1])
        transfers, headings = np.ascontiguousarray(transfers), np.ascontiguousarray(headings)
        transverse_product(transfers, headings, images, work)
        return frame @ images.T
    while len(transfers) > 1:  # Multiplying in pairs lets NumPy do many products in one call.
        even = len(transfers) // 2 * 2
        transfers = np.concatenate([transfers[1:even:2] @ transfers[:even:2], transfers[even:]])
    return transfers[0]


def floquet_multipliers(transfers: Array, headings: Array | None = None) -> Eigenvalues:
    """Return the monodromy matrix's eigenvalues, largest first. An overflow counts as huge."""
    matrix = monodromy_matrix(transfers, headings)
    if not math.isfinite(matrix.sum()):
        matrix = np.nan_to_num(matrix, nan=1e300, posinf=1e300, neginf=-1e300)
    values = eigenvalues_of(matrix)
    return values[np.argsort(-np.abs(values), kind="stable")]


def log_growth_over(transfers: Array, log_scales: Array) -> float:
    """Return the log of the largest multiplier, where each leg is a matrix times exp(log scale)."""
    return float(log_scales.sum() + np.log(abs(floquet_multipliers(transfers)[0]) + 1e-300))
