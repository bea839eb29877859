"""Answering the browser's requests for panels."""

import logging
import time
from dataclasses import replace
from typing import Any

from markupsafe import escape

from chainviz.figures.palette import DARK, LIGHT
from chainviz.figures.style import for_projection
from chainviz.jobs.precompile import can_classify
from chainviz.jobs.scheduler import Scheduler
from chainviz.jobs.tasks import NotReadyError
from chainviz.model.errors import InputError
from chainviz.web.messages import DrawMessage
from chainviz.web.packing import pack
from chainviz.web.pages import PANELS
from chainviz.web.panel import Panel, Request, Update
from chainviz.web.view import View

MAX_LEASED_TASKS = 48  # Tasks. Enough to keep the pool busy between a background tab's rare polls.
WORTH_REDRAWING = 0.02  # Seconds. A costlier answer is not made twice for one request.
PATIENCE, GLANCE = 0.15, 0.025  # Seconds. A quick task then needs no second request.

log = logging.getLogger("chainviz")


def answer(message: DrawMessage, scheduler: Scheduler) -> dict[str, Any]:
    for name in message.stop:
        scheduler.lease(f"{message.tab}.{name}", ())
    if not message.panels:
        return {"panels": {}}
    view = View.read(message.view)
    at_hand: dict[str, Any] = {}

    def request() -> Request:
        return Request(
            view,
            DARK if message.is_dark else LIGHT,
            message.is_dragging,
            message.has_webgl,
            scheduler.cache,
            at_hand,
        )

    def draw(name: str) -> dict[str, Any]:
        return _draw(
            PANELS[name], request(), name in message.tables, f"{message.tab}.{name}", scheduler
        )

    def has_news(name: str) -> bool:
        return any(key in scheduler.cache for key in awaited[name])

    awaited, began = dict(message.panels), time.thread_time()
    replies: dict[str, Any] = {}
    for name in message.panels:
        if not awaited[name] or has_news(name) or not scheduler.renew(f"{message.tab}.{name}"):
            replies[name] = draw(name)
            awaited[name] = replies[name]["awaits"]
    is_cheap = time.thread_time() - began < WORTH_REDRAWING
    deadline = time.monotonic() + PATIENCE * (message.may_wait and is_cheap)
    while any(awaited.values()) and time.monotonic() < deadline:
        time.sleep(GLANCE)
        if news := [name for name in awaited if has_news(name)]:
            replies |= {name: draw(name) for name in news}
            break
    return {
        "panels": replies,
        "refusal": scheduler.cluster_problem() if any(awaited.values()) else None,
    }


def _draw(
    panel: Panel, request: Request, as_table: bool, lease: str, scheduler: Scheduler
) -> dict[str, Any]:
    reply: dict[str, Any] = {}
    try:
        update = panel.draw(request)
        if as_table and panel.table and not request.missing:
            reply["table"] = "".join(panel.table.lines(request))
    except NotReadyError:
        update = Update()
    except InputError as error:
        update, reply["hasFailed"] = Update(note=str(error)), True
    except Exception as error:
        log.error(
            "the %s panel failed: %s",
            panel.name,
            type(error).__name__,
            exc_info=log.isEnabledFor(logging.DEBUG),
        )
        update, reply["hasFailed"] = Update(note="This could not be drawn at these settings."), True
    if update.figure and request.view.fields.get("mode") == "present":
        update = replace(update, figure=for_projection(update.figure))
    missing = request.missing[:MAX_LEASED_TASKS]
    if not request.is_dragging:
        scheduler.lease(lease, [each.content for each in missing])
    return reply | {
        "plot": pack(update.figure) if update.figure else None,
        "html": {**update.html, f"{panel.name}-note": escape(update.note or "")},
        "ignores": update.ignores,
        "awaits": [each.key for each in missing],
        "share": request.share,
        "isCompiling": bool(missing) and not can_classify(),
    }
