"""The bifurcation diagram in one parameter."""

from collections.abc import Iterable
from functools import partial

from dash import Output, html

from chainviz.analysis.continuation.descriptions import WORDS
from chainviz.analysis.continuation.results import Diagram
from chainviz.analysis.reports import diagram_table
from chainviz.figures.bifurcations import bifurcation_diagram, edits_to_load_point, simulated_peaks
from chainviz.figures.keys import Key, Mark
from chainviz.figures.style import Trace, path
from chainviz.formats.amendments import with_frozen
from chainviz.jobs.diagrams import diagram_job
from chainviz.model.errors import InputError
from chainviz.model.model import Model, Span
from chainviz.model.scenario import Scenario
from chainviz.web.drawing.panel import Panel, TableExport
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout import controls, markup
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.panels.eigen import PERIOD
from chainviz.web.panels.orbits import fixed_start_cells
from chainviz.web.panels.runs import outline_of, run_of
from chainviz.web.state.options import choice, parameters_of, span, species_of, switch
from chainviz.web.state.view import View


def _variables(model: Model) -> dict[str, str]:
    """List what a diagram can vary: a parameter, or a species that is frozen at each value."""
    frozen = {name: f"{words}, frozen" for name, words in species_of(model).items()}
    return parameters_of(model) | (frozen if len(frozen) > 1 else {})


KIND = choice(
    "branches.kind", {"one": "One parameter", "two": "Two parameters", "slow": "Slow change"}
)
ALONG = span("branches.x", _variables, 0)
SPECIES = choice("branches.species", species_of, -1)
CYCLES = switch("branches.cycles", default=True)
ORBITS = switch("branches.orbits", default=True)


def kinds(model: Model, place: str) -> Component:
    return controls.segments(KIND, model, "Kind of diagram", place)


def layout(model: Model) -> list[Component]:
    more = [
        controls.range_box(ALONG, "Range"),
        controls.menu(SPECIES, model, label="Species shown"),
        controls.toggle(CYCLES, "Follow cycles too"),
        controls.toggle(ORBITS, "Show simulated peaks behind"),
    ]
    tools = [controls.axis_menu(ALONG, model, **aria_label("Parameter"))]
    below = html.Div(id="branches-points", className="below", tabIndex=0)
    return controls.frame(PANEL.name, PANEL.title, tools, more, below, kinds(model, PANEL.name))


def _scenario_to_vary(view: View) -> Scenario:
    """Return the scenario, in which a species chosen for the axis has become a parameter."""
    scenario, name = view.scenario, view[ALONG].name
    if name in scenario.parameters:
        return scenario
    model = with_frozen(scenario.model, name)
    values = {**scenario.parameters, name: (view[ALONG].low + view[ALONG].high) / 2}
    return Scenario(
        model, parameters={known.name: values[known.name] for known in model.parameters}
    )


def _diagram(request: Request) -> Diagram | None:
    view = request.view
    if not _variables(view.model):
        raise InputError("This model has no parameter to vary.")
    job = partial(diagram_job, _scenario_to_vary(view), view[ALONG], view[PERIOD], view[CYCLES])
    return request.so_far(job)


def _backdrop(request: Request, along: Span, species: str) -> tuple[list[Trace], list[Key]]:
    """Draw the simulated peaks, or for a frozen species the real run, in which it drifts."""
    view, names, colour = request.view, request.view.model.equations.species, request.palette.orbit
    if along.name in names:
        run = outline_of(request, run_of(request, view.scenario))
        points = run.state.plain[run.settled :, [names.index(along.name), names.index(species)]]
        return [path(points, colour, 0.8)], [Key("the real run", colour, Mark.LINE)]
    cells = fixed_start_cells(request, along) if view[ORBITS] else None
    return simulated_peaks(cells, names.index(species)) if cells else ([], [])


def _table(request: Request) -> Iterable[str]:
    diagram = _diagram(request)
    return diagram_table(diagram) if diagram else ()


PANEL = Panel(
    "branches",
    "Bifurcation diagram",
    layout,
    (ALONG, SPECIES, CYCLES, ORBITS, PERIOD),
    shown_when=f"{KIND.key}=one",
    table=TableExport("the diagram", _table),
)


@PANEL.callback(Output("branches-points", "children"))
def draw(request: Request) -> Update:
    view, diagram = request.view, _diagram(request)
    if diagram is None:
        return Update()
    along, species = view[ALONG], view[SPECIES]
    if species == along.name:  # A frozen species does not respond, so another is shown.
        species = next(iter(_scenario_to_vary(view).start))
    backdrop = _backdrop(request, along, species)
    figure = bifurcation_diagram(
        view.model, diagram, along, species, backdrop, request.palette, ALONG.key
    )
    note = " ".join(diagram.notes)
    if unfinished := sum(not branch.is_finished for branch in diagram.branches):
        note += f" A cross marks where {unfinished} of the branches could not be finished."
    return Update(figure, [_points_table(view.model, diagram)], note.strip(), ignores=["pin"])


def _points_table(model: Model, diagram: Diagram) -> Component:
    if not diagram.points:
        invitation = " Click a branch to load a point of it." if diagram.branches else ""
        return html.P(f"No bifurcation was found in this range.{invitation}")
    rows = [
        [
            markup.point_button(f"{point.value:.6g}", edits_to_load_point(model, diagram, point)),
            f"{WORDS[point.kind].name} ({WORDS[point.kind].mark})",
            point.sentence,
        ]
        for point in diagram.points
    ]
    return markup.table(
        [markup.symbol(diagram.parameter), "Bifurcation", "What the populations do there"], rows
    )
