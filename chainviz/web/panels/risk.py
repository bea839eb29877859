"""The panels that ask what the risk of extinction is."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from dash import html

from chainviz.analysis.decision_tables import AnswerTable, risk_table, risks_table
from chainviz.analysis.risk import Risk
from chainviz.figures.risk import risk_along, risk_by_time
from chainviz.figures.style import field_of
from chainviz.jobs.risk import risk_job, risks_job
from chainviz.model.model import Model
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout import controls, markup
from chainviz.web.layout.markup import Component
from chainviz.web.panels import chance
from chainviz.web.panels.questions import (
    answer,
    answer_export,
    question_panel,
    side_panel,
    when_ready,
)
from chainviz.web.state.options import choice, quantities_of, span

VALUES = 13  # The risk is found at so many values of the parameter,
RUNS_ALONG = 4  # and at each of them from so many times fewer runs.

RUNS = choice("risk.runs", {str(count): f"{count:,}" for count in (200, 1000, 10_000)}, 1)
ALONG = span("risk.x", quantities_of, 0)


def _fields(model: Model) -> list[Component]:
    boxes = {"time": "Within time", "extinct": "Lost below"}
    return [
        *(
            controls.text_box(controls.control_id(key, "text", "risk"), label=words)
            for key, words in boxes.items()
        ),
        *chance.fields("risk"),
        controls.menu(RUNS, model, label="Runs"),
    ]


def _risk(request: Request) -> Risk | None:
    view = request.view
    return request.so_far(partial(risk_job, view.scenario, chance.noise_of(view), int(view[RUNS])))


def _risks(request: Request) -> Mapping[float, Risk] | None:
    view, stretch = request.view, request.view[ALONG]
    noise, runs = chance.noise_of(view), int(view[RUNS]) // RUNS_ALONG
    values = stretch.at(np.linspace(0 if stretch.low else 0.02, 1, VALUES)).tolist()
    return request.so_far(partial(risks_job, view.scenario, noise, runs, stretch.name, values))


def _table_along(request: Request) -> AnswerTable:
    return risks_table(request.view[ALONG].name, _risks(request) or {})


def _by_time(request: Request) -> Update:
    view = request.view
    noise, risk = chance.noise_of(view), _risk(request)
    if risk is None:
        return Update()
    *findings, caution = risk.sentences
    update = answer(
        risk_by_time(view.model, risk, request.palette),
        [*findings, chance.assumptions(view.model, noise), caution],
    )
    events = html.Ul([html.Li(event) for event in risk.events], className="events", tabIndex=0)
    note = markup.fold(
        f"The {len(risk.events)} births, deaths and moves that were read from the equations", events
    )
    return replace(update, note=note if risk.events else None, ignores=["pin"])


def _along(request: Request) -> Update:
    view, runs = request.view, int(request.view[RUNS]) // RUNS_ALONG
    stretch, risks = view[ALONG], _risks(request)
    return Update(
        risk_along(view.model, stretch, risks, request.palette) if risks else None,
        note=(
            f"By t = {view.scenario.time:g}, from {runs:,} runs at each of {VALUES} values. "
            "Click to go there."
        ),
        ignores=["pin", f"{field_of(view.model, stretch.name)}="],
    )


PANELS = (
    question_panel(
        "risk",
        "Risk against time",
        _by_time,
        [*chance.OPTIONS, RUNS],
        _fields,
        when_ready(_risk, risk_table),
    ),
    side_panel(
        "risk",
        "Risk against a parameter",
        _along,
        [*chance.OPTIONS, RUNS, ALONG],
        lambda model: [
            controls.axis_menu(ALONG, model, label="Parameter"),
            controls.range_box(ALONG, "Range"),
        ],
        answer_export("the risk along a parameter", _table_along, chance.OPTIONS),
        chance.OPTIONS,
    ),
)
