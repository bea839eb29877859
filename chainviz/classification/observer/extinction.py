"""Extinction, told from rarity by a steady decline: exponential, or algebraic like 1/t."""

import math

from chainviz.classification.observer import thresholds
from chainviz.classification.observer.records import (
    Intervals,
    Options,
    Run,
    Variable,
    aggregate,
    clear,
)
from chainviz.solver.compiler.jit import compiled, inlined
from chainviz.solver.compiler.records import Records

HALVING = -math.log(2)


@inlined
def is_creeping(rate: float, earlier_rate: float) -> bool:
    """Say whether a slow drift keeps up its pace, and so is going somewhere."""
    return rate * earlier_rate > 0 and abs(rate) > thresholds.CREEP * abs(earlier_rate)


@compiled
def _windows_to_halve(windows: Intervals, species: int, end: int) -> int:
    """Count the windows before `end` in which a species halved, or return 0 if it never did."""
    change = 0.0
    for count in range(1, end + 1):
        change += windows[end - count, species].change
        if change <= HALVING:
            return count
    return 0


@compiled
def _unsteadiness(
    windows: Intervals, species: int, end: int, later: int, earlier: int
) -> tuple[float, float]:
    """Measure how far a decline is from exponential, and how far from going like 1/t."""
    now = aggregate(windows, species, end, later)
    then = aggregate(windows, species, end - later, earlier)
    is_falling = now.high < then.high + HALVING / 2 and windows[end - 1, species].change < 0
    if not (later and earlier and is_falling):
        return math.inf, math.inf
    times = then.duration / now.duration
    of_log = times * now.change / then.change
    of_inverse = times * math.expm1(-now.change) / -math.expm1(then.change)
    return abs(of_log - 1), abs(of_inverse - 1)


@compiled
def flag_extinctions(
    run: Run, variables: Records[Variable], returns: Intervals, windows: Intervals, options: Options
) -> None:
    """Flag the species that have halved twice at a steady rate.

    All must be steady while the slowest of them halves: a prey that is held down by a predator
    which is itself starving will come back.
    """
    end, steady = run.windows, thresholds.STEADY_DECLINE
    if options.has_ratios:
        steady = thresholds.STEADY_DECLINE_WITH_RATIOS
    may_accelerate = run.steps > thresholds.ACCELERATE_AFTER and not options.has_ratios
    later = earlier = 0
    for i in range(len(variables)):
        variable = variables[i]
        if variable.is_accelerated and variable.value > variable.accelerated_from:
            variable.is_accelerated = False
        variable.is_dying_out = variable.is_accelerated
        if variable.is_log and not (variable.is_accelerated or variable.persists):
            own_later = _windows_to_halve(windows, i, end)
            own_earlier = _windows_to_halve(windows, i, end - own_later)
            of_log, of_inverse = _unsteadiness(windows, i, end, own_later, own_earlier)
            variable.is_dying_out = of_log < steady
            is_slow = of_inverse < steady or (variable.is_dying_out and _is_felt(variable))
            if may_accelerate and variable.may_accelerate and is_slow:
                accelerate_decline(run, variable, returns)
            elif variable.is_dying_out and own_later + own_earlier > later + earlier:
                later, earlier = own_later, own_earlier
    for i in range(len(variables)):
        variable = variables[i]
        if variable.is_dying_out and not variable.is_accelerated:
            recent = aggregate(windows, i, end, later)
            variable.decline = recent.change / recent.duration
            variable.is_dying_out = _unsteadiness(windows, i, end, later, earlier)[0] < steady
    if options.has_ratios:
        _doubt_ratios(variables)
        if _are_beyond_return(variables):
            for variable in variables:
                variable.is_dying_out, variable.decline = True, 0.0


@compiled
def _are_beyond_return(variables: Records[Variable]) -> bool:
    for variable in variables:
        if not (variable.is_log and variable.value < variable.size - thresholds.BEYOND_RETURN):
            return False
    return True


@compiled
def _doubt_ratios(variables: Records[Variable]) -> None:
    """Rare species still feel each other through ratios, so none may be catching another up."""
    for variable in variables:
        for other in variables:
            if variable.is_dying_out and other.is_dying_out:
                is_rarer = variable.value - variable.size < other.value - other.size
                margin = 1 - thresholds.STEADY_DECLINE_WITH_RATIOS
                is_gaining = variable.decline > other.decline * margin
                is_closing = is_rarer and is_gaining and not variable.has_inflow
                variable.is_dying_out = not (is_closing or _is_felt(variable))


@compiled
def accelerate_decline(run: Run, variable: Variable, returns: Intervals) -> None:
    """Skip ahead in a slow decline. The verdict then checks that it still declines when rare."""
    if not variable.was_restored:
        variable.is_accelerated = True
        variable.is_dying_out = True
        variable.accelerated_from = variable.value
        resolvable = usual_log(variable) + thresholds.MIN_ACCELERATED_LOG
        lowest = max(variable.value - thresholds.NEGLIGIBLE_DEPTH, resolvable)
        move(run, variable, returns, min(variable.value, lowest))


@compiled
def accelerate_if_rare(run: Run, variable: Variable, returns: Intervals) -> None:
    """Skip ahead for a rare species that creeps down too slowly ever to be seen halving."""
    is_rare = variable.may_accelerate and variable.value < usual_log(variable) + thresholds.RARE
    if is_rare and run.steps > thresholds.ACCELERATE_AFTER and not variable.persists:
        accelerate_decline(run, variable, returns)


@compiled
def still_declines(run: Run, variable: Variable, returns: Intervals, rate: float) -> bool:
    """Check a dying species once the others have settled. One accelerated in error is put back."""
    if not variable.is_accelerated:
        return rate < variable.decline / 2
    if rate >= 0:
        variable.is_accelerated, variable.is_dying_out, variable.was_restored = False, False, True
        move(run, variable, returns, variable.accelerated_from)
    return rate < 0


@compiled
def move(run: Run, variable: Variable, returns: Intervals, to: float) -> None:
    """Put a variable somewhere else, which makes the returns so far worthless."""
    variable.value = variable.marked = variable.low = variable.high = to
    run.has_moved, run.returns = True, 0
    clear(returns, 0)


@inlined
def _is_felt(variable: Variable) -> bool:
    """Say whether a species is still common enough to affect the others."""
    return variable.value > variable.top - thresholds.NEGLIGIBLE_DEPTH


@inlined
def usual_log(variable: Variable) -> float:
    return max(variable.top, variable.size)


@compiled
def are_negligible(run: Run, variables: Records[Variable], returns: Intervals) -> bool:
    """Say whether the statistics are already those of what is left. If not, hurry that along."""
    is_negligible = True
    for variable in variables:
        if variable.is_dying_out and _is_felt(variable) and not variable.is_accelerated:
            is_negligible = False
            if variable.may_accelerate:
                accelerate_decline(run, variable, returns)
    return is_negligible
