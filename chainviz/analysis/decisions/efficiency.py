"""How efficient must the agent be? After Cassinari, Groppi and Tebaldi."""

from dataclasses import dataclass

import numpy as np

from chainviz.analysis.decisions.roles import CAUTION, column_of, require_role
from chainviz.analysis.runs.verdict import long_run
from chainviz.analysis.sweeps.grid import classify_starts, inputs_for
from chainviz.classification.outcomes import Regime
from chainviz.model.arrays import Array
from chainviz.model.presentation import Presented
from chainviz.model.scenario import Scenario

POINTS = 96
MOSTLY = 0.5  # The share of the time that the summary asks for.


@dataclass(frozen=True, kw_only=True, eq=False)
class Efficiency(Presented):
    """The pest's long run at each efficiency, from `assess_efficiency`.

    A figure is NaN where it has no meaning.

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


def measure(scenario: Scenario, name: str, values: Array, level: float) -> Array:
    """Return a row (share of time under the level, peak, turning density) for each value."""
    pest, agent = (column_of(scenario.model, role) for role in ("pest", "agent"))
    runs = classify_starts(scenario, *inputs_for(scenario, {name: values}), passes=2)
    outcomes, rows = runs.outcomes, np.full((len(values), 3), np.nan)
    for row, value in enumerate(values):
        if outcomes.regime(row) is Regime.EQUILIBRIUM or not outcomes.survives[row, pest]:
            rows[row, :2] = outcomes.mean[row, pest] < level, outcomes.mean[row, pest]
            continue
        moved = scenario.changed(parameters={name: value}, time=4 * scenario.model.time)
        if run := long_run(moved, runs[[row]]):
            even = run.at(np.linspace(run.times[0], run.times[-1], 20_000))[:, pest]
            peaks, troughs = run.turning_times(pest)
            rows[row, 0] = (even < level).mean()
            rows[row, 1] = run.at(np.append(peaks, run.times[0]))[:, pest].max()
            if len(peaks) and len(troughs) and outcomes.survives[row, agent]:
                deepest = troughs[run.at(troughs)[:, pest].argmin()]
                rows[row, 2] = run.at(peaks[np.searchsorted(peaks, deepest) - 1])[agent]
    return rows


def summarise(
    scenario: Scenario, name: str, values: Array, rows: Array, now: Array, level: float
) -> Efficiency:
    """Put the rows from `measure` into a result. `now` is the row for the scenario's own value."""
    share, peak, turning = rows.T
    species = scenario.model.quantity(require_role(scenario.model, "pest"))
    pest, words = species.meaning or species.name, []
    if np.isfinite(now[0]):
        words.append(
            f"At {name} = {scenario.parameters[name]:.4g} the {pest} is under {level:g} for "
            f"{now[0]:.0%} of the time, and peaks at {now[1]:.3g}."
        )
    if np.isfinite(now[2]):
        words.append(f"It turns down for its longest fall when the agent reaches {now[2]:.3g}.")
    enough = np.flatnonzero(share >= MOSTLY)
    if enough.size:
        words.append(
            f"It is first under that level half the time at {name} = "
            f"{values[enough[0]]:.3g}, where its peak is {peak[enough[0]]:.3g}."
        )
    else:
        words.append(f"No {name} in this range keeps it under that level half the time.")
    return Efficiency(
        parameter=name,
        values=values,
        share_under=share,
        peak=peak,
        turning_density=turning,
        sentences=(*words, CAUTION),
    )
