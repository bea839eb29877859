"""Chaos, told from a long cycle by a positive largest Lyapunov exponent.

The exponent is a tangent vector's mean growth rate (Benettin, Galgani, Giorgilli and Strelcyn,
1980). Its standard error comes from batch means over the windows.
"""

import math

from chainviz.classification.observer import thresholds
from chainviz.classification.observer.records import Intervals, Run, Variable, aggregate, scale
from chainviz.solver.compiler.jit import compiled
from chainviz.solver.compiler.records import Records


@compiled
def is_stationary(
    run: Run, variables: Records[Variable], windows: Intervals, overlap: float
) -> bool:
    """Say whether every survivor keeps to its range, and every other species is falling."""
    half = thresholds.EXPONENT_WINDOWS // 2
    for i in range(len(variables)):
        now = aggregate(windows, i, run.windows, half)
        then = aggregate(windows, i, run.windows - half, half)
        shared = min(now.high, then.high) - max(now.low, then.low)
        whole = max(now.high, then.high) - min(now.low, then.low)
        keeps_range = shared >= overlap * whole - thresholds.RANGE_NOISE * scale(variables[i])
        if not (now.change < 0 if variables[i].is_dying_out else keeps_range):
            return False
    return True


@compiled
def standard_error(windows: Intervals, end: int, count: int) -> float:
    """Return that of the exponent over the `count` windows before number `end`."""
    whole, scatter = aggregate(windows, 0, end, count), 0.0
    exponent = whole.log_growth / whole.duration
    for number in range(end - count, end):
        window = windows[number, 0]
        scatter += (window.log_growth - exponent * window.duration) ** 2 / window.duration
    return math.sqrt(scatter / (count - 1) / whole.duration)


@compiled
def is_chaotic(run: Run, variables: Records[Variable], windows: Intervals, evidence: float) -> bool:
    """Say whether the exponent is positive, clear of its sampling error, and still so of late."""
    end = run.windows
    if end <= thresholds.EXPONENT_WINDOWS:
        return False
    whole = aggregate(windows, 0, end, thresholds.EXPONENT_WINDOWS)
    latest = aggregate(windows, 0, end, 2)
    exponent = whole.log_growth / whole.duration
    for i in range(len(variables)):
        if variables[i].is_log and not variables[i].is_dying_out:
            own = aggregate(windows, i, end, thresholds.EXPONENT_WINDOWS)
            evidence = max(evidence, thresholds.TROUGH_STRETCH * (own.high - own.low))
    error = standard_error(windows, end, thresholds.EXPONENT_WINDOWS)
    return (
        whole.log_growth > max(evidence, thresholds.TANGENT_DRIFT * run.steps)
        and exponent > thresholds.STANDARD_ERRORS * error
        and latest.log_growth > exponent * latest.duration / 2
        and is_stationary(run, variables, windows, thresholds.CHAOS_OVERLAP)
    )
