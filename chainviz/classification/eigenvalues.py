"""Eigenvalues at equilibria, from the symbolic Jacobian, on the level set of conserved totals."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from chainviz.classification.thresholds import ZERO_EIGENVALUE
from chainviz.model.arrays import Array
from chainviz.model.calculus import jacobian
from chainviz.model.equations import Equations
from chainviz.model.expression import TIME, symbol
from chainviz.model.structure.forcing import LATE
from chainviz.model.structure.signs import Signs, signs_of, simplified
from chainviz.solver.compiler.interpreter import Formulas
from chainviz.solver.rates import Rates, with_time

Eigenvalues = NDArray[np.complex128]


@lru_cache(maxsize=64)
def _formulas(equations: Equations, signs: Signs) -> Formulas:
    species, rates = [*map(symbol, equations.species)], simplified(equations, signs)
    return Formulas(
        [*rates, *jacobian(rates, species)], species, [*map(symbol, equations.parameters), TIME]
    )


def linearised(
    equations: Equations, states: Array, parameters: Array, times: Array | float = LATE
) -> tuple[Array, Array]:
    """The rates and their Jacobians at plain states. Any change with time has come to its end."""
    rows, size = parameters.reshape(math.prod(parameters.shape[:-1]), -1), len(equations.species)
    signs = signs_of(np.abs(rows).max(axis=0))
    table = _formulas(equations, signs)(states, with_time(parameters, times))
    return table[..., :size], table[..., size:].reshape(*table.shape[:-1], size, size)


def eigenvalues_of(matrices: Array, conserved: Array | int = 0) -> Eigenvalues:
    """Largest real part first, and NaN for a matrix that is not finite.

    Each conserved total gives a zero. So many of the smallest become minus infinity, and come last.
    """
    exists = np.all(np.isfinite(matrices), axis=(-1, -2))
    values = np.full(matrices.shape[:-1], np.nan, complex)
    values[exists] = np.linalg.eigvals(matrices[exists])
    sizes = np.abs(values)
    noise = ZERO_EIGENVALUE * sizes.max(axis=-1, keepdims=True, initial=0)
    values.real[np.abs(values.real) <= noise] = 0
    values.imag[np.abs(values.imag) <= noise] = 0
    if np.any(conserved):
        ranks = sizes.argsort(axis=-1).argsort(axis=-1)
        values[(ranks < np.asarray(conserved)[..., None]) & exists[..., None]] = -np.inf
    return np.sort(values, axis=-1)[..., ::-1]


def count_totals(weights: Array) -> Array:
    """How many of the totals are independent, whatever the units."""
    if not weights.size:
        return np.zeros(weights.shape[:-2], int)
    for axis in (-2, -1):
        weights = weights / (np.abs(weights).max(axis=axis, keepdims=True) + 1e-300)
    return np.linalg.matrix_rank(weights, rtol=1e-10)


def survivors_jacobian(rates: Rates, roots: Array, parameters: Array) -> Array:
    """Among the species that are present. It is NaN for a slide along a threshold that repels.

    While a run slides, its weights move so as to keep it on the thresholds. That makes one
    eigenvalue zero for each, as a conserved total does.
    """
    count = len(rates.present)
    matrices = rates.at(roots, parameters, LATE)[1]
    if len(rates.is_log) == count:
        return matrices
    own = matrices[:, :count, :count]
    jumps = matrices[:, :count, count:]
    normals = matrices[:, count:, :count]
    across = np.nan_to_num(normals @ jumps)
    attracts = np.all(np.diagonal(across, axis1=1, axis2=2) < 0, axis=1)
    return np.where(
        attracts[:, None, None], own - jumps @ np.linalg.pinv(across) @ normals @ own, np.nan
    )
