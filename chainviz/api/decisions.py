"""The questions of management as a notebook asks them: enrichment, and the control of a pest."""

from functools import partial
from typing import Any

from chainviz.analysis.decisions import release
from chainviz.analysis.decisions.efficiency import Efficiency
from chainviz.analysis.decisions.enrichment import Enrichment
from chainviz.analysis.decisions.release import ReleaseMap, ReleasePlan
from chainviz.api.running import cached_result, job_result, require_scenario, with_question
from chainviz.jobs import decisions
from chainviz.model.errors import InputError
from chainviz.model.noise import read_whole
from chainviz.model.numbers import read_number
from chainviz.model.scenario import Scenario


def _read_positive(name: str, value: Any) -> float:
    number = read_number(value)
    if not 0 < number <= 1e9:
        raise InputError(f"{name} must be above 0, and at most 1e9.")
    return number


def assess_enrichment(
    scenario: Scenario, *, in_proportion: bool = False, progress: bool = True
) -> Enrichment:
    """Find how the mean yield changes as the supply is slowly raised and then lowered.

    Parameters
    ----------
    scenario : Scenario
        Its model needs the roles `yield` and `supply`.
    in_proportion : bool
        Whether the parameter in the role `growth` rises with the supply.
    progress : bool
        Whether to show a progress bar on standard error.

    Returns
    -------
    Enrichment
        The yield curves, with their maximum and any collapse.

    Examples
    --------
    >>> pair = chainviz.Scenario(chainviz.load_model("rm-two-levels"))
    >>> chainviz.assess_enrichment(pair).parameter
    'K'
    """
    job = partial(decisions.enrichment_job, require_scenario(scenario), in_proportion)
    return with_question(job_result(job, None, progress), scenario)


def plan_release(
    scenario: Scenario,
    *,
    most: float,
    level: float,
    by: float,
    releases: int = 1,
    interval: float = 1,
) -> ReleasePlan:
    """Find which sizes of release eradicate a pest and save the crop.

    Parameters
    ----------
    scenario : Scenario
        Its model needs the roles `crop`, `pest` and `agent`.
    most : float
        The largest release to try.
    level, by : float
        The pest density to get under, and the time by which to do so.
    releases, interval : int and float
        To compare with the same total, split into so many releases so far apart.

    Returns
    -------
    ReleasePlan
        The outcome of each size, and a recommended one.

    Examples
    --------
    >>> model = chainviz.load_model("ratio-dependent")
    >>> control = chainviz.Scenario.from_preset(model, "Too little agent")
    >>> plan = chainviz.plan_release(control, most=0.3, level=0.01, by=10)
    >>> round(plan.smallest, 4)
    0.0945
    """
    plan = cached_result(
        release.plan_release,
        decisions.reset_for_release(require_scenario(scenario)),
        _read_positive("most", most),
        _read_positive("level", level),
        _read_positive("by", by),
        read_whole("releases", releases, 1, release.MAX_RELEASES),
        _read_positive("interval", interval),
    )
    return with_question(plan, scenario)


def map_releases(
    scenario: Scenario, *, most: float, longest_delay: float, progress: bool = True
) -> ReleaseMap:
    """Find what each size of release leads to, after each delay.

    Parameters
    ----------
    scenario : Scenario
        Its model needs the roles `crop`, `pest` and `agent`.
    most : float
        The largest release to try.
    longest_delay : float
        The longest time for which the pest is left alone first.
    progress : bool
        Whether to show a progress bar on standard error.

    Returns
    -------
    ReleaseMap
        An outcome for each delay and size.

    Examples
    --------
    >>> model = chainviz.load_model("ratio-dependent")
    >>> control = chainviz.Scenario.from_preset(model, "Too little agent")
    >>> releases = chainviz.map_releases(control, most=0.3, longest_delay=1)
    >>> str(releases.results[0, -1])
    'eradication'
    """
    job = partial(
        decisions.release_map_job,
        require_scenario(scenario),
        _read_positive("most", most),
        _read_positive("longest_delay", longest_delay),
    )
    return with_question(job_result(job, None, progress), scenario)


def assess_efficiency(scenario: Scenario, *, level: float, progress: bool = True) -> Efficiency:
    """Find how well the pest is held down at each efficiency of its agent.

    Parameters
    ----------
    scenario : Scenario
        Its model needs the roles `pest`, `agent` and `efficiency`.
    level : float
        The pest density to stay under.
    progress : bool
        Whether to show a progress bar on standard error.

    Returns
    -------
    Efficiency
        The share of time under that level, and the pest's peak.

    Examples
    --------
    >>> chain = chainviz.Scenario(chainviz.load_model("cassinari"))
    >>> answer = chainviz.assess_efficiency(chain, level=0.1)
    >>> answer.parameter
    'q'
    """
    level = _read_positive("level", level)
    job = partial(decisions.efficiency_job, require_scenario(scenario), level)
    return with_question(job_result(job, None, progress), scenario, level)
