"""The panels that ask what the risk of extinction is."""

from dataclasses import replace
from functools import partial

import numpy as np
from dash import html

from chainviz.figures.risk import risk_along, risk_by_time
from chainviz.figures.style import field_of
from chainviz.jobs.risk import risk_job, risks_job
from chainviz.model.model import Model
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout import controls, markup
from chainviz.web.layout.markup import Component
from chainviz.web.panels import chance
from chainviz.web.panels.questions import answer, question_panel, side_panel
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


def _by_time(request: Request) -> Update:
    view = request.view
    noise = chance.noise_of(view)
    risk = request.so_far(partial(risk_job, view.scenario, noise, int(view[RUNS])))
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
    stretch = view[ALONG]
    values = stretch.at(np.linspace(0 if stretch.low else 0.02, 1, VALUES)).tolist()
    risks = request.so_far(
        partial(risks_job, view.scenario, chance.noise_of(view), runs, stretch.name, values)
    )
    return Update(
        risk_along(view.model, stretch, risks, request.palette) if risks else None,
        note=(
            f"By t = {view.scenario.time:g}, from {runs:,} runs at each of {VALUES} values. "
            "Click to go there."
        ),
        ignores=["pin", f"{field_of(view.model, stretch.name)}="],
    )


PANELS = (
    question_panel("risk", "Risk against time", _by_time, [*chance.OPTIONS, RUNS], _fields),
    side_panel(
        "risk",
        "Risk against a parameter",
        _along,
        [*chance.OPTIONS, RUNS, ALONG],
        lambda model: [
            controls.axis_menu(ALONG, model, label="Parameter"),
            controls.range_box(ALONG, "Range"),
        ],
    ),
)
