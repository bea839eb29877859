"""Defaults of options that take a quick look at the model's own run."""

from functools import lru_cache

from chainviz.analysis.runs.presentation import has_unequal_sizes, rank_parameters
from chainviz.dynamics.kinds import system_of
from chainviz.jobs.precompile import can_classify, can_simulate
from chainviz.model.model import Model
from chainviz.model.scenario import Scenario, Solver
from chainviz.solver.simulate import TOLERANCE, simulate

QUICK_SHARE = 0.02  # Of the steps that a run may take.


def wants_strips(model: Model) -> bool:
    """Tell whether each species needs its own axis. Until the solver is compiled, say no."""
    return can_simulate() and _has_unequal_sizes(model)


@lru_cache(maxsize=64)
def _has_unequal_sizes(model: Model) -> bool:
    return has_unequal_sizes(simulate(Scenario(model, solver=Solver.AUTO), TOLERANCE, QUICK_SHARE))


def usual_plane(model: Model) -> list[str]:
    """Name a map's two axes: the model file's, or else two that matter, if quick to find."""
    if model.planes:
        return [span.name for span in model.planes[0]]
    is_quick = model.equations.budget_factor == 1 and can_classify()
    return _influential_parameters(model) if is_quick and len(model.parameters) > 2 else []


@lru_cache(maxsize=64)
def _influential_parameters(model: Model) -> list[str]:
    return rank_parameters(Scenario(model, solver=Solver.AUTO))


def has_seasons(model: Model) -> bool:
    """Tell whether the rates change with time for ever, so that there are no equilibria."""
    return not system_of(Scenario(model)).has_equilibria
