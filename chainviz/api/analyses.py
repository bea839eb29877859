"""The analyses as a notebook calls them: each takes a scenario, and each result is cached."""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from chainviz.analysis.continuation.results import Diagram, PlaneDiagram
from chainviz.analysis.equilibria.responses import search_with_responses
from chainviz.analysis.equilibria.results import Equilibria
from chainviz.analysis.regions.plane import Plane
from chainviz.analysis.runs import cross_check, verdict
from chainviz.analysis.runs import lyapunov_spectrum as spectrum
from chainviz.analysis.sweeps import attractors
from chainviz.analysis.sweeps.grid import Axis, Grid, reset_time_span
from chainviz.analysis.sweeps.results import Sweep
from chainviz.api.running import (
    cached_result,
    job_result,
    require_scenario,
    swept_cells,
    with_question,
)
from chainviz.jobs.diagrams import diagram_job, plane_job
from chainviz.model.errors import InputError, unknown
from chainviz.model.model import Span
from chainviz.model.scenario import Scenario, read_span
from chainviz.solver import simulate as solver
from chainviz.solver.trajectory import Trajectory


def simulate(scenario: Scenario) -> Trajectory:
    """Integrate from time 0 to `scenario.time`, or for as long as the run can be followed.

    Parameters
    ----------
    scenario : Scenario
        The model and its values.

    Returns
    -------
    Trajectory
        The run, which can be read at any time.

    Examples
    --------
    >>> cycle = chainviz.Scenario(chainviz.load_model("lotka-volterra"))
    >>> chainviz.simulate(cycle).at(0).round(6).tolist()
    [30.0, 4.0]
    """
    return cached_result(solver.simulate, require_scenario(scenario))


def judge(scenario: Scenario) -> verdict.Verdict:
    """Classify what a run settles into, within a fixed number of steps.

    The run goes on beyond the scenario's time span if it must.

    Parameters
    ----------
    scenario : Scenario
        The model and its values.

    Returns
    -------
    Verdict
        The regime, the survivors and the long-run statistics.

    Examples
    --------
    >>> chain = chainviz.Scenario(chainviz.load_model("cassinari"))
    >>> round(chainviz.judge(chain).period, 1)
    216.1
    """
    long_run = reset_time_span(require_scenario(scenario))
    return with_question(cached_result(verdict.judge, long_run), scenario)


def find_equilibria(scenario: Scenario) -> Equilibria:
    """Find the equilibria at the scenario's parameters, with their stability.

    Parameters
    ----------
    scenario : Scenario
        The model and its values.

    Returns
    -------
    list of Equilibrium
        Those with the fewest species first, and with the start's conserved totals. The list also
        has `notes`, which name those totals, and `is_complete`. If the search was cut short that
        is false, and a `UserWarning` says so.

    Examples
    --------
    >>> cycle = chainviz.Scenario(chainviz.load_model("lotka-volterra"))
    >>> [point.kind for point in chainviz.find_equilibria(cycle)]
    ['saddle', 'undecided: a centre, to first order']
    """
    long_run = reset_time_span(require_scenario(scenario))
    found = Equilibria(cached_result(search_with_responses, long_run))
    if not found.is_complete:
        warnings.warn(found.notes[-1], stacklevel=2)
    return found


def find_outcomes(scenario: Scenario) -> attractors.Outcomes:
    """Find the attractors that 96 starts lead to, the scenario's own among them.

    Parameters
    ----------
    scenario : Scenario
        The model and its values.

    Returns
    -------
    list of Outcome
        The commonest first.

    Examples
    --------
    >>> chain = chainviz.Scenario(chainviz.load_model("cassinari"))
    >>> bistable = chain.changed(parameters={"p": 4.1, "q": 0.7})
    >>> sorted(outcome.regime.value for outcome in chainviz.find_outcomes(bistable))
    ['cycle', 'equilibrium']
    """
    outcomes = cached_result(attractors.find_outcomes, require_scenario(scenario))
    return with_question(attractors.Outcomes(outcomes), scenario)


def lyapunov_spectrum(scenario: Scenario) -> spectrum.Spectrum:
    """Compute every Lyapunov exponent of the long run, for up to 12 variables.

    Parameters
    ----------
    scenario : Scenario
        The model and its values.

    Returns
    -------
    tuple of float
        Largest first. They are those of the original variables, not of their logs.

    Examples
    --------
    >>> chain = chainviz.Scenario(chainviz.load_model("cassinari"))
    >>> resting = chain.changed(parameters={"p": 2.28, "q": 1})
    >>> [round(exponent, 4) for exponent in chainviz.lyapunov_spectrum(resting)]
    [-0.0144, -0.0144, -0.6329]
    """
    long_run = reset_time_span(require_scenario(scenario))
    exponents = cached_result(spectrum.lyapunov_spectrum, long_run)
    return spectrum.Spectrum(exponents)


def check_run(scenario: Scenario) -> cross_check.Check:
    """Repeat a run with another integrator, at a hundredth of the tolerance.

    Parameters
    ----------
    scenario : Scenario
        The model and its values.

    Returns
    -------
    Check
        For how long the two runs agree to 1%.

    Examples
    --------
    >>> cycle = chainviz.Scenario(chainviz.load_model("lotka-volterra"))
    >>> chainviz.check_run(cycle).parted
    False
    """
    return with_question(cached_result(cross_check.check_run, require_scenario(scenario)), scenario)


def sweep(
    scenario: Scenario,
    vary: Mapping[str, tuple[float, float, int]],
    *,
    workers: int | None = None,
    progress: bool = True,
) -> Sweep:
    """Classify every cell of a grid. Work that is interrupted resumes from the cache.

    A long sweep logs how long it may take, and returns the cells that it has if it is interrupted.

    Parameters
    ----------
    scenario : Scenario
        The model and its values.
    vary : mapping of str to (low, high, points)
        The axes, with both ends included. A name is a parameter, or a species whose start is
        varied.
    workers : int, optional
        How many cores to use. The result does not depend on it.
    progress : bool
        Whether to show a progress bar on standard error.

    Returns
    -------
    Sweep
        Arrays with one dimension for each axis.

    Examples
    --------
    >>> chain = chainviz.Scenario(chainviz.load_model("rosenzweig-macarthur"))
    >>> cells = chainviz.sweep(chain, {"K": (0.7, 0.8, 2)})
    >>> cells.regime.tolist()
    ['equilibrium', 'cycle']
    """
    try:
        axes = [Axis(name, *span) for name, span in vary.items()]
    except (TypeError, AttributeError):
        raise InputError("Give each axis as name: (low, high, points).") from None
    grid = Grid.over(require_scenario(scenario), axes)
    return Sweep(swept_cells(grid, workers, progress))


def _read_spans(scenario: Scenario, vary: Any, count: int) -> list[Span]:
    if not (
        isinstance(vary, Mapping)
        and len(vary) == count
        and all(isinstance(ends, Sequence) and len(ends) == 2 for ends in vary.values())
    ):
        raise InputError(f"Vary {count} parameter(s), each given as name: (low, high).")
    for name in vary:
        if name not in require_scenario(scenario).parameters:
            raise unknown("parameter", name, scenario.parameters)
    return [read_span(scenario.model.quantity(name), ends) for name, ends in vary.items()]


def continue_branches(
    scenario: Scenario,
    vary: Mapping[str, tuple[float, float]],
    *,
    cycles: bool = True,
    progress: bool = True,
) -> Diagram:
    """Follow equilibria and cycles along one parameter, by pseudo-arclength continuation.

    Parameters
    ----------
    scenario : Scenario
        The model and its values.
    vary : mapping of str to (low, high)
        The parameter and its range.
    cycles : bool
        Whether to follow cycles as well as equilibria.
    progress : bool
        Whether to show a progress bar on standard error.

    Returns
    -------
    Diagram
        The branches and their bifurcations.

    Examples
    --------
    >>> chain = chainviz.Scenario(chainviz.load_model("rosenzweig-macarthur"))
    >>> diagram = chainviz.continue_branches(chain, {"K": (0.7, 0.8)}, cycles=False)
    >>> [(point.kind.value, round(point.value, 4)) for point in diagram.points]
    [('hopf', 0.768)]
    """
    (along,) = _read_spans(scenario, vary, 1)
    diagram = job_result(partial(diagram_job, scenario, along, None, cycles), None, progress)
    return with_question(diagram, scenario, along)


def continue_curves(
    scenario: Scenario,
    vary: Mapping[str, tuple[float, float]],
    *,
    cycles: bool = True,
    progress: bool = True,
) -> PlaneDiagram:
    """Follow bifurcations as curves through a plane of two parameters.

    Parameters
    ----------
    scenario : Scenario
        The model and its values.
    vary : mapping of str to (low, high)
        The two parameters and their ranges.
    cycles : bool
        Whether to follow cycles as well as equilibria.
    progress : bool
        Whether to show a progress bar on standard error.

    Returns
    -------
    PlaneDiagram
        The curves and their points of codimension two.

    Examples
    --------
    >>> chain = chainviz.Scenario(chainviz.load_model("cassinari"))
    >>> plane = chainviz.continue_curves(chain, {"p": (2.5, 3.5), "q": (0.4, 0.7)}, cycles=False)
    >>> "fold" in [curve.kind for curve in plane.curves]
    True
    """
    across, up = _read_spans(scenario, vary, 2)
    plane = Plane.through(scenario, across, up)
    return with_question(job_result(partial(plane_job, plane, cycles), None, progress), plane)
