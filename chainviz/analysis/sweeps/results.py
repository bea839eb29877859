"""A sweep's outcomes, cell by cell."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainviz.analysis.sweeps.grid import Grid
from chainviz.classification.outcomes import OutcomeTable
from chainviz.model.arrays import Array, Indices, Mask
from chainviz.solver.state import State


class Cells(NamedTuple):
    """The outcomes of a grid's cells, as far as they are known."""

    grid: Grid
    outcomes: OutcomeTable
    is_known: Mask

    @classmethod
    def assembled(cls, grid: Grid, parts: Sequence[tuple[Indices, OutcomeTable]]) -> "Cells":
        shape = grid.size, len(grid.scenario.start)
        outcomes = OutcomeTable.unknown(
            State(np.zeros(shape), np.zeros(shape, bool)), peaks=grid.peaks
        )
        is_known = np.zeros(grid.size, bool)
        for cells, part in parts:
            outcomes.put(cells, part)
            is_known[cells] = True
        return cls(grid, outcomes, is_known)


class Sweep:
    """What each cell of a grid settles into, from `sweep`.

    Arrays have a dimension for each of `axes`, in order, and NaN where a figure has no meaning.

    Attributes
    ----------
    axes : dict of str to ndarray
        The values that were varied.
    regime, period, lyapunov : ndarray
        As in a `Verdict`.
    survives, mean, min, max, variability : dict of str to ndarray
        By species.

    Examples
    --------
    >>> chain = chainviz.Scenario(chainviz.load_model("rosenzweig-macarthur"))
    >>> cells = chainviz.sweep(chain, {"K": (0.7, 0.8, 2)})
    >>> cells.mean["x3"].round(1).tolist()
    [7.8, 8.5]
    """

    def __init__(self, cells: Cells) -> None:
        self._grid, self._outcomes = cells.grid, cells.outcomes

    @property
    def axes(self) -> dict[str, Array]:
        return {axis.name: axis.values for axis in self._grid.axes}

    @property
    def regime(self) -> NDArray[np.str_]:
        return self._outcomes.regime.reshape(self._grid.shape)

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
        return self._by_species(self._outcomes.mean)

    @property
    def min(self) -> dict[str, Array]:
        return self._by_species(State(self._outcomes.low, self._outcomes.is_log).plain)

    @property
    def max(self) -> dict[str, Array]:
        return self._by_species(State(self._outcomes.high, self._outcomes.is_log).plain)

    @property
    def variability(self) -> dict[str, Array]:
        """The coefficient of variation through time: the standard deviation over the mean."""
        with np.errstate(all="ignore"):
            return self._by_species(self._outcomes.spread / np.abs(self._outcomes.mean))

    def _by_species(self, table: NDArray[Any]) -> dict[str, NDArray[Any]]:
        return {
            name: table[:, at].reshape(self._grid.shape)
            for at, name in enumerate(self._grid.scenario.start)
        }
