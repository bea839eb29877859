"""How much control agent, and how soon? After Hsu, Hwang and Kuang, who leave it to simulation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from chainviz.analysis.decisions.roles import CAUTION, column_of, require_role
from chainviz.analysis.sweeps.grid import classify_starts, inputs_for
from chainviz.classification.classifier import states_at
from chainviz.classification.regimes import WITH_SURVIVORS
from chainviz.formats.amendments import with_releases
from chainviz.model.arrays import Array
from chainviz.model.presentation import Presented
from chainviz.model.scenario import Scenario
from chainviz.solver.simulate import TOLERANCE, simulate

SCAN = 500
SPLITS, ROUNDS = 8, 5  # Each edge is then known to a 30,000th of the scan's step.
MAX_EDGES, MAX_RELEASES = 32, 20
MARGIN = 1.25  # A recommended release may be out by this factor either way, and still work.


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


@dataclass(frozen=True, kw_only=True)
class ReleasePlan(Presented):
    """What each size of release leads to, from `plan_release`.

    Attributes
    ----------
    bands : tuple
        Ranges of size, each with `low`, `high` and `result`.
    repeated : tuple
        The same for the total of several equal releases.
    resolution : float
        A narrower band may be missed.
    recommended, smallest : float or None
        A size that eradicates the pest with a safe margin, and the least that brings it under the
        level in time.
    sentences : tuple of str
        The answer in plain words.

    Examples
    --------
    >>> model = chainviz.load_model("ratio-dependent")
    >>> control = chainviz.Scenario.from_preset(model, "Too little agent")
    >>> plan = chainviz.plan_release(control, most=0.3, level=0.01, by=10)
    >>> round(plan.bands[-1].low, 4)
    0.1244
    """

    bands: tuple[Band, ...]
    repeated: tuple[Band, ...]
    resolution: float
    recommended: float | None
    smallest: float | None
    sentences: tuple[str, ...]


def _roles(scenario: Scenario) -> list[int]:
    return [column_of(scenario.model, role) for role in ("crop", "pest", "agent")]


def results(scenario: Scenario, starts: dict[str, Array]) -> Array:
    """Classify each start, and return the position of its outcome in `Result`."""
    scenario = scenario.changed(pulses=())
    outcomes = classify_starts(scenario, *inputs_for(scenario, starts), passes=2).outcomes
    crop, pest, agent = outcomes.survives[:, _roles(scenario)].T
    is_known = outcomes.are(*WITH_SURVIVORS)
    return np.select(
        [is_known & crop & ~pest, is_known & crop & agent, is_known & crop, is_known], range(4), 4
    )


def _edges(judge: Callable[[Array], Array], low: Array, high: Array, below: Array) -> Array:
    """Narrow each bracket to the place at which the judgement first stops being `below`."""
    rows = np.arange(len(low))
    for _ in range(ROUNDS if len(low) else 0):
        inner = np.linspace(low, high, SPLITS + 1, axis=-1)
        differs = judge(inner[:, 1:-1].ravel()).reshape(len(low), -1) != below[:, None]
        first = np.column_stack([differs, np.ones(len(low), bool)]).argmax(axis=1)
        low, high = inner[rows, first], inner[rows, first + 1]
    return high


def _bands(outcome: Callable[[Array], Array], sizes: Array) -> list[Band]:
    scanned = outcome(sizes)
    changes = np.flatnonzero(np.diff(scanned))
    edges, refined = sizes[changes + 1], changes[-MAX_EDGES:]
    edges[-MAX_EDGES:] = _edges(outcome, sizes[refined], sizes[refined + 1], scanned[refined])
    bounds = zip([0, *edges], [*edges, sizes[-1]], scanned[[*changes, -1]], strict=True)
    return [Band(float(low), float(high), [*Result][kind]) for low, high, kind in bounds]


def _repeated_bands(scenario: Scenario, sizes: Array, count: int, interval: float) -> list[Band]:
    agent = require_role(scenario.model, "agent")
    split, size = with_releases(scenario, agent, [turn * interval for turn in range(1, count)])
    return _bands(
        lambda totals: results(split, dict.fromkeys((agent, size), totals / count)), sizes
    )


def _safe_bands(bands: Sequence[Band], width: float) -> list[Band]:
    """Keep the bands that eradicate the pest and span at least a factor of `width`."""
    eradicating = (band for band in bands if band.result is Result.ERADICATION)
    return [band for band in eradicating if band.low * width <= band.high]


def _comparison(
    single: Sequence[Band], repeated: Sequence[Band], count: int, interval: float
) -> str:
    once, often = _safe_bands(single, MARGIN), _safe_bands(repeated, MARGIN)
    lead = f"Split into {count} releases, {interval:g} apart,"
    if not often:
        return f"{lead} no total up to {single[-1].high:g} eradicates it safely."
    against = f", against {once[0].low:.3g} at one go" if once else ""
    return f"{lead} it takes {often[0].low:.3g} in all{against}."


def plan_release(
    scenario: Scenario, most: float, level: float, by: float, count: int, interval: float
) -> ReleasePlan:
    """Try releases up to `most`, at once and split into `count`, and advise on their size."""
    agent, (_, pest, _) = require_role(scenario.model, "agent"), _roles(scenario)

    def is_in_time(sizes: Array) -> Array:
        states = states_at(scenario, *inputs_for(scenario, {agent: sizes}), by, TOLERANCE)
        return states.plain[:, pest] <= level

    sizes = np.arange(1, SCAN + 1) * most / SCAN
    bands = _bands(lambda sizes: results(scenario, {agent: sizes}), sizes)
    repeated = _repeated_bands(scenario, sizes, count, interval) if count > 1 else []
    safe = _safe_bands(bands, MARGIN**2)
    widest = max(safe, key=lambda band: band.high - band.low, default=None)
    recommended = None
    if widest:
        lowest = max(widest.low, most / SCAN)
        recommended = lowest * MARGIN if widest is bands[-1] else (lowest * widest.high) ** 0.5

    sizes = np.append(0, sizes)
    works = np.flatnonzero(is_in_time(sizes))[:1]
    smallest = None
    if len(works):
        smallest = (
            float(_edges(is_in_time, sizes[works - 1], sizes[works], np.array([False]))[0])
            if works[0]
            else 0.0
        )

    if widest and recommended:
        reach = f"from {widest.low:.4g} up to {widest.high:.4g}"
        if widest is bands[-1]:
            reach += " and perhaps beyond"
        words = [
            f"Release about {recommended:.3g}. Every size tried {reach} eradicates the pest "
            "and saves the crop."
        ]
    elif any(band.result is Result.ERADICATION for band in bands):
        words = [
            f"No release up to {most:g} is safe: the pest is eradicated only in bands too "
            "thin to aim for."
        ]
    else:
        words = [f"No release up to {most:g}, made now, eradicates the pest and saves the crop."]
    if any(band.result is Result.ERADICATION for band in bands[:-1]):
        words.append("More is not always better: some releases fail where smaller ones work.")
    if repeated:
        words.append(_comparison(bands, repeated, count, interval))
    if smallest is None:
        words.append(f"None brings the pest under {level:g} by t = {by:g}.")
    elif smallest:
        result = next(band.result for band in bands if smallest <= band.high)
        words.append(
            f"The smallest that brings the pest under {level:g} by t = {by:g} is "
            f"{smallest:.4g}, which in the long run gives {result}."
        )
    else:
        words.append(f"The pest is under {level:g} at t = {by:g} with no release at all.")
    words += [f"Bands narrower than {most / SCAN:.2g} may be missed.", CAUTION]
    return ReleasePlan(
        bands=tuple(bands),
        repeated=tuple(repeated),
        resolution=most / SCAN,
        recommended=recommended,
        smallest=smallest,
        sentences=tuple(words),
    )


def delayed_results(scenario: Scenario, delays: Array, sizes: Array) -> Array:
    """Return `results` in a row for each delay without the agent, and a column for each size."""
    agent = require_role(scenario.model, "agent")
    run = simulate(scenario.changed(start={agent: 0}, pulses=(), time=max(delays.max(), 1e-6)))
    # A density too small for a float is rare, not gone.
    is_present = run.logs_at(delays) > -np.inf
    states = np.where(is_present, np.maximum(run.at(delays), 1e-300), run.at(delays))
    starts = dict(zip(scenario.start, np.repeat(states, len(sizes), axis=0).T, strict=True))
    starts[agent] = np.tile(sizes, len(delays))
    return results(scenario, starts).reshape(len(delays), -1).astype(np.uint8)


@dataclass(frozen=True, kw_only=True, eq=False)
class ReleaseMap(Presented):
    """What each size of release leads to after each delay, from `map_releases`.

    Attributes
    ----------
    delays, sizes : ndarray
        The axes.
    results : ndarray of str
        A row for each delay, and a column for each size.

    Examples
    --------
    >>> model = chainviz.load_model("ratio-dependent")
    >>> control = chainviz.Scenario.from_preset(model, "Too little agent")
    >>> releases = chainviz.map_releases(control, most=0.3, longest_delay=1)
    >>> releases.results.shape == (len(releases.delays), len(releases.sizes))
    True
    """

    delays: Array
    sizes: Array
    results: Array
    sentences: tuple[str, ...] = (CAUTION,)
