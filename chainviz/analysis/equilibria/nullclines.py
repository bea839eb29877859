"""The nullclines, direction field and separatrices of a system that lives in a plane."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.integrate import LSODA

from chainviz.analysis.equilibria.results import Equilibrium
from chainviz.analysis.regions.plane import contours
from chainviz.dynamics.face import Face
from chainviz.dynamics.kinds import system_of
from chainviz.model.arrays import Array
from chainviz.model.scenario import Scenario
from chainviz.solver.eigenvalues import modes_of

NULLCLINE_GRID, FIELD_GRID = 90, (18, 12)
RATE_POINTS = 400
SEPARATRIX_LENGTH, SEPARATRIX_STEPS = 4, 300  # The length is in widths of the picture.


@dataclass(frozen=True)
class PlanarField:
    """Curves as points (x, y) with NaN between their pieces, and the `rates` at some `places`."""

    nullclines: tuple[Array, Array]
    places: Array
    rates: Array
    separatrix: Array


def is_planar(scenario: Scenario, pair: tuple[str, str]) -> bool:
    """Say whether the run stays in this pair's plane, under rates that do not change with time."""
    equations = scenario.equations
    if not equations.is_ordinary:  # Its runs do not follow the rates at a point.
        return False
    others = zip(equations.species, equations.growth_rates, strict=True)
    stay_away = all(
        name in pair or (growth is not None and scenario.start[name] == 0)
        for name, growth in others
    )
    targets = {name for event in equations.events for name, _ in event.settings}
    return stay_away and pair[0] != pair[1] and not equations.is_forced and targets <= set(pair)


def planar_field(
    scenario: Scenario, pair: tuple[str, str], box: Array, equilibria: Sequence[Equilibrium] = ()
) -> PlanarField:
    """Work out the field inside a `box`, which has a row (low, high) for each of the pair."""
    system, species = system_of(scenario), scenario.model.equations.species
    face, parameters = Face(system, np.isin(species, pair)), np.append(system.parameters[0], 0)
    columns = [species.index(name) for name in pair]
    order = np.argsort(columns)  # The face has the two in the model's order, and not the pair's.

    def rates_at(points: Array) -> Array:
        return face.formulas.plain_rates(points[..., order], parameters)[0][..., order]

    def grid(counts: tuple[int, int], inset: float) -> Array:
        shares = [(np.arange(count) + inset) / (count - 1 + 2 * inset) for count in counts]
        return box[:, 0] + np.stack(np.meshgrid(*shares), axis=-1) * (box[:, 1] - box[:, 0])

    fine = grid((NULLCLINE_GRID, NULLCLINE_GRID), 1e-3)
    is_multiple = [bool(system.equations.growth_rates[column]) for column in columns]
    with np.errstate(all="ignore"):  # The zeros of a rate per head leave out the axis.
        heights = rates_at(fine) / np.where(is_multiple, fine, 1)
    first, second = (contours(fine[..., 0], fine[..., 1], heights[..., i]) for i in range(2))
    manifolds = [np.empty((0, 2))]
    for state in (np.array([*equilibrium.state.values()]) for equilibrium in equilibria):
        if not np.delete(state, columns).any():
            jacobian = system.linearise(state)[1][np.ix_(columns, columns)]
            manifolds += _stable_manifold(rates_at, state[columns], jacobian, box)
    places = grid(FIELD_GRID, 0.5).reshape(-1, 2)
    return PlanarField((first, second), places, rates_at(places), np.vstack(manifolds))


def _stable_manifold(
    rates: Callable[[Array], Array], saddle: Array, jacobian: Array, box: Array
) -> Iterator[Array]:
    """Yield a saddle's two incoming paths, followed backwards, unless they lie along an axis."""
    if not np.isfinite(jacobian).all() or np.linalg.det(jacobian) >= 0:
        return
    size = box[:, 1] - box[:, 0]
    values, shapes, _ = modes_of(jacobian * size / size[:, None])
    direction, slow = shapes[:, values.real.argmin()].real, -1e-3 * values.real.min()

    def backwards(_: float, share: Array) -> Array:
        heading = np.nan_to_num(rates(saddle + share * size) / size)
        return -heading / (np.hypot(*heading) + slow)

    for side in (direction, -direction):
        if np.any((saddle == 0) & (box[:, 0] > -0.1 * size) & (side < 1e-9)):
            continue
        stepper = LSODA(
            backwards, 0, 1e-4 * side, SEPARATRIX_LENGTH, max_step=0.03, rtol=1e-5, atol=1e-8
        )
        points = [saddle]
        while stepper.status == "running" and len(points) < SEPARATRIX_STEPS:
            stepper.step()
            points.append(saddle + stepper.y * size)
            if (np.abs(points[-1] - box.mean(axis=1)) > 0.6 * size).any():
                break
        yield np.vstack([*points, [np.nan, np.nan]])


def rate_curve(scenario: Scenario, span: Array) -> Array:
    """Return points (x, x') across the span, for a model of one variable."""
    scenario.model.equations.require_ordinary("A phase line")
    system = system_of(scenario)
    system.require_equilibria("fixed graph of its rate")
    states = np.linspace(span[0], span[1], RATE_POINTS)[:, None]
    rates, _ = system.linearise(states)
    return np.hstack([states, np.where(np.isfinite(rates), rates, np.nan)])
