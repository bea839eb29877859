"""The choice of a question on the Decide page, and the form that its panels share."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from dash import Output, html

from chainviz.analysis.decision_tables import AnswerTable
from chainviz.analysis.reports import command_for
from chainviz.figures.style import Figure
from chainviz.formats.tables import csv_lines
from chainviz.jobs.tasks import Result
from chainviz.model.model import Model
from chainviz.version import VERSION
from chainviz.web.drawing.captions import option_phrases
from chainviz.web.drawing.panel import Panel, TableExport
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout import controls
from chainviz.web.layout.markup import Component
from chainviz.web.state.options import Option, choice


def _usual_question(model: Model) -> str:
    if model.with_role("agent"):
        is_of_efficiency = model.with_role("efficiency") and not model.with_role("crop")
        return "efficiency" if is_of_efficiency else "release"
    return "enrich" if model.with_role("yield") and model.with_role("supply") else "matters"


_QUESTIONS = choice(
    "decide.question",
    {
        "enrich": "Should I enrich?",
        "release": "How much agent?",
        "efficiency": "How efficient?",
        "matters": "What matters most?",
        "risk": "What risk?",
    },
)
QUESTION = replace(_QUESTIONS, default=_usual_question)


def question_panel(
    name: str,
    title: str,
    draw: Callable[[Request], Update],
    options: Sequence[Option[Any]],
    fields: Callable[[Model], list[Component]],
    tabulate: Callable[[Request], AnswerTable | None],
) -> Panel:
    def layout(model: Model) -> list[Component]:
        toolbar, *rest = controls.frame(
            name, title, heading=controls.segments(QUESTION, model, "Question", name)
        )
        return [
            toolbar,
            html.Div(fields(model), className="fields"),
            html.Div(id=f"{name}-answer", className="answer", role="status"),
            *rest,
        ]

    panel = Panel(
        name,
        title,
        layout,
        options,
        shown_when=f"{QUESTION.key}={name}",
        table=answer_export("the answer", tabulate, options),
        assumptions=options,
    )
    panel.callback(Output(f"{name}-answer", "children"))(draw)
    return panel


def side_panel(
    question: str,
    title: str,
    draw: Callable[[Request], Update],
    options: Sequence[Option[Any]],
    more: Callable[[Model], list[Component]] = lambda _: [],
    table: TableExport | None = None,
    assumptions: Sequence[Option[Any]] = (),
) -> Panel:
    name = f"{question}-beside"
    panel = Panel(
        name,
        title,
        lambda model: controls.frame(name, title, (), more(model)),
        options,
        shown_when=f"{QUESTION.key}={question}",
        table=table,
        assumptions=assumptions,
    )
    panel.callback()(draw)
    return panel


def when_ready(
    find: Callable[[Request], Result | None], tabulate: Callable[[Result], AnswerTable]
) -> Callable[[Request], AnswerTable | None]:
    """Make a function that gives a result's table, or None while there is no result."""

    def table_of(request: Request) -> AnswerTable | None:
        found = find(request)
        return None if found is None else tabulate(found)

    return table_of


def answer_export(
    name: str, tabulate: Callable[[Request], AnswerTable | None], options: Sequence[Option[Any]]
) -> TableExport:
    """Offer an answer as a CSV file, whose notes name the model, its values and these options."""

    def lines(request: Request) -> Iterable[str]:
        table, view = tabulate(request), request.view
        if table is None:
            return ()
        origin = [f"chainviz {VERSION}", f"The scenario: {command_for(view.scenario)}"]
        notes = [*origin, *option_phrases(options, view), *table.notes]
        return csv_lines(table.header, table.rows, notes)

    return TableExport(name, lines)


def answer(figure: Figure, sentences: Sequence[str], ignores: Sequence[str] = ()) -> Update:
    """Show a figure with its sentences. The first is the answer, and the last a caution."""
    first, *more, caution = sentences
    words = [html.P(html.B(first)), html.P([" ".join(more), " ", html.I(caution)])]
    return Update(figure, [words], ignores=["pin", "time", *ignores])
