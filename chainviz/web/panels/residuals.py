"""How far the data lie from the run. The browser works it out, since only it has the data."""

from dash import html

from chainviz.analysis.fitting.jumps import past_last_event
from chainviz.figures.residuals import residual_frame
from chainviz.model.model import Model
from chainviz.web.drawing.panel import Panel
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout import controls
from chainviz.web.layout.markup import Component
from chainviz.web.panels.runs import run_of


def layout(_: Model) -> list[Component]:
    hint = {"data-hint": "With data, this shows how far each point is from the model."}
    misfit = html.Div(id="misfit", className="note", **hint)
    return controls.frame(PANEL.name, PANEL.title, beside=misfit)


PANEL = Panel("residuals", "Residuals", layout, is_live=True)


@PANEL.callback()
def draw(request: Request) -> Update:
    model, scenario = request.view.model, request.view.scenario
    run = run_of(request, past_last_event(scenario) if scenario.equations.events else scenario)
    return Update(residual_frame(model, run, request.palette, is_rough=request.is_dragging))
