"""Linear stability, from the eigenvalues of the symbolic Jacobian."""

import math
from enum import StrEnum

import numpy as np

from chainviz.classification.eigenvalues import Eigenvalues, eigenvalues_of, linearised
from chainviz.model.arrays import Array, Mask
from chainviz.model.equations import Equations
from chainviz.model.structure.signs import harvested, signs_of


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


def eigenvalues_at(
    equations: Equations, states: Array, parameters: Array, conserved: Array | int = 0
) -> Eigenvalues:
    """Largest real part first, and NaN where there is no Jacobian.

    Minus infinity stands for a direction in which nothing can be disturbed: that of a conserved
    total, or of a population that a fixed harvest holds at zero.
    """
    rates, matrices = linearised(equations, states, parameters)
    if not all(equations.growth_rates):
        is_held = (states == 0) & (rates < 0) & _harvested(equations, parameters)
        matrices = np.where(is_held[..., :, None] | is_held[..., None, :], 0, matrices)
        conserved = conserved + is_held.sum(axis=-1)
    return eigenvalues_of(matrices, conserved)


def _harvested(equations: Equations, parameters: Array) -> Mask:
    signs = signs_of(parameters.reshape(math.prod(parameters.shape[:-1]), -1)[-1])
    return np.isin(equations.species, [*harvested(equations, signs)])


def stability_of(values: Eigenvalues, neutral: int = 0) -> Stability:
    """`neutral` zeros are ignored: those along a family of equilibria."""
    if (values.real > 0).any():
        return Stability.UNSTABLE
    is_stable = (values.real < 0).sum() + min(neutral, (values == 0).sum()) == len(values)
    return Stability.STABLE if is_stable else Stability.UNDECIDED


def kind_of(values: Eigenvalues, neutral: int = 0) -> str:
    """The type of an equilibrium, in words."""
    values = values[values.real != -np.inf]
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
