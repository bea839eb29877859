"""How much work a classification may take. Counting steps, not seconds, makes it repeatable."""

from typing import NamedTuple

import numpy as np

from chainviz.classification.outcomes import OutcomeTable, Regime
from chainviz.classification.thresholds import DEEP_CRASH, MIN_EVIDENCE
from chainviz.model.arrays import Mask

MAX_SCIPY_STEPS = 40_000
STIFF_STEPS = 5_000  # LSODA's budget for a stiff run that the compiled path gave up on.
MAP_TOLERANCE = 1e-7


class Budget(NamedTuple):
    """A run is first integrated alone, which is cheaper, and then with a tangent vector."""

    tolerance: float
    plain_steps: int
    tangent_steps: int
    evidence: float
    may_hand_over: bool = True  # Whether a stiff or failing run goes on to SciPy.


# Parting by 200 e-folds fixes a chaotic exponent to about a tenth, and the means to 1%.
THOROUGH = Budget(tolerance=1e-9, plain_steps=8_000, tangent_steps=400_000, evidence=200)


class Pass(NamedTuple):
    budget: Budget
    tile: int  # Cells in a task, such that one takes a few tenths of a second.
    share: float  # Of the progress bar.


PASSES = (
    Pass(Budget(MAP_TOLERANCE, 2_500, 0, MIN_EVIDENCE, may_hand_over=False), 1024, 0.4),
    Pass(Budget(MAP_TOLERANCE, 0, 24_000, MIN_EVIDENCE, may_hand_over=False), 256, 0.35),
    Pass(Budget(MAP_TOLERANCE, 0, 60_000, MIN_EVIDENCE), 64, 0.15),
    # Only for cells with very deep crashes, where the solver's noise can keep a cycle from closing.
    Pass(Budget(MAP_TOLERANCE / 100, 400_000, 0, MIN_EVIDENCE, may_hand_over=False), 32, 0.1),
)
# Weak chaos can pass for two rhythms in a short pass.
_MAY_YET_CHANGE = (Regime.UNSETTLED, Regime.FAILED, Regime.QUASIPERIODIC)


def needs_pass(outcomes: OutcomeTable, number: int) -> Mask:
    """Which cells this pass takes up. The last is only for the unsettled with deep crashes."""
    if number + 1 < len(PASSES):
        return np.isin(outcomes.regime, _MAY_YET_CHANGE)
    is_deep = outcomes.is_log & np.isfinite(outcomes.values) & (outcomes.values < DEEP_CRASH)
    return (outcomes.regime == Regime.UNSETTLED) & is_deep.any(axis=1)
