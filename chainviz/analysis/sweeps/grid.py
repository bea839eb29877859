"""A grid of parameters and start values, classified tile by tile."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from chainviz.classification.budgets import PASSES
from chainviz.classification.checkpoints import Checkpoints
from chainviz.classification.classifier import classify
from chainviz.classification.observer.records import RECENT_PEAKS
from chainviz.classification.proposals import Findings
from chainviz.model.arrays import Array, Indices
from chainviz.model.errors import InputError
from chainviz.model.model import Span
from chainviz.model.scenario import Scenario, Solver, read_quantity, within_constraints
from chainviz.model.structure.clocks import has_trend
from chainviz.solver.simulate import starting_state
from chainviz.solver.state import State

MAX_CELLS = 2**21
MAX_AXES = 8


class Axis(NamedTuple):
    """Evenly spaced values of a parameter or a start value, with both ends included."""

    name: str
    low: float
    high: float
    points: int
    is_log: bool = False

    @classmethod
    def along(cls, span: Span, points: int) -> "Axis":
        return cls(span.name, span.low, span.high, points, span.is_log)

    @property
    def values(self) -> Array:
        return (np.geomspace if self.is_log else np.linspace)(self.low, self.high, self.points)


@dataclass(frozen=True)
class Grid:
    scenario: Scenario
    axes: tuple[Axis, ...]
    keeps_peaks: bool = False
    tied: tuple[str, float] | None = None  # A parameter that stays this multiple of the first axis.

    @classmethod
    def over(cls, scenario: Scenario, axes: Sequence[Axis], *, keeps_peaks: bool = False) -> "Grid":
        """Check the axes and build a grid. What it never reads is reset, so it is cached once."""
        names = [axis.name for axis in axes]
        if not 1 <= len(names) <= MAX_AXES or len(set(names)) < len(names):
            raise InputError(f"Vary 1 to {MAX_AXES} different parameters or start values.")
        if any(not isinstance(axis.points, int | np.integer) or axis.points < 1 for axis in axes):
            raise InputError("The number of points on an axis must be a whole number, 1 or more.")
        if (cells := math.prod(int(axis.points) for axis in axes)) > MAX_CELLS:
            raise InputError(
                f"The grid has {cells:,} cells and the limit is {MAX_CELLS:,}. Use fewer points."
            )
        model = scenario.model
        checked = tuple(
            Axis(
                name,
                read_quantity(model.quantity(name), low),
                read_quantity(model.quantity(name), high),
                int(points),
                is_log,
            )
            for name, low, high, points, is_log in axes
        )
        base = reset_time_span(scenario).moved_to({axis.name: axis.low for axis in checked})
        return cls(base, checked, keeps_peaks)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.points for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def peaks(self) -> int:
        return RECENT_PEAKS if self.keeps_peaks else 0

    def tile_size(self, pass_number: int) -> int:
        """Return the cells in one task: few for SciPy, a delay or a large model."""
        if self.scenario.solver is not Solver.AUTO:
            return 2
        if self.scenario.equations.has_delays:
            return max(8, PASSES[pass_number].tile // 16)
        return max(32, PASSES[pass_number].tile * 4 // max(4, len(self.scenario.start)))

    def inputs(self, cells: Indices) -> tuple[Array, State]:
        return inputs_for(self.scenario, self.axis_values(cells))

    def axis_values(self, cells: Indices) -> dict[str, Array]:
        """Return the values that differ from cell to cell, by name."""
        places = np.unravel_index(cells, self.shape)
        varied = {
            axis.name: axis.values[index] for axis, index in zip(self.axes, places, strict=True)
        }
        if self.tied:
            varied[self.tied[0]] = self.tied[1] * varied[self.axes[0].name]
        return varied


def reset_time_span(scenario: Scenario) -> Scenario:
    """Reset the time span, on which the long run does not depend, so that results are shared.

    Under a trend there may be no long run. The verdict is then about the span, so that is kept.
    """
    return scenario if has_trend(scenario) else scenario.changed(time=scenario.model.time)


def inputs_for(scenario: Scenario, varied: Mapping[str, Array]) -> tuple[Array, State]:
    """Return `values_for`, with each start as `starting_state` gives it."""
    parameters, starts = values_for(scenario, varied)
    return parameters, starting_state(scenario.equations, parameters, starts)


def values_for(scenario: Scenario, varied: Mapping[str, Array]) -> tuple[Array, Array]:
    """Return rows of parameters and of starts: the scenario's, except for those in `varied`."""
    equations, count = scenario.model.equations, len(next(iter(varied.values())))
    values: dict[str, Any] = {**scenario.parameters, **scenario.start, **varied}

    def table(names: Sequence[str]) -> Array:
        columns = [np.broadcast_to(values[name], count) for name in names]
        return np.array(columns).reshape(-1, count).T

    starts = within_constraints(scenario.model, values, table(equations.species))
    return table(equations.parameters), starts


def coarse_to_fine(shape: Sequence[int]) -> Indices:
    """Order the cells so that the first few, however many, are spread over the whole grid."""
    combined = np.bitwise_or.reduce(np.indices(shape).reshape(len(shape), -1), initial=1 << 30)
    spacing = combined & -combined  # The largest power of two that divides all of a cell's indices.
    return np.argsort(-spacing, kind="stable")


def first_tile(grid: Grid, cells: Indices) -> Findings:
    return classify(grid.scenario, *grid.inputs(cells), PASSES[0].budget, grid.peaks)


def later_tile(grid: Grid, cells: Indices, number: int, earlier: Checkpoints) -> Findings:
    return classify(grid.scenario, *grid.inputs(cells), PASSES[number].budget, grid.peaks, earlier)


def classify_starts(
    scenario: Scenario,
    parameters: Array,
    state: State,
    peaks: int = 0,
    passes: int = 3,
    begun: Checkpoints | None = None,
) -> Findings:
    """Classify a few runs in one call, with the budget of the last of so many passes."""
    budget = PASSES[passes - 1].budget._replace(plain_steps=PASSES[0].budget.plain_steps)
    return classify(scenario, parameters, state, budget, peaks, begun)
