"""The panels that ask which parameters matter most."""

from functools import partial

from dash import Output, html

from chainviz.analysis.decisions.sensitivity import Influence, Margin
from chainviz.figures.sensitivity import MAX_ROWS, just_past, margin_words, ranking
from chainviz.jobs.decisions import sensitivity_job
from chainviz.model.model import Model
from chainviz.model.names import label
from chainviz.model.words import the
from chainviz.web.drawing.panel import Panel
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout import controls, markup
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.panels.questions import QUESTION, answer, question_panel
from chainviz.web.state.options import choice

CAUTION = "Each is moved alone, from the start in the sidebar."
FAINT = 1e-3  # An elasticity below this is none.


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


def _strongest(model: Model, first: Influence, measure: str) -> str:
    effect = first.elasticity or 0
    if abs(effect) <= max(FAINT, first.error):
        return f"No small change has a clear effect on {measure}."
    return (
        f"Nothing matters more than {the(model.quantity(first.name))}: raising it by 1% "
        f"{'raises' if effect > 0 else 'lowers'} {measure} by "
        f"{'about ' if first.error else ''}{abs(effect):.2g}%."
    )


def _nearest(model: Model, influences: list[Influence]) -> str:
    changes = [
        (
            side.first / abs(influence.value) - influence.value / abs(influence.value),
            influence,
            side,
        )
        for influence in influences
        for side in (influence.down, influence.up)
        if side.first is not None and influence.value
    ]
    if not changes:
        return "No change of outcome was found in the ranges tried."
    shift, influence, side = min(changes, key=lambda change: abs(change[0]))
    return (
        f"The nearest change found is {abs(float(f'{100 * shift:.2g}')):g}% "
        f"{'above' if shift > 0 else 'below'} "
        f"the present {label(influence.name)}: {margin_words(model, side)}."
    )


def _draw_ranking(request: Request) -> Update:
    model, measure = request.view.model, request.view[MEASURE]
    found = _influences(request)
    if found is None:
        return Update()
    kinked = ", ".join(label(influence.name) for influence in found if influence.elasticity is None)
    sentences = [_strongest(model, found[0], _measures(model)[measure]), _nearest(model, found)]
    if kinked:
        sentences.append(f"The outcome is on an edge for {kinked}, so no effect is given.")
    if len(found) > MAX_ROWS:
        sentences.append(f"The picture has the first {MAX_ROWS}.")
    return answer(ranking(model, found, measure, request.palette), [*sentences, CAUTION])


RANKING = question_panel(
    "matters",
    "Parameters by their effect",
    _draw_ranking,
    [MEASURE],
    lambda model: [
        controls.menu(MEASURE, model, w=280, leftSection="For", **aria_label("What to measure"))
    ],
)


def _layout(_: Model) -> list[Component]:
    return [
        html.Div(html.H2(MARGINS.title), className="toolbar"),
        html.Div(id="margins", className="beside", tabIndex=0),
        html.Div(id=f"{MARGINS.name}-note", className="note"),
    ]


MARGINS = Panel(
    "matters-beside",
    "Where the outcome changes",
    _layout,
    [MEASURE],
    has_plot=False,
    shown_when=f"{QUESTION.key}=matters",
)


@MARGINS.callback(Output("margins", "children"))
def draw_margins(request: Request) -> Update:
    found = _influences(request)
    if found is None:
        return Update()
    model = request.view.model

    def cell(influence: Influence, side: Margin) -> Component:
        if side.first is None:
            return "–" if side.last == influence.value else f"the same to {side.last:.3g}"
        go = markup.button(f"{side.first:.4g}", just_past(influence, side), title="Go there")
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
