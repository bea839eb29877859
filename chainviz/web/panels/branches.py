"""The bifurcation diagram in one parameter."""

from functools import partial

from dash import html
from markupsafe import Markup

from chainviz.analysis.continuation.results import Diagram
from chainviz.analysis.continuation.words import WORDS
from chainviz.analysis.reports import diagram_table
from chainviz.figures.bifurcations import bifurcation_diagram, loading_point
from chainviz.figures.orbits import peak_dots
from chainviz.figures.palette import translucent
from chainviz.jobs.diagrams import diagram_job
from chainviz.model.errors import InputError
from chainviz.model.model import Model
from chainviz.web import controls, markup
from chainviz.web.options import choice, parameters_of, span, species_of, switch
from chainviz.web.panel import Component, Panel, Request, Table, Update
from chainviz.web.panels.eigen import PERIOD
from chainviz.web.panels.orbits import from_fixed_start

KIND = choice("branches.kind", {"one": "One parameter", "two": "Two parameters"})
ALONG = span("branches.x", parameters_of, 0)
SPECIES = choice("branches.species", species_of, -1)
CYCLES = switch("branches.cycles", default=True)
ORBITS = switch("branches.orbits")


def kinds(model: Model, place: str) -> Component:
    return controls.segments(KIND, model, "Kind of diagram", place)


def layout(model: Model) -> Component:
    more = [
        controls.range_box(ALONG, "Range"),
        controls.menu(SPECIES, model, label="Species shown"),
        controls.toggle(CYCLES, "Follow cycles too"),
        controls.toggle(ORBITS, "Show the orbit diagram behind"),
    ]
    tools = [controls.axis_menu(ALONG, model, **controls.named("Parameter"))]
    below = html.Div(id="branches-points", className="below", tabIndex=0)
    return controls.frame(PANEL.name, PANEL.title, tools, more, below, kinds(model, PANEL.name))


def _diagram(request: Request) -> Diagram | None:
    view = request.view
    if not view.model.parameters:
        raise InputError("This model has no parameter to vary.")
    return request.so_far(
        partial(diagram_job, view.scenario, view[ALONG], view[PERIOD], view[CYCLES])
    )


def draw(request: Request) -> Update:
    view, diagram = request.view, _diagram(request)
    if diagram is None:
        return Update()
    along, species = view[ALONG], view[SPECIES]
    cells = from_fixed_start(request, along) if view[ORBITS] else None
    behind = (
        [
            peak_dots(
                cells,
                view.model.equations.species.index(species),
                translucent(request.palette.muted, 0.5),
            )
        ]
        if cells
        else []
    )
    figure = bifurcation_diagram(
        view.model, diagram, along, species, behind, request.palette, ALONG.key
    )
    unfinished = sum(not branch.is_finished for branch in diagram.branches)
    notes = [
        *diagram.notes,
        f"A cross marks where {unfinished} of the branches could not be finished."
        * bool(unfinished),
    ]
    return Update(
        figure, {"branches-points": _points(diagram)}, " ".join(notes).strip(), ignores=["pin"]
    )


def _points(diagram: Diagram) -> Markup:
    if not diagram.points:
        return markup.tag(
            "p", "No bifurcation was found in this range. Click a branch to load a point of it."
        )
    rows = [
        [
            markup.button(f"{point.value:.6g}", loading_point(diagram, point), id=f"point-{at}"),
            f"{WORDS[point.kind].name} ({WORDS[point.kind].mark})",
            point.sentence,
        ]
        for at, point in enumerate(diagram.points)
    ]
    return markup.table(
        [markup.symbol(diagram.parameter), "Bifurcation", "What the populations do there"], rows
    )


PANEL = Panel(
    "branches",
    "Bifurcation diagram",
    layout,
    draw,
    (ALONG, SPECIES, CYCLES, ORBITS, PERIOD),
    shown_when=f"{KIND.key}=one",
    table=Table(
        "the diagram",
        lambda request: diagram_table(diagram) if (diagram := _diagram(request)) else (),
    ),
)
