"""Export's images. The server draws the panels again for white paper, and prints them.

The browser sends only what it alone has, such as the zoom and any measured points. Those go by a
pipe to the process that prints, and are not kept.
"""

import json
from typing import Any

from dash import Input, Output, State, callback, set_props

from chainviz.figures.keys import legend_traces
from chainviz.figures.printing.options import LIMITS, PrintOptions, check_request
from chainviz.formats.link import Fields
from chainviz.jobs.tasks import NotReadyError, Task
from chainviz.model.errors import InputError
from chainviz.web.drawing.arrays import pack
from chainviz.web.drawing.captions import caption_of
from chainviz.web.drawing.rendering import Display
from chainviz.web.http.services import services
from chainviz.web.layout.files import DOWNLOAD, file_name
from chainviz.web.pages import PANELS
from chainviz.web.state import checks, stores

NOT_DRAWN = "This panel has not been drawn at these settings yet. Let it finish, and try again."


@callback(
    Output("export-problem", "children"),
    Output("export-problem", "hide"),
    Input("export-request", "data"),
    State(stores.VIEW, "data"),
    State(stores.HAS_WEBGL, "data"),
    running=[(Output("export-working", "hidden"), False, True)],
    prevent_initial_call=True,
)
def save_image(request: Any, view: Any, has_webgl: Any) -> tuple[str, bool]:
    given, fields = checks.record(request), checks.fields(view)
    names, kind = checks.texts(given.get("panels")), checks.text(given.get("kind"))
    checks.require(len({*names} & PANELS.keys()) == len(names))
    changes = checks.content(given.get("changes")).decode(errors="replace")
    try:
        check_request(len(names), kind)
        options = _options(checks.record(given.get("options")))
        display = Display(is_dark=False, has_webgl=has_webgl is True)
        figures = json.dumps([_figure_of(name, fields, display) for name in names])
        arguments = figures, changes, kind, options, given.get("hasValues") is True
        # The task is named, not imported, so that this process never loads Matplotlib.
        wanted: Task[str] = Task("chainviz.figures.printing.sent", "print_sent", arguments)
        content = services().worker.result_of(wanted)
    except InputError as error:
        return str(error), False
    subject = names[0] if len(names) == 1 else "figure"
    name = file_name(fields, f"-{subject}.{kind}")
    set_props(DOWNLOAD, {"data": {"content": content, "base64": True, "filename": name}})
    return "", True


def _options(given: dict[str, Any]) -> dict[str, Any]:
    """Read the dialog's values. An empty box stands for the usual one."""
    options = {name: given[name] for name in LIMITS if given.get(name) not in (None, "")}
    options["grey"] = given.get("grey") is True
    PrintOptions(**options)
    return options


def _figure_of(name: str, fields: Fields, display: Display) -> dict[str, Any]:
    panel, request = PANELS[name], display.request(fields)
    try:
        figure = panel.draw(request).figure
    except NotReadyError:
        figure = None
    if request.missing or not figure:
        raise InputError(NOT_DRAWN)
    traces = [*legend_traces(figure.get("key", ())), *figure["data"]]
    layout = figure["layout"] | {"meta": None}
    about = caption_of(panel, request.view)
    return pack({"data": traces, "layout": layout, "about": about}, is_exact=True)
