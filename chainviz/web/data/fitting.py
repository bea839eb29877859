"""A fit is a chain of calls, each a stage of the search. The browser carries it between them."""

from typing import Any

from dash import Input, Output, State, callback, ctx, html, no_update
from dash.exceptions import PreventUpdate

from chainviz.analysis.fitting.duration import foresee_seconds
from chainviz.analysis.fitting.estimates import Fit, conclude, conclude_early
from chainviz.analysis.fitting.problem import Method, Problem, pose
from chainviz.analysis.fitting.stages import POSED, Search, advance, begin, share_done, stage_count
from chainviz.jobs.durations import LONG, duration_words
from chainviz.jobs.tasks import task
from chainviz.jobs.uncached_worker import TooSlowError
from chainviz.model.errors import InputError
from chainviz.web.data import form, free, outdating, ranking, results
from chainviz.web.data.mapping import read_measured
from chainviz.web.drawing.arrays import packed_numbers
from chainviz.web.http.services import services
from chainviz.web.layout.markup import aria_label
from chainviz.web.state import checks, stores
from chainviz.web.state.view import View

Changes = dict[str, Any]

_ARRAYS = ("candidates", "profiles", "posed", "dampings")  # Those of a `Search`.

_OUTPUTS = {
    "search": Output("fit-search", "data"),
    "ticks": Output("fit-timer", "n_intervals"),
    "most_ticks": Output("fit-timer", "max_intervals"),
    "button": Output("fit-button", "children"),
    "state": Output("fit-state", "children"),
    "result": Output("fit-result", "children"),
    "result_classes": Output("fit-result", "className"),
    "found": Output("fit-found", "data"),
    "values": Output("fit-values", "data"),
    "basis": Output("fit-basis", "data"),
    "rows": Output("fit-rows", "data"),
    "history": Output("fit-history", "children"),
    "bounds": Output(free.BOUNDS, "placeholder"),
}


@callback(
    output=_OUTPUTS,
    inputs={
        "presses": Input("fit-button", "n_clicks"),
        "ticks": Input("fit-timer", "n_intervals"),
        "reading": Input(form.READING, "data"),
        "free": State(free.TICKS, "checked"),
        "bounds": State(free.BOUNDS, "value"),
        "differ": State(free.DIFFER, "checked"),
        "search": State("fit-search", "data"),
        "rows": State("fit-rows", "data"),
        "measured": State(form.MEASURED, "data"),
        "errors": State("fit-errors", "value"),
        "profile": State("fit-profile", "checked"),
        "after_events": State("fit-after-events", "checked"),
        "zeros": State("fit-zeros", "value"),
        "fields": State(stores.VIEW, "data"),
    },
    prevent_initial_call=True,
)
def fit(**given: Any) -> Changes:
    """Start, stop or advance the search.

    A press overtakes a stage, whose answer may still arrive. That answer winds the timer back, so
    that one more call follows, which sees the press again.
    """
    search, presses = checks.record(given["search"]), checks.count(given["presses"])
    is_toggled = (presses - checks.count(search.get("presses"))) % 2 == 1
    was_searching = "settings" in search
    changes: Changes
    if ctx.triggered_id == form.READING:
        changes = _end_search("") | {"result": None, "found": None, "basis": None}
        if not given["reading"]:
            changes |= {"rows": None, "history": None}
    elif was_searching == is_toggled:  # It has just been stopped, or was not running.
        if presses == search.get("presses"):
            raise PreventUpdate
        has_result = search.get("candidates") and "stopped" not in search
        changes = _stop_search(search, "") if has_result else _end_search("Stopped.")
    else:
        try:
            changes = _begin_search(given) if is_toggled else _advance_search(search, given)
        except InputError as error:
            changes = _end_search(str(error))
    if changes["search"]:
        changes["ticks"] = checks.count(given["ticks"])
        changes["most_ticks"] = changes["ticks"] + 1
    changes["search"] |= {"presses": presses}
    unchanged = {"bounds": [no_update] * len(checks.items(given["bounds"]))}
    return dict.fromkeys(_OUTPUTS, no_update) | unchanged | changes


def _end_search(words: str) -> Changes:
    return {"search": {}, "button": "Fit", "state": words, "result_classes": ""}


def _stop_search(stored: Changes, reason: str) -> Changes:
    """Have the next call end the search, with the best that it has found."""
    return {"search": stored | {"stopped": reason}, "state": _progress(0, "Stopping…")}


def _progress(share: float, words: str = "Searching…") -> list[Any]:
    bar = html.Progress(value=f"{share:.3f}" if share else None, **aria_label("Progress"))
    return [bar, words]


def _searching(share: float, seconds: float) -> list[Any]:
    """Show the progress of a search that should take so many seconds in all."""
    if seconds <= LONG:
        return _progress(share)
    left = duration_words(seconds * (1 - share))
    return _progress(share, f"Searching, for about {left} more. Stop keeps the best fit so far.")


def _begin_search(given: Changes) -> Changes:
    """Start a search. Its settings are copied, so that the sliders may move meanwhile."""
    settings = {key: given[key] for key in ("fields", "errors", "zeros", "profile", "after_events")}
    differs = checks.by_id(ctx.states_list[2], "differ")
    settings["differ"] = [name for name, is_on in differs.items() if is_on]
    settings["free"] = free.read_choices(*ctx.states_list[:2])
    problem = _problem(settings, given["measured"])
    ends = {
        unknown.quantity: dict(zip(free.ENDS, (unknown.low, unknown.high), strict=True))
        for unknown in problem.free
    }
    boxes = checks.by_id(ctx.states_list[1], "of", "bound")
    return {
        "search": {"settings": settings, "key": _problem_key(problem)},
        "button": "Stop",
        "state": _progress(0),
        "result_classes": "outdated",
        "bounds": [
            f"{ends[name][end]:.3g}" if end in ends.get(name, ()) else "auto" for name, end in boxes
        ],
    }


def _problem(settings: Changes, given: Any) -> Problem:
    origin = checks.number(checks.record(given).get("origin", 0))
    measured = read_measured(given, is_for_fit=True)
    return pose(
        View.read(checks.fields(settings.get("fields"))).scenario,
        [series._replace(times=series.times + origin) for series in measured],
        {name: checks.texts(ends) for name, ends in checks.record(settings.get("free")).items()},
        Method(
            checks.text(settings.get("errors")),
            checks.text(settings.get("zeros")),
            origin,
            tuple(checks.texts(settings.get("differ"))),
            settings.get("profile") is True,
            settings.get("after_events") is True,
        ),
    )


def _problem_key(problem: Problem) -> str:
    return task(begin, problem).key


def _read_search(stored: Changes, problem: Problem) -> Search:
    stage, size = checks.count(stored.get("stage")), len(problem.free)
    candidates, profiles, posed, dampings = (checks.numbers(stored.get(key)) for key in _ARRAYS)
    checks.require(
        stage <= stage_count(problem)
        and len(candidates) % size == len(profiles) % 3 == 0
        and len(posed) in (0, size * len(POSED))
        and len(dampings) in (0, len(candidates) // size)
        and bool(stage or len(dampings)) == bool(len(candidates))
    )
    rows = candidates.reshape(-1, size), profiles.reshape(-1, 3), posed.reshape(-1, len(POSED))
    rounds, is_stiff = checks.count(stored.get("rounds")), stored.get("is_stiff") is True
    return Search(stage, *rows, dampings, rounds, is_stiff)


def _write_search(search: Search) -> Changes:
    return vars(search) | {key: packed_numbers(getattr(search, key)) for key in _ARRAYS}


def _advance_search(stored: Changes, given: Changes) -> Changes:
    settings = checks.record(stored["settings"])
    problem, worker = _problem(settings, given["measured"]), services().worker
    if _problem_key(problem) != stored.get("key"):
        raise InputError("The data were changed, so the fit was stopped.")
    if "seconds" not in stored:
        seconds = worker.result_of(task(foresee_seconds, problem))
        return {"search": stored | {"seconds": seconds}, "state": _searching(0, seconds)}
    search, seconds = _read_search(stored, problem), checks.number(stored["seconds"])
    if "stopped" in stored:
        found = worker.result_of(task(conclude_early, problem, search))
        return _show_fit(found, settings, given, checks.text(stored["stopped"]))
    try:
        if search.stage == stage_count(problem):
            return _show_fit(worker.result_of(task(conclude, problem, search)), settings, given)
        search = worker.result_of(task(advance, problem, search))
    except TooSlowError as error:
        if not len(search.candidates):
            raise
        return _stop_search(stored, str(error))
    state = _searching(share_done(problem, search), seconds)
    return {"search": stored | _write_search(search), "state": state}


def _show_fit(found: Fit, settings: Changes, given: Changes, reason: str = "") -> Changes:
    rows, view = ranking.with_row(given["rows"], found), View.read(settings["fields"])
    flags = checks.texts(checks.record(given["reading"]).get("flags"))
    title = checks.text(checks.record(given["measured"]).get("title"))
    method = (settings.get(key) for key in ("errors", "zeros", "after_events"))
    return _end_search(reason or "The lower plots show the sliders, not yet this fit.") | {
        "result": results.report(found),
        "found": results.browser_copy(found, view, flags, title),
        "values": results.values_to_use(found, view),
        "basis": outdating.basis_of(given["measured"], *method),
        "rows": rows,
        "history": ranking.table(rows),
    }
