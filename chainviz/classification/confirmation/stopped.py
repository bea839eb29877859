"""Runs that could not be followed any further."""

from chainviz.classification.confirmation.rest import seek_slow_rest
from chainviz.classification.outcomes import Doubt, Regime
from chainviz.classification.proposals import Findings, Proposals


def accept_blow_up(proposals: Proposals) -> Findings:
    return proposals.without_figures(Regime.BLOW_UP)


def review_failure(proposals: Proposals) -> Findings:
    """Find the failures that are rests, on which implicit steps outran the clock's precision.

    Any other run that outran it is not settled, since nothing is wrong with its rates.
    """
    failed = proposals.without_figures(Regime.FAILED)
    is_too_fast = proposals.seen.doubt == Doubt.TOO_FAST
    failed = failed.with_rows(is_too_fast, proposals[is_too_fast].without_figures(Regime.UNSETTLED))
    if not proposals.system.is_stiff:
        return failed
    resting = seek_slow_rest(proposals)
    is_rest = resting.outcomes.are(Regime.EQUILIBRIUM) & (proposals.seen.doubt != Doubt.PILED_UP)
    return failed.with_rows(is_rest, resting[is_rest])
