"""Whether a method with fixed steps gives the answer of the differential equations."""

from collections.abc import Callable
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

MAX_ERROR = 1e-4  # Relative, and summed over the steps. No plot shows a smaller one.
NEGLIGIBLE = 1e-6  # Of a variable's largest value. Below this its error counts as absolute.
MAX_CHECKED = 20_000  # Steps. Of more, an even sample is checked.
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
        elif part.args:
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


def is_fine(reader: Interpreter, run: Run, method: str, step: float) -> bool:
    """Tell whether the errors of all the steps add up to too little to see.

    Each is the difference between one step and two half steps, from a point of the true solution.
    """
    known = [reader.quantities.value_of(formula) for formula in (*(run.span or ()), *run.starts)]
    numbers = np.array(known, float)
    if not run.span or not np.isfinite(numbers).all() or not 0 < step <= numbers[1] - numbers[0]:
        return False
    (first, last), advance = numbers[:2], METHODS[method]
    steps = (last - first) / step
    times = np.linspace(first, last - step, round(min(steps, MAX_CHECKED)))
    try:
        with np.errstate(all="ignore"):
            rates = _numeric_rates(reader, run)
            solution = solve_ivp(
                rates, (first, last), numbers[2:], "LSODA", times, rtol=1e-5, atol=1e-12
            )
            if not solution.success:
                return False
            whole, halfway = (advance(rates, times, solution.y, size) for size in (step, step / 2))
            halved = advance(rates, times + step / 2, halfway, step / 2)
            floor = NEGLIGIBLE * np.abs(halved).max(axis=1, keepdims=True) + np.finfo(float).tiny
            errors = np.abs(whole - halved) / np.maximum(np.abs(halved), floor)
    except UnreadError:
        return False
    # Two half steps of Euler's method still have half the error of one.
    return bool(2 * steps * errors.mean(axis=1).max() < MAX_ERROR)
