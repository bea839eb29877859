"""The callback behind every panel.

It draws when a field that the panel reads has changed. While tasks are missing it leases them
and sets a timer, whose tick is the next poll.
"""

import re
import time
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import orjson
from dash import Input, Output, State, callback, dcc, html, no_update, set_props
from dash.exceptions import PreventUpdate

from chainviz.formats.link import Fields
from chainviz.jobs.precompile import can_classify
from chainviz.web.drawing.rendering import Display, cached_json, current_page, render, signature
from chainviz.web.drawing.request import Request
from chainviz.web.http.services import services, tab
from chainviz.web.layout.alerts import alert
from chainviz.web.layout.files import download
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.state import checks, stores

if TYPE_CHECKING:
    from chainviz.web.drawing.panel import Panel

MAX_LEASED_TASKS = 48  # Enough to keep the pool busy between a background tab's rare polls.
WORTH_REDRAWING = 0.02  # Seconds. A costlier drawing is not made twice for one request.
PATIENCE = 0.15  # Seconds that a request waits for a task, so that a quick one needs no poll.
GLANCE = 0.025  # Seconds between its looks at the cache.
AFTER_STOP = 2000  # Milliseconds, by which a poll that Stop overtook has been answered.

_KEY = re.compile("[0-9a-f]{64}")


@dataclass(frozen=True)
class PanelStatus:
    """What the browser holds of a panel between calls. `stops` and `tables` count presses."""

    signature: str = ""
    ignores: list[str] = field(default_factory=list)
    awaits: list[str] = field(default_factory=list)
    classes: str = "panel"
    stops: int = 0
    tables: int = 0

    @classmethod
    def read(cls, value: Any) -> "PanelStatus":
        given = checks.record(value)
        awaits = checks.texts(given.get("awaits"))
        checks.require(len(awaits) <= MAX_LEASED_TASKS and all(map(_KEY.fullmatch, awaits)))
        return cls(
            checks.text(given.get("signature")),
            checks.texts(given.get("ignores")),
            awaits,
            checks.text(given.get("classes")),
            checks.count(given.get("stops")),
            checks.count(given.get("tables")),
        )


def parts(name: str) -> list[Component]:
    """Make the components that a panel needs for this callback, besides those of its layout."""
    stop = html.Button("Stop", id=f"{name}-stop", className="link")
    return [
        html.Div([html.Span(id=f"{name}-meter"), stop], className="progress"),
        dcc.Store(f"{name}-status"),
        dcc.Interval(f"{name}-timer", max_intervals=0),
    ]


def release(name: str) -> None:
    """Stop the work that this tab's panel was waiting for."""
    services().scheduler.lease(f"{tab()}.{name}", ())


def connect(panel: "Panel") -> None:
    name = panel.name
    outputs = {
        "status": Output(f"{name}-status", "data"),
        "note": Output(f"{name}-note", "children"),
        "classes": Output(name, "className"),
        "meter": Output(f"{name}-meter", "children"),
        "stop": Output(f"{name}-stop", "children"),
        "rest": Output(f"{name}-timer", "interval"),
        "polls": Output(f"{name}-timer", "max_intervals"),
        **{f"own{index}": output for index, output in enumerate(panel.outputs)},
    }
    inputs = {
        "fields": Input(stores.VIEW, "data"),
        "theme": Input(*stores.THEME),
        "polls": Input(f"{name}-timer", "n_intervals"),
        "stops": Input(f"{name}-stop", "n_clicks"),
        "status": State(f"{name}-status", "data"),
        "has_webgl": State(stores.HAS_WEBGL, "data"),
    }
    if panel.has_plot:
        outputs["key"] = Output(f"{name}-key", "children")
        outputs["figure"] = Output(f"{name}-figure", "data")
    if panel.table:
        inputs["tables"] = Input(f"{name}-save", "n_clicks")
    if panel.is_live:
        inputs["drags"] = State(stores.DRAGS, "data")

    @callback(output=outputs, inputs=inputs)
    def update(**given: Any) -> dict[str, Any]:
        changes = _PanelCall(panel, given).changes()
        return {key: changes.get(key, no_update) for key in outputs}


class _PanelCall:
    def __init__(self, panel: "Panel", given: dict[str, Any]) -> None:
        self.panel, self.lease = panel, f"{tab()}.{panel.name}"
        self.fields: Fields = checks.fields(given["fields"])
        self.display = Display(given["theme"] == "dark", given["has_webgl"] is True)
        self.before = PanelStatus.read(given["status"])
        self.polls, self.stops, self.tables, self.drags = (
            checks.count(given.get(key)) for key in ("polls", "stops", "tables", "drags")
        )
        self.scheduler = services().scheduler
        services().load.count(tab())

    def changes(self) -> dict[str, Any]:
        before = self.before
        if not self._is_shown():
            if not before.awaits:
                raise PreventUpdate
            release(self.panel.name)
            hidden = replace(before, signature="", awaits=[], classes="panel stale")
            return self._status_changes(hidden)
        if self._signature(before.ignores) != before.signature or self.tables != before.tables:
            return self._redraw()
        was_stopped = "stopped" in before.classes
        is_toggled = (self.stops - before.stops) % 2 == 1  # One button both stops and resumes.
        if was_stopped != is_toggled:
            return self._stop(is_fresh=is_toggled)
        if not (before.awaits or was_stopped):
            raise PreventUpdate
        if was_stopped or not self.scheduler.renew(self.lease) or self._has_news(before.awaits):
            return self._redraw()
        return self._status_changes(before) | {"polls": self.polls + 1}

    def _stop(self, *, is_fresh: bool) -> dict[str, Any]:
        """Give up the lease. A poll on its way may take it again, so one more call follows."""
        release(self.panel.name)
        classes = self.before.classes.replace("working", "stopped")
        stopped = replace(self.before, awaits=[], classes=classes)
        changes = self._status_changes(stopped) | {"meter": "Stopped", "stop": "Resume"}
        return changes | ({"rest": AFTER_STOP, "polls": self.polls + 1} if is_fresh else {})

    def _is_shown(self) -> bool:
        if not self.panel.is_on_page:
            return True
        page = current_page(self.fields)
        return page is not None and self.panel in page.shown(self.fields)

    def _signature(self, ignores: list[str]) -> str:
        """Add the count of drags, since even one that ends where it began paints over a panel."""
        return f"{signature(self.panel, self.fields, self.display, ignores)}.{self.drags}"

    def _has_news(self, awaits: list[str]) -> bool:
        """Wait a moment, unless the server is busy, and tell whether any of these tasks is done."""
        deadline = time.monotonic() + (0 if services().load.is_busy else PATIENCE)
        while not any(key in self.scheduler.cache for key in awaits):
            if time.monotonic() >= deadline:
                return False
            time.sleep(GLANCE)
        return True

    def _draw(self) -> tuple[dict[str, Any], list[str], float | None]:
        """Draw the panel and lease the tasks that it lacks. Return both, and the share done."""
        made: list[Request] = []

        def make() -> tuple[list[Any], bool]:
            request = self.display.request(self.fields)
            made.append(request)
            drawing = render(self.panel, request)
            return [drawing.pop("figure"), drawing], not request.missing

        figure, rest = cached_json(signature(self.panel, self.fields, self.display), make)
        # A fragment goes into Dash's reply as it is.
        drawing = orjson.loads(rest) | {"figure": figure != b"null" and orjson.Fragment(figure)}
        missing = made[0].missing[:MAX_LEASED_TASKS] if made else []
        if missing or self.before.awaits:
            self.scheduler.lease(self.lease, [task.content for task in missing])
        return drawing, [task.key for task in missing], made[0].share if made else None

    def _redraw(self) -> dict[str, Any]:
        began = time.thread_time()
        drawing, awaits, share = self._draw()
        cost = time.thread_time() - began
        if awaits and cost < WORTH_REDRAWING and self._has_news(awaits):
            self.before = replace(self.before, awaits=awaits)
            drawing, awaits, share = self._draw()
        is_whole = len(drawing["outputs"]) == len(self.panel.outputs)
        has_nothing_new = not (drawing["figure"] if self.panel.has_plot else is_whole)
        classes = {
            "panel": True,
            "working": awaits,
            "stale": awaits and has_nothing_new,
            "failed": drawing["hasFailed"],
        }
        status = PanelStatus(
            self._signature(drawing["ignores"]),
            drawing["ignores"],
            awaits,
            " ".join(name for name, applies in classes.items() if applies),
            tables=self._save_table(is_ready=not awaits, has_failed=drawing["hasFailed"]),
        )
        changes = self._status_changes(status) | {"note": drawing["note"]}
        changes |= {f"own{index}": value for index, value in enumerate(drawing["outputs"])}
        if drawing["figure"]:
            changes |= {"figure": drawing["figure"], "key": drawing["key"]}
        return changes | (self._progress(share, cost) if awaits else {})

    def _progress(self, share: float | None, cost: float) -> dict[str, Any]:
        if problem := self.scheduler.cluster_problem():
            alert("action", problem)
        meter = html.Progress(value=share and f"{share:.3f}", **aria_label("Progress"))
        return {
            "meter": [meter, None if can_classify() else "First start: preparing the solver"],
            "stop": "Stop",
            "rest": round(1000 * services().load.rest_after(cost)),
            "polls": self.polls + 1,
        }

    def _save_table(self, *, is_ready: bool, has_failed: bool) -> int:
        """Send the table if it is asked for and whole. Return the count of presses dealt with."""
        if not self.panel.table or self.tables == self.before.tables:
            return self.tables
        set_props("export", {"opened": False})
        if is_ready and has_failed:
            alert("action", "Nothing was saved, since that panel has no result at these settings.")
        elif is_ready:
            lines = self.panel.table.lines(self.display.request(self.fields))
            download(self.fields, f"-{self.panel.name}.csv", "".join(lines))
        return self.tables if is_ready else self.before.tables

    def _status_changes(self, status: PanelStatus) -> dict[str, Any]:
        changes: dict[str, Any] = {"status": asdict(replace(status, stops=self.stops))}
        if status.classes != self.before.classes:
            changes["classes"] = status.classes
        return changes
