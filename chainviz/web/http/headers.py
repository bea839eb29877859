"""What every response gets: security headers, compression, and a lifetime in caches."""

import gzip
import zlib
from collections.abc import Sequence

from flask import Flask, Response, request
from werkzeug.exceptions import UnsupportedMediaType

from chainviz.web.http.services import services

_COMPRESSIBLE = ("text/", "application/json", "application/javascript", "image/svg", "font/ttf")
_STATIC_SUFFIXES = (".js", ".mjs", ".css", ".ttf")
_MIN_COMPRESSED_BYTES = 1000  # A smaller response gains nothing.
_YEAR = 365 * 24 * 3600
_MAX_KEPT_FILES = 200


def finish_responses(server: Flask, script_hashes: Sequence[str], frame_ancestors: str) -> None:
    policy = (
        f"default-src 'self'; script-src 'self' {' '.join(script_hashes)}; "
        "style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "base-uri 'none'; form-action 'self'; frame-ancestors 'self'"
    )
    policy = f"{policy} {frame_ancestors}".strip()
    headers = {
        "Content-Security-Policy": policy,
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "no-referrer",
    }
    compressed_files: dict[tuple[str, int], bytes] = {}

    @server.before_request
    def refuse_compressed_bodies() -> None:
        """Refuse a compressed request. The page sends none, and Dash would expand one to 64 MB."""
        if request.content_encoding:
            raise UnsupportedMediaType

    @server.after_request
    def finish(response: Response) -> Response:
        response.headers.update(headers)
        is_file = request.method == "GET" and request.path.endswith(_STATIC_SUFFIXES)
        if is_file and response.status_code == 200 and request.args.get("m"):  # `m` is its version.
            response.headers["Cache-Control"] = f"private, max-age={_YEAR}, immutable"
        if request.method == "POST":
            response.cache_control.no_store = True
            if services().load.is_busy:  # Time is then scarcer than bandwidth.
                return response
        if response.status_code != 200 or not (response.mimetype or "").startswith(_COMPRESSIBLE):
            return response
        response.vary.add("Accept-Encoding")
        response.direct_passthrough = False
        content = response.get_data()
        if request.accept_encodings["gzip"] and len(content) > _MIN_COMPRESSED_BYTES:
            key = request.path, zlib.crc32(content) if is_file else 0
            smaller = compressed_files.get(key) or gzip.compress(content, 6 if is_file else 1)
            if is_file and len(compressed_files) < _MAX_KEPT_FILES:
                compressed_files[key] = smaller
            response.set_data(smaller)
            response.headers["Content-Encoding"] = "gzip"
        return response
