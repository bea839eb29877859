"""Runs that could not be followed any further."""

from chainviz.classification.confirmation.rest import seek_slow_rest
from chainviz.classification.outcomes import Doubt, Regime
from chainviz.classification.proposals import Findings, Proposals


def accept_blow_up(proposals: Proposals) -> Findings:
    return proposals.without_figures(Regime.BLOW_UP)


def review_failure(proposals: Proposals) -> Findings:
    """Find the failures that are rests, on which implicit steps outran the clock's precision."""
    failed = proposals.without_figures(Regime.FAILED)
    if not proposals.system.is_stiff:
        return failed
    resting = seek_slow_rest(proposals)
    is_rest = resting.outcomes.are(Regime.EQUILIBRIUM) & (proposals.seen.doubt != Doubt.PILED_UP)
    return failed.with_rows(is_rest, resting[is_rest])
