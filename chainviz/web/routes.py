"""The routes through which the page talks to the server.

They are plain JSON, not Dash callbacks: Dash's renderer spends longer on a round trip than the
solver does, and does not tell the page when one fails.
"""

import json
import logging
import time
from contextlib import nullcontext
from typing import Any

from dash.exceptions import DependencyException
from flask import Flask, Response, request
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from chainviz.jobs.scheduler import QueueFullError, Scheduler
from chainviz.jobs.uncached_worker import UncachedWorker
from chainviz.model.errors import InputError
from chainviz.web import editor
from chainviz.web.data import fitting, reading
from chainviz.web.drawing import answer
from chainviz.web.furnishing import furnishings
from chainviz.web.load import Load
from chainviz.web.messages import DrawMessage, Message, ResolveMessage
from chainviz.web.resolving import passages, resolve

ERRANDS = {
    "revise": editor.revise,
    "chain": editor.chain,
    "open": editor.open_model,
    "download": editor.download,
    "sample": reading.sample,
}
PRIVATE_ERRANDS = {"read": reading.read, "fit": fitting.step}
MAX_DATA_BYTES = 28 * 2**20  # The largest file, in base64.
MAX_VALUES = 50_000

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


def add_routes(server: Flask, scheduler: Scheduler) -> None:
    work, load = UncachedWorker(), Load()

    @server.post("/_chainviz/resolve")
    def resolved() -> Response:
        message = ResolveMessage.read(_message())
        fields, problems = resolve(message.view, message.edits, message.fragment)
        return _reply(
            {
                "view": [*fields.items()],
                "problems": problems,
                "html": passages(fields),
                "draft": editor.draft_for(fields) if fields["page"] == "edit" else None,
                **furnishings(fields, message.shown),
            }
        )

    @server.post("/_chainviz/<any(live, rest):pace>")
    def drawn(pace: str) -> Response:
        message = DrawMessage.read(_message(), may_wait=pace == "rest")
        if message.only_refines and load.is_busy:
            return _reply({"panels": {}, "isPutOff": True})
        with load.turn() if message.is_dragging else nullcontext():
            began = time.thread_time()
            answered = answer(message, scheduler)
            return _reply(answered | {"rest": load.count(time.thread_time() - began)})

    @server.post(f"/_chainviz/<any({', '.join(ERRANDS)}):errand>")
    def run_errand(errand: str) -> Response:
        return _reply(ERRANDS[errand](Message(_message())))

    @server.post(f"/_chainviz/<any({', '.join(PRIVATE_ERRANDS)}):errand>")
    def run_private_errand(errand: str) -> Response:
        request.max_content_length = MAX_DATA_BYTES
        with work.place():
            if request.get_data().count(b",") > MAX_VALUES:  # Bulk comes in base64, not as JSON.
                raise RequestEntityTooLarge
            response = _reply(PRIVATE_ERRANDS[errand](Message(_message()), work))
        response.cache_control.no_store = True
        return response

    @server.post("/_dash-update-component")
    def no_callbacks() -> Response:
        return _reply({"refusal": "chainviz has no callbacks on the server."}, 404)

    @server.errorhandler(Exception)
    def refused(error: Exception) -> Response:
        if isinstance(error, QueueFullError):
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
