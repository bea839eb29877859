"""Whether a method with fixed steps gives the answer of the differential equations."""

import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from chainviz.formats.scripts.interpreter import Interpreter
from chainviz.formats.scripts.operations import PI
from chainviz.formats.scripts.quantities import DriverTable
from chainviz.formats.scripts.runs import Run
from chainviz.formats.scripts.values import UnreadError
from chainviz.model.expression import TIME, Expr, apply, evaluate_at, number, symbol, walk
from chainviz.model.functions import FUNCTIONS

MAX_ERROR = 1e-4  # It is relative, and no plot shows a smaller one.
NEGLIGIBLE = 1e-6  # Of a variable's largest value. Below this its error counts as absolute.
MAX_TAKEN = 600  # Steps that are taken one by one, which is slow.
MAX_SAMPLED = 20_000  # Steps whose errors are worked out. They stand for any others.
MAX_EVALUATIONS = 10_000  # Of the rates, which is about a second.

Rates = Callable[[Any, Any], Any]


def _euler(rates: Rates, time: Any, state: Any, step: float) -> Any:
    return state + step * rates(time, state)


def _rk4(rates: Rates, time: Any, state: Any, step: float) -> Any:
    k1 = rates(time, state)
    k2 = rates(time + step / 2, state + step / 2 * k1)
    k3 = rates(time + step / 2, state + step / 2 * k2)
    k4 = rates(time + step, state + step * k3)
    return state + step / 6 * (k1 + 2 * k2 + 2 * k3 + k4)


METHODS = {"euler": _euler, "rk4": _rk4}


def _numeric_rates(reader: Interpreter, run: Run) -> Rates:
    """Return the run's rates at the script's values, as a function of time and the state."""
    quantities, evaluations = reader.quantities, iter(range(MAX_EVALUATIONS))
    plain: dict[Expr, Expr] = {PI: number(np.pi)}
    tables: list[tuple[str, Expr, DriverTable]] = []
    for part in walk(run.rates):
        arguments = [plain[argument] for argument in part.args]
        if (value := quantities.value_of(part)) is not None:
            plain[part] = number(value)
        elif part.name in quantities.tables:
            plain[part] = symbol(f"table {len(tables)}")
            tables.append((plain[part].name, arguments[0], quantities.tables[part.name]))
        elif part.args and part.op != "lag":
            is_call = part.op == "call"
            plain[part] = (
                FUNCTIONS[part.name](*arguments) if is_call else apply(part.op, *arguments)
            )
        elif part is TIME or part in run.states:
            plain[part] = part
        else:
            raise UnreadError
    roots = [plain[rate] for rate in run.rates]

    def rates(time: Any, state: Any) -> Any:
        if next(evaluations, None) is None:
            raise UnreadError
        reader.control.spend(len(plain) // 16)
        values = {variable.name: row for variable, row in zip(run.states, state, strict=True)}
        values[TIME.name] = time
        for name, argument, table in tables:
            values[name] = np.interp(evaluate_at([argument], values)[0], table.times, table.values)
        found = np.array(np.broadcast_arrays(time, *evaluate_at(roots, values))[1:])
        if not np.isfinite(found).all():
            raise UnreadError
        return found

    return rates


def _relative_errors(found: Any, exact: Any) -> Any:
    floor = NEGLIGIBLE * np.abs(exact).max(axis=1, keepdims=True) + np.finfo(float).tiny
    return np.abs(found - exact) / np.maximum(np.abs(exact), floor)


def _error(rates: Rates, method: str, start: Any, span: Any, steps: int) -> float:
    """Return the method's relative error over this many equal steps.

    Few steps are taken one by one. For many, the errors of single steps are added up, each being
    the difference between one step and two half steps from a point of the true solution.
    """
    advance, step = METHODS[method], (span[1] - span[0]) / steps
    times = np.linspace(span[0], span[1], min(steps, MAX_SAMPLED) + 1)
    tolerance = MAX_ERROR / 1000 if steps <= MAX_TAKEN else MAX_ERROR / 10
    solution = solve_ivp(rates, span, start, "LSODA", times, rtol=tolerance, atol=1e-12)
    if not solution.success:
        return np.inf
    if steps <= MAX_TAKEN:
        states = [start]
        for time in times[:-1]:
            states.append(advance(rates, time, states[-1], step))
        return _relative_errors(np.transpose(states), solution.y).max()
    whole, halfway = (advance(rates, times, solution.y, size) for size in (step, step / 2))
    halved = advance(rates, times + step / 2, halfway, step / 2)
    # Two half steps of Euler's method still have half the error of one.
    return 2 * steps * _relative_errors(whole, halved).mean(axis=1).max()


def as_map(run: Run, method: str) -> Run:
    """Return the run of "iteration" or "euler", with steps of 1, as a difference equation."""
    values, labels = [*run.rates], {**run.labels}
    if method == "euler":
        for place, (state, change) in enumerate(zip(run.states, run.rates, strict=True)):
            is_net = change.op == "sub" and change.args[1] is state
            values[place] = change.args[0] if is_net else state + change
            if change in labels:  # A name such as dN may be all that names the variable.
                labels.setdefault(values[place], labels[change])
    return replace(
        run, rates=tuple(values), labels=labels, is_discrete=True, has_clocks_as_time=False
    )


def is_fine(reader: Interpreter, run: Run, method: str, step: float) -> bool:
    """Tell whether the method's error is too small to see. If a value is unknown, it may not be."""
    known = [reader.quantities.value_of(formula) for formula in (*(run.span or ()), *run.starts)]
    span, start = np.split(np.array(known, float), [2])
    if not run.span or not np.isfinite([*span, *start]).all() or not 0 < step <= span[1] - span[0]:
        return False
    try:
        with np.errstate(all="ignore"):
            steps = round(min((span[1] - span[0]) / step, sys.maxsize))
            return _error(_numeric_rates(reader, run), method, start, span, steps) < MAX_ERROR
    except UnreadError:
        return False
