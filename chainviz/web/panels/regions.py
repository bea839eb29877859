"""The region map."""

from collections.abc import Iterable

from chainviz.analysis.equilibria.search import has_family
from chainviz.analysis.map_tables import regions_table
from chainviz.analysis.regions.plane import Plane
from chainviz.analysis.regions.region_map import map_regions
from chainviz.figures.maps import regime_map
from chainviz.figures.regions import region_map
from chainviz.jobs.tasks import task
from chainviz.model.model import Model
from chainviz.web.drawing.panel import Panel, TableExport
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout import controls
from chainviz.web.layout.markup import Component
from chainviz.web.panels.eigen import equilibria_of
from chainviz.web.panels.planes import (
    Axes,
    cells_table,
    invasions_in,
    start_note,
    theory_curves,
    usual_side,
)
from chainviz.web.state.options import choice, parameters_of, quantities_of, seasonal_default
from chainviz.web.state.view import View

SIMULATED_SIDE = 64
FAMILIES = "Equilibria come in whole families here, so this map is rough. Simulated shows the runs."
UNIFORM = "Nothing changes in this plane. Other axes and ranges are in the options."
CUT_SHORT = "The search was cut short, so other equilibria may be stable too."

LAYER = seasonal_default(
    choice("regions.layer", {"theory": "Equilibria", "regimes": "Simulated"}), "regimes"
)
AXES = Axes.of("regions", lambda model: parameters_of(model) or quantities_of(model))


def layout(model: Model) -> list[Component]:
    return controls.frame(
        PANEL.name, PANEL.title, [controls.segments(LAYER, model, "Layer")], AXES.controls(model)
    )


def _is_simulated(view: View) -> bool:
    return view[LAYER] == "regimes" or not view.model.parameters


def _table(request: Request) -> Iterable[str]:
    if _is_simulated(request.view):
        return cells_table(AXES.cells(request, usual_side(request.view.model, SIMULATED_SIDE)))
    plane = Plane.through(request.view.scenario, *AXES.spans(request.view))
    return regions_table(plane, request.now(task(map_regions, plane)))


PANEL = Panel(
    "regions",
    "Region map",
    layout,
    (LAYER, AXES.across, AXES.up),
    table=TableExport("the region map", _table),
)


@PANEL.callback()
def draw(request: Request) -> Update:
    view, ignores = request.view, AXES.ignores(request.view)
    across, up = AXES.spans(view)
    if _is_simulated(view):
        overlay = theory_curves(request, across, up)
        cells = AXES.cells(request, usual_side(request.view.model, SIMULATED_SIDE))
        figure = cells and regime_map(cells, overlay, request.palette, AXES.keys)
        note = start_note(view.scenario, (across.name, up.name))
        return Update(figure, note=note, ignores=ignores)
    plane = Plane.through(view.scenario, across, up)
    regions = (request.now if view.model.theory else request.later)(task(map_regions, plane))
    if regions is None:
        return Update(ignores=ignores)
    figure = region_map(
        view.model, across, up, regions, invasions_in(request, plane), request.palette, AXES.keys
    )
    search = None if view.model.theory else equilibria_of(request)
    notes = {
        FAMILIES: search and has_family(search.found),
        UNIFORM: len(regions.regions) == 1,
        CUT_SHORT: not regions.is_complete,
    }
    ignores += ["time", "solver", "extinct"]
    if view.model.theory:
        ignores.append("start.")
    note = " ".join(words for words, applies in notes.items() if applies)
    return Update(figure, note=note, ignores=ignores)
