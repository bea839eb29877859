"""The numbers behind a drawn panel, as CSV. They come from its results, never from its picture."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from chainviz.analysis.decisions.efficiency import Efficiency
from chainviz.analysis.equilibria.results import EquilibriumSearch, letter_segments
from chainviz.analysis.reports import run_table
from chainviz.analysis.risk import Spread
from chainviz.formats.tables import Number, csv_lines
from chainviz.model.arrays import Array
from chainviz.model.numbers import from_log
from chainviz.model.scenario import Scenario
from chainviz.solver.state import State
from chainviz.web.drawing.offline import Drawing
from chainviz.web.drawing.request import Request
from chainviz.web.panels import portrait, series
from chainviz.web.panels.runs import run_of

Lines = Iterable[str]


def _equilibria(scenario: Scenario, search: EquilibriumSearch) -> Lines:
    """Write a row for each eigenvalue of each equilibrium."""
    rows = (
        [point.name, point.stability, *point.state.values(), value.real, value.imag]
        for point in letter_segments(search.found)
        for value in point.eigenvalues or [complex(np.nan, np.nan)]
    )
    header = ["equilibrium", "stability", *scenario.start, "eigenvalue_re", "eigenvalue_im"]
    return csv_lines(header, rows, search.notes)


def _press(scenario: Scenario, search: EquilibriumSearch) -> Lines:
    rows = (
        [point.name, name, *shifts]
        for point in letter_segments(search.found)
        for name, shifts in zip(point.state, point.press or (), strict=False)
    )
    header = ["equilibrium", "shift_of", *(f"inflow_{name}" for name in scenario.start)]
    return csv_lines(header, rows, search.notes)


def _turning_densities(_: Scenario, found: Efficiency) -> Lines:
    rows = np.column_stack([found.values, found.turning_density]).tolist()
    return csv_lines([found.parameter, "turning_density"], rows)


def _multipliers(_: Scenario, found: tuple[float, Array, bool]) -> Lines:
    period, multipliers, _is_forced = found
    rows = ([period, value.real, value.imag] for value in map(complex, multipliers))
    return csv_lines(["period", "multiplier_re", "multiplier_im"], rows)


def _exponents(_: Scenario, exponents: Iterable[float]) -> Lines:
    return csv_lines(["rank", "lyapunov_exponent"], enumerate(exponents, 1))


def _peaks(_: Scenario, peaks: Array) -> Lines:
    return csv_lines(["peak", "next_peak"], pairwise(peaks.tolist()))


def _section(scenario: Scenario, found: tuple[float, State]) -> Lines:
    period, section = found

    def cell(value: float, is_log: bool) -> object:
        return Number(from_log(value)) if is_log else value

    rows = ([*map(cell, row, section.is_log)] for row in section.values.tolist())
    return csv_lines([*scenario.start], rows, [f"Once in every period of {period:.10g}."])


# For panels with no table of their own: a file's name and its writer, by the analysis that ran.
_TABLES: dict[str, tuple[str, Callable[[Scenario, Any], Lines]]] = {
    "successive_peaks": ("peaks", _peaks),
    "stroboscopic_section": ("strobe", _section),
    "multipliers_of": ("multipliers", _multipliers),
    "lyapunov_spectrum": ("exponents", _exponents),
    "search_with_responses": ("press", _press),
    "search_equilibria": ("equilibria", _equilibria),
}


def _spectrum(request: Request) -> Lines:
    frequencies, power = series.spectrum_of(request)
    header = ["frequency", *request.view.scenario.start]
    notes = ["Each column is the share of that variable's variance at the frequency."]
    return csv_lines(header, np.column_stack([frequencies, power]).tolist(), notes)


def _band(scenario: Scenario, spread: Spread) -> Lines:
    names = [curve.name for curve in scenario.model.curves]
    header = ["t", *(f"{edge}_{name}" for edge in ("low", "high") for name in names)]
    rows = np.column_stack([spread.times, spread.low.plain, spread.high.plain])
    return csv_lines(header, rows.tolist())


def tables_of(drawing: Drawing) -> Iterator[tuple[str, int, Lines]]:
    """Yield each table's name, the number of the pinned run that it is of or else 0, and its lines.

    The first is the panel's main table.
    """
    request, view = drawing.request, drawing.view
    results = {wanted.function: result for wanted, result in drawing.results}
    is_series = drawing.panel is series.PANEL
    if is_series and view[series.VIEW] == "spectrum":
        yield "spectrum", 0, _spectrum(request)
        return
    has_runs = is_series or (drawing.panel is portrait.PANEL and "simulate" in results)
    if has_runs:
        for number, scenario in enumerate([view.scenario, *view.pins]):
            if any(wanted.arguments[0] == scenario for wanted, _ in drawing.results):
                yield f"pin{number}", number, run_table(scenario, run_of(request, scenario))
    elif drawing.table:
        yield "table", 0, drawing.table()
    elif "summarise" in results:
        yield "table", 0, _turning_densities(view.scenario, results["summarise"])
    if "band" in results:
        yield "band", 0, _band(view.scenario, results["band"])
    for function, (name, write) in _TABLES.items():
        if function in results:
            yield name, 0, write(view.scenario, results[function])
