"""How efficient must the agent be? After Cassinari, Groppi and Tebaldi."""

from dataclasses import dataclass

import numpy as np

from chainviz.analysis.decisions.attractors import Attractor
from chainviz.analysis.decisions.digits import DOWN, Estimate, printed, rounded, short_decimals
from chainviz.analysis.decisions.roles import CAUTION, column_of
from chainviz.analysis.sweeps.grid import classify_starts, inputs_for
from chainviz.classification.classifier import classify_run
from chainviz.model.arrays import Array, Mask
from chainviz.model.presentation import Presented
from chainviz.model.scenario import Scenario
from chainviz.model.words import the

POINTS = 96
MOSTLY = 0.5  # The share of the time that the summary asks for.
MAX_TRIES = 40  # Round values that get a full verdict, in the search for the first that is enough.
AT_EVENT = 1e-3  # A peak within this share of a step of an event is at that event.


@dataclass(frozen=True, kw_only=True, eq=False)
class Efficiency(Presented):
    """The pest's long run at each efficiency, from `assess_efficiency`.

    A figure is NaN where the run has not settled, and where the crop dies too.

    Attributes
    ----------
    parameter : str
        The efficiency.
    values : ndarray
        Those that were tried.
    share_under, peak : ndarray
        The share of time for which the pest is under the level, and its maximum.
    turning_density : ndarray
        The agent's density at the pest's last peak before its deepest trough.
    sentences : tuple of str
        The answer in plain words.

    Examples
    --------
    >>> chain = chainviz.Scenario(chainviz.load_model("cassinari"))
    >>> answer = chainviz.assess_efficiency(chain, level=0.1)
    >>> answer.share_under.shape == answer.values.shape
    True
    """

    parameter: str
    values: Array
    share_under: Array
    peak: Array
    turning_density: Array
    sentences: tuple[str, ...]
    _is_collapse: Mask


def _is_collapse(attractor: Attractor) -> bool:
    """Tell whether the crop dies. With no crop named, it is all that is neither pest nor agent."""
    model = attractor.scenario.model
    others = {*range(len(model.species))} - {column_of(model, "pest"), column_of(model, "agent")}
    crops = {column_of(model, "crop")} if model.with_role("crop") else others
    return attractor.is_known and bool(crops) and not any(map(attractor.has, crops))


def _turning_density(attractor: Attractor) -> float:
    """Return the agent's density at the pest's last peak before its deepest trough, or NaN."""
    pest, agent = (column_of(attractor.scenario.model, role) for role in ("pest", "agent"))
    if attractor.is_constant(pest) or not attractor.has(agent):
        return np.nan
    run = attractor.stretch
    peaks, troughs = run.turning_times(pest)
    troughs = troughs[troughs > peaks.min(initial=np.inf)]
    if not len(troughs):
        return np.nan
    deepest = troughs[run.state_at(troughs).values[:, pest].argmin()]
    turn = peaks[peaks < deepest][-1]
    # Where a release turns the pest down, the density that does so is the one after it.
    events = run.event_times[np.abs(run.event_times - turn) < AT_EVENT * np.diff(run.times).max()]
    return float(run.at(events[-1] if len(events) else turn)[agent])


def measure(scenario: Scenario, name: str, values: Array, level: float) -> Array:
    """Return for each value the share under the level, peak, turning density and collapse."""
    pest = column_of(scenario.model, "pest")
    runs = classify_starts(scenario, *inputs_for(scenario, {name: values}), passes=2)
    rows = np.full((len(values), 4), np.nan)
    for row, value in enumerate(values):
        attractor = Attractor(scenario.moved_to({name: value}), runs[[row]])
        rows[row, 3] = _is_collapse(attractor)
        if attractor.is_known and not rows[row, 3]:
            share = attractor.share_under(pest, level).value
            rows[row, :3] = share, attractor.peak(pest), _turning_density(attractor)
    return rows


def _share_words(share: Estimate) -> str:
    """Give a share in whole percent, but never round it to none or to all."""
    if 0 < share.value < 0.01 - share.error:
        return "less than 1%"
    if 0.99 + share.error < share.value < 1:
        return "more than 99%"
    percent = share.scaled(100)
    return f"{percent.text(2 if percent.value >= 10 else 1)}%"


def _peak_words(attractor: Attractor, pest: int) -> str:
    peak = attractor.peak(pest)
    if attractor.is_regular:
        return f"peaks at {Estimate(peak).text()}"
    return f"peaks at {printed(rounded(peak, 2, DOWN))} or more"


def _present_words(scenario: Scenario, name: str, level: float) -> list[str]:
    model, attractor = scenario.model, Attractor(scenario, classify_run(scenario))
    pest, lead = column_of(model, "pest"), f"At {name} = {printed(scenario.parameters[name])}"
    species = the(model.species[pest])
    if not attractor.is_known:
        return [f"{lead} the run does not settle, so it has no share of time or peak."]
    if _is_collapse(attractor):
        return [f"{lead} the crop dies out, which is collapse and not control."]
    if not attractor.has(pest):
        return [f"{lead} {species} dies out."]
    words = [
        f"{lead} {species} is under {printed(level)} for "
        f"{_share_words(attractor.share_under(pest, level))} of the time, and "
        f"{_peak_words(attractor, pest)}."
    ]
    # In a run that never repeats, the deepest fall that was seen is a matter of chance.
    turning = _turning_density(attractor) if attractor.is_regular else np.nan
    if np.isfinite(turning):
        density = Estimate(turning).text()
        words.append(f"It turns down for its deepest fall when the agent reaches {density}.")
    return words


def _first_enough_words(
    scenario: Scenario, name: str, values: Array, shares: Array, level: float
) -> str:
    """Name the first round value at which a full run has the pest mostly under the level."""
    pest, (low, high) = column_of(scenario.model, "pest"), scenario.model.quantity(name).range
    lows, enough = np.append(low, values), np.flatnonzero(shares >= MOSTLY)
    near = {value for place in enough for value in short_decimals(lows[place], values[place])}
    for value in np.unique(np.clip([*near], low, high))[:MAX_TRIES].tolist():
        moved = scenario.moved_to({name: value})
        attractor = Attractor(moved, classify_run(moved))
        if not attractor.is_known or _is_collapse(attractor):
            continue
        share = attractor.share_under(pest, level)
        if share.value - 2 * share.error >= MOSTLY:
            fate = _peak_words(attractor, pest) if attractor.has(pest) else "dies out"
            return (
                f"The first {name} found to keep the pest under {printed(level)} at least half "
                f"the time is {printed(value)}, where it {fate}."
            )
    aim = f"control the pest, with it under {printed(level)} half the time"
    if len(enough):
        return f"The curve has values of {name} that {aim}, but further runs confirmed none."
    return f"No {name} in this range was found to {aim}."


def summarise(
    scenario: Scenario, name: str, values: Array, rows: Array, level: float
) -> Efficiency:
    """Put the rows from `measure` into a result, with sentences that full runs bear out."""
    share, peak, turning, collapses = rows.T
    words = _present_words(scenario, name, level)
    words.append(_first_enough_words(scenario, name, values, share, level))
    if collapses.any():
        count = int(collapses.sum())
        words.append(f"The crop dies out at {count} of the {len(values)} values tried.")
    return Efficiency(
        parameter=name,
        values=values,
        share_under=share,
        peak=peak,
        turning_density=turning,
        sentences=(*words, CAUTION),
        _is_collapse=collapses > 0,
    )
