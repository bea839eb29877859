"""The papers' three practical questions, each with its answer and two pictures."""

from collections.abc import Callable
from functools import partial

from chainviz.analysis import decision_tables as tables
from chainviz.analysis.decisions.efficiency import Efficiency
from chainviz.analysis.decisions.enrichment import Enrichment, supply_grid
from chainviz.analysis.decisions.release import ReleaseMap, ReleasePlan, plan_release
from chainviz.analysis.decisions.roles import require_role
from chainviz.figures import decisions
from chainviz.jobs.decisions import (
    efficiency_job,
    enrichment_job,
    release_map_job,
    reset_for_release,
)
from chainviz.jobs.tasks import task
from chainviz.model.errors import InputError
from chainviz.model.model import Model
from chainviz.web.drawing.panel import TableExport
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout import controls
from chainviz.web.layout.markup import Component
from chainviz.web.panels.planes import Axes, cells_table, start_note
from chainviz.web.panels.questions import (
    answer,
    answer_export,
    question_panel,
    side_panel,
    when_ready,
)
from chainviz.web.state.options import Option, amount, choice, parameters_of, switch

MAP_SIDE = 64


def _slider_top(model: Model, role: str) -> float:
    name = model.with_role(role)
    return model.quantity(name).range[1] if name else 1


IN_PROPORTION = switch("enrich.proportion")
PLANE = Axes.of("enrich", parameters_of)
MOST = amount("release.most", lambda model: _slider_top(model, "agent"))
BY = amount("release.by", lambda model: model.time / 10)
DELAY = amount("release.delay", lambda model: model.time / 10)
COUNT = choice("release.count", {str(count): str(count) for count in (2, 3, 4, 6, 10)}, 1)
INTERVAL = amount("release.interval", lambda model: model.time / 100)
RELEASE_LEVEL = amount("release.level", lambda model: _slider_top(model, "pest") / 60)
LEVEL = amount("efficiency.level", lambda model: _slider_top(model, "pest") / 10)
AIMS = MOST, RELEASE_LEVEL, BY, COUNT, INTERVAL


def _enrichment(request: Request) -> Enrichment | None:
    view = request.view
    return request.so_far(partial(enrichment_job, view.scenario, view[IN_PROPORTION]))


def _plan(request: Request) -> ReleasePlan | None:
    view = request.view
    aims = view[MOST], view[RELEASE_LEVEL], view[BY], int(view[COUNT]), view[INTERVAL]
    return request.later(task(plan_release, reset_for_release(view.scenario), *aims))


def _release_map(request: Request) -> ReleaseMap | None:
    view = request.view
    return request.so_far(partial(release_map_job, view.scenario, view[MOST], view[DELAY]))


def _efficiencies(request: Request) -> Efficiency | None:
    return request.so_far(partial(efficiency_job, request.view.scenario, request.view[LEVEL]))


def _enrich(request: Request) -> Update:
    view, found = request.view, _enrichment(request)
    if not found:
        return Update()
    supply = view.scenario.parameters[found.parameter]
    tied = supply_grid(view.scenario, in_proportion=view[IN_PROPORTION]).tied
    figure = decisions.yield_curve(view.model, found, supply, request.palette, tied)
    return answer(figure, found.sentences)


def _regimes(request: Request) -> Update:
    view = request.view
    require_role(view.model, "yield")  # This refuses a model that has no yield.
    cells = PLANE.cells(request, MAP_SIDE)
    figure = decisions.rhythm_map(cells, request.palette, PLANE.keys) if cells else None
    return Update(figure, note=start_note(view.scenario, ()), ignores=PLANE.ignores(view))


def _release(request: Request) -> Update:
    view, agent = request.view, require_role(request.view.model, "agent")
    plan = _plan(request)
    if not plan:
        return Update()
    split_times = [turn * view[INTERVAL] for turn in range(int(view[COUNT]))]
    figure = decisions.release_bands(view.model, plan, request.palette, split_times)
    return answer(figure, plan.sentences, [f"start.{agent}=", "pulses"])


def _delays(request: Request) -> Update:
    view, agent = request.view, require_role(request.view.model, "agent")
    found = _release_map(request)
    figure = decisions.release_map(view.model, found, request.palette) if found else None
    return Update(
        figure,
        note="The chain runs without the agent for the delay. Click to try one.",
        ignores=["pin", "time", "pulses", f"start.{agent}="],
    )


def _efficiency(request: Request) -> Update:
    view, found = request.view, _efficiencies(request)
    if not found:
        return Update()
    figure = decisions.efficiency_curves(view.model, found, view[LEVEL], request.palette)
    return answer(figure, found.sentences)


def _turning_density(request: Request) -> Update:
    view, found = request.view, _efficiencies(request)
    if found is None:
        return Update()
    if not (found.turning_density > 0).any():
        raise InputError(
            "The pest has no outbreaks for the agent to end, at any efficiency in this range."
        )
    note = "The agent's density at the pest's last peak before its deepest trough."
    figure = decisions.turning_curve(view.model, found, request.palette)
    return Update(figure, note=note, ignores=["pin", "time"])


def _boxes(labels: dict[Option[float], str]) -> Callable[[Model], list[Component]]:
    return lambda _: [controls.box(option.key, label=words) for option, words in labels.items()]


def _release_fields(model: Model) -> list[Component]:
    labels = {MOST: "Largest release", RELEASE_LEVEL: "Pest level to get under", BY: "By what time"}
    return [
        *_boxes(labels)(model),
        controls.menu(COUNT, model, label="Or split into"),
        controls.box(INTERVAL.key, label="So far apart"),
    ]


PANELS = (
    question_panel(
        "enrich",
        "Yield against supply",
        _enrich,
        [IN_PROPORTION],
        lambda _: [
            controls.toggle(IN_PROPORTION, "Enrichment speeds up the prey's growth in proportion")
        ],
        when_ready(_enrichment, tables.enrichment_table),
    ),
    side_panel(
        "enrich",
        "Regimes and the crest",
        _regimes,
        [PLANE.across, PLANE.up],
        PLANE.controls,
        TableExport("the map", lambda request: cells_table(PLANE.cells(request, MAP_SIDE))),
    ),
    question_panel(
        "release",
        "Sizes of release",
        _release,
        AIMS,
        _release_fields,
        when_ready(_plan, tables.release_table),
    ),
    side_panel(
        "release",
        "And how soon?",
        _delays,
        [MOST, DELAY],
        _boxes({DELAY: "Longest delay"}),
        answer_export("the delays", when_ready(_release_map, tables.delays_table), ()),
    ),
    question_panel(
        "efficiency",
        "Pest against efficiency",
        _efficiency,
        [LEVEL],
        _boxes({LEVEL: "Pest level to stay under"}),
        when_ready(_efficiencies, tables.efficiency_table),
    ),
    side_panel("efficiency", "When the pest turns down", _turning_density, [LEVEL]),
)
