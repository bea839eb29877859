"""Quasiperiodic motion: a zero Lyapunov exponent, a fixed range, and no closed orbit."""

from chainviz.classification.observer import thresholds
from chainviz.classification.observer.lyapunov_exponent import is_stationary
from chainviz.classification.observer.records import (
    RETURNS,
    Intervals,
    Run,
    Variable,
    aggregate,
    scale,
)
from chainviz.solver.compiler.jit import compiled
from chainviz.solver.compiler.records import Records
from chainviz.solver.limits import PLAIN_SHARE


@compiled
def is_quasiperiodic(
    run: Run, variables: Records[Variable], returns: Intervals, windows: Intervals
) -> bool:
    """Say whether neighbours neither part nor meet, in a fixed range, with no short cycle near."""
    if run.windows <= thresholds.EXPONENT_WINDOWS:
        return False
    growth = aggregate(windows, 0, run.windows, thresholds.EXPONENT_WINDOWS // 2).log_growth
    if run.is_forced and not run.forcing_period:
        # The forcing itself has two rhythms, so there is no cycle, and neighbours may meet.
        keeps_range = is_stationary(run, variables, windows, thresholds.FORCED_TORUS_OVERLAP)
        return growth < thresholds.NEUTRAL_GROWTH and keeps_range
    if run.returns < RETURNS:
        return False
    dimensions = int(run.is_forced)  # The forcing has a phase of its own.
    for variable in variables:
        dimensions += not variable.is_dying_out
    for lag in thresholds.SHORT_LAGS:
        if _largest_miss(run, variables, returns, lag) < thresholds.NEAR_CYCLE:
            return False
    may_be_torus = dimensions >= 3 and abs(growth) < thresholds.NEUTRAL_GROWTH
    return may_be_torus and is_stationary(run, variables, windows, thresholds.TORUS_OVERLAP)


@compiled
def _largest_miss(run: Run, variables: Records[Variable], returns: Intervals, lag: int) -> float:
    """Return how far the latest returns lie from those `lag` before, as a share of the range."""
    miss = 0.0
    for i in range(len(variables)):
        if not variables[i].is_dying_out:
            whole = aggregate(returns, i, run.returns, RETURNS - 1)
            amplitude = max(whole.high - whole.low, PLAIN_SHARE * scale(variables[i]))
            for end in range(run.returns - thresholds.COMPARED_RETURNS, run.returns):
                miss = max(miss, abs(aggregate(returns, i, end, lag).change) / amplitude)
    return miss
