"""The time series."""

from collections.abc import Iterator
from dataclasses import replace

from dash import html

from chainviz.analysis.reports import run_table
from chainviz.analysis.risk import band
from chainviz.analysis.runs.cross_check import check_run, method_of
from chainviz.analysis.runs.power_spectrum import power_spectrum
from chainviz.figures.series import MAX_STRIPS, Comparison, spectrum, time_series, usual_scale
from chainviz.jobs.tasks import task
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError
from chainviz.model.model import Model
from chainviz.web.drawing.panel import Panel, TableExport
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout import controls, markup
from chainviz.web.layout.markup import Component
from chainviz.web.panels import chance
from chainviz.web.panels.runs import outline_of, pinned_runs, run_of
from chainviz.web.state.defaults import wants_strips
from chainviz.web.state.options import choice, curves_of, several, switch


def _scales(model: Model) -> dict[str, str]:
    strips = {"strips": "Strips"} if len(model.curves) > 1 else {}
    return {"linear": "Linear", **strips, "log": "Log", "spectrum": "Spectrum"}


VIEW = replace(
    choice("series.view", _scales), default=lambda model: usual_scale(model, wants_strips(model))
)
HIDDEN = several("series.hide", curves_of)
SETTLED = switch("series.settled")
CHECK = switch("series.check")
RANDOM = switch("series.random")


def layout(model: Model) -> list[Component]:
    tip = "Keep this run in view, to compare with the next settings"
    pin = markup.button("Pin run", {"do": "pin"}, "quiet", title=tip)
    tools = [pin, controls.segments(VIEW, model, "Scale")]
    more = [
        controls.toggle(RANDOM, "Add random runs"),
        controls.only_when(f"{RANDOM.key}=on", "chance", *chance.fields("series")),
        controls.toggle(SETTLED, "Hide the transient"),
        controls.toggle(CHECK, "Check this run with another method"),
        controls.ticks(HIDDEN, model, "Hide species"),
    ]
    return controls.frame(PANEL.name, PANEL.title, tools, more)


def table(request: Request) -> Iterator[str]:
    return run_table(request.view.scenario, run_of(request, request.view.scenario))


def spectrum_of(request: Request) -> tuple[Array, Array]:
    """Return the frequencies and power of the run, once its transient or its first half is over."""
    run = run_of(request, request.view.scenario)
    shape = outline_of(request, run)
    return power_spectrum(run, min(shape.times[shape.settled], run.times[-1] / 2))


PANEL = Panel(
    "series",
    "Time series",
    layout,
    (VIEW, HIDDEN, SETTLED, CHECK, RANDOM, *chance.OPTIONS),
    is_live=True,
    table=TableExport("the run", table),
)


@PANEL.callback()
def draw(request: Request) -> Update:
    view = request.view
    run = run_of(request, view.scenario)
    shape = outline_of(request, run)
    notes: list[object] = [view.scenario.notice, run.reason]
    if view[VIEW] == "spectrum":
        figure = spectrum(view.model, *spectrum_of(request), request.palette, view[HIDDEN])
        return Update(figure, note=" ".join(filter(None, [view.scenario.notice, run.reason])))
    others = pinned_runs(request)
    if view[VIEW] == "strips" and len(view.model.curves) - len(view[HIDDEN]) > MAX_STRIPS:
        notes.append(f"There is room for {MAX_STRIPS} strips. Click names to hide the others.")
    if view.pins:
        notes.append(markup.button("Remove the pinned runs", {"do": "unpin"}))
    check = request.later(task(check_run, view.scenario)) if view[CHECK] else None
    if check:
        name, how = method_of(check), "at a hundredth of the tolerance"
        if view.model.equations.is_discrete:
            name, how = "A repeat", "with a hundred times the rounding error"
        elif view.model.equations.delayed:
            name = "An implicit method"
        others.append(Comparison(name, outline_of(request, check.other, 0.5)))
        ends_early = check.parted or check.agrees_until < run.times[-1]
        until = f"until t = {check.agrees_until:.4g}" if ends_early else "throughout"
        notes += [
            f"{name}, {how}, agrees to 1% {until}.",
            markup.button("Done", {CHECK.key: "off"}),
        ]
    spread = None
    if view[RANDOM] and not request.is_dragging:
        try:
            noise = chance.noise_of(view)
            spread = request.later(task(band, view.scenario, noise))
            notes.append(chance.assumptions(view.model, noise))
        except InputError as error:
            notes.append(str(error))
    figure = time_series(
        view.model,
        shape,
        others,
        request.palette,
        scale=view[VIEW],
        hidden=view[HIDDEN],
        hides_transient=view[SETTLED],
        spread=spread,
    )
    return Update(figure, note=[html.Span(note) for note in notes if note])
