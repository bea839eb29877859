"""The tape's interpreter: a register machine whose registers are SIMD vectors."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from chainviz.model.arrays import Array
from chainviz.model.expression import Expr
from chainviz.model.numbers import CANCELLATION
from chainviz.solver.compiler.elementary import exp, sine
from chainviz.solver.compiler.jit import compiled, compiled_for, inlined, kernel
from chainviz.solver.compiler.simd import (
    VectorArray,
    floor,
    is_at_most,
    is_less,
    larger,
    load,
    logarithm,
    magnitude,
    multiply_add,
    new_vectors,
    power,
    select,
    smaller,
    square_root,
    store,
)
from chainviz.solver.compiler.tape import Op, Tape, assemble

Code = NDArray[np.uint32]


def new_registers(tape: Tape, width: int) -> VectorArray:
    registers = new_vectors(tape.registers, width)
    first = tape.variables + tape.parameters
    registers["lane"][first : first + len(tape.constants)] = tape.constants[:, None]
    return registers


def run_body(tape: Tape, rows: Any) -> None:
    """Execute the tape's body. When this is traced, the body becomes one shared subroutine."""
    rows.call(tape.body.tobytes(), partial(execute, tape.body), tape.outputs.tolist())


@compiled_for(run_body)
def _run_body(tape: Tape, rows: VectorArray) -> None:
    execute(tape.body, rows)


def is_traceable(tape: Tape) -> bool:
    return bool((tape.body[:, 0] < Op.TANH).all())


@compiled
def execute(code: Code, rows: VectorArray) -> None:
    """Run instructions on the registers of every lane at once."""
    for n in range(len(code)):
        op, target, i, j, k = code[n, 0], code[n, 1], code[n, 2], code[n, 3], code[n, 4]
        if op == Op.MUL:
            store(rows, target, load(rows, i) * load(rows, j))
        elif op == Op.ADD:
            store(rows, target, load(rows, i) + load(rows, j))
        elif op == Op.SUB:
            store(rows, target, load(rows, i) - load(rows, j))
        elif op == Op.DIV:
            store(rows, target, load(rows, i) / load(rows, j))
        elif op == Op.MUL_ADD:
            store(rows, target, multiply_add(load(rows, i), load(rows, j), load(rows, k)))
        elif op == Op.MUL_SUB:
            store(rows, target, multiply_add(load(rows, i), load(rows, j), -load(rows, k)))
        elif op == Op.SUB_MUL:
            store(rows, target, multiply_add(-load(rows, i), load(rows, j), load(rows, k)))
        elif op == Op.EXP:
            store(rows, target, exp(load(rows, i)))
        elif op == Op.NEG:
            store(rows, target, -load(rows, i))
        elif op == Op.MIN:
            store(rows, target, smaller(load(rows, i), load(rows, j)))
        elif op == Op.MAX:
            store(rows, target, larger(load(rows, i), load(rows, j)))
        elif op == Op.ABS:
            store(rows, target, magnitude(load(rows, i)))
        elif op == Op.IF:
            store(rows, target, select(load(rows, i), load(rows, j), load(rows, k)))
        elif op == Op.LESS:
            store(rows, target, is_less(load(rows, i), load(rows, j)))
        else:
            _execute_rare(op, rows, target, i, j)


@compiled
def _execute_rare(op: int, rows: VectorArray, target: int, i: int, j: int) -> None:
    if op == Op.SIN or op == Op.COS:
        store(rows, target, sine(load(rows, i), 0.0 if op == Op.SIN else 0.5))
    elif op == Op.SQRT:
        store(rows, target, square_root(load(rows, i)))
    elif op == Op.POW:
        store(rows, target, power(load(rows, i), load(rows, j)))
    elif op == Op.LOG:
        store(rows, target, logarithm(load(rows, i)))
    elif op == Op.FLOOR:
        store(rows, target, floor(load(rows, i)))
    elif op == Op.AT_MOST:
        store(rows, target, is_at_most(load(rows, i), load(rows, j)))
    else:
        _execute_by_lane(op, rows, target, i, j)


@compiled
def _execute_by_lane(op: int, rows: VectorArray, target: int, i: int, j: int) -> None:
    for lane in range(len(rows[0].lane)):
        if op == Op.INTERPOLATE or op == Op.LOOK_UP:
            rows[target].lane[lane] = _read_table(op, rows, np.int64(j), rows[i].lane[lane])
        else:
            rows[target].lane[lane] = _execute_scalar(op, rows[i].lane[lane], rows[j].lane[lane])


@compiled
def _read_table(op: int, rows: VectorArray, table: np.int64, x: float) -> float:
    count = int(rows[table].lane[0])
    low, high = table, table + count + 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if rows[middle].lane[0] <= x else (low, middle)
    if low == table:
        return rows[high + count].lane[0] if op == Op.INTERPOLATE else 0.0
    value = rows[low + count].lane[0]
    if op == Op.LOOK_UP or low == table + count:
        return value
    share = (x - rows[low].lane[0]) / (rows[high].lane[0] - rows[low].lane[0])
    return value + share * (rows[high + count].lane[0] - value)


@compiled
def _execute_scalar(op: int, a: float, b: float) -> float:
    if op == Op.TANH:
        return math.tanh(a)
    if op == Op.ATAN:
        return math.atan(a)
    if op == Op.SIGN:
        return float(np.sign(a))
    if op == Op.ADD_EXACTLY or op == Op.SUB_EXACTLY:
        total = a + b if op == Op.ADD_EXACTLY else a - b
        return 0.0 if abs(total) < CANCELLATION * abs(a) else total
    if op == Op.EQUAL:
        return 1.0 if a == b else 0.0
    return _exp_moment(a, b)


@inlined
def _exp_moment(u: float, n: float) -> float:
    """Compute ∫₀¹ sⁿ·exp(s·u) ds by parts, or by its series near 0, where that would cancel."""
    if abs(u) < 1:
        total, term = 0.0, 1.0
        for order in range(19):
            total += term / (n + order + 1)
            term *= u / (order + 1)
        return total
    moment = math.expm1(u) / u
    for order in range(1, int(n) + 1):
        moment = (math.exp(u) - order * moment) / u
    return moment


@kernel
def evaluate(
    setup: Code,
    body: Code,
    places: Code,
    registers: VectorArray,
    inputs: Array,
    outputs: Array,
    has_many_setups: bool,
) -> None:
    """Fill in a row of `outputs` for each row of variables and parameters in `inputs`.

    It takes a tape's arrays one by one, because Python hands those over faster than the tape.
    """
    for point in range(len(inputs)):
        for i in range(inputs.shape[1]):
            registers[i].lane[0] = inputs[point, i]
        if has_many_setups or not point:
            execute(setup, registers)
        execute(body, registers)
        for i in range(outputs.shape[1]):
            outputs[point, i] = registers[places[i]].lane[0]


class Formulas:
    """Expressions as a function of arrays whose last axes hold the variables and parameters."""

    def __init__(
        self, roots: Sequence[Expr], variables: Sequence[Expr], parameters: Sequence[Expr]
    ) -> None:
        self.tape = assemble(roots, variables, parameters)
        self._registers = new_registers(self.tape, 1)

    def __call__(self, variables: ArrayLike, parameters: ArrayLike) -> Array:
        tape, variables, parameters = self.tape, np.asarray(variables), np.asarray(parameters)
        shape = variables.shape[:-1]
        if parameters.ndim > 1:
            shape = np.broadcast_shapes(shape, parameters.shape[:-1])
        count, width = math.prod(shape), tape.variables + tape.parameters
        inputs, outputs = np.empty((*shape, width)), np.empty((count, len(tape.outputs)))
        inputs[..., : tape.variables], inputs[..., tape.variables :] = variables, parameters
        registers = self._registers.copy()  # Threads may share this object.
        evaluate(
            tape.setup,
            tape.body,
            tape.outputs,
            registers,
            inputs.reshape(count, width),
            outputs,
            parameters.ndim > 1,
        )
        return outputs.reshape(*shape, len(tape.outputs))
