"""Aitken extrapolation of Poincaré returns that converge slowly."""

from chainviz.classification.observer import thresholds
from chainviz.classification.observer.extinction import move
from chainviz.classification.observer.records import (
    Intervals,
    Options,
    Run,
    Summary,
    Variable,
    aggregate,
    scale,
)
from chainviz.solver.compiler.jit import compiled, inlined
from chainviz.solver.compiler.records import Records


@compiled
def extrapolate_returns(
    run: Run, variables: Records[Variable], returns: Intervals, options: Options
) -> None:
    """Where the returns close in on something at a slow, steady rate, go most of the way there.

    This decides nothing: the run must still close by itself afterwards.
    """
    end, lead, largest = run.returns, 0, 0.0
    for i in range(len(variables)):
        drift = abs(_block(returns, i, end, 0).change) / scale(variables[i])
        if drift > largest and not variables[i].is_dying_out:
            lead, largest = i, drift
    latest = _block(returns, lead, end, 0)
    ratio = latest.change / _block(returns, lead, end, 1).change
    # Any slower, and a spiral that dies away on a Hopf point could be taken to where it seems shut.
    clear_gap = thresholds.CLEARLY_CONTRACTING * thresholds.RETURN_TOLERANCE * options.tolerance
    least_gap = max(thresholds.MIN_GAP_TO_NEUTRAL, clear_gap)
    if not thresholds.MIN_CONTRACTION < ratio < 1 - least_gap:
        return
    blocks = thresholds.EXTRAPOLATED_SHARE * ratio / (1 - ratio)
    is_gliding = variables[lead].is_log and latest.high - latest.low < thresholds.SMALL_AMPLITUDE
    if is_gliding and blocks * latest.change < -thresholds.MAX_EXTRAPOLATED_DECLINE:
        return
    for i in range(len(variables)):
        if variables[i].is_dying_out:
            continue
        for age in range(2):
            expected = ratio * _block(returns, i, end, age + 1).change
            miss = abs(_block(returns, i, end, age).change - expected)
            if miss > thresholds.GEOMETRIC_FIT * (1 - ratio) * largest * scale(variables[i]):
                return
        now = _block(returns, i, end, 0)
        amplitude = max(now.high - now.low, scale(variables[i]))
        blocks = min(blocks, thresholds.MAX_EXTRAPOLATION * amplitude / abs(now.change))
    if blocks > 1:
        for i in range(len(variables)):  # All are read first, since a move clears the returns.
            jump = 0.0 if variables[i].is_dying_out else blocks * _block(returns, i, end, 0).change
            variables[i].next_value = variables[i].value + jump
        for variable in variables:
            move(run, variable, returns, variable.next_value)


@inlined
def _block(returns: Intervals, species: int, end: int, age: int) -> Summary:
    """Sum up one species over a block of returns, counting blocks back from the latest."""
    length = thresholds.EXTRAPOLATION_BLOCK
    return aggregate(returns, species, end - age * length, length)
