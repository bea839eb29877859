"""What is done at every step: gathering sums and extremes, and landing on the section."""

import math

from chainviz.model.numbers import LARGEST
from chainviz.solver.compiling import compiled, inlined
from chainviz.solver.limits import LARGEST_LOG
from chainviz.solver.watch.cycles import budget_for, look_for_cycle, note_recovery
from chainviz.solver.watch.records import (
    RECENT_PEAKS,
    Record,
    Records,
    Rules,
    Status,
    clear,
    mark,
    scale,
)
from chainviz.solver.watch.windows import SHORTEST_WINDOW, close_window, give_up


@compiled
def start_watching(watch: Record, tracks: Records, laps: Records, windows: Records) -> None:
    watch.marked_time, watch.section = watch.time, -1
    watch.window_end = watch.window_length = SHORTEST_WINDOW
    for track in tracks:
        track.marked = track.low = track.high = track.dip = track.u
        track.top = track.u if track.is_log else abs(track.u)
    clear(laps, 0)
    clear(windows, 0)


@inlined
def _cubic(track: Record, step: float, share: float) -> float:
    """Hermite's curve through both ends of the step."""
    change = track.next_u - track.u
    bend = (1 - share) * (step * track.f - change) + share * (change - step * track.next_f)
    return track.u + share * (change + (1 - share) * bend)


@inlined
def _turning_value(track: Record, step: float) -> float:
    """The cubic's extreme, for a step over which the rate changes sign."""
    first, last, change = step * track.f, step * track.next_f, track.next_u - track.u
    a, b = 3 * (first + last - 2 * change), 3 * change - 2 * first - last
    root = math.copysign(math.sqrt(max(b * b - a * first, 0)), first)
    share = first / (root - b)
    return _cubic(track, step, share) if 0 < share < 1 else track.next_u


@compiled
def _note_turn(watch: Record, tracks: Records, species: int, step: float) -> None:
    track = tracks[species]
    value = _turning_value(track, step)
    if track.f > 0:
        track.high = max(track.high, value)
        track.recent_peaks[track.all_peaks % RECENT_PEAKS] = value
        track.peaks += 1
        track.all_peaks += 1
        note_recovery(watch, track, value)
    else:
        track.low, track.dip = min(track.low, value), min(track.dip, value)


@inlined
def _gather(track: Record, step: float) -> None:
    """The trapezium rule with its end correction, which is of order 4."""
    x, next_x = track.x, track.next_x
    slope = track.f * (x if track.is_log else 1.0)
    next_slope = track.next_f * (next_x if track.is_log else 1.0)
    half, twelfth = step / 2, step * step * (1 / 12)
    track.area += half * (x + next_x) + twelfth * (slope - next_slope)
    track.square += half * (x * x + next_x * next_x) + 2 * twelfth * (
        x * slope - next_x * next_slope
    )
    track.u, track.f, track.x = track.next_u, track.next_f, next_x
    track.low, track.high = min(track.low, track.u), max(track.high, track.u)


@inlined
def _is_on_section(track: Record, level: float, step: float, rules: Rules) -> bool:
    """Near enough for a straight line to cover the rest within the tolerance."""
    miss = abs(track.next_u - level)
    reach = 3 * math.sqrt(rules.tolerance) * step * track.next_f
    return track.next_f > 0 and miss < reach + 1e-3 * rules.tolerance * scale(track)


@compiled
def _share_to_section(track: Record, level: float, step: float) -> float:
    low, high = 0.0, 1.0
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (middle, high) if _cubic(track, step, middle) < level else (low, middle)
    return (low + high) / 2


@inlined
def share_to_take(watch: Record, tracks: Records, step: float, rules: Rules) -> float:
    """1 for a step that may stand; less for one that must be cut short to end on the section."""
    if watch.is_armed:
        track = tracks[watch.section]
        if track.next_u > watch.level and not _is_on_section(track, watch.level, step, rules):
            return _share_to_section(track, watch.level, step)
    return 1.0


@inlined
def take_step(watch: Record, tracks: Records, step: float, rules: Rules) -> bool:
    """Take in a step whose end is in the tracks. Say whether `review` is due."""
    watch.time += step
    for i in range(len(tracks)):
        track = tracks[i]
        if track.f * track.next_f < 0:
            _note_turn(watch, tracks, i, step)
        _gather(track, step)
        if track.is_log and track.low < rules.log_threshold:
            watch.status = Status.LOST_SPECIES
        if (track.u > LARGEST_LOG) if track.is_log else (abs(track.u) > LARGEST):
            watch.status = Status.STOPPED
    if watch.section >= 0:
        track = tracks[watch.section]
        if watch.is_armed and _is_on_section(track, watch.level, step, rules):
            watch.is_armed, watch.last_crossing = False, watch.steps
            return True
        if track.u < watch.level and watch.steps > watch.last_crossing + 1:
            watch.is_armed = True
    return watch.steps >= watch.window_end


@compiled
def review(watch: Record, tracks: Records, laps: Records, windows: Records, rules: Rules) -> None:
    """Close a lap, a window or both, and see whether the run has settled.

    A window waits for the section, if that is being crossed, so that it holds whole laps.
    """
    has_crossed = watch.section >= 0 and watch.last_crossing == watch.steps
    if has_crossed:
        section = tracks[watch.section]
        mark(watch, tracks, laps, windows, (section.u - watch.level) / section.f)
        watch.laps += 1
        clear(laps, watch.laps)
        look_for_cycle(watch, tracks, laps, rules)
    is_waiting = watch.laps > 0 and watch.steps < watch.window_end + watch.window_length // 2
    is_due = watch.steps >= watch.window_end and (has_crossed or not is_waiting)
    if watch.status == Status.RUNNING and is_due:
        if not has_crossed:
            mark(watch, tracks, laps, windows, 0.0)
        close_window(watch, tracks, laps, windows, rules)
    if watch.status == Status.RUNNING and is_due and watch.steps >= budget_for(tracks, rules):
        give_up(watch, tracks, laps, windows, rules)
