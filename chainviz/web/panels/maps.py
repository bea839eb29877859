"""The map of regimes, and of measures of the long run, in any plane."""

from chainviz.analysis.decisions.enrichment import FREQUENCY_RULE
from chainviz.analysis.regions.plane import Plane
from chainviz.analysis.sweeps.results import Cells
from chainviz.figures.decisions import rhythm_map
from chainviz.figures.maps import layers, measure_map, regime_map
from chainviz.figures.regions import Overlay
from chainviz.model.model import Model
from chainviz.web.drawing.panel import Panel, TableExport
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout import controls
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.panels.planes import (
    Axes,
    cells_table,
    continuation_overlay,
    offer_of_absent_species,
    sizes,
    start_note,
    theory_curves,
)
from chainviz.web.state.options import choice, quantities_of, switch

KIND = choice("maps.kind", {"plane": "Plane", "orbits": "Orbit diagram", "basins": "Basins"})
AXES = Axes.of("maps", quantities_of)
LAYER = choice("maps.layer", layers)
SIDE = sizes("maps.size", default=2)
CURVES = switch("maps.curves", default=True)
CONTINUED = switch("maps.continued")
SURFACE = switch("maps.surface")


def kinds(model: Model, place: str) -> Component:
    """Make the switch between the three kinds of map, which stands in place of a heading."""
    return controls.segments(KIND, model, "Kind of map", place)


def layout(model: Model) -> list[Component]:
    more = [
        *AXES.controls(model),
        controls.menu(SIDE, model, label="Cells"),
        controls.toggle(CURVES, "Show the theory's curves"),
        controls.toggle(CONTINUED, "Find the curves by continuation"),
        controls.toggle(SURFACE, "Show a measure as a 3-D surface"),
    ]
    tools = [controls.menu(LAYER, model, **aria_label("Layer"))]
    return controls.frame(PANEL.name, PANEL.title, tools, more, heading=kinds(model, PANEL.name))


def _cells(request: Request) -> Cells | None:
    return AXES.cells(request, int(request.view[SIDE]))


PANEL = Panel(
    "maps",
    "Map",
    layout,
    (AXES.across, AXES.up, LAYER, SIDE, CURVES, CONTINUED, SURFACE),
    shown_when=f"{KIND.key}=plane",
    table=TableExport("the map", lambda request: cells_table(_cells(request))),
)


@PANEL.callback()
def draw(request: Request) -> Update:
    view, (across, up) = request.view, AXES.spans(request.view)
    cells, missing = _cells(request), ""
    overlay = theory_curves(request, across, up) if view[CURVES] else Overlay()
    if view[CONTINUED] and {across.name, up.name} <= view.scenario.parameters.keys():
        overlay, missing = continuation_overlay(request, Plane.through(view.scenario, across, up))
    note = (
        f"{start_note(view.scenario, (across.name, up.name))} Click a cell to see its run, or "
        f"drag a box to zoom in.{missing}"
    )
    if cells is None:
        figure = None
    elif view[LAYER] == "rhythm":
        figure, note = rhythm_map(cells, request.palette, AXES.keys), f"{FREQUENCY_RULE} {note}"
    elif view[LAYER] == "regime":
        figure = regime_map(cells, overlay, request.palette, AXES.keys)
    else:
        as_surface = view[SURFACE] and request.has_webgl
        figure = measure_map(
            cells, view[LAYER], overlay, request.palette, AXES.keys, as_surface=as_surface
        )
        note += " It is blank where the measure has no meaning."
        if view[SURFACE] and not as_surface:
            note += " This browser has no WebGL, so there is no surface."
    offer = offer_of_absent_species(view.scenario, (across.name, up.name))
    return Update(figure, note=[note, " ", offer], ignores=AXES.ignores(view))
