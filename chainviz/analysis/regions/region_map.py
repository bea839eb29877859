"""The regions of a plane of parameters: a paper's own, or else which equilibria are stable."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import root

from chainviz.analysis.equilibria.domain import domain_of
from chainviz.analysis.equilibria.faces import survivor_sets
from chainviz.analysis.equilibria.multistart import Multistart
from chainviz.analysis.regions.plane import Plane, contours, zero_set
from chainviz.dynamics.kinds import system_of
from chainviz.model.arrays import Array, Mask
from chainviz.model.errors import InputError
from chainviz.model.expression import TIME, evaluate_at, walk
from chainviz.model.model import Model
from chainviz.model.scenario import Scenario
from chainviz.model.structure.forcing import LATE
from chainviz.model.theory import Landmark, Region, Shade, Theorem, Theory, Values
from chainviz.model.words import all_of, is_of_populations, who_is_present

SHADING = 281, 201  # About one cell for every two pixels.
CURVES = 141, 101
SEARCHED, SEARCH_SEEDS = (56, 40), 8
SEARCHED_WORK = 40  # Sets of survivors × species. The grid is finer for less, and coarser for more.
FINEST = 0.5  # The searched grid's spacing is never less than this share of the usual.
FINEST_WITH_DELAYS = 1.1  # Each rest's roots then take about a millisecond.
NEUTRAL = 1e-9  # Damping, as a share of the frequency, that is only rounding.

_CENTRE = Region(
    "",
    "undamped swings",
    "By its eigenvalues, a small swing about the equilibrium neither grows nor dies away.",
    Shade.CYCLE,
)


@dataclass(frozen=True)
class Curve:
    """A named curve of points (x, y), with NaN between pieces. A landmark has just one point."""

    name: str
    words: str
    meaning: str
    points: Array
    detail: str = ""  # What sets it apart from other curves of its name.


@dataclass(frozen=True)
class RegionMap:
    """A grid over a plane, in which `cells[row, column]` is an index into `regions`."""

    xs: Array
    ys: Array
    cells: NDArray[np.uint8]
    regions: tuple[Region, ...]
    curves: tuple[Curve, ...] = ()
    landmarks: tuple[Curve, ...] = ()
    is_complete: bool = True  # False if not every set of survivors was searched.


def values_of(scenario: Scenario) -> Values:
    """Return the parameters for a theory. Zero becomes tiny, since the formulas divide by them."""
    return {name: np.float64(value or 1e-12) for name, value in scenario.parameters.items()}


def region_at(scenario: Scenario) -> Region | None:
    if (theory := scenario.model.theory) is None:
        return None
    with np.errstate(all="ignore"):
        return theory.REGIONS[int(theory.region(values_of(scenario)))]


def theorems_for(scenario: Scenario) -> list[Theorem]:
    theory = scenario.model.theory
    start = dict(zip(scenario.start, scenario.initial_state, strict=True))
    with np.errstate(all="ignore"):
        return list(theory.theorems({**values_of(scenario), **start})) if theory else []


def map_regions(plane: Plane) -> RegionMap:
    model = plane.scenario.model
    system_of(plane.scenario).require_equilibria(
        "equilibria to map. Simulated maps what its runs do"
    )
    model.equations.require_small("Regions are mapped")
    return _map_by_theory(plane, model.theory) if model.theory else _map_by_search(plane)


def _map_by_theory(plane: Plane, theory: Theory) -> RegionMap:
    xs, ys = plane.axes(*SHADING)
    traced: dict[object, Array] = {}

    def trace(function: Callable[[Values], Any]) -> Array:
        if function not in traced:
            xs, ys = plane.axes(*CURVES)
            height_at = partial(plane.evaluate, function)
            traced[function] = zero_set(
                height_at, xs, ys, height_at(xs, ys[:, None]), tolerance=1e-9
            )
        return traced[function]

    curves = []
    for boundary in theory.BOUNDARIES:
        points = trace(boundary.function)
        applies = plane.evaluate(boundary.applies, *points.T) & ~np.isnan(points[:, 0])
        if applies.any():
            points = np.where(applies[:, None], points, np.nan)
            curves.append(Curve(boundary.name, boundary.words, boundary.meaning, points))
    landmarks = [
        Curve(landmark.name, landmark.words, landmark.meaning, point[None])
        for landmark in theory.LANDMARKS
        for point in _landmark_points(plane, landmark, trace(landmark.functions[0]))
    ]
    cells = plane.evaluate(theory.region, xs, ys[:, None]).astype(np.uint8)
    return RegionMap(xs, ys, cells, tuple(theory.REGIONS), tuple(curves), tuple(landmarks))


def _landmark_points(plane: Plane, landmark: Landmark, first_curve: Array) -> list[Array]:
    def both(point: Array) -> list[Array]:
        return [plane.evaluate(function, *point) for function in landmark.functions]

    applies = plane.evaluate(landmark.applies, *first_curve.T)
    heights = np.where(applies, both(first_curve.T)[1], np.nan)
    crossings = np.flatnonzero(heights[:-1] * heights[1:] < 0)
    solutions = [root(both, guess) for guess in first_curve[crossings]]
    return [solution.x for solution in solutions if solution.success]


def _map_by_search(plane: Plane) -> RegionMap:
    scenario, model = plane.scenario, plane.scenario.model
    corners = plane.parameter_rows(*np.meshgrid(*plane.axes(5, 5)))
    domain = domain_of(scenario, corners)
    work = len(survivor_sets(model.equations, corners, domain.is_log).found) * len(model.species)
    coarser = max(FINEST, (work / SEARCHED_WORK / model.equations.budget_factor) ** 0.5)
    if model.equations.has_delays:
        coarser = max(coarser, FINEST_WITH_DELAYS)
    xs, ys = plane.axes(*(max(round(count / coarser), 4) for count in SEARCHED))
    multistart = Multistart(scenario, plane.parameter_rows(xs, ys[:, None]), domain)
    by_face: dict[tuple[bool, ...], Mask] = {}
    has_centre = np.zeros(len(xs) * len(ys), bool)
    for roots in multistart.search(SEARCH_SEEDS):
        face, eigenvalues = tuple(roots.face.is_present), roots.spectra()
        holds = np.all(eigenvalues.real <= 0, axis=-1) & ~_are_past_pole(multistart, roots.states)
        is_centre = np.any(-eigenvalues.real < NEUTRAL * np.abs(eigenvalues.imag), axis=-1)
        by_face[face] = by_face.get(face, False) | np.any(holds & ~is_centre, axis=-1)
        has_centre |= np.any(holds & is_centre, axis=-1)
    searched = np.array([*by_face], bool).reshape(-1, len(model.species))
    is_stable = [*by_face.values()]
    if not is_stable:
        raise InputError("This model has no equilibria to map: something always grows or declines.")
    kinds, cells = np.unique(np.transpose([*is_stable, has_centre]), axis=0, return_inverse=True)
    regions = tuple(
        _CENTRE if kind[-1] and not kind[:-1].any() else _stable_region(model, searched[kind[:-1]])
        for kind in kinds[:255]
    )
    grid = np.minimum(cells, 254).astype(np.uint8).reshape(len(ys), len(xs))
    return RegionMap(
        xs, ys, grid, regions, _borders(xs, ys, grid), is_complete=multistart.is_complete
    )


def _are_past_pole(multistart: Multistart, states: Array) -> Mask:
    """Flag states where a denominator's sign differs from the start's, as K - x does for x > K.

    No run gets there, and seeds seldom do, so such roots would only speckle the map.
    """
    equations = multistart.system.equations
    denominators = [
        part.args[part.op == "div"]
        for part in walk(equations.rates)
        if part.op == "div" or (part.op == "pow" and part.args[1].value < 0)
    ]
    values = dict(zip(equations.parameters, multistart.system.parameters.T[..., None], strict=True))

    def signs_at(points: Array) -> Iterator[Array]:
        state = dict(zip(equations.species, np.moveaxis(points, -1, 0), strict=True))
        return map(np.sign, evaluate_at(denominators, values | state | {TIME.name: LATE}))

    is_past = np.zeros(states.shape[:-1], bool)
    for here, first in zip(signs_at(states), signs_at(multistart.domain.landmarks[0]), strict=True):
        is_past |= here * first < 0
    return is_past


def _borders(xs: Array, ys: Array, cells: NDArray[np.uint8]) -> tuple[Curve, ...]:
    """Draw lines between the regions, since those with equally many survivors share a colour."""
    lines = [contours(xs, ys, (cells == kind) - 0.5) for kind in np.unique(cells)[1:]]
    if not lines:
        return ()
    points = np.vstack(lines)
    for _ in range(3):  # This takes out the grid's steps, and moves no point by a whole cell.
        means = (points[:-2] + 2 * points[1:-1] + points[2:]) / 4
        points[1:-1] = np.where(np.isnan(means), points[1:-1], means)
    return (Curve("", "", "The stable equilibria change here.", points),)


def _stable_region(model: Model, stable: NDArray[np.bool_]) -> Region:
    """Describe a region, given a row for each set of survivors that has a stable equilibrium."""
    if not len(stable):
        meaning = "No equilibrium is known to be stable here."
        return Region("", "no steady level", meaning, Shade.CYCLE)
    sets = [_steady_words(model, face) for face in sorted(stable, key=lambda face: -face.sum())]
    shades = {
        1: Shade.BASE if stable[:, 0].any() else Shade.PARTIAL_REST,
        0: Shade.EMPTY,
        len(model.species): Shade.REST if len(stable) == 1 else Shade.OTHER_REST,
    }
    meaning = f"No disturbance grows at the equilibrium: {'; or '.join(sets)}."
    shade = shades.get(stable.sum(axis=1).max(), Shade.PARTIAL_REST)
    words = ", or ".join(sets) if len(sets) < 3 else f"{len(sets)} steady outcomes"
    return Region("", words, meaning, shade)


def _steady_words(model: Model, face: Mask) -> str:
    if face.all():
        is_community = len(face) > 1 and is_of_populations(model)
        return f"{all_of(len(face))} steady" if is_community else "steady level"
    return who_is_present(model, face) if face.any() else "all die out"
