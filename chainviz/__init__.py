"""Explore the dynamics of food chains.

The names here are the public interface; docs/api.md describes them. Every submodule is private.
"""

from chainviz.analysis.attractors import Outcome
from chainviz.analysis.checking import Check
from chainviz.analysis.continuation.results import (
    Bifurcation,
    BifurcationCurve,
    Branch,
    Diagram,
    MeetingPoint,
    PlaneDiagram,
    SpecialPoint,
)
from chainviz.analysis.equilibria import Equilibrium
from chainviz.analysis.stability import Stability
from chainviz.analysis.sweep import Sweep
from chainviz.analysis.verdict import Verdict
from chainviz.api import (
    check_run,
    continue_branches,
    continue_curves,
    find_equilibria,
    find_outcomes,
    judge,
    lyapunov_spectrum,
    simulate,
    sweep,
)
from chainviz.library.catalogue import load_model
from chainviz.model.errors import InputError
from chainviz.model.model import Model
from chainviz.model.scenario import Scenario, Solver
from chainviz.solver.fates import Regime
from chainviz.solver.trajectory import Ending, Trajectory
from chainviz.version import VERSION as __version__

__all__ = [
    "Bifurcation",
    "BifurcationCurve",
    "Branch",
    "Check",
    "Diagram",
    "Ending",
    "Equilibrium",
    "InputError",
    "MeetingPoint",
    "Model",
    "Outcome",
    "PlaneDiagram",
    "Regime",
    "Scenario",
    "Solver",
    "SpecialPoint",
    "Stability",
    "Sweep",
    "Trajectory",
    "Verdict",
    "__version__",
    "check_run",
    "continue_branches",
    "continue_curves",
    "find_equilibria",
    "find_outcomes",
    "judge",
    "load_model",
    "lyapunov_spectrum",
    "simulate",
    "sweep",
]
