"""The components that go with a model and a page."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import dash_mantine_components as dmc
from dash import html

from chainviz.formats.link import (
    Fields,
    scenario_fields,
)
from chainviz.model.model import Model
from chainviz.model.scenario import Scenario
from chainviz.web import controls, teaching
from chainviz.web.controls import action_button
from chainviz.web.data.fitting import quantities
from chainviz.web.own_models import offered, packed
from chainviz.web.pages import PAGES
from chainviz.web.panel import Page
from chainviz.web.shell import citation, menus, model_choices
from chainviz.web.sidebar import sidebar, typeset_equations
from chainviz.web.view import model_of


def furnishings(fields: Fields, shown: Mapping[str, str]) -> dict[str, Any]:
    """The components that the browser lacks for this view, and what it must know of them."""
    model, page = model_of(fields), PAGES[fields["page"]]
    is_new_model = any(shown.get(key, "") != fields.get(key, "") for key in ("model", "source"))
    if not is_new_model and shown.get("page") == page.name:
        return {}
    slots = {
        "page": _page_layout(page, model),
        "export-tables": _table_buttons(page),
        "share-view": _view_choices(page, model),
    }
    if page.name == "edit":
        slots["editor-preview"] = typeset_equations(model)
    if is_new_model:
        slots |= {"sidebar": sidebar(model), "menus": menus(model)}
    panels = {
        panel.name: {
            "title": panel.title,
            "isLive": panel.is_live,
            "when": panel.shown_when,
            "options": [option.key for option in panel.options],
        }
        for panel in page.panels
    }
    presets = {
        each.name: scenario_fields(Scenario.from_preset(model, each.name)) for each in model.presets
    }
    ranges = {f"set.{each.name}": each.range for each in model.parameters} | {
        f"start.{each.name}": each.range for each in model.species
    }
    return {
        "slots": slots,
        "panels": panels,
        "presets": presets,
        "ranges": ranges,
        "models": model_choices(),
        "name": model.name,
        "quantities": quantities(Scenario(model)),
        "offeredAs": next(
            (name for name, each in offered()[0].items() if packed(each) == fields.get("source")),
            None,
        ),
        "citation": citation(model),
        "title": f"{model.name} · chainviz",
    }


def _page_layout(page: Page, model: Model) -> Any:
    sections = [
        html.Section(
            panel.layout(model),
            id=panel.name,
            className="panel",
            **{"data-when": panel.shown_when, "aria-label": panel.title},
        )
        for panel in page.panels
    ]
    return html.Div(sections, className=f"page {page.name}")


def _table_buttons(page: Page) -> Any:
    return [
        html.Div(
            action_button(f"Save {panel.table.name} as CSV", "table", panel.name),
            **{"data-when": panel.shown_when},
        )
        for panel in page.panels
        if panel.table
    ]


def _view_choices(page: Page, model: Model) -> Any:
    panels = replace(
        teaching.SHOWN, choices=lambda _: {panel.name: panel.title for panel in page.panels}
    )
    lists = [
        controls.ticks(panels, model, "Only these panels"),
        controls.ticks(teaching.SLIDERS, model, "Only these sliders"),
    ]
    choices = [
        controls.segments(teaching.MODE, model, "View"),
        dmc.Group(lists, align="start", grow=True, mt="xs"),
    ]
    return html.Details(
        [html.Summary("For a class: presenter and embedded views"), *choices], className="fold"
    )
