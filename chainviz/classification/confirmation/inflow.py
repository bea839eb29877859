"""A species does not die out while anything that is left keeps feeding it."""

from dataclasses import replace

import numpy as np

from chainviz.classification.outcomes import Doubt
from chainviz.classification.proposals import Findings, Proposals
from chainviz.model.arrays import Array, Mask
from chainviz.model.structure.forcing import LATE

MUCH_LATER = 1e3  # An inflow that has halved by so many times the time is fading away.


def are_sustained(proposals: Proposals, plain: Array, times: Array | None = None) -> Mask:
    """Flag the dying species that something still flows into, at these states without them.

    Without `times`, the inflow is the one that lasts for ever.
    """
    system = proposals.system
    is_closed = all(system.equations.growth_rates) and system.parameters.all()
    if is_closed or not proposals.is_dying.any():
        return np.zeros(plain.shape, bool)
    inflow, _ = system.linearise(plain, LATE if times is None else times)
    if times is None and system.equations.is_forced:
        later, _ = system.linearise(plain, MUCH_LATER * LATE)
        inflow = np.where(later > inflow / 2, inflow, 0)
    return proposals.is_dying & (inflow > 0)


def doubt_sustained(findings: Findings, is_sustained: Mask) -> Findings:
    """Turn down the runs in which a dying species is sustained, and note that it persists."""
    doubts = np.where(is_sustained.any(axis=1), Doubt.INVADES, findings.outcomes.doubt)
    checkpoints = findings.checkpoints
    noted = replace(checkpoints, persists=checkpoints.persists | is_sustained)
    return replace(findings, checkpoints=noted).with_doubts(doubts)


def check_inflows(proposals: Proposals, findings: Findings) -> Findings:
    """Turn down the runs in which a dying species has an inflow where and when they stopped."""
    is_sustained = are_sustained(proposals, proposals.left, proposals.checkpoints.time)
    return doubt_sustained(findings, is_sustained)
