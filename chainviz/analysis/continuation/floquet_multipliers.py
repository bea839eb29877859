"""Floquet multipliers: the eigenvalues of a cycle's monodromy matrix.

The matrix is a product of transfer matrices, one for each interval of the collocation mesh. The
trivial multiplier 1 is projected out at every mesh point by a Householder reflection.
"""

import numpy as np

from chainviz.analysis.equilibria.stability import Stability
from chainviz.model.arrays import Array

ON_THE_CIRCLE = 1e-7  # A multiplier this close to size 1 decides nothing.
STIFF = 30.0  # E-folds of decay in one interval, past which six Gauss points cannot follow it.


def monodromy_matrix(matrices: Array) -> Array:
    """The last times ... times the first, multiplied in pairs."""
    while len(matrices) > 1:
        even = len(matrices) // 2 * 2
        matrices = np.concatenate([matrices[1:even:2] @ matrices[:even:2], matrices[even:]])
    return matrices[0]


def stiff_filters(slopes: Array) -> Array:
    """Gauss collocation keeps a very fast decay at size 1, which would pass for a multiplier.

    For each interval's Jacobian times its length, Z, this gives I - (Z/(Z - STIFF))^8. That is the
    identity to order 8 on the slow modes, and tends to zero on the fast ones.
    """
    identity = np.eye(slopes.shape[-1])
    if not np.trace(slopes, axis1=1, axis2=2).min() < -STIFF:
        return identity
    return identity - np.linalg.matrix_power(np.linalg.solve(slopes - STIFF * identity, slopes), 8)


def floquet_multipliers(transfers: Array, headings: Array) -> Array:
    """Largest first. `headings` are the orbit's directions at the mesh points."""
    mirror = headings / np.linalg.norm(headings, axis=1, keepdims=True)
    mirror[:, 0] += np.where(mirror[:, 0] < 0, -1, 1)
    reflection = mirror[:, :, None] * mirror[:, None, 1:] / np.abs(mirror[:, :1, None])
    frames = np.eye(mirror.shape[1])[:, 1:] - reflection
    across = monodromy_matrix(np.roll(frames, -1, axis=0).swapaxes(1, 2) @ transfers @ frames)
    values = np.linalg.eigvals(np.nan_to_num(across, posinf=1e300, neginf=-1e300)).astype(complex)
    return values[np.argsort(-np.abs(values), kind="stable")]


def cycle_stability(multipliers: Array) -> Stability:
    largest = np.abs(multipliers).max(initial=0)
    if abs(largest - 1) < ON_THE_CIRCLE:
        return Stability.UNDECIDED
    return Stability.STABLE if largest < 1 else Stability.UNSTABLE
