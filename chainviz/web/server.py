"""The WSGI application."""

import logging
import mimetypes
from importlib import import_module
from pathlib import Path
from typing import Any

import dash
import plotly
from flask import Flask

from chainviz.jobs.result_cache import cache_for
from chainviz.jobs.scheduler import Scheduler
from chainviz.settings import Settings
from chainviz.version import VERSION
from chainviz.web.drawing.rendering import PAGES_EXTENSION
from chainviz.web.http.access import require_password, without_prefix
from chainviz.web.http.errors import on_callback_error, refusal
from chainviz.web.http.font import add_font_route, font_tags
from chainviz.web.http.headers import finish_responses
from chainviz.web.http.services import Services
from chainviz.web.http.uploads import add_upload_route
from chainviz.web.pages import PAGES
from chainviz.web.shell.frame import shell

MAX_MEGABYTES = 1

# Importing a module registers its callbacks. The layout and the pages import all but these.
CALLBACK_MODULES = (
    "shell.navigation",
    "shell.images",
    "editor.revising",
    "editor.files",
    "data.reading",
    "data.overlay",
    "data.fitting",
    "study.view",
)

# Python on Windows takes these from the registry, where they may be wrong.
FILE_TYPES = {
    ".js": "text/javascript",
    ".mjs": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}

_PACKAGE = Path(__file__).parents[1]
_PLOTLY = f"_dash-component-suites/plotly/package_data/plotly.min.js?m={plotly.__version__}"
_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="assets/icon.svg">
{%font%}{%css%}</head>
<body>{%app_entry%}<noscript>chainviz needs
JavaScript.</noscript>{%config%}{%scripts%}{%renderer%}</body>
</html>"""


def _assets_folder() -> Path:
    """Find the assets, which a wheel carries inside the package and a checkout beside it."""
    inside = _PACKAGE / "assets"
    return inside if inside.is_dir() else _PACKAGE.parent / "assets"


def create_server(settings: Settings) -> Flask:
    """Build the server. Call it once a process: Dash gives its callbacks to the first app."""
    logging.basicConfig(format="[%(asctime)s] [%(process)d] [%(levelname)s] %(message)s")
    for suffix, kind in FILE_TYPES.items():
        mimetypes.add_type(kind, suffix)
    server = Flask(__name__, static_folder=None)
    server.config["MAX_CONTENT_LENGTH"] = MAX_MEGABYTES * 2**20
    scheduler = Scheduler(cache_for(settings), settings)
    server.extensions["chainviz"] = Services(scheduler)
    server.extensions[PAGES_EXTENSION] = PAGES

    @server.get("/healthz")
    def health() -> dict[str, Any]:
        return {"status": "ok", "version": VERSION}

    if settings.password:
        require_password(server, settings.password)
    server.wsgi_app = without_prefix(server.wsgi_app, settings.prefix)  # type: ignore[method-assign]
    server.before_request(scheduler.start)
    add_font_route(server)
    app = _dash_app(server, settings.prefix)
    add_upload_route(server, server.view_functions["/_dash-update-component"])
    server.register_error_handler(Exception, refusal)
    finish_responses(server, app.csp_hashes(), settings.frame_ancestors)
    return server


def _dash_app(server: Flask, prefix: str) -> dash.Dash:
    for name in CALLBACK_MODULES:
        import_module(f"chainviz.web.{name}")
    # Mantine needs React 19, and Dash has no public way to ask for it.
    dash._dash_renderer._set_react_version("19.2.4")
    app = dash.Dash(
        __name__,
        server=server,
        requests_pathname_prefix=prefix,
        routes_pathname_prefix="/",
        title="chainviz",
        update_title=None,
        index_string=_INDEX.replace("{%font%}", font_tags()),
        assets_folder=str(_assets_folder()),
        assets_path_ignore=["^modules$"],  # main.mjs imports them.
        external_scripts=[_PLOTLY],  # dcc.Graph would fetch it only after the first callback.
        suppress_callback_exceptions=True,
        on_error=on_callback_error,
        shared_storage=None,
        enable_mcp=False,
        add_log_handler=False,
    )
    app.renderer = "/* main.mjs calls new DashRenderer, once its callbacks are there. */"
    app.layout = shell()
    return app
