"""A sweep's outcomes, cell by cell."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainviz.analysis.sweeps.grid import Grid
from chainviz.classification.outcomes import OutcomeTable
from chainviz.model.arrays import Array, Indices, Mask
from chainviz.model.presentation import Presented
from chainviz.solver.outputs import harvested_species


class Cells(NamedTuple):
    """The outcomes of a grid's cells, as far as they are known."""

    grid: Grid
    outcomes: OutcomeTable
    is_known: Mask
    is_stopped: bool = False

    @classmethod
    def assemble(cls, grid: Grid, parts: Sequence[tuple[Indices, OutcomeTable]]) -> "Cells":
        outcomes = OutcomeTable.unknown(grid.scenario.model.equations, grid.size, grid.peaks)
        is_known = np.zeros(grid.size, bool)
        for cells, part in parts:
            outcomes[cells] = part
            is_known[cells] = True
        return cls(grid, outcomes, is_known)


class Sweep(Presented):
    """What each cell of a grid settles into, from `sweep`.

    Arrays have a dimension for each of `axes`, in order, and NaN where a figure has no meaning.

    Attributes
    ----------
    axes : dict of str to ndarray
        The values that were varied.
    regime, period, lyapunov : ndarray
        As in a `Verdict`.
    survives, mean, min, max, variability : dict of str to ndarray
        By species, and all but the first by output too.
    yields : dict of str to ndarray
        As in a `Verdict`.
    is_stopped : bool
        Whether it was interrupted. The cells that it had not finished are then unsettled.

    Examples
    --------
    >>> chain = chainviz.Scenario(chainviz.load_model("rosenzweig-macarthur"))
    >>> cells = chainviz.sweep(chain, {"K": (0.7, 0.8, 2)})
    >>> cells.mean["x3"].round(1).tolist()
    [7.8, 8.5]
    """

    def __init__(self, cells: Cells) -> None:
        self._grid, self._outcomes = cells.grid, cells.outcomes
        self._is_known, self.is_stopped = cells.is_known, cells.is_stopped

    @property
    def axes(self) -> dict[str, Array]:
        return {axis.name: axis.values for axis in self._grid.axes}

    @property
    def regime(self) -> NDArray[np.str_]:
        return self._outcomes.regime_names.reshape(self._grid.shape)

    @property
    def period(self) -> Array:
        return self._outcomes.period.reshape(self._grid.shape)

    @property
    def lyapunov(self) -> Array:
        return self._outcomes.exponent.reshape(self._grid.shape)

    @property
    def survives(self) -> dict[str, Mask]:
        return self._by_species(self._outcomes.survives)

    @property
    def mean(self) -> dict[str, Array]:
        return self._by_curve(self._outcomes.mean, self._outcomes.derived[:, 1])

    @property
    def min(self) -> dict[str, Array]:
        return self._by_curve(self._outcomes.low, self._outcomes.derived[:, 0])

    @property
    def max(self) -> dict[str, Array]:
        return self._by_curve(self._outcomes.high, self._outcomes.derived[:, 2])

    @property
    def variability(self) -> dict[str, Array]:
        """The coefficient of variation through time: the standard deviation over the mean."""
        with np.errstate(all="ignore"):
            spreads = self._by_curve(self._outcomes.spread, self._outcomes.derived[:, 3])
            return {name: spreads[name] / np.abs(mean) for name, mean in self.mean.items()}

    @property
    def yields(self) -> dict[str, Array]:
        equations = self._grid.scenario.model.equations
        columns = self._outcomes.derived[:, 1, len(equations.outputs) :].T
        named = zip(harvested_species(equations), columns, strict=True)
        return {name: column.reshape(self._grid.shape) for name, column in named}

    def _by_curve(self, of_species: Array, derived: Array) -> dict[str, Array]:
        named = zip(self._grid.scenario.model.curves, [*of_species.T, *derived.T], strict=False)
        return {curve.name: column.reshape(self._grid.shape) for curve, column in named}

    def _by_species(self, table: NDArray[Any]) -> dict[str, NDArray[Any]]:
        columns = enumerate(self._grid.scenario.start)
        return {name: table[:, column].reshape(self._grid.shape) for column, name in columns}
