"""The part of the Export dialog that adds a panel to the study, and the study's stores."""

import dash_mantine_components as dmc
from dash import Input, Output, State, dcc, html

from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.state import stores

FILE = "study-file"  # A study's file that the user has opened.
OPENED = "study-opened"  # Its table, on the way to the browser's storage.
SHOWN = "study-shown"  # The kept study, while its view is open.


def layout() -> list[Component]:
    return [dcc.Store(FILE), dcc.Store(OPENED)]


def adding_form() -> Component:
    caption = dmc.TextInput(
        id="study-caption",
        placeholder="A caption, if you like",
        size="xs",
        flex=1,
        **aria_label("Caption in the study"),
    )
    tip = "A study keeps panels in this browser, and joins them into the figures of a paper"
    button = html.Button("Add to study", id="study-add", className="quiet", title=tip)
    said = html.Div(id="study-added", role="status")
    return html.Div([dmc.Group([button, caption], gap="xs"), said])


stores.script(
    "addToStudy",
    Output("study-added", "children"),
    Output("study-caption", "value"),
    Input("study-add", "n_clicks"),
    Input("export", "opened"),
    State("export-panel", "value"),
    State("study-caption", "value"),
)
stores.script("openStudy", Input(OPENED, "data"))
