"""Bifurcations followed through a plane of two parameters, over a map of regions or regimes."""

from collections.abc import Iterator
from dataclasses import replace

from chainviz.analysis.regions.invasion import InvasionMap
from chainviz.analysis.regions.plane import Plane
from chainviz.analysis.regions.region_map import map_regions
from chainviz.analysis.reports import curves_table
from chainviz.figures.maps import regime_map
from chainviz.figures.regions import region_map
from chainviz.jobs.tasks import task
from chainviz.model.model import Model
from chainviz.web.drawing.panel import Panel, TableExport
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout import controls
from chainviz.web.layout.markup import Component
from chainviz.web.panels.branches import CYCLES, KIND, kinds
from chainviz.web.panels.planes import Axes, continuation_overlay, plane_diagram, usual_side
from chainviz.web.state.options import choice, parameters_of, seasonal_default

SIMULATED_SIDE = 96

AXES = Axes.of("curves", parameters_of)
BACKGROUNDS = {"regions": "Over regions", "regimes": "Over regimes"}
OVER = seasonal_default(choice("curves.over", BACKGROUNDS), "regimes")


def layout(model: Model) -> list[Component]:
    more = [
        *AXES.controls(model),
        controls.toggle(CYCLES, "Follow bifurcations of cycles too", PANEL.name),
    ]
    tools = [controls.segments(OVER, model, "Background")]
    return controls.frame(PANEL.name, PANEL.title, tools, more, heading=kinds(model, PANEL.name))


def _plane(request: Request) -> Plane:
    return Plane.through(request.view.scenario, *AXES.spans(request.view))


def _table(request: Request) -> Iterator[str]:
    plane = _plane(request)
    diagram = plane_diagram(request, plane, with_cycles=request.view[CYCLES])
    return curves_table([plane.across.name, plane.up.name], diagram) if diagram else iter(())


PANEL = Panel(
    "curves",
    "Bifurcation curves",
    layout,
    (AXES.across, AXES.up, OVER, CYCLES),
    shown_when=f"{KIND.key}=two",
    table=TableExport("the curves", _table),
)


@PANEL.callback()
def draw(request: Request) -> Update:
    view, plane = request.view, _plane(request)
    overlay, missing = continuation_overlay(request, plane, with_cycles=view[CYCLES])
    note = "Solid curves are bifurcations of equilibria, and dashed ones of cycles." + missing
    if view[OVER] == "regimes":
        cells = AXES.cells(request, usual_side(request.view.model, SIMULATED_SIDE))
        figure = regime_map(cells, overlay, request.palette, AXES.keys) if cells else None
        return Update(figure, note=note, ignores=AXES.ignores(view))
    figure = None
    if regions := request.later(task(map_regions, plane)):
        regions = replace(regions, curves=tuple(overlay.curves), landmarks=tuple(overlay.points))
        dashed = InvasionMap(tuple(overlay.dashed))
        figure = region_map(
            view.model, plane.across, plane.up, regions, dashed, request.palette, AXES.keys
        )
    return Update(figure, note=note, ignores=[*AXES.ignores(view), "start.", "time"])
