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
from chainviz.analysis.decisions.efficiency import Efficiency
from chainviz.analysis.decisions.enrichment import Enrichment
from chainviz.analysis.decisions.release import ReleaseMap, ReleasePlan
from chainviz.analysis.equilibria import Equilibrium
from chainviz.analysis.stability import Stability
from chainviz.analysis.sweep import Sweep
from chainviz.analysis.verdict import Verdict
from chainviz.api import (
    assess_efficiency,
    assess_enrichment,
    check_run,
    continue_branches,
    continue_curves,
    find_equilibria,
    find_outcomes,
    judge,
    lyapunov_spectrum,
    map_releases,
    plan_release,
    simulate,
    sweep,
)
from chainviz.library.catalogue import load_model
from chainviz.model.errors import InputError
from chainviz.model.model import Model
from chainviz.model.pulses import Pulse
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
    "Efficiency",
    "Ending",
    "Enrichment",
    "Equilibrium",
    "InputError",
    "MeetingPoint",
    "Model",
    "Outcome",
    "PlaneDiagram",
    "Pulse",
    "Regime",
    "ReleaseMap",
    "ReleasePlan",
    "Scenario",
    "Solver",
    "SpecialPoint",
    "Stability",
    "Sweep",
    "Trajectory",
    "Verdict",
    "__version__",
    "assess_efficiency",
    "assess_enrichment",
    "check_run",
    "continue_branches",
    "continue_curves",
    "find_equilibria",
    "find_outcomes",
    "judge",
    "load_model",
    "lyapunov_spectrum",
    "map_releases",
    "plan_release",
    "simulate",
    "sweep",
]
