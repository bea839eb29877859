"""Maps and orbit diagrams as jobs: tiles that can be done in any order, and chains that cannot."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from chainviz.analysis.following import STEPS_PER_PIECE, follow
from chainviz.analysis.sweep import PASSES, Cells, Grid, coarse_to_fine, first_tile, later_tile
from chainviz.jobs.pieces import Fetch, Piece, Progress, piece
from chainviz.solver.fates import Fates, Regime, Rows
from chainviz.solver.flow import Flags, State

FIRST_TILE = 256  # Small, so that the first picture comes at once.
DEEP_CRASH = -25  # A log density.
# Weak chaos can pass for two rhythms in a short pass.
_MAY_YET_CHANGE = (Regime.UNSETTLED, Regime.FAILED, Regime.QUASIPERIODIC)


def _tiles(cells: Rows, size: int, first: int | None = None) -> Iterator[Rows]:
    edges = [0, *range(min(first or size, size), len(cells), size), len(cells)]
    return (cells[low:high] for low, high in pairwise(edges) if high > low)


def sweep_job(grid: Grid, fetch: Fetch) -> Progress[Cells]:
    """Each pass takes up the cells that the last left unsettled, regrouped so that
    lanes stay full."""
    parts: list[tuple[Rows, Fates]] = []
    share = 0.0
    tiles = [
        (cells, piece(first_tile, grid, cells))
        for cells in _tiles(coarse_to_fine(grid.shape), grid.tile_size(0), FIRST_TILE)
    ]
    for number, this_pass in enumerate(PASSES):
        done = [(cells, fates) for cells, tile in tiles if (fates := fetch(tile)) is not None]
        parts += done
        if len(done) < len(tiles):
            gained = this_pass.share * len(done) / len(tiles)
            build = partial(Cells.assembled, grid, parts) if parts else None
            return Progress(share + gained, build, this_pass.share - gained)
        share += this_pass.share
        tiles = (
            list(_next_pass(grid, done, number + 1)) if done and number + 1 < len(PASSES) else []
        )
    return Progress(1.0, partial(Cells.assembled, grid, parts))


def _goes_on(fates: Fates, number: int) -> Flags:
    """Which cells this pass takes up. The last is only for the unsettled with deep crashes."""
    if number + 1 < len(PASSES):
        return np.isin(fates.regime, _MAY_YET_CHANGE)
    is_deep = fates.is_log & np.isfinite(fates.values) & (fates.values < DEEP_CRASH)
    return (fates.regime == Regime.UNSETTLED) & is_deep.any(axis=1)


def _next_pass(
    grid: Grid, done: list[tuple[Rows, Fates]], number: int
) -> Iterator[tuple[Rows, Piece[Fates]]]:
    open_parts = []
    for cells, fates in done:
        is_open = _goes_on(fates, number)
        open_parts.append(
            (cells[is_open], fates.values[is_open], fates.is_log[is_open], fates.time[is_open])
        )
    cells, values, is_log, times = map(np.concatenate, zip(*open_parts, strict=True))
    for rows in _tiles(np.arange(len(cells)), grid.tile_size(number)):
        state = State(values[rows], is_log[rows])
        yield cells[rows], piece(later_tile, grid, cells[rows], number, state, times[rows])


def following_job(grid: Grid, fetch: Fetch) -> Progress[tuple[Cells, Cells]]:
    """The attractor followed up one axis and then down it, each piece from where the last ended."""
    upward = np.arange(grid.size)
    legs = [
        (way, cells)
        for way, order in enumerate((upward, upward[::-1]))
        for cells in _tiles(order, STEPS_PER_PIECE)
    ]
    parts: tuple[list[tuple[Rows, Fates]], ...] = ([], [])
    last = None
    for way, cells in legs:
        if (fates := fetch(piece(follow, grid, cells, last))) is None:
            break
        parts[way].append((cells, fates))
        last = fates.take(slice(-1, None))

    def build() -> tuple[Cells, Cells]:
        return Cells.assembled(grid, parts[0]), Cells.assembled(grid, parts[1])

    return Progress(sum(map(len, parts)) / len(legs), build if last else None, 1 / len(legs))
