"""One step of Dormand and Prince's method of order 8, in every lane at once.

The coefficients are SciPy's; the method is in Hairer, Nørsett and Wanner, Solving Ordinary
Differential Equations I, section II.10.
"""

from typing import NamedTuple

import numpy as np
from scipy.integrate import DOP853

from chainviz.model.arrays import Array
from chainviz.solver.compiler.interpreter import execute, new_registers
from chainviz.solver.compiler.jit import compiled, inlined
from chainviz.solver.compiler.simd import (
    Vector,
    VectorArray,
    larger,
    load,
    magnitude,
    multiply_add,
    new_vectors,
    smaller,
    square_root,
    store,
)
from chainviz.solver.compiler.tape import Tape
from chainviz.solver.limits import LOG_STEP_ABSOLUTE, LOG_STEP_RELATIVE, MIN_RELATIVE_STEP, MIN_STEP
from chainviz.solver.vector_field import Tolerances, VectorField

END_STAGE = 12  # The rates at the end of the step. Three more stages serve dense output alone.
STAGES = 16
TIME, STEP, ERROR, NEXT_STEP = range(4)  # The rows of `Stepper.clock`.

_SAFETY, _MAX_SHRINKING, _MAX_GROWTH = 0.8, 0.2, 10.0


def _tableau() -> Array:
    rows = [*DOP853.A, DOP853.B, *DOP853.A_EXTRA, DOP853.E5, DOP853.E3, *DOP853.D]
    return np.array([np.pad(row, (0, STAGES - len(row))) for row in rows])


# Every weighted sum of stages that the method needs, with the zero weights left out.
_ERROR_5, _ERROR_3, _DENSE = STAGES, STAGES + 1, STAGES + 2
_SUM_OF, _STAGE_OF = np.nonzero(_tableau())
_WEIGHTS = _tableau()[_SUM_OF, _STAGE_OF]
_STAGE_OF = _STAGE_OF.astype(np.uint64)
_FIRST = np.searchsorted(_SUM_OF, np.arange(len(_tableau()) + 1)).astype(np.uint64)
_NODES = np.concatenate([DOP853.C, [1], DOP853.C_EXTRA])


class Stepper(NamedTuple):
    """`stages` has STAGES rows for each variable. After `attempt`, `registers` hold the
    new state."""

    tape: Tape
    tolerances: Tolerances
    registers: VectorArray
    state: VectorArray
    stages: VectorArray
    clock: VectorArray


def new_stepper(field: VectorField, tolerance: float, width: int) -> Stepper:
    size = len(field.variables)
    rows = (new_vectors(count, width) for count in (size, STAGES * size, 4))
    return Stepper(field.tape, field.tolerances(tolerance), new_registers(field.tape, width), *rows)


@inlined
def _weighted(stages: VectorArray, variable: int, which: int) -> Vector:
    first, base = _FIRST[which], np.uint64(variable * STAGES)
    total = load(stages, base + _STAGE_OF[first]) * _WEIGHTS[first]
    for at in range(first + np.uint64(1), _FIRST[which + 1]):
        total = multiply_add(load(stages, base + _STAGE_OF[at]), _WEIGHTS[at], total)
    return total


@compiled
def _take_stages(stepper: Stepper, first: int, last: int) -> None:
    tape, _, registers, state, stages, clock = stepper
    for stage in range(first, last + 1):
        for i in range(len(state)):
            store(
                registers,
                i,
                multiply_add(load(clock, STEP), _weighted(stages, i, stage), load(state, i)),
            )
        store(
            registers, len(state), multiply_add(load(clock, STEP), _NODES[stage], load(clock, TIME))
        )
        execute(tape.body, registers)
        for i in range(len(state)):
            store(stages, i * STAGES + stage, load(registers, tape.outputs[i]))


@inlined
def _error(stepper: Stepper) -> Vector:
    """The step's error as a multiple of the tolerance, by the method's own blend of two
    estimates."""
    _, tolerances, registers, state, stages, clock = stepper
    fifth = third = load(clock, STEP) * 0.0
    for i in range(len(state)):
        size = larger(magnitude(load(registers, i)), magnitude(load(state, i)))
        weight = load(clock, STEP) / multiply_add(
            size, tolerances.relative[i], tolerances.absolute[i]
        )
        high, low = _weighted(stages, i, _ERROR_5) * weight, _weighted(stages, i, _ERROR_3) * weight
        fifth, third = multiply_add(high, high, fifth), multiply_add(low, low, third)
        # Neither estimate reads the rates at the end, yet a NaN there must reject the step.
        fifth = multiply_add(load(stages, i * STAGES + END_STAGE), 0.0, fifth)
    return fifth / square_root(multiply_add(third, 0.01, fifth) * len(state) + 1e-300)


@compiled
def attempt(stepper: Stepper) -> None:
    """Try a step, and leave its error and the next step's length on the clock."""
    _take_stages(stepper, 1, END_STAGE)
    _, tolerances, registers, state, stages, clock = stepper
    error = _error(stepper)
    factor = _SAFETY / square_root(square_root(square_root(error)))
    # In this order a NaN error gives the most shrinking.
    step = smaller(
        larger(load(clock, STEP) * _MAX_SHRINKING, load(clock, STEP) * factor),
        load(clock, STEP) * _MAX_GROWTH,
    )
    reach = step
    for i in range(len(state)):
        if tolerances.is_log[i]:
            move = multiply_add(magnitude(load(registers, i)), LOG_STEP_RELATIVE, LOG_STEP_ABSOLUTE)
            reach = smaller(reach, move / magnitude(load(stages, i * STAGES + END_STAGE)))
    store(clock, ERROR, error)
    store(clock, NEXT_STEP, larger(load(clock, STEP) * _MAX_SHRINKING, reach))


@inlined
def accept(stepper: Stepper, lane: int) -> None:
    _, _, registers, state, stages, clock = stepper
    for i in range(len(state)):
        state[i].lane[lane] = registers[i].lane[lane]
        stages[i * STAGES].lane[lane] = stages[i * STAGES + END_STAGE].lane[lane]
    clock[TIME].lane[lane] += clock[STEP].lane[lane]


@inlined
def is_stalled(step: float, time: float) -> bool:
    return not step > max(MIN_RELATIVE_STEP * abs(time), MIN_STEP)


@compiled
def begin(stepper: Stepper, lane: int, time: float, values: Array, parameters: Array) -> None:
    """Put a run in a lane. Its first step has length zero, which only works out the rates."""
    tape, _, registers, state, stages, clock = stepper
    for i in range(len(state)):
        state[i].lane[lane] = values[i]
        stages[i * STAGES].lane[lane] = 0
    for i in range(tape.parameters):
        registers[tape.variables + i].lane[lane] = parameters[i]
    execute(tape.setup, registers)
    clock[TIME].lane[lane], clock[STEP].lane[lane] = time, 0


@compiled
def write_polynomial(stepper: Stepper, coefficients: Array) -> None:
    """The first lane's step as a polynomial of degree 7, in the basis of `trajectory.basis`."""
    _, _, registers, state, stages, clock = stepper
    step = clock[STEP].lane[0]
    for i in range(len(state)):
        change = registers[i].lane[0] - state[i].lane[0]
        before, after = stages[i * STAGES].lane[0], stages[i * STAGES + END_STAGE].lane[0]
        coefficients[0, i], coefficients[1, i] = state[i].lane[0], change
        coefficients[2, i] = step * before - change
        coefficients[3, i] = 2 * change - step * (before + after)
    _take_stages(stepper, END_STAGE + 1, STAGES - 1)
    for i in range(len(state)):
        for row in range(4):
            store(registers, i, _weighted(stages, i, _DENSE + row))
            coefficients[4 + row, i] = step * registers[i].lane[0]
        registers[i].lane[0] = coefficients[0, i] + coefficients[1, i]
