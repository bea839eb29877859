"""The routes through which the page talks to the server.

They are plain JSON, not Dash callbacks: Dash's renderer spends longer on a round trip than the
solver does, and does not tell the page when one fails.
"""

import json
import logging
from typing import Any

from dash.exceptions import DependencyException
from flask import Flask, Response, request
from werkzeug.exceptions import HTTPException

from chainviz.jobs.dispatcher import Dispatcher, FullError
from chainviz.model.errors import InputError
from chainviz.web.drawing import answer
from chainviz.web.furnishing import furnishings
from chainviz.web.messages import DrawMessage, ResolveMessage
from chainviz.web.resolving import passages, resolve

log = logging.getLogger("chainviz")


def _reply(content: dict[str, Any], status: int = 200) -> Response:
    text = json.dumps(
        content,
        separators=(",", ":"),
        allow_nan=False,
        default=lambda component: component.to_plotly_json(),
    )
    return Response(text, status, mimetype="application/json")


def _message() -> Any:
    try:
        return request.get_json()
    except (RecursionError, ValueError):
        return None


def add_routes(server: Flask, dispatcher: Dispatcher) -> None:
    @server.post("/_chainviz/resolve")
    def resolved() -> Response:
        message = ResolveMessage.read(_message())
        fields, problems = resolve(message.view, message.edits, message.fragment)
        return _reply(
            {
                "view": [*fields.items()],
                "problems": problems,
                "html": passages(fields),
                **furnishings(fields, message.shown),
            }
        )

    @server.post("/_chainviz/<any(live, rest):pace>")
    def drawn(pace: str) -> Response:
        return _reply(answer(DrawMessage.read(_message(), may_wait=pace == "rest"), dispatcher))

    @server.post("/_dash-update-component")
    def no_callbacks() -> Response:
        return _reply({"refusal": "chainviz has no callbacks on the server."}, 404)

    @server.errorhandler(Exception)
    def refused(error: Exception) -> Response:
        if isinstance(error, FullError):
            return _reply(
                {
                    "refusal": "The server is busy with other people's work. Trying again…",
                    "retry": True,
                },
                503,
            )
        if isinstance(error, InputError):
            return _reply({"refusal": str(error)}, 400)
        if isinstance(error, HTTPException):
            return _reply({"refusal": f"{error.name}: {error.description}"}, error.code or 400)
        if isinstance(error, DependencyException):  # Dash's word for an unknown script.
            return _reply({"refusal": "Not found."}, 404)
        log.error(
            "a request failed: %s", type(error).__name__, exc_info=log.isEnabledFor(logging.DEBUG)
        )
        return _reply({"refusal": "The server could not answer this."}, 500)
