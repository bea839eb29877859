"""The practical questions as jobs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from chainviz.analysis.decisions import efficiency, enrichment, release, release_search
from chainviz.analysis.decisions.roles import require_role
from chainviz.analysis.decisions.sensitivity import Influence, effect, margin, require_measure
from chainviz.analysis.runs.verdict import judge
from chainviz.analysis.sweeps.grid import reset_time_span
from chainviz.classification.proposals import Findings
from chainviz.jobs.sweeps import hysteresis_job
from chainviz.jobs.tasks import Fetch, Progress, Result, Task, task
from chainviz.model.errors import InputError
from chainviz.model.scenario import Scenario

DELAYS, SIZES = 48, 64
SWEEP_SHARE = 0.7  # Of the progress bar. The rest is for the runs that confirm the answer.


def _fetch_all(tasks: Sequence[Task[Any]], fetch: Fetch) -> tuple[list[Any], float]:
    results = [fetch(wanted) for wanted in tasks]
    return results, sum(result is not None for result in results) / len(results)


def _confirming(answer: Result | None) -> Progress[Result]:
    """Report on a job's last task, which runs the values that its answer names."""
    if answer is None:
        return Progress(SWEEP_SHARE, None, 1 - SWEEP_SHARE)
    return Progress(1.0, lambda: answer)


def enrichment_job(
    scenario: Scenario, in_proportion: bool, fetch: Fetch
) -> Progress[enrichment.Enrichment]:
    grid = enrichment.supply_grid(scenario, in_proportion=in_proportion)
    now = fetch(task(enrichment.present_yield, reset_time_span(scenario), in_proportion))
    legs: list[Any] = []

    def fetch_leg(wanted: Task[Any]) -> Any:
        """Keep each leg's runs whole, since the crest and the cliff are run on from their ends."""
        legs.append(fetch(wanted))
        return legs[-1]

    ways = hysteresis_job(grid, fetch_leg)
    if now is None or ways.share < 1:
        return Progress(SWEEP_SHARE * ways.share, None, SWEEP_SHARE * ways.step)
    return _confirming(fetch(task(enrichment.assess, grid, Findings.concatenate(legs), now)))


def reset_for_release(scenario: Scenario) -> Scenario:
    """Reset the agent's start and the pulses, which a release replaces, to share results."""
    agent = require_role(scenario.model, "agent")
    return reset_time_span(scenario).changed(start={agent: 0}, pulses=())


def release_map_job(
    scenario: Scenario, most: float, longest: float, fetch: Fetch
) -> Progress[release.ReleaseMap]:
    delays, sizes = np.linspace(0, longest, DELAYS), (np.arange(SIZES) + 0.5) * most / SIZES
    base, groups = reset_for_release(scenario), np.split(delays, 12)
    tasks = [task(release.delayed_results, base, group, sizes) for group in groups]
    rows, share = _fetch_all(tasks, fetch)
    if share < 1:
        return Progress(share, None, 1 - share)
    results = np.array([*release_search.Result])[np.vstack(rows)]
    return Progress(1.0, lambda: release.ReleaseMap(delays=delays, sizes=sizes, results=results))


def efficiency_job(
    scenario: Scenario, level: float, fetch: Fetch
) -> Progress[efficiency.Efficiency]:
    """Measure the pest at the scenario's own efficiency, and across that parameter's range."""
    name = require_role(scenario.model, "efficiency")
    low, high = scenario.model.quantity(name).range
    values = np.linspace(low, high, efficiency.POINTS + 1)[1:]
    base = reset_time_span(scenario).changed(parameters={name: high})
    level = float(f"{level:g}")  # A default such as 1/30 is run as the sentences print it.
    rows, share = _fetch_all(
        [task(efficiency.measure, base, name, some, level) for some in np.split(values, 4)], fetch
    )
    if share < 1:
        return Progress(SWEEP_SHARE * share, None, SWEEP_SHARE * (1 - share))
    own = reset_time_span(scenario)
    return _confirming(fetch(task(efficiency.summarise, own, name, values, np.vstack(rows), level)))


def sensitivity_job(scenario: Scenario, measure: str, fetch: Fetch) -> Progress[list[Influence]]:
    """Rank the parameters by influence. Margins are cached apart, as they serve every measure."""
    scenario = reset_time_span(scenario)
    if not scenario.parameters:
        raise InputError("This model has no parameter to vary.")
    if (verdict := fetch(task(judge, scenario))) is None:
        return Progress(0, None)
    require_measure(verdict, measure)
    parts = {
        name: (
            fetch(task(effect, scenario, name, measure)),
            fetch(task(margin, scenario, name, -1)),
            fetch(task(margin, scenario, name, 1)),
        )
        for name in scenario.parameters
    }
    done = [
        Influence(name, scenario.parameters[name], *slope, down, up)
        for name, (slope, down, up) in parts.items()
        if slope and down and up
    ]
    done.sort(key=lambda influence: -round(abs(influence.clear_effect), 3))
    share = len(done) / len(parts)
    return Progress(share, (lambda: done) if share == 1 else None, 1 - share)
