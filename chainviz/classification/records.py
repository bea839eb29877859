"""The classifier's state for a run, and statistics over its returns and windows."""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import Annotated, NamedTuple

from chainviz.classification.thresholds import MAX_LAG, PLAIN_SHARE
from chainviz.model.arrays import Array
from chainviz.solver.compiler.jit import compiled, inlined
from chainviz.solver.compiler.records import Records, Table, new_records
from chainviz.solver.vector_field import PLAIN_FLOOR

RETURNS = 2 * MAX_LAG + 2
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


class Options(NamedTuple):
    tolerance: float
    max_steps: int
    evidence: float  # How many e-folds neighbouring runs must part by before it is called chaos.
    log_threshold: float
    max_step: float
    until: float  # With a finite time, the run is taken there and not judged.
    has_ratios: bool
    is_forced: bool
    has_tangent: bool


class Run:
    """One for each run. The Poincaré section is where variable `section` rises through `level`."""

    time: float
    log_growth: float  # Of the tangent vector.
    marked_time: float  # At the last return or the end of the last window.
    marked_log_growth: float
    level: float
    resume: float  # The step to go back to, after one was cut short at the section.
    last_step: float
    period: float
    exponent: float
    status: int
    steps: int
    returns: int
    windows: int
    window_end: int
    window_length: int
    section: int
    last_crossing: int
    peaks: int
    is_armed: bool  # It is below the section, so the next crossing counts.
    has_moved: bool  # The classifier changed the state, and the integrator must restart.


class Variable:
    """One for each variable of a run.

    `low` to `peaks` gather since the last return or window, and at the end describe the long run.
    """

    u: float  # As it is integrated.
    f: float  # The rate of `u`.
    x: float  # The plain value.
    next_u: float  # These three are at the end of the step under review.
    next_f: float
    next_x: float
    marked: float  # `u` at the last return or the end of the last window.
    top: float  # The largest `u` so far, or |u| for a plain variable.
    decline: float  # The rate at which it dies out.
    accelerated_from: float
    dip: float  # The lowest `u` since the last recovery.
    depth: float  # Of the trough before that recovery.
    deepening: float  # By how much that was deeper than the one before.
    low: float
    high: float
    area: float  # The integral of x over time.
    square: float  # That of x².
    mean: float
    spread: float
    peaks: int
    all_peaks: int
    deepenings: int
    is_log: bool
    is_dying_out: bool
    is_accelerated: bool
    was_restored: bool
    recent_peaks: Annotated[Array, RECENT_PEAKS]


class Interval:
    """One variable from one return to the next, or over one window."""

    duration: float
    log_growth: float
    end: float
    change: float
    low: float
    high: float
    area: float
    square: float
    peaks: int


Intervals = Table[Interval]
"""A ring of intervals, with a column for each variable."""


class History(NamedTuple):
    """The returns and windows of the run in each lane."""

    returns: Sequence[Intervals]
    windows: Sequence[Intervals]


def new_history(lanes: int, species: int) -> History:
    return History(
        new_records(Interval, (lanes, RETURNS, species)),
        new_records(Interval, (lanes, WINDOWS, species)),
    )


class Summary(NamedTuple):
    duration: float
    log_growth: float
    change: float
    low: float
    high: float
    area: float
    square: float
    peaks: int


@compiled
def aggregate(intervals: Intervals, species: int, end: int, count: int) -> Summary:
    """One species over the `count` intervals before number `end`."""
    duration = log_growth = change = area = square = 0.0
    low, high, peaks = math.inf, -math.inf, 0
    for at in range(end - count, end):
        interval = intervals[at % len(intervals), species]
        duration, log_growth = duration + interval.duration, log_growth + interval.log_growth
        change, peaks = change + interval.change, peaks + interval.peaks
        area, square = area + interval.area, square + interval.square
        low, high = min(low, interval.low), max(high, interval.high)
    return Summary(duration, log_growth, change, low, high, area, square, peaks)


@compiled
def clear(intervals: Intervals, number: int) -> None:
    for i in range(intervals.shape[1]):
        interval = intervals[number % len(intervals), i]
        interval.duration = interval.log_growth = interval.change = interval.area = (
            interval.square
        ) = 0.0
        interval.low, interval.high, interval.peaks = math.inf, -math.inf, 0


@compiled
def accumulate(
    run: Run, variables: Records[Variable], returns: Intervals, windows: Intervals, overrun: float
) -> None:
    """Move what has been gathered into the open return and window, as it stood `overrun` ago."""
    time = run.time - overrun
    for i in range(len(variables)):
        variable = variables[i]
        end = variable.u - overrun * variable.f
        for interval in (returns[run.returns % RETURNS, i], windows[run.windows, i]):
            interval.duration += time - run.marked_time
            interval.log_growth += run.log_growth - run.marked_log_growth
            interval.end = end
            interval.change += end - variable.marked
            interval.low, interval.high = (
                min(interval.low, variable.low),
                max(interval.high, variable.high),
            )
            interval.area += variable.area - overrun * variable.x
            interval.square += variable.square - overrun * variable.x**2
            interval.peaks += variable.peaks
        variable.marked, variable.low, variable.high, variable.peaks = (
            end,
            variable.u,
            variable.u,
            0,
        )
        variable.area, variable.square = overrun * variable.x, overrun * variable.x**2
    run.marked_time, run.marked_log_growth = time, run.log_growth


@compiled
def stop_with(
    run: Run, variables: Records[Variable], status: int, intervals: Intervals, end: int, count: int
) -> None:
    """Stop the run, and describe its long run by the `count` intervals before number `end`."""
    run.status = status
    for i in range(len(variables)):
        variable, whole = variables[i], aggregate(intervals, i, end, count)
        variable.low, variable.high, variable.peaks = whole.low, whole.high, whole.peaks
        variable.mean = whole.area / whole.duration
        variable.spread = math.sqrt(max(whole.square / whole.duration - variable.mean**2, 0))
        run.period, run.exponent = whole.duration, whole.log_growth / whole.duration


@inlined
def scale(variable: Variable) -> float:
    """The size against which a change counts: logs are relative already."""
    return 1.0 if variable.is_log else max(abs(variable.u), PLAIN_SHARE * variable.top, PLAIN_FLOOR)
