"""Branches of pseudo-equilibria: rests that are held on a threshold at which the rates jump.

They end at borders, not at bifurcations of a smooth system, so they are sampled and not continued.
"""

from collections.abc import Iterator

import numpy as np

from chainviz.analysis.continuation.continued_model import ContinuedModel
from chainviz.analysis.continuation.cycles import has_jumps
from chainviz.analysis.continuation.results import Branch
from chainviz.analysis.equilibria.multistart import Multistart
from chainviz.dynamics.spectra import stability_of

SAMPLES, SEEDS = 401, 6
LEAVES = "It leaves the threshold on which it was held, or the range."


def threshold_branches(model: ContinuedModel) -> Iterator[Branch]:
    scenario, (span,) = model.scenario, model.spans
    if not has_jumps(model.system):
        return
    values = np.linspace(span.low, span.high, SAMPLES)
    multistart = Multistart(scenario, model.rows(values[:, None]), model.domain)
    for roots in (roots for roots in multistart.search(SEEDS) if roots.is_held):
        spectra = roots.spectra()
        attracts = ~np.any(np.isnan(spectra), axis=-1)
        rows = np.flatnonzero(np.any(attracts, axis=1))
        for stretch in filter(len, np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)):
            # Where there are several at one value, the branch keeps to the nearest.
            seeds = [attracts[stretch[0]].argmax()]
            for row in stretch[1:]:
                gaps = np.abs(roots.states[row] - roots.states[row - 1, seeds[-1]]) / model.largest
                seeds.append(np.where(attracts[row], gaps.max(axis=1), np.inf).argmin())
            state = dict(zip(scenario.start, roots.states[stretch, seeds].T, strict=True))
            yield Branch(
                name="",
                kind="equilibrium",
                survivors=roots.face.names,
                values=values[stretch],
                state=state,
                min=state,
                max=state,
                period=None,
                stability=np.array([*map(stability_of, spectra[stretch, seeds])], "U9"),
                ends=(LEAVES, LEAVES),
                is_finished=True,
            )
