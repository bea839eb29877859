"""The papers' figures as cards, each drawn by the general panel that its link opens."""

from base64 import b64encode
from contextlib import suppress
from dataclasses import replace

from dash import Output, html

from chainviz.analysis.continuation.equilibria import equilibrium_branches
from chainviz.analysis.equilibria.search import search_equilibria
from chainviz.analysis.runs.verdict import judge
from chainviz.analysis.sweeps.grid import reset_time_span
from chainviz.figures.thumbnail import thumbnail
from chainviz.jobs.serialisation import encode
from chainviz.jobs.tasks import NotReadyError, key_of, task
from chainviz.library.catalogue import built_in, family_of
from chainviz.library.papers import PaperFigure, Stated, paper_figures
from chainviz.model.model import Model
from chainviz.model.numbers import point_text
from chainviz.model.scenario import Scenario
from chainviz.web.drawing.panel import Panel
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout import controls, markup
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.panels import basins, branches, maps, orbits, portrait, regions, series
from chainviz.web.state.options import Option, choice
from chainviz.web.state.view import View

EVIDENCE = "see it"

_DRAWERS = {
    module.PANEL.name: module.PANEL
    for module in (basins, branches, maps, orbits, portrait, regions, series)
}
_PAPERS = choice(
    "papers.paper",
    lambda _: {
        paper: built_in(paper).citation.partition(",")[0] + f": {built_in(paper).name.lower()}"
        for paper in paper_figures()
    },
)
PAPER = Option(
    _PAPERS.key,
    lambda model: (
        family_of(model) if family_of(model) in paper_figures() else _PAPERS.default(model)
    ),
    _PAPERS.read,
    choices=_PAPERS.choices,
)


def layout(model: Model) -> list[Component]:
    menu = controls.menu(PAPER, model, w=300, ml="xs", **aria_label("Paper"))
    return [
        html.Div([html.H2("Figures"), menu], className="toolbar"),
        html.Div(id="papers-note", className="note"),
        html.Div(id="figures", className="cards"),
    ]


PANEL = Panel("papers", "Papers", layout, (PAPER,), has_plot=False)


@PANEL.callback(Output("figures", "children"))
def draw(request: Request) -> Update:
    paper = request.view[PAPER]
    cards = [_card(request, figure) for figure in paper_figures()[paper]]
    note = f"{built_in(paper).citation} Every picture is computed afresh; click one to change it."
    return Update(
        outputs=[cards],
        note=note,
        ignores=("model", "set.", "start.", "time", "solver", "extinct", "pulses", "pin"),
    )


def _card(request: Request, figure: PaperFigure) -> Component:
    parts = sorted(
        (part for part in figure.parts if part.name != EVIDENCE),
        key=lambda part: part.name if part.name[1:2] in ":" else "",
    )
    picture = _picture(request, figure)
    image = html.Img(alt=figure.title, src=f"data:image/svg+xml;base64,{picture}")
    numbers = [
        [
            stated.name,
            _text(stated.value),
            _text(_our_value(request, figure.parts[0].scenario, stated)),
        ]
        for stated in figure.stated
    ]
    evidence = [html.A("See it", href=part.link) for part in figure.parts if part.name == EVIDENCE]
    difference = [html.B("Differs from the paper. "), figure.differs, " ", *evidence]
    return html.Article(
        [
            html.A(
                image if picture else "Computing…", href=figure.parts[0].link, className="thumbnail"
            ),
            html.H3(f"{figure.number}. {figure.title}"),
            html.P(figure.caption),
            markup.table(["Number", "Paper", "Computed"], numbers) if numbers else None,
            html.P(difference, className="differs") if figure.differs else None,
            html.P([html.A(part.name, href=part.link) for part in parts], className="parts"),
        ]
    )


def _picture(request: Request, figure: PaperFigure) -> str | None:
    part = figure.parts[0]
    key = key_of(encode(["thumbnail", figure.thumbnail, part.link, request.palette.paper]))
    if picture := request.cache.get(key):
        return picture
    own = replace(
        request,
        view=View.read({series.VIEW.key: "linear", **part.fields}),
        is_dragging=False,
        has_webgl=True,
        missing=[],
    )
    drawn = None
    with suppress(NotReadyError):
        drawn = _DRAWERS[figure.thumbnail].draw(own).figure
    request.missing += own.missing
    if drawn is None or own.missing:
        return None
    picture = b64encode(thumbnail(drawn).encode()).decode()
    request.cache.put(key, encode(picture))
    return picture


def _text(value: float | list[float] | None) -> str:
    if value is None:
        return "…"
    return point_text(value, 4) if isinstance(value, list) else f"{value:.5g}"


def _our_value(request: Request, scenario: Scenario, stated: Stated) -> float | list[float] | None:
    if stated.of == "period":
        verdict = request.later(task(judge, reset_time_span(scenario)))
        return verdict.period if verdict else None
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
