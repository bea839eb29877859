"""Telling a species that is dying out from one that is merely rare."""

import math

from chainviz.solver.compiling import compiled, inlined
from chainviz.solver.watch.records import Record, Records, Rules, clear, total

HALVING = -math.log(2)
STEADY = 0.1  # Two halvings whose rates agree this well leave no room for a turn.
STEADY_WITH_RATIOS = 0.02  # A drifting ratio can still turn species that are all rare.
DEEP = 12.0  # A species this many e-folds down no longer affects the others.
RARE = math.log(1e-4)
LOWEST_PUSH = -20.0  # Any rarer, and a decline like 1/t would be lost in rounding.
BEYOND_RETURN = 1e4  # E-folds. Ratios among such species may swing for ever; densities do not.
PATIENCE = 1000  # Steps before a slow decline is hurried; by then a window spans whole cycles.


@inlined
def is_creeping(rate: float, earlier_rate: float) -> bool:
    """Whether a slow drift keeps up its pace, and so is going somewhere."""
    return rate * earlier_rate > 0 and abs(rate) > 0.95 * abs(earlier_rate)


@compiled
def _windows_to_halve(windows: Records, species: int, end: int) -> int:
    """How many windows, going back from `end`, it took to halve; 0 if it never did."""
    change = 0.0
    for count in range(1, end + 1):
        change += windows[end - count, species].change
        if change <= HALVING:
            return count
    return 0


@compiled
def _unsteadiness(
    windows: Records, species: int, end: int, later: int, earlier: int
) -> tuple[float, float]:
    """How far a decline is from exponential, and how far from going like 1/t."""
    now, then = total(windows, species, end, later), total(windows, species, end - later, earlier)
    if not (
        later
        and earlier
        and now.high < then.high + HALVING / 2
        and windows[end - 1, species].change < 0
    ):
        return math.inf, math.inf
    times = then.duration / now.duration
    of_log = times * now.change / then.change
    of_inverse = times * math.expm1(-now.change) / -math.expm1(then.change)
    return abs(of_log - 1), abs(of_inverse - 1)


@compiled
def find_fading(
    watch: Record, tracks: Records, laps: Records, windows: Records, rules: Rules
) -> None:
    """Flag the species that have halved twice at a steady rate.

    All must be steady while the slowest of them halves: a prey that is held down by a predator
    which is itself starving will come back.
    """
    end, steady = watch.windows, STEADY_WITH_RATIOS if rules.has_ratios else STEADY
    may_push = watch.steps > PATIENCE and not rules.has_ratios
    later = earlier = 0
    for i in range(len(tracks)):
        track = tracks[i]
        if track.is_pushed and track.u > track.pushed_from:
            track.is_pushed = False
        track.is_fading = track.is_pushed
        if track.is_log and not track.is_pushed:
            own_later = _windows_to_halve(windows, i, end)
            own_earlier = _windows_to_halve(windows, i, end - own_later)
            of_log, of_inverse = _unsteadiness(windows, i, end, own_later, own_earlier)
            track.is_fading = of_log < steady
            if may_push and (
                of_inverse < steady or (track.is_fading and track.u > track.top - DEEP)
            ):
                push(watch, track, laps)
            elif track.is_fading and own_later + own_earlier > later + earlier:
                later, earlier = own_later, own_earlier
    for i in range(len(tracks)):
        track = tracks[i]
        if track.is_fading and not track.is_pushed:
            recent = total(windows, i, end, later)
            track.decline = recent.change / recent.duration
            track.is_fading = _unsteadiness(windows, i, end, later, earlier)[0] < steady
    if rules.has_ratios:
        _doubt_ratios(tracks)
        if all_beyond_return(tracks):
            for track in tracks:
                track.is_fading, track.decline = True, 0.0


@compiled
def all_beyond_return(tracks: Records) -> bool:
    for track in tracks:  # noqa: SIM110 (numba has no generator expressions)
        if not (track.is_log and track.u < -BEYOND_RETURN):
            return False
    return True


@compiled
def _doubt_ratios(tracks: Records) -> None:
    """Rare species still feel each other through ratios, so none may be catching another up."""
    for track in tracks:
        for other in tracks:
            if track.is_fading and other.is_fading:
                is_closing = track.u < other.u and track.decline > other.decline * (
                    1 - STEADY_WITH_RATIOS
                )
                track.is_fading = not is_closing and track.u < track.top - DEEP


@compiled
def push(watch: Record, track: Record, laps: Records) -> None:
    """Skip ahead in a slow decline. The verdict then checks that it still declines when rare."""
    if not track.was_restored:
        track.is_pushed, track.is_fading, track.pushed_from = True, True, track.u
        move(watch, track, laps, min(track.u, max(track.u - DEEP, LOWEST_PUSH)))


@compiled
def push_if_rare(watch: Record, track: Record, laps: Records) -> None:
    """For a species that creeps down too slowly ever to be seen halving."""
    if track.is_log and track.u < RARE and watch.steps > PATIENCE:
        push(watch, track, laps)


@compiled
def still_declines(watch: Record, track: Record, laps: Records, rate: float) -> bool:
    """Check a fading species once the others have settled. One pushed in error is put back."""
    if not track.is_pushed:
        return rate < track.decline / 2
    if rate >= 0:
        track.is_pushed, track.is_fading, track.was_restored = False, False, True
        move(watch, track, laps, track.pushed_from)
    return rate < 0


@compiled
def move(watch: Record, track: Record, laps: Records, to: float) -> None:
    track.u = track.marked = track.low = track.high = to
    watch.has_moved, watch.laps = True, 0
    clear(laps, 0)
