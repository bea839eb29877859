"""Heteroclinic cycles, known by troughs that deepen geometrically.

May and Leonard (1975), Nonlinear aspects of competition between three species, describe them.
"""

from chainviz.classification.records import Options, Run, Status, Variable
from chainviz.classification.thresholds import (
    DEEPENINGS,
    HETEROCLINIC_DEPTH,
    MIN_DEEPENING,
    MIN_TROUGH,
    OVERRUN,
    RECOVERY,
)
from chainviz.solver.compiler.jit import compiled
from chainviz.solver.compiler.records import Records


@compiled
def detect_heteroclinic(run: Run, variable: Variable, peak: float) -> None:
    """Count the returns from troughs that deepen by more each time."""
    variable.top = max(variable.top, peak if variable.is_log else abs(peak))
    depth = variable.top - variable.dip
    if variable.is_log and depth > MIN_TROUGH and peak - variable.dip > RECOVERY * depth:
        deepening = depth - variable.depth
        variable.deepenings = (
            variable.deepenings + 1
            if deepening > max(variable.deepening, MIN_DEEPENING * depth)
            else 0
        )
        variable.depth, variable.deepening, variable.dip = depth, deepening, peak
        if variable.deepenings >= DEEPENINGS and depth > HETEROCLINIC_DEPTH:
            run.status = Status.HETEROCLINIC


@compiled
def budget_for(variables: Records[Variable], options: Options) -> int:
    for variable in variables:
        if variable.deepenings > 1 or (
            variable.deepenings == 1 and variable.u < variable.top - 2 * variable.depth
        ):
            return OVERRUN * options.max_steps
    return options.max_steps
