"""The variational equations v' = Jv, with the tangent vectors kept orthonormal.

This is continuous Gram-Schmidt orthonormalisation, as in Christiansen and Rugh (1997), Computing
Lyapunov spectra with continuous Gram-Schmidt orthonormalization.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from chainviz.model.arrays import Array
from chainviz.model.calculus import derivatives_along
from chainviz.model.expression import Expr, symbol, total


@lru_cache(maxsize=32)
def generic_frame(size: int) -> Array:
    """Return orthonormal rows that lie along no axis and have no symmetry."""
    return np.linalg.qr(np.random.default_rng(0).normal(size=(size, size))).Q


def variational_equations(
    state: Sequence[Expr], rates: Sequence[Expr], units: Sequence[Expr], count: int
) -> tuple[list[Expr], list[Expr]]:
    """Return the variables of `count` tangents, each followed by its log growth, and their rates.

    A tangent is measured in `units`, so that its length does not depend on the model's own.
    """
    variables: list[Expr] = []
    slopes: list[Expr] = []
    earlier: list[tuple[Sequence[Expr], Sequence[Expr], Expr]] = []
    for k in range(count):
        vector = [symbol(f"tangent {k} {i}") for i in range(len(state))]
        variables += [*vector, symbol(f"log growth {k}")]
        for other, _, size in earlier:
            vector = _minus(vector, _dot(other, vector) / size, other)
        changes = derivatives_along(rates, displacement(state, units, vector))
        image = [change / unit for change, unit in zip(changes, units, strict=True)]
        growth_rate = _dot(vector, image) / _dot(vector, vector)
        slope = _minus(image, growth_rate, vector)
        for other, other_image, size in earlier:
            slope = _minus(slope, (_dot(other, image) + _dot(vector, other_image)) / size, other)
        slopes += [*slope, growth_rate]
        earlier.append((vector, image, _dot(vector, vector)))
    return variables, slopes


def _dot(left: Sequence[Expr], right: Sequence[Expr]) -> Expr:
    return total(a * b for a, b in zip(left, right, strict=True))


def _minus(vector: Sequence[Expr], times: Expr, other: Sequence[Expr]) -> list[Expr]:
    return [a - times * b for a, b in zip(vector, other, strict=True)]


def displacement(
    state: Sequence[Expr], units: Sequence[Expr], tangent: Sequence[Expr]
) -> dict[Expr, Expr]:
    return {
        variable: unit * part for variable, unit, part in zip(state, units, tangent, strict=False)
    }
