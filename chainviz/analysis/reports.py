"""Results as the tables that the page and the command line both export."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress, product
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chainviz.analysis.continuation.results import Diagram, PlaneDiagram
from chainviz.analysis.runs.downsampling import downsample
from chainviz.analysis.sweeps.results import Sweep
from chainviz.formats.link import scenario_fields
from chainviz.formats.tables import Number, csv_lines
from chainviz.model.arrays import Array
from chainviz.model.numbers import from_log
from chainviz.model.scenario import Scenario
from chainviz.solver.trajectory import Trajectory
from chainviz.version import VERSION

EVEN_ROWS = 2001
OUTLINE_POINTS = 9  # Of a curve, in a table that is read on the screen.
STRAIGHT = 1e-6  # A parameter that moves by a smaller share is the same in all six printed digits.
NO_COLUMNS: Mapping[str, NDArray[Any]] = MappingProxyType({})


def command_for(scenario: Scenario, path: str = "") -> str:
    """Write the command line that repeats a run, of the model in the file at `path` if given."""
    flags = {
        "set": "--set",
        "start": "--start",
        "time": "--time",
        "solver": "--solver",
        "extinct": "--extinct-below",
    }
    words = ["chainviz run", path or scenario.model.id]
    usual = scenario.model.description.settings
    for key, value in scenario_fields(scenario).items():
        group, _, name = key.partition(".")
        if key == "pulses":
            words += [f"--pulse {pulse}" for pulse in value.split(";") if pulse]
            if usual.pulses and not value:
                words.append('--pulse ""')
        elif value != "off" or usual.extinct_below:
            words.append(f"{flags[group]} {name}={value}" if name else f"{flags[group]} {value}")
    return " ".join(words)


def origin_notes(scenario: Scenario, path: str = "") -> list[str]:
    """Return the `#` lines by which a table names its version, its model and its values."""
    return [f"chainviz {VERSION}", command_for(scenario, path)]


def reported_times(run: Trajectory) -> Array:
    """Return evenly spaced times, and as many more as the curves need; or else every step."""
    if run._scenario.model.equations.is_discrete:
        return run.times
    even = np.linspace(run.times[0], run.times[-1], EVEN_ROWS)
    times = np.union1d(even, downsample(run, max(EVEN_ROWS, 2 * len(run.times))).times)
    return times[np.diff(times, prepend=-np.inf) > 1e-9 * times]


def run_table(scenario: Scenario, run: Trajectory) -> Iterator[str]:
    """Write a run as CSV lines, in which no density underflows to 0."""
    times = reported_times(run)
    values, is_log = run.curves_at(times)

    def cell(value: float, is_in_logs: bool) -> object:
        return Number(from_log(value)) if is_in_logs else value

    timed = zip(times.tolist(), values.tolist(), strict=True)
    rows = ([time, *map(cell, row, is_log)] for time, row in timed)
    remarks = filter(None, [scenario.notice, run.reason])
    notes = [*origin_notes(scenario), *remarks]
    return csv_lines(["t", *(curve.name for curve in scenario.model.curves)], rows, notes)


def sweep_table(sweep: Sweep, more: Mapping[str, NDArray[Any]] = NO_COLUMNS) -> Iterator[str]:
    """Write a CSV row for each known cell. `more` columns follow those of the command line."""
    species = list(sweep.survives)
    header = [
        *sweep.axes,
        "regime",
        "survivors",
        "period",
        "lyapunov",
        *(f"mean_{name}" for name in sweep.mean),
        *(f"yield_{name}" for name in sweep.yields),
        *more,
    ]
    columns = [
        sweep.regime,
        sweep.period,
        sweep.lyapunov,
        *sweep.mean.values(),
        *sweep.yields.values(),
        *more.values(),
        *sweep.survives.values(),
    ]

    def rows() -> Iterator[list[object]]:
        cells = zip(*(column.flat for column in columns), strict=True)
        for place, (regime, *figures) in zip(product(*sweep.axes.values()), cells, strict=True):
            survivors = compress(species, figures[-len(species) :])
            yield [*place, regime, " ".join(survivors), *figures[: -len(species)]]

    return csv_lines(header, compress(rows(), sweep._is_known))


def diagram_table(diagram: Diagram) -> Iterator[str]:
    """Write a CSV row for each point of each branch. `special` names any bifurcation there."""
    species = list(diagram.branches[0].state) if diagram.branches else []
    header = [
        "branch",
        diagram.parameter,
        "stability",
        "special",
        "period",
        *(f"{edge}_{name}" for name in species for edge in ("min", "max")),
    ]
    special = {(point.branch, point.value): point.kind for point in diagram.points}
    rows = (
        [
            branch.name,
            value,
            branch.stability[index],
            special.get((branch.name, value)),
            None if branch.period is None else branch.period[index],
            *(edge[name][index] for name in species for edge in (branch.min, branch.max)),
        ]
        for branch in diagram.branches
        for index, value in enumerate(branch.values)
    )
    return csv_lines(header, rows)


def curves_table(names: Sequence[str], diagram: PlaneDiagram) -> Iterator[str]:
    """Write a CSV row for each point of each curve, and then for each meeting point."""
    rows: list[list[object]] = [
        [number, curve.kind, " ".join(curve.survivors), *place]
        for number, curve in enumerate(diagram.curves, 1)
        for place in zip(*curve.values.values(), strict=True)
    ]
    rows += [[None, point.kind, None, *point.values.values()] for point in diagram.points]
    return csv_lines(["curve", "kind", "survivors", *names], rows)


def curves_outline(names: Sequence[str], diagram: PlaneDiagram) -> list[Sequence[object]]:
    """Return a heading, and a few rows for each curve. Only its first row names the curve."""
    rows: list[Sequence[object]] = [("curve", "kind", "survivors", *names)]
    for number, curve in enumerate(diagram.curves, 1):
        points = np.column_stack([curve.values[name] for name in names])
        first, *others = points[_outline_indices(points)].tolist()
        rows.append((number, curve.kind, " ".join(curve.survivors) or "none", *first))
        rows += [("", "", "", *point) for point in others]
    return rows


def _outline_indices(points: Array) -> NDArray[np.intp]:
    """Pick a curve's ends, each parameter's extremes, and computed points evenly along it."""
    extents = np.ptp(points, axis=0)
    is_moving = extents > STRAIGHT * np.abs(points).max(axis=0)
    moving = points[:, is_moving] / extents[is_moving]
    lengths = np.cumsum([0, *np.linalg.norm(np.diff(moving, axis=0), axis=1)])
    even = np.searchsorted(lengths, np.linspace(0, lengths[-1], OUTLINE_POINTS)[:-1])
    return np.unique([*even, len(points) - 1, *moving.argmin(axis=0), *moving.argmax(axis=0)])
