"""A link's panel, drawn by the page's own code with no browser and no server."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from chainviz.api.running import job_result
from chainviz.figures.palette import LIGHT
from chainviz.figures.style import Figure
from chainviz.formats.link import Fields, write_fragment
from chainviz.jobs.precompile import can_classify, warm_up
from chainviz.jobs.result_cache import cache_for
from chainviz.jobs.tasks import Fetch, NotReadyError, Progress, Task
from chainviz.library.linked_models import fields_in
from chainviz.model.errors import InputError, in_quotes, unknown
from chainviz.settings import Settings
from chainviz.web.drawing.captions import caption_of
from chainviz.web.drawing.panel import Panel, holds
from chainviz.web.drawing.request import Request
from chainviz.web.state.view import View

OF_MEASURED_DATA = ("fitted", "residuals")


@dataclass(frozen=True)
class Drawing:
    """A finished panel. `table` gives the lines of its CSV file, if it has one.

    `results` are the tasks that it was drawn from, each with its result.
    """

    panel: Panel
    view: View
    figure: Figure
    table: Callable[[], Iterable[str]] | None
    request: Request
    results: Sequence[tuple[Task[Any], Any]]


def draw_panel(link: str, panel: str | None = None, *, progress: bool = False) -> Drawing:
    """Draw a link's panel, waiting for all its work. The usual panel is its page's main one."""
    chosen, fields = choose_panel(link, panel)
    return job_result(partial(drawing_job, chosen, fields), None, progress)


def choose_panel(link: str, name: str | None = None) -> tuple[Panel, Fields]:
    """Return the panel to draw, and the link's whole view on a page that shows that panel."""
    # The pages are made of this package's parts, so they cannot be imported before it.
    from chainviz.web.pages import PAGES, PANELS  # noqa: PLC0415
    from chainviz.web.shell.resolving import resolve  # noqa: PLC0415

    def resolved(edits: Fields) -> Fields:
        fields, problems = resolve({}, edits, fragment)
        for key, problem in problems.items():
            raise InputError(
                problem if key == "link" else f"In the link's {in_quotes(key)}: {problem}"
            )
        return fields

    fragment = write_fragment(fields_in(link))
    if name in OF_MEASURED_DATA:
        raise InputError(
            "A link holds no measured data. Use the page's Export, or draw a fit in Python."
        )
    plots = {
        key: one for key, one in PANELS.items() if one.has_plot and key not in OF_MEASURED_DATA
    }
    if name and name not in plots:
        raise unknown("panel", name, plots)
    if not can_classify():  # The panels and their first choices count on a server's pool for this.
        warm_up()
    fields = resolved({})
    page = PAGES[fields["page"]]
    shown = [panel for panel in page.shown(fields) if panel.name in plots]
    if not (name or shown):
        raise InputError(f"The page {page.title} has no plot. Name a panel, such as series.")
    panel = plots[name] if name else shown[0]
    if panel not in page.panels:
        page = next(other for other in PAGES.values() if panel in other.panels)
    edits = {"page": page.name}
    if not holds(panel.shown_when, fields):
        key, _, values = (panel.shown_when or "").partition("=")
        edits[key] = values.split(",")[0]
    return panel, fields if edits.items() <= fields.items() else resolved(edits)


def drawing_job(panel: Panel, fields: Fields, fetch: Fetch) -> Progress[Drawing]:
    """Draw a panel as a job, which asks for the tasks that it lacks until it is whole."""
    cache = cache_for(Settings.from_environment())
    request = _FetchingRequest(View.read(fields), LIGHT, False, True, cache)
    request.fetch, request.results = fetch, []
    try:
        update = panel.draw(request)
    except NotReadyError:
        return Progress(request.share or 0, None)
    if request.missing:
        return Progress(request.share or 0, None)
    if not update.figure:
        reason = update.note if isinstance(update.note, str) else ""
        raise InputError(f"{panel.title}: there is no picture at these settings. {reason}".strip())
    figure = update.figure | {"about": caption_of(panel, request.view)}
    table = partial(panel.table.lines, request) if panel.table else None
    results = tuple(request.results)
    return Progress(1, partial(Drawing, panel, request.view, figure, table, request, results))


class _FetchingRequest(Request):
    """A request that gets its slow results from a job's runner, in place of the server's pool."""

    fetch: Fetch
    results: list[tuple[Task[Any], Any]]

    def now(self, wanted: Any) -> Any:
        result = super().now(wanted)
        self.results.append((wanted, result))
        return result

    def later(self, wanted: Any) -> Any:
        result = self.fetch(wanted)
        if result is None:
            self.missing.append(wanted)
        self.results.append((wanted, result))
        return result
