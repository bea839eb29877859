"""The callbacks of the Study view. The server keeps nothing: each call is sent the whole study."""

import time
from base64 import b64encode
from collections.abc import Sequence
from typing import Any

from dash import Input, Output, State, callback, dcc, html, no_update, set_props

from chainviz.formats.study import FILE_NAME, Study, read_study, study_in, study_table, write_study
from chainviz.formats.text import decode
from chainviz.jobs.tasks import NotReadyError, Result, Task, unwrap
from chainviz.model.errors import InputError, in_quotes
from chainviz.web.drawing.updates import MAX_LEASED_TASKS
from chainviz.web.http.errors import log_failure
from chainviz.web.http.services import services, tab
from chainviz.web.layout.alerts import alert
from chainviz.web.layout.files import DOWNLOAD, File
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.layout.study import FILE, OPENED, SHOWN
from chainviz.web.panels.study import WANTED
from chainviz.web.state import checks
from chainviz.web.study.archive import archive_job, require_figures
from chainviz.web.study.cards import study_cards
from chainviz.web.study.figures import plate_of
from chainviz.web.study.panels import whole_study

PREVIEW_DPI = 170
REST = 500  # Milliseconds between polls.
TURN = 2  # Seconds, after which a request begins no further figure.


class _Poll:
    """One call's look at the pool: what is ready is fetched, and the rest is leased."""

    def __init__(self, work: str) -> None:
        self.name, self.missing = f"{tab()}.study-{work}", list[Task[Any]]()

    def fetch(self, wanted: Task[Result], /) -> Result | None:
        result = services().scheduler.cache.get(wanted.key)
        if result is None:
            self.missing.append(wanted)
        return unwrap(result)

    def lease(self) -> None:
        contents = {task.key: task.content for task in self.missing[:MAX_LEASED_TASKS]}
        services().scheduler.lease(self.name, [*contents.values()])


def _preview(study: Study, place: int, poll: _Poll | None) -> Component:
    """Return a figure as it will be printed, or why it cannot be, or None if it is not ready.

    With no `poll`, only the cache is asked.
    """
    try:
        plate = plate_of(study, place + 1, dpi=PREVIEW_DPI)
        content = plate.printed("png", poll.fetch) if poll else plate.cached("png")
    except NotReadyError:
        return None
    except InputError as error:
        return html.P(str(error))
    except Exception as error:
        log_failure("a study's figure", error)
        return html.P("This figure could not be drawn.")
    if not content:
        return None
    address = f"data:image/png;base64,{b64encode(content).decode()}"
    return html.Img(src=address, alt=f"Figure {place + 1}, as it will be printed")


@callback(
    Output("study-figures", "children"),
    Output("study-previews", "data"),
    Output("study-preview-timer", "max_intervals"),
    Output("study-preview-timer", "interval"),
    Input(SHOWN, "data"),
    Input("study-preview-timer", "n_intervals"),
    State("study-previews", "data"),
    prevent_initial_call=True,
)
def show_study(shown: Any, polls: Any, status: Any) -> tuple[Any, dict[str, Any], int, int]:
    """Lay out the cards when the study has changed, and otherwise draw the previews they lack."""
    shown, status = checks.record(shown), checks.record(status)
    study, revision = (
        study_in(checks.record(shown.get("study"))),
        checks.count(shown.get("revision")),
    )
    places, poll, cards = range(len(study.figures)), _Poll("preview"), no_update
    if status.get("revision") != revision:
        previews = [_preview(study, place, None) for place in places]
        lacking = [place for place in places if previews[place] is None]
        for place in lacking:
            previews[place] = html.Progress(**aria_label("Drawing"))
        content = study_cards(study, previews, can_undo=shown.get("canUndo") is True)
        cards = html.Div(content, **{"data-revision": str(revision)})
    else:
        asked = checks.items(status.get("lacking"))
        lacking = _draw_previews(study, [place for place in places if place in asked], poll)
    poll.lease()
    last_poll = checks.count(polls) + bool(lacking)
    return cards, {"revision": revision, "lacking": lacking}, last_poll, REST


def _draw_previews(study: Study, places: Sequence[int], poll: _Poll) -> list[int]:
    """Send the previews that can be drawn in one turn, and return the places of the others."""
    deadline, lacking = time.monotonic() + TURN, []
    for place in places:
        has_time = time.monotonic() < deadline and not poll.missing
        preview = _preview(study, place, poll) if has_time else None
        if preview is None:  # A component with no children is false, so only this test will do.
            lacking.append(place)
        else:
            set_props({"study-preview": place}, {"children": preview})
    return lacking


@callback(
    Output("study-saving", "children"),
    Output("study-saving-timer", "max_intervals"),
    Output("study-saving-timer", "interval"),
    Input(WANTED, "data"),
    Input("study-saving-timer", "n_intervals"),
    prevent_initial_call=True,
)
def save_study(wanted: Any, polls: Any) -> tuple[Component, int, int]:
    """Send the file that is wanted, or else say how far it has got and poll again."""
    wanted, poll, share = checks.record(wanted), _Poll("saving"), 1.0
    try:
        if wanted:
            alert("action", None)
            study = study_in(checks.record(wanted.get("study")))
            require_figures(study)
            share = _save_zip(study, poll) if wanted.get("kind") == "zip" else _save_file(study)
    except InputError as error:
        alert("action", f"Nothing was saved. {error}")
        poll.missing.clear()
    poll.lease()
    if share == 1:
        return None, checks.count(polls), REST
    meter = html.Progress(value=f"{share:.3f}" if share else None, **aria_label("Progress"))
    return meter, checks.count(polls) + 1, REST


def _save_file(study: Study) -> float:
    set_props(DOWNLOAD, {"data": dcc.send_string(write_study(whole_study(study)), FILE_NAME)})
    return 1


def _save_zip(study: Study, poll: _Poll) -> float:
    """Take the zip one turn further, and return the share that is done. At 1 it has been sent."""
    progress = archive_job(study, poll.fetch)
    if progress.build:
        set_props(DOWNLOAD, {"data": dcc.send_bytes(progress.build(), "study.zip")})
    return progress.share


@callback(Output(OPENED, "data"), Input(FILE, "data"), prevent_initial_call=True)
def open_study(given: Any) -> Any:
    file = File.read(given)
    try:
        study = read_study(decode(file.content))
        require_figures(study)
    except InputError as error:
        alert("action", f"{in_quotes(file.name)} was not opened. {error}")
        return no_update
    return study_table(whole_study(study))
