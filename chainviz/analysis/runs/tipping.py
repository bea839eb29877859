"""Tipping: an abrupt change while a parameter drifts slowly.

At each moment, holding the drift still shows where the run is heading. It tips where that jumps:
the jump must stay as large however closely the moment is narrowed down, as a steep slope does not.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chainviz.classification.budgets import PASSES
from chainviz.classification.checkpoints import Checkpoints
from chainviz.classification.classifier import classify
from chainviz.classification.regimes import REGULAR
from chainviz.model.arrays import Array
from chainviz.model.scenario import Scenario, Solver
from chainviz.model.structure.clocks import without_clocks
from chainviz.model.structure.forcing import forcing_at
from chainviz.model.structure.lags import steps_back
from chainviz.model.structure.variants import hold_time
from chainviz.solver.simulate import pasts_at
from chainviz.solver.state import State
from chainviz.solver.trajectory import Trajectory

MOMENTS, ROUNDS = 32, 4  # Each round tries so many moments, between two of the round before.
LEAST_JUMP = 0.05  # Of the variable's largest size. A smaller one is not worth a sentence.
KEPT_SHARE = 0.7  # Of a jump, in the last round. Beside a square root, a fifth would be left.
ARRIVED = 0.95  # Of the way to its new level. A variable that has gone so far has tipped.
SAMPLES_PER_STEP = 16


class Tip(NamedTuple):
    """A variable leaves a level of `before` for one of `after`.

    From the time `committed` on, stopping the drift would not save it. It moves fastest at the
    time `fastest`, which is None if the run ends first, or if it is on a cycle.
    """

    name: str
    before: float
    after: float
    committed: float
    fastest: float | None


def find_tip(scenario: Scenario, run: Trajectory) -> Tip | None:
    """Return the largest tip of a run under a trend, if one is confirmed.

    None is sought under seasons, events or pulses, which cannot be held still.
    """
    timed = without_clocks(scenario)
    forcing = forcing_at(timed.model.equations, timed.parameter_vector)
    if timed.equations.events or forcing.shortest_period < np.inf:
        return None
    if steps_back(timed.model.equations):  # One state does not say where such a run is heading.
        return None
    held = hold_time(timed).changed(solver=Solver.AUTO)
    columns = [run.species.index(name) for name in held.start]
    sizes = np.abs(run.at(run.times)[:, columns]).max(axis=0) + 1e-300
    ends, jumps = run.times[[0, -1]], []
    for _ in range(ROUNDS):
        times = np.linspace(ends[0], ends[1], MOMENTS)
        means, is_steady = _destinations(held, run, times, columns)
        known = np.flatnonzero(np.isfinite(means).all(axis=1))
        if len(known) < MOMENTS / 2:
            return None
        changes = np.abs(np.diff(means[known], axis=0)) / sizes
        place, species = np.unravel_index(changes.argmax(), changes.shape)
        pair = known[[place, place + 1]]
        jumps.append(changes.max())
        if jumps[-1] < LEAST_JUMP:
            return None
        has_narrowed, ends = pair[1] - pair[0] <= MOMENTS / 4, times[pair]
    if not has_narrowed or jumps[-1] < KEPT_SHARE * jumps[-2]:
        return None
    before, after = means[pair, species].tolist()
    committed, column = float(ends.mean()), columns[species]
    fastest = _fastest_time(run, column, committed, before, after)
    return Tip(
        run.species[column], before, after, committed, fastest if is_steady[pair].all() else None
    )


def _destinations(
    held: Scenario, run: Trajectory, times: Array, columns: list[int]
) -> tuple[Array, Array]:
    """Return the means that the run would reach if the drift stopped at each of these times.

    They are NaN where it would neither rest nor cycle. The flags say where it would rest.
    """
    parameters = np.tile(held.parameter_vector, (len(times), 1))
    parameters[:, -1] = times
    values, is_log = run.state_at(times)
    starts = State(values[:, columns], np.tile(is_log[columns], (len(times), 1)))
    begun = None
    if held.equations.has_delays:
        begun = replace(Checkpoints.at_start(starts), pasts=pasts_at(run._scenario, times))
    outcomes = classify(held, parameters, starts, PASSES[0].budget, checkpoints=begun).outcomes
    means = np.where(outcomes.are(*REGULAR)[:, None], outcomes.mean, np.nan)
    return means, np.isnan(outcomes.period)


def _fastest_time(
    run: Trajectory, column: int, committed: float, before: float, after: float
) -> float | None:
    """Return when a variable moves fastest on its way, if the run goes most of that way."""
    times, state = run.sample(SAMPLES_PER_STEP)
    progress = (state.plain[:, column] - before) / (after - before)
    arrivals = np.flatnonzero((times > committed) & (progress > ARRIVED))
    if not len(arrivals):
        return None
    way = slice(np.searchsorted(times, committed) - 1, arrivals[0] + 1)
    with np.errstate(all="ignore"):
        steepest = np.nanargmax(np.diff(progress[way]) / np.diff(times[way]))
    return float(times[way][steepest : steepest + 2].mean())
