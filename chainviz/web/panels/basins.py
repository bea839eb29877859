"""The basins of attraction in a plane of start values."""

from collections.abc import Iterable

from chainviz.analysis.map_tables import basins_table
from chainviz.analysis.sweeps.attractors import basins
from chainviz.analysis.sweeps.results import Cells
from chainviz.figures.maps import basin_map
from chainviz.model.errors import InputError
from chainviz.model.model import Model
from chainviz.web.drawing.panel import Panel, TableExport
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout import controls
from chainviz.web.layout.markup import Component
from chainviz.web.panels.maps import KIND, kinds
from chainviz.web.panels.planes import Axes, sizes, start_note
from chainviz.web.state.options import species_of

AXES = Axes.of("basins", species_of, defaults=(0, -1))
SIDE = sizes("basins.size", default=2)


def layout(model: Model) -> list[Component]:
    more = [*AXES.controls(model), controls.menu(SIDE, model, label="Cells")]
    return controls.frame(PANEL.name, PANEL.title, (), more, heading=kinds(model, PANEL.name))


def _cells(request: Request) -> Cells | None:
    if len(request.view.model.species) < 2:
        raise InputError(
            "Basins are drawn over the starts of two species, and this model has one. Other "
            "outcomes tries many starts, and says where they lead."
        )
    return AXES.cells(request, int(request.view[SIDE]))


def _table(request: Request) -> Iterable[str]:
    cells = _cells(request)
    return basins_table(cells) if cells else ()


PANEL = Panel(
    "basins",
    "Basins",
    layout,
    (AXES.across, AXES.up, SIDE),
    shown_when=f"{KIND.key}=basins",
    table=TableExport("the basins", _table),
)


@PANEL.callback()
def draw(request: Request) -> Update:
    view, cells = request.view, _cells(request)
    figure = cells and basin_map(cells, *basins(cells), request.palette, AXES.keys)
    start = start_note(view.scenario, tuple(span.name for span in AXES.spans(view)))
    note = f"Each colour is the fate of the runs that start there. {start}"
    return Update(figure, note=note, ignores=AXES.ignores(view))
