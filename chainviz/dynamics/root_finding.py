"""Roots of the rates from many guesses, compiled, with conserved totals as further equations.

Each of Newton's corrections is a least-squares solution by Givens rotations, with a trace of
Levenberg's damping. On a family of equilibria it therefore goes to the nearest member. Each
equation is scaled by its own gradient, so that a rate which merely fades as a density vanishes is
not taken for zero.
"""

import math
from typing import NamedTuple

import numpy as np

from chainviz.dynamics import newton
from chainviz.dynamics.newton import converge
from chainviz.model.arrays import Array, Mask
from chainviz.solver.compiler.interpreter import execute, new_registers
from chainviz.solver.compiler.jit import compiled, compiled_for, kernel
from chainviz.solver.compiler.simd import VectorArray
from chainviz.solver.compiler.tape import Tape
from chainviz.solver.face_formulas import Linearisation
from chainviz.solver.limits import PLAIN_SHARE

ITERATIONS = 100  # A double root gains one bit in each.
CONVERGED = 1e-10
ROUNDING_RESIDUAL = 1e-15  # The steps of an ill-conditioned system stay noisy, however right it is.
DAMPING = 1e-12
TOTAL_WEIGHT = 1e-3  # Where a total and a rate disagree slightly, the rate wins.

RESIDUAL, DRIFT = range(2)  # The entries of `_Search.errors`.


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


class _Search(NamedTuple):
    """The problem that Newton's loop is given: one `row` of the guesses, and room to work in.

    `errors` are those of the rates and of the totals, at the place where `move` was planned.
    """

    tape: Tape
    registers: VectorArray
    is_log: Mask
    guesses: Guesses
    row: int
    triangle: Array
    equation: Array
    units: Array
    move: Array
    errors: Array


def find_roots(rates: Linearisation, is_log: Mask, guesses: Guesses, total_slack: float) -> Array:
    """Return the root that each guess leads to, or NaN. Totals may be off by the relative slack."""
    guesses = Guesses(*(np.array(column, float, order="C") for column in guesses))
    tape, size = rates.formulas.tape, len(is_log)
    triangle, vectors = np.empty((size, size + 1)), np.empty((4, size + 2))
    registers = new_registers(tape, 1)
    _find_each_root(tape, registers, is_log, guesses, float(total_slack), triangle, vectors)
    return guesses.values


@kernel
def _find_each_root(
    tape: Tape,
    registers: VectorArray,
    is_log: Mask,
    guesses: Guesses,
    total_slack: float,
    triangle: Array,
    vectors: Array,
) -> None:
    equation, units, move, errors = vectors[0], vectors[1], vectors[2], vectors[3]
    for row in range(len(guesses.values)):
        for i in range(tape.parameters):
            registers[tape.variables + i].lane[0] = guesses.parameters[row, i]
        execute(tape.setup, registers)
        search = _Search(
            tape, registers, is_log, guesses, row, triangle, equation, units, move, errors
        )
        has_stopped = converge(search, ITERATIONS, CONVERGED)
        is_root = errors[RESIDUAL] < 10 * CONVERGED and errors[DRIFT] < 10 * total_slack
        if not (has_stopped and is_root):
            for i in range(len(is_log)):
                guesses.values[row, i] = np.nan


@compiled_for(newton.plan_correction)
def _plan_correction(search: _Search) -> float:
    size, triangle, move = len(search.is_log), search.triangle, search.move
    values, sizes = search.guesses.values[search.row], search.guesses.sizes[search.row]
    for i in range(size):
        search.registers[i].lane[0] = values[i]
        search.units[i] = 1.0 if search.is_log[i] else max(abs(values[i]), PLAIN_SHARE * sizes[i])
        move[i] = 0.0
        for j in range(size + 1):
            triangle[i, j] = DAMPING if i == j else 0.0
    execute(search.tape.body, search.registers)
    search.errors[RESIDUAL] = _add_rates(search)
    search.errors[DRIFT] = _add_totals(search)
    error = search.errors[RESIDUAL] + search.errors[DRIFT]
    if not error < math.inf:
        return math.inf
    if error < ROUNDING_RESIDUAL * size:
        return 0.0
    length = 0.0
    for i in range(size - 1, -1, -1):  # Back substitution.
        move[i] = -triangle[i, size]
        for j in range(i + 1, size):
            move[i] -= triangle[i, j] * move[j]
        move[i] /= triangle[i, i]
        length = max(length, abs(move[i]))
    return length


@compiled_for(newton.apply_correction)
def _apply_correction(search: _Search, share: float) -> bool:
    guesses, row = search.guesses, search.row
    for i in range(len(search.is_log)):
        guesses.values[row, i] += search.units[i] * search.move[i] * share
        if not guesses.lowest[row, i] <= guesses.values[row, i] <= guesses.highest[row, i]:
            return False
    return True


@compiled
def _add_rates(search: _Search) -> float:
    """Add the linearised rates to the least-squares problem, and return their error."""
    size, outputs, error = len(search.is_log), search.tape.outputs, 0.0
    for i in range(size):
        first = i * (size + 1)
        search.equation[size] = search.registers[outputs[first]].lane[0]
        for j in range(size):
            search.equation[j] = search.registers[outputs[first + 1 + j]].lane[0] * search.units[j]
        error += _add_equation(search.triangle, search.equation, 1.0)
    return error


@compiled
def _add_totals(search: _Search) -> float:
    """Add the linearised totals to the least-squares problem, and return their error."""
    size, guesses, row, error = len(search.is_log), search.guesses, search.row, 0.0
    for total in range(guesses.levels.shape[1]):
        search.equation[size] = -guesses.levels[row, total]
        for j in range(size):
            weight, value = guesses.weights[row, total, j], guesses.values[row, j]
            amount = weight * (math.exp(value) if search.is_log[j] else value)
            search.equation[j] = amount if search.is_log[j] else weight * search.units[j]
            search.equation[size] += amount
        error += _add_equation(search.triangle, search.equation, TOTAL_WEIGHT)
    return error


@compiled
def _add_equation(triangle: Array, equation: Array, weight: float) -> float:
    """Rotate a gradient and its value into the triangle. Return the value over the gradient."""
    size, norm = len(triangle), 0.0
    for j in range(size):
        if not math.isfinite(equation[j]):
            return math.inf
        norm = max(norm, abs(equation[j]))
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
