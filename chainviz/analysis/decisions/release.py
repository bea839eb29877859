"""How much control agent, and how soon? After Hsu, Hwang and Kuang, who leave it to simulation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chainviz.analysis.decisions.digits import UP, printed, rounded
from chainviz.analysis.decisions.release_search import (
    SCAN,
    Band,
    Deadline,
    Result,
    Schedule,
    results,
)
from chainviz.analysis.decisions.roles import CAUTION, require_role
from chainviz.formats.amendments import with_releases
from chainviz.model.arrays import Array
from chainviz.model.presentation import Presented
from chainviz.model.scenario import Scenario

MAX_RELEASES = 20
MARGIN = 1.25  # A recommended release may be out by this factor either way, and still work.

_IN_THE_LONG_RUN = {
    Result.ERADICATION: "In the long run that gives eradication.",
    Result.COEXISTENCE: "In the long run that gives coexistence.",
    Result.AGENT_LOST: "In the long run the pest stays, without the agent.",
    Result.COLLAPSE: "But the crop dies too, which is collapse and not control.",
    Result.UNKNOWN: "What that gives in the long run is not settled.",
}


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
        level at some time up to the one given. Each is 0 if no release is needed.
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


def _safe_bands(bands: Sequence[Band], width: float, step: float) -> list[Band]:
    """Keep the bands that eradicate the pest and span a factor of `width` above a `step`."""
    eradicating = (band for band in bands if band.result is Result.ERADICATION)
    return [band for band in eradicating if max(band.low, step) * width <= band.high]


def _recommendation(once: Schedule, bands: Sequence[Band]) -> tuple[float | None, str]:
    """Return a size well inside the widest band that runs bear out, and the words that say so."""
    if bands[0].result is Result.ERADICATION:
        return 0.0, "No release is needed: without one the pest dies out, and the crop lives."
    step = once.most / SCAN
    for band in sorted(_safe_bands(bands, MARGIN**2, step), key=lambda band: band.low - band.high):
        is_last, lowest = band is bands[-1], max(band.low, step)
        size = lowest * MARGIN if is_last else (lowest * band.high) ** 0.5
        shown = rounded(size, 3, UP)
        low, high = once.safe_end(lowest, band.high), once.safe_end(band.high, lowest)
        if low and high and once.eradicates(size) and once.eradicates(shown):
            beyond = " and perhaps beyond" if is_last else ""
            return size, (
                f"Release about {printed(shown)}. Every size tried from {printed(low)} up to "
                f"{printed(high)}{beyond} eradicates the pest and saves the crop."
            )
    most, found = printed(once.most), {band.result for band in bands}
    if Result.ERADICATION in found:
        return None, (
            f"No release up to {most} is safe: the pest is eradicated only in bands too thin to "
            "aim for."
        )
    verb = "is known to eradicate" if Result.UNKNOWN in found else "eradicates"
    return None, f"No release up to {most}, made now, {verb} the pest without losing the crop."


def _least_safe_total(schedule: Schedule, bands: Sequence[Band]) -> float | None:
    """Return the least total that is safe, but none under the first step of the scan."""
    step = schedule.most / SCAN
    safe = _safe_bands(bands, MARGIN, step)
    totals = (schedule.safe_end(max(band.low, step), band.high) for band in safe)
    return next(filter(None, totals), None)


def _comparison(
    once: Schedule, single: Sequence[Band], split: Schedule, repeated: Sequence[Band]
) -> str:
    total = _least_safe_total(split, repeated)
    if total is None:
        is_open = any(band.result is Result.UNKNOWN for band in repeated)
        verb = "is known to eradicate" if is_open else "eradicates"
        return f"no total up to {printed(split.most)} {verb} it safely."
    at_one_go = _least_safe_total(once, single)
    against = f", against {printed(at_one_go)} at one go" if at_one_go else ""
    return f"it takes {printed(total)} in all{against}."


def _does_more_fail(bands: Sequence[Band]) -> bool:
    known = [band.result for band in bands if band.result is not Result.UNKNOWN]
    works = [result is Result.ERADICATION for result in known]
    return works != sorted(works)


def _soonest(deadline: Deadline) -> tuple[float | None, str]:
    """Return the smallest release that meets the deadline, and the words that say so."""
    smallest, is_complete = deadline.smallest()
    aim = f"under {printed(deadline.level)} by t = {printed(deadline.by)}"
    if not is_complete:
        return None, f"The runs could not be followed far enough to tell which bring it {aim}."
    if smallest is None:
        return None, f"None brings the pest {aim}."
    size = deadline.safe_size(smallest)
    outlook = _IN_THE_LONG_RUN[deadline.schedule.result_at(size)]
    if not size:
        return 0.0, f"The pest is {aim} with no release at all. {outlook}"
    return smallest, f"The smallest that brings the pest {aim} is {printed(size)}. {outlook}"


def plan_release(
    scenario: Scenario, most: float, level: float, by: float, count: int, interval: float
) -> ReleasePlan:
    """Try releases up to `most`, at once and split into `count`, and advise on their size."""
    # A default such as 1/60 is run as the sentences print it.
    level, by, interval = (float(f"{aim:g}") for aim in (level, by, interval))
    once = Schedule.of(scenario, most)
    bands, repeated = once.bands(), []
    recommended, advice = _recommendation(once, bands)
    words = [advice]
    if _does_more_fail(bands):
        words.append("More is not always better: some releases fail where smaller ones work.")
    if count > 1:
        split = Schedule.of(scenario, most, count, interval)
        repeated = split.bands()
        if recommended != 0:
            comparison = _comparison(once, bands, split, repeated)
            words.append(f"Split into {count} releases, {printed(interval)} apart, {comparison}")
    smallest, in_time = _soonest(Deadline(once, level, by))
    missed = f"Bands narrower than {printed(rounded(most / SCAN, 2, UP))} may be missed."
    return ReleasePlan(
        bands=tuple(bands),
        repeated=tuple(repeated),
        resolution=most / SCAN,
        recommended=recommended,
        smallest=smallest,
        sentences=(*words, in_time, missed, CAUTION),
    )


def delayed_results(scenario: Scenario, delays: Array, sizes: Array) -> Array:
    """Return `results` in a row for each delay without the agent, and a column for each size.

    The release is an event in a run from time 0, so seasons and other events keep their times.
    """
    agent = require_role(scenario.model, "agent")
    delayed = (with_releases(scenario, agent, [delay]) for delay in delays)
    return np.array([results(later, {size: sizes}) for later, size in delayed], np.uint8)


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
