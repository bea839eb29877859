"""The route for a callback that carries a user's file, and so passes the usual limit on size."""

import threading
from collections.abc import Callable
from typing import Any

from flask import Flask, request
from werkzeug.exceptions import RequestEntityTooLarge

from chainviz.jobs.uncached_worker import MAX_WAITING, hold_place

MAX_UPLOAD_BYTES = 28 * 2**20  # The largest file, in base64.
MAX_VALUES = 50_000
# An output of each callback that is sent a user's data.
TAKES_DATA = (
    "data-columns.data",
    "data-overlay.data",
    "driver-problem.children",
    "export-problem.children",
    "fit-search.data",
    "script-given.data",
    "study-opened.data",
)


def add_upload_route(server: Flask, call_back: Callable[[], Any]) -> None:
    places = threading.Semaphore(MAX_WAITING)  # Only so many users' files are in memory at once.

    @server.post("/upload")
    def upload() -> Any:
        request.max_content_length = MAX_UPLOAD_BYTES
        with hold_place(places):
            if request.get_data().count(b",") > MAX_VALUES:  # Bulk comes in base64, not as JSON.
                raise RequestEntityTooLarge
            if not any(output in request.get_json()["output"] for output in TAKES_DATA):
                raise RequestEntityTooLarge
            return call_back()
