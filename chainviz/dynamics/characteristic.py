"""The stability of a rest in a model with steps of time, or with delays.

A small disturbance grows as a sum of exponentials. Their exponents are the roots of the
characteristic equation, which for a difference equation are the logarithms of its multipliers.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import block_diag

from chainviz.dynamics.delay_roots import LinearModel, rightmost_roots
from chainviz.dynamics.spectra import ZERO_EIGENVALUE
from chainviz.model.arrays import Array, Indices
from chainviz.model.cancellation import without_cancellation
from chainviz.model.equations import Equations
from chainviz.model.expression import TIME, symbol, without
from chainviz.model.structure.delayed import delays_at, sources_of
from chainviz.model.structure.forcing import LATE
from chainviz.model.structure.lags import steps_back
from chainviz.solver.eigenvalues import Eigenvalues
from chainviz.solver.face_formulas import Linearisation, with_time

FURTHER_ROOTS = 12  # A delay gives endlessly many. So many more than the variables are kept.
LEAST_MULTIPLIER = 1e-300  # It stands for zero, whose logarithm would mean a fixed direction.
SAME_DIGITS = 11  # Rests of one run that agree so far share their exponents.


@lru_cache(maxsize=128)
def _compile(equations: Equations, zeros: frozenset[str]) -> Linearisation:
    """Return the right-hand sides with their slopes. The `zeros` are left out."""
    sides = without_cancellation(without(equations.right_sides, zeros))
    variables = [*map(symbol, equations.species), *(past.symbol for past in equations.delayed)]
    parameters = [*map(symbol, equations.parameters), TIME]
    return Linearisation(sides, variables, parameters)


def linear_model_at(
    equations: Equations, parameters: Array, plain: Array, present: Indices | None = None
) -> LinearModel:
    """Linearise about one rest, given for all the species. With `present`, only those vary."""
    kept = np.arange(len(plain)) if present is None else present
    absent = set(np.delete(np.array(equations.species), kept).tolist())
    zeros = {
        name for name, value in zip(equations.parameters, parameters, strict=True) if not value
    }
    zeros |= absent | {past.symbol.name for past in equations.delayed if past.species in absent}
    slopes_at = _compile(equations, frozenset(zeros))
    sources = np.array(sources_of(equations), int)
    _, slopes = slopes_at(np.append(plain, plain[sources]), with_time(parameters, LATE))
    is_kept = np.isin(sources, kept)
    return LinearModel(
        now=slopes[np.ix_(kept, kept)],
        past=slopes[kept, len(plain) :][:, is_kept],
        sources=np.searchsorted(kept, sources[is_kept]),
        delays=delays_at(equations, parameters)[is_kept],
    )


def count_exponents(equations: Equations) -> int:
    """Return how many exponents a rest of all the species has, at most."""
    further = len(steps_back(equations)) if equations.is_discrete else FURTHER_ROOTS
    return len(equations.species) + further


def exponents_of(equations: Equations, linear: LinearModel, fixed: int = 0) -> Eigenvalues:
    """Return a linear model's exponents, the rightmost first, or NaN if they are not known.

    Minus infinity fills their number up, and stands for each of the `fixed` directions, such as
    that of a conserved total.
    """
    count = count_exponents(equations)
    if not all(np.isfinite(part).all() for part in linear):
        return np.full(count, np.nan, complex)
    values = _log_multipliers(linear) if equations.is_discrete else rightmost_roots(linear, count)
    if fixed and not np.isnan(values).any():
        values = np.delete(values, np.abs(values).argsort()[:fixed])
    return np.append(np.sort(values)[::-1], np.full(count - len(values), -np.inf))


def exponents_at(
    equations: Equations, parameters: Array, plain: Array, fixed: Array | int = 0
) -> Eigenvalues:
    """Return the exponents at rests of all the species. The arguments' leading axes broadcast."""
    shape = np.broadcast_shapes(parameters.shape[:-1], plain.shape[:-1], np.shape(fixed))
    rows = np.broadcast_to(parameters, (*shape, parameters.shape[-1]))
    states, fixed = np.broadcast_to(plain, (*shape, plain.shape[-1])), np.broadcast_to(fixed, shape)
    mantissas, powers = np.frexp(states)
    found = np.full((*shape, count_exponents(equations)), np.nan, complex)
    known: dict[bytes, Eigenvalues] = {}
    for place in map(tuple, np.argwhere(np.isfinite(states).all(axis=-1))):
        digits = mantissas[place].round(SAME_DIGITS)
        key = rows[place].tobytes() + digits.tobytes() + powers[place].tobytes()
        if key not in known:
            linear = linear_model_at(equations, rows[place], states[place])
            known[key] = exponents_of(equations, linear, int(fixed[place]))
        found[place] = known[key]
    return found


def step_matrix(linear: LinearModel) -> Array:
    """Return what one step of a difference equation does, with a variable for each step back."""
    size, steps = len(linear.now), linear.delays.round().astype(int)
    matrix = linear.now
    for source in np.unique(linear.sources):
        is_own, first = linear.sources == source, len(matrix)
        matrix = block_diag(matrix, np.eye(steps[is_own].max(), k=-1))
        matrix[first, source] = 1
        matrix[:size, first + steps[is_own] - 1] = linear.past[:, is_own]
    return matrix


def _log_multipliers(linear: LinearModel) -> Eigenvalues:
    multipliers = np.linalg.eigvals(step_matrix(linear)).astype(complex)
    noise = ZERO_EIGENVALUE * np.abs(multipliers).max(initial=1)
    multipliers.imag[np.abs(multipliers.imag) <= noise] = 0
    logs = np.log(np.where(multipliers == 0, LEAST_MULTIPLIER, multipliers))
    logs.real[np.abs(logs.real) <= ZERO_EIGENVALUE] = 0
    return logs


def multipliers_from(exponents: Eigenvalues) -> Eigenvalues:
    """Turn a difference equation's exponents back into multipliers, with real ones exactly real."""
    values = np.exp(exponents)
    values.imag[np.abs(exponents.imag) == np.pi] = 0
    return np.where(np.abs(values) < 2 * LEAST_MULTIPLIER, 0, values)
