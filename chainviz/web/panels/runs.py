"""The run that several panels draw, computed once for them all."""

from collections.abc import Callable
from functools import lru_cache

from chainviz.analysis.runs.downsampling import DownsampledRun, downsample
from chainviz.figures.series import Comparison
from chainviz.jobs.precompile import wait_for_simulator
from chainviz.jobs.tasks import NotReadyError, task
from chainviz.model.scenario import Scenario, Solver
from chainviz.solver.simulate import TOLERANCE, simulate
from chainviz.solver.trajectory import Ending, Trajectory
from chainviz.web.drawing.request import Request
from chainviz.web.state.view import pin_name

QUICK_SHARE = 0.075  # A quick run may take this share of a run's steps, which is some 30 ms.
QUICK_MODEL = 0.45  # A model that gets a smaller share of steps is too large to run at once.
# Points to draw: at least, for each of the solver's steps, and at most.
AT_REST, IN_A_DRAG = (1_500, 2, 20_000), (250, 0.4, 1_500)


def run_of(request: Request, scenario: Scenario) -> Trajectory:
    """Return a run: at once if it is quick, or else from the pool, so that no slider waits."""
    if scenario.solver is Solver.AUTO and scenario.model.equations.budget_factor > QUICK_MODEL:
        wait_for_simulator()
        run = request.now(task(simulate, scenario, TOLERANCE, QUICK_SHARE))
        if run.ending is not Ending.TOO_LONG:
            return run
    finished = request.later(task(simulate, scenario))
    if finished is None:
        raise NotReadyError
    return finished


def outline_of(request: Request, run: Trajectory, share: float = 1) -> DownsampledRun:
    """Thin a run to the points that are worth drawing, or to a share of them."""
    least, per_step, most = IN_A_DRAG if request.is_dragging else AT_REST
    return _outline(run, int(min(least + per_step * len(run.times), most) * share))


def pinned_runs(
    request: Request, outline: Callable[[Request, Trajectory, float], DownsampledRun] = outline_of
) -> list[Comparison]:
    """Return the pinned runs, each named by how it differs from the current one."""
    view = request.view
    return [
        Comparison(pin_name(view.scenario, pin), outline(request, run_of(request, pin), 0.5))
        for pin in view.pins
    ]


_outline = lru_cache(maxsize=4)(downsample)
