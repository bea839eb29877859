"""The orbit diagram: a species' peaks in the long run, against one parameter."""

from collections.abc import Iterator, Sequence
from functools import partial

from chainviz.analysis.sweeps.grid import Axis, Grid
from chainviz.analysis.sweeps.histories import are_apart
from chainviz.analysis.sweeps.results import Cells
from chainviz.classification.regimes import WITH_MEANS
from chainviz.figures.orbits import ORBIT_POINTS, orbit_diagram, peak_points
from chainviz.figures.style import field_of
from chainviz.formats.tables import csv_lines
from chainviz.jobs.sweeps import hysteresis_job, sweep_job
from chainviz.model.model import Model, Span
from chainviz.web.drawing.panel import Panel, TableExport
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout import controls
from chainviz.web.layout.markup import Component
from chainviz.web.panels.maps import KIND, kinds
from chainviz.web.panels.planes import start_note
from chainviz.web.state.options import choice, quantities_of, span, species_of

FOLLOWED_POINTS = 180

ALONG = span("orbits.x", quantities_of, 0)
SPECIES = choice("orbits.species", species_of, -1)
START = choice("orbits.start", {"fixed": "Fixed start", "follow": "Up and down"})


def layout(model: Model) -> list[Component]:
    more = [
        controls.axis_menu(ALONG, model, label="Along"),
        controls.range_box(ALONG, "Range"),
        controls.menu(SPECIES, model, label="Peaks of"),
    ]
    tools = [controls.segments(START, model, "Start")]
    return controls.frame(PANEL.name, PANEL.title, tools, more, heading=kinds(model, PANEL.name))


def _grid(request: Request, along: Span, points: int) -> Grid:
    return Grid.over(request.view.scenario, [Axis.along(along, points)], keeps_peaks=True)


def fixed_start_cells(request: Request, along: Span) -> Cells | None:
    return request.so_far(partial(sweep_job, _grid(request, along, ORBIT_POINTS)))


def _sweeps(request: Request) -> Sequence[Cells]:
    """Return what is done of the sweep from a fixed start, or of the two that go up and down."""
    along = request.view[ALONG]
    if request.view[START] == "follow" and along.name in request.view.scenario.parameters:
        return request.so_far(partial(hysteresis_job, _grid(request, along, FOLLOWED_POINTS))) or ()
    cells = fixed_start_cells(request, along)
    return [cells] if cells else ()


def table(request: Request) -> Iterator[str]:
    view, sweeps = request.view, _sweeps(request)
    species = view.model.equations.species.index(view[SPECIES])
    names = ("up", "down") if len(sweeps) > 1 else ("fixed",)
    rows = []
    for name, cells in zip(names, sweeps, strict=False):
        exponents = dict(zip(cells.grid.axes[0].values, cells.outcomes.exponent, strict=True))
        points = zip(*peak_points(cells, species), strict=True)
        rows += [[name, value, peak, exponents[value]] for value, peak in points]
    return csv_lines(["start", view[ALONG].name, f"peak_{view[SPECIES]}", "lyapunov"], rows)


PANEL = Panel(
    "orbits",
    "Orbit diagram",
    layout,
    (ALONG, SPECIES, START),
    shown_when=f"{KIND.key}=orbits",
    table=TableExport("the peaks", table),
)


def _history_words(up: Cells, down: Cells) -> str:
    """Say how to read the two sweeps, or that they agree, once all their runs have means."""
    are_settled = (up.outcomes.are(*WITH_MEANS) & down.outcomes.are(*WITH_MEANS)).all()
    if are_settled and not are_apart(up.outcomes, down.outcomes).any():
        return "The two ways end much alike, so no clear hysteresis shows along this axis."
    return "Where the two ways differ, the outcome depends on history. A click keeps your start."


@PANEL.callback()
def draw(request: Request) -> Update:
    view, sweeps = request.view, _sweeps(request)
    note = start_note(view.scenario, (view[ALONG].name,))
    if len(sweeps) > 1:
        note = f"Each run starts where the last ended. {_history_words(*sweeps)}"
    figure = orbit_diagram(sweeps, view[SPECIES], request.palette, ALONG.key) if sweeps else None
    return Update(figure, note=note, ignores=["pin", f"{field_of(view.model, view[ALONG].name)}="])
