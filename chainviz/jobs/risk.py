"""Random runs as jobs. Each run has its own seed, so how they are shared out changes nothing."""

from collections.abc import Sequence

from chainviz.analysis import risk
from chainviz.jobs.tasks import Fetch, Progress, task
from chainviz.model.errors import InputError
from chainviz.model.noise import Noise
from chainviz.model.scenario import Scenario
from chainviz.solver.stochastic.process import populations

MAX_VALUES = 200


def risk_job(
    scenario: Scenario, noise: Noise, runs: int, fetch: Fetch, *, sharers: int = 1
) -> Progress[risk.Risk]:
    """Assess one risk. `sharers` is the number of such jobs that share the limit on work."""
    risk.require_chance(scenario, noise)
    if not populations(scenario).any():
        raise InputError(
            "Only populations can be lost, and this model's variables can be negative."
        )
    if (work := fetch(task(risk.work_per_run, scenario, noise))) is None:
        return Progress(0, None)
    size = risk.runs_per_task(work, runs * sharers)
    firsts = range(0, runs, size)
    tallies = [
        fetch(task(risk.tally, scenario, noise, first, min(size, runs - first))) for first in firsts
    ]
    done = [tally for tally in tallies if tally is not None]
    if (share := len(done) / len(tallies)) < 1:
        return Progress(share, None, 1 - share)
    return Progress(1.0, lambda: risk.summarise(scenario, noise, done))


def risks_job(
    scenario: Scenario, noise: Noise, runs: int, name: str, values: Sequence[float], fetch: Fetch
) -> Progress[dict[float, risk.Risk]]:
    """Assess the risk at each value, with the same seeds so that chance hides less of the trend."""
    parts = {
        value: risk_job(scenario.moved_to({name: value}), noise, runs, fetch, sharers=len(values))
        for value in values
    }
    share = sum(part.share for part in parts.values()) / len(parts)
    builds = {value: part.build for value, part in parts.items() if part.build}
    if len(builds) < len(parts):
        return Progress(share, None, sum(part.step for part in parts.values()) / len(parts))
    return Progress(1.0, lambda: {value: build() for value, build in builds.items()})
