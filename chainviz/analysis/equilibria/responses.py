"""How a rest responds to a small push, and to lasting help for one species.

All of it follows from the Jacobian, in the variables and units in which the model was typed.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.linalg import expm, matrix_balance, null_space
from scipy.optimize import minimize_scalar

from chainviz.analysis.equilibria.results import Equilibrium, EquilibriumSearch, Matrix
from chainviz.analysis.equilibria.search import search_equilibria
from chainviz.dynamics.kinds import system_of
from chainviz.dynamics.spectra import ZERO_EIGENVALUE
from chainviz.dynamics.system import System
from chainviz.model.arrays import Array
from chainviz.model.scenario import Scenario

LOST_IN_ROUNDING = 1e-13  # Of a balanced inverse's largest entry. A smaller one has no known sign.
FIRST_SHARE, LAST_MULTIPLE = 1e-3, 100  # Of the fastest and the slowest time. Peaks lie between.
SPREAD_MOMENTS = 200  # Times that are tried, evenly in their logarithm.
PER_TURN = 32  # Further times that are tried in each turn of the fastest spiral,
MOST_ENTRIES = 400_000  # as long as their matrices have no more entries than this in all.
MOST_STEPS = 20_000  # Of a difference equation, within which a disturbance must have shrunk.
REFINED_PEAKS = 6  # Sampling can misjudge which of several nearly equal peaks is the highest.


def search_with_responses(scenario: Scenario) -> EquilibriumSearch:
    """Find the equilibria, each with its Jacobian and the numbers that follow from it."""
    search, system = search_equilibria(scenario), system_of(scenario)
    return replace(search, found=tuple(_add_responses(system, point) for point in search.found))


def _add_responses(system: System, point: Equilibrium) -> Equilibrium:
    if point.eigenvalues is None:
        return point
    equations, totals = system.equations, int(system.totals.count[0])
    values = np.array(point.eigenvalues, complex) - equations.is_discrete  # As rates of change.
    fastest = max(point.growth_rates, default=-np.inf)
    if np.isfinite(fastest):
        point = replace(point, return_rate=0.0 - fastest)
    _, jacobian = system.linearise(np.array([*point.state.values()]))
    # A threshold or a fixed harvest holds the point in some direction, which has no eigenvalue.
    is_held = len(values) + totals < len(jacobian)
    if is_held or not np.isfinite(jacobian).all():
        return point
    jacobian = _without_rounding(jacobian, float(np.abs(values).max(initial=0)))
    unchanged = np.eye(len(jacobian)) if equations.is_discrete else 0
    point = replace(point, jacobian=_as_rows(jacobian + unchanged))
    if not len(values):
        return point
    if not totals and values.all():
        point = replace(point, press=_as_rows(_press_matrix(jacobian)))
    if equations.delayed:  # What a push does then depends on how long it has lasted.
        return point
    free = jacobian + unchanged
    free = _on_level_set(free, system.totals.weights[0]) if totals else free
    if not equations.is_discrete:
        point = replace(point, reactivity=float(np.linalg.eigvalsh(free + free.T)[-1] / 2))
    elif free.any():
        point = replace(point, reactivity=float(np.log(np.linalg.norm(free, 2))))
    if fastest < 0 and _is_stable(free, is_discrete=equations.is_discrete):
        amplify = _largest_power if equations.is_discrete else largest_amplification
        # Where units differ enormously, rounding can make a decaying disturbance overflow.
        with suppress(FloatingPointError, np.linalg.LinAlgError), np.errstate(over="raise"):
            factor, time = amplify(free)
            point = replace(point, amplification=factor, amplification_time=time)
    return point


def _is_stable(matrix: Array, *, is_discrete: bool) -> bool:
    """Say whether a stable rest's matrix is still so. A level set's basis mixes the units."""
    values = np.linalg.eigvals(matrix)
    return bool((np.abs(values) < 1 if is_discrete else values.real < 0).all())


def _largest_power(matrix: Array) -> tuple[float, float] | tuple[None, None]:
    """Return the most that whole steps amplify a disturbance, and after how many, if known."""
    power, largest = matrix, (1.0, 0.0)
    for steps in range(1, MOST_STEPS):
        growth = float(np.linalg.norm(power, 2))
        if growth <= 1:
            return largest
        power, largest = power @ matrix, max(largest, (growth, float(steps)))
    return None, None


def _as_rows(matrix: Array) -> Matrix:
    return tuple(map(tuple, (matrix + 0.0).tolist()))


def _without_rounding(jacobian: Array, fastest_rate: float) -> Array:
    """Clear the diagonal of growth rates that are zero at a rest, but for their rounding error."""
    is_rounding = np.abs(np.diag(jacobian)) <= ZERO_EIGENVALUE * fastest_rate
    return np.where(np.diag(is_rounding), 0, jacobian)


def _on_level_set(jacobian: Array, weights: Array) -> Array:
    """Restrict a Jacobian to the disturbances that keep the totals, in an orthonormal basis."""
    weights = weights[weights.any(axis=1)]
    basis = null_space(weights / np.abs(weights).max(axis=1, keepdims=True))
    return basis.T @ jacobian @ basis


def _press_matrix(jacobian: Array) -> Array:
    """Return minus the inverse. Balancing keeps the units from deciding what counts as zero."""
    balanced, (scales, _) = matrix_balance(jacobian, permute=False, separate=True)
    press = -np.linalg.inv(balanced)
    press[np.abs(press) < LOST_IN_ROUNDING * np.abs(press).max()] = 0
    return press * scales[:, None] / scales


def largest_amplification(jacobian: Array) -> tuple[float, float]:
    """Return the most that any disturbance of a stable rest grows, and the time that it takes."""
    if np.linalg.eigvalsh(jacobian + jacobian.T)[-1] <= 0:
        return 1.0, 0.0
    values = np.linalg.eigvals(jacobian)
    first = FIRST_SHARE / np.linalg.norm(jacobian, 2)
    last = LAST_MULTIPLE / np.abs(values.real).min()
    times, growth = _until_shrunk(jacobian, np.geomspace(first, last, SPREAD_MOMENTS))
    if turning := np.abs(values.imag).max():
        step = 2 * np.pi / (PER_TURN * turning)
        count = int(min(times[-1] / step, MOST_ENTRIES / jacobian.size))
        even = step * np.arange(1, count + 1)
        times, growth = _until_shrunk(jacobian, np.union1d(times, even))
    times, growth = np.r_[0, times, 2 * times[-1]], np.r_[1, growth, 0]
    peaks = 1 + np.flatnonzero((growth[1:-1] >= growth[:-2]) & (growth[1:-1] >= growth[2:]))
    found = [(1.0, 0.0)]
    for peak in peaks[np.argsort(-growth[peaks])][:REFINED_PEAKS]:
        best = minimize_scalar(
            lambda time: -_growth_by(jacobian, np.array([time]))[0],
            bounds=(times[peak - 1], times[peak + 1]),
            options={"xatol": 0},
        )
        found.append((float(-best.fun), float(best.x)))
    return max(found)


def _growth_by(jacobian: Array, times: Array) -> Array:
    """Return the factor by which the worst disturbance has grown at each time."""
    balanced, (scales, _) = matrix_balance(jacobian, permute=False, separate=True)
    flows = expm(balanced * times[:, None, None]) * scales[:, None] / scales
    return np.linalg.norm(flows, 2, axis=(1, 2))


def _until_shrunk(jacobian: Array, times: Array) -> tuple[Array, Array]:
    """Return the times and their growth, until all disturbances are smaller than they began.

    From then on none can grow further than one already has.
    """
    growth = np.empty(0)
    for some in np.array_split(times, max(len(times) // PER_TURN, 1)):
        growth = np.append(growth, _growth_by(jacobian, some))
        if (growth < 1).any():
            growth = growth[: np.argmax(growth < 1) + 1]
            break
    return times[: len(growth)], growth
