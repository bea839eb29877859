"""One step of Rodas5P, a stiffly accurate Rosenbrock method of order 5, with the exact Jacobian.

The coefficients are from Steinebach (2023), Construction of Rosenbrock-Wanner method Rodas5P and
numerical benchmarks within the Julia Differential Equations package. The form of the stages is that
of Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.7.
"""

import math

import numpy as np

from chainviz.model.arrays import Array, Indices
from chainviz.solver.compiler.interpreter import execute
from chainviz.solver.compiler.jit import compiled, inlined
from chainviz.solver.compiler.simd import (
    Vector,
    VectorArray,
    load,
    multiply_add,
    square_root,
    store,
)
from chainviz.solver.stepper import (
    IMPLICIT_STAGES,
    IS_IMPLICIT,
    STEP,
    TIME,
    Implicit,
    Stepper,
    allowed_error,
)

ORDER = 5

# fmt: off
_GAMMA = 0.21193756319429014
_NODES = np.array([0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716,
                   0.4288403609558664, 1, 1, 1])
_TIME_WEIGHTS = np.array([_GAMMA, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734,
                          2.325825639765069, 0, 0, 0])
_SIXTH = [-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256,
          0.030198172008377946]
# The state at each stage and at the end, from the increments before it.
_STATES = [
    [], [3.0], [2.849394379747939, 0.45842242204463923],
    [-6.954028509809101, 2.489845061869568, -10.358996098473584],
    [2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641],
    _SIXTH, [*_SIXTH, 1], [*_SIXTH, 1, 1], [*_SIXTH, 1, 1, 1],
]
_COUPLINGS = [
    [], [-14.155112264123755], [-17.97296035885952, -2.859693295451294],
    [147.12150275711716, -1.41221402718213, 71.68940251302358],
    [165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306],
    [24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125,
     -0.6610691825249471],
    [30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783,
     -19.097331116725623, -28.087943162872662],
    [37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047,
     -40.06618937091002, -54.66780262877968, -9.48861652309627],
]
_DENSE = np.array([
    [25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204,
     0.524948541321073, 1.1241088310450404, 0.4272876194431874, -0.17202221070155493],
    [-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796,
     20.176138334709044, 15.98066361424651, -6.789040303419874, -6.710236069923372],
    [11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643,
     -52.072871366152654, -59.78993625266729, -0.15582684282751913, 4.883087185713722],
])
# fmt: on
_A, _C = (
    np.array([np.pad(np.array(row, float), (0, IMPLICIT_STAGES - len(row))) for row in rows])
    for rows in (_STATES, _COUPLINGS)
)
_END_SLOPE = _A[-1] - _DENSE.sum(axis=0)
_POLYNOMIAL = np.array([_A[-1], _DENSE[0], _DENSE[1] + _DENSE[2], -_DENSE[2]])


@inlined
def _weighted_sum(increments: VectorArray, i: int, weights: Array, count: int) -> Vector:
    total = load(increments, i * IMPLICIT_STAGES) * weights[0]
    for stage in range(1, count):
        total = multiply_add(load(increments, i * IMPLICIT_STAGES + stage), weights[stage], total)
    return total


@inlined
def _takes_part(stepper: Stepper, lane: int) -> bool:
    return stepper.clock[IS_IMPLICIT].lane[lane] != 0 and stepper.clock[STEP].lane[lane] != 0


@compiled
def _factorise(matrix: Array, pivots: Indices) -> None:
    """Replace the matrix by its LU decomposition, with partial pivoting."""
    for k in range(len(matrix)):
        best = k
        for row in range(k + 1, len(matrix)):
            best = row if abs(matrix[row, k]) > abs(matrix[best, k]) else best
        pivots[k] = best
        for column in range(k, len(matrix)):
            matrix[k, column], matrix[best, column] = matrix[best, column], matrix[k, column]
        matrix[k, k] = 1 / matrix[k, k]
        for row in range(k + 1, len(matrix)):
            matrix[row, k] = factor = matrix[row, k] * matrix[k, k]
            if factor:
                for column in range(k + 1, len(matrix)):
                    matrix[row, column] -= factor * matrix[k, column]


@inlined
def _solve(implicit: Implicit, lane: int, stage: int) -> None:
    """Turn one stage's right-hand side into its increment."""
    matrix, pivots, rows = implicit.matrices[lane], implicit.pivots[lane], implicit.increments
    for k in range(len(matrix)):
        own, other = rows[k * IMPLICIT_STAGES + stage], rows[pivots[k] * IMPLICIT_STAGES + stage]
        own.lane[lane], other.lane[lane] = other.lane[lane], own.lane[lane]
        for row in range(k + 1, len(matrix)):
            rows[row * IMPLICIT_STAGES + stage].lane[lane] -= matrix[row, k] * own.lane[lane]
    for k in range(len(matrix) - 1, -1, -1):
        total = rows[k * IMPLICIT_STAGES + stage].lane[lane]
        for column in range(k + 1, len(matrix)):
            total -= matrix[k, column] * rows[column * IMPLICIT_STAGES + stage].lane[lane]
        rows[k * IMPLICIT_STAGES + stage].lane[lane] = total * matrix[k, k]


@compiled
def _prepare_matrix(stepper: Stepper, lane: int) -> None:
    """Factorise 1/(γh) - J, and leave the rates' derivatives by time in `proposal`."""
    tape, places = stepper.implicit.jacobian
    matrix, size = stepper.implicit.matrices[lane], len(stepper.state)
    for row in range(size):
        stepper.proposal[row].lane[lane] = 0
        for column in range(size):
            matrix[row, column] = 0
    for n in range(len(places)):
        entry = stepper.implicit.registers[tape.outputs[size + n]].lane[lane]
        if not math.isfinite(entry):
            continue
        if places[n, 1] == size:
            stepper.proposal[places[n, 0]].lane[lane] = entry
        else:
            matrix[places[n, 0], places[n, 1]] = -entry
    square = 0.0  # A bound on the trace of J², which does not depend on the units.
    for row in range(stepper.layout.species):
        for column in range(stepper.layout.species):
            square += abs(matrix[row, column] * matrix[column, row])
    stepper.lanes[lane].fastest_rate = math.sqrt(square)
    for row in range(size):
        matrix[row, row] += 1 / (_GAMMA * stepper.clock[STEP].lane[lane])
    _factorise(matrix, stepper.implicit.pivots[lane])


@compiled
def propose(stepper: Stepper) -> None:
    """Put the end of the step in `proposal`, for the lanes that are implicit."""
    implicit, tape, registers = stepper.implicit, stepper.tape, stepper.registers
    increments, first, size = implicit.increments, implicit.jacobian.tape, len(stepper.state)
    step, time = load(stepper.clock, STEP), load(stepper.clock, TIME)
    for i in range(tape.variables + tape.parameters):
        store(implicit.registers, i, load(stepper.state if i < size else registers, i))
    store(implicit.registers, size, time)
    execute(first.setup, implicit.registers)
    execute(first.body, implicit.registers)
    for lane in range(len(stepper.lanes)):
        if _takes_part(stepper, lane):
            _prepare_matrix(stepper, lane)
    for stage in range(IMPLICIT_STAGES):
        if stage:
            for i in range(size):
                change = _weighted_sum(increments, i, _A[stage], stage)
                store(registers, i, load(stepper.state, i) + change)
            store(registers, size, multiply_add(step, _NODES[stage], time))
            execute(tape.body, registers)
        for i in range(size):
            side = load(implicit.registers, first.outputs[i])
            if stage:
                coupling = _weighted_sum(increments, i, _C[stage], stage) / step
                side = load(registers, tape.outputs[i]) + coupling
            side = multiply_add(load(stepper.proposal, i) * step, _TIME_WEIGHTS[stage], side)
            store(increments, i * IMPLICIT_STAGES + stage, side)
        for lane in range(len(stepper.lanes)):
            if _takes_part(stepper, lane):
                _solve(implicit, lane, stage)
    for i in range(size):
        change = _weighted_sum(increments, i, _A[IMPLICIT_STAGES], IMPLICIT_STAGES)
        store(stepper.proposal, i, load(stepper.state, i) + change)


@inlined
def error(stepper: Stepper) -> Vector:
    """Estimate the error from the last increment, which is the gap to the method of order 4."""
    size, total = len(stepper.state), load(stepper.clock, STEP) * 0.0
    for i in range(size):
        last = load(stepper.implicit.increments, (i + 1) * IMPLICIT_STAGES - 1)
        share = last / allowed_error(stepper, i, load(stepper.proposal, i))
        total = multiply_add(share, share, total)
    return square_root(total / float(size))


@inlined
def end_slope(stepper: Stepper, i: int) -> Vector:
    """Return the dense output's last slope. The rate itself would magnify a stiff error."""
    change = _weighted_sum(stepper.implicit.increments, i, _END_SLOPE, IMPLICIT_STAGES)
    return change / load(stepper.clock, STEP)


@compiled
def write_polynomial(stepper: Stepper, coefficients: Array) -> None:
    """Write the first lane's step as a polynomial of degree 4, in `trajectory.basis`."""
    for i in range(len(stepper.state)):
        coefficients[0, i] = stepper.state[i].lane[0]
        for term in range(1, len(coefficients)):
            coefficients[term, i] = 0
        for stage in range(IMPLICIT_STAGES):
            increment = stepper.implicit.increments[i * IMPLICIT_STAGES + stage].lane[0]
            for term in range(len(_POLYNOMIAL)):
                coefficients[term + 1, i] += _POLYNOMIAL[term, stage] * increment
