"""A spiral that dies away too slowly to wait for is confirmed as a rest, by averaging.

Each turn all but closes. If the drift in one turn is inwards at the run's own amplitude and at
several smaller ones, and the equilibrium in the middle is stable, the run ends there.
"""

from dataclasses import replace

import numpy as np

from chainviz.classification.confirmation.rest import confirm_rest, prefer_stable
from chainviz.classification.observer.records import Status
from chainviz.classification.observing import Stage, observe
from chainviz.classification.outcomes import Doubt
from chainviz.classification.proposals import Findings, Proposals
from chainviz.dynamics.newton import MAX_MOVE
from chainviz.dynamics.shooting import LEAST_DRIFT, shoot
from chainviz.model.arrays import Array, Mask
from chainviz.model.scenario import Solver
from chainviz.solver.state import State

SPIRAL_SHARES = (0.7, 0.45, 0.2)  # Of its size. A slow spiral must still drift inwards at each.
TRIAL_STEPS = 2_500  # Enough for a smaller spiral to nearly close.


def seek_centres(proposals: Proposals, findings: Findings) -> Findings:
    """Return the findings, with each cycle that drifts into a stable equilibrium as that rest."""
    rows = np.flatnonzero(findings.outcomes.doubt == Doubt.DRIFTS)
    if not len(rows):
        return findings
    spirals, survives = proposals[rows], proposals.survives
    system, times = spirals.system, spirals.checkpoints.time
    means = State.from_plain(spirals.seen.mean, system.is_log).values
    centres = np.where(survives, means, spirals.values)
    rests = system.rests_near(survives, centres, times, MAX_MOVE, spirals.tolerance)
    centres[:, survives], leading = rests.values, rests.exponents[:, 0]
    left = np.flatnonzero((leading.real < 0) & (leading.imag != 0))
    for share in (1, *SPIRAL_SHARES):
        if len(left):
            left = left[_drift_inwards_at(share, spirals[left], centres[left])]
    if not len(left):
        return findings
    return prefer_stable(findings, rows[left], confirm_rest(spirals.moved_to(centres)[left]))


def _drift_inwards_at(share: float, spirals: Proposals, centres: Array) -> Mask:
    """Flag the spirals that drift inwards when they are shrunk to this share of their size."""
    system, roots = spirals.system, centres[:, spirals.survives]
    if share == 1:
        return _drift_inwards(spirals, roots)
    middles = np.where(spirals.survives, system.plain(centres), 0)
    inner = State.from_plain(middles + share * (spirals.left - middles), system.is_log)
    stage = Stage(Solver.AUTO, spirals.tolerance, TRIAL_STEPS, may_skip=False)
    statuses, turns = observe(system, replace(spirals.checkpoints, values=inner.values), stage)
    is_inwards, is_turn = statuses == Status.AT_REST, statuses == Status.CYCLE
    if is_turn.any():
        turns = replace(turns[is_turn], survives=spirals.survives)
        is_inwards[is_turn] = _drift_inwards(turns, roots[is_turn])
    return is_inwards


def _drift_inwards(turns: Proposals, roots: Array) -> Mask:
    orbits = turns.orbits
    shot = shoot(orbits, turns.tolerance)
    slowest = np.arange(len(roots)), shot.log_multipliers.real.argmax(axis=1)
    radii = (shot.projections @ (orbits.values - roots)[..., None])[..., 0][slowest]
    drifts = np.where(np.isfinite(shot.misses[slowest]), shot.misses[slowest], 0)
    return (np.abs(drifts) > LEAST_DRIFT) & ((drifts * radii.conj()).real < 0)
