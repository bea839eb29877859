"""Where runs have got to, which is all that is needed to take them further."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from chainviz.dynamics.rows import Rows
from chainviz.model.arrays import Array, Mask
from chainviz.solver.state import State


@dataclass(frozen=True, eq=False)
class Checkpoints(Rows):
    """A row for each run, with its state in the solver's variables and what it has been through."""

    values: Array
    is_log: Mask
    time: Array
    steps: NDArray[np.int64]
    last_step: Array
    is_stiff: Mask
    tops: Array  # The highest log so far, or the largest size of a plain variable.
    persists: Mask  # A check has found that the species does not die out.
    is_fading: Mask  # Some species has been falling steadily, though it may be too soon to tell.
    went_negative: Mask
    is_blurred: Mask  # It was removed, having sunk too deep for rounding to keep track of it.
    collapsed_at: Array  # When the species reached zero, or else NaN.
    earlier: Array  # The values that a difference equation's lags read, as `steps_back` lists them.
    pasts: NDArray[np.object_]  # The `Past` of a run with delays, or None.

    @classmethod
    def at_start(cls, state: State, lags: int = 0) -> "Checkpoints":
        shape = runs, _ = state.values.shape
        return cls(
            values=state.values.copy(),
            is_log=state.is_log.copy(),
            time=np.zeros(runs),
            steps=np.zeros(runs, np.int64),
            last_step=np.zeros(runs),
            is_stiff=np.zeros(runs, bool),
            tops=np.where(state.is_log, -np.inf, np.abs(state.values)),
            persists=np.zeros(shape, bool),
            is_fading=np.zeros(runs, bool),
            is_blurred=np.zeros(shape, bool),
            went_negative=np.zeros(shape, bool),
            collapsed_at=np.full(shape, np.nan),
            earlier=np.zeros((runs, lags)),
            pasts=np.full(runs, None),
        )

    @property
    def state(self) -> State:
        return State(self.values, self.is_log)

    @property
    def depth(self) -> Array:
        """By how many e-folds each run's rarest species now lies under its highest level."""
        is_density = self.is_log & (self.values > -np.inf)
        depths = np.subtract(self.tops, self.values, np.zeros(self.tops.shape), where=is_density)
        return depths.max(axis=1)
