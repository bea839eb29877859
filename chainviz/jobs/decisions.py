"""The practical questions as jobs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from chainviz.analysis.decisions import efficiency, enrichment, release
from chainviz.analysis.decisions.roles import require_role
from chainviz.analysis.decisions.sensitivity import Influence, elasticity, margin, require_measure
from chainviz.analysis.runs.verdict import judge
from chainviz.analysis.sweeps.grid import reset_time_span
from chainviz.jobs.sweeps import hysteresis_job
from chainviz.jobs.tasks import Fetch, Progress, Task, task
from chainviz.model.errors import InputError
from chainviz.model.scenario import Scenario

DELAYS, SIZES = 48, 64


def _fetch_all(tasks: Sequence[Task[Any]], fetch: Fetch) -> tuple[list[Any], float]:
    results = [fetch(wanted) for wanted in tasks]
    return results, sum(result is not None for result in results) / len(results)


def enrichment_job(
    scenario: Scenario, in_proportion: bool, fetch: Fetch
) -> Progress[enrichment.Enrichment]:
    grid = enrichment.supply_grid(scenario, in_proportion=in_proportion)
    now = fetch(task(enrichment.current_rhythm, reset_time_span(scenario)))
    ways = hysteresis_job(grid, fetch)
    if now is None or ways.share < 1 or (build := ways.build) is None:
        return Progress(ways.share, None, ways.step)
    return Progress(1.0, lambda: enrichment.assess(scenario, build(), *now))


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
    results = np.array([*release.Result])[np.vstack(rows)]
    return Progress(1.0, lambda: release.ReleaseMap(delays=delays, sizes=sizes, results=results))


def efficiency_job(
    scenario: Scenario, level: float, fetch: Fetch
) -> Progress[efficiency.Efficiency]:
    """Measure the pest at the scenario's own efficiency, and across that parameter's range."""
    name = require_role(scenario.model, "efficiency")
    low, high = scenario.model.quantity(name).range
    values = np.linspace(low, high, efficiency.POINTS + 1)[1:]
    base = reset_time_span(scenario).changed(parameters={name: high})
    groups = [np.array([scenario.parameters[name]]), *np.split(values, 4)]
    (now, *rows), share = _fetch_all(
        [task(efficiency.measure, base, name, some, level) for some in groups], fetch
    )
    if share < 1:
        return Progress(share, None, 1 - share)
    return Progress(
        1.0, lambda: efficiency.summarise(scenario, name, values, np.vstack(rows), now[0], level)
    )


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
            fetch(task(elasticity, scenario, name, measure)),
            fetch(task(margin, scenario, name, -1)),
            fetch(task(margin, scenario, name, 1)),
        )
        for name in scenario.parameters
    }
    done = [
        Influence(name, scenario.parameters[name], *effect, down, up)
        for name, (effect, down, up) in parts.items()
        if effect and down and up
    ]
    done.sort(key=lambda influence: -round(abs(influence.elasticity or 0), 3))
    share = len(done) / len(parts)
    return Progress(share, (lambda: done) if share == 1 else None, 1 - share)
