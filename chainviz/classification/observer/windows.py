"""Windows of a run, each a quarter as long as all before it.

At the end of each, the tests for extinction, a steady state and chaos are applied.
"""

from chainviz.classification.observer.extinction import are_negligible, flag_extinctions
from chainviz.classification.observer.lyapunov_exponent import is_chaotic, standard_error
from chainviz.classification.observer.poincare_section import choose_section
from chainviz.classification.observer.quasiperiodicity import is_quasiperiodic
from chainviz.classification.observer.records import (
    Intervals,
    Options,
    Run,
    Status,
    Variable,
    clear,
    stop_with,
)
from chainviz.classification.observer.steady_state import is_at_rest
from chainviz.classification.observer.thresholds import EXPONENT_WINDOWS, MIN_EVIDENCE, MIN_WINDOW
from chainviz.solver.compiler.jit import compiled
from chainviz.solver.compiler.records import Records


@compiled
def close_window(
    run: Run, variables: Records[Variable], returns: Intervals, windows: Intervals, options: Options
) -> None:
    run.windows += 1
    clear(windows, run.windows)
    run.window_length = max(MIN_WINDOW, run.steps // 4)
    run.window_end = run.steps + run.window_length
    if run.steps < options.max_steps:
        run.window_end = min(run.window_end, options.max_steps)
    for i in range(len(variables)):
        last = windows[run.windows - 1, i]
        top = last.high if variables[i].is_log else max(last.high, -last.low)
        variables[i].top = max(variables[i].top, top)
    if run.windows < 2:
        return
    flag_extinctions(run, variables, returns, windows, options)
    if not run.has_moved and is_at_rest(run, variables, returns, windows, options):
        stop_with(run, variables, Status.AT_REST, windows, run.windows, 1)
    elif (
        options.has_tangent
        and is_chaotic(run, variables, windows, options.evidence)
        and are_negligible(run, variables, returns)
    ):
        _stop_irregular(run, variables, Status.CHAOS, windows, EXPONENT_WINDOWS)
    elif not run.is_forced:  # Forcing either gives the section, or allows no cycle.
        has_section = run.returns > 0 or run.returns_at_events
        has_left_it = run.steps - run.last_crossing > 2 * run.window_length
        if has_left_it or not has_section:
            choose_section(run, variables, returns, windows, options)


@compiled
def conclude_at_budget(
    run: Run, variables: Records[Variable], returns: Intervals, windows: Intervals, options: Options
) -> None:
    """End a run that has used its budget. Only now can it be called quasiperiodic."""
    if options.has_tangent and is_chaotic(run, variables, windows, MIN_EVIDENCE):
        _stop_irregular(run, variables, Status.CHAOS, windows, EXPONENT_WINDOWS)
        return
    is_torus = options.has_tangent and is_quasiperiodic(run, variables, returns, windows)
    status = Status.QUASIPERIODIC if is_torus else Status.UNSETTLED
    _stop_irregular(run, variables, status, windows, min(run.windows, EXPONENT_WINDOWS // 2))


@compiled
def _stop_irregular(
    run: Run, variables: Records[Variable], status: int, windows: Intervals, count: int
) -> None:
    """Stop a run whose figures, being those of its last `count` windows, are only a sample."""
    stop_with(run, variables, status, windows, run.windows, count)
    run.exponent_error = standard_error(windows, run.windows, count)
