"""Trying sizes of release: the long-run result of each, and the bands that they fall into."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from chainviz.analysis.decisions.attractors import extremes
from chainviz.analysis.decisions.digits import confirmed_threshold
from chainviz.analysis.decisions.roles import column_of, require_role
from chainviz.analysis.sweeps.grid import classify_starts, inputs_for
from chainviz.classification.classifier import classify_run
from chainviz.classification.outcomes import OutcomeTable
from chainviz.classification.regimes import WITH_MEANS
from chainviz.formats.amendments import with_releases
from chainviz.model.arrays import Array
from chainviz.model.model import Model
from chainviz.model.scenario import Scenario
from chainviz.solver.simulate import simulate
from chainviz.solver.trajectory import Ending

SCAN = 500
SPLITS, ROUNDS = 8, 5
FINEST = 1 / (SCAN * SPLITS**ROUNDS)  # An edge is known to this share of the largest release.
MAX_EDGES = 32


class Result(StrEnum):
    ERADICATION = "eradication"
    COEXISTENCE = "coexistence"
    AGENT_LOST = "agent lost"
    COLLAPSE = "collapse"
    UNKNOWN = "not settled"


@dataclass(frozen=True)
class Band:
    low: float
    high: float
    result: Result


def _results_of(model: Model, outcomes: OutcomeTable) -> Array:
    """Return the position of each outcome in `Result`."""
    columns = [column_of(model, role) for role in ("crop", "pest", "agent")]
    crop, pest, agent = outcomes.survives[:, columns].T
    # Through ever deeper crashes a crop is neither lost nor saved, so that has no result.
    is_known = outcomes.are(*WITH_MEANS)
    return np.select(
        [is_known & crop & ~pest, is_known & crop & agent, is_known & crop, is_known], range(4), 4
    )


def results(scenario: Scenario, varied: dict[str, Array]) -> Array:
    """Classify a run for each of these values, and return its outcome's position in `Result`."""
    outcomes = classify_starts(scenario, *inputs_for(scenario, varied), passes=2).outcomes
    return _results_of(scenario.model, outcomes)


def _narrowed(
    judge: Callable[[Array], Array], inside: Array, outside: Array, kinds: Array
) -> Array:
    """Go from each size `inside` a band towards one `outside`, and return the last of its kind."""
    rows = np.arange(len(inside))
    for _ in range(ROUNDS if len(inside) else 0):
        sizes = np.linspace(inside, outside, SPLITS + 1, axis=-1)
        differs = judge(sizes[:, 1:-1].ravel()).reshape(len(rows), -1) != kinds[:, None]
        last = np.column_stack([differs, np.ones(len(rows), bool)]).argmax(axis=1)
        inside, outside = sizes[rows, last], sizes[rows, last + 1]
    return inside


@dataclass(frozen=True)
class Schedule:
    """A way to release a total of up to `most`. Each of `names` is set to one of `count` parts."""

    scenario: Scenario
    names: tuple[str, ...]
    count: int
    most: float

    @classmethod
    def of(cls, scenario: Scenario, most: float, count: int = 1, interval: float = 0) -> "Schedule":
        """Return the schedule of so many equal releases, the first of them at the start."""
        agent = require_role(scenario.model, "agent")
        if count == 1:
            return cls(scenario, (agent,), count, most)
        split, size = with_releases(scenario, agent, [turn * interval for turn in range(1, count)])
        return cls(split, (agent, size), count, most)

    @property
    def sizes(self) -> Array:
        return np.linspace(0, self.most, SCAN + 1)

    def scenario_at(self, total: float) -> Scenario:
        return self.scenario.moved_to(dict.fromkeys(self.names, total / self.count))

    def result_at(self, total: float) -> Result:
        """Return the result of one total, by the full verdict that Explore would give it."""
        outcomes = classify_run(self.scenario_at(total)).outcomes
        return [*Result][_results_of(self.scenario.model, outcomes)[0]]

    def eradicates(self, total: float) -> bool:
        return self.result_at(total) is Result.ERADICATION

    def _scan(self, totals: Array) -> Array:
        return results(self.scenario, dict.fromkeys(self.names, totals / self.count))

    def bands(self) -> list[Band]:
        """Return the bands of totals. Both ends of one that eradicates the pest have done so."""
        sizes, kinds = self.sizes, [*Result]
        scanned = np.append(kinds.index(self.result_at(0)), self._scan(sizes[1:]))
        if (kinds[scanned[0]], kinds[scanned[1]]) == (Result.AGENT_LOST, Result.COEXISTENCE):
            scanned[0] = scanned[1]  # A release of nothing has no agent to lose.
        changes = np.flatnonzero(np.diff(scanned))
        begins_eradication = scanned[changes + 1] == kinds.index(Result.ERADICATION)
        inside, outside = changes + begins_eradication, changes + ~begins_eradication
        edges = sizes[inside]
        inside, outside = inside[-MAX_EDGES:], outside[-MAX_EDGES:]
        edges[-MAX_EDGES:] = _narrowed(self._scan, sizes[inside], sizes[outside], scanned[inside])
        bounds = zip([0, *edges], [*edges, self.most], scanned[[*changes, -1]], strict=True)
        return [Band(float(low), float(high), kinds[kind]) for low, high, kind in bounds]

    def safe_end(self, edge: float, other: float) -> float | None:
        """Round an edge of a band of eradication towards its `other` one, and run it."""
        if edge == self.most and self.eradicates(edge):
            return edge
        return confirmed_threshold(edge, other, FINEST * self.most, self.eradicates)


@dataclass(frozen=True)
class Deadline:
    """The aim of having the pest under a level at some time up to `by`, with one release."""

    schedule: Schedule
    level: float
    by: float

    def is_met(self, size: float) -> bool | None:
        """Tell whether a release meets the aim, or return None if its run is too long to tell."""
        scenario = self.schedule.scenario_at(size).changed(time=self.by)
        run = simulate(scenario)
        if extremes(run, column_of(scenario.model, "pest")).min() < self.level:
            return True
        return None if run.ending in (Ending.TOO_LONG, Ending.FAILED) else False

    def smallest(self) -> tuple[float | None, bool]:
        """Return the least release that meets the aim, and whether all before it could be run."""
        failing = 0.0
        for size in self.schedule.sizes.tolist():
            is_met = self.is_met(size)
            if is_met is None:
                return None, False
            if is_met:
                return self._bisected(failing, size), True
            failing = size
        return None, True

    def _bisected(self, failing: float, working: float) -> float:
        while working - failing > FINEST * self.schedule.most:
            middle = (failing + working) / 2
            failing, working = (failing, middle) if self.is_met(middle) else (middle, working)
        return working

    def safe_size(self, smallest: float) -> float:
        """Round the smallest release up to a shorter one that meets the aim, if one does."""
        most = self.schedule.most
        if not 0 < smallest < most:
            return smallest
        size = confirmed_threshold(
            smallest, most, FINEST * most, lambda size: bool(self.is_met(size))
        )
        return smallest if size is None else size
