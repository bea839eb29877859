"""Quasiperiodic motion: a zero Lyapunov exponent, a fixed range, and no closed orbit."""

from chainviz.classification.lyapunov_exponent import is_stationary
from chainviz.classification.records import (
    RETURNS,
    Intervals,
    Run,
    Variable,
    aggregate,
    scale,
)
from chainviz.classification.thresholds import (
    EXPONENT_WINDOWS,
    NEAR_CYCLE,
    NEUTRAL_GROWTH,
    PLAIN_SHARE,
    SHORT_LAGS,
    TORUS_OVERLAP,
)
from chainviz.solver.compiler.jit import compiled
from chainviz.solver.compiler.records import Records


@compiled
def is_quasiperiodic(
    run: Run, variables: Records[Variable], returns: Intervals, windows: Intervals
) -> bool:
    """Neighbouring runs neither part nor meet, the range is fixed, and no short cycle is near."""
    if run.windows <= EXPONENT_WINDOWS or run.returns < RETURNS:
        return False
    survivors = (1 if run.forcing_period else 2) * run.is_forced
    for variable in variables:
        survivors += not variable.is_dying_out
    for lag in SHORT_LAGS:
        miss = 0.0
        for i in range(len(variables)):
            amplitude = aggregate(returns, i, run.returns, RETURNS - 1)
            for end in range(run.returns - 16, run.returns):
                if not variables[i].is_dying_out:
                    miss = max(
                        miss,
                        abs(aggregate(returns, i, end, lag).change)
                        / max(amplitude.high - amplitude.low, PLAIN_SHARE * scale(variables[i])),
                    )
        if miss < NEAR_CYCLE:
            return False
    growth = aggregate(windows, 0, run.windows, EXPONENT_WINDOWS // 2).log_growth
    # Where the forcing itself has two rhythms, the run needs no neutral direction of its own.
    is_neutral = growth < NEUTRAL_GROWTH and (
        growth > -NEUTRAL_GROWTH or (run.is_forced and not run.forcing_period)
    )
    return survivors >= 3 and is_neutral and is_stationary(run, variables, windows, TORUS_OVERLAP)
