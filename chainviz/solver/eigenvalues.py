"""The eigenvalues and eigenvectors of matrices. Every other module gets them from here."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from chainviz.model.arrays import Array

Eigenvalues = NDArray[np.complex128]


def eigenvalues_of(matrices: Array) -> Eigenvalues:
    """Return each matrix's eigenvalues, in no order. They are NaN if the matrix is not finite."""
    if matrices.ndim == 2 and len(matrices) and math.isfinite(matrices.sum()):
        # For one small matrix, NumPy's own checks would take longer than LAPACK does.
        real, imaginary, *_ = lapack.dgeev(matrices, compute_vl=False, compute_vr=False)
        return real + 1j * imaginary
    is_finite = np.all(np.isfinite(matrices), axis=(-1, -2))
    values = np.full(matrices.shape[:-1], np.nan, complex)
    values[is_finite] = np.linalg.eigvals(matrices[is_finite])
    return values


class Modes(NamedTuple):
    """Eigenvalues, with their eigenvectors as the columns of `shapes`.

    Each row of `projections` takes a displacement to the amount of that mode in it.
    """

    values: Eigenvalues
    shapes: Array
    projections: Array

    def nearest(self, target: complex) -> tuple[Array, Array]:
        """Return the shape and the projection of the mode whose eigenvalue is nearest a target."""
        index = np.abs(self.values - target).argmin()
        return self.shapes[:, index], self.projections[index]


def modes_of(matrices: Array) -> Modes:
    values, shapes = np.linalg.eig(matrices)
    return Modes(values.astype(complex), shapes, np.linalg.pinv(shapes))
