"""The list of lessons. shell/navigation.py fills it, since their links must be resolved first."""

from dash import html

from chainviz.model.model import Model
from chainviz.web.drawing.panel import Panel
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout.markup import Component


def layout(_: Model) -> list[Component]:
    return [
        html.Div(html.H2(PANEL.title), className="toolbar"),
        html.Div(id="course-note", className="note"),
        html.Div(id="lessons", className="cards"),
    ]


PANEL = Panel("course", "Lessons", layout, has_plot=False)


@PANEL.callback()
def draw(_: Request) -> Update:
    return Update(note="A few steps each. Every step asks you to predict, and then to try it.")
