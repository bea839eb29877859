"""A parameter plane, and zero contours in it by marching squares and root finding."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import contourpy
import numpy as np
from scipy.optimize.elementwise import find_root

from chainviz.model.arrays import Array
from chainviz.model.model import RunSettings, Span
from chainviz.model.scenario import Scenario
from chainviz.model.structure.totals import total_weights
from chainviz.model.theory import Values

OFF_THE_EDGE = 1e-9  # Grids stay this share inside a span, since formulas may divide by its 0.


def equilibrium_scenario(scenario: Scenario, parameters: Mapping[str, float]) -> Scenario:
    """Return a scenario with these parameters, and only what else its equilibria depend on.

    The start is kept if it sets a conserved total, or if it is negative.
    """
    bare = Scenario(scenario.model, parameters=parameters).with_settings(RunSettings())
    has_totals = total_weights(scenario.model.equations, scenario.parameter_vector[None]).size
    if has_totals or min(scenario.start.values()) < 0:
        return bare.changed(start=scenario.start, pulses=scenario.pulses)
    return bare


@dataclass(frozen=True)
class Plane:
    scenario: Scenario
    across: Span
    up: Span

    @classmethod
    def through(cls, scenario: Scenario, across: Span, up: Span) -> "Plane":
        """Build the plane. What it never reads is reset, so that it is cached once."""
        free = (across.name, up.name)
        parameters = {
            name: value for name, value in scenario.parameters.items() if name not in free
        }
        return cls(equilibrium_scenario(scenario, parameters), across, up)

    def axes(self, columns: int, rows: int) -> tuple[Array, Array]:
        def points(span: Span, count: int) -> Array:
            return span.at(np.linspace(OFF_THE_EDGE, 1 - OFF_THE_EDGE, count))

        return points(self.across, columns), points(self.up, rows)

    def values(self, x: Any, y: Any) -> Values:
        values: dict[str, Any] = {
            name: np.float64(value) for name, value in self.scenario.parameters.items()
        }
        return {**values, self.across.name: x, self.up.name: y}

    def evaluate(self, function: Callable[[Values], Any], x: Any, y: Any) -> Array:
        with np.errstate(all="ignore"):
            return np.broadcast_to(function(self.values(x, y)), np.broadcast(x, y).shape)

    def parameter_rows(self, x: Array, y: Array) -> Array:
        values, shape = self.values(x, y), np.broadcast(x, y).shape
        names = self.scenario.model.equations.parameters
        return np.stack([np.broadcast_to(values[name], shape).ravel() for name in names], axis=-1)


def contours(xs: Array, ys: Array, heights: Array, *, corner_mask: bool = True) -> Array:
    """Return points (x, y) at which heights on a grid pass zero, with NaN between curves."""
    generator = contourpy.contour_generator(
        xs, ys, np.ma.masked_invalid(heights), corner_mask=corner_mask
    )
    lines = (np.vstack([line, [np.nan, np.nan]]) for line in generator.lines(0))
    return np.vstack([np.empty((0, 2)), *lines])


def zero_set(
    function: Callable[[Array, Array], Array],
    xs: Array,
    ys: Array,
    heights: Array,
    tolerance: float,
) -> Array:
    """Return points (x, y) along the curves on which a function is zero, with NaN between curves.

    Contouring finds the grid edges that a curve crosses, and each crossing is then solved for.
    """
    points = contours(xs, ys, heights, corner_mask=False)
    real = np.flatnonzero(~np.isnan(points[:, 0]))
    if not len(real):
        return points
    column = np.interp(points[real, 0], xs, np.arange(len(xs)))
    row = np.interp(points[real, 1], ys, np.arange(len(ys)))
    place = np.column_stack([column, row])
    off_line = np.abs(place - np.round(place))
    along = np.eye(2)[np.argmax(off_line, axis=1)]
    first = np.where(along, np.floor(place), np.round(place))
    corner, last = (
        np.column_stack([xs.take(node[:, 0], mode="clip"), ys.take(node[:, 1], mode="clip")])
        for node in (first.astype(int), (first + along).astype(int))
    )
    edge = last - corner

    def on_edge(share: Array, x: Array, y: Array, dx: Array, dy: Array) -> Array:
        return function(x + share * dx, y + share * dy)

    with np.errstate(all="ignore"):
        found = find_root(
            on_edge,
            (0.0, 1.0),
            args=(*corner.T, *edge.T),
            tolerances={"xatol": tolerance},
            maxiter=40,
        )
    points[real] = np.where(found.success[:, None], corner + found.x[:, None] * edge, np.nan)
    return points
