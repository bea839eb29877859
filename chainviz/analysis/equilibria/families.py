"""Families of equilibria: lines, cut where their stability changes, and wider or curved ones."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from chainviz.analysis.equilibria.stability import eigenvalues_at
from chainviz.classification.eigenvalues import linearised
from chainviz.model.arrays import Array, Mask
from chainviz.model.equations import Equations
from chainviz.model.structure.totals import total_weights
from chainviz.model.theory import KnownEquilibrium

SAME = 1e-6  # Relative distance within which two roots are one.
SINGULAR = 1e-9  # Of the largest singular value, once rows and columns are scaled.
LINE_SAMPLES = 129
OPEN_END = 3.0  # Times the sizes that the model shows, for a line that has no end.


def is_among(state: Array, others: Sequence[KnownEquilibrium], sizes: Array) -> bool:
    """A value under a millionth of its size in `sizes` counts as zero, but only beside a line."""
    for other in others:
        nearest, floor = np.array(other.state, float), 0.0 * sizes
        if other.line_to is not None:
            along, floor = np.subtract(other.line_to, nearest), SAME * sizes
            scaled = along / sizes
            nearest = nearest + along * np.clip(
                (state - nearest) / sizes @ scaled / (scaled @ scaled), 0, 1
            )
        if (np.abs(state - nearest) <= SAME * (np.abs(state) + floor)).all():
            return True
    return False


def free_directions(
    equations: Equations, state: Array, parameters: Array, is_present: Mask, units: Array
) -> int:
    """In how many directions of the species present neither the rates nor the totals change."""
    if not is_present.any():
        return 0
    slopes = linearised(equations, state, parameters)[1][is_present]
    matrix = (
        np.vstack([slopes, total_weights(equations, parameters[None])[0]])[:, is_present]
        * units[is_present]
    )
    if not np.isfinite(matrix).all():
        return 0
    matrix /= np.abs(matrix).max(axis=1, keepdims=True) + 1e-300
    return int(is_present.sum() - np.linalg.matrix_rank(matrix, tol=SINGULAR))


def line_through(states: Array, sizes: Array, is_signed: Mask) -> KnownEquilibrium | None:
    """The straight line through these states, if any, up to where a species reaches zero."""
    units = np.abs(states).max(axis=0) + 1e-300
    middle = states[len(states) // 2]
    _, spreads, directions = np.linalg.svd((states - middle) / units)
    if len(spreads) > 1 and spreads[1] > SAME * spreads[0]:
        return None
    along = np.where(np.abs(directions[0]) > SAME, directions[0], 0) * units
    along *= -np.sign(along[along != 0][0])
    with np.errstate(all="ignore"):
        to_zero = -middle / along
        reach = np.nanmin(OPEN_END * np.maximum(sizes, np.abs(middle)) / np.abs(along))
    first = max(to_zero[(along > 0) & ~is_signed], default=-reach)
    last = min(to_zero[(along < 0) & ~is_signed], default=reach)
    ends = middle + np.outer([first, last], along)
    ends[np.abs(ends) < 1e-9 * np.abs(ends).max(axis=0)] = 0
    return KnownEquilibrium("", ends[0].tolist(), line_to=ends[1].tolist())


def holds_throughout(equations: Equations, parameters: Array, line: KnownEquilibrium) -> bool:
    """A threshold can end a family before any species reaches zero."""
    states = np.linspace(line.state, np.array(line.line_to), 19)[1:-1]
    rates, slopes = linearised(equations, states, parameters)
    terms = (np.abs(np.nan_to_num(slopes, posinf=0, neginf=0)) @ np.abs(states)[..., None])[..., 0]
    return not (np.abs(rates) > SAME * terms).any()


def cut_by_stability(
    equations: Equations, parameters: Array, first: Array, last: Array, conserved: int
) -> list[Array]:
    """The ends of a line's segments, which differ in their number of unstable directions."""

    def unstable(shares: Array) -> Array:
        states = first + shares[..., None] * (last - first)
        return (eigenvalues_at(equations, states, parameters, conserved).real > 0).sum(axis=-1)

    shares = np.linspace(1e-7, 1 - 1e-7, LINE_SAMPLES)
    counts = unstable(shares)
    at = np.flatnonzero(np.diff(counts))
    low, high = shares[at], shares[at + 1]
    for _ in range(5 if len(at) else 0):  # Each round narrows the bracket 32-fold.
        grid = np.linspace(low, high, 33, axis=-1)
        changed = np.argmax(unstable(grid) != counts[at, None], axis=-1)
        low, high = (grid[np.arange(len(at)), changed + shift] for shift in (-1, 0))
    return [first + np.outer(cuts, last - first) for cuts in pairwise([0, *(low + high) / 2, 1])]
