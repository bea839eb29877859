"""The analyses as a notebook calls them: each takes a scenario, and each result is cached."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from tqdm.auto import tqdm

from chainviz.analysis import attractors, chaos, checking, equilibria, verdict
from chainviz.analysis.continuation.results import Diagram, PlaneDiagram
from chainviz.analysis.decisions import release
from chainviz.analysis.decisions.efficiency import Efficiency
from chainviz.analysis.decisions.enrichment import Enrichment
from chainviz.analysis.decisions.release import ReleaseMap, ReleasePlan
from chainviz.analysis.plane import Plane
from chainviz.analysis.sweep import Axis, Grid, Sweep, for_long_run
from chainviz.jobs.decisions import before_release, efficiency_job, enrichment_job, release_map_job
from chainviz.jobs.diagrams import diagram_job, plane_job
from chainviz.jobs.finishing import finish
from chainviz.jobs.pieces import Job, Result, piece
from chainviz.jobs.store import store_for
from chainviz.jobs.sweeps import sweep_job
from chainviz.model.errors import InputError, unknown
from chainviz.model.model import Span
from chainviz.model.numbers import read_number
from chainviz.model.scenario import Scenario, read_span
from chainviz.settings import Settings
from chainviz.solver import simulate as solver
from chainviz.solver.trajectory import Trajectory


def checked(scenario: Any) -> Scenario:
    if not isinstance(scenario, Scenario):
        raise InputError("This needs a scenario, such as Scenario(load_model('cassinari')).")
    return scenario


def _cached(analysis: Callable[[Scenario], Result], scenario: Scenario) -> Result:
    return store_for(Settings.from_environment()).result_of(piece(analysis, checked(scenario)))


def progress_bar(total: int, is_shown: bool) -> Any:
    style = "{percentage:3.0f}%|{bar}| {elapsed}"
    return tqdm(total=total, disable=not is_shown, leave=False, delay=0.5, bar_format=style)


def _finished(job: Job[Result], workers: int | None, progress: bool) -> Result:
    settings = Settings.from_environment()
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= 1024):
        raise InputError("The number of workers must be a whole number from 1 to 1024.")
    with progress_bar(1000, progress) as bar:
        return finish(
            job,
            store_for(settings),
            workers or settings.workers,
            lambda share: bar.update(int(1000 * share) - bar.n),
            settings.dask_scheduler,
        )


def simulate(scenario: Scenario) -> Trajectory:
    """The populations from time 0 to `scenario.time`, or for as long as they can be followed."""
    return _cached(solver.simulate, scenario)


def judge(scenario: Scenario) -> verdict.Verdict:
    """What the run settles into, however long that takes, up to a fixed number of steps."""
    return _cached(verdict.judge, for_long_run(checked(scenario)))


def find_equilibria(scenario: Scenario) -> list[equilibria.Equilibrium]:
    """Every non-negative equilibrium at the scenario's parameters, with its stability."""
    return _cached(equilibria.find_equilibria, scenario)


def find_outcomes(scenario: Scenario) -> list[attractors.Outcome]:
    """The different things that happen at these parameters from 96 starts, the commonest first."""
    return _cached(attractors.find_outcomes, scenario)


def lyapunov_spectrum(scenario: Scenario) -> tuple[float, ...]:
    """Every Lyapunov exponent of the long run, largest first."""
    return _cached(chaos.lyapunov_spectrum, for_long_run(checked(scenario)))


def check_run(scenario: Scenario) -> checking.Check:
    """Repeat the run with another method at a tighter tolerance, and say how long they agree."""
    return _cached(checking.check_run, scenario)


def sweep(
    scenario: Scenario,
    vary: Mapping[str, tuple[float, float, int]],
    *,
    workers: int | None = None,
    progress: bool = True,
) -> Sweep:
    """The fate of every cell of a grid. `vary` gives (low, high, points) for each name.

    A name is a parameter or a species, whose start value is then varied. Work that is interrupted
    resumes from the cache.
    """
    try:
        axes = [Axis(name, *span) for name, span in vary.items()]
    except (TypeError, AttributeError):
        raise InputError("Give each axis as name: (low, high, points).") from None
    return Sweep(
        _finished(partial(sweep_job, Grid.over(checked(scenario), axes)), workers, progress)
    )


def _spans(scenario: Scenario, vary: Any, count: int) -> list[Span]:
    if not (
        isinstance(vary, Mapping)
        and len(vary) == count
        and all(isinstance(ends, Sequence) and len(ends) == 2 for ends in vary.values())
    ):
        raise InputError(f"Vary {count} parameter(s), each given as name: (low, high).")
    for name in vary:
        if name not in checked(scenario).parameters:
            raise unknown("parameter", name, scenario.parameters)
    return [read_span(scenario.model.quantity(name), ends) for name, ends in vary.items()]


def continue_branches(
    scenario: Scenario,
    vary: Mapping[str, tuple[float, float]],
    *,
    cycles: bool = True,
    progress: bool = True,
) -> Diagram:
    """The branches of equilibria and cycles over a range of one parameter, with their
    bifurcations."""
    return _finished(
        partial(diagram_job, scenario, _spans(scenario, vary, 1)[0], None, cycles), None, progress
    )


def continue_curves(
    scenario: Scenario,
    vary: Mapping[str, tuple[float, float]],
    *,
    cycles: bool = True,
    progress: bool = True,
) -> PlaneDiagram:
    """The curves along which bifurcations happen in a plane of two parameters."""
    across, up = _spans(scenario, vary, 2)
    return _finished(
        partial(plane_job, Plane.through(scenario, across, up), cycles), None, progress
    )


def _positive(name: str, value: Any) -> float:
    if not 0 < (number := read_number(value)) <= 1e9:
        raise InputError(f"{name} must be above 0, and at most 1e9.")
    return number


def assess_enrichment(
    scenario: Scenario, *, in_proportion: bool = False, progress: bool = True
) -> Enrichment:
    """Should I enrich? With `in_proportion`, the prey's growth rate rises with the supply."""
    return _finished(partial(enrichment_job, checked(scenario), in_proportion), None, progress)


def plan_release(scenario: Scenario, *, most: float, level: float, by: float) -> ReleasePlan:
    """How much agent, up to `most`? Also the least that brings the pest under `level`
    at time `by`."""
    wanted = piece(
        release.plan_release,
        before_release(checked(scenario)),
        _positive("most", most),
        _positive("level", level),
        _positive("by", by),
    )
    return store_for(Settings.from_environment()).result_of(wanted)


def map_releases(
    scenario: Scenario, *, most: float, longest_delay: float, progress: bool = True
) -> ReleaseMap:
    """What each size of release leads to, after each delay."""
    job = partial(
        release_map_job,
        checked(scenario),
        _positive("most", most),
        _positive("longest_delay", longest_delay),
    )
    return _finished(job, None, progress)


def assess_efficiency(scenario: Scenario, *, level: float, progress: bool = True) -> Efficiency:
    """How efficient must the agent be, to keep the pest under `level`?"""
    return _finished(
        partial(efficiency_job, checked(scenario), _positive("level", level)), None, progress
    )
