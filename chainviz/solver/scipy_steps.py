"""SciPy's integrators in the place of the compiled ones, a step at a time.

SciPy proposes where a step ends, and the stepper treats that like any other attempt. So switches,
offsets and the classifier work the same under every method.
"""

import warnings
from typing import Any

import numpy as np
from scipy.integrate import DOP853, LSODA, Radau

from chainviz.model.arrays import Array
from chainviz.model.scenario import Solver
from chainviz.solver.compiler.interpreter import evaluate, new_registers
from chainviz.solver.compiler.jit import inlined
from chainviz.solver.compiler.simd import VectorArray, load, select, store
from chainviz.solver.compiler.tape import Tape
from chainviz.solver.limits import (
    LOG_RELATIVE_TOLERANCE,
    LOG_STEP_ABSOLUTE,
    LOG_STEP_RELATIVE,
    MIN_RELATIVE_STEP,
    MIN_STEP,
    PLAIN_FLOOR,
    TANGENT_TOLERANCE,
)
from chainviz.solver.stepper import ERROR, NEXT_STEP, STEP, TIME, Stepper
from chainviz.solver.stepping import evaluate_end
from chainviz.solver.vector_field import VectorField

METHODS = {Solver.LSODA: LSODA, Solver.RADAU: Radau, Solver.DOP853: DOP853}

_WILD = 1e120  # Stands in for a rate that overflowed or is NaN, so that the trial step is rejected.
_TIGHTEST = 3e-14  # SciPy refuses a smaller relative tolerance.
# Where a low-order method stalls, as when a store first fills, DOP853 takes this many steps.
_DETOUR_STEPS = 50
_CAREFUL_STEPS = 4  # How many short steps follow one that had to be taken back.
_OUTGROWN = 100  # A plain variable this many times its last peak needs a new absolute tolerance.


@inlined
def take_proposal(stepper: Stepper) -> None:
    """Do what `attempt` does, for a step that SciPy has already judged."""
    clock = stepper.clock
    for i in range(len(stepper.state)):
        end = select(load(clock, STEP), load(stepper.proposal, i), load(stepper.state, i))
        store(stepper.registers, i, end)
    evaluate_end(stepper)
    clock[ERROR].lane[0] = 0
    clock[NEXT_STEP].lane[0] = 20 * clock[STEP].lane[0]  # More than SciPy grows its own.


class ScipyProposer:
    """A SciPy integrator that proposes steps to a stepper of one lane, up to the time `end`."""

    def __init__(self, stepper: Stepper, field: VectorField, solver: Solver, end: float) -> None:
        self.stepper, self.field, self.solver, self.end = stepper, field, solver, end
        self.clock, self.state = stepper.clock["lane"][:, 0], stepper.state["lane"][:, 0]
        self.size, self.method = len(field.variables), None
        self.registers, self.detour = new_registers(field.tape, 1), -1

    def propose(self) -> bool:
        """Fill in the planned step, or as much as SciPy's own covers. Return False on a stall."""
        time, step = self.clock[TIME], self.clock[STEP]
        if step == 0:
            self.method = None
            return True
        is_used_up = self.method is None or self.method.t - time <= MIN_RELATIVE_STEP * time / 4
        if is_used_up and not self._step():
            return False
        method: Any = self.method
        if step >= method.t - time:
            self.clock[STEP], values = method.t - time, method.y
        else:
            values = self.dense(time + step)
        self.stepper.proposal["lane"][:, 0] = values
        return True

    def dense(self, times: Array | float) -> Array:
        method: Any = self.method
        return method.dense_output()(times)

    def _step(self) -> bool:
        """Take one of SciPy's steps, and return False on a stall.

        LSODA can report success with NaN, and any method can leap over an outbreak. Such a step is
        taken back, and the next stretch is crossed in short ones.
        """
        time, species = self.clock[TIME], len(self.field.present)
        scales, is_log = self.stepper.scales["lane"][:, 0], self.field.is_log
        depth = np.abs(self.state[:species] - scales)
        allowed = np.where(is_log, 2 * LOG_STEP_ABSOLUTE + 1.5 * LOG_STEP_RELATIVE * depth, np.inf)
        shortest, careful = max(MIN_RELATIVE_STEP * abs(time), MIN_STEP), 0.0
        method: Any = self.method
        while True:
            is_stale = method is None or method.status != "running" or careful or not self.detour
            is_stale = is_stale or (scales > _OUTGROWN * self.peaks)[~is_log].any()
            if is_stale:
                method = self._start_method(careful)
            if method is None:
                return False
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                method.step()
            step = method.t - time
            if method.status == "running" and not step > shortest:
                if isinstance(method, METHODS[Solver.DOP853]):
                    return False
                method, self.detour = None, _DETOUR_STEPS
                continue
            if step and (np.abs(method.y - self.state)[:species] < allowed).all():
                self.method, self.detour = method, self.detour - 1
                return True
            careful = (step or careful or self.clock[STEP]) / _CAREFUL_STEPS
            if not careful > shortest:
                return False

    def _start_method(self, careful: float) -> Any:
        """Start SciPy's integrator at the present state, or return None if a rate is wild."""
        stepper, tape, time = self.stepper, self.field.tape, self.clock[TIME]
        self.inputs = stepper.registers["lane"][: tape.variables + tape.parameters].T.copy()
        self.peaks = stepper.scales["lane"][:, 0].copy()
        if not np.abs(self._rates(time, self.state)).max() < _WILD:
            return None
        is_log, extra = self.field.is_log, (0, self.size - len(self.peaks))
        absolute = stepper.tolerance * np.where(is_log, 1, PLAIN_FLOOR * self.peaks)
        relative = np.maximum(
            stepper.tolerance * np.where(is_log, LOG_RELATIVE_TOLERANCE, 1), _TIGHTEST
        )
        options: dict[str, Any] = {
            "atol": np.pad(absolute, extra, constant_values=TANGENT_TOLERANCE),
            "rtol": np.pad(relative, extra, constant_values=_TIGHTEST),
            "max_step": careful or stepper.lanes["max_step"][0],
        }
        solver = Solver.DOP853 if self.detour > 0 else self.solver
        if solver is not Solver.DOP853:
            options["jac"] = self._jacobian
        if solver is Solver.RADAU:
            # Its Newton iteration takes one relative tolerance for all.
            options["rtol"] = relative.min()
        end = min(self.end, time + _CAREFUL_STEPS * careful) if careful else self.end
        # SciPy's own first step assumes that a unit of time is a natural one.
        options["first_step"] = min(self.clock[STEP], options["max_step"], end - time)
        with np.errstate(all="ignore"):
            return METHODS[solver](self._rates, time, self.state.copy(), end, **options)

    def _outputs(
        self, tape: Tape, registers: VectorArray, time: float, values: Array, count: int
    ) -> Array:
        self.inputs[0, : self.size], self.inputs[0, self.size] = values, time
        outputs = np.empty((1, count))
        evaluate(tape.setup, tape.body, tape.outputs, registers, self.inputs, outputs, False)
        return outputs[0]

    def _rates(self, time: float, values: Array) -> Array:
        rates = self._outputs(self.field.tape, self.registers, time, values, self.size)
        return np.fmax(np.fmin(rates, _WILD), -_WILD)

    def _jacobian(self, time: float, values: Array) -> Array:
        tape, places = self.field.jacobian
        entries = self._outputs(tape, new_registers(tape, 1), time, values, len(tape.outputs))
        matrix = np.zeros((self.size, self.size + 1))
        matrix[places[:, 0], places[:, 1]] = entries[self.size :]
        return np.nan_to_num(matrix[:, :-1], posinf=_WILD, neginf=-_WILD)
