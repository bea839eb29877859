"""Files on their way in and out."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from dash import dcc, html, set_props

from chainviz.formats.link import Fields
from chainviz.formats.scripts.writing import MATLAB, runnable_name
from chainviz.web.layout.markup import Component
from chainviz.web.state import checks

DOWNLOAD = "download"


def file_name(fields: Fields, ending: str) -> str:
    stem = fields.get("model", "").removesuffix(".toml")
    return (runnable_name(stem) if ending == MATLAB.suffix else stem) + ending


def download(fields: Fields, ending: str, text: str) -> None:
    """Make the browser save a file that is named after the model. Only a callback can do so."""
    set_props(DOWNLOAD, {"data": dcc.send_string(text, file_name(fields, ending))})


def file_button(
    words: str,
    store: Any,
    accept: str,
    max_bytes: int,
    edits: Mapping[str, str] | None = None,
    *,
    takes_several: bool = False,
) -> Component:
    """Make a button that puts a chosen or dropped file in the store, and then makes the edits.

    Unlike `dcc.Upload`, it reports a file that is too large, though it does not read it.
    """
    target = {
        "store": store,
        "accept": accept.lower(),
        "maxBytes": max_bytes,
        "edits": edits,
        "takesSeveral": takes_several,
    }
    return html.Button(words, className="quiet", **{"data-file": json.dumps(target)})


class File(NamedTuple):
    """A file that the user has opened. `stamp` tells one opening of it from the next."""

    name: str
    size: int
    content: bytes
    stamp: int

    @classmethod
    def read(cls, value: Any) -> "File":
        given = checks.record(value)
        return cls(
            checks.text(given.get("name")),
            checks.count(given.get("size")),
            checks.content(given.get("content")),
            checks.count(given.get("stamp")),
        )

    @classmethod
    def read_all(cls, value: Any) -> list["File"]:
        """Read a file together with those that were opened at the same time."""
        return [*map(cls.read, [value, *checks.items(checks.record(value).get("others"))])]
