"""A whole diagram against AUTO-07p, which is shown where to start and follows the interior only."""

import tempfile
from functools import partial

from benchmarks.peers import timed
from chainviz import continue_branches
from tests.auto import PROBLEMS, by_auto, worst_disagreement
from tests.scenarios import built


def main(folder):
    continue_branches(built("cassinari"), {"q": (1, 2.1)}, progress=False)  # Loads the kernels.
    for model, name, low, high in PROBLEMS:
        ours = partial(continue_branches, built(model), {name: (low, high)}, progress=False)
        steady = timed(partial(ours, cycles=False))
        whole = steady + timed(ours)
        seconds, points = by_auto(built(model), name, low, high, tempfile.mkdtemp(dir=folder))
        print(
            f"{model}: equilibria {steady:.2f} s (aim 1), all {whole:.1f} s, AUTO {seconds:.1f} s, "
            f"ratio {whole / seconds:.2f} (aim 3); its {len(points)} points agree to "
            f"{worst_disagreement(ours(), points):.0e}"
        )
