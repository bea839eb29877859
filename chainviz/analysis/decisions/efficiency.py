"""How efficient must the agent be? After Cassinari, Groppi and Tebaldi."""

from dataclasses import dataclass

import numpy as np

from chainviz.analysis.decisions.roles import CAUTION, called, playing
from chainviz.analysis.sweep import inputs_for, settle
from chainviz.analysis.verdict import long_run
from chainviz.model.scenario import Scenario
from chainviz.model.theory import Array
from chainviz.solver.fates import Regime

POINTS = 96
MOSTLY = 0.5  # The share of the time that the summary asks for.


@dataclass(frozen=True, kw_only=True, eq=False)
class Efficiency:
    """For each of `values`, in the long run: the share of the time for which the pest is under the
    level, its peak, and the agent's density at the pest's last peak before its deepest trough.
    Each is NaN where it has no meaning."""

    parameter: str
    values: Array
    share_under: Array
    peak: Array
    turning_density: Array
    sentences: tuple[str, ...]


def measure(scenario: Scenario, name: str, values: Array, level: float) -> Array:
    """A row (share, peak, turning density) for each value."""
    pest, agent = (
        scenario.model.equations.species.index(playing(scenario.model, role))
        for role in ("pest", "agent")
    )
    fates, rows = (
        settle(scenario, *inputs_for(scenario, {name: values}), passes=2),
        np.full((len(values), 3), np.nan),
    )
    for row, value in enumerate(values):
        if fates.regime[row] == Regime.EQUILIBRIUM or not fates.survives[row, pest]:
            rows[row, :2] = fates.mean[row, pest] < level, fates.mean[row, pest]
        elif run := long_run(
            scenario.changed(parameters={name: value}, time=4 * scenario.model.time), fates, row
        ):
            even = run.at(np.linspace(run.times[0], run.times[-1], 20_000))[:, pest]
            peaks, troughs = run.turning_times(pest)
            rows[row, :2] = (
                (even < level).mean(),
                run.at(np.append(peaks, run.times[0]))[:, pest].max(),
            )
            if len(peaks) and len(troughs) and fates.survives[row, agent]:
                deepest = troughs[run.at(troughs)[:, pest].argmin()]
                rows[row, 2] = run.at(peaks[np.searchsorted(peaks, deepest) - 1])[agent]
    return rows


def summarise(
    scenario: Scenario, name: str, values: Array, rows: Array, now: Array, level: float
) -> Efficiency:
    share, peak, turning = rows.T
    pest, words = called(scenario.model, playing(scenario.model, "pest")), []
    if np.isfinite(now[0]):
        words.append(
            f"At {name} = {scenario.parameters[name]:.4g} the {pest} is under {level:g} for "
            f"{now[0]:.0%} of the time, and peaks at {now[1]:.3g}."
        )
    if np.isfinite(now[2]):
        words.append(f"It turns down for its longest fall when the agent reaches {now[2]:.3g}.")
    if (enough := np.flatnonzero(share >= MOSTLY)).size:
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
