"""The observer, called at every step: running integrals, extremes and section crossings."""

from chainviz.classification.hermite import turning_value
from chainviz.classification.heteroclinic import budget_for, detect_heteroclinic
from chainviz.classification.poincare_returns import detect_cycle
from chainviz.classification.poincare_section import is_on_section
from chainviz.classification.records import (
    RECENT_PEAKS,
    Intervals,
    Options,
    Run,
    Status,
    Variable,
    accumulate,
    clear,
)
from chainviz.classification.thresholds import MIN_WINDOW
from chainviz.classification.windows import close_window, conclude_at_budget
from chainviz.model.numbers import LARGEST
from chainviz.solver.compiler.jit import compiled, inlined
from chainviz.solver.compiler.records import Records
from chainviz.solver.limits import LARGEST_LOG


@compiled
def start_observing(
    run: Run, variables: Records[Variable], returns: Intervals, windows: Intervals
) -> None:
    run.marked_time, run.section = run.time, -1
    run.window_end = run.window_length = MIN_WINDOW
    for variable in variables:
        variable.marked = variable.low = variable.high = variable.dip = variable.u
        variable.top = variable.u if variable.is_log else abs(variable.u)
    clear(returns, 0)
    clear(windows, 0)


@compiled
def _note_turn(run: Run, variables: Records[Variable], species: int, step: float) -> None:
    variable = variables[species]
    value = turning_value(variable, step)
    if variable.f > 0:
        variable.high = max(variable.high, value)
        variable.recent_peaks[variable.all_peaks % RECENT_PEAKS] = value
        variable.peaks += 1
        variable.all_peaks += 1
        detect_heteroclinic(run, variable, value)
    else:
        variable.low, variable.dip = min(variable.low, value), min(variable.dip, value)


@inlined
def _integrate_moments(variable: Variable, step: float) -> None:
    """The trapezium rule with its end correction, which is of order 4."""
    x, next_x = variable.x, variable.next_x
    slope = variable.f * (x if variable.is_log else 1.0)
    next_slope = variable.next_f * (next_x if variable.is_log else 1.0)
    half, twelfth = step / 2, step * step * (1 / 12)
    variable.area += half * (x + next_x) + twelfth * (slope - next_slope)
    variable.square += half * (x * x + next_x * next_x) + 2 * twelfth * (
        x * slope - next_x * next_slope
    )
    variable.u, variable.f, variable.x = variable.next_u, variable.next_f, next_x
    variable.low, variable.high = min(variable.low, variable.u), max(variable.high, variable.u)


@inlined
def observe_step(run: Run, variables: Records[Variable], step: float, options: Options) -> bool:
    """Take in a step whose end is in `variables`. Say whether `review` is due."""
    run.time += step
    for i in range(len(variables)):
        variable = variables[i]
        if variable.f * variable.next_f < 0:
            _note_turn(run, variables, i, step)
        _integrate_moments(variable, step)
        if variable.is_log and variable.low < options.log_threshold:
            run.status = Status.LOST_SPECIES
        if (variable.u > LARGEST_LOG) if variable.is_log else (abs(variable.u) > LARGEST):
            run.status = Status.STOPPED
    if run.section >= 0:
        variable = variables[run.section]
        if run.is_armed and is_on_section(variable, run.level, step, options):
            run.is_armed, run.last_crossing = False, run.steps
            return True
        if variable.u < run.level and run.steps > run.last_crossing + 1:
            run.is_armed = True
    return run.steps >= run.window_end


@compiled
def review(
    run: Run, variables: Records[Variable], returns: Intervals, windows: Intervals, options: Options
) -> None:
    """Close a return, a window or both, and see whether the run has settled.

    A window waits for the section, if that is being crossed, so that it holds whole returns.
    """
    has_crossed = run.section >= 0 and run.last_crossing == run.steps
    if has_crossed:
        section = variables[run.section]
        accumulate(run, variables, returns, windows, (section.u - run.level) / section.f)
        run.returns += 1
        clear(returns, run.returns)
        detect_cycle(run, variables, returns, options)
    is_waiting = run.returns > 0 and run.steps < run.window_end + run.window_length // 2
    is_due = run.steps >= run.window_end and (has_crossed or not is_waiting)
    if run.status == Status.RUNNING and is_due:
        if not has_crossed:
            accumulate(run, variables, returns, windows, 0.0)
        close_window(run, variables, returns, windows, options)
    if run.status == Status.RUNNING and is_due and run.steps >= budget_for(variables, options):
        conclude_at_budget(run, variables, returns, windows, options)
