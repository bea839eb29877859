"""Expressions as a tape of register instructions, so that a new model needs no compiling."""

from collections import Counter
from collections.abc import Sequence
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainviz.model.arrays import Array
from chainviz.model.expression import ZERO, Expr, dependents_of, symbol, walk
from chainviz.model.lookup import Lookup


class Op(IntEnum):
    ADD = auto()
    SUB = auto()
    MUL = auto()
    DIV = auto()
    MUL_ADD = auto()  # a·b + c
    MUL_SUB = auto()  # a·b - c
    SUB_MUL = auto()  # c - a·b
    NEG = auto()
    EXP = auto()
    MIN = auto()
    MAX = auto()
    ABS = auto()
    POW = auto()
    SQRT = auto()
    LOG = auto()
    SIN = auto()
    COS = auto()
    FLOOR = auto()
    IF = auto()
    LESS = auto()
    AT_MOST = auto()
    TANH = auto()  # From here on, they are worked out lane by lane.
    ATAN = auto()
    SIGN = auto()
    EQUAL = auto()
    EXP_MOMENT = auto()
    INTERPOLATE = auto()  # In the table at b: its length, its knots, and then its values.
    LOOK_UP = auto()
    ADD_EXACTLY = auto()  # For parameters, so that 0.1 + 0.2 - 0.3 is no slow drift but zero.
    SUB_EXACTLY = auto()


class Tape(NamedTuple):
    """Instructions over registers that hold variables, parameters, `constants` and work, in order.

    An instruction is (operation, target, a, b, c). Those of `setup` read no variable, so they run
    once for each set of parameters. `outputs` are the registers in which the results end up.
    """

    setup: NDArray[np.uint32]
    body: NDArray[np.uint32]
    constants: Array
    outputs: NDArray[np.uint32]
    variables: int
    parameters: int
    registers: int


_Instruction = tuple[Op, Expr, tuple[Expr, ...]]


def assemble(roots: Sequence[Expr], variables: Sequence[Expr], parameters: Sequence[Expr]) -> Tape:
    """Turn expressions into a tape that computes them from these variables and parameters."""
    parts = walk([ZERO, *roots])
    constants = [part for part in parts if part.op == "number"]
    varying = dependents_of(roots, variables)
    setup = [_setup_instruction(part) for part in parts if part.args and part not in varying]
    body = _fuse_products([part for part in parts if part.args and part in varying], roots)

    numbers = [constant.value for constant in constants]
    for table in dict.fromkeys(part.op for part in parts if isinstance(part.op, Lookup)):
        numbers += [len(table.knots), *table.knots.tolist(), *table.values.tolist()]
        constants += [symbol(table), *[symbol("in a table")] * (2 * len(table.knots))]
    fixed = [*variables, *parameters, *constants, *(target for _, target, _ in setup)]
    places = _allocate(body, fixed, roots)

    def encode(instructions: list[_Instruction]) -> NDArray[np.uint32]:
        rows = [
            [op, *(places[part] for part in (target, *args, ZERO, ZERO)[:4])]
            for op, target, args in instructions
        ]
        return np.array(rows, np.uint32).reshape(-1, 5)

    return Tape(
        setup=encode(setup),
        body=encode(body),
        constants=np.array(numbers, float),
        outputs=np.array([places[root] for root in roots], np.uint32),
        variables=len(variables),
        parameters=len(parameters),
        registers=max(places.values()) + 1,
    )


def _instruction(part: Expr) -> _Instruction:
    if isinstance(part.op, Lookup):
        op = Op.LOOK_UP if part.op.is_stepwise else Op.INTERPOLATE
        return op, part, (*part.args, symbol(part.op))
    if part.op == "pow" and part.args[1].value == 0.5:
        return Op.SQRT, part, part.args[:1]
    return Op[part.op.upper()], part, part.args


def _fuse_products(parts: list[Expr], roots: Sequence[Expr]) -> list[_Instruction]:
    """Return instructions for `parts`, folding each product that only feeds a sum into it."""
    uses = Counter([*roots, *(arg for part in parts for arg in part.args)])
    instructions = {part: _instruction(part) for part in parts}
    for part in parts:
        if part.op not in ("add", "sub"):
            continue
        left, right = part.args
        for product, other, if_sub in (right, left, Op.SUB_MUL), (left, right, Op.MUL_SUB):
            if product.op == "mul" and uses[product] == 1 and product in instructions:
                del instructions[product]
                op = Op.MUL_ADD if part.op == "add" else if_sub
                instructions[part] = op, part, (*product.args, other)
                break
    return list(instructions.values())


def _allocate(
    body: list[_Instruction], fixed: list[Expr], roots: Sequence[Expr]
) -> dict[Expr, int]:
    """Give each value a register, reusing them so that the work stays in the fastest cache."""
    places = {part: place for place, part in enumerate(fixed)}
    kept = {*fixed, *roots}
    last_use = {arg: n for n, (_, _, args) in enumerate(body) for arg in args}
    free: list[int] = []
    count = len(fixed)
    for n, (_, target, args) in enumerate(body):
        free += [
            places[arg] for arg in dict.fromkeys(args) if last_use[arg] == n and arg not in kept
        ]
        places[target] = free.pop() if free else count
        count = max(count, places[target] + 1)
    return places


def _setup_instruction(part: Expr) -> _Instruction:
    op, _, args = _instruction(part)
    return {Op.ADD: Op.ADD_EXACTLY, Op.SUB: Op.SUB_EXACTLY}.get(op, op), part, args
