"""The outcomes of runs: regime, survivors and long-run statistics."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from chainviz.model.arrays import Array, Indices, Mask
from chainviz.solver.state import State


class Regime(StrEnum):
    """What a run settles into. Later releases may add to this list.

    Examples
    --------
    >>> chain = chainviz.Scenario(chainviz.load_model("cassinari"))
    >>> chainviz.judge(chain).regime is chainviz.Regime.CYCLE
    True
    """

    EQUILIBRIUM = "equilibrium"
    CYCLE = "cycle"
    QUASIPERIODIC = "quasiperiodic"
    CHAOS = "chaos"
    HETEROCLINIC = "heteroclinic"
    BLOW_UP = "blow-up"
    UNSETTLED = "unsettled"
    FAILED = "failed"


@dataclass(frozen=True, eq=False)
class OutcomeTable:
    """A row for each run, and a column for each species. NaN stands where a figure has no meaning.

    `values` and `time` are where the classification ended; `low` and `high` are in the same form as
    `values`. `peaks` counts those of the highest survivor in one period.
    """

    regime: NDArray[np.str_]
    survives: Mask
    period: Array
    peaks: NDArray[np.int64]
    exponent: Array
    low: Array
    high: Array
    mean: Array
    spread: Array
    recent_peaks: Array
    values: Array
    is_log: Mask
    time: Array
    steps: NDArray[np.int64]

    @classmethod
    def unknown(cls, state: State, times: Array | float = 0.0, peaks: int = 0) -> "OutcomeTable":
        runs, species = state.values.shape
        return cls(
            regime=np.full(runs, Regime.UNSETTLED, "U13"),
            survives=state.values != -np.inf,
            peaks=np.zeros(runs, np.int64),
            recent_peaks=np.full((runs, species, peaks), np.nan, np.float32),
            values=state.values.copy(),
            is_log=state.is_log.copy(),
            time=np.zeros(runs) + times,
            steps=np.zeros(runs, np.int64),
            **{name: np.full(runs, np.nan) for name in ("period", "exponent")},
            **{
                name: np.full((runs, species), np.nan) for name in ("low", "high", "mean", "spread")
            },
        )

    def take(self, rows: Indices | slice) -> "OutcomeTable":
        return OutcomeTable(*(column[rows] for column in vars(self).values()))

    def put(self, rows: Indices | slice, others: "OutcomeTable") -> None:
        for name, column in vars(self).items():
            column[rows] = getattr(others, name)
