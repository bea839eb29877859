"""The panels that ask which parameters matter most."""

from functools import partial

from dash import Output, html

from chainviz.analysis.decision_tables import AnswerTable, influences_table
from chainviz.analysis.decisions.digits import printed
from chainviz.analysis.decisions.sensitivity import Influence, Margin
from chainviz.analysis.decisions.sensitivity_words import margin_words, ranking_words
from chainviz.figures.sensitivity import MAX_ROWS, just_past, ranking
from chainviz.jobs.decisions import sensitivity_job
from chainviz.model.model import Model
from chainviz.model.words import the
from chainviz.web.drawing.panel import Panel
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout import controls, markup
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.panels import global_sensitivity
from chainviz.web.panels.questions import QUESTION, answer, question_panel
from chainviz.web.state.options import choice

CAUTION = "Each is moved alone, from the start in the sidebar."


def _measures(model: Model) -> dict[str, str]:
    measures = {
        f"{kind}:{species.name}": f"the {words} of {the(species)}"
        for kind, words in (("mean", "mean"), ("min", "minimum"))
        for species in model.species[::-1]
    }
    return measures | {"period": "the period"}


MEASURE = choice("matters.measure", _measures)


def _influences(request: Request) -> list[Influence] | None:
    return request.so_far(partial(sensitivity_job, request.view.scenario, request.view[MEASURE]))


def _draw_ranking(request: Request) -> Update:
    model, measure = request.view.model, request.view[MEASURE]
    if global_sensitivity.is_chosen(request.view):
        return global_sensitivity.draw(request, measure)
    found = _influences(request)
    if found is None:
        return Update()
    sentences = ranking_words(model, found, _measures(model)[measure])
    if len(found) > MAX_ROWS:
        sentences.append(f"The picture has the first {MAX_ROWS}.")
    return answer(ranking(model, found, measure, request.palette), [*sentences, CAUTION])


def _table(request: Request) -> AnswerTable | None:
    if global_sensitivity.is_chosen(request.view):
        return global_sensitivity.table(request, request.view[MEASURE])
    model, found = request.view.model, _influences(request)
    if found is None:
        return None
    sentences = ranking_words(model, found, _measures(model)[request.view[MEASURE]])
    return influences_table(model, found, [*sentences, CAUTION])


RANKING = question_panel(
    "matters",
    "Parameters by their effect",
    _draw_ranking,
    [MEASURE, *global_sensitivity.OPTIONS],
    lambda model: [
        controls.menu(MEASURE, model, w=280, leftSection="For", **aria_label("What to measure")),
        *global_sensitivity.fields(model),
    ],
    _table,
)


def _layout(_: Model) -> list[Component]:
    titles = {"one": MARGINS.title, "all": "The ranges that are sampled"}
    headings = [
        controls.only_when(f"{global_sensitivity.SCOPE.key}={scope}", "margins", html.H2(title))
        for scope, title in titles.items()
    ]
    return [
        html.Div(headings, className="toolbar"),
        html.Div(id="margins", className="beside", tabIndex=0),
        html.Div(id=f"{MARGINS.name}-note", className="note"),
    ]


MARGINS = Panel(
    "matters-beside",
    "Where the outcome changes",
    _layout,
    [MEASURE, global_sensitivity.SCOPE, global_sensitivity.RANGES],
    has_plot=False,
    shown_when=f"{QUESTION.key}=matters",
)


@MARGINS.callback(Output("margins", "children"))
def draw_margins(request: Request) -> Update:
    if global_sensitivity.is_chosen(request.view):
        return Update(outputs=[global_sensitivity.ranges_table(request.view)])
    found = _influences(request)
    if found is None:
        return Update()
    model = request.view.model

    def cell(influence: Influence, side: Margin) -> Component:
        if side.first is None:
            return "–" if side.last == influence.value else f"the same to {printed(side.last)}"
        go = markup.button(printed(side.first), just_past(influence, side), title="Go there")
        return [go, f" {margin_words(model, side)}"]

    rows = [
        [
            [markup.symbol(influence.name), f"\xa0=\xa0{influence.value:.4g}"],
            cell(influence, influence.down),
            cell(influence, influence.up),
        ]
        for influence in found
    ]
    return Update(
        outputs=[markup.table(["Now", "Lowered", "Raised"], rows)], ignores=["pin", "time"]
    )
