"""The WSGI application."""

import logging
import os
from importlib.resources import files
from pathlib import Path
from typing import Any

import dash
import plotly
from flask import Flask, Response, send_file

from chainviz.jobs.result_cache import cache_for
from chainviz.jobs.scheduler import Scheduler
from chainviz.settings import Settings
from chainviz.version import VERSION
from chainviz.web.access import require_password, without_prefix
from chainviz.web.controls import connect_controls
from chainviz.web.responses import finish_responses
from chainviz.web.routes import add_routes
from chainviz.web.shell import shell

MAX_MEGABYTES = 1

_PACKAGE = Path(__file__).parents[1]
_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="assets/icon.svg">{%css%}</head>
<body>{%app_entry%}<noscript>chainviz needs
JavaScript.</noscript>{%config%}{%scripts%}{%renderer%}</body>
</html>"""


def _assets() -> Path:
    """A wheel carries them inside the package, and a checkout beside it."""
    return next(
        folder for folder in (_PACKAGE / "assets", _PACKAGE.parent / "assets") if folder.is_dir()
    )


def create_server(settings: Settings) -> Flask:
    logging.basicConfig(format="[%(asctime)s] [%(process)d] [%(levelname)s] %(message)s")
    os.environ.setdefault("DASH_MAX_PAYLOAD_SIZE_MB", str(MAX_MEGABYTES))
    # Mantine needs React 19, and Dash has no public way to ask for it.
    dash._dash_renderer._set_react_version("19.2.4")
    server = Flask(__name__, static_folder=None)
    server.config["MAX_CONTENT_LENGTH"] = MAX_MEGABYTES * 2**20
    scheduler = Scheduler(cache_for(settings), settings)

    @server.get("/healthz")
    def health() -> dict[str, Any]:
        return {"status": "ok", "version": VERSION}

    @server.get("/plotly.min.js")
    def plotly_script() -> Response:
        return send_file(str(files("plotly") / "package_data" / "plotly.min.js"))

    add_routes(server, scheduler)
    if settings.password:
        require_password(server, settings.password)
    server.wsgi_app = without_prefix(server.wsgi_app, settings.prefix)  # type: ignore[method-assign]
    server.before_request(scheduler.start)
    app = dash.Dash(
        __name__,
        server=server,
        requests_pathname_prefix=settings.prefix,
        routes_pathname_prefix="/",
        title="chainviz",
        update_title=None,
        index_string=_INDEX,
        assets_folder=str(_assets()),
        external_scripts=[f"plotly.min.js?m={plotly.__version__}"],
        suppress_callback_exceptions=True,
        enable_mcp=False,
        add_log_handler=False,
    )
    app.layout = shell()
    connect_controls(app)
    finish_responses(server, app.csp_hashes(), settings.frame_ancestors)
    return server
