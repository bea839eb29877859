"""Confirming a rest or a cycle: Newton's method closes it, and its multipliers judge it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chainviz.classification.generations.watching import seek_returns, yardsticks
from chainviz.classification.outcomes import Doubt
from chainviz.model.arrays import Array, Mask
from chainviz.solver.eigenvalues import eigenvalues_of
from chainviz.solver.generations.log_form import GONE
from chainviz.solver.generations.runs import Batch

# Misses and moves are relative (see `yardsticks`).
REACH = 1e-3  # A run that is further from a cycle is not yet taken to be drawn in by it.
CLOSED = 1e-12  # A smaller miss is only rounding.
CONVERGED = 1e-9  # After a correction as small as this, the error is about its square.
SAME_POINT, SAME_NEUTRAL_POINT = 1e-8, 1e-4  # A neutral cycle is not polished, so is less sure.
LINEAR = 0.1  # Each correction must be under this share of the last, or the cycle is not near.
NEUTRAL = 1e-7  # A multiplier whose size is this near to 1 decides nothing.
SUPERSTABLE = 1e-14  # A step that shrinks a disturbance so much has left only rounding.
LARGEST_LOG = 200.0  # Of a multiplier that is worked out in full.
MAX_CORRECTIONS = 6
PUSH = 1e4  # E-folds by which a dying species is lowered, so that only a trace is left.
INVASION_STEPS, ALIGNING_LAPS = 600, 12  # A trace of several stages needs time to find its mix.
DECLINING = 1e-9  # E-folds in a step. A slower loss is only rounding.


class Cycles(NamedTuple):
    """What was found of each run's proposed cycle. The figures hold where there is no doubt.

    `runs` are at a point of the cycle. One that `is_exact` has repeated to the last digits.
    """

    runs: Batch
    periods: Array
    exponents: Array
    doubts: Array
    is_exact: Mask


def as_traces(runs: Batch, is_dying: Mask) -> Batch:
    return replace(runs, values=runs.values - PUSH * is_dying)


def misses_after(runs: Batch, steps: Array) -> Array:
    """Return how far each variable moves in so many steps."""
    return runs.after(steps[:, None])[:, 0, :-1] - runs.values


def confirm_cycles(
    runs: Batch, steps: Array, is_dying: Mask, seasons: Array, totals: Array
) -> Cycles:
    """Check runs that nearly repeat after these `steps`, but for the variables that are dying.

    Each of a run's conserved `totals` gives a multiplier of 1, which is left out.
    """
    runs = as_traces(runs, is_dying)
    roots, matrices, miss = _close(runs, steps, ~is_dying)
    growth = np.log(np.abs(eigenvalues_of(matrices)))
    growth[growth < np.log(SUPERSTABLE) * steps[:, None]] = -np.inf
    is_neutral = (np.abs(growth) < NEUTRAL).any(axis=1)
    is_exact = miss <= CLOSED
    is_closed = np.where(is_neutral, is_exact, ~np.isnan(roots.values).any(axis=1))
    values = np.where((is_neutral | ~is_closed)[:, None], runs.values, roots.values)
    runs = replace(runs, values=values)
    growth[np.abs(growth).argsort(axis=1).argsort(axis=1) < totals[:, None]] = -np.inf
    largest = np.where(np.abs(growth) < NEUTRAL, 0, growth).max(axis=1)
    invasion = np.full(len(runs), -np.inf)
    if (has_traces := is_dying.any(axis=1) & is_closed).any():
        invasion[has_traces] = _invasion(runs[has_traces], steps[has_traces], is_dying[has_traces])
    doubts = np.select(
        [~is_closed | np.isnan(largest), ~(invasion < -DECLINING), largest > 0],
        [Doubt.DRIFTS, Doubt.INVADES, Doubt.UNSTABLE],
        Doubt.NONE,
    )
    same = np.where(is_neutral, SAME_NEUTRAL_POINT, SAME_POINT)
    least = seek_returns(runs, steps * is_closed + 1, ~is_dying, seasons, (same, same)).steps
    doubts[is_closed & (least == 0)] = Doubt.DRIFTS
    return Cycles(runs, least, np.maximum(largest / steps, invasion), doubts, is_exact)


def _close(runs: Batch, steps: Array, is_free: Mask) -> tuple[Batch, Array, Array]:
    """Return points of the true cycles or NaN, their monodromy matrices, and the first miss."""
    count, size = runs.values.shape
    points, scales = replace(runs, values=runs.values.copy()), yardsticks(runs)
    matrices, first_miss = np.empty((count, size, size)), np.empty(0)
    rows, allowed = np.arange(count), np.full(count, REACH)
    for _ in range(MAX_CORRECTIONS):
        misses, matrices[rows] = monodromy(points[rows], steps[rows], is_free[rows])
        if not len(first_miss):
            first_miss = np.abs(misses / scales).max(axis=1)
        # The shift keeps a neutral direction from stopping the solution for all the other runs.
        systems = np.nan_to_num((1 + SUPERSTABLE) * np.eye(size) - matrices[rows])
        systems[np.linalg.det(systems) == 0] = np.nan
        units = runs.units[rows]
        moves = np.linalg.solve(systems, (misses / units)[..., None])[..., 0] * units
        lengths = np.abs(moves / scales[rows]).max(axis=1)
        is_near = lengths <= np.maximum(allowed, CONVERGED)
        points.values[rows] += np.where(is_near[:, None], moves, np.nan)
        goes_on = is_near & (lengths > CONVERGED)
        rows, allowed = rows[goes_on], LINEAR * lengths[goes_on]
        if not len(rows):
            break
    points.values[rows] = np.nan
    return points, matrices, first_miss


def monodromy(runs: Batch, steps: Array, is_free: Mask) -> tuple[Array, Array]:
    """Return the free variables' misses after these steps, and the monodromy matrices."""
    count, size = runs.values.shape
    rows = np.repeat(np.arange(count), size)
    found = runs[rows].after(steps[rows, None], np.tile(np.eye(size), (count, 1))[:, None])
    found = found.reshape(count, size, -1)
    growth = np.where(
        found[..., -1:] < -LARGEST_LOG, -np.inf, np.minimum(found[..., -1:], LARGEST_LOG)
    )
    images = (found[..., size + 1 : -1] * np.exp(growth)).swapaxes(1, 2)
    misses = np.where(is_free, found[:, 0, :size] - runs.values, 0)
    return misses, np.where(is_free[:, None] & is_free[..., None], images, 0)


def _invasion(runs: Batch, steps: Array, is_dying: Mask) -> Array:
    """Return the fastest growth rate of the traces on each cycle. One that is fed has no bound."""
    span = steps * ALIGNING_LAPS * np.ceil(INVASION_STEPS / ALIGNING_LAPS / steps)
    middle, end = np.moveaxis(runs.after(span[:, None] * [1, 2])[..., :-1], 1, 0)
    rates = np.where(end < GONE, -np.inf, (end - middle) / span[:, None])
    rates[end > np.maximum(runs.values + PUSH / 2, -PUSH)] = np.inf
    return np.where(is_dying, rates, -np.inf).max(axis=1)
