"""What was found about runs: their regimes, survivors and long-run statistics."""

from dataclasses import dataclass
from enum import IntEnum, StrEnum

import numpy as np
from numpy.typing import NDArray

from chainviz.dynamics.rows import Rows
from chainviz.model.arrays import Array, Mask
from chainviz.model.equations import Equations
from chainviz.solver.outputs import derived_count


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


_BY_CODE = tuple(Regime)


def code_of(regime: Regime) -> int:
    """Return the number under which a regime is kept in arrays. It has no other meaning."""
    return _BY_CODE.index(regime)


class Doubt(IntEnum):
    """What the second method found, where it did not simply agree with the run."""

    NONE = 0
    NO_ROOT = 1
    INVADES = 2  # A species that was declining can grow when it is rare, or is kept up by others.
    UNSTABLE = 3
    DRIFTS = 4  # The orbit nearly closes, but does not.
    NO_TORUS = 5
    TREND = 6  # The rates keep changing with time, and never repeat.
    BALANCED = 7  # Confirmed but unstable. The run stays because its start is exactly in balance.
    PILED_UP = 8  # Its events came ever faster.
    TOO_FAST = 9  # Its changes are too fast, or its crashes too deep, for floating point.


@dataclass(frozen=True, eq=False)
class OutcomeTable(Rows):
    """A row for each run, and a column for each species. NaN stands where a figure has no meaning.

    `spread` is the standard deviation through time. `peaks` counts those of the highest survivor
    in one period. `recent_peaks` has the latest heights, if they were asked for. `derived` has the
    low, mean, high and spread of each quantity of `solver.outputs.derived_at`. `exponent_error` is
    the standard error of an exponent that is a mean along the run, and zero for any other.
    """

    codes: NDArray[np.uint8]
    doubt: NDArray[np.uint8]
    survives: Mask
    period: Array
    peaks: NDArray[np.int64]
    exponent: Array
    exponent_error: Array
    low: Array
    mean: Array
    high: Array
    spread: Array
    recent_peaks: Array
    derived: Array

    @classmethod
    def unknown(cls, equations: Equations, runs: int, recent_peaks: int = 0) -> "OutcomeTable":
        """Return a table of runs that have not settled, and have no figures."""
        shape = runs, len(equations.species)
        return cls(
            codes=np.full(runs, code_of(Regime.UNSETTLED), np.uint8),
            doubt=np.zeros(runs, np.uint8),
            survives=np.ones(shape, bool),
            peaks=np.zeros(runs, np.int64),
            recent_peaks=np.full((*shape, recent_peaks), np.nan),
            derived=np.full((runs, 4, derived_count(equations)), np.nan),
            **{name: np.full(runs, np.nan) for name in ("period", "exponent", "exponent_error")},
            **{name: np.full(shape, np.nan) for name in ("low", "mean", "high", "spread")},
        )

    def regime(self, row: int | np.integer = 0) -> Regime:
        return _BY_CODE[self.codes[row]]

    def are(self, *regimes: Regime) -> Mask:
        """Flag the runs that have any of these regimes."""
        return np.array([regime in regimes for regime in _BY_CODE])[self.codes]

    @property
    def regime_names(self) -> NDArray[np.str_]:
        """Each run's regime as text, which is how users get it."""
        return np.array([regime.value for regime in _BY_CODE])[self.codes]
