"""Quasiperiodic motion is confirmed by a second zero Lyapunov exponent, which a cycle lacks."""

import numpy as np

from chainviz.classification.confirmation.proposals import Findings, Proposals
from chainviz.classification.confirmation.shooting import sample_survivors
from chainviz.classification.eigenvalues import count_totals
from chainviz.classification.outcomes import Doubt
from chainviz.classification.thresholds import NEUTRAL_GROWTH
from chainviz.model.structure.totals import total_weights
from chainviz.solver.variational import generic_frame

MAX_SPECIES = 16  # The tangents' equations grow with the square of this.


def confirm_torus(proposals: Proposals, tolerance: float) -> Findings:
    """`periods` are the spans over which the first exponent was found to be zero."""
    findings, size = Findings.of(proposals), int(proposals.survives.sum())
    weights = total_weights(proposals.equations, proposals.problems.parameters)
    count = 2 + int(count_totals(weights[..., proposals.survives]).max())
    findings.doubt[:], findings.exponent[:] = Doubt.NO_TORUS, 0
    if count <= size <= MAX_SPECIES:
        frames = np.tile(generic_frame(size)[:count], (len(proposals.periods), 1, 1))
        spans = proposals.periods[:, None] * [0.1, 0.6]
        first, last = sample_survivors(proposals, spans, tolerance, frames).swapaxes(0, 1)
        # Shear lengthens one tangent and shortens the next, but keeps the area between them.
        growth = (last - first)[:, 2 * size :: size + 1].sum(axis=1)
        findings.doubt[np.abs(growth) < NEUTRAL_GROWTH] = Doubt.NONE
    return findings
