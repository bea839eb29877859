"""Families of equilibria: lines, cut where their stability changes, and wider or curved ones."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from chainviz.dynamics.face import Face
from chainviz.dynamics.system import System
from chainviz.model.arrays import Array, Mask, scale_rows
from chainviz.model.theory import KnownEquilibrium

SAME = 1e-6  # Relative distance within which two roots are one.
SINGULAR = 1e-9  # Of the largest singular value, once rows and columns are scaled.
LINE_SAMPLES = 129
OPEN_END = 3.0  # Times the sizes that the model shows, for a line that has no end.


def is_among(state: Array, others: Sequence[KnownEquilibrium], sizes: Array) -> bool:
    """Say whether a state is one of these points, or lies on one of these lines.

    Beside a line, a value under a millionth of its size counts as zero.
    """
    for other in others:
        nearest, floor = np.array(other.state, float), 0.0 * sizes
        if other.line_to is not None:
            along, floor = np.subtract(other.line_to, nearest), SAME * sizes
            scaled = along / sizes
            share = (state - nearest) / sizes @ scaled / (scaled @ scaled)
            nearest = nearest + along * np.clip(share, 0, 1)
        if (np.abs(state - nearest) <= SAME * (np.abs(state) + floor)).all():
            return True
    return False


def count_free_directions(face: Face, state: Array, units: Array) -> int:
    """Count the directions within a face in which neither the rates nor the totals change."""
    if not len(face.present):
        return 0
    _, slopes = face.system.linearise(state)
    matrix = np.vstack([slopes[np.ix_(face.present, face.present)], face.totals.weights[0]])
    matrix = matrix * units[face.present]
    if not np.isfinite(matrix).all():
        return 0
    return len(face.present) - int(np.linalg.matrix_rank(scale_rows(matrix), tol=SINGULAR))


def line_through(states: Array, sizes: Array, is_signed: Mask) -> KnownEquilibrium | None:
    """Return the straight line through these states, if any, up to where a species reaches zero."""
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


def holds_throughout(system: System, line: KnownEquilibrium) -> bool:
    """Say whether the rates vanish all along a line, which a threshold could end early."""
    states = np.linspace(line.state, np.array(line.line_to), 19)[1:-1]
    rates, slopes = system.linearise(states)
    terms = (np.abs(np.nan_to_num(slopes, posinf=0, neginf=0)) @ np.abs(states)[..., None])[..., 0]
    return not (np.abs(rates) > SAME * terms).any()


def cut_by_stability(system: System, first: Array, last: Array) -> list[Array]:
    """Return the ends of a line's segments, which differ in their number of unstable directions."""

    def count_unstable(shares: Array) -> Array:
        states = first + shares[..., None] * (last - first)
        return (system.spectrum_at(states).real > 0).sum(axis=-1)

    shares = np.linspace(1e-7, 1 - 1e-7, LINE_SAMPLES)
    counts = count_unstable(shares)
    before = np.flatnonzero(np.diff(counts))
    low, high = shares[before], shares[before + 1]
    for _ in range(5 if len(before) else 0):  # Each round narrows the bracket 32-fold.
        grid = np.linspace(low, high, 33, axis=-1)
        changed = np.argmax(count_unstable(grid) != counts[before, None], axis=-1)
        low, high = (grid[np.arange(len(before)), changed + shift] for shift in (-1, 0))
    return [first + np.outer(cuts, last - first) for cuts in pairwise([0, *(low + high) / 2, 1])]
