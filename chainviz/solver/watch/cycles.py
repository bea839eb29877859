"""Recognising a cycle, and a heteroclinic cycle."""

import math

from chainviz.solver.compiling import compiled
from chainviz.solver.watch.fading import is_creeping, move, push_if_rare, still_declines
from chainviz.solver.watch.records import (
    LAPS,
    LONGEST_LAG,
    Record,
    Records,
    Rules,
    Status,
    clear,
    conclude,
    scale,
    total,
)

# Both are multiples of the solver's tolerance, clear of the noise that it leaves.
STILL = 100  # The range within which a species is at rest.
CLOSED = 300  # The share of its swing by which a cycle may miss its start.
WIDEST_SWING = 30  # In e-folds. A wider one earns no more slack.
CLEARLY_NEARER = 1e-3  # Else a cycle approached from alternate sides would count as doubled.
GRAZING = 0.2  # Of a swing. A section nearer than this to either end is not trusted.
HETEROCLINIC_DEPTH = 300  # In e-folds: no population comes back from there.
BLOCK = 8  # Laps over which a slow approach is measured.
LONGEST_SKIP = 0.05  # Of a swing, so that a skip stays on the run's own path.
# In e-folds. A species that swings little and has far to fall may be fading like 1/t, which a skip
# would hide.
GLIDING_SWING, LONGEST_DECLINE = 2.0, 0.4
DEEPENINGS = 3
OVERRUN = 6  # Times the budget, while crashes deepen: each takes longer than the last.


@compiled
def look_for_cycle(watch: Record, tracks: Records, laps: Records, rules: Rules) -> None:
    nearest = math.inf
    for lag in range(1, min((watch.laps - 1) // 2, LONGEST_LAG) + 1):
        now, then = (watch.laps - 1) % LAPS, (watch.laps - 1 - lag) % LAPS
        miss = 0.0
        for i in range(len(tracks)):
            if not tracks[i].is_fading:
                miss = max(miss, abs(laps[now, i].end - laps[then, i].end) / scale(tracks[i]))
        is_candidate = miss < min(WIDEST_SWING * CLOSED * rules.tolerance, CLEARLY_NEARER * nearest)
        if is_candidate and _repeats(watch, tracks, laps, lag, rules):
            if _moves_section(watch, laps, lag):
                return
            conclude(watch, tracks, Status.CYCLE, laps, watch.laps, lag)
            for track in tracks:  # The last is the highest in the chain.
                if not track.is_fading and track.high - track.low > STILL * rules.tolerance * scale(
                    track
                ):
                    watch.peaks = track.peaks
            return
        nearest = min(nearest, miss)
    if watch.laps > 3 * BLOCK and watch.laps % BLOCK == 1 and not rules.is_forced:
        _skip_ahead(watch, tracks, laps, rules)


@compiled
def _moves_section(watch: Record, laps: Records, lag: int) -> bool:
    """A cycle that only grazes the section can pass it within one step, unseen, and its period
    would come out as a multiple. The laps are then counted anew from the middle of its swing."""
    whole = total(laps, watch.section, watch.laps, lag)
    room = min(whole.high - watch.level, watch.level - whole.low)
    if whole.peaks <= 1 or room >= GRAZING * (whole.high - whole.low):
        return False
    watch.level, watch.laps, watch.is_armed = (whole.low + whole.high) / 2, 0, False
    clear(laps, 0)
    return True


@compiled
def _skip_ahead(watch: Record, tracks: Records, laps: Records, rules: Rules) -> None:
    """Where the laps close in on something at a slow, steady rate, go most of the way there.

    This decides nothing: the run must still close by itself afterwards.
    """
    end, lead, largest = watch.laps, 0, 0.0
    for i in range(len(tracks)):
        drift = abs(total(laps, i, end, BLOCK).change) / scale(tracks[i])
        if drift > largest and not tracks[i].is_fading:
            lead, largest = i, drift
    ratio = total(laps, lead, end, BLOCK).change / total(laps, lead, end - BLOCK, BLOCK).change
    # Any slower, and a spiral that is dying away on a Hopf point could be taken to where it seems
    # closed.
    if not 0.6 < ratio < 1 - max(1e-4, 100 * CLOSED * rules.tolerance):
        return
    blocks = 0.8 * ratio / (1 - ratio)
    latest = total(laps, lead, end, BLOCK)
    is_gliding = tracks[lead].is_log and latest.high - latest.low < GLIDING_SWING
    if is_gliding and blocks * latest.change < -LONGEST_DECLINE:
        return
    for i in range(len(tracks)):
        if not tracks[i].is_fading:
            now = total(laps, i, end, BLOCK)
            for age in (0, BLOCK):
                miss = (
                    total(laps, i, end - age, BLOCK).change
                    - ratio * total(laps, i, end - age - BLOCK, BLOCK).change
                )
                if abs(miss) > 0.1 * (1 - ratio) * largest * scale(tracks[i]):
                    return
            blocks = min(
                blocks, LONGEST_SKIP * max(now.high - now.low, scale(tracks[i])) / abs(now.change)
            )
    if blocks > 1:
        for i in range(len(tracks)):
            if not tracks[i].is_fading:
                tracks[i].next_u = tracks[i].u + blocks * total(laps, i, end, BLOCK).change
        for track in tracks:
            move(watch, track, laps, track.u if track.is_fading else track.next_u)


@compiled
def _repeats(watch: Record, tracks: Records, laps: Records, lag: int, rules: Rules) -> bool:
    """Whether the run has closed twice in a row over `lag` laps, and no worse the second time."""
    end, swings, moving = watch.laps, False, 0
    for i in range(len(tracks)):
        if tracks[i].is_fading:
            continue
        now, then = total(laps, i, end, lag), total(laps, i, end - lag, lag)
        swing, still = now.high - now.low, STILL * rules.tolerance * scale(tracks[i])
        slack = CLOSED * rules.tolerance * swing
        closes = abs(then.change) < slack and abs(now.change) <= max(abs(then.change), slack / 10)
        if not (closes or (swing < still and not is_creeping(now.change, then.change))):
            if swing < WIDEST_SWING * still and now.change < 0:
                push_if_rare(watch, tracks[i], laps)
            return False
        swings, moving = swings or swing > 10 * still, moving + (swing > still)
    # One variable cannot cycle by itself: it is being driven by one that only seems to fade.
    if moving < 2 and not rules.is_forced:
        return False
    for i in range(len(tracks)):
        if swings and tracks[i].is_fading:
            now = total(laps, i, end, lag)
            if not still_declines(watch, tracks[i], laps, now.change / now.duration):
                return False
    return swings


@compiled
def note_recovery(watch: Record, track: Record, peak: float) -> None:
    """Count the returns from troughs that deepen by more each time."""
    track.top = max(track.top, peak if track.is_log else abs(peak))
    depth = track.top - track.dip
    if track.is_log and depth > 10 and peak - track.dip > 0.9 * depth:
        deepening = depth - track.depth
        track.deepenings = (
            track.deepenings + 1 if deepening > max(track.deepening, 0.01 * depth) else 0
        )
        track.depth, track.deepening, track.dip = depth, deepening, peak
        if track.deepenings >= DEEPENINGS and depth > HETEROCLINIC_DEPTH:
            watch.status = Status.HETEROCLINIC


@compiled
def budget_for(tracks: Records, rules: Rules) -> int:
    for track in tracks:
        if track.deepenings > 1 or (
            track.deepenings == 1 and track.u < track.top - 2 * track.depth
        ):
            return OVERRUN * rules.budget
    return rules.budget
