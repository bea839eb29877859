"""Cycles, by Poincaré returns.

A run is on a cycle when it crosses the section within `RETURN_TOLERANCE` of an earlier crossing,
twice in a row. See Parker and Chua, Practical Numerical Algorithms for Chaotic Systems, chapter 2.
"""

import math

from chainviz.classification.extinction import accelerate_if_rare, is_creeping, still_declines
from chainviz.classification.extrapolation import extrapolate_returns
from chainviz.classification.poincare_section import moves_grazing_section
from chainviz.classification.records import (
    RETURNS,
    Intervals,
    Options,
    Run,
    Status,
    Variable,
    aggregate,
    scale,
    stop_with,
)
from chainviz.classification.thresholds import (
    CLEARLY_NEARER,
    EXTRAPOLATION_BLOCK,
    MAX_AMPLITUDE,
    MAX_LAG,
    MIN_CYCLE_AMPLITUDE,
    REST_TOLERANCE,
    RETURN_NOISE,
    RETURN_TOLERANCE,
)
from chainviz.solver.compiler.jit import compiled
from chainviz.solver.compiler.records import Records


@compiled
def detect_cycle(
    run: Run, variables: Records[Variable], returns: Intervals, options: Options
) -> None:
    nearest = math.inf
    for lag in range(1, min((run.returns - 1) // 2, MAX_LAG) + 1):
        now, then = (run.returns - 1) % RETURNS, (run.returns - 1 - lag) % RETURNS
        miss = 0.0
        for i in range(len(variables)):
            if not variables[i].is_dying_out:
                miss = max(
                    miss, abs(returns[now, i].end - returns[then, i].end) / scale(variables[i])
                )
        is_candidate = miss < min(
            MAX_AMPLITUDE * RETURN_TOLERANCE * options.tolerance, CLEARLY_NEARER * nearest
        )
        if is_candidate and _closes_twice(run, variables, returns, lag, options):
            if moves_grazing_section(run, returns, lag):
                return
            stop_with(run, variables, Status.CYCLE, returns, run.returns, lag)
            for variable in variables:  # The last is the highest in the chain.
                if (
                    not variable.is_dying_out
                    and variable.high - variable.low
                    > REST_TOLERANCE * options.tolerance * scale(variable)
                ):
                    run.peaks = variable.peaks
            return
        nearest = min(nearest, miss)
    if (
        run.returns > 3 * EXTRAPOLATION_BLOCK
        and run.returns % EXTRAPOLATION_BLOCK == 1
        and not options.is_forced
    ):
        extrapolate_returns(run, variables, returns, options)


@compiled
def _closes_twice(
    run: Run, variables: Records[Variable], returns: Intervals, lag: int, options: Options
) -> bool:
    """Whether the run has closed twice over `lag` returns, and no worse the second time."""
    end, swings, moving = run.returns, False, 0
    for i in range(len(variables)):
        if variables[i].is_dying_out:
            continue
        now, then = aggregate(returns, i, end, lag), aggregate(returns, i, end - lag, lag)
        amplitude, still = (
            now.high - now.low,
            REST_TOLERANCE * options.tolerance * scale(variables[i]),
        )
        slack = RETURN_TOLERANCE * options.tolerance * amplitude
        closes = abs(then.change) < slack and abs(now.change) <= max(
            abs(then.change), slack * RETURN_NOISE
        )
        if not (closes or (amplitude < still and not is_creeping(now.change, then.change))):
            if amplitude < MAX_AMPLITUDE * still and now.change < 0:
                accelerate_if_rare(run, variables[i], returns)
            return False
        swings, moving = (
            swings or amplitude > MIN_CYCLE_AMPLITUDE * still,
            moving + (amplitude > still),
        )
    # One variable cannot cycle by itself: it is being driven by one that only seems to die out.
    if moving < 2 and not options.is_forced:
        return False
    for i in range(len(variables)):
        if swings and variables[i].is_dying_out:
            now = aggregate(returns, i, end, lag)
            if not still_declines(run, variables[i], returns, now.change / now.duration):
                return False
    return swings
