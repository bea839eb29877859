"""How far the data lie from the run. The browser works it out, since only it has the data."""

from dash import html

from chainviz.figures.residuals import residual_frame
from chainviz.model.model import Model
from chainviz.web import controls
from chainviz.web.panel import Component, Panel, Request, Update
from chainviz.web.panels.runs import run_of


def layout(_: Model) -> Component:
    return controls.frame(PANEL.name, PANEL.title, beside=html.Div(id="misfit", className="note"))


def draw(request: Request) -> Update:
    view = request.view
    return Update(residual_frame(view.model, run_of(request, view.scenario), request.palette))


PANEL = Panel("residuals", "Residuals", layout, draw, is_live=True)
