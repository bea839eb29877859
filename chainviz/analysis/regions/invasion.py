"""Invasion analysis: a rare species' mean growth rate along the residents' cycle."""

from dataclasses import dataclass
from functools import lru_cache

import contourpy
import numpy as np
from scipy.interpolate import RegularGridInterpolator

from chainviz.analysis.regions.plane import Plane, zero_set
from chainviz.analysis.regions.region_map import SHADING, Curve
from chainviz.classification.budgets import Budget
from chainviz.classification.classifier import classify
from chainviz.classification.outcomes import Regime
from chainviz.model.arrays import Array, Mask
from chainviz.model.equations import Equations
from chainviz.model.expression import ZERO, names_in, substitute, symbol
from chainviz.model.scenario import Scenario
from chainviz.model.theory import Invasion, Theory
from chainviz.solver.compiler.interpreter import Formulas
from chainviz.solver.simulate import integrate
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
        self.growth, self.matters = _invader_growth(scenario.model.equations, invader)
        self.cycles: dict[bytes, Array] = {}

    def __call__(self, parameters: Array) -> Array:
        keys = [row[self.matters].tobytes() for row in parameters]
        new = {
            key: row for key, row in zip(keys, parameters, strict=True) if key not in self.cycles
        }
        if new:
            self.cycles.update(zip(new, self._cycles(np.array([*new.values()])), strict=True))
        rates = [
            self.growth(self.cycles[key], row).mean()
            for key, row in zip(keys, parameters, strict=True)
        ]
        return np.array(rates)

    def _cycles(self, parameters: Array) -> list[Array]:
        """Sample the residents' cycle or rest for each row, or give NaN if they have neither."""
        equations = self.scenario.model.equations
        starts = np.tile(self.scenario.initial_state, (len(parameters), 1))
        outcomes = classify(
            self.scenario, parameters, State.of(equations, parameters, starts), CYCLE_BUDGET
        )
        cycles = [np.full((1, starts.shape[1]), np.nan)] * len(parameters)
        for row in np.flatnonzero(outcomes.regime == Regime.CYCLE).tolist():
            by_name = dict(zip(equations.parameters, parameters[row], strict=True))
            moved = self.scenario.changed(parameters=by_name)
            run = integrate(moved, outcomes.state.take(row), (0.0, outcomes.period[row]))
            cycles[row] = run.at(np.arange(SAMPLES) / SAMPLES * outcomes.period[row])
        for row in np.flatnonzero(outcomes.regime == Regime.EQUILIBRIUM).tolist():
            cycles[row] = outcomes.mean[row, None]
        return cycles


@lru_cache(maxsize=16)
def _invader_growth(equations: Equations, invader: str) -> tuple[Formulas, list[bool]]:
    """Return the rare invader's growth rate, and which parameters affect the residents."""
    growth = equations.growth_rates[equations.species.index(invader)] or ZERO
    *rates, growth = substitute([*equations.rates, growth], {symbol(invader): ZERO})
    species, parameters = (
        tuple(map(symbol, names)) for names in (equations.species, equations.parameters)
    )
    affects_residents = [name in names_in(rates) for name in equations.parameters]
    return Formulas([growth], species, parameters), affects_residents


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
    outers = [
        points[: offsets[1]] for points, offsets in zip(*generator.filled(0.5, 2), strict=True)
    ]
    return np.vstack([np.vstack([outer, [np.nan, np.nan]]) for outer in outers])
