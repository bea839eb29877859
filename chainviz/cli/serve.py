"""Serve the dashboard."""

import logging
import os
import signal
import sys
import threading
import webbrowser
from argparse import ArgumentParser, Namespace
from dataclasses import replace

from chainviz.jobs.pool import stop_pools
from chainviz.model.errors import InputError, in_quotes
from chainviz.settings import Settings

THREADS = 16
# waitress would otherwise put a large request or reply, and so a user's data, in a temporary file.
IN_MEMORY = {"max_request_body_size": 2**25, "inbuf_overflow": 2**26, "outbuf_overflow": 2**28}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--host", metavar="H", help="the address to listen on (default: 127.0.0.1)")
    parser.add_argument("--port", metavar="P", type=int, help="the port (default: 8050)")


def run(options: Namespace) -> None:
    if options.port is not None and not 0 <= options.port <= 65535:
        raise InputError("The port must lie between 0 and 65535.")
    flags = {"host": options.host, "port": options.port}
    given = {name: value for name, value in flags.items() if value is not None}
    _serve(replace(Settings.from_environment(), **given), opens_browser=False)


def open_in_browser(_: Namespace) -> None:
    _serve(replace(Settings.from_environment(), host="127.0.0.1"), opens_browser=True)


def serve_for_parent() -> None:
    """Serve on any free port, until the parent process ends and so closes this one's input."""

    def watch() -> None:
        while os.read(0, 1):
            pass
        stop_pools()
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
    settings = replace(Settings.from_environment(), host="127.0.0.1", port=0, prefix="/")
    _serve(settings, opens_browser=False)


def _serve(settings: Settings, *, opens_browser: bool) -> None:
    """Serve with waitress, which unlike gunicorn runs on Windows too."""
    # The other commands start faster without Dash.
    import waitress  # noqa: PLC0415

    from chainviz.web.server import create_server  # noqa: PLC0415

    application = create_server(settings)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    ports = [settings.port, 0] if opens_browser else [settings.port]  # 0 is any free port.
    for port in ports:
        try:
            server = waitress.create_server(
                application,
                host=settings.host,
                port=port,
                threads=THREADS,
                connection_limit=500,
                **IN_MEMORY,
            )
            break
        except (OSError, ValueError) as error:
            problem = getattr(error, "strerror", None) or "the address is not valid"
    else:
        raise InputError(
            f"Cannot listen on {in_quotes(settings.host)}, port {settings.port}: {problem}. "
            "Choose another --host or --port."
        )
    port = getattr(server, "effective_port", settings.port)
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    address = f"http://{host}:{port}/"
    print(f"chainviz is at {address} (Ctrl-C stops it)", flush=True)
    if opens_browser:
        webbrowser.open(address)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    server.run()
    stop_pools()
