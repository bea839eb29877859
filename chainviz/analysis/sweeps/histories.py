"""Where the outcome depends on history: in two finished sweeps, or at a glance over all axes."""

import numpy as np

from chainviz.analysis.runs.presentation import vary_each
from chainviz.analysis.sweeps.hysteresis import next_start, with_carried_pasts
from chainviz.classification.budgets import PASSES
from chainviz.classification.classifier import classify
from chainviz.classification.outcomes import OutcomeTable
from chainviz.classification.regimes import WITH_MEANS
from chainviz.model.arrays import Mask
from chainviz.model.scenario import Scenario
from chainviz.solver.state import State

APART = 0.1  # The means and peaks of one chaotic attractor differ by less than this share.
TRIED = 40  # Values of each parameter. A loop narrower than their spacing may be missed.
ROUNDING = 1e-6  # A difference below this share of a species' greatest size is no difference.


def are_apart(one: OutcomeTable, other: OutcomeTable) -> Mask:
    """Flag each run's species that end clearly otherwise in two tables. Both must have settled."""
    lows, highs = np.abs([one.low, other.low]), np.abs([one.high, other.high])
    size = np.nan_to_num(np.maximum(lows, highs)).max(axis=0)
    gap = np.maximum(np.abs(one.mean - other.mean), np.abs(one.high - other.high))
    is_clear = gap > APART * size + ROUNDING * size.max(axis=0)
    return is_clear & (one.are(*WITH_MEANS) & other.are(*WITH_MEANS))[:, None]


def find_hysteresis(scenario: Scenario) -> dict[str, list[str]]:
    """Return the parameters that show hysteresis, main ones first, with the species that show it.

    Each value is run from the usual start, and again from where its settled neighbours ended.
    """
    scenario = scenario.changed(pulses=())
    names, parameters, starts = vary_each(scenario, (np.arange(TRIED) + 0.1) / (TRIED - 0.9))
    fixed = classify(scenario, parameters, starts, PASSES[0].budget)
    settled = np.flatnonzero(fixed.outcomes.are(*WITH_MEANS))
    is_same_axis = settled[:-1] // TRIED == settled[1:] // TRIED
    lower, upper = settled[:-1][is_same_axis], settled[1:][is_same_axis]
    sources, targets = np.append(lower, upper), np.append(upper, lower)
    # Only where neighbours end far apart can one of them be on another attractor.
    is_jump = are_apart(fixed.outcomes[sources], fixed.outcomes[targets]).any(axis=1)
    sources, targets = sources[is_jump], targets[is_jump]
    if not len(sources):
        return {}
    carried = [
        next_start(scenario, parameters[target], starts.take(target), fixed[[source]])
        for source, target in zip(sources, targets, strict=True)
    ]
    state = State(*(np.array(column) for column in zip(*carried, strict=True)))
    begun = with_carried_pasts(scenario, state, fixed[sources])
    followed = classify(scenario, parameters[targets], state, PASSES[0].budget, checkpoints=begun)
    is_apart = are_apart(followed.outcomes, fixed.outcomes[targets])
    counts = np.zeros((len(names), len(scenario.start)))
    np.add.at(counts, targets // TRIED, is_apart)
    is_main = [scenario.model.parameters[row].is_main for row in range(len(names))]
    return {
        names[row]: [name for name, count in zip(scenario.start, counts[row], strict=True) if count]
        for row in np.lexsort((-counts.sum(axis=1), np.logical_not(is_main)))
        if counts[row].any()
    }
