"""The papers' figures as cards, each drawn by the general panel that its link opens."""

from base64 import b64encode
from contextlib import suppress
from dataclasses import replace
from typing import Any

from dash import Output, html

from chainviz.figures.thumbnail import thumbnail
from chainviz.jobs.serialisation import encode
from chainviz.jobs.tasks import NotReadyError, key_of
from chainviz.library.catalogue import built_in, family_of
from chainviz.library.papers import PaperFigure, authors_of, paper_figures, remark_on_numbers
from chainviz.model.model import Model
from chainviz.web.drawing.panel import Panel
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout import controls
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.layout.paper_figure import difference, part_links
from chainviz.web.panels import basins, branches, maps, orbits, portrait, regions, series, stated
from chainviz.web.state.options import Option, choice
from chainviz.web.state.view import View

_DRAWERS = {
    module.PANEL.name: module.PANEL
    for module in (basins, branches, maps, orbits, portrait, regions, series)
}
_PAPERS = choice(
    "papers.paper",
    lambda _: {
        paper: f"{authors_of(paper)}: {built_in(paper).name.lower()}" for paper in paper_figures()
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
    note = (
        f"{built_in(paper).citation} Every picture is computed afresh; click one to change it. "
        f"{remark_on_numbers(paper)}"
    )
    return Update(outputs=[cards], note=note, ignores=("model", *stated.SCENARIO_FIELDS))


def _card(request: Request, figure: PaperFigure) -> Component:
    picture = _picture(request, figure)
    image = html.Img(alt=figure.title, src=f"data:image/svg+xml;base64,{picture}")
    name: dict[str, Any] = {"data-card": f"{figure.paper}:{figure.number}"}
    return html.Article(
        [
            html.A(
                image if picture else "Computing…", href=figure.parts[0].link, className="thumbnail"
            ),
            html.H3(f"{figure.number}. {figure.title}"),
            html.P(figure.caption),
            stated.comparison(request, figure),
            difference(figure),
            part_links(figure),
        ],
        tabIndex=-1,
        **name,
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
