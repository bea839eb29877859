"""The papers' figures as cards, each drawn by the general panel that its link opens."""

from typing import Any

from dash import Output, html

from chainviz.library.catalogue import built_in, family_of
from chainviz.library.papers import PaperFigure, authors_of, figures_of, paper_studies
from chainviz.model.model import Model
from chainviz.web.drawing.panel import Panel
from chainviz.web.drawing.request import Request, Update
from chainviz.web.drawing.thumbnails import thumbnail_of
from chainviz.web.layout import controls
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.layout.paper_figure import difference, part_links
from chainviz.web.panels import basins, branches, maps, orbits, portrait, regions, series, stated
from chainviz.web.state.options import Option, choice

_DRAWERS = {
    module.PANEL.name: module.PANEL
    for module in (basins, branches, maps, orbits, portrait, regions, series)
}
_PAPERS = choice(
    "papers.paper",
    lambda _: {
        paper: f"{authors_of(paper)}: {built_in(paper).name.lower()}" for paper in paper_studies()
    },
)
PAPER = Option(
    _PAPERS.key,
    lambda model: (
        family_of(model) if family_of(model) in paper_studies() else _PAPERS.default(model)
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
    cards = [_card(request, figure) for figure in figures_of(paper)]
    note = (
        f"{built_in(paper).citation} Every picture is computed afresh; click one to change it. "
        f"{paper_studies()[paper].note}"
    )
    return Update(outputs=[cards], note=note, ignores=("model", *stated.SCENARIO_FIELDS))


def _card(request: Request, figure: PaperFigure) -> Component:
    content, first = figure.content, figure.content.panels[0]
    fields = {series.VIEW.key: "linear", **first.fields}
    picture = thumbnail_of(request, _DRAWERS[first.panel], fields)
    image = html.Img(alt=content.title, src=picture) if picture else "Computing…"
    name: dict[str, Any] = {"data-card": f"{figure.paper}:{figure.number}"}
    return html.Article(
        [
            html.A(image, href=figure.link_to(), className="thumbnail"),
            html.H3(f"{figure.number}. {content.title}"),
            html.P(content.caption),
            stated.comparison(request, content),
            difference(figure),
            part_links(figure),
        ],
        tabIndex=-1,
        **name,
    )
