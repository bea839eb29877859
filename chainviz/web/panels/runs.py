"""The run that several panels draw, computed once for them all."""

from functools import lru_cache

from chainviz.analysis.runs.downsampling import DownsampledRun, downsample
from chainviz.jobs.precompile import can_simulate
from chainviz.jobs.tasks import NotReadyError, task
from chainviz.model.scenario import Scenario, Solver
from chainviz.solver.simulate import TOLERANCE, simulate
from chainviz.solver.trajectory import Ending, Trajectory
from chainviz.web.panel import Request

QUICK_SHARE = 0.075  # Of the steps that a run may take: some 30 ms.
QUICK_MODEL = 0.45  # A model that gets a smaller share of steps is too large to run at once.
DRAG_POINTS = 1500
POINTS_PER_STEP, MAX_POINTS = 3, 20_000


def run_of(request: Request, scenario: Scenario) -> Trajectory:
    """A quick run is done at once, and any other in the pool, so that it holds up nobody's sliders.

    On a first start SciPy stands in, while the pool compiles the fast solver.
    """
    if scenario.solver is Solver.AUTO and scenario.model.equations.budget_factor > QUICK_MODEL:
        quick = scenario if can_simulate() else scenario.changed(solver=Solver.DOP853)
        run = request.now(task(simulate, quick, TOLERANCE, QUICK_SHARE))
        if run.ending is not Ending.TOO_LONG:
            return run
    if (finished := request.later(task(simulate, scenario))) is None:
        raise NotReadyError
    return finished


def outline_of(request: Request, run: Trajectory, share: float = 1) -> DownsampledRun:
    points = (
        DRAG_POINTS
        if request.is_dragging
        else min(2 * DRAG_POINTS + POINTS_PER_STEP * len(run.times), MAX_POINTS)
    )
    return _outline(run, int(points * share))


_outline = lru_cache(maxsize=4)(downsample)
