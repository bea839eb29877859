"""The numbers that a paper states, beside the computed ones."""

from functools import partial

from dash import Output, html

from chainviz.analysis.continuation.equilibria import equilibrium_branches
from chainviz.analysis.equilibria.search import search_equilibria
from chainviz.analysis.runs.verdict import judge
from chainviz.analysis.sweeps.grid import Axis, Grid, reset_time_span
from chainviz.analysis.sweeps.histories import are_apart
from chainviz.formats.study import Stated, StudyFigure
from chainviz.jobs.sweeps import hysteresis_job
from chainviz.jobs.tasks import task
from chainviz.library.linked_models import linked_scenario
from chainviz.library.papers import find_panel
from chainviz.model.model import Model
from chainviz.model.numbers import point_text
from chainviz.model.scenario import Scenario
from chainviz.web.drawing.panel import Panel
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout import markup
from chainviz.web.layout.markup import Component
from chainviz.web.state.options import Option

SCENARIO_FIELDS = ("set.", "start.", "time", "solver", "extinct", "pulses", "pin")
HYSTERESIS = "hysteresis "


def _read_figure(text: str, _: Model) -> str:
    if text:
        find_panel(text)
    return text


FIGURE = Option("figure", lambda _: "", _read_figure)


def layout(_: Model) -> list[Component]:
    return [html.Div(id="stated-numbers"), html.Div(id="stated-note", className="note")]


PANEL = Panel("stated", "The paper's numbers", layout, (FIGURE,), has_plot=False, is_on_page=False)


@PANEL.callback(Output("stated-numbers", "children"))
def draw(request: Request) -> Update:
    opened = request.view[FIGURE]
    table = comparison(request, find_panel(opened)[0].content) if opened else None
    return Update(outputs=[table], ignores=SCENARIO_FIELDS)


def comparison(request: Request, figure: StudyFigure) -> Component:
    """Make the table of a figure's numbers, or nothing if it has none."""
    scenario = linked_scenario(figure.panels[0].fields)
    rows = [
        [
            stated.name,
            _text(stated, stated.value),
            _text(stated, _our_value(request, scenario, stated)),
        ]
        for stated in figure.stated
    ]
    return markup.table(["Number", "Paper", "Computed"], rows) if rows else None


def _text(stated: Stated, value: float | list[float] | None) -> str:
    if value is None:
        return "…"
    if isinstance(value, list) and stated.of.startswith(HYSTERESIS):
        return " to ".join(f"{end:.3f}" for end in value) or "none"
    return point_text(value, 4) if isinstance(value, list) else f"{value:.5g}"


def _our_value(request: Request, scenario: Scenario, stated: Stated) -> float | list[float] | None:
    if stated.of == "period":
        verdict = request.later(task(judge, reset_time_span(scenario)))
        return verdict.period if verdict else None
    if stated.of.startswith(HYSTERESIS):
        return _hysteresis_range(request, scenario, stated.of.removeprefix(HYSTERESIS))
    if isinstance(stated.value, list):
        points = request.now(task(search_equilibria, scenario, False)).found
        return next([*point.state.values()] for point in points if point.name == stated.of)
    (kind, name), target = stated.of.split(), stated.value
    if found := request.later(task(equilibrium_branches, scenario, scenario.model.span(name))):
        values = [
            special.point.value
            for branch in found.branches
            for special in branch.specials
            if special.point.kind == kind
        ]
        return min(values, key=lambda value: abs(value - target))
    return None


def _hysteresis_range(request: Request, scenario: Scenario, along: str) -> list[float] | None:
    """Return the first and last value at which sweeps up and down end on different attractors."""
    name, low, high, points = along.split(":")
    axis = Axis(name, float(low), float(high), int(points))
    sweeps = request.so_far(partial(hysteresis_job, Grid.over(scenario, [axis])))
    if not sweeps or not sweeps[1].is_known.all():
        return None
    values = axis.values[are_apart(sweeps[0].outcomes, sweeps[1].outcomes).any(axis=1)].tolist()
    return [values[0], values[-1]] if values else []
