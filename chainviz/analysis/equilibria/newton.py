"""Multistart Newton's method on log densities, for each set of survivors."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from chainviz.analysis.equilibria.faces import faces
from chainviz.model.arrays import Array, Mask
from chainviz.model.expression import TIME, names_in
from chainviz.model.model import Model
from chainviz.model.scenario import within_constraints
from chainviz.solver.state import State
from chainviz.solver.vector_field import VectorField, grouped_by_field, vector_field_at

ITERATIONS = 60  # A double root gains one bit in each.
CONVERGED = 1e-10
MAX_MOVE = 2.0  # In logs, or in units of a plain variable's size.
LOG_REACH = 18.0  # A density this many e-folds off its slider's scale has run away.
DAMPING = 1e-14  # Keeps a step finite on a line of equilibria.


class Face(NamedTuple):
    """Equilibria with one set of survivors: `states` has a row for each set of parameters and a
    column for each seed, and is NaN where a seed led nowhere."""

    is_present: Mask
    states: Array


def search(model: Model, parameters: Array, seeds: int) -> Iterator[Face]:
    sizes = np.array([max(map(abs, species.range)) for species in model.species])
    lowest = np.array([0 if species.range[0] >= 0 else -np.inf for species in model.species])
    is_log = np.array([rate is not None for rate in model.equations.growth_rates])
    shares = low_discrepancy_points(seeds, len(sizes))
    signs = np.where(
        (lowest < 0) & (low_discrepancy_points(seeds, 2 * len(sizes))[:, len(sizes) :] < 0.5), -1, 1
    )
    guesses = sizes * 10 ** (0.7 - 3.7 * shares**1.5)
    guesses = np.where(is_log, np.log(guesses), guesses * signs)

    for is_present in faces(model.equations, parameters).found:
        states = np.zeros((len(parameters), seeds, len(sizes)))
        face = State(np.where(is_present, 0, -np.inf), is_log)
        many = face.repeated(len(parameters))
        for rows in grouped_by_field(many, parameters) if is_present.any() else ():
            field = vector_field_at(model.equations, face, parameters[rows[0]])
            starts = np.tile(guesses[:, is_present], (len(rows), 1))
            roots = _newton(
                field, starts, np.repeat(parameters[rows], seeds, axis=0), sizes[is_present]
            )
            plain = State(roots, field.is_log).plain.reshape(len(rows), seeds, -1)
            states[np.ix_(rows, np.arange(seeds), field.present)] = plain
        states[np.abs(states) < CONVERGED * sizes * ~is_log] = 0
        columns = dict(zip(model.equations.parameters, parameters.T[..., None], strict=True))
        is_allowed = (states >= lowest) & (within_constraints(model, columns, states) == states)
        states[~is_allowed.all(axis=-1)] = np.nan
        yield Face(is_present, states)


@lru_cache(maxsize=32)
def low_discrepancy_points(count: int, dimensions: int) -> Array:
    """Points that fill the unit cube evenly: Roberts's additive sequence."""
    root = 2.0
    for _ in range(40):
        root = (1 + root) ** (1 / (dimensions + 1))
    return (0.5 + np.outer(np.arange(count), root ** -np.arange(1.0, dimensions + 1))) % 1


def _newton(field: VectorField, values: Array, parameters: Array, sizes: Array) -> Array:
    """A root for each row, or NaN. Each equation is scaled by its own gradient, so that a rate
    which merely fades as a density vanishes is not taken for zero."""
    roots, active = np.full_like(values, np.nan), np.arange(len(values))
    variables = {variable.name for variable in (*field.variables, TIME)}
    if any(
        rate.value or (rate.op != "number" and variables.isdisjoint(names_in([rate])))
        for rate in field.rates
    ):
        return roots
    with np.errstate(all="ignore"):
        for _ in range(ITERATIONS):
            units = np.where(field.is_log, 1, np.maximum(np.abs(values), 1e-3 * sizes))
            jacobian = field.jacobian(values, 0.0, parameters) * units[:, None, :]
            norms = np.linalg.norm(jacobian, axis=-1) + 1e-300
            jacobian, residual = (
                jacobian / norms[..., None],
                field.rates_at(values, parameters) / norms,
            )
            transposed = jacobian.swapaxes(-1, -2)
            normal = np.nan_to_num(transposed @ jacobian) + DAMPING * np.eye(len(sizes))
            move = -np.linalg.solve(normal, transposed @ residual[..., None])[..., 0]
            length = np.abs(move).max(axis=-1, keepdims=True)
            values = values + units * move * np.minimum(1, MAX_MOVE / length)
            offset = np.where(
                field.is_log, np.abs(values - np.log(sizes)), np.log(np.abs(values) / sizes + 1)
            )
            is_near = (offset < LOG_REACH).all(axis=-1)
            has_stopped = length[:, 0] < CONVERGED
            is_root = is_near & has_stopped & (np.abs(residual).max(axis=-1) < 10 * CONVERGED)
            roots[active[is_root]] = values[is_root]
            goes_on = is_near & ~has_stopped
            active, values, parameters = active[goes_on], values[goes_on], parameters[goes_on]
            if not len(active):
                break
    return roots
