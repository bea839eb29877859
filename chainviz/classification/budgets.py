"""How much work a classification may take. Counting steps, not seconds, makes it repeatable."""

from typing import NamedTuple

import numpy as np

from chainviz.classification.observer.thresholds import DEEP_CRASH, MIN_EVIDENCE
from chainviz.classification.outcomes import Doubt, Regime
from chainviz.classification.proposals import Findings
from chainviz.model.arrays import Mask

MAP_TOLERANCE = 1e-7
TREND_STEPS = 8_000  # Under a trend, past the time span, in which a run may still come to rest.


class Budget(NamedTuple):
    """A run is first integrated alone, which is cheaper, and then with a tangent vector.

    `evidence` is the number of e-folds by which neighbouring runs must part to be called chaos.
    """

    tolerance: float
    plain_steps: int
    tangent_steps: int
    evidence: float


# Parting by 200 e-folds fixes a chaotic exponent to about a tenth, and the means to 1%.
THOROUGH = Budget(tolerance=1e-9, plain_steps=8_000, tangent_steps=400_000, evidence=200)


class Pass(NamedTuple):
    """One pass over the cells of a map that earlier passes have left open."""

    budget: Budget
    tile: int  # Cells in a task, such that one takes a few tenths of a second.
    share: float  # Of the progress bar.


PASSES = (
    Pass(Budget(MAP_TOLERANCE, 2_500, 0, MIN_EVIDENCE), 1024, 0.4),
    Pass(Budget(MAP_TOLERANCE, 0, 24_000, MIN_EVIDENCE), 384, 0.35),
    Pass(Budget(MAP_TOLERANCE, 0, 60_000, MIN_EVIDENCE), 64, 0.15),
    # Only for slow fades, and for crashes so deep that noise can keep a cycle from closing.
    Pass(Budget(MAP_TOLERANCE / 100, 600_000, 0, MIN_EVIDENCE), 32, 0.1),
)


def needs_pass(findings: Findings, number: int) -> Mask:
    """Flag the cells that this pass takes up. The last is only for some of the unsettled."""
    outcomes, checkpoints = findings.outcomes, findings.checkpoints
    if number + 1 < len(PASSES):
        # Weak chaos can pass for two rhythms in a short pass.
        may_change = outcomes.are(Regime.UNSETTLED, Regime.FAILED, Regime.QUASIPERIODIC)
        return may_change & ~np.isin(outcomes.doubt, (Doubt.PILED_UP, Doubt.TREND))
    is_slow = (checkpoints.depth > DEEP_CRASH) | checkpoints.is_fading
    return outcomes.are(Regime.UNSETTLED) & is_slow & (outcomes.doubt != Doubt.TREND)
