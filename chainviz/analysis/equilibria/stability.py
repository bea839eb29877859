"""Linear stability, from the eigenvalues of the symbolic Jacobian."""

from enum import StrEnum
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from chainviz.model.arrays import Array
from chainviz.model.calculus import jacobian
from chainviz.model.equations import Equations
from chainviz.model.expression import ZERO, substitute, symbol
from chainviz.solver.compiler.interpreter import Formulas

Eigenvalues = NDArray[np.complex128]

NEGLIGIBLE = 1e-10  # A part this small beside the largest eigenvalue is rounding error.


class Stability(StrEnum):
    """What the eigenvalues or multipliers say. `undecided` means that they do not.

    Examples
    --------
    >>> cycle = chainviz.Scenario(chainviz.load_model("lotka-volterra"))
    >>> chainviz.find_equilibria(cycle)[0].stability is chainviz.Stability.UNSTABLE
    True
    """

    STABLE = "stable"
    UNSTABLE = "unstable"
    UNDECIDED = "undecided"


@lru_cache(maxsize=64)
def _jacobian(equations: Equations, zeros: tuple[str, ...]) -> Formulas:
    species = tuple(map(symbol, equations.species))
    rates = substitute(equations.rates, {symbol(name): ZERO for name in zeros})
    return Formulas(jacobian(rates, species), species, tuple(map(symbol, equations.parameters)))


def jacobian_at(equations: Equations, states: Array, parameters: Array) -> Array:
    is_zero = (
        np.atleast_2d(parameters.reshape(-1 if parameters.size else 1, parameters.shape[-1])) == 0
    ).all(axis=0)
    zeros = tuple(name for name, zero in zip(equations.parameters, is_zero, strict=True) if zero)
    entries = _jacobian(equations, zeros)(states, parameters)
    return entries.reshape(*entries.shape[:-1], len(equations.species), len(equations.species))


def eigenvalues_at(equations: Equations, states: Array, parameters: Array) -> Eigenvalues:
    """Largest real part first, and NaN where there is no Jacobian."""
    matrices = jacobian_at(equations, states, parameters)
    exists = np.isfinite(matrices).all(axis=(-1, -2))
    values = np.full(matrices.shape[:-1], np.nan, complex)
    values[exists] = np.linalg.eigvals(matrices[exists])
    noise = NEGLIGIBLE * np.abs(values).max(axis=-1, keepdims=True)
    values.real[np.abs(values.real) <= noise] = 0
    values.imag[np.abs(values.imag) <= noise] = 0
    return np.sort(values, axis=-1)[..., ::-1]


def stability_of(values: Eigenvalues, neutral: int = 0) -> Stability:
    """`neutral` zeros are ignored: those along a family of equilibria."""
    if (values.real > 0).any():
        return Stability.UNSTABLE
    is_stable = (values.real < 0).sum() + min(neutral, (values == 0).sum()) == len(values)
    return Stability.STABLE if is_stable else Stability.UNDECIDED


def kind_of(values: Eigenvalues, neutral: int = 0) -> str:
    """The type of an equilibrium, in words."""
    stability, spirals = stability_of(values, neutral), values.imag.any()
    if np.isnan(values).any():
        return "undecided: no Jacobian"
    if stability is Stability.UNDECIDED:
        return "undecided: " + (
            "a centre, to first order" if (values != 0).all() else "a zero eigenvalue"
        )
    if neutral:
        return f"{stability} " + ("line" if neutral == 1 else "family")
    if stability is Stability.UNSTABLE and (values.real < 0).any():
        return "spiral saddle" if spirals else "saddle"
    return f"{stability} " + ("spiral" if spirals else "node")
