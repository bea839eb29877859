"""The rightmost roots of the characteristic equation of a linear model with delays.

The past is replaced by its values at Chebyshev points, which gives an ordinary eigenvalue problem
(Breda, Maset and Vermiglio, 2005). Newton's method then polishes each root, and weeds out those
that only the discretisation has.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from chainviz.dynamics.spectra import ZERO_EIGENVALUE
from chainviz.model.arrays import Array, Indices
from chainviz.solver.eigenvalues import Eigenvalues

FEWEST_NODES, MOST_NODES = 16, 90
NODES_PER_RADIAN = 0.75  # Of the fastest swing that could grow, over the longest delay.
PHASES = 12  # At which the delayed terms are tried, to see how fast a growing swing could be.
NEWTON_STEPS, CONVERGED = 12, 1e-11
TRUE_ROOT = 1e-3  # Relative. An eigenvalue that Newton's method moves further is spurious.
BESIDE = 1e-13  # Relative. Newton's step is taken from so far off, as on a root it is singular.
BRIEF = 1e-9  # Times the fastest time scale. A shorter delay is taken as none.
FARTHEST_LEFT = 300  # E-folds in one delay, past which its factor would overflow.


class LinearModel(NamedTuple):
    """The right-hand side is `now` @ x + `past` @ (each source's value, its delay ago)."""

    now: Array
    past: Array
    sources: Indices
    delays: Array

    def matrices(self, factors: Eigenvalues) -> Eigenvalues:
        """Return the delayed terms as a matrix, for each row of factors on them."""
        return (self.past * factors[..., None, :]) @ np.eye(len(self.now))[self.sources]


def rightmost_roots(linear: LinearModel, count: int) -> Eigenvalues:
    """Return up to so many roots, with pairs kept whole, or NaN if stability stays in doubt."""
    linear = _without_brief_delays(linear)
    if not len(linear.delays):
        return _without_rounding(np.linalg.eigvals(linear.now).astype(complex))
    longest, growing = linear.delays.max(), _possibly_growing(linear)
    needed = FEWEST_NODES + NODES_PER_RADIAN * longest * np.abs(growing.imag).max(initial=0)
    guesses = np.linalg.eigvals(_generator(linear, int(min(needed, MOST_NODES)))).astype(complex)
    guesses = np.sort(guesses[guesses.imag >= 0])[::-1][: 2 * count]
    roots = _polish(linear, guesses)
    is_true = np.abs(roots - guesses) < TRUE_ROOT * (np.abs(guesses) + 1 / longest)
    # Where the delayed factor would overflow, only a mode that is not delayed can be checked.
    is_undelayed = np.isclose(guesses[:, None], np.linalg.eigvals(linear.now), TRUE_ROOT, 0).any(1)
    roots = np.where(is_true, roots, guesses)[is_true | (np.isnan(roots) & is_undelayed)]
    if needed > MOST_NODES:
        roots = _with_fast_roots(linear, roots, growing[growing.real.argmax()])
        if not (roots.real > 0).any():
            return np.full(count, np.nan, complex)
    roots = np.sort(_without_rounding(roots))[::-1]
    roots = roots[np.cumsum(1 + (roots.imag > 0)) <= count]
    return np.append(roots, roots[roots.imag > 0].conj())


def _without_rounding(roots: Eigenvalues) -> Eigenvalues:
    noise = ZERO_EIGENVALUE * np.abs(roots).max(initial=0)
    real, imag = (np.where(np.abs(part) <= noise, 0, part) for part in (roots.real, roots.imag))
    return real + 1j * imag


def _without_brief_delays(linear: LinearModel) -> LinearModel:
    """Count delays of zero among the present terms, and drop those that have no effect."""
    sizes = np.abs(linear.now) + np.abs(linear.past) @ np.eye(len(linear.now))[linear.sources]
    rates = np.linalg.eigvals(sizes)
    is_brief = linear.delays * np.abs(rates).max(initial=0) <= BRIEF
    now = linear.now + linear.matrices(1.0 * is_brief)
    is_kept = ~is_brief & linear.past.any(axis=0)
    return LinearModel(
        now, linear.past[:, is_kept], linear.sources[is_kept], linear.delays[is_kept]
    )


def _possibly_growing(linear: LinearModel) -> Eigenvalues:
    """Return where growing roots could lie, whatever the delays are.

    Such a root is an eigenvalue of the matrix in which each delayed term has a factor of size 1
    or less. These factors are tried all round the circle, in step and out of step.
    """
    turns = np.arange(PHASES)[:, None] / PHASES * np.ones(len(linear.delays))
    if len(linear.delays) > 1:
        turns = np.vstack([turns, np.random.default_rng(0).random((2 * PHASES, turns.shape[1]))])
    values = np.linalg.eigvals(linear.now + linear.matrices(np.exp(2j * np.pi * turns))).ravel()
    return values[values.real >= 0].astype(complex)


@lru_cache(maxsize=MOST_NODES)
def _chebyshev(count: int) -> tuple[Array, Array, Array]:
    """Return nodes from 0 back to -1, their barycentric weights, and the differentiation matrix."""
    nodes = (np.cos(np.pi * np.arange(count + 1) / count) - 1) / 2
    weights = (-1.0) ** np.arange(count + 1)
    weights[[0, -1]] /= 2
    slopes = weights / weights[:, None] / (nodes[:, None] - nodes + np.eye(count + 1))
    return nodes, weights, slopes - np.diag(slopes.sum(axis=1))


def _generator(linear: LinearModel, count: int) -> Array:
    """Return the matrix that moves the state, and each delayed variable's past at `count` nodes."""
    nodes, weights, slopes = _chebyshev(count)
    matrix = linear.now
    for source in np.unique(linear.sources):
        is_own, first = linear.sources == source, len(matrix)
        longest = linear.delays[is_own].max()
        matrix = block_diag(matrix, np.zeros((count, count)))
        columns = np.append(source, first + np.arange(count))
        matrix[first:, columns] = slopes[1:] / longest
        gaps = -linear.delays[is_own, None] / longest - nodes
        shares = weights / np.where(gaps == 0, 1e-200, gaps)
        shares /= shares.sum(axis=1, keepdims=True)
        matrix[: len(linear.now), columns] += linear.past[:, is_own] @ shares
    return matrix


def _polish(linear: LinearModel, guesses: Eigenvalues) -> Eigenvalues:
    """Apply Newton's method to the determinant. A guess that runs too far left gives NaN."""
    roots, identity, longest = guesses.copy(), np.eye(len(linear.now)), linear.delays.max()
    moving = np.arange(len(roots))
    for _ in range(NEWTON_STEPS):
        roots[~(roots.real * longest > -FARTHEST_LEFT)] = np.nan
        moving = moving[~np.isnan(roots[moving])]
        if not len(moving):
            break
        scales = np.abs(roots[moving]) + 1 / longest
        places = roots[moving] + BESIDE * scales
        factors = np.exp(-places[:, None] * linear.delays)
        values = places[:, None, None] * identity - linear.now - linear.matrices(factors)
        slopes = identity + linear.matrices(factors * linear.delays)
        is_regular = np.linalg.slogdet(values)[0] != 0
        values[~is_regular] = identity
        with np.errstate(all="ignore"):
            steps = np.where(
                is_regular, 1 / np.einsum("kii->k", np.linalg.solve(values, slopes)), 0
            )
        roots[moving] = places - steps
        moving = moving[np.abs(steps) > CONVERGED * scales]
    return roots


def _with_fast_roots(linear: LinearModel, roots: Eigenvalues, likeliest: complex) -> Eigenvalues:
    """Add the roots that are too fast for the nodes, around the frequency likeliest to grow."""
    longest = linear.delays.max()
    guesses = 1j * (abs(likeliest.imag) + np.pi / 2 / longest * np.arange(-16, 17))
    once = _polish(linear, guesses)
    twice = _polish(linear, once)
    for root in twice[(np.abs(twice - once) * longest < TRUE_ROOT**2) & (twice.imag > 0)]:
        if not (np.abs(roots - root) * longest < TRUE_ROOT).any():
            roots = np.append(roots, root)
    return roots
