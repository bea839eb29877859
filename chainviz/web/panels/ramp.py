"""A run during which a parameter changes slowly, over its bifurcation diagram."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from dash import html

from chainviz.analysis.decision_tables import AnswerTable
from chainviz.analysis.runs.ramp import Ramp, ramp
from chainviz.analysis.runs.verdict import judge
from chainviz.analysis.sweeps.grid import reset_time_span
from chainviz.classification.outcomes import Regime
from chainviz.figures.paths import empty_diagram, ramp_over_diagram
from chainviz.jobs.diagrams import diagram_job
from chainviz.jobs.tasks import task
from chainviz.model.errors import InputError
from chainviz.model.model import Model
from chainviz.model.names import label
from chainviz.model.scenario import MAX_TIME
from chainviz.web.drawing.panel import Panel
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout import controls, markup
from chainviz.web.layout.markup import Component
from chainviz.web.panels import chance
from chainviz.web.panels.branches import ALONG, CYCLES, KIND, SPECIES, kinds
from chainviz.web.panels.eigen import start_edits
from chainviz.web.panels.questions import answer_export, when_ready
from chainviz.web.state.options import Option, choice, parameters_of, switch
from chainviz.web.state.view import View

NAME = "ramp"
NEARLY_ZERO = 0.01  # Of the first value. A fall stops there, since many rates divide by it.

WAY = choice("ramp.way", {"up": "Up", "down": "Down"})
RANDOM = switch("ramp.random")
_NOISE = [replace(option, used_when=f"{RANDOM.key}=on") for option in chance.OPTIONS]
_ASSUMPTIONS: tuple[Option[Any], ...] = (ALONG, WAY, *_NOISE)


def layout(model: Model) -> list[Component]:
    def bound(key: str, kind: str) -> dict[str, str]:
        return controls.control_id(key, kind, NAME)

    more = [
        controls.select(
            bound(SPECIES.key, "choice"), SPECIES.choices(model), label="Species drawn"
        ),
        controls.toggle(CYCLES, "Draw cycles too", NAME),
    ]
    toolbar, *rest = controls.frame(NAME, PANEL.title, (), more, heading=kinds(model, NAME))
    fields = [
        controls.select(
            bound(ALONG.key, "axis"), parameters_of(model), label="What changes", className="wide"
        ),
        controls.menu(WAY, model, label="Direction"),
        controls.text_box(bound(ALONG.key, "range"), label="Within"),
        controls.text_box(bound("time", "text"), label="In a time of"),
        controls.toggle(RANDOM, "Noise"),
    ]
    noise = html.Div(chance.fields(NAME), className="fields")
    return [
        toolbar,
        html.Div(fields, className="fields"),
        controls.only_when(f"{RANDOM.key}=on", NAME, noise),
        *rest,
    ]


def _ends(view: View) -> tuple[float, float]:
    """Return the parameter's own value, and the end of the range towards which it moves."""
    along = view[ALONG]
    if along.name not in view.scenario.parameters:
        raise InputError("Only a parameter can change slowly. Choose one above.")
    first, is_up = view.scenario.parameters[along.name], view[WAY] == "up"
    last = along.high if is_up else along.low or NEARLY_ZERO * first
    if last == first or (last > first) != is_up:
        raise InputError(
            f"{label(along.name)} starts from its slider's {first:.4g}, and so has no room to go "
            f"{view[WAY]}. Move the slider, widen the range or change the direction."
        )
    return first, last


def _ramp(request: Request) -> Ramp | None:
    view = request.view
    if not view.model.parameters:
        raise InputError("This model has no parameter to vary.")
    noise = chance.noise_of(view) if view[RANDOM] else None
    return request.later(task(ramp, view.scenario, view[ALONG].name, *_ends(view), noise))


def _table(run: Ramp) -> AnswerTable:
    statistics = {"variance": run.variance, "autocorrelation": run.autocorrelation}
    header = ["t", run.parameter, *run.state]
    columns: list[Iterable[object]] = [run.times, run.values, *run.state.values()]
    for kind, by_species in statistics.items():
        header += [f"{kind}_{name}" for name in by_species]
        columns += by_species.values()
    return AnswerTable(header, zip(*columns, strict=True), run.sentences)


PANEL = Panel(
    NAME,
    "Slow change",
    layout,
    (ALONG, WAY, RANDOM, SPECIES, CYCLES, *chance.OPTIONS),
    shown_when=f"{KIND.key}=slow",
    table=answer_export("the slow change", when_ready(_ramp, _table), _ASSUMPTIONS),
    assumptions=_ASSUMPTIONS,
)


@PANEL.callback()
def draw(request: Request) -> Update:
    view, run = request.view, _ramp(request)
    if run is None:
        return Update()
    along = view[ALONG]
    try:
        job = partial(diagram_job, view.scenario, along, None, view[CYCLES])
        diagram = request.so_far(job) or empty_diagram(along.name)
    except InputError as error:
        diagram = empty_diagram(along.name, str(error))
    figure = ramp_over_diagram(view.model, run, diagram, along, view[SPECIES], request.palette)
    note = [" ".join([*run.sentences, *diagram.notes]), *_offers(request)]
    return Update(figure, note=[html.Span(part) for part in note], ignores=["pin"])


def _offers(request: Request) -> Iterator[Component]:
    """Yield buttons that keep the run nearer to its branch: a slower change, and a start on it."""
    scenario = request.view.scenario
    if 10 * scenario.time <= MAX_TIME:
        yield markup.button("Ten times slower", {"time": f"{10 * scenario.time:.10g}"})
    verdict = request.later(task(judge, reset_time_span(scenario)))
    if (
        verdict
        and verdict.regime is Regime.EQUILIBRIUM
        and len(verdict.survivors) == len(scenario.start)
    ):
        rest = start_edits({name: verdict.mean[name] or 0 for name in scenario.start})
        if rest != start_edits(scenario.start):
            yield markup.button("Start at the steady level", rest)
