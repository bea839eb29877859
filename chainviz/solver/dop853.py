"""One step of Dormand and Prince's method of order 8, in every lane at once.

The coefficients are SciPy's; the method is in Hairer, Nørsett and Wanner, Solving Ordinary
Differential Equations I, section II.10.
"""

import numpy as np
from scipy.integrate import DOP853

from chainviz.model.arrays import Array
from chainviz.solver.compiler.interpreter import run_body
from chainviz.solver.compiler.jit import compiled, inlined
from chainviz.solver.compiler.simd import (
    Vector,
    VectorArray,
    load,
    multiply_add,
    square_root,
    store,
)
from chainviz.solver.stepper import END_STAGE, STAGES, STEP, TIME, Stepper, allowed_error


def _tableau() -> Array:
    rows = [*DOP853.A, DOP853.B, *DOP853.A_EXTRA, DOP853.E5, DOP853.E3, *DOP853.D]
    rows.append(DOP853.B - DOP853.A[-1])
    return np.array([np.pad(row, (0, STAGES - len(row))) for row in rows])


# Every weighted sum of stages that the method needs, with the zero weights left out.
_ERROR_5, _ERROR_3, _DENSE, _LAST_MOVE = STAGES, STAGES + 1, STAGES + 2, STAGES + 6
_SUM_OF, _STAGE_OF = np.nonzero(_tableau())
_WEIGHTS = _tableau()[_SUM_OF, _STAGE_OF]
_STAGE_OF = _STAGE_OF.astype(np.uint64)
_FIRST = np.searchsorted(_SUM_OF, np.arange(len(_tableau()) + 1)).astype(np.uint64)
_NODES = np.concatenate([DOP853.C, [1], DOP853.C_EXTRA])


@inlined
def _weighted_sum(stages: VectorArray, variable: int, which: int) -> Vector:
    first, base = _FIRST[which], np.uint64(variable * STAGES)
    total = load(stages, base + _STAGE_OF[first]) * _WEIGHTS[first]
    for term in range(first + np.uint64(1), _FIRST[which + 1]):
        total = multiply_add(load(stages, base + _STAGE_OF[term]), _WEIGHTS[term], total)
    return total


@inlined
def stage_value(stepper: Stepper, i: int, stage: int) -> Vector:
    change = _weighted_sum(stepper.stages, i, stage)
    return multiply_add(load(stepper.clock, STEP), change, load(stepper.state, i))


@compiled
def take_stages(stepper: Stepper, first: int, last: int) -> None:
    tape, registers, clock = stepper.tape, stepper.registers, stepper.clock
    size = len(stepper.state)
    for stage in range(first, last + 1):
        for i in range(size):
            store(registers, i, stage_value(stepper, i, stage))
        store(registers, size, multiply_add(load(clock, STEP), _NODES[stage], load(clock, TIME)))
        run_body(tape, registers)
        for i in range(size):
            store(stepper.stages, i * STAGES + stage, load(registers, tape.outputs[i]))


@inlined
def error(stepper: Stepper) -> Vector:
    """Estimate the step's error as a multiple of what is allowed, from orders 5 and 3."""
    stages, step, size = stepper.stages, load(stepper.clock, STEP), len(stepper.state)
    fifth = third = step * 0.0
    for i in range(size):
        weight = step / allowed_error(stepper, i, load(stepper.registers, i))
        high = _weighted_sum(stages, i, _ERROR_5) * weight
        low = _weighted_sum(stages, i, _ERROR_3) * weight
        fifth, third = multiply_add(high, high, fifth), multiply_add(low, low, third)
    return fifth / square_root(multiply_add(third, 0.01, fifth) * size + 1e-300)


@inlined
def fastest_rate(stepper: Stepper) -> Vector:
    """Estimate the spectral radius from the last two stages, which share a time (section IV.2)."""
    stages, step = stepper.stages, load(stepper.clock, STEP)
    rates = moves = step * 0.0
    for i in range(stepper.layout.species):
        unit = allowed_error(stepper, i, load(stepper.registers, i))
        last = i * STAGES + END_STAGE
        rate = (load(stages, last) - load(stages, last - 1)) / unit
        move = _weighted_sum(stages, i, _LAST_MOVE) * step / unit
        rates, moves = multiply_add(rate, rate, rates), multiply_add(move, move, moves)
    return square_root(rates / moves)


@compiled
def write_polynomial(stepper: Stepper, coefficients: Array) -> None:
    """Write the first lane's step as a polynomial of degree 7, in `trajectory.basis`."""
    registers, state, stages = stepper.registers, stepper.state, stepper.stages
    step = stepper.clock[STEP].lane[0]
    for i in range(len(state)):
        stepper.proposal[i].lane[0] = registers[i].lane[0]
        change = registers[i].lane[0] - state[i].lane[0]
        before, after = stages[i * STAGES].lane[0], stages[i * STAGES + END_STAGE].lane[0]
        coefficients[0, i], coefficients[1, i] = state[i].lane[0], change
        coefficients[2, i] = step * before - change
        coefficients[3, i] = 2 * change - step * (before + after)
    take_stages(stepper, END_STAGE + 1, STAGES - 1)
    for i in range(len(state)):
        for row in range(4):
            store(registers, i, _weighted_sum(stages, i, _DENSE + row))
            coefficients[4 + row, i] = step * registers[i].lane[0]
        registers[i].lane[0] = stepper.proposal[i].lane[0]
