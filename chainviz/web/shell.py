"""What surrounds every page: the header, the sidebar's place, and the Share and Export
dialogues."""

from itertools import groupby
from typing import Any

import dash_mantine_components as dmc
from dash import html

from chainviz.figures.style import FONT
from chainviz.formats.exports import EXPORTS
from chainviz.library.catalogue import built_in, built_in_models, family_of
from chainviz.model.model import Model
from chainviz.version import VERSION
from chainviz.web import editor
from chainviz.web.controls import action_button, edit_button, named, select
from chainviz.web.data import form
from chainviz.web.own_models import offered
from chainviz.web.pages import PAGES
from chainviz.web.panel import Component

THEME = {
    "fontFamily": FONT,
    "primaryColor": "blue",
    "primaryShade": {"light": 8, "dark": 8},
    "defaultRadius": "sm",
}


def model_choices() -> list[dict[str, Any]]:
    """The groups of the model menu. The browser adds the models that it keeps."""
    groups = [
        {
            "group": built_in(family).citation.partition(" (")[0],
            "items": [{"value": each.id, "label": each.name} for each in members],
        }
        for family, members in groupby(built_in_models().values(), family_of)
    ]
    shared, faults = offered()
    items: list[dict[str, Any]] = [
        {"value": name, "label": model.name} for name, model in shared.items()
    ]
    items += [{"value": fault, "label": fault[:120], "disabled": True} for fault in faults]
    return [{"group": "On this server", "items": items}] * bool(items) + groups


def menus(model: Model) -> list[Component]:
    presets = {preset.name: preset.name for preset in model.presets}
    return [
        select("model", {}, className="model", **named("Model")),
        select(
            "preset",
            presets,
            className="preset",
            placeholder="Presets",
            disabled=not presets,
            **named("Preset"),
        ),
    ]


def citation(model: Model) -> str:
    return f"{model.citation} Computed with chainviz {VERSION}.".strip()


def shell() -> Component:
    links = [
        html.Button(
            page.title, **{"data-page": page.name, "data-edit": f'{{"page": "{page.name}"}}'}
        )
        for page in PAGES.values()
        if page.is_listed
    ]
    header = [
        action_button("Settings", "drawer", icon="menu"),
        html.H1("chainviz"),
        html.Div(id="menus"),
        html.Nav(links, **named("Pages")),
        html.Div(
            edit_button("Leave the presenter view", {"mode": "normal", "show": "", "sliders": ""}),
            id="leave",
        ),
        action_button("Share", "share"),
        action_button("Export", "export"),
        dmc.ColorSchemeToggle(
            id="theme",
            lightIcon=html.Span(className="icon moon"),
            darkIcon=html.Span(className="icon sun"),
            variant="subtle",
            color="gray",
            **named("Light or dark"),
        ),
    ]
    return dmc.MantineProvider(
        [
            html.Div(
                [
                    html.Header(header),
                    html.Aside(id="sidebar", **named("Settings")),
                    html.Main(
                        [
                            html.Div(id="alert", role="alert"),
                            html.Div(id="lesson"),
                            html.Div(
                                [editor.frame(), form.frame(), html.Div(id="page")], id="desk"
                            ),
                        ]
                    ),
                ],
                id="shell",
            ),
            _share(),
            _export(),
        ],
        theme=THEME,
        defaultColorScheme="auto",
    )


def _dialogue(name: str, title: str, *children: Component) -> Component:
    return dmc.Modal(
        dmc.Stack(list(children), gap="sm"),
        id=name,
        title=title,
        size="lg",
        closeButtonProps=named("Close"),
    )


def _share() -> Component:
    def copyable(name: str, label: str, rows: int) -> list[Component]:
        text = dmc.Textarea(
            id=name, label=label, readOnly=True, autosize=True, minRows=rows, maxRows=6, size="xs"
        )
        return [text, html.Div(action_button(f"Copy the {label.lower()}", "copy", name))]

    local = (
        "This address works only on this computer. To reach others, ask whoever runs your "
        "server for its address, and put that before the #."
    )
    return _dialogue(
        "share",
        "Share this view",
        dmc.Alert(local, id="share-warning", color="orange", display="none"),
        *copyable("share-link", "Link", 3),
        html.Div(id="share-view"),
        *copyable("share-citation", "Citation", 2),
    )


def _export() -> Component:
    def size(name: str, value: int) -> Component:
        return dmc.NumberInput(
            id=f"export-{name}",
            label=f"{name.capitalize()} in pixels",
            value=value,
            min=200,
            max=4000,
            size="xs",
            hideControls=True,
        )

    return _dialogue(
        "export",
        "Export",
        dmc.Select(id="export-panel", label="Panel", allowDeselect=False, size="xs"),
        dmc.Group([size("width", 900), size("height", 560)], grow=True),
        dmc.Group(
            [
                action_button("Save as SVG", "image", "svg"),
                action_button("Save as PNG", "image", "png"),
            ],
            gap="xs",
        ),
        dmc.Text(
            (
                "A PNG has three times as many pixels each way, for print. A 3-D view stays a "
                "picture inside an SVG."
            ),
            size="xs",
        ),
        dmc.Divider(),
        html.Div(id="export-tables"),
        dmc.Divider(),
        dmc.Text("The model, at the current values:", size="xs"),
        dmc.Group(
            [action_button(each.words, "download", kind) for kind, each in EXPORTS.items()],
            gap="xs",
        ),
    )
