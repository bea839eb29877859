"""One random run."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from chainviz.analysis.risk import moments_of, random_states, require_chance
from chainviz.model.arrays import Array
from chainviz.model.noise import Noise
from chainviz.model.presentation import Presented
from chainviz.model.scenario import Scenario
from chainviz.solver.outputs import append_outputs

POINTS, MAX_POINTS = 2001, 100_001


@dataclass(frozen=True, kw_only=True, eq=False)
class RandomPath(Presented):
    """One random run, from `simulate_random`.

    Attributes
    ----------
    times : ndarray
        Evenly spaced moments of the scenario's time span.
    state : dict of str to ndarray
        Each species and output at those times. It is NaN after growth without bound.
    lost_at : dict of str to float
        When each species that died out did so.
    seed : int
        What is needed to repeat it.
    reason : str or None
        Why it ended early, if it did.

    Examples
    --------
    >>> cycle = chainviz.Scenario(chainviz.load_model("lotka-volterra"), time=5)
    >>> chainviz.simulate_random(cycle, individuals=100).lost_at
    {}
    """

    times: Array
    state: Mapping[str, Array]
    lost_at: Mapping[str, float]
    seed: int
    reason: str | None


def random_path(scenario: Scenario, noise: Noise, points: int = POINTS) -> RandomPath:
    """Make one random run, and record it at so many times."""
    require_chance(scenario, noise)
    times = moments_of(scenario, points)
    states, lost_at = random_states(scenario, noise, 0, 1, points)
    curves = append_outputs(scenario, states, times).plain[0]
    names = [curve.name for curve in scenario.model.curves]
    losses = zip(scenario.start, lost_at[0].tolist(), strict=True)
    unreached = times[np.isnan(states.values[0]).any(axis=1)]
    ending = f"It grew without bound before t = {unreached[0]:.4g}." if len(unreached) else None
    return RandomPath(
        times=times,
        state=dict(zip(names, curves.T, strict=True)),
        lost_at={name: time for name, time in losses if time < np.inf},
        seed=noise.seed,
        reason=ending,
    )
