"""Aitken extrapolation of Poincaré returns that converge slowly."""

from chainviz.classification.extinction import move
from chainviz.classification.records import Intervals, Options, Run, Variable, aggregate, scale
from chainviz.classification.thresholds import (
    CLEARLY_CONTRACTING,
    EXTRAPOLATED_SHARE,
    EXTRAPOLATION_BLOCK,
    GEOMETRIC_FIT,
    MAX_EXTRAPOLATED_DECLINE,
    MAX_EXTRAPOLATION,
    MIN_CONTRACTION,
    MIN_GAP_TO_NEUTRAL,
    RETURN_TOLERANCE,
    SMALL_AMPLITUDE,
)
from chainviz.solver.compiler.jit import compiled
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
        drift = abs(aggregate(returns, i, end, EXTRAPOLATION_BLOCK).change) / scale(variables[i])
        if drift > largest and not variables[i].is_dying_out:
            lead, largest = i, drift
    ratio = (
        aggregate(returns, lead, end, EXTRAPOLATION_BLOCK).change
        / aggregate(returns, lead, end - EXTRAPOLATION_BLOCK, EXTRAPOLATION_BLOCK).change
    )
    # Any slower, and a spiral that is dying away on a Hopf point could be taken to where it seems
    # closed.
    if (
        not MIN_CONTRACTION
        < ratio
        < 1 - max(MIN_GAP_TO_NEUTRAL, CLEARLY_CONTRACTING * RETURN_TOLERANCE * options.tolerance)
    ):
        return
    blocks = EXTRAPOLATED_SHARE * ratio / (1 - ratio)
    latest = aggregate(returns, lead, end, EXTRAPOLATION_BLOCK)
    is_gliding = variables[lead].is_log and latest.high - latest.low < SMALL_AMPLITUDE
    if is_gliding and blocks * latest.change < -MAX_EXTRAPOLATED_DECLINE:
        return
    for i in range(len(variables)):
        if not variables[i].is_dying_out:
            now = aggregate(returns, i, end, EXTRAPOLATION_BLOCK)
            for age in (0, EXTRAPOLATION_BLOCK):
                miss = (
                    aggregate(returns, i, end - age, EXTRAPOLATION_BLOCK).change
                    - ratio
                    * aggregate(
                        returns, i, end - age - EXTRAPOLATION_BLOCK, EXTRAPOLATION_BLOCK
                    ).change
                )
                if abs(miss) > GEOMETRIC_FIT * (1 - ratio) * largest * scale(variables[i]):
                    return
            blocks = min(
                blocks,
                MAX_EXTRAPOLATION * max(now.high - now.low, scale(variables[i])) / abs(now.change),
            )
    if blocks > 1:
        for i in range(len(variables)):
            if not variables[i].is_dying_out:
                variables[i].next_u = (
                    variables[i].u + blocks * aggregate(returns, i, end, EXTRAPOLATION_BLOCK).change
                )
        for variable in variables:
            move(run, variable, returns, variable.u if variable.is_dying_out else variable.next_u)
