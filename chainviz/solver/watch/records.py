"""What is remembered of a run while it is watched."""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from chainviz.solver.compiling import compiled, inlined

Record = Any
Records = Any

LONGEST_LAG = 63  # A cycle is recognised if it crosses the section at most this often.
LAPS = 2 * LONGEST_LAG + 2
WINDOWS = 96  # Each is a quarter longer than all before it, so these outlast any budget.
RECENT_PEAKS = 64


class Status(IntEnum):
    RUNNING = 0
    AT_REST = 1
    CYCLE = 2
    QUASIPERIODIC = 3
    CHAOS = 4
    HETEROCLINIC = 5
    UNSETTLED = 6
    STOPPED = 7  # By a blow-up or a failure.
    LOST_SPECIES = 8  # One fell below the extinction threshold.
    ARRIVED = 9  # At the time asked for.


class Rules(NamedTuple):
    tolerance: float
    budget: int  # Steps.
    evidence: float  # How many e-folds neighbouring runs must part by before it is called chaos.
    log_threshold: float
    longest_step: float
    until: float  # With a finite time, the run is taken there and not judged.
    has_ratios: bool
    is_forced: bool
    has_tangent: bool


def _record(floats: str, integers: str, flags: str = "", *more: Any) -> np.dtype[Any]:
    groups = ((floats, np.float64), (integers, np.int64), (flags, np.bool_))
    fields = [(name, kind) for names, kind in groups for name in names.split()]
    return np.dtype([*fields, *more], align=True)


# One for each run. `stretch` is the log of how far the tangent has grown. The section is where
# species `section` rises through `level`. A `marked_` value is that at the last lap or window.
WATCH = _record(
    "time stretch marked_time marked_stretch level resume period exponent last_step",
    "status steps laps windows window_end window_length section last_crossing peaks",
    "is_armed has_moved",
)

# One for each species of a run. `u` is its state, `f` the rate of that and `x` its plain value;
# a `next_` one is at the end of the step under review. `low` to `peaks` gather since the last mark,
# and at the end describe the long run.
TRACK = _record(
    "u f x next_u next_f next_x marked top decline pushed_from dip depth deepening "
    "low high area square mean spread",
    "peaks all_peaks deepenings",
    "is_log is_fading is_pushed was_restored",
    ("recent_peaks", np.float64, (RECENT_PEAKS,)),
)

# One species over one lap (from section to section) or one window (a set number of steps).
SPELL = _record("duration stretch end change low high area square", "peaks")


class Memory(NamedTuple):
    """The laps and windows of the run in each lane."""

    laps: Records
    windows: Records


def new_memory(lanes: int, species: int) -> Memory:
    return Memory(
        np.empty((lanes, LAPS, species), SPELL), np.empty((lanes, WINDOWS, species), SPELL)
    )


class Total(NamedTuple):
    duration: float
    stretch: float
    change: float
    low: float
    high: float
    area: float
    square: float
    peaks: int


@compiled
def total(spells: Records, species: int, end: int, count: int) -> Total:
    """One species over the `count` spells before number `end`."""
    duration = stretch = change = area = square = 0.0
    low, high, peaks = math.inf, -math.inf, 0
    for at in range(end - count, end):
        spell = spells[at % len(spells), species]
        duration, stretch = duration + spell.duration, stretch + spell.stretch
        change, peaks = change + spell.change, peaks + spell.peaks
        area, square = area + spell.area, square + spell.square
        low, high = min(low, spell.low), max(high, spell.high)
    return Total(duration, stretch, change, low, high, area, square, peaks)


@compiled
def clear(spells: Records, number: int) -> None:
    for i in range(spells.shape[1]):
        spell = spells[number % len(spells), i]
        spell.duration = spell.stretch = spell.change = spell.area = spell.square = 0.0
        spell.low, spell.high, spell.peaks = math.inf, -math.inf, 0


@compiled
def mark(watch: Record, tracks: Records, laps: Records, windows: Records, overrun: float) -> None:
    """Move what has been gathered into the open lap and window, as it stood `overrun` ago."""
    time = watch.time - overrun
    for i in range(len(tracks)):
        track = tracks[i]
        end = track.u - overrun * track.f
        for spell in (laps[watch.laps % LAPS, i], windows[watch.windows, i]):
            spell.duration += time - watch.marked_time
            spell.stretch += watch.stretch - watch.marked_stretch
            spell.end = end
            spell.change += end - track.marked
            spell.low, spell.high = min(spell.low, track.low), max(spell.high, track.high)
            spell.area += track.area - overrun * track.x
            spell.square += track.square - overrun * track.x**2
            spell.peaks += track.peaks
        track.marked, track.low, track.high, track.peaks = end, track.u, track.u, 0
        track.area, track.square = overrun * track.x, overrun * track.x**2
    watch.marked_time, watch.marked_stretch = time, watch.stretch


@compiled
def conclude(
    watch: Record, tracks: Records, status: int, spells: Records, end: int, count: int
) -> None:
    """Stop the run, and describe its long run by the `count` spells before number `end`."""
    watch.status = status
    for i in range(len(tracks)):
        track, whole = tracks[i], total(spells, i, end, count)
        track.low, track.high, track.peaks = whole.low, whole.high, whole.peaks
        track.mean = whole.area / whole.duration
        track.spread = math.sqrt(max(whole.square / whole.duration - track.mean**2, 0))
        watch.period, watch.exponent = whole.duration, whole.stretch / whole.duration


@inlined
def scale(track: Record) -> float:
    """The size against which a change counts: logs are relative already."""
    return 1.0 if track.is_log else max(abs(track.u), 1e-3 * track.top, 1e-4)
