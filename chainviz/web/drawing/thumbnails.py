"""The small picture of a study's panel, as on a paper's card."""

from base64 import b64encode
from contextlib import suppress
from dataclasses import replace

from chainviz.figures.thumbnail import thumbnail
from chainviz.formats.link import Fields, write_fragment
from chainviz.jobs.serialisation import encode
from chainviz.jobs.tasks import NotReadyError, key_of
from chainviz.web.drawing.panel import Panel
from chainviz.web.drawing.request import Request
from chainviz.web.state.view import View


def thumbnail_of(request: Request, panel: Panel, fields: Fields) -> str | None:
    """Return the picture as an image's address, or None while the request lacks tasks for it."""
    key = key_of(encode(["thumbnail", panel.name, write_fragment(fields), request.palette.paper]))
    if picture := request.cache.get(key):
        return picture
    own = replace(request, view=View.read(fields), is_dragging=False, has_webgl=True, missing=[])
    drawn = None
    with suppress(NotReadyError):
        drawn = panel.draw(own).figure
    request.missing += own.missing
    if drawn is None or own.missing:
        return None
    picture = f"data:image/svg+xml;base64,{b64encode(thumbnail(drawn).encode()).decode()}"
    request.cache.put(key, encode(picture))
    return picture
