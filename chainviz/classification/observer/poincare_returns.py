"""Cycles, by Poincaré returns.

A run is on a cycle when it crosses the section within `RETURN_TOLERANCE` of an earlier crossing,
twice in a row. See Parker and Chua, Practical Numerical Algorithms for Chaotic Systems, chapter 2.
"""

import math

from chainviz.classification.observer import extinction, thresholds
from chainviz.classification.observer.extrapolation import extrapolate_returns
from chainviz.classification.observer.poincare_section import move_grazed_section
from chainviz.classification.observer.records import (
    LOOPS,
    RETURNS,
    History,
    Intervals,
    Options,
    Run,
    Status,
    Variable,
    aggregate,
    clear,
    scale,
    stop_with,
)
from chainviz.solver.compiler.jit import compiled, inlined
from chainviz.solver.compiler.records import Records


@compiled
def detect_cycle(
    run: Run, variables: Records[Variable], history: History, options: Options
) -> None:
    """Stop the run if its latest return closes an orbit, trying the shortest periods first."""
    returns, nearest = history.returns, math.inf
    for lag in range(1, min((run.returns - 1) // 2, thresholds.MAX_LAG) + 1):
        miss = _miss(variables, returns, run.returns - 1, lag)
        if _is_candidate(miss, nearest, options) and _closes_twice(
            run, variables, returns, returns, run.returns, lag, options
        ):
            if run.section < 0 or not move_grazed_section(run, returns, lag):
                _stop_on_cycle(run, variables, returns, run.returns, lag, options)
            return
        nearest = min(nearest, miss)
    _detect_long_cycle(run, variables, history, options)
    block = thresholds.EXTRAPOLATION_BLOCK
    is_due = run.returns > 3 * block and run.returns % block == 1
    if is_due and options.may_extrapolate and run.status == Status.RUNNING:
        extrapolate_returns(run, variables, returns, options)


@inlined
def _miss(variables: Records[Variable], returns: Intervals, number: int, lag: int) -> float:
    """Measure how far a return is from the one `lag` before it."""
    now, then, miss = number % RETURNS, (number - lag) % RETURNS, 0.0
    for i in range(len(variables)):
        if not variables[i].is_dying_out:
            miss = max(miss, abs(returns[now, i].end - returns[then, i].end) / scale(variables[i]))
    return miss


@compiled
def _detect_long_cycle(
    run: Run, variables: Records[Variable], history: History, options: Options
) -> None:
    """Compare each return with an anchor that moves at doubling intervals, as Brent does."""
    loops, length, miss = history.loops, run.returns - run.anchor, 0.0
    for i in range(len(variables)):
        if not variables[i].is_dying_out:
            miss = max(miss, abs(loops[run.loops % LOOPS, i].change) / scale(variables[i]))
    has_closed = length > thresholds.MAX_LAG and _is_candidate(miss, run.nearest_miss, options)
    run.nearest_miss = min(run.nearest_miss, miss)
    if run.returns <= 1:
        has_closed, run.loop_limit = False, 2 * thresholds.MAX_LAG
    elif has_closed and run.last_loop_closed:
        if _closes_twice(run, variables, history.returns, loops, run.loops + 1, 1, options):
            _stop_on_cycle(run, variables, loops, run.loops + 1, 1, options)
            return
    elif not has_closed:
        if length < run.loop_limit:
            return
        run.loop_limit *= 2
    run.loops, run.anchor, run.last_loop_closed = run.loops + 1, run.returns, has_closed
    run.nearest_miss = math.inf
    clear(loops, run.loops)


@inlined
def _is_candidate(miss: float, nearest: float, options: Options) -> bool:
    """Say whether a miss is small, and far smaller than the `nearest` at any shorter lag."""
    most = thresholds.MAX_AMPLITUDE * thresholds.RETURN_TOLERANCE * options.tolerance
    return miss < min(most, thresholds.CLEARLY_NEARER * nearest)


@compiled
def _stop_on_cycle(
    run: Run,
    variables: Records[Variable],
    intervals: Intervals,
    end: int,
    lag: int,
    options: Options,
) -> None:
    stop_with(run, variables, Status.CYCLE, intervals, end, lag)
    for variable in variables:  # The last is the highest in the chain.
        still = thresholds.REST_TOLERANCE * options.tolerance * scale(variable)
        if not variable.is_dying_out and variable.high - variable.low > still:
            run.peaks = variable.peaks


@compiled
def _closes_twice(
    run: Run,
    variables: Records[Variable],
    returns: Intervals,
    intervals: Intervals,
    end: int,
    lag: int,
    options: Options,
) -> bool:
    """Say whether the run has closed twice over `lag` intervals, and no worse the second time."""
    swings, moving, widest = False, 0, 1.0 if run.is_forced else 0.0
    for i in range(len(variables)):
        if not variables[i].is_dying_out:
            now = aggregate(intervals, i, end, lag)
            widest = max(widest, min((now.high - now.low) / scale(variables[i]), 1.0))
    for i in range(len(variables)):
        if variables[i].is_dying_out:
            continue
        now, then = aggregate(intervals, i, end, lag), aggregate(intervals, i, end - lag, lag)
        amplitude = now.high - now.low
        still = thresholds.REST_TOLERANCE * options.tolerance * scale(variables[i])
        least_amplitude = thresholds.LEAST_AMPLITUDE * widest * scale(variables[i])
        slack = thresholds.RETURN_TOLERANCE * options.tolerance * max(amplitude, least_amplitude)
        is_no_worse = abs(now.change) <= max(abs(then.change), slack * thresholds.RETURN_NOISE)
        closes = abs(then.change) < slack and is_no_worse
        is_resting = amplitude < still and not extinction.is_creeping(now.change, then.change)
        if not (closes or is_resting):
            if amplitude < thresholds.MAX_AMPLITUDE * still and now.change < 0:
                extinction.accelerate_if_rare(run, variables[i], returns)
            return False
        swings = swings or amplitude > thresholds.MIN_CYCLE_AMPLITUDE * still
        moving = moving + (amplitude > still)
    # One variable cannot cycle by itself: it is being driven by one that only seems to die out.
    if moving < 2 and not (run.is_forced or run.returns_at_events):
        return False
    for i in range(len(variables)):
        if swings and variables[i].is_dying_out:
            now = aggregate(intervals, i, end, lag)
            if not extinction.still_declines(run, variables[i], returns, now.change / now.duration):
                return False
    return swings and extinction.are_negligible(run, variables, returns)
