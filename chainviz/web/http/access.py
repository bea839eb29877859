"""The optional shared password, and the path under which a proxy shows the page."""

from collections.abc import Callable, Iterable
from hmac import compare_digest
from typing import Any
from urllib.parse import unquote

from flask import Flask, Response, request


def require_password(server: Flask, password: str) -> None:
    """Ask for the password by HTTP Basic authentication, which leaves a shared link as it is."""

    @server.before_request
    def check() -> Response | None:
        given = (request.authorization and request.authorization.password) or ""
        if request.path == "/healthz" or compare_digest(given.encode(), password.encode()):
            return None
        words = "This chainviz needs its password. Any user name will do."
        challenge = {"WWW-Authenticate": 'Basic realm="chainviz", charset="UTF-8"'}
        return Response(words, 401, challenge, "text/plain")


def without_prefix(
    application: Callable[..., Iterable[bytes]], prefix: str
) -> Callable[..., Iterable[bytes]]:
    """Take the prefix off each request's path, since some proxies do so and some do not."""
    decoded = unquote(prefix, "latin-1")  # WSGI gives a path in this form.

    def strip_prefix(environment: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        if environment.get("PATH_INFO", "").startswith(decoded):
            environment["PATH_INFO"] = environment["PATH_INFO"][len(decoded) - 1 :]
        return application(environment, start_response)

    return strip_prefix
