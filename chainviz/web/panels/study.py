"""The frame of the Study view. web/study/view.py fills it from the study that the browser keeps."""

from dash import ALL, Input, Output, dcc, html

from chainviz.model.model import Model
from chainviz.web.drawing.panel import Panel
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout.markup import Component
from chainviz.web.layout.study import SHOWN
from chainviz.web.state import stores

WANTED = "study-wanted"  # The kept study and the kind of file to make of it, or None after Stop.


def layout(_: Model) -> list[Component]:
    tip = "The figures, their numbers, the models, the analysis in LaTeX and the methods"
    tools = [
        html.Span(id="study-saving", role="status"),
        html.Button("Stop", id={"save-study": "stop"}, className="link"),
        html.Button("Save the study file", id={"save-study": "toml"}, className="quiet"),
        html.Button("Export as a zip", id={"save-study": "zip"}, className="quiet main", title=tip),
    ]
    return [
        html.Div([html.H2(PANEL.title), html.Div(tools, className="tools")], className="toolbar"),
        html.Div(id="study-note", className="note"),
        html.Div(id="study-figures"),
        *(dcc.Store(name) for name in (SHOWN, WANTED, "study-previews")),
        *(dcc.Interval(f"study-{work}-timer", max_intervals=0) for work in ("preview", "saving")),
    ]


PANEL = Panel("study", "Study", layout, has_plot=False)


@PANEL.callback()
def draw(_: Request) -> Update:
    return Update(
        note="Kept in this browser only. To go on elsewhere, save the study file and drop it on "
        "the page there."
    )


stores.script("studyToShow", Output(SHOWN, "data"), Input(SHOWN, "id"), runs_at_start=True)
stores.script("saveStudy", Output(WANTED, "data"), Input({"save-study": ALL}, "n_clicks"))
