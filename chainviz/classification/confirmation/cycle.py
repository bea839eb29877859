"""A cycle is confirmed by shooting: it must close, and its Floquet multipliers must allow it."""

from dataclasses import replace

import numpy as np

from chainviz.classification.confirmation.inflow import check_inflows
from chainviz.classification.confirmation.rest import NEARLY_STILL_ON_FAMILY
from chainviz.classification.confirmation.slow_spiral import seek_centres
from chainviz.classification.observer.thresholds import MAX_AMPLITUDE, RARE, RETURN_TOLERANCE
from chainviz.classification.outcomes import Doubt, Regime
from chainviz.classification.proposals import Findings, Proposals
from chainviz.dynamics import shooting
from chainviz.dynamics.shooting import Shot
from chainviz.model.arrays import Array, Mask, alike_rows

NEAR_ORBIT = 0.02  # Of the amplitude, for Newton's correction. A dying spiral's is about a half.
ASTRAY = 0.2  # Of the amplitude, for a miss along the orbit.
NO_DRIFT = 1e-9  # Of the amplitude, in one period at the precise tolerance: the orbit is closed.
UNSTABLE_MULTIPLIER = 1e-4  # Above 1, at that tolerance.
MAX_REPEATS = 8  # Turns of a cycle that a proposed period is checked for.
HELD_FOR = 20.0  # E-folds of instability. An orbit that outlasts them is held by a symmetry.
FADED = 1e-7  # Of its peak. A variable of either sign that stays under this has gone.


def confirm_cycle(proposals: Proposals) -> Findings:
    system = proposals.system
    sets_own_period = not system.rhythms
    if sets_own_period and system.equations.has_conditions:  # It was proposed right on an event.
        proposals = proposals.on(proposals.orbits.at_other_phase(proposals.tolerance))
    if sets_own_period:
        proposals = _with_least_periods(proposals)
    doubts, growth = _check_orbits(proposals)
    doubts, is_gone = _without_faded(proposals, doubts, growth)
    declines = np.where(proposals.is_dying, proposals.drifts, -np.inf).max(axis=1)
    exponent = np.maximum(declines, growth / proposals.seen.period)
    if sets_own_period:  # Sliding along the orbit neither grows nor dies away.
        exponent = np.zeros(len(proposals))
    findings = proposals.accept(
        Regime.CYCLE,
        survives=proposals.survives & ~is_gone,
        period=proposals.seen.period,
        exponent=np.where(np.isfinite(exponent), exponent, np.nan),
    )
    findings = check_inflows(proposals, findings.with_doubts(doubts))
    may_spiral = sets_own_period and not system.equations.has_conditions
    return seek_centres(proposals, findings) if may_spiral else findings


def _amplitudes(proposals: Proposals) -> Array:
    ranges = (proposals.high - proposals.low) / proposals.system.units
    return ranges[:, proposals.survives].max(axis=1)


def _reach(proposals: Proposals) -> Array:
    return np.maximum(NEAR_ORBIT * _amplitudes(proposals), NEARLY_STILL_ON_FAMILY)


def _distances(proposals: Proposals, laps: Array) -> Array:
    """Return how far each run is from where it is now, after each of these numbers of periods."""
    orbits = proposals.orbits
    misses = orbits.after(laps, proposals.tolerance) - orbits.values[:, None]
    return np.abs(misses / orbits.face.units[:, None]).max(axis=2)


def _check_orbits(proposals: Proposals, *, may_retry: bool = True) -> tuple[Array, Array]:
    """Return the doubt about each orbit, and the log of its largest multiplier.

    A shot from the fastest part of an orbit is the least accurate, so a clear failure is tried
    again from another phase, where the forcing does not fix that.
    """
    shot = shooting.shoot(proposals.orbits, proposals.tolerance)
    closes = shot.closes(_reach(proposals), NO_DRIFT * _amplitudes(proposals))
    # With a species left out, the others may go far astray, and only by chance along the heading.
    speeds = np.linalg.norm(proposals.orbits.headings / proposals.face.units, axis=1)
    is_astray = np.abs(shot.lags) * speeds > ASTRAY * _amplitudes(proposals)
    closes &= ~(is_astray & proposals.is_dying.any(axis=1))
    doubts = np.where(closes, Doubt.NONE, Doubt.DRIFTS)
    is_unstable = closes & (shot.log_growth > UNSTABLE_MULTIPLIER)
    if is_unstable.any():
        is_held = _are_held(proposals[is_unstable], shot[is_unstable])
        doubts[is_unstable] = np.where(is_held, Doubt.BALANCED, Doubt.UNSTABLE)
    growth = np.where(np.abs(shot.log_growth) < shooting.NEUTRAL, 0, shot.log_growth)
    is_clear = np.abs(growth) > shooting.NEARLY_NEUTRAL
    has_failed = (doubts != Doubt.NONE) & is_clear
    if may_retry and not proposals.system.rhythms and has_failed.any():
        failed = proposals[has_failed]
        moved = failed.on(failed.orbits.at_other_phase(proposals.tolerance))
        doubts[has_failed], growth[has_failed] = _check_orbits(moved, may_retry=False)
    return doubts, growth


def _are_held(proposals: Proposals, shot: Shot) -> Mask:
    """Flag the unstable orbits that runs stay on. A check beyond a run's budget is left undone."""
    timed = proposals.on(replace(proposals.orbits, periods=proposals.seen.period + shot.lags))
    laps = np.ceil(HELD_FOR / shot.log_growth)[:, None] + np.arange(3)
    is_held = laps[:, 0] * timed.seen.period <= proposals.horizons
    rows = np.flatnonzero(is_held)
    if len(rows):
        is_held[rows] = _distances(timed[rows], laps[rows]).max(axis=1) < _reach(timed[rows])
    return is_held


def _with_least_periods(proposals: Proposals) -> Proposals:
    """Shorten each period that holds several turns, if one turn is itself a stable cycle.

    A section that a small wiggle only grazes is crossed on some turns and missed on others.
    """
    rows = np.flatnonzero(proposals.seen.peaks > 1)
    if not len(rows):
        return proposals
    counts, turns = np.arange(MAX_REPEATS, 1, -1), np.ones(len(proposals), int)
    relative_slack = MAX_AMPLITUDE * RETURN_TOLERANCE * proposals.tolerance
    slack = relative_slack * np.minimum(_amplitudes(proposals[rows]), 1)
    is_back = _distances(proposals[rows], 1 / counts) < slack[:, None]
    turns[rows] = np.max(counts * is_back, axis=1, initial=1)

    def shorten(turns: Array) -> Proposals:
        seen = proposals.seen
        peaks = np.round(seen.peaks / turns).astype(np.int64)
        return replace(proposals, seen=replace(seen, period=seen.period / turns, peaks=peaks))

    rows = np.flatnonzero(turns > 1)
    if len(rows):
        doubts, _ = _check_orbits(shorten(turns)[rows])
        turns[rows[doubts != Doubt.NONE]] = 1
    return shorten(turns)


def _without_faded(proposals: Proposals, doubts: Array, growth: Array) -> tuple[Array, Mask]:
    """Return the doubts about what is left once faded species are out, and flag those species.

    What drifts, or has a multiplier of 1, may be a rare species that fades like 1/t, too slowly
    for the run to show it.
    """
    is_log, tops, doubts = proposals.system.is_log, proposals.checkpoints.tops, doubts.copy()
    is_gone = ~is_log & (np.maximum(proposals.high, -proposals.low) < FADED * tops)
    is_rare = is_log & proposals.survives & (proposals.high < tops + RARE)
    is_adrift = (doubts == Doubt.DRIFTS) | ((doubts == Doubt.NONE) & (growth == 0))
    suspects = np.flatnonzero(is_adrift & is_rare.any(axis=1))
    if not len(suspects):
        return doubts, is_gone
    orbits = proposals[suspects].orbits
    ends = orbits.after(shooting.ONE_LAP, shooting.PRECISE_TOLERANCE)[:, 0]
    changes = orbits.face.whole(ends - orbits.values)
    is_fading = is_rare[suspects] & (changes < -shooting.LEAST_DRIFT)
    for group in alike_rows(is_fading):
        rows, fading = suspects[group], is_fading[group[0]]
        others = replace(proposals[rows], survives=proposals.survives & ~fading)
        if fading.any() and others.survives.sum() > 1:
            doubts[rows], _ = _check_orbits(others)
            is_gone[rows] |= fading
    return doubts, is_gone
