"""The run that several panels draw, computed once for them all."""

from functools import lru_cache

from chainviz.analysis.outline import Outline, outline
from chainviz.jobs.pieces import piece
from chainviz.model.scenario import Scenario, Solver
from chainviz.solver.simulate import simulate
from chainviz.solver.trajectory import Trajectory
from chainviz.solver.warming import can_trace
from chainviz.web.panel import Request

DRAG_POINTS = 1500
POINTS_PER_STEP, MOST_POINTS = 3, 20_000


def run_of(request: Request, scenario: Scenario) -> Trajectory:
    """On a first start SciPy stands in, while the pool compiles the fast solver."""
    if scenario.solver is Solver.AUTO and not can_trace():
        scenario = scenario.changed(solver=Solver.DOP853)
    return request.now(piece(simulate, scenario))


def outline_of(request: Request, run: Trajectory, share: float = 1) -> Outline:
    points = (
        DRAG_POINTS
        if request.is_dragging
        else min(2 * DRAG_POINTS + POINTS_PER_STEP * len(run.times), MOST_POINTS)
    )
    return _outline(run, int(points * share))


_outline = lru_cache(maxsize=4)(outline)
