"""Bifurcation diagrams as jobs, with a task for each branch, curve and search."""

from collections.abc import Callable
from typing import Any

from chainviz.analysis.continuation.diagram import Compute, DiagramBuilder
from chainviz.analysis.continuation.plane_diagram import PlaneBuilder
from chainviz.analysis.continuation.results import Diagram, PlaneDiagram
from chainviz.analysis.regions.plane import Plane
from chainviz.jobs.tasks import Fetch, NotReadyError, Progress, task
from chainviz.model.model import Span
from chainviz.model.scenario import Scenario

USUAL_BRANCHES = 3  # The number of branches is not known ahead, so so many more are expected.


def _compute_by_tasks(fetch: Fetch) -> Compute:
    def compute(function: Callable[..., Any], /, *arguments: Any, **_: Any) -> Any:
        result = fetch(task(function, *arguments))
        if result is None:
            raise NotReadyError
        return result

    return compute


def diagram_job(
    scenario: Scenario, span: Span, period: float | None, with_cycles: bool, fetch: Fetch
) -> Progress[Diagram]:
    """`period` is that of a cycle through the scenario's start, if one is known."""
    builder = DiagramBuilder(scenario, span, _compute_by_tasks(fetch))
    try:
        builder.build(with_cycles=with_cycles, period=period)
    except NotReadyError:
        done = builder.cycle_count + bool(builder.computed)
        return Progress(done / (done + USUAL_BRANCHES), builder.diagram if done else None)
    return Progress(1.0, builder.diagram)


def plane_job(plane: Plane, with_cycles: bool, fetch: Fetch) -> Progress[PlaneDiagram]:
    builder = PlaneBuilder(plane, _compute_by_tasks(fetch), with_cycles=with_cycles)
    try:
        builder.build()
    except NotReadyError:
        return Progress(builder.share_done, builder.diagram if builder.curves else None)
    return Progress(1.0, builder.diagram)
