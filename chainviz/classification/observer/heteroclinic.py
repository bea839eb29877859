"""Heteroclinic cycles, known by troughs that deepen geometrically.

May and Leonard (1975), Nonlinear aspects of competition between three species, describe them.
"""

from chainviz.classification.observer.records import NEVER, Options, Run, Status, Variable
from chainviz.classification.observer.thresholds import (
    DEEPENINGS,
    HETEROCLINIC_DEPTH,
    LOWER_PEAK,
    MIN_DEEPENING,
    MIN_TROUGH,
    OVERRUN,
    PEAK_NOISE,
    RECOVERY,
)
from chainviz.solver.compiler.jit import compiled, inlined
from chainviz.solver.compiler.records import Records


@compiled
def detect_heteroclinic(run: Run, variables: Records[Variable], species: int, peak: float) -> None:
    """Count the returns from troughs that deepen by more each time."""
    variable = variables[species]
    variable.round_high = max(variable.round_high, peak)
    variable.top = max(variable.top, peak if variable.is_log else abs(peak))
    depth = variable.top - variable.dip
    if variable.is_log and depth > MIN_TROUGH and peak - variable.dip > RECOVERY * depth:
        deepening = depth - variable.depth
        is_faster = deepening > max(variable.deepening, MIN_DEEPENING * depth)
        variable.deepenings = variable.deepenings + 1 if is_faster else 0
        variable.depth, variable.deepening, variable.dip = depth, deepening, peak
        if run.leader < 0 or variable.deepenings > variables[run.leader].deepenings + 1:
            run.leader, run.rounds = species, 0
        if species == run.leader:
            _end_round(run, variables)
        is_deep = variable.deepenings >= DEEPENINGS and depth > HETEROCLINIC_DEPTH
        is_due = run.rounds >= DEEPENINGS and run.until == NEVER
        if is_deep and is_due and not _drops_out(variable):
            _conclude(run, variables)


@inlined
def _end_round(run: Run, variables: Records[Variable]) -> None:
    run.rounds += 1
    for variable in variables:
        high = max(variable.round_high, variable.value)
        variable.earlier_drop, variable.drop = variable.drop, variable.last_round - high
        variable.last_round, variable.round_high = high, variable.value


@inlined
def _conclude(run: Run, variables: Records[Variable]) -> None:
    """Stop the run, unless some species' peaks fall by too little to be sure of it yet.

    The peaks of a species that takes its turn level off. Those of one that drops out fall by more
    each round, since the rounds lengthen.
    """
    for variable in variables:
        if variable.is_log and max(variable.earlier_drop, PEAK_NOISE) < variable.drop < LOWER_PEAK:
            return
    run.status = Status.HETEROCLINIC
    for variable in variables:
        variable.is_dying_out = _drops_out(variable)


@inlined
def _drops_out(variable: Variable) -> bool:
    earlier = variable.earlier_drop
    is_falling = earlier > 0 and variable.drop > max(earlier, LOWER_PEAK)
    is_lower = variable.round_high < variable.last_round + variable.drop
    return variable.is_log and is_falling and is_lower


@compiled
def budget_for(variables: Records[Variable], options: Options) -> int:
    """Return the steps that a run may take, which are more while its troughs keep deepening."""
    for variable in variables:
        is_far_deeper = variable.value < variable.top - 2 * variable.depth
        if variable.deepenings > 1 or (variable.deepenings == 1 and is_far_deeper):
            return OVERRUN * options.max_steps
    return options.max_steps
