"""The analysis in symbols, with each condition read at the sliders, and the paper's theorems."""

import zlib
from functools import partial
from typing import Any

from dash import Input, Output, State, callback, dcc, html

from chainviz.analysis.regions.region_map import theorems_for
from chainviz.analysis.symbolic.document import latex_document
from chainviz.analysis.symbolic.outline import (
    Line,
    Relation,
    Section,
    notes_on,
    reading_text,
    sections_of,
)
from chainviz.analysis.symbolic.premises import premises_of
from chainviz.analysis.symbolic.typesetting import relation_markdown
from chainviz.jobs.symbolic import derivation_job
from chainviz.model.model import Model
from chainviz.model.scenario import Scenario
from chainviz.web.drawing.panel import Panel
from chainviz.web.drawing.rendering import Display
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout import markup
from chainviz.web.layout.alerts import alert
from chainviz.web.layout.files import download
from chainviz.web.layout.markup import Component
from chainviz.web.state import checks, stores

_MARKS = {True: "✓", False: "✗", None: "?"}


def layout(_: Model) -> list[Component]:
    tools = [
        html.Button("Save as LaTeX", id="analysis-latex", className="quiet"),
        markup.button("Back to the plots", {"page": "explore"}, "quiet"),
    ]
    columns = [html.Div(id="analysis-sections"), html.Div(id="analysis-theorems")]
    return [
        html.Div([html.H2(PANEL.title), html.Div(tools, className="tools")], className="toolbar"),
        html.Div(id="analysis-note", className="note", role="status"),
        html.Div(columns, className="answer"),
    ]


PANEL = Panel("analysis", "Analysis", layout, has_plot=False)


@PANEL.callback(Output("analysis-theorems", "children"), Output("analysis-sections", "children"))
def draw(request: Request) -> Update:
    scenario = request.view.scenario
    premises = premises_of(scenario)
    derivation = request.so_far(partial(derivation_job, premises))
    if derivation is None:
        return Update(outputs=[_theorems(scenario)])
    sections = sections_of(derivation, premises, scenario)
    fullest = max(sections, key=lambda section: len(section.starred), default=None)
    folds = [_fold(one, place, is_open=one is fullest) for place, one in enumerate(sections)]
    note = " ".join(notes_on(derivation, premises))
    return Update(outputs=[_theorems(scenario), folds], note=note, ignores=["pin", "time"])


@callback(
    Input("analysis-latex", "n_clicks"), State(stores.VIEW, "data"), prevent_initial_call=True
)
def save_latex(clicks: Any, view: Any) -> None:
    if not checks.count(clicks):
        return
    fields = checks.fields(view)
    request = Display(is_dark=False, has_webgl=False).request(fields)
    premises = premises_of(request.view.scenario)
    if derivation := request.so_far(partial(derivation_job, premises)):
        text = latex_document(derivation, premises, request.view.scenario)
        download(fields, "-analysis.tex", text)
    else:
        alert("action", "Nothing was saved, since the analysis is not finished yet.")


def _fold(section: Section, place: int, *, is_open: bool) -> Component:
    dots = [html.Span(className=f"dot {stability}") for stability in section.stabilities]
    verdict = html.Span([*dots, section.verdict.replace("-", "−")], className="standing")
    lines = [_line(line, section, f"{place}-{row}") for row, line in enumerate(section.lines)]
    return markup.fold([html.B(section.title), verdict], *lines, open=is_open)


def _line(line: Line, section: Section, place: str) -> Component:
    if not line.is_formula:
        return html.P(" ".join(map(str, line.parts)))
    parts = [
        relation_markdown(part, section.starred) if isinstance(part, Relation) else str(part)
        for part in line.parts
    ]
    text = line.join(parts, " &ensp; ")
    # Under an id of its text, a formula is typeset anew only when it changes.
    name = f"formula-{place}-{zlib.crc32(text.encode())}"
    readings = [
        html.Span(
            f"{_MARKS[reading.holds]} {reading_text(reading)}".replace("-", "−"),
            className=f"reading {reading.verdict}",
            title=f"This condition {reading.verdict}." if reading.holds is not None else None,
        )
        for reading in line.readings
    ]
    formula = dcc.Markdown(text, id=name, mathjax=True)
    return html.Div([formula, *readings], className="formula")


def _theorems(scenario: Scenario) -> list[Component]:
    """List the paper's theorems, each with the conditions that it meets at these values."""
    items = []
    for theorem in sorted(theorems_for(scenario), key=lambda theorem: not theorem.applies):
        conditions = theorem.conditions.items()
        content = [
            html.B(theorem.name),
            " applies. " if theorem.applies else " does not apply. It would promise: ",
            theorem.promise,
            html.Ul([html.Li(f"{'✓' if holds else '✗'} {words}") for words, holds in conditions]),
            html.P(theorem.caveat, className="differs") if theorem.caveat else None,
        ]
        kind = "theorem applies" if theorem.applies else "theorem"
        items.append(html.Div(content, className=kind))
    return [html.H3("The paper's theorems"), *items] if items else []
