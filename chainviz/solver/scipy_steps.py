"""SciPy's integrators, stepped one at a time, with steps that give NaN or leap too far rejected."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.integrate import DOP853, LSODA, Radau

from chainviz.model.arrays import Array
from chainviz.model.scenario import Solver
from chainviz.solver.compiler.interpreter import evaluate, new_registers
from chainviz.solver.limits import LOG_STEP_ABSOLUTE, LOG_STEP_RELATIVE, MIN_RELATIVE_STEP, MIN_STEP
from chainviz.solver.vector_field import VectorField

METHODS = {Solver.LSODA: LSODA, Solver.RADAU: Radau, Solver.DOP853: DOP853}

_WILD = 1e120  # Stands in for a rate that overflowed or is NaN, so that the trial step is rejected.
_TIGHTEST = 3e-14  # SciPy refuses a smaller relative tolerance.
_CAREFUL_STEPS = 4  # How many short steps follow one that had to be taken back.


class Rates:
    """A vector field at fixed parameters, as the functions that SciPy calls."""

    def __init__(self, field: VectorField, parameters: Array) -> None:
        self.field, self.parameters = field, parameters
        self._size = len(field.variables)
        self._registers = new_registers(field.tape, 1)
        self._inputs = np.concatenate([np.zeros(self._size + 1), parameters])[None]

    def __call__(self, time: float, values: Array) -> Array:
        return np.fmax(np.fmin(self.unguarded(time, values), _WILD), -_WILD)

    def unguarded(self, time: float, values: Array) -> Array:
        self._inputs[0, : self._size], self._inputs[0, self._size] = values, time
        rates = np.empty((1, self._size))
        evaluate(self.field.tape, self._registers, self._inputs, rates)
        return rates[0]

    def jacobian(self, time: float, values: Array) -> Array:
        entries = self.field.jacobian(values, time, self.parameters)
        return np.nan_to_num(entries, posinf=_WILD, neginf=-_WILD)


def scipy_steps(
    rates: Rates,
    solver: Solver,
    span: tuple[float, float],
    values: Array,
    tolerance: float,
    max_step: float,
) -> Iterator[Any]:
    """The integrator after each good step. It ends short of the span if the run stalls.

    LSODA can report success with NaN, and any method can leap over an outbreak. Such a step is
    taken back, and the next stretch is crossed in short ones.
    """
    time, end = span
    absolute, relative, is_log = rates.field.tolerances(tolerance)
    options: dict[str, Any] = {"atol": absolute, "rtol": np.maximum(relative, _TIGHTEST)}
    if solver is not Solver.DOP853:
        options["jac"] = rates.jacobian
    if solver is Solver.RADAU:  # Its Newton iteration takes one relative tolerance for all.
        options["rtol"] = options["rtol"][: len(rates.field.present)].min()
    careful = None
    while time < end:
        if not np.abs(rates(time, values)).max() < _WILD:
            return
        leg_end = min(end, time + _CAREFUL_STEPS * careful) if careful else end
        with np.errstate(all="ignore"):
            method = METHODS[solver](
                rates, time, values, leg_end, max_step=careful or max_step, **options
            )
        careful = None
        while method.status == "running":
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                method.step()
            step = method.t - time
            shortest = max(MIN_RELATIVE_STEP * abs(time), MIN_STEP)
            if method.status == "failed" or (method.status == "running" and not step > shortest):
                return
            allowed = np.where(
                is_log, 2 * LOG_STEP_ABSOLUTE + 1.5 * LOG_STEP_RELATIVE * np.abs(values), np.inf
            )
            if not (np.abs(method.y - values) < allowed).all():
                careful = step / _CAREFUL_STEPS
                if not careful > shortest:
                    return
                break
            time, values = method.t, method.y.copy()
            yield method
