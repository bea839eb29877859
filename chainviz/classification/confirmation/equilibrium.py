"""A rest is confirmed as a root of the rates near the run, with its eigenvalues."""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from chainviz.classification.confirmation.invasion import are_sustained, invasion_rates
from chainviz.classification.confirmation.proposals import Findings, Proposals
from chainviz.classification.eigenvalues import (
    Eigenvalues,
    count_totals,
    eigenvalues_of,
    survivors_jacobian,
)
from chainviz.classification.newton import MAX_MOVE, Guesses, find_roots
from chainviz.classification.outcomes import Doubt
from chainviz.classification.thresholds import (
    IN_BALANCE,
    NEAR_ROOT,
    NEARLY_STILL,
    NEARLY_STILL_ON_FAMILY,
    NUDGE,
    PLAIN_SHARE,
    ROUNDING,
    TOTAL_DRIFT,
    ZERO_EIGENVALUE,
)
from chainviz.model.arrays import Array
from chainviz.model.equations import Equations
from chainviz.model.expression import Expr
from chainviz.model.structure.forcing import LATE
from chainviz.model.structure.signs import signs_of
from chainviz.model.structure.totals import total_weights
from chainviz.solver.rates import jump_positions, rates_at, with_time
from chainviz.solver.state import State

MAX_SLIDING_SETS = 16


def sliding_sets(
    equations: Equations, state: State, parameters: Array
) -> Iterator[tuple[Expr, ...]]:
    """The sets of thresholds on which a rest may be held, beginning with the empty one."""
    found = jump_positions(
        equations, signs_of(parameters), tuple((state.values == -np.inf).tolist())
    )
    return (each for count in range(len(found) + 1) for each in combinations(found, count))


def _levels(proposals: Proposals, weights: Array, origins: Array | None) -> Array:
    """The totals: those of the first states, wherever the run has only drifted from them."""
    now = State(proposals.problems.values, proposals.is_log).plain[..., None]
    first = now if origins is None else State(origins, proposals.is_log).plain[..., None]
    has_drifted = np.abs(weights @ (now - first)) <= TOTAL_DRIFT * np.abs(weights) @ np.abs(now)
    return np.where(has_drifted, weights @ first, weights @ now)[..., 0]


def nearest_roots(
    proposals: Proposals, reach: float, origins: Array | None = None
) -> tuple[Array, Eigenvalues, Array]:
    """The survivors' root within this relative distance, its eigenvalues and its Jacobian."""
    equations, problems, survives = proposals.equations, proposals.problems, proposals.survives
    count, size = len(problems.values), int(survives.sum())
    roots, matrices = np.full((count, size), np.nan), np.full((count, size, size), np.nan)
    if not size:
        return roots, roots.astype(complex), matrices
    weights = total_weights(equations, problems.parameters)
    levels = _levels(proposals, weights, origins)
    weights = weights[..., survives]
    levels, conserved = levels * weights.any(axis=-1), count_totals(weights)
    first, parameters = proposals.left.take(0), problems.parameters
    for sliding in islice(sliding_sets(equations, first, parameters[0]), MAX_SLIDING_SETS):
        if not len(rows := np.flatnonzero(np.isnan(roots[:, 0]))):
            break
        rates = rates_at(equations, first, parameters[0], sliding)
        extra = [(0, 0), (0, len(sliding))]
        values = np.pad(problems.values[rows][:, survives], extra, constant_values=0.5)
        sizes = np.pad(problems.sizes[rows][:, survives], extra, constant_values=1e3)
        scales = np.where(rates.is_log, 1, np.maximum(np.abs(values), PLAIN_SHARE * sizes))
        box = np.maximum(reach, MAX_MOVE) * scales
        guesses = Guesses(
            values,
            with_time(parameters[rows], LATE),
            sizes,
            values - box,
            values + box,
            np.pad(weights[rows], [(0, 0), *extra]),
            levels[rows],
        )
        found = find_roots(rates, guesses, TOTAL_DRIFT)
        is_near = (np.abs(found - values) <= reach * scales)[:, :size].all(axis=1)
        is_near &= (np.abs(found[:, size:] - 0.5) <= 0.5).all(axis=1)
        rows, found = rows[is_near], found[is_near]
        roots[rows], conserved[rows] = found[:, :size], conserved[rows] + len(sliding)
        matrices[rows] = survivors_jacobian(rates, found, parameters[rows])
    return roots, eigenvalues_of(matrices, conserved), matrices


def confirm_rest(proposals: Proposals, origins: Array, *, is_still: bool) -> Findings:
    """`origins` are the first states. A run that is not yet still must be near a stable root."""
    findings, survives = Findings.of(proposals), proposals.survives
    roots, eigenvalues, matrices = nearest_roots(
        proposals, NEAR_ROOT if is_still else NEARLY_STILL, origins
    )
    values = proposals.left.values
    values[:, survives] = roots
    plain = State(values, proposals.is_log).plain
    own, invasion = eigenvalues.real.max(axis=1, initial=-np.inf), invasion_rates(proposals, plain)
    noise = (
        10 * ZERO_EIGENVALUE * np.nan_to_num(np.abs(eigenvalues), posinf=0).max(axis=1, initial=0)
    )
    invasion[np.abs(invasion) <= noise] = 0
    own[np.abs(own) <= noise] = 0
    exponent = np.fmax(own, invasion)
    findings.exponent[:] = np.where(np.isfinite(exponent), exponent, np.nan)

    is_sustained = are_sustained(proposals, plain, LATE)
    has_root = ~np.isnan(roots).any(axis=1)
    if not is_still:
        is_centre = ((eigenvalues.real == 0) & (eigenvalues.imag != 0)).any(axis=1)
        reach = np.where((own == 0) & (invasion < 0), NEARLY_STILL_ON_FAMILY, NEARLY_STILL)
        has_root &= (own <= 0) & ~is_centre & (relative_ranges(proposals) <= reach)
    for row in np.flatnonzero(has_root & (own > 0)):
        units, is_log = proposals.units[row], proposals.is_log[survives]
        rates, right = np.linalg.eig(matrices[row] * units / units[:, None])
        unstable = rates.real > noise[row]
        start = State(origins[row, survives], is_log).plain
        away = (start - plain[row, survives]) / np.where(is_log, plain[row, survives], units)
        lean = np.abs(np.linalg.pinv(right)[unstable] @ away).max(initial=0)
        is_balanced = lean <= IN_BALANCE * max(np.abs(away).max(), 1e-3)
        findings.doubt[row] = Doubt.BALANCED if is_balanced else Doubt.UNSTABLE
        leading = rates.real.argmax()
        offset = np.linalg.pinv(right)[leading] @ (
            (findings.values[row, survives] - roots[row]) / units
        )
        side = offset / abs(offset) if abs(offset) > ROUNDING else 1
        findings.values[row, survives] += (
            NUDGE * units * (side * right[:, leading]).real * (not is_balanced)
        )
    findings.doubt[(invasion > 0) | is_sustained.any(axis=1)] = Doubt.INVADES
    findings.doubt[~has_root] = Doubt.NO_ROOT
    findings.persists[has_root] = is_sustained[has_root]
    is_confirmed = np.isin(findings.doubt, (Doubt.NONE, Doubt.BALANCED))
    findings.values[np.ix_(is_confirmed, survives)] = roots[is_confirmed]
    return findings


def relative_ranges(proposals: Proposals) -> Array:
    """For each run, the widest recent range of any survivor."""
    problems = proposals.problems
    sizes = np.maximum(np.abs(problems.values), PLAIN_SHARE * problems.sizes)
    ranges = (proposals.high - proposals.low) / np.where(proposals.is_log, 1, sizes)
    return ranges[:, proposals.survives].max(axis=1, initial=0)
