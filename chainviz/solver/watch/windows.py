"""Judging a run by windows of growing length: rest, chaos, or nothing yet."""

import math

from chainviz.solver.compiling import compiled
from chainviz.solver.watch.cycles import STILL
from chainviz.solver.watch.fading import find_fading, is_creeping, push_if_rare, still_declines
from chainviz.solver.watch.records import (
    LAPS,
    Record,
    Records,
    Rules,
    Status,
    clear,
    conclude,
    scale,
    total,
)

SHORTEST_WINDOW = 32
SAMPLE = 8  # Windows over which an exponent is measured: the last five sixths of a run.
STANDARD_ERRORS = 4  # With 8 windows, chance gives this many less than once in 300.
LEAST_EVIDENCE = 15.0  # E-folds. Leaving an unstable equilibrium accounts for fewer.
TANGENT_DRIFT = 1e-4  # E-folds a step that the tangent can gain from its own error.
ROUNDING = 1e-13


@compiled
def close_window(
    watch: Record, tracks: Records, laps: Records, windows: Records, rules: Rules
) -> None:
    watch.windows += 1
    clear(windows, watch.windows)
    watch.window_length = max(SHORTEST_WINDOW, watch.steps // 4)
    watch.window_end = watch.steps + watch.window_length
    if watch.steps < rules.budget:
        watch.window_end = min(watch.window_end, rules.budget)
    for i in range(len(tracks)):
        last = windows[watch.windows - 1, i]
        tracks[i].top = max(
            tracks[i].top, last.high if tracks[i].is_log else max(last.high, -last.low)
        )
    if watch.windows < 2:
        return
    find_fading(watch, tracks, laps, windows, rules)
    if not watch.has_moved and _is_at_rest(watch, tracks, laps, windows, rules):
        conclude(watch, tracks, Status.AT_REST, windows, watch.windows, 1)
    elif rules.has_tangent and _is_chaotic(watch, tracks, windows, rules.evidence):
        conclude(watch, tracks, Status.CHAOS, windows, watch.windows, SAMPLE)
    elif watch.laps == 0 or watch.steps - watch.last_crossing > 2 * watch.window_length:
        _choose_section(watch, tracks, laps, windows, rules)


@compiled
def _is_at_rest(
    watch: Record, tracks: Records, laps: Records, windows: Records, rules: Rules
) -> bool:
    for i in range(len(tracks)):
        track, now, then = tracks[i], windows[watch.windows - 1, i], windows[watch.windows - 2, i]
        if track.is_fading:
            continue
        swing, earlier_swing = now.high - now.low, then.high - then.low
        still = STILL * rules.tolerance * scale(track)
        if earlier_swing > still or swing > max(earlier_swing, still / 3):
            return False
        is_one_way = abs(now.change) > max(0.9 * swing, ROUNDING * scale(track))
        if is_one_way and is_creeping(now.change / now.duration, then.change / then.duration):
            if now.change < 0:
                push_if_rare(watch, track, laps)
            return False
    for i in range(len(tracks)):
        now = windows[watch.windows - 1, i]
        if tracks[i].is_fading and not still_declines(
            watch, tracks[i], laps, now.change / now.duration
        ):
            return False
    return True


@compiled
def _keeps_to_its_range(watch: Record, tracks: Records, windows: Records, overlap: float) -> bool:
    """Whether no survivor is on its way somewhere, and every other species is on its way out."""
    half = SAMPLE // 2
    for i in range(len(tracks)):
        now, then = (
            total(windows, i, watch.windows, half),
            total(windows, i, watch.windows - half, half),
        )
        shared = min(now.high, then.high) - max(now.low, then.low)
        whole = max(now.high, then.high) - min(now.low, then.low)
        if not (
            now.change < 0
            if tracks[i].is_fading
            else shared >= overlap * whole - 1e-6 * scale(tracks[i])
        ):
            return False
    return True


@compiled
def _is_chaotic(watch: Record, tracks: Records, windows: Records, evidence: float) -> bool:
    """Whether the exponent is positive, clear of its own sampling error, and not a
    thing of the past."""
    end = watch.windows
    if end <= SAMPLE:
        return False
    whole, latest = total(windows, 0, end, SAMPLE), total(windows, 0, end, 2)
    exponent, scatter = whole.stretch / whole.duration, 0.0
    for at in range(end - SAMPLE, end):
        window = windows[at, 0]
        scatter += (window.stretch - exponent * window.duration) ** 2 / window.duration
    error = math.sqrt(scatter / (SAMPLE - 1) / whole.duration)
    return (
        whole.stretch > max(evidence, TANGENT_DRIFT * watch.steps)
        and exponent > STANDARD_ERRORS * error
        and latest.stretch > exponent * latest.duration / 2
        and _keeps_to_its_range(watch, tracks, windows, 0.5)
    )


@compiled
def _choose_section(
    watch: Record, tracks: Records, laps: Records, windows: Records, rules: Rules
) -> None:
    """Halfway up the swing of the species that turns least often, which gives the fewest laps."""
    fewest, watch.section = math.inf, -1
    for i in range(len(tracks)):
        recent = total(windows, i, watch.windows, 1)
        swings = recent.high - recent.low > max(
            1.5 * abs(recent.change), STILL * rules.tolerance * scale(tracks[i])
        )
        if swings and not tracks[i].is_fading and recent.peaks <= fewest:
            fewest, watch.section, watch.level = recent.peaks, i, (recent.low + recent.high) / 2
    watch.laps, watch.is_armed = 0, False
    clear(laps, 0)


@compiled
def give_up(watch: Record, tracks: Records, laps: Records, windows: Records, rules: Rules) -> None:
    """End a run that has used its budget. Only now can it be called quasiperiodic."""
    if rules.has_tangent and _is_chaotic(watch, tracks, windows, LEAST_EVIDENCE):
        conclude(watch, tracks, Status.CHAOS, windows, watch.windows, SAMPLE)
        return
    is_torus = rules.has_tangent and _is_quasiperiodic(watch, tracks, laps, windows, rules)
    status = Status.QUASIPERIODIC if is_torus else Status.UNSETTLED
    conclude(watch, tracks, status, windows, watch.windows, min(watch.windows, SAMPLE // 2))


@compiled
def _is_quasiperiodic(
    watch: Record, tracks: Records, laps: Records, windows: Records, rules: Rules
) -> bool:
    """Neighbouring runs neither part nor meet, the range is fixed, and no short cycle is near."""
    if watch.windows <= SAMPLE or watch.laps < LAPS:
        return False
    survivors = 1 if rules.is_forced else 0
    for track in tracks:
        survivors += not track.is_fading
    for lag in (1, 2, 3, 4, 6, 8):
        miss = 0.0
        for i in range(len(tracks)):
            swing = total(laps, i, watch.laps, LAPS - 1)
            for end in range(watch.laps - 16, watch.laps):
                if not tracks[i].is_fading:
                    miss = max(
                        miss, abs(total(laps, i, end, lag).change) / (swing.high - swing.low)
                    )
        if miss < 0.01:
            return False
    is_neutral = abs(total(windows, 0, watch.windows, SAMPLE // 2).stretch) < 4
    return survivors >= 3 and is_neutral and _keeps_to_its_range(watch, tracks, windows, 0.999)
