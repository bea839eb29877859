"""The fate of every cell in a grid of parameters and start values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainviz.model.errors import InputError
from chainviz.model.scenario import Scenario, Solver, read_quantity, within_constraints
from chainviz.model.theory import Array
from chainviz.solver.fates import Fates, Rows
from chainviz.solver.flow import Flags, State
from chainviz.solver.settling import Effort, find_fates
from chainviz.solver.watch.records import RECENT_PEAKS
from chainviz.solver.watch.windows import LEAST_EVIDENCE

MOST_CELLS = 2**21
MOST_AXES = 8
TOLERANCE = 1e-7


class Pass(NamedTuple):
    effort: Effort
    tile: int  # Cells in a piece, such that one takes a few tenths of a second.
    share: float  # Of the progress bar.


PASSES = (
    Pass(Effort(TOLERANCE, 2_500, 0, LEAST_EVIDENCE, may_hand_over=False), 1024, 0.4),
    Pass(Effort(TOLERANCE, 0, 24_000, LEAST_EVIDENCE, may_hand_over=False), 256, 0.35),
    Pass(Effort(TOLERANCE, 0, 60_000, LEAST_EVIDENCE), 64, 0.15),
    # Only for cells with very deep crashes, where the solver's noise can keep a cycle from closing.
    Pass(Effort(TOLERANCE / 100, 400_000, 0, LEAST_EVIDENCE, may_hand_over=False), 32, 0.1),
)


class Axis(NamedTuple):
    """So many evenly spaced values of a parameter or a start value, both ends included."""

    name: str
    low: float
    high: float
    points: int

    @property
    def values(self) -> Array:
        return np.linspace(self.low, self.high, self.points)


@dataclass(frozen=True)
class Grid:
    scenario: Scenario
    axes: tuple[Axis, ...]
    keeps_peaks: bool = False
    tied: tuple[str, float] | None = None  # A parameter that stays this multiple of the first axis.

    @classmethod
    def over(cls, scenario: Scenario, axes: Sequence[Axis], *, keeps_peaks: bool = False) -> "Grid":
        """A checked grid, with all that it does not read set to a default, so that it
        is cached once."""
        names = [axis.name for axis in axes]
        if not 1 <= len(names) <= MOST_AXES or len(set(names)) < len(names):
            raise InputError(f"Vary 1 to {MOST_AXES} different parameters or start values.")
        if any(not isinstance(axis.points, int | np.integer) or axis.points < 1 for axis in axes):
            raise InputError("The number of points on an axis must be a whole number, 1 or more.")
        if (cells := math.prod(int(axis.points) for axis in axes)) > MOST_CELLS:
            raise InputError(
                f"The grid has {cells:,} cells and the limit is {MOST_CELLS:,}. Use fewer points."
            )
        model = scenario.model
        checked = tuple(
            Axis(
                name,
                read_quantity(model.quantity(name), low),
                read_quantity(model.quantity(name), high),
                int(points),
            )
            for name, low, high, points in axes
        )
        base = for_long_run(scenario).moved_to({axis.name: axis.low for axis in checked})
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
        """SciPy takes one cell at a time, and a large model costs more for each."""
        if self.scenario.solver is not Solver.AUTO:
            return 2
        return max(32, PASSES[pass_number].tile * 4 // max(4, len(self.scenario.start)))

    def inputs(self, cells: Rows) -> tuple[Array, State]:
        places = np.unravel_index(cells, self.shape)
        varied = {axis.name: axis.values[at] for axis, at in zip(self.axes, places, strict=True)}
        if self.tied:
            varied[self.tied[0]] = self.tied[1] * varied[self.axes[0].name]
        return inputs_for(self.scenario, varied)


def for_long_run(scenario: Scenario) -> Scenario:
    """The long run does not depend on the time span, unless the model has t in it."""
    return (
        scenario
        if scenario.model.equations.is_forced
        else scenario.changed(time=scenario.model.time)
    )


def inputs_for(scenario: Scenario, varied: Mapping[str, Array]) -> tuple[Array, State]:
    """Rows of parameters and starting states: the scenario's, but for the columns given."""
    equations, count = scenario.model.equations, len(next(iter(varied.values())))
    values: dict[str, Any] = {**scenario.parameters, **scenario.start, **varied}

    def table(names: Sequence[str]) -> Array:
        return (
            np.array([np.broadcast_to(values[name], count) for name in names]).reshape(-1, count).T
        )

    starts = within_constraints(scenario.model, values, table(equations.species))
    return table(equations.parameters), State.of(equations, starts)


def coarse_to_fine(shape: Sequence[int]) -> Rows:
    """The cells in such an order that any first few are spread over the whole grid."""
    combined = np.bitwise_or.reduce(np.indices(shape).reshape(len(shape), -1), initial=1 << 30)
    return np.argsort(-(combined & -combined), kind="stable")


def first_tile(grid: Grid, cells: Rows) -> Fates:
    return find_fates(grid.scenario, *grid.inputs(cells), PASSES[0].effort, 0.0, grid.peaks)


def later_tile(grid: Grid, cells: Rows, number: int, state: State, times: Array) -> Fates:
    return find_fates(
        grid.scenario, grid.inputs(cells)[0], state, PASSES[number].effort, times, grid.peaks
    )


def settle(
    scenario: Scenario, parameters: Array, state: State, peaks: int = 0, passes: int = 3
) -> Fates:
    """A few runs taken through the passes at one go."""
    effort = PASSES[passes - 1].effort._replace(
        plain_steps=PASSES[0].effort.plain_steps, may_hand_over=True
    )
    return find_fates(scenario, parameters, state, effort, 0.0, peaks)


class Cells(NamedTuple):
    """The fates of a grid's cells, as far as they are known."""

    grid: Grid
    fates: Fates
    is_known: Flags

    @classmethod
    def assembled(cls, grid: Grid, parts: Sequence[tuple[Rows, Fates]]) -> "Cells":
        shape = grid.size, len(grid.scenario.start)
        fates = Fates.unknown(State(np.zeros(shape), np.zeros(shape, bool)), peaks=grid.peaks)
        is_known = np.zeros(grid.size, bool)
        for cells, part in parts:
            fates.put(cells, part)
            is_known[cells] = True
        return cls(grid, fates, is_known)


class Sweep:
    """What each cell settles into, as in a `Verdict`.

    Arrays have a dimension for each of `axes`, in order, and NaN where a figure has no meaning.
    """

    def __init__(self, cells: Cells) -> None:
        self._grid, self._fates = cells.grid, cells.fates

    @property
    def axes(self) -> dict[str, Array]:
        return {axis.name: axis.values for axis in self._grid.axes}

    @property
    def regime(self) -> NDArray[np.str_]:
        return self._fates.regime.reshape(self._grid.shape)

    @property
    def period(self) -> Array:
        return self._fates.period.reshape(self._grid.shape)

    @property
    def lyapunov(self) -> Array:
        return self._fates.exponent.reshape(self._grid.shape)

    @property
    def survives(self) -> dict[str, Flags]:
        return self._by_species(self._fates.survives)

    @property
    def mean(self) -> dict[str, Array]:
        return self._by_species(self._fates.mean)

    @property
    def min(self) -> dict[str, Array]:
        return self._by_species(State(self._fates.low, self._fates.is_log).plain)

    @property
    def max(self) -> dict[str, Array]:
        return self._by_species(State(self._fates.high, self._fates.is_log).plain)

    @property
    def variability(self) -> dict[str, Array]:
        """The coefficient of variation through time: the standard deviation over the mean."""
        with np.errstate(all="ignore"):
            return self._by_species(self._fates.spread / np.abs(self._fates.mean))

    def _by_species(self, table: NDArray[Any]) -> dict[str, NDArray[Any]]:
        return {
            name: table[:, at].reshape(self._grid.shape)
            for at, name in enumerate(self._grid.scenario.start)
        }
