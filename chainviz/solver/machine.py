"""Running a tape."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from chainviz.model.expression import Expr
from chainviz.model.theory import Array
from chainviz.solver.compiling import compiled, inlined, kernel
from chainviz.solver.lanes import (
    Rows,
    exp,
    get,
    larger,
    magnitude,
    multiply_add,
    new_rows,
    put,
    smaller,
)
from chainviz.solver.tape import Op, Tape, assemble


def new_registers(tape: Tape, width: int) -> Rows:
    registers = new_rows(tape.registers, width)
    first = tape.variables + tape.parameters
    registers["lane"][first : first + len(tape.constants)] = tape.constants[:, None]
    return registers


@compiled
def execute(code: NDArray[np.uint32], rows: Rows) -> None:
    for at in range(len(code)):
        op, target, i, j, k = code[at, 0], code[at, 1], code[at, 2], code[at, 3], code[at, 4]
        if op == Op.MUL:
            put(rows, target, get(rows, i) * get(rows, j))
        elif op == Op.ADD:
            put(rows, target, get(rows, i) + get(rows, j))
        elif op == Op.SUB:
            put(rows, target, get(rows, i) - get(rows, j))
        elif op == Op.DIV:
            put(rows, target, get(rows, i) / get(rows, j))
        elif op == Op.MUL_ADD:
            put(rows, target, multiply_add(get(rows, i), get(rows, j), get(rows, k)))
        elif op == Op.MUL_SUB:
            put(rows, target, multiply_add(get(rows, i), get(rows, j), -get(rows, k)))
        elif op == Op.SUB_MUL:
            put(rows, target, multiply_add(-get(rows, i), get(rows, j), get(rows, k)))
        elif op == Op.EXP:
            put(rows, target, exp(get(rows, i)))
        elif op == Op.NEG:
            put(rows, target, -get(rows, i))
        elif op == Op.MIN:
            put(rows, target, smaller(get(rows, i), get(rows, j)))
        elif op == Op.MAX:
            put(rows, target, larger(get(rows, i), get(rows, j)))
        elif op == Op.ABS:
            put(rows, target, magnitude(get(rows, i)))
        else:
            _lane_by_lane(op, rows, target, i, j, k)


@compiled
def _lane_by_lane(op: int, rows: Rows, target: int, i: int, j: int, k: int) -> None:
    for lane in range(len(rows[0].lane)):
        a, b, c = rows[i].lane[lane], rows[j].lane[lane], rows[k].lane[lane]
        rows[target].lane[lane] = _scalar(op, a, b, c)


@compiled
def _scalar(op: int, a: float, b: float, c: float) -> float:
    if op == Op.POW:
        return math.sqrt(a) if b == 0.5 else math.pow(a, b)
    if op == Op.LOG:
        return math.log(a)
    if op == Op.SIN:
        return math.sin(a)
    if op == Op.COS:
        return math.cos(a)
    if op == Op.TANH:
        return math.tanh(a)
    if op == Op.ATAN:
        return math.atan(a)
    if op == Op.SIGN:
        return float(np.sign(a))
    if op == Op.FLOOR:
        return float(np.floor(a))
    if op == Op.IF:
        return b if a != 0 else c
    if op == Op.LESS:
        return 1.0 if a < b else 0.0
    if op == Op.AT_MOST:
        return 1.0 if a <= b else 0.0
    if op == Op.EQUAL:
        return 1.0 if a == b else 0.0
    return _exp_moment(a, b)


@inlined
def _exp_moment(u: float, power: float) -> float:
    """∫₀¹ sⁿ·exp(s·u) ds: by its series near 0, where the closed form cancels, else by parts."""
    if abs(u) < 1:
        total, term = 0.0, 1.0
        for order in range(19):
            total += term / (power + order + 1)
            term *= u / (order + 1)
        return total
    moment = math.expm1(u) / u
    for order in range(1, int(power) + 1):
        moment = (math.exp(u) - order * moment) / u
    return moment


@kernel
def evaluate(tape: Tape, registers: Rows, inputs: Array, outputs: Array) -> None:
    """A row of outputs for each row of variables and parameters."""
    for point in range(len(inputs)):
        for i in range(inputs.shape[1]):
            registers[i].lane[0] = inputs[point, i]
        execute(tape.setup, registers)
        execute(tape.body, registers)
        for i in range(outputs.shape[1]):
            outputs[point, i] = registers[tape.outputs[i]].lane[0]


class Formulas:
    """Expressions as a function of arrays, whose last axes hold the variables and the
    parameters."""

    def __init__(
        self, roots: Sequence[Expr], variables: Sequence[Expr], parameters: Sequence[Expr]
    ) -> None:
        self.tape = assemble(roots, variables, parameters)

    def __call__(self, variables: ArrayLike, parameters: ArrayLike) -> Array:
        tape = self.tape
        shape = np.broadcast_shapes(np.shape(variables)[:-1], np.shape(parameters)[:-1])
        inputs = np.empty((*shape, tape.variables + tape.parameters))
        inputs[..., : tape.variables], inputs[..., tape.variables :] = variables, parameters
        count = math.prod(shape)
        outputs = np.empty((count, len(tape.outputs)))
        evaluate(tape, new_registers(tape, 1), inputs.reshape(count, inputs.shape[-1]), outputs)
        return outputs.reshape(*shape, len(tape.outputs))
