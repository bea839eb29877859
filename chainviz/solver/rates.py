"""The rates and their Jacobian in the solver's variables, at points, with no switch locked.

This is for work other than integration: Newton's method, stiffness, and why a run stopped.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import compress

import numpy as np

from chainviz.model.arrays import Array, Indices, Mask
from chainviz.model.calculus import jacobian
from chainviz.model.equations import Equations
from chainviz.model.expression import TIME, ZERO, Expr, substitute, symbol, walk, without
from chainviz.model.logarithms import divided, in_logs, per_capita
from chainviz.model.structure.signs import Signs, signs_of, simplified
from chainviz.model.structure.switches import locked
from chainviz.solver.compiler.interpreter import Formulas
from chainviz.solver.filippov import jump_in
from chainviz.solver.limits import STIFF, STIFF_RATIO
from chainviz.solver.state import State
from chainviz.solver.vector_field import grouped_by_field


@dataclass(frozen=True, eq=False)
class Rates:
    """The unknowns are the species `present`, and then a Filippov weight for each threshold
    that is slid along. The equations are their rates, and then those thresholds' positions.

    `formulas` gives a row for each equation: its value and then its derivatives. Its last parameter
    is time.
    """

    present: Indices
    is_log: Mask  # For each unknown.
    has_inflow: Mask
    formulas: Formulas

    def at(self, unknowns: Array, parameters: Array, times: Array | float) -> tuple[Array, Array]:
        """The equations' values and their Jacobians, for rows of unknowns and of parameters."""
        size = len(self.is_log)
        table = self.formulas(unknowns, with_time(parameters, times))
        table = table.reshape(*table.shape[:-1], size, size + 1)
        return table[..., 0], table[..., 1:]


def with_time(parameters: Array, times: Array | float) -> Array:
    column = np.broadcast_to(times, parameters.shape[:-1])[..., None]
    return np.concatenate([parameters, column], axis=-1)


def rates_at(
    equations: Equations, state: State, parameters: Array, sliding: tuple[Expr, ...] = ()
) -> Rates:
    """For the species that are present in one state. `sliding` are some of `jump_positions`."""
    is_log, is_absent = (tuple(each.tolist()) for each in (state.is_log, state.values == -np.inf))
    return _rates(equations, signs_of(parameters), is_log, is_absent, sliding)


def _on_face(
    equations: Equations, signs: Signs, is_absent: tuple[bool, ...]
) -> tuple[list[Expr], tuple[Expr, ...]]:
    kept = [not each for each in is_absent]
    rates = without(
        compress(simplified(equations, signs), kept), compress(equations.species, is_absent)
    )
    return [*map(symbol, compress(equations.species, kept))], rates


@lru_cache(maxsize=512)
def jump_positions(
    equations: Equations, signs: Signs, is_absent: tuple[bool, ...]
) -> tuple[Expr, ...]:
    """The positions of the switches in the state at which the rates jump."""
    if not any(part.op in ("less", "at_most", "sign") for part in walk(equations.rates)):
        return ()
    species, rates = _on_face(equations, signs, is_absent)
    switches = locked(rates, species)[1]
    return tuple(each.original for each in switches if each.is_jump and not each.is_floor)


@lru_cache(maxsize=1024)
def _rates(
    equations: Equations,
    signs: Signs,
    is_log: tuple[bool, ...],
    is_absent: tuple[bool, ...],
    sliding: tuple[Expr, ...],
) -> Rates:
    species, rates = _on_face(equations, signs, is_absent)
    present = np.flatnonzero(np.logical_not(is_absent))
    logs = {
        each: symbol(f"log {each.name}")
        for each, at in zip(species, present, strict=True)
        if is_log[at]
    }
    has_inflow = [
        each in logs and not per_capita(rate, each)
        for each, rate in zip(species, rates, strict=True)
    ]
    rates, switches = locked(rates, species, sliding) if sliding else (rates, [])
    weights = [symbol(f"weight {at}") for at in range(len(switches))]
    own = [
        divided(rate, each) if each in logs else rate
        for each, rate in zip(species, rates, strict=True)
    ]
    mixed = own
    for weight, switch in zip(weights, switches, strict=True):
        mixed = [a + weight * b for a, b in zip(mixed, jump_in(own, switch), strict=True)]
    roots = [*mixed, *(each.position for each in switches)]
    roots = [*in_logs(substitute(roots, {each.mode: ZERO for each in switches}), logs)[0]]
    unknowns = [*(logs.get(each, each) for each in species), *weights]
    slopes, size = jacobian(roots, unknowns), len(unknowns)
    table = [
        entry
        for at, root in enumerate(roots)
        for entry in (root, *slopes[at * size : (at + 1) * size])
    ]
    return Rates(
        present,
        np.array([each in logs for each in (*species, *weights)], bool),
        np.array(has_inflow + [False] * len(weights), bool),
        Formulas(table, unknowns, [*map(symbol, equations.parameters), TIME]),
    )


def are_stiff(
    equations: Equations, state: State, parameters: Array, times: Array, steps: Array
) -> Mask:
    """For each run, whether only a fast process that has died down keeps its steps so short."""
    stiff = np.zeros(len(times), bool)
    for rows in grouped_by_field(state, parameters):
        rates = rates_at(equations, state.take(rows[0]), parameters[rows[0]])
        if len(rates.present):
            matrices = rates.at(
                state.values[np.ix_(rows, rates.present)], parameters[rows], times[rows]
            )[1]
            speeds = np.abs(np.linalg.eigvals(np.nan_to_num(matrices, posinf=0, neginf=0)))
            fastest = speeds.max(axis=1)
            # The slow process may be the forcing, and a lone variable may be all but at rest.
            is_spread = (speeds.min(axis=1) * STIFF_RATIO < fastest) | equations.is_forced
            stiff[rows] = (fastest * steps[rows] > STIFF) & (is_spread | (speeds.shape[1] == 1))
    return stiff
