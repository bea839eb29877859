"""A whole diagram against AUTO-07p, which is shown where to start and follows the interior only."""

import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks.peers import timed
from chainviz import continue_branches
from chainviz.analysis.regions.plane import Plane
from chainviz.jobs.diagrams import plane_job
from chainviz.jobs.result_cache import ResultCache
from chainviz.jobs.runner import run_job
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
            f"{model}: equilibria {steady:.2f} s, all {whole:.2f} s, AUTO {seconds:.2f} s, "
            f"ratio {whole / seconds:.2f} (target 1); its {len(points)} points agree to "
            f"{worst_disagreement(ours(), points):.0e}"
        )
    plane(folder)


def plane(folder):
    scenario, firsts, began = built("cassinari"), [], time.perf_counter()

    def job(fetch):
        progress = plane_job(Plane.through(scenario, *scenario.model.planes[0]), True, fetch)
        firsts.extend([time.perf_counter() - began] * bool(progress.build))
        return progress

    found = run_job(job, ResultCache(Path(tempfile.mkdtemp(dir=folder)), 1000), 1)
    print(
        f"cassinari's plane: {len(found.curves)} curves in {firsts[-1]:.1f} s, the first after "
        f"{firsts[0]:.2f} s (target 1)"
    )
