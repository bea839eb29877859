"""Writing what was found about one run into its row of a table."""

import numpy as np

from chainviz.classification.confirmation.cycle import FADED
from chainviz.classification.delays.stretches import SampledStretch
from chainviz.classification.outcomes import OutcomeTable, Regime, code_of
from chainviz.dynamics.system import System
from chainviz.model.arrays import Array, Mask
from chainviz.model.structure.forcing import LATE
from chainviz.solver.outputs import derived_at, harvested_species
from chainviz.solver.state import State


def write_rest(table: OutcomeTable, system: System, values: Array, tops: Array) -> None:
    """Write a rest, at which the species that die out are absent."""
    state = State(values, system.is_log)
    is_zero = ~system.is_log & (np.abs(values) <= FADED * tops)
    table.codes[0], table.survives[0] = code_of(Regime.EQUILIBRIUM), state.is_present & ~is_zero
    table.low[0] = table.mean[0] = table.high[0] = np.where(is_zero, 0, state.plain)
    table.spread[0] = table.exponent_error[0] = 0
    if table.derived.size:
        table.derived[0] = derived_at(system.equations, state, np.array(LATE), system.parameters[0])
        table.derived[0, 3] = 0


def write_motion(
    table: OutcomeTable, system: System, stretch: SampledStretch, survives: Mask, tops: Array
) -> None:
    """Write the statistics of a stretch of an attractor, which on a cycle is whole periods."""
    equations, is_log = system.equations, system.is_log
    state = State(np.where(survives, stretch.state.values, -np.inf), is_log)
    low, mean, high, spread = stretch.statistics(state.plain)
    for i in np.flatnonzero(survives).tolist():
        troughs, peaks = (State(stretch.peaks(i, sign)[1], is_log[i]).plain for sign in (-1, 1))
        low[i], high[i] = troughs.min(initial=low[i]), peaks.max(initial=high[i])
    table.survives[0] = survives & (is_log | (np.maximum(high, -low) > FADED * tops))
    figures = np.where(table.survives[0], [low, mean, high, spread], 0)
    table.low[0], table.mean[0], table.high[0], table.spread[0] = figures
    if table.derived.size:
        derived = derived_at(equations, state, stretch.times, system.parameters[0])
        table.derived[0] = stretch.statistics(derived)
        harvested = [equations.species.index(name) for name in harvested_species(equations)]
        yields = table.derived[0, :, len(equations.outputs) :]
        yields[:] = np.nan
        yields[1] = -(stretch.jumps() * survives)[harvested] / stretch.span


def write_peaks(table: OutcomeTable, stretch: SampledStretch, period: float | None = None) -> None:
    """Write the survivors' latest peaks. On a cycle, the stretch is two periods and gives one."""
    kept, survivors = table.recent_peaks.shape[-1], np.flatnonzero(table.survives[0]).tolist()
    for i in survivors if kept else survivors[-1:]:
        times, heights = stretch.peaks(i)
        if period and len(times):
            # The period that is counted begins in the widest gap, so that no peak is on its edge.
            gaps = np.diff(times, append=times[0] + period * 2)
            begins = (times + gaps / 2)[gaps.argmax()] - stretch.times[0]
            since = times - stretch.times[0] - begins % period
            heights = heights[(since >= 0) & (since < period)]
        newest = State(heights[::-1][:kept], stretch.is_log[i]).plain
        table.recent_peaks[0, i, : len(newest)], table.peaks[0] = newest, len(heights)
