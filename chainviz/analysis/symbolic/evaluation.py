"""The values of formulas, for many rows of values at once, with their rounding errors in view."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from chainviz.analysis.symbolic.results import Condition, Solution
from chainviz.model.arrays import Array, Mask
from chainviz.model.calculus import jacobian
from chainviz.model.expression import Expr, evaluate_at, names_in, symbol, walk

Values = Mapping[str, Any]

ROUNDING = 1e-11  # A sum below this share of its terms is zero, as far as floats can tell.
NOISE = 1e-14  # An abbreviation below this share of its terms has no digit that is known.
CANCELLED = 1e-3  # A quadratic's root below this share of its terms is surer in its other form.
NEWTON_STEPS = 60
LONGEST_STEP = 1.5  # In logarithms, or as a share of a signed variable's size.
CONVERGED = 1e-9  # The last step, in the same measure.
FAINTEST = 1e-8  # An amount this far below its seed is on its way to zero, and so off the face.


def with_sizes(formula: Expr, values: Values) -> tuple[Array, Array]:
    """Return a formula's value, and the value that it would have if none of its terms cancelled."""
    parts = walk([formula])
    known = dict(zip(parts, evaluate_at(parts, values), strict=True))
    sizes: dict[Expr, Array] = {}
    with np.errstate(all="ignore"):
        for part in parts:
            if part.op in ("add", "sub", "neg"):
                sizes[part] = np.asarray(sum(sizes[arg] for arg in part.args))
            elif part.op == "mul":
                sizes[part] = sizes[part.args[0]] * sizes[part.args[1]]
            elif part.op == "div":
                top, bottom = part.args
                sizes[part] = sizes[top] / np.abs(known[bottom])
            elif part.op == "log":
                sizes[part] = np.abs(known[part]) + 1
            elif part.op in ("sin", "cos"):
                sizes[part] = np.abs(known[part]) + np.minimum(sizes[part.args[0]], 1)
            else:
                sizes[part] = np.abs(known[part])
    return known[formula], sizes[formula]


def is_near_zero(formulas: Iterable[Expr], values: Values, tolerance: float) -> Mask:
    is_near = np.array(True)
    for formula in formulas:
        value, size = with_sizes(formula, values)
        is_near = is_near & (np.abs(value) <= tolerance * size) & np.isfinite(value)
    return is_near


def margin(condition: Condition, values: Values) -> Array:
    """Return by what share of its terms a condition holds: from -1 to 1, or NaN if undefined."""
    value, size = with_sizes(condition.reduced.greater - condition.reduced.lesser, values)
    with np.errstate(all="ignore"):
        return np.where(size == 0, 0, value / size)


def completed(solution: Solution, values: Values) -> dict[str, Any]:
    """Add a solution's coordinates and abbreviations to values that include its unsolved ones."""
    known, twins = dict(values), dict(solution.twins)
    waiting = dict([*solution.coordinates, *solution.where])
    needs = {name: set(names_in([formula])) for name, formula in waiting.items()}
    for name in waiting:
        known.pop(name, None)
    while ready := [name for name in waiting if known.keys() >= needs[name]]:
        for name in ready:
            value, size = with_sizes(waiting.pop(name), known)
            if name in twins:
                twin, twin_size = with_sizes(twins[name], known)
                has_cancelled = np.abs(value) < CANCELLED * size
                has_cancelled &= np.isfinite(twin)
                value = np.where(has_cancelled, twin, value)
                size = np.where(has_cancelled, twin_size, size)
            is_noise = np.isfinite(value) & (np.abs(value) <= NOISE * size)
            known[name] = np.where(is_noise, 0.0, value)
    return known


def table_of(formulas: Sequence[Expr], values: Values, rows: int) -> Array:
    """Evaluate formulas into the columns of one array."""
    table = np.empty((rows, len(formulas)))
    for place, column in enumerate(evaluate_at(formulas, values)):
        table[:, place] = column
    return table


def roots_from(
    equations: Sequence[Expr],
    unknowns: Sequence[str],
    is_amount: Mask,
    seeds: Array,
    values: Values,
) -> tuple[Array, Mask]:
    """Run a damped Gauss–Newton method from each seed. Return the ends, and which are roots.

    There may be more equations than unknowns, as with a conserved total, or fewer.
    """
    formulas = [*equations, *jacobian(equations, [*map(symbol, unknowns)])]
    states, rows, count = seeds.copy(), len(seeds), len(equations)
    is_moving = np.full(rows, bool(unknowns and equations))
    with np.errstate(all="ignore"):
        for _ in range(NEWTON_STEPS):
            if not is_moving.any():
                break
            table = table_of(
                formulas, {**values, **dict(zip(unknowns, states.T, strict=True))}, rows
            )
            units = np.where(is_amount, states, np.abs(states) + np.abs(seeds))
            slopes = table[:, count:].reshape(rows, count, -1) * units[:, None]
            scales = np.abs(slopes).max(axis=2, keepdims=True) + np.abs(table[:, :count, None])
            system = np.dstack([slopes, table[:, :count]]) / np.where(scales == 0, 1, scales)
            is_moving &= np.isfinite(system).all(axis=(1, 2))
            system = system[is_moving]
            steps = np.zeros_like(states)
            steps[is_moving] = -(np.linalg.pinv(system[..., :-1], 1e-12) @ system[..., -1:])[..., 0]
            longest = np.abs(steps).max(axis=1, keepdims=True)
            steps /= np.maximum(longest / LONGEST_STEP, 1)
            states = np.where(is_amount, states * np.exp(steps), states + units * steps)
            is_moving &= longest[:, 0] > CONVERGED
        is_faint = np.abs(states) < FAINTEST * np.abs(seeds)
        is_far = FAINTEST * np.abs(states) > np.abs(seeds)
    states[is_faint & ~is_amount] = 0
    ends = {**values, **dict(zip(unknowns, states.T, strict=True))}
    is_lost = is_moving | ((is_faint & is_amount) | is_far).any(axis=1)
    return states, is_near_zero(equations, ends, ROUNDING) & ~is_lost
