"""Steady states. A run is at rest when no survivor leaves `REST_TOLERANCE` for two windows."""

from chainviz.classification.observer import thresholds
from chainviz.classification.observer.extinction import (
    accelerate_if_rare,
    is_creeping,
    still_declines,
)
from chainviz.classification.observer.records import Intervals, Options, Run, Variable, scale
from chainviz.solver.compiler.jit import compiled
from chainviz.solver.compiler.records import Records


@compiled
def is_at_rest(
    run: Run, variables: Records[Variable], returns: Intervals, windows: Intervals, options: Options
) -> bool:
    for i in range(len(variables)):
        variable, now, then = variables[i], windows[run.windows - 1, i], windows[run.windows - 2, i]
        if variable.is_dying_out:
            continue
        amplitude, earlier_amplitude = now.high - now.low, then.high - then.low
        still = thresholds.REST_TOLERANCE * options.tolerance * scale(variable)
        has_grown = amplitude > max(earlier_amplitude, still * thresholds.REST_NOISE)
        if earlier_amplitude > still or has_grown:
            return False
        rounding = thresholds.ROUNDING * scale(variable)
        is_one_way = abs(now.change) > max(thresholds.MONOTONE * amplitude, rounding)
        if is_one_way and is_creeping(now.change / now.duration, then.change / then.duration):
            if now.change < 0:
                accelerate_if_rare(run, variable, returns)
            return False
    for i in range(len(variables)):
        now = windows[run.windows - 1, i]
        rate = now.change / now.duration
        if variables[i].is_dying_out and not still_declines(run, variables[i], returns, rate):
            return False
    return True
