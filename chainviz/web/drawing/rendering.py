"""A panel's drawing as JSON, cached under the fields that it reads, so that a class shares it."""

import hashlib
import json
import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import orjson
from flask import current_app

from chainviz.figures.palette import DARK, LIGHT
from chainviz.figures.style import for_projection
from chainviz.formats.link import Fields
from chainviz.jobs.precompile import can_classify
from chainviz.jobs.serialisation import encode
from chainviz.jobs.tasks import NotReadyError, key_of
from chainviz.model.errors import InputError
from chainviz.web.drawing.arrays import pack
from chainviz.web.drawing.keys import entries_of, key_list
from chainviz.web.drawing.request import Request, Update
from chainviz.web.http.errors import log_failure
from chainviz.web.http.services import services
from chainviz.web.layout.markup import with_subscripts
from chainviz.web.state.view import View

if TYPE_CHECKING:
    from chainviz.web.drawing.panel import Page, Panel

PAGES_EXTENSION = "chainviz.pages"  # The pages import this module, so Flask's app holds them.
_READ_BY_ALL = re.compile(r"model|mode|source|set\.|start\.|time|solver|extinct|pulses|pin\d")


class Display(NamedTuple):
    is_dark: bool
    has_webgl: bool

    def request(self, fields: Fields, *, is_dragging: bool = False) -> Request:
        palette, cache = DARK if self.is_dark else LIGHT, services().scheduler.cache
        return Request(View.read(fields), palette, is_dragging, self.has_webgl, cache)


def current_page(fields: Fields) -> "Page | None":
    return current_app.extensions[PAGES_EXTENSION].get(fields.get("page", ""))


def signature(panel: "Panel", fields: Fields, display: Display, ignores: Sequence[str] = ()) -> str:
    """Return a digest of everything that a panel's picture depends on."""
    own = {option.key for option in panel.options}
    pairs = (
        f"{key}={text}" for key, text in fields.items() if key in own or _READ_BY_ALL.match(key)
    )
    read = sorted(pair for pair in pairs if not pair.startswith(tuple(ignores)))
    return hashlib.sha256(json.dumps([panel.name, display, read]).encode()).hexdigest()[:32]


def render(panel: "Panel", request: Request) -> dict[str, Any]:
    try:
        update, has_failed = panel.draw(request), False
    except NotReadyError:
        update, has_failed = Update(), False
    except InputError as error:
        update, has_failed = Update(note=str(error)), True
    except Exception as error:
        log_failure(f"the {panel.name} panel", error)
        update, has_failed = Update(note="This could not be drawn at these settings."), True
    figure, key = None, None
    if drawn := update.figure:
        figure = {"data": drawn["data"], "layout": drawn["layout"]}
        if request.view.fields.get("mode") == "present":
            figure = for_projection(drawn)
        if not request.is_dragging:
            entries = entries_of(drawn, request.palette)
            key = key_list(entries, is_beside=drawn.get("keyIsBeside", False))
    return {
        "figure": pack(figure),
        "key": with_subscripts(key),
        "outputs": [*map(with_subscripts, update.outputs)],
        "note": (update.note if has_failed else with_subscripts(update.note)) or None,
        "ignores": list(update.ignores),
        "hasFailed": has_failed,
    }


def cached_json(name: str, make: Callable[[], tuple[list[Any], bool]]) -> list[bytes]:
    """Return some values as JSON, from the cache or else from `make`.

    `make` also says whether they are final. Nothing is kept before the solver has been compiled.
    """
    cache, key = services().scheduler.cache, key_of(name.encode())
    if (kept := cache.get(key)) is None:
        with services().load.turn():
            if (kept := cache.get(key)) is None:  # Another tab may have had the turn for it.
                is_compiled = can_classify()
                values, is_final = make()
                kept = [np.frombuffer(_as_json(value), np.uint8) for value in values]
                if is_final and is_compiled:
                    cache.put(key, encode(kept))
    return [array.tobytes() for array in kept]


def _as_json(value: Any) -> bytes:
    return orjson.dumps(
        value,
        default=lambda component: component.to_plotly_json(),
        option=orjson.OPT_SERIALIZE_NUMPY,
    )
