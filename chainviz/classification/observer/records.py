"""The observer's state for a run, and statistics over its returns and windows."""

import math
from collections.abc import Sequence
from enum import IntEnum, auto
from typing import Annotated, NamedTuple

from chainviz.classification.observer.thresholds import MAX_LAG
from chainviz.model.arrays import Array
from chainviz.solver.compiler.jit import compiled, inlined
from chainviz.solver.compiler.records import RecordGrid, Records, new_records
from chainviz.solver.limits import LEAST_PEAK, PLAIN_SHARE

RETURNS = 2 * MAX_LAG + 2
LOOPS = 4
WINDOWS = 96  # Each is a quarter longer than all before it, so these outlast any budget.
RECENT_PEAKS = 64
NEVER = 1e300


class Status(IntEnum):
    """Why the observer has stopped a run. The table of regimes says what each of these proposes."""

    RUNNING = 0
    AT_REST = auto()
    CYCLE = auto()
    QUASIPERIODIC = auto()
    CHAOS = auto()
    HETEROCLINIC = auto()
    UNSETTLED = auto()  # It has used its budget of steps.
    STOPPED = auto()  # It could not be followed further, for a reason that is yet to be found.
    BLEW_UP = auto()
    PILED_UP = auto()  # Its events came ever faster.
    LOST_SPECIES = auto()  # One fell below the extinction threshold, or reached zero.
    ARRIVED = auto()  # It has reached the time that was asked for.


class Options(NamedTuple):
    """The settings that all the runs of an ensemble share."""

    tolerance: float
    max_steps: int
    evidence: float  # How many e-folds neighbouring runs must part by before it is called chaos.
    has_ratios: bool
    may_extrapolate: bool  # Not if a total is conserved, which a jump ahead would change.
    has_tangent: bool


class Run:
    """What the observer knows of one run.

    The Poincaré section is where the variable numbered `section` rises through `level`.
    """

    time: float
    log_growth: float  # Of the tangent vector.
    marked_time: float  # At the last return or the end of the last window.
    marked_log_growth: float
    level: float
    until: float  # With a finite time, the run is taken there and not judged.
    forcing_period: float  # If there is one, the section is stroboscopic: once in each period.
    next_strobe: float
    last_step: float
    period: float
    exponent: float
    exponent_error: float
    status: int
    steps: int
    returns: int
    windows: int
    window_end: int
    window_length: int
    section: int
    last_crossing: int
    peaks: int
    loops: int  # Of the search for a long cycle. Each begins at a return, its anchor.
    anchor: int
    loop_limit: int
    nearest_miss: float
    leader: int  # The variable whose recoveries count the rounds of a heteroclinic cycle.
    rounds: int
    is_forced: bool  # The rates never stop changing with time.
    returns_at_events: bool  # Each firing of an event stands for a crossing of the section.
    last_loop_closed: bool
    is_armed: bool  # It is below the section, so the next crossing counts.
    has_moved: bool  # The classifier changed the state, and the integrator must restart.


class Variable:
    """What the observer knows of one variable of one run.

    The fields from `low` to `peaks` gather since the last return or window. Once the run has
    stopped, they describe its long run.
    """

    value: float  # As it is integrated, which for a density is its logarithm.
    rate: float  # Of `value`.
    plain: float
    next_value: float  # These three are at the end of the step under review.
    next_rate: float
    next_plain: float
    marked: float  # The value at the last return or the end of the last window.
    top: float  # The highest log so far, or the largest size of a plain variable.
    size: float  # Its usual size, in the same form.
    bottom: float  # The lowest value so far.
    threshold: float  # The value at which it is removed.
    round_high: float  # The highest value in this round of a heteroclinic cycle.
    last_round: float  # The same in the round before.
    drop: float  # By how much that was lower than the one before it.
    earlier_drop: float
    decline: float  # The rate at which it dies out.
    accelerated_from: float
    dip: float  # The lowest value since the last recovery.
    depth: float  # Of the trough before that recovery.
    deepening: float  # By how much that was deeper than the one before.
    low: float
    high: float
    area: float  # The integral of the plain value over time.
    square: float  # That of its square.
    mean: float
    spread: float
    peaks: int
    all_peaks: int
    deepenings: int
    is_log: bool
    has_inflow: bool
    is_empty: bool  # It is exactly zero, though something could flow in.
    is_lost: bool  # It has fallen below its threshold.
    may_accelerate: bool
    persists: bool  # A check has found that it does not die out.
    is_dying_out: bool
    is_accelerated: bool
    was_restored: bool
    recent_peaks: Annotated[Array, RECENT_PEAKS]


class Interval:
    """What one variable did from one return to the next, or over one window."""

    duration: float
    log_growth: float
    end: float
    change: float
    low: float
    high: float
    area: float
    square: float
    peaks: int


Intervals = RecordGrid[Interval]
"""A ring of intervals, with a column for each variable."""


class History(NamedTuple):
    """The intervals of each kind that one run has been through."""

    returns: Intervals
    windows: Intervals
    loops: Intervals


Histories = tuple[Sequence[Intervals], ...]
"""The fields of a `History`, each for every lane."""


def new_history(lanes: int, species: int) -> Histories:
    return tuple(
        new_records(Interval, (lanes, count, species)) for count in (RETURNS, WINDOWS, LOOPS)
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
    """Sum up one species over the `count` intervals before number `end`."""
    duration = log_growth = change = area = square = 0.0
    low, high, peaks = math.inf, -math.inf, 0
    for number in range(end - count, end):
        interval = intervals[number % len(intervals), species]
        duration, log_growth = duration + interval.duration, log_growth + interval.log_growth
        change, peaks = change + interval.change, peaks + interval.peaks
        area, square = area + interval.area, square + interval.square
        low, high = min(low, interval.low), max(high, interval.high)
    return Summary(duration, log_growth, change, low, high, area, square, peaks)


@compiled
def clear(intervals: Intervals, number: int) -> None:
    for i in range(intervals.shape[1]):
        interval = intervals[number % len(intervals), i]
        interval.duration = interval.log_growth = interval.change = 0.0
        interval.area = interval.square = 0.0
        interval.low, interval.high, interval.peaks = math.inf, -math.inf, 0


@compiled
def accumulate(run: Run, variables: Records[Variable], history: History, overrun: float) -> None:
    """Move what has been gathered into the open intervals, as it stood `overrun` ago."""
    time, (returns, windows, loops) = run.time - overrun, history
    for i in range(len(variables)):
        variable = variables[i]
        end = variable.value - overrun * variable.rate
        variable.bottom = min(variable.bottom, variable.low)
        for interval in (
            returns[run.returns % RETURNS, i],
            windows[run.windows, i],
            loops[run.loops % LOOPS, i],
        ):
            interval.duration += time - run.marked_time
            interval.log_growth += run.log_growth - run.marked_log_growth
            interval.end = end
            interval.change += end - variable.marked
            interval.low = min(interval.low, variable.low)
            interval.high = max(interval.high, variable.high)
            interval.area += variable.area - overrun * variable.plain
            interval.square += variable.square - overrun * variable.plain**2
            interval.peaks += variable.peaks
        variable.marked, variable.peaks = end, 0
        variable.low = variable.high = variable.value
        variable.area, variable.square = overrun * variable.plain, overrun * variable.plain**2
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
        variable.decline = whole.change / whole.duration
        variable.mean = whole.area / whole.duration
        variable.spread = math.sqrt(max(whole.square / whole.duration - variable.mean**2, 0))
        run.period, run.exponent = whole.duration, whole.log_growth / whole.duration


@inlined
def scale(variable: Variable) -> float:
    """Return the size against which a change counts. Logs are relative already."""
    peak = max(variable.top, LEAST_PEAK * variable.size)
    return 1.0 if variable.is_log else max(abs(variable.value), PLAIN_SHARE * peak)
