"""Invasion analysis: a rare species' mean growth rate along the residents' cycle."""

from collections.abc import Iterator
from dataclasses import dataclass

import contourpy
import numpy as np
from scipy.interpolate import RegularGridInterpolator

from chainviz.analysis.regions.plane import Plane, zero_set
from chainviz.analysis.regions.region_map import SHADING, Curve
from chainviz.classification.budgets import Budget
from chainviz.classification.classifier import classify
from chainviz.classification.outcomes import Regime
from chainviz.dynamics.face import Face
from chainviz.dynamics.kinds import system_of
from chainviz.model.arrays import Array, Mask
from chainviz.model.expression import names_in
from chainviz.model.scenario import Scenario
from chainviz.model.theory import Invasion, Theory
from chainviz.solver.face_formulas import with_time
from chainviz.solver.state import State

GRID = 41, 31
CYCLE_BUDGET = Budget(tolerance=1e-9, plain_steps=12_000, tangent_steps=0, evidence=0)
SAMPLES = 256  # Evenly spaced in time, which for a periodic function converges fastest.


@dataclass(frozen=True)
class Area:
    """A named part of the plane. `inside` flags the cells of a `RegionMap` that belong to it."""

    name: str
    words: str
    meaning: str
    outline: Array
    inside: Mask


@dataclass(frozen=True)
class InvasionMap:
    curves: tuple[Curve, ...] = ()
    strips: tuple[Area, ...] = ()


class InvasionRates:
    """A rare invader's mean growth rate along the residents' cycle, for rows of parameters.

    Rows that differ only in the invader's own parameters share one cycle.
    """

    def __init__(self, scenario: Scenario, invader: str) -> None:
        self.scenario = scenario.changed(start={invader: 0})
        self.invader = scenario.model.equations.species.index(invader)
        self.cycles: dict[bytes, Array] = {}

    def __call__(self, parameters: Array) -> Array:
        system = system_of(self.scenario, parameters)
        face = Face(system, np.arange(len(system.is_log)) != self.invader)
        affects_residents = np.isin(system.equations.parameters, names_in(face.formulas.rates))
        keys = [row[affects_residents].tobytes() for row in parameters]
        new = {key: row for row, key in enumerate(keys) if key not in self.cycles}
        if new:
            self.cycles.update(zip(new, self._sample(face[np.array([*new.values()])]), strict=True))
        rates = [
            face.invaders.rates(self.cycles[key], row, np.ones(len(self.cycles[key])))
            for key, row in zip(keys, with_time(parameters, 0), strict=True)
        ]
        return np.array(rates)[:, self.invader]

    def _sample(self, face: Face) -> Iterator[Array]:
        """Sample the residents' cycle or rest for each row, or give NaN if they have neither."""
        system = face.system
        starts = State(system.starts, np.tile(system.is_log, (len(system), 1)))
        runs = classify(self.scenario, system.parameters, starts, CYCLE_BUDGET)
        for row, period in enumerate(runs.outcomes.period):
            regime = runs.outcomes.regime(row)
            if regime is Regime.CYCLE:
                run = system[[row]].trajectory(runs.checkpoints.values[row], 0, period)
                yield run.at(np.arange(SAMPLES) / SAMPLES * period)[:, face.present]
            else:
                rest = runs.outcomes.mean[row, face.present]
                yield np.where(regime is Regime.EQUILIBRIUM, rest, np.nan)[None]


def map_invasions(plane: Plane) -> InvasionMap:
    theory = plane.scenario.model.theory
    maps = (
        [_map_invasion(plane, theory, invasion) for invasion in theory.INVASIONS] if theory else []
    )
    return InvasionMap(
        tuple(curve for invasion_map in maps for curve in invasion_map.curves),
        tuple(strip for invasion_map in maps for strip in invasion_map.strips),
    )


def _map_invasion(plane: Plane, theory: Theory, invasion: Invasion) -> InvasionMap:
    rates = InvasionRates(plane.scenario, invasion.invader)

    def rate_at(x: Array, y: Array) -> Array:
        return rates(plane.parameter_rows(x, y)).reshape(np.broadcast(x, y).shape)

    xs, ys = plane.axes(*GRID)
    heights = rate_at(xs, ys[:, None])
    points = zero_set(rate_at, xs, ys, heights, tolerance=1e-5)
    applies = np.pad(plane.evaluate(invasion.applies, *points.T), 1)
    # One point past each end joins the curve to the boundary from which it branches.
    applies = applies[:-2] | applies[1:-1] | applies[2:]
    curve = Curve(
        invasion.name, invasion.words, invasion.meaning, np.where(applies[:, None], points, np.nan)
    )
    curves = (curve,) if np.isfinite(curve.points).any() else ()

    fine_xs, fine_ys = plane.axes(*SHADING)
    grid = np.meshgrid(fine_xs, fine_ys)
    interpolate = RegularGridInterpolator((xs, ys), _fill_gaps(heights).T, bounds_error=False)
    region_names = np.array([region.name for region in theory.REGIONS])
    names = region_names[plane.evaluate(theory.region, *grid)]
    declines = (interpolate(tuple(grid)) < 0) & plane.evaluate(invasion.applies, *grid)
    strips = [
        Area(strip.name, strip.words, strip.meaning, _outline(fine_xs, fine_ys, inside), inside)
        for strip in invasion.strips
        if (inside := declines & np.isin(names, strip.regions)).any()
    ]
    return InvasionMap(curves, tuple(strips))


def _fill_gaps(heights: Array) -> Array:
    """Replace NaN by its neighbours' mean. Near a Hopf curve, runs settle too slowly to measure."""
    padded = np.ma.masked_invalid(np.pad(heights, 1, mode="edge"))
    around = np.ma.stack([padded[1:-1, :-2], padded[1:-1, 2:], padded[:-2, 1:-1], padded[2:, 1:-1]])
    return np.where(np.isnan(heights), around.mean(axis=0).filled(np.nan), heights)


def _outline(xs: Array, ys: Array, inside: Array) -> Array:
    generator = contourpy.contour_generator(xs, ys, inside.astype(float), fill_type="OuterOffset")
    polygons = zip(*generator.filled(0.5, 2), strict=True)
    outers = [points[: offsets[1]] for points, offsets in polygons]
    return np.vstack([np.vstack([outer, [np.nan, np.nan]]) for outer in outers])
