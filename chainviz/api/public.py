"""The public names, which `chainviz` itself hands on."""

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
from chainviz.analysis.equilibria.results import Equilibrium
from chainviz.analysis.fitting.estimates import Fit
from chainviz.analysis.risk import Risk
from chainviz.analysis.runs.cross_check import Check
from chainviz.analysis.runs.ramp import Ramp
from chainviz.analysis.runs.random_path import RandomPath
from chainviz.analysis.runs.verdict import Verdict
from chainviz.analysis.sensitivity.results import Sensitivity
from chainviz.analysis.sweeps.attractors import Outcome
from chainviz.analysis.sweeps.results import Sweep
from chainviz.analysis.symbolic.report import SymbolicAnalysis, SymbolicEquilibrium
from chainviz.api import display, frames, plots  # noqa: F401 (they register how results present themselves)
from chainviz.api.analyses import (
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
from chainviz.api.dashboard import read_link, show, write_link
from chainviz.api.decisions import assess_efficiency, assess_enrichment, map_releases, plan_release
from chainviz.api.drawing import draw
from chainviz.api.files import export_scenario, parse_model, read_data
from chainviz.api.fitting import fit
from chainviz.api.paths import simulate_ramp, simulate_random
from chainviz.api.risk import assess_risk
from chainviz.api.sensitivity import assess_sensitivity
from chainviz.api.symbolic import analyse
from chainviz.classification.outcomes import Regime
from chainviz.dynamics.spectra import Stability
from chainviz.formats.data.series import Data
from chainviz.library.linked_models import load_model
from chainviz.model.errors import InputError
from chainviz.model.model import Model
from chainviz.model.pulses import Pulse
from chainviz.model.scenario import Scenario, Solver
from chainviz.solver.trajectory import Ending, Trajectory
from chainviz.version import VERSION as __version__

__all__ = [
    "Bifurcation",
    "BifurcationCurve",
    "Branch",
    "Check",
    "Data",
    "Diagram",
    "Efficiency",
    "Ending",
    "Enrichment",
    "Equilibrium",
    "Fit",
    "InputError",
    "MeetingPoint",
    "Model",
    "Outcome",
    "PlaneDiagram",
    "Pulse",
    "Ramp",
    "RandomPath",
    "Regime",
    "ReleaseMap",
    "ReleasePlan",
    "Risk",
    "Scenario",
    "Sensitivity",
    "Solver",
    "SpecialPoint",
    "Stability",
    "Sweep",
    "SymbolicAnalysis",
    "SymbolicEquilibrium",
    "Trajectory",
    "Verdict",
    "__version__",
    "analyse",
    "assess_efficiency",
    "assess_enrichment",
    "assess_risk",
    "assess_sensitivity",
    "check_run",
    "continue_branches",
    "continue_curves",
    "draw",
    "export_scenario",
    "find_equilibria",
    "find_outcomes",
    "fit",
    "judge",
    "load_model",
    "lyapunov_spectrum",
    "map_releases",
    "parse_model",
    "plan_release",
    "read_data",
    "read_link",
    "show",
    "simulate",
    "simulate_ramp",
    "simulate_random",
    "sweep",
    "write_link",
]
