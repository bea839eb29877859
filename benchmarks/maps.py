"""A classified map against bare integration of the same cells, and how it scales."""

import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.peers import by_heyoka, by_scipy, timed
from chainviz import Scenario, load_model
from chainviz.analysis.sweeps.grid import Axis, Grid, first_tile
from chainviz.classification.budgets import MAP_TOLERANCE, PASSES
from chainviz.jobs.result_cache import ResultCache
from chainviz.jobs.runner import run_job
from chainviz.jobs.sweeps import sweep_job


def grid_of(side):
    scenario = Scenario(load_model("rosenzweig-macarthur"))
    return Grid.over(scenario, [Axis("K", 0.4, 1.6, side), Axis("r", 0.4, 2, side)])


def passes(folder, side, workers=1):
    """For each pass, the seconds up to its end and the share of cells still unsettled."""
    ends, began = [], time.perf_counter()

    def job(fetch):
        progress = sweep_job(grid_of(side), fetch)
        if progress.build:
            ends.append(
                (
                    time.perf_counter() - began,
                    (progress.build().outcomes.regime_names == "unsettled").mean(),
                )
            )
        return progress

    run_job(job, ResultCache(Path(tempfile.mkdtemp(dir=folder)), 1000), workers)
    return ends


def main(folder):
    grid = grid_of(32)
    first_tile(grid, np.arange(2))
    first = passes(folder, 32)[-1][0]
    cells = np.stack(np.meshgrid(*(axis.values for axis in grid.axes)), axis=-1).reshape(-1, 2)
    sample = cells[np.random.default_rng(0).choice(len(cells), 48, replace=False)]
    scipy = timed(lambda: [by_scipy(*cell, MAP_TOLERANCE) for cell in sample.tolist()]) / len(
        sample
    )
    heyoka = min(
        timed(partial(by_heyoka(MAP_TOLERANCE, width), cells), 3) for width in (4, 8, 16)
    ) / len(cells)
    print(f"per cell: solve_ivp {scipy * 1e3:.0f} ms, heyoka {heyoka * 1e3:.2f} ms")
    ends = np.median([passes(folder, 32) for _ in range(3)], axis=0)
    for number, (seconds, unsettled) in zip(range(1, len(PASSES) + 1), ends, strict=False):
        ours = seconds / len(cells)
        print(
            f"to the end of pass {number}: {ours * 1e3:.2f} ms, {unsettled:.1%} unsettled, "
            f"{scipy / ours:.0f}× solve_ivp, {heyoka / ours:.2f}× heyoka"
        )

    print(f"the first map of a model, which compiles its step: {first / ends[-1, 0]:.1f}× as long")

    small, large, both = (passes(folder, *each)[-1][0] for each in ((40, 1), (127, 1), (127, 2)))
    print(
        f"127×127: {large:.1f} s on one core, {both:.1f} s on two: {large / both:.2f}× (target 1.8)"
    )
    print(f"ten times the cells take {large / small:.1f}× the time (target 11)")
    for side in (40, 1000):
        tracemalloc.start()
        first_tile(grid_of(side), np.arange(1024))
        print(
            f"a worker's peak for one tile of {side}×{side}: "
            f"{tracemalloc.get_traced_memory()[1] / 2**20:.1f} MB"
        )
        tracemalloc.stop()
