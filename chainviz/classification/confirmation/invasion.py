"""A species dies out only if it cannot invade what is left, and nothing that is left feeds it."""

import numpy as np

from chainviz.classification.confirmation.proposals import Proposals
from chainviz.classification.eigenvalues import eigenvalues_of, linearised
from chainviz.model.arrays import Array, Mask, alike_rows


def are_sustained(proposals: Proposals, plain: Array, times: Array | float) -> Mask:
    """The dying species that something still flows into, at these states without them.

    An inflow that is itself fading away with time does not count.
    """
    equations, parameters = proposals.equations, proposals.problems.parameters
    if (all(equations.growth_rates) and parameters.all()) or not proposals.is_dying.any():
        return np.zeros(plain.shape, bool)
    inflow = linearised(equations, plain, parameters, times)[0]
    if equations.is_forced and isinstance(times, float):
        inflow *= linearised(equations, plain, parameters, 1e3 * times)[0] > 0.5 * inflow
    return proposals.is_dying & (inflow > 0)


def invasion_rates(proposals: Proposals, plain: Array) -> Array:
    """The fastest growth of the dying species at these equilibria without them.

    It is the leading eigenvalue of their block of the Jacobian. Where there is none, as with ratios
    of species that are all gone, it is the rate that the run itself showed.
    """
    is_dying = proposals.is_dying
    rates = np.where(is_dying, proposals.declines, -np.inf).max(axis=1)
    if is_dying.any():
        matrices = linearised(proposals.equations, plain, proposals.problems.parameters)[1]
        for rows in alike_rows(is_dying):
            if len(dying := np.flatnonzero(is_dying[rows[0]])):
                leading = eigenvalues_of(matrices[np.ix_(rows, dying, dying)])[:, 0].real
                rates[rows] = np.where(np.isnan(leading), rates[rows], leading)
    return rates
