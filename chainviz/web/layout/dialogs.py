"""The Share and Export dialogs."""

import re
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Input, Output, State, callback, ctx, dcc, html

from chainviz.figures.printing.options import COLUMN_WIDTHS, KINDS, PrintOptions
from chainviz.formats.file_formats import FORMATS, format_called
from chainviz.version import VERSION
from chainviz.web.layout import controls, study
from chainviz.web.layout.files import DOWNLOAD, download
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.state import checks, stores
from chainviz.web.state.view import View

ONLY_HERE = (
    "This address works only on this computer. To reach others, ask whoever runs your "
    "server for its address, and put that before the #."
)
LAST_GOOD = (
    "The editor has a mistake. These files hold the last good model, without what you typed since."
)

_LOCAL_ADDRESS = re.compile(r"\w+://(localhost|127\.[\d.]+|0\.0\.0\.0|\[::1?\])[:/]")


def layout() -> list[Component]:
    unseen = [dcc.Store("export-request"), dcc.Location("location"), dcc.Download(DOWNLOAD)]
    return [_share(), _export(), *unseen]


def _dialog(name: str, title: str, *children: Component) -> Component:
    content = dmc.Stack(list(children), gap="sm")
    return dmc.Modal(content, id=name, title=title, size="lg", closeButtonProps=aria_label("Close"))


def _share() -> Component:
    def copyable(name: str, label: str, rows: int) -> list[Component]:
        text = dmc.Textarea(
            id=name, label=label, readOnly=True, autosize=True, minRows=rows, maxRows=6, size="xs"
        )
        copy = html.Button(f"Copy the {label.lower()}", className="quiet", **{"data-copy": name})
        return [text, html.Div(copy)]

    return _dialog(
        "share",
        "Share this view",
        dmc.Alert(ONLY_HERE, id="share-warning", color="orange", hide=True),
        *copyable("share-link", "Link", 3),
        html.Div(id="share-view"),
        *copyable("share-citation", "Citation", 2),
    )


def _image_form() -> list[Component]:
    def number(name: str, label: str, usual: float | None = None) -> Component:
        return dmc.NumberInput(
            id=f"export-{name}",
            label=label,
            value=usual,
            placeholder="automatic",
            size="xs",
            hideControls=True,
        )

    widths = [
        html.Button(f"{words}, {width} mm", id={"millimetres": width}, className="link")
        for words, width in COLUMN_WIDTHS.items()
    ]
    sizes = [
        number("width", "Width in mm"),
        number("height", "Height in mm"),
        number("text", "Text in points", PrintOptions.font_size),
        number("dpi", "Dots per inch", PrintOptions.dpi),
    ]
    ticks = [
        dmc.Checkbox(id="export-grey", label="Grey scale", size="xs"),
        dmc.Checkbox(id="export-values", label="Name the model and its values", size="xs"),
    ]
    buttons = [
        html.Button(f"Save as {kind.upper()}", id={"image": kind}, className="quiet")
        for kind in KINDS
    ]
    working = html.Span("Drawing…", id="export-working", className="note", hidden=True)
    return [
        controls.select("export-panel", {}, label="Panel"),
        dmc.SimpleGrid(sizes, cols={"base": 2, "xs": 4}, spacing="xs"),
        dmc.Group(widths, gap="sm", fz="xs"),
        dmc.Group(ticks),
        dmc.Group([*buttons, working], gap="xs"),
        dmc.Alert(id="export-problem", color="orange", hide=True),
    ]


def _export() -> Component:
    files = [
        html.Button(file_format.name, id={"export": kind}, className="quiet")
        for kind, file_format in FORMATS.items()
    ]
    return _dialog(
        "export",
        "Export",
        *_image_form(),
        study.adding_form(),
        dmc.Divider(),
        html.Div(id="export-tables"),
        dmc.Divider(),
        dmc.Text("The model, at the current values:", size="xs"),
        dmc.Group(files, gap="xs"),
        html.P(LAST_GOOD, className="model-warning if-mistaken"),
    )


@callback(
    Output("share", "opened"),
    Output("share-warning", "hide"),
    Output("share-citation", "value"),
    Input("open-share", "n_clicks"),
    State("location", "href"),
    State(stores.VIEW, "data"),
    prevent_initial_call=True,
)
def open_share(_: Any, address: Any, fields: Any) -> tuple[bool, bool, str]:
    model = View.read(checks.fields(fields)).model
    citation = f"{model.citation} Computed with chainviz {VERSION}."
    return True, not _LOCAL_ADDRESS.match(checks.text(address)), citation.strip()


@callback(
    Output("export", "opened", allow_duplicate=True),
    Input({"export": ALL}, "n_clicks"),
    State(stores.VIEW, "data"),
    prevent_initial_call=True,
)
def export_model(_: Any, fields: Any) -> bool:
    export = format_called(checks.text(checks.record(ctx.triggered_id).get("export")))
    view = View.read(checks.fields(fields))
    download(view.fields, export.ending, export.write(view.scenario))
    return False


stores.script(
    "showLink",
    Output("share-link", "value"),
    Input("share", "opened"),
    Input(stores.RESOLVED, "data"),
)
stores.script(
    "saveImage",
    Output("export-request", "data"),
    Input({"image": ALL}, "n_clicks"),
    State("export-panel", "value"),
    *(State(f"export-{name}", "checked") for name in ("values", "grey")),
    *(State(f"export-{name}", "value") for name in ("width", "height", "text", "dpi")),
)
stores.script(
    "chooseWidth", Output("export-width", "value"), Input({"millimetres": ALL}, "n_clicks")
)
