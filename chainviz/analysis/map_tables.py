"""The tables behind the page's maps, with a column for every layer."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chainviz.analysis.decisions.enrichment import Rhythm, crest_line, rhythms
from chainviz.analysis.regions.plane import Plane
from chainviz.analysis.regions.region_map import RegionMap
from chainviz.analysis.reports import sweep_table
from chainviz.analysis.sweeps.attractors import basins
from chainviz.analysis.sweeps.results import Cells, Sweep
from chainviz.classification.outcomes import Regime
from chainviz.formats.tables import csv_lines

Columns = dict[str, NDArray[Any]]


def map_table(cells: Cells) -> Iterator[str]:
    return sweep_table(Sweep(cells), _layers(cells))


def basins_table(cells: Cells) -> Iterator[str]:
    """Write a map's table, with the number and the words of the outcome that each start has."""
    numbers, outcomes = basins(cells)
    sentences = np.array([outcome.sentence for outcome in outcomes])
    fates = {"basin": numbers + 1, "outcome": sentences[numbers]}
    return sweep_table(Sweep(cells), _layers(cells) | fates)


def regions_table(plane: Plane, found: RegionMap) -> Iterator[str]:
    rows = (
        [x, y, found.regions[cell].symbol, found.regions[cell].words]
        for y, row in zip(found.ys, found.cells, strict=True)
        for x, cell in zip(found.xs, row, strict=True)
    )
    return csv_lines([plane.across.name, plane.up.name, "region", "meaning"], rows)


def _layers(cells: Cells) -> Columns:
    """Return the columns that the page's maps show and the command line's table lacks."""
    sweep, outcomes = Sweep(cells), cells.outcomes
    measures = {"min": sweep.min, "max": sweep.max, "variability": sweep.variability}
    columns: Columns = {
        f"{measure}_{name}": values
        for measure, by_name in measures.items()
        for name, values in by_name.items()
    }
    columns["peaks"] = np.where(outcomes.are(Regime.CYCLE), outcomes.peaks, np.nan)
    return columns | _yield_layers(cells)


def _yield_layers(cells: Cells) -> Columns:
    grid, model = cells.grid, cells.grid.scenario.model
    if not model.with_role("yield"):
        return {}
    parameters = grid.inputs(np.arange(grid.size))[0]
    columns = {"yield_regime": np.array([*Rhythm])[rhythms(model, cells.outcomes, parameters)]}
    if grid.axes[0].name == model.with_role("supply"):
        columns["is_crest"] = grid.axes[0].values[:, None] == crest_line(cells)[:, 0]
    return columns
