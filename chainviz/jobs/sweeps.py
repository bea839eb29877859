"""Maps and orbit diagrams as jobs: tiles that can be done in any order, and chains that cannot."""

import time
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from chainviz.analysis.sweeps.grid import Grid, coarse_to_fine, first_tile, later_tile
from chainviz.analysis.sweeps.hysteresis import CELLS_PER_TASK, sweep_with_hysteresis
from chainviz.analysis.sweeps.results import Cells
from chainviz.classification.budgets import PASSES, needs_pass
from chainviz.classification.checkpoints import Checkpoints
from chainviz.classification.outcomes import OutcomeTable
from chainviz.classification.proposals import Findings
from chainviz.jobs.tasks import Fetch, Progress, Task, task
from chainviz.model.arrays import Indices
from chainviz.model.scenario import Solver

FIRST_TILE = 256  # Small, so that the first picture comes at once.
TRIAL_CELLS = 32  # As many as are integrated side by side.
MIN_TRIALS = 8  # A grid must be worth so many trials, for one to be made.
SLIGHT_WORK = 1e6  # Cells × the model's operations. The compiled solver does this within a minute.


def _tiles(cells: Indices, size: int, first: int | None = None) -> Iterator[Indices]:
    """Cut cells into tiles. A few left over join the last, since alone they would take as long."""
    edges = [0, *range(min(first or size, size), len(cells) - size // 4, size), len(cells)]
    return (cells[low:high] for low, high in pairwise(edges) if high > low)


def sweep_job(grid: Grid, fetch: Fetch) -> Progress[Cells]:
    """Classify a grid in passes, each of which regroups the unsettled cells to fill the lanes."""
    parts: list[tuple[Indices, OutcomeTable]] = []
    share = 0.0
    batches = _tiles(coarse_to_fine(grid.shape), grid.tile_size(0), FIRST_TILE)
    tiles = [(cells, task(first_tile, grid, cells)) for cells in batches]
    for number, this_pass in enumerate(PASSES):
        done = [(cells, runs) for cells, tile in tiles if (runs := fetch(tile)) is not None]
        parts += [(cells, runs.outcomes) for cells, runs in done]
        if len(done) < len(tiles):
            gained = this_pass.share * len(done) / len(tiles)
            build = partial(Cells.assemble, grid, parts) if parts else None
            return Progress(share + gained, build, this_pass.share - gained)
        share += this_pass.share
        has_next_pass = done and number + 1 < len(PASSES)
        tiles = list(_next_pass(grid, done, number + 1)) if has_next_pass else []
    return Progress(1.0, partial(Cells.assemble, grid, parts))


def _next_pass(
    grid: Grid, done: list[tuple[Indices, Findings]], number: int
) -> Iterator[tuple[Indices, Task[Findings]]]:
    are_open = [needs_pass(runs, number) for _, runs in done]
    cells = np.concatenate([cells[rows] for (cells, _), rows in zip(done, are_open, strict=True)])
    open_rows = zip(done, are_open, strict=True)
    earlier = Checkpoints.concatenate(runs.checkpoints[rows] for (_, runs), rows in open_rows)
    for rows in _tiles(np.arange(len(cells)), grid.tile_size(number)):
        yield cells[rows], task(later_tile, grid, cells[rows], number, earlier[rows])


def foresee_seconds(grid: Grid) -> float:
    """Estimate a sweep's duration on one core, from a few cells. A slight one's is 0."""
    count = min(TRIAL_CELLS, grid.tile_size(0))
    work = grid.size * grid.scenario.equations.operations
    is_slight = grid.scenario.solver is Solver.AUTO and work < SLIGHT_WORK
    if is_slight or grid.size < MIN_TRIALS * count:
        return 0.0
    cells = np.random.default_rng(0).integers(grid.size, size=count)
    runs = first_tile(grid, cells)  # Any compiling happens here, and is not timed.
    seconds, share_open = 0.0, 1.0
    for number in range(len(PASSES)):
        rows = np.flatnonzero(needs_pass(runs, number)) if number else np.arange(count)
        if not len(rows):
            break
        share_open *= len(rows) / count
        rows = np.resize(rows, count)  # The sweep too regroups its open cells to fill the lanes.
        cells, earlier, began = cells[rows], runs.checkpoints[rows], time.perf_counter()
        runs = later_tile(grid, cells, number, earlier) if number else first_tile(grid, cells)
        seconds += share_open * (time.perf_counter() - began)
    return seconds * grid.size / count


def hysteresis_job(grid: Grid, fetch: Fetch) -> Progress[tuple[Cells, Cells]]:
    """Follow the attractor up one axis and then down it, each task from where the last ended."""
    upward = np.arange(grid.size)
    legs = [
        (way, cells)
        for way, order in enumerate((upward, upward[::-1]))
        for cells in _tiles(order, CELLS_PER_TASK)
    ]
    parts: tuple[list[tuple[Indices, OutcomeTable]], ...] = ([], [])
    last = None
    for way, cells in legs:
        if (runs := fetch(task(sweep_with_hysteresis, grid, cells, last))) is None:
            break
        parts[way].append((cells, runs.outcomes))
        last = runs[-1:]

    def build() -> tuple[Cells, Cells]:
        return Cells.assemble(grid, parts[0]), Cells.assemble(grid, parts[1])

    return Progress(sum(map(len, parts)) / len(legs), build if last else None, 1 / len(legs))
