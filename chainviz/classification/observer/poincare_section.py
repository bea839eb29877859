"""The Poincaré section: a level that one variable crosses upwards.

A step that passes it is taken again, shorter, so that the crossing has the integrator's accuracy.
"""

import math

from chainviz.classification.observer.hermite import hermite
from chainviz.classification.observer.records import (
    Intervals,
    Options,
    Run,
    Variable,
    aggregate,
    clear,
    scale,
)
from chainviz.classification.observer.thresholds import (
    GRAZING,
    OSCILLATING,
    PAST_THRESHOLD,
    REST_TOLERANCE,
)
from chainviz.solver.compiler.jit import compiled, inlined
from chainviz.solver.compiler.records import Records


@inlined
def is_on_section(variable: Variable, level: float, step: float, options: Options) -> bool:
    """Say whether a step ends so near the section that a straight line covers the rest."""
    miss = abs(variable.next_value - level)
    reach = 3 * math.sqrt(options.tolerance) * step * variable.next_rate
    return variable.next_rate > 0 and miss < reach + 1e-3 * options.tolerance * scale(variable)


@compiled
def _share_to_section(variable: Variable, level: float, step: float) -> float:
    low, high = 0.0, 1.0
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (middle, high) if hermite(variable, step, middle) < level else (low, middle)
    return (low + high) / 2


@inlined
def share_to_take(run: Run, variables: Records[Variable], step: float, options: Options) -> float:
    """Return 1 for a step that may stand, or else the share of it that ends on the section.

    A step also ends just past an extinction threshold, so that a species is lost on time.
    """
    for i in range(len(variables)):
        variable = variables[i]
        past = variable.threshold - PAST_THRESHOLD * max(abs(variable.threshold), 1.0)
        if variable.value > variable.threshold and -math.inf < variable.next_value < past:
            aim = (variable.threshold + past) / 2
            return (variable.value - aim) / (variable.value - variable.next_value)
    if run.is_armed:
        variable = variables[run.section]
        is_above = variable.next_value > run.level
        if is_above and not is_on_section(variable, run.level, step, options):
            return _share_to_section(variable, run.level, step)
    return 1.0


@compiled
def choose_section(
    run: Run, variables: Records[Variable], returns: Intervals, windows: Intervals, options: Options
) -> None:
    """Take the midrange of the species that turns least often, which gives the fewest returns."""
    fewest, run.section = math.inf, -1
    for i in range(len(variables)):
        recent = aggregate(windows, i, run.windows, 1)
        noise = REST_TOLERANCE * options.tolerance * scale(variables[i])
        swings = recent.high - recent.low > max(OSCILLATING * abs(recent.change), noise)
        if swings and not variables[i].is_dying_out and recent.peaks <= fewest:
            fewest, run.section, run.level = recent.peaks, i, (recent.low + recent.high) / 2
    run.returns, run.is_armed, run.returns_at_events = 0, False, False
    clear(returns, 0)


@compiled
def move_grazed_section(run: Run, returns: Intervals, lag: int) -> bool:
    """Move a section that the cycle only grazes to its midrange, and say whether it was moved.

    Such a cycle can pass it within one step, unseen, and its period would come out as a multiple.
    """
    whole = aggregate(returns, run.section, run.returns, lag)
    room = min(whole.high - run.level, run.level - whole.low)
    if whole.peaks <= 1 or room >= GRAZING * (whole.high - whole.low):
        return False
    run.level, run.returns, run.is_armed = (whole.low + whole.high) / 2, 0, False
    clear(returns, 0)
    return True
