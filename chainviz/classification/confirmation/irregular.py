"""Motion that never repeats: two rhythms, chaos, and heteroclinic cycles."""

from dataclasses import replace

import numpy as np

from chainviz.classification.confirmation.inflow import check_inflows
from chainviz.classification.observer.thresholds import NEUTRAL_GROWTH
from chainviz.classification.outcomes import Doubt, Regime
from chainviz.classification.proposals import Findings, Proposals
from chainviz.model.arrays import Mask
from chainviz.solver.variational import generic_frame

MAX_SPECIES = 16  # For a torus. The tangents' equations grow with the square of this.
MEASURED = (0.1, 0.6)  # A second exponent is taken between these shares of the observed stretch.


def confirm_torus(proposals: Proposals) -> Findings:
    """Check that each run has a torus's two neutral directions, where a cycle has one.

    Each rhythm of the forcing gives one, and the observer has seen one more, which is a zero
    Lyapunov exponent. So only an unforced run has yet to show its second.
    """
    rhythms = proposals.system.rhythms
    exponent = error = np.zeros(len(proposals))
    if rhythms > 1:  # A dying species' logarithm has an exponent of zero, which hides the others.
        is_hidden = proposals.is_dying.any(axis=1)
        exponent = np.where(is_hidden, np.nan, proposals.seen.exponent)
        error = proposals.seen.exponent_error
    findings = proposals.accept(Regime.QUASIPERIODIC, exponent=exponent, exponent_error=error)
    if not rhythms:
        doubts = np.where(_has_second_zero_exponent(proposals), Doubt.NONE, Doubt.NO_TORUS)
        findings = findings.with_doubts(doubts)
    return check_inflows(proposals, findings)


def _has_second_zero_exponent(proposals: Proposals) -> Mask:
    orbits = proposals.orbits
    size = len(orbits.face.present)
    count = 2 + int(orbits.face.totals.count.max())  # Each conserved total has a zero exponent too.
    if not count <= size <= MAX_SPECIES:
        return np.zeros(len(proposals), bool)
    frames = np.tile(generic_frame(size)[:count], (len(proposals), 1, 1))
    first, last = orbits.after(np.array(MEASURED), proposals.tolerance, frames).swapaxes(0, 1)
    # Shear lengthens one tangent and shortens the next, but keeps the area between them.
    log_growths = (last - first)[:, 2 * size :: size + 1]
    return np.abs(log_growths.sum(axis=1)) < NEUTRAL_GROWTH


def confirm_chaos(proposals: Proposals) -> Findings:
    """Check the inflows. The observer has already tested the exponent against its error."""
    return check_inflows(proposals, proposals.accept(Regime.CHAOS))


def accept_heteroclinic(proposals: Proposals) -> Findings:
    """Accept the survivors as seen. There is no second method, and there are no statistics."""
    findings = proposals.without_figures(Regime.HETEROCLINIC)
    return replace(findings, outcomes=replace(findings.outcomes, survives=proposals.seen.survives))
