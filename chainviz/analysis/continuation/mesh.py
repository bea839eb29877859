"""A cycle as polynomials on a mesh, through their values at the Gauss points of each interval.

Time is scaled so that a period is 1. An orbit is an array of intervals × nodes × species. The first
node of each interval is its start, and the others are its Gauss points.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre, polynomial

from chainviz.model.arrays import Array

STAGES = 6
MESH_ERROR = 2e-5  # Between mesh points. At them the method has order 12, and is far better.
MIN_INTERVALS, MAX_INTERVALS = 10, 300
STIFF = 30.0  # E-folds of decay in one interval, past which six Gauss points cannot follow it.

_GAUSS, _SUMS = (values / 2 for values in legendre.leggauss(STAGES))
NODES = np.append(0, _GAUSS + 0.5)
NODE_SUMS = np.append(0, _SUMS)  # The weights of the nodes in an integral.
_TO_POWERS = np.linalg.inv(polynomial.polyvander(NODES, STAGES))
_INTEGRALS = polynomial.polyint(np.linalg.inv(polynomial.polyvander(NODES[1:], STAGES - 1)))
RUNGE_KUTTA = np.vstack([polynomial.polyval(NODES[1:], _INTEGRALS).T, _SUMS]).copy("C")
# This takes the values at the nodes to the slopes there, and to the slope at the interval's end.
SLOPES = polynomial.polyval(np.append(NODES, 1), polynomial.polyder(_TO_POWERS)).T


def times_of(mesh: Array) -> Array:
    return mesh[:-1, None] + np.diff(mesh)[:, None] * NODES


def subdivide(mesh: Array, count: int) -> Array:
    """Return a mesh of so many intervals, which is fine and coarse in the same places."""
    return np.interp(np.linspace(0, 1, count + 1), np.linspace(0, 1, len(mesh)), mesh)


def interpolation(mesh: Array, times: Array) -> Callable[[Array], Array]:
    """Return the function that takes an orbit on this mesh to its values at these times."""
    phases = times.ravel() % 1
    intervals = np.minimum(np.searchsorted(mesh, phases, side="right") - 1, len(mesh) - 2)
    shares = (phases - mesh[intervals]) / (mesh[intervals + 1] - mesh[intervals])
    weights = np.vander(shares, STAGES + 1, increasing=True) @ _TO_POWERS
    return lambda orbit: np.einsum("ts,tsi->ti", weights, orbit[intervals]).reshape(
        *times.shape, -1
    )


def equidistribute(mesh: Array, errors: Array) -> Array:
    """Return a mesh on which every interval has an error of 1, given the errors on this one."""
    lengths = np.diff(mesh)
    density = np.nan_to_num(errors) ** (1 / (STAGES + 1)) / lengths
    beside = np.maximum(np.roll(density, 1), np.roll(density, -1))
    density = np.maximum(density, beside / 1.5) + MIN_INTERVALS / 2
    needed = np.append(0, np.cumsum(density * lengths))
    count = int(np.clip(needed[-1], MIN_INTERVALS, MAX_INTERVALS))
    return np.interp(np.linspace(0, needed[-1], count + 1), needed, mesh)


def without_fast_modes(transfers: Array, slopes: Array) -> Array:
    """Damp the very fast decays, which Gauss collocation keeps at size 1 like a multiplier.

    For each interval's Jacobian times its length, Z, this multiplies by I - (Z/(Z - STIFF))^8. That
    is the identity to order 8 on the slow modes, and tends to zero on the fast ones.
    """
    if not np.einsum("kii->k", slopes).min() < -STIFF:
        return transfers
    identity = np.eye(slopes.shape[-1])
    fast = np.linalg.matrix_power(np.linalg.solve(slopes - STIFF * identity, slopes), 8)
    return transfers @ (identity - fast)
