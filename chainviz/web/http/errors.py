"""Errors as one sentence for the page, with no traceback and no user's text in the log."""

import logging
from typing import NoReturn

from dash.exceptions import DependencyException
from flask import Response, request
from werkzeug.exceptions import HTTPException, InternalServerError

from chainviz.jobs.scheduler import QueueFullError
from chainviz.model.errors import InputError
from chainviz.web.state.checks import NOT_UNDERSTOOD

log = logging.getLogger("chainviz")


def log_failure(subject: str, error: Exception) -> None:
    with_traceback = log.isEnabledFor(logging.DEBUG) and error
    log.error("%s failed: %s", subject, type(error).__name__, exc_info=with_traceback)


def on_callback_error(error: Exception) -> NoReturn:
    """Log a callback's error by its type alone. Dash would print it, with what a user typed."""
    if isinstance(error, InputError | QueueFullError | HTTPException):
        raise error
    log_failure("a callback", error)
    raise InternalServerError("The server could not answer this.")


def refusal(error: Exception) -> Response:
    """Turn any error into a response of one plain sentence."""
    if isinstance(error, QueueFullError):
        words, status = "The server is busy with other people's work. Trying again…", 503
    elif isinstance(error, InputError):
        words, status = str(error), 400
    elif isinstance(error, HTTPException):
        words, status = str(error.description), error.code or 400
    elif isinstance(error, DependencyException):  # Dash's word for an unknown script.
        words, status = "Not found.", 404
    elif request.method == "POST":  # Dash could not make a call of the body.
        log.debug("a request was not understood", exc_info=error)
        words, status = NOT_UNDERSTOOD, 400
    else:
        log_failure("a request", error)
        words, status = "The server could not answer this.", 500
    return Response(words.encode(errors="replace"), status, mimetype="text/plain")
