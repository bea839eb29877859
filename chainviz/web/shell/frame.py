"""What surrounds every page: the header, and the slots for the sidebar and the panels."""

import dash_mantine_components as dmc
from dash import html

from chainviz.figures.style import FONT
from chainviz.web.data import form as data_form
from chainviz.web.drawing import preview
from chainviz.web.editor import form as editor_form
from chainviz.web.editor import scripts
from chainviz.web.layout import alerts, controls, dialogs, markup, model_menu, study
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.pages import PAGES
from chainviz.web.state import stores

THEME = {
    "fontFamily": FONT,
    "primaryColor": "blue",
    "primaryShade": {"light": 8, "dark": 8},
    "defaultRadius": "sm",
}


def shell() -> Component:
    desk = html.Div([editor_form.frame(), data_form.frame(), html.Div(id="page")], id="desk")
    parts = [
        html.Header(_header()),
        html.Aside(id="sidebar", **aria_label("Settings")),
        html.Main([alerts.layout(), html.Div(id="lesson"), desk]),
    ]
    return dmc.MantineProvider(
        [
            html.Div(parts, id="shell"),
            *dialogs.layout(),
            *scripts.layout(),
            *study.layout(),
            *stores.layout(),
            *preview.layout(),
        ],
        theme=THEME,
        defaultColorScheme="auto",
    )


def _header() -> list[Component]:
    links = [
        markup.button(page.title, {"page": page.name}, "", id=f"tab-{page.name}")
        for page in PAGES.values()
        if page.is_listed
    ]
    normal = {"mode": "normal", "show": "", "sliders": ""}
    return [
        controls.icon_button("Settings", "menu", **{"data-toggle": "drawer"}),
        html.H1("chainviz"),
        model_menu.layout(),
        html.Nav(links, **aria_label("Pages")),
        markup.button("Leave the presenter view", normal, "quiet", id="leave"),
        html.Button("Share", id="open-share", className="quiet"),
        html.Button("Export", id="open-export", className="quiet"),
        dmc.ColorSchemeToggle(
            id=stores.THEME[0],
            lightIcon=html.Span(className="icon moon"),
            darkIcon=html.Span(className="icon sun"),
            variant="subtle",
            color="gray",
            **aria_label("Light or dark"),
        ),
    ]
