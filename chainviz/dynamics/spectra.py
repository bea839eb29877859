"""What eigenvalues and Floquet multipliers say about stability."""

from enum import StrEnum

import numpy as np

from chainviz.model.arrays import Array
from chainviz.solver.eigenvalues import Eigenvalues, eigenvalues_of

ZERO_EIGENVALUE = 1e-12  # A part this small beside the largest eigenvalue is rounding error.
ON_THE_CIRCLE = 1e-7  # A multiplier this close to size 1 decides nothing.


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


def spectrum_of(jacobians: Array, fixed: Array | int = 0) -> Eigenvalues:
    """Return the eigenvalues without their rounding errors, the largest real part first.

    `fixed` counts the directions in which nothing can be disturbed, such as that of a conserved
    total. Each has an eigenvalue of zero, which becomes minus infinity and so comes last.
    """
    values = eigenvalues_of(jacobians)
    sizes = np.abs(values)
    noise = ZERO_EIGENVALUE * sizes.max(axis=-1, keepdims=True, initial=0)
    values.real[np.abs(values.real) <= noise] = 0
    values.imag[np.abs(values.imag) <= noise] = 0
    if np.any(fixed):
        ranks = sizes.argsort(axis=-1).argsort(axis=-1)
        values[(ranks < np.asarray(fixed)[..., None]) & ~np.isnan(values)] = -np.inf
    return np.sort(values, axis=-1)[..., ::-1]


def stability_of(values: Eigenvalues, neutral: int = 0) -> Stability:
    """Judge an equilibrium. So many zeros as lie along a family of equilibria are `neutral`."""
    if (values.real > 0).any():
        return Stability.UNSTABLE
    harmless = (values.real < 0).sum() + min(neutral, (values == 0).sum())
    return Stability.STABLE if harmless == len(values) else Stability.UNDECIDED


def cycle_stability(multipliers: Array) -> Stability:
    largest = np.abs(multipliers).max(initial=0)
    if abs(largest - 1) < ON_THE_CIRCLE:
        return Stability.UNDECIDED
    return Stability.STABLE if largest < 1 else Stability.UNSTABLE


def kind_of(values: Eigenvalues, neutral: int = 0) -> str:
    """Name the type of an equilibrium, such as "stable spiral"."""
    values = values[values.real != -np.inf]
    stability, spirals = stability_of(values, neutral), values.imag.any()
    if np.isnan(values).any():
        return "undecided: no Jacobian"
    if stability is Stability.UNDECIDED:
        is_centre = (values != 0).all()
        return f"undecided: {'a centre, to first order' if is_centre else 'a zero eigenvalue'}"
    if neutral:
        return f"{stability} {'line' if neutral == 1 else 'family'}"
    if stability is Stability.UNSTABLE and (values.real < 0).any():
        return "spiral saddle" if spirals else "saddle"
    return f"{stability} {'spiral' if spirals else 'node'}"
