"""Newton's method for equilibria, in logarithms, with conserved totals as further equations.

Each step is a least-squares solution by Givens rotations, with a trace of Levenberg's damping. On a
family of equilibria it therefore goes to the nearest member. Each equation is scaled by its own
gradient, so that a rate which merely fades as a density vanishes is not taken for zero.
"""

import math
from typing import NamedTuple

import numpy as np

from chainviz.classification.thresholds import PLAIN_SHARE
from chainviz.model.arrays import Array, Mask
from chainviz.solver.compiler.interpreter import execute, new_registers
from chainviz.solver.compiler.jit import compiled, kernel
from chainviz.solver.compiler.simd import VectorArray
from chainviz.solver.compiler.tape import Tape
from chainviz.solver.rates import Rates

ITERATIONS = 100  # A double root gains one bit in each.
CONVERGED = 1e-10
ROUNDING_RESIDUAL = 1e-15  # The steps of an ill-conditioned system stay noisy, however right it is.
MAX_MOVE = 2.0  # In logs, or in units of a plain variable's size.
DAMPING = 1e-12
TOTAL_WEIGHT = 1e-3  # Where a total and a rate disagree slightly, the rate wins.


class Guesses(NamedTuple):
    """A row for each attempt. One that leaves the box from `lowest` to `highest` is given up.

    `parameters` end with the time. `weights`·x = `levels` are the conserved totals.
    """

    values: Array
    parameters: Array
    sizes: Array
    lowest: Array
    highest: Array
    weights: Array
    levels: Array


def find_roots(rates: Rates, guesses: Guesses, total_slack: float = CONVERGED) -> Array:
    """The root that each guess leads to, or NaN. Totals may be off by `total_slack`, relatively."""
    guesses = Guesses(*(np.array(each, float, order="C") for each in guesses))
    tape, size = rates.formulas.tape, len(rates.is_log)
    work = np.empty((size + 3, size + 1))
    newton_rows(tape, new_registers(tape, 1), rates.is_log, guesses, float(total_slack), work)
    return guesses.values


@kernel
def newton_rows(
    tape: Tape,
    registers: VectorArray,
    is_log: Mask,
    guesses: Guesses,
    total_slack: float,
    work: Array,
) -> None:
    for row in range(len(guesses.values)):
        for i in range(tape.parameters):
            registers[tape.variables + i].lane[0] = guesses.parameters[row, i]
        execute(tape.setup, registers)
        if not _converges(tape, registers, is_log, guesses, row, total_slack, work):
            for i in range(len(is_log)):
                guesses.values[row, i] = np.nan


@compiled
def _converges(
    tape: Tape,
    registers: VectorArray,
    is_log: Mask,
    guesses: Guesses,
    row: int,
    total_slack: float,
    work: Array,
) -> bool:
    size, values = len(is_log), guesses.values[row]
    equation, units, move = work[size], work[size + 1], work[size + 2]
    for _ in range(ITERATIONS):
        for i in range(size):
            registers[i].lane[0] = values[i]
            units[i] = (
                1.0 if is_log[i] else max(abs(values[i]), PLAIN_SHARE * guesses.sizes[row, i])
            )
            for j in range(size + 1):
                work[i, j] = DAMPING * (i == j)
        execute(tape.body, registers)
        residual = drift = 0.0
        for i in range(size):
            equation[size] = registers[tape.outputs[i * (size + 1)]].lane[0]
            for j in range(size):
                equation[j] = registers[tape.outputs[i * (size + 1) + 1 + j]].lane[0] * units[j]
            residual += _add_equation(work, equation, 1.0)
        for total in range(guesses.levels.shape[1]):
            equation[size] = -guesses.levels[row, total]
            for j in range(size):
                part = guesses.weights[row, total, j] * (
                    math.exp(values[j]) if is_log[j] else values[j]
                )
                equation[j] = part if is_log[j] else guesses.weights[row, total, j] * units[j]
                equation[size] += part
            drift += _add_equation(work, equation, TOTAL_WEIGHT)
        if not residual + drift < math.inf:
            return False
        if residual + drift < ROUNDING_RESIDUAL * size:
            return True
        length = 0.0
        for i in range(size - 1, -1, -1):
            move[i] = -work[i, size]
            for j in range(i + 1, size):
                move[i] -= work[i, j] * move[j]
            move[i] /= work[i, i]
            length = max(length, abs(move[i]))
        for i in range(size):
            values[i] += units[i] * move[i] * min(1.0, MAX_MOVE / length)
            if not guesses.lowest[row, i] <= values[i] <= guesses.highest[row, i]:
                return False
        if length < CONVERGED:
            return residual < 10 * CONVERGED and drift < 10 * total_slack
    return False


@compiled
def _add_equation(triangle: Array, equation: Array, weight: float) -> float:
    """Rotate a gradient and its value into the triangle. Give the value over its size."""
    size, norm = len(equation) - 1, 0.0
    for j in range(size):
        norm = max(norm, abs(equation[j])) if math.isfinite(equation[j]) else math.nan
        if math.isnan(norm):
            return math.inf
    if not norm:
        return math.inf if equation[size] else 0.0
    residual = abs(equation[size]) / norm
    for j in range(size + 1):
        equation[j] = equation[j] / norm * weight
    for i in range(size):
        if equation[i]:
            radius = math.sqrt(triangle[i, i] ** 2 + equation[i] ** 2)
            cosine, sine = triangle[i, i] / radius, equation[i] / radius
            for j in range(i, size + 1):
                upper, lower = triangle[i, j], equation[j]
                triangle[i, j] = cosine * upper + sine * lower
                equation[j] = cosine * lower - sine * upper
    return residual
