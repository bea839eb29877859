"""What the observer does at every step: running integrals, extremes and section crossings."""

from chainviz.classification.observer.hermite import turning_value
from chainviz.classification.observer.heteroclinic import budget_for, detect_heteroclinic
from chainviz.classification.observer.poincare_returns import detect_cycle
from chainviz.classification.observer.poincare_section import is_on_section
from chainviz.classification.observer.records import (
    NEVER,
    RECENT_PEAKS,
    History,
    Options,
    Run,
    Status,
    Variable,
    accumulate,
    clear,
)
from chainviz.classification.observer.thresholds import MIN_WINDOW
from chainviz.classification.observer.windows import close_window, conclude_at_budget
from chainviz.model.numbers import LARGEST
from chainviz.solver.compiler.jit import compiled, inlined
from chainviz.solver.compiler.records import Records
from chainviz.solver.limits import LARGEST_LOG


@compiled
def start_observing(run: Run, variables: Records[Variable], history: History) -> None:
    """Begin a run's first window, with no section chosen yet."""
    run.marked_time, run.section, run.leader = run.time, -1, -1
    run.window_end = run.window_length = MIN_WINDOW
    run.next_strobe = run.time + run.forcing_period if run.forcing_period else NEVER
    for variable in variables:
        variable.marked = variable.low = variable.high = variable.value
        variable.dip = variable.bottom = variable.value
        variable.top = variable.value if variable.is_log else abs(variable.value)
        variable.round_high = variable.last_round = variable.value
    for intervals in history:
        clear(intervals, 0)


@inlined
def _note_peak(variable: Variable, value: float) -> None:
    variable.recent_peaks[variable.all_peaks % RECENT_PEAKS] = value
    variable.peaks += 1
    variable.all_peaks += 1


@compiled
def _note_turn(run: Run, variables: Records[Variable], species: int, step: float) -> float:
    """Take in the peak or the trough within a step, and return its value."""
    variable = variables[species]
    value = turning_value(variable, step)
    if variable.rate > 0:
        variable.high = max(variable.high, value)
        _note_peak(variable, value)
        detect_heteroclinic(run, variables, species, value)
    else:
        variable.low, variable.dip = min(variable.low, value), min(variable.dip, value)
    return value


@inlined
def _integrate_moments(variable: Variable, step: float) -> None:
    """Add a step by the trapezium rule with its end correction, which is of order 4."""
    x, next_x = variable.plain, variable.next_plain
    slope = variable.rate * (x if variable.is_log else 1.0)
    next_slope = variable.next_rate * (next_x if variable.is_log else 1.0)
    half, twelfth = step / 2, step * step * (1 / 12)
    variable.area += half * (x + next_x) + twelfth * (slope - next_slope)
    bend_of_square = 2 * twelfth * (x * slope - next_x * next_slope)
    variable.square += half * (x * x + next_x * next_x) + bend_of_square
    variable.value, variable.rate, variable.plain = variable.next_value, variable.next_rate, next_x
    variable.low = min(variable.low, variable.value)
    variable.high = max(variable.high, variable.value)


@compiled
def observe_event(run: Run, variables: Records[Variable], options: Options) -> bool:
    """Take in the jump that an event has made. Say whether `review` is due."""
    for variable in variables:
        is_cut_short = variable.rate > 0 and variable.next_value < variable.value
        is_thrown_up = variable.next_rate < 0 and variable.next_value > variable.value
        if is_cut_short or is_thrown_up:
            _note_peak(variable, max(variable.value, variable.next_value))
        variable.rate = variable.next_rate
    is_due = observe_step(run, variables, 0.0, options)
    if run.forcing_period or run.is_forced:
        return is_due
    if not run.returns_at_events:
        run.returns_at_events, run.section, run.is_armed, run.returns = True, -1, False, 0
    run.last_crossing = run.steps
    return True


@inlined
def observe_step(run: Run, variables: Records[Variable], step: float, options: Options) -> bool:
    """Take in a step whose end is in `variables`. Say whether `review` is due."""
    for i in range(len(variables)):
        variable = variables[i]
        lowest = variable.next_value
        if variable.rate * variable.next_rate < 0:
            lowest = min(lowest, _note_turn(run, variables, i, step))
        _integrate_moments(variable, step)
        if lowest < variable.threshold and not variable.is_empty:
            run.status, variable.is_lost = Status.LOST_SPECIES, True
        if (variable.value > LARGEST_LOG) if variable.is_log else (abs(variable.value) > LARGEST):
            run.status = Status.STOPPED
    if run.time >= run.next_strobe:
        run.next_strobe, run.last_crossing = run.time + run.forcing_period, run.steps
        return True
    if run.section >= 0 and step == 0:
        run.is_armed &= variables[run.section].value < run.level
    elif run.section >= 0:
        variable = variables[run.section]
        if run.is_armed and is_on_section(variable, run.level, step, options):
            run.is_armed, run.last_crossing = False, run.steps
            return True
        if variable.value < run.level and run.steps > run.last_crossing + 1:
            run.is_armed = True
    return run.steps >= run.window_end


@compiled
def review(run: Run, variables: Records[Variable], history: History, options: Options) -> None:
    """Close a return, a window or both, and see whether the run has settled.

    A window waits for the section, if that is being crossed, so that it holds whole returns.
    """
    has_crossed = run.last_crossing == run.steps
    if has_crossed:
        section = variables[max(run.section, 0)]
        overrun = 0.0 if run.section < 0 else (section.value - run.level) / section.rate
        accumulate(run, variables, history, overrun)
        run.returns += 1
        clear(history.returns, run.returns)
        detect_cycle(run, variables, history, options)
    if run.forcing_period:
        is_waiting = run.steps < 2 * options.max_steps
    else:
        is_waiting = run.returns > 0 and run.steps < run.window_end + run.window_length // 2
    is_due = run.steps >= run.window_end and (has_crossed or not is_waiting)
    if run.status == Status.RUNNING and is_due:
        if not has_crossed:
            accumulate(run, variables, history, 0.0)
        close_window(run, variables, history.returns, history.windows, options)
    if run.status == Status.RUNNING and is_due and run.steps >= budget_for(variables, options):
        conclude_at_budget(run, variables, history.returns, history.windows, options)
