"""The one font of the page and its images, Roboto, served from the package that installs it."""

from importlib.metadata import version

import fontpkg_roboto
from flask import Flask, Response, abort, send_file

# Each of these holds every weight.
_FILES = {"normal": "Roboto[wdth,wght].ttf", "italic": "Roboto-Italic[wdth,wght].ttf"}


def add_font_route(server: Flask) -> None:
    @server.get("/font/<style>.ttf")
    def font(style: str) -> Response:
        if style not in _FILES:
            abort(404)
        return send_file(fontpkg_roboto.ROOT / "files" / _FILES[style], "font/ttf")


def font_tags() -> str:
    """Return the HTML that declares the font, and has it fetched alongside the scripts."""
    links, faces = "", ""
    for style in _FILES:
        address = f"font/{style}.ttf?m={version('fontpkg-roboto')}"
        links += f'<link rel="preload" as="font" href="{address}" crossorigin>'
        faces += (
            f"@font-face {{ font-family: Roboto; font-style: {style}; font-weight: 100 900; "
            f"src: url({address}); }}"
        )
    return f'{links}<style id="font">{faces}</style>'
