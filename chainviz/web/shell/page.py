"""The components that go with a model and a page, by the id of the slot that each fills."""

from dataclasses import replace
from typing import Any

import dash_mantine_components as dmc
from dash import Input, Output, State, callback, html, remount, set_props

from chainviz.model.model import Model
from chainviz.web.drawing import updates
from chainviz.web.drawing.panel import Page, Panel
from chainviz.web.layout import controls, markup
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.layout.model_menu import preset_menu
from chainviz.web.layout.sidebar import sidebar
from chainviz.web.pages import PAGES
from chainviz.web.shell import teaching
from chainviz.web.state import checks, stores


def model_slots(model: Model) -> dict[str, Component]:
    return {"sidebar": sidebar(model), "presets": preset_menu(model)}


def page_slots(page: Page, model: Model) -> dict[str, Component]:
    """Build a page's panels, and its parts of the Export and Share dialogs."""
    sections = [
        html.Section(
            [*updates.parts(panel.name), *panel.layout(model)],
            id=panel.name,
            className="panel working",
            **{"data-when": panel.shown_when, **aria_label(panel.title)},
        )
        for panel in page.panels
    ]
    buttons = [_save_button(panel, panel.table.name) for panel in page.panels if panel.table]
    return {
        # No plot of another model's is left in place.
        "page": remount(html.Div(sections, className=f"page {page.name}")),
        "export-tables": buttons,
        "share-view": _view_choices(page, model),
    }


def _save_button(panel: Panel, table: str) -> Component:
    """Make the button that saves a panel's table. It shows only when the panel does."""
    button = html.Button(f"Save {table} as CSV", id=f"{panel.name}-save", className="quiet")
    return controls.only_when(panel.shown_when or "", f"{panel.name}-save", button)


@callback(
    Output("export", "opened"),
    Output("export-panel", "data"),
    Output("export-panel", "value"),
    Input("open-export", "n_clicks"),
    State(stores.VIEW, "data"),
    prevent_initial_call=True,
)
def open_export(_: Any, view: Any) -> tuple[bool, list[dict[str, str]], str | None]:
    fields = checks.fields(view)
    checks.require(fields.get("page") in PAGES)
    panels = PAGES[fields["page"]].shown(fields)
    titles = {panel.name: panel.title for panel in panels if panel.has_plot}
    set_props("export-problem", {"hide": True})
    if len(titles) > 1:
        titles[" ".join(titles)] = "All of these, as one lettered figure"
    return True, controls.menu_items(titles), next(iter(titles), None)


def _view_choices(page: Page, model: Model) -> Component:
    panels = replace(
        teaching.SHOWN, choices=lambda _: {panel.name: panel.title for panel in page.panels}
    )
    lists = [
        controls.ticks(panels, model, "Only these panels"),
        controls.ticks(teaching.SLIDERS, model, "Only these sliders"),
    ]
    return markup.fold(
        "For a class: presenter and embedded views",
        controls.segments(teaching.MODE, model, "View"),
        dmc.Group(lists, align="start", grow=True, mt="xs"),
    )
