"""The vector field in log densities, optionally with its variational equations."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainviz.model.arrays import Array, Mask
from chainviz.model.calculus import jacobian
from chainviz.model.equations import Equations
from chainviz.model.expression import TIME, ZERO, Expr, apply, substitute, symbol
from chainviz.model.logarithms import in_logs, per_capita
from chainviz.solver.compiler.interpreter import Formulas
from chainviz.solver.compiler.tape import Tape, assemble
from chainviz.solver.state import State
from chainviz.solver.variational import generic_frame, variational_equations

LOG_RELATIVE_TOLERANCE = 1e-3  # A log of -1000 is allowed twice the error of a log of 0.
PLAIN_FLOOR = 1e-4  # Below this size a plain variable's error is absolute, not relative.
TANGENT_TOLERANCE = 1e-5  # Exponents need few digits; this only keeps the tangents stable.


class Tolerances(NamedTuple):
    """For each variable: the error allowed is `absolute` + `relative`·|value|."""

    absolute: Array
    relative: Array
    is_log: Array


@dataclass(frozen=True, eq=False)
class VectorField:
    """The rates of the species that are `present`, and of any tangent vectors after them.

    Each tangent is as long as the state and is followed by the log of how far it has stretched.
    The tape's last variable is time. Its outputs are the rates, then the species' plain values.
    """

    present: NDArray[np.intp]
    is_log: Mask
    has_ratios: bool
    tangents: int
    variables: tuple[Expr, ...]
    parameters: tuple[Expr, ...]
    rates: tuple[Expr, ...]
    tape: Tape

    @cached_property
    def _jacobian(self) -> Formulas:
        entries = jacobian(self.rates, self.variables)
        return Formulas(entries, (*self.variables, TIME), self.parameters)

    @cached_property
    def _rates(self) -> Formulas:
        return Formulas(self.rates, (*self.variables, TIME), self.parameters)

    def rates_at(self, values: Array, parameters: Array, time: Array | float = 0.0) -> Array:
        return self._rates(_with_time(values, time), parameters)

    def jacobian(self, values: Array, time: Array | float, parameters: Array) -> Array:
        entries = self._jacobian(_with_time(values, time), parameters)
        return entries.reshape(*values.shape, values.shape[-1])

    def starting(self, values: Array) -> Array:
        """The variables for a whole state. A lone tangent keeps any symmetry that the state has."""
        size = len(self.present)
        frame = np.full((1, size), size**-0.5) if self.tangents == 1 else generic_frame(size)
        tangents = np.pad(frame[: self.tangents], [(0, 0), (0, 1)]).ravel()
        tangents = np.broadcast_to(tangents, (*values.shape[:-1], len(tangents)))
        return np.concatenate([values[..., self.present], tangents], axis=-1)

    def tolerances(self, tolerance: float) -> Tolerances:
        extra = len(self.variables) - len(self.present)
        absolute = tolerance * np.where(self.is_log, 1, PLAIN_FLOOR)
        relative = tolerance * np.where(self.is_log, LOG_RELATIVE_TOLERANCE, 1)
        return Tolerances(
            np.append(absolute, np.full(extra, TANGENT_TOLERANCE)),
            np.append(relative, np.zeros(extra)),
            np.append(self.is_log, np.zeros(extra)),
        )


def _with_time(values: Array, time: Array | float) -> Array:
    inputs = np.empty((*values.shape[:-1], values.shape[-1] + 1))
    inputs[..., :-1], inputs[..., -1] = values, time
    return inputs


def vector_field_at(
    equations: Equations, state: State, parameters: Array, tangents: int = 0
) -> VectorField:
    absent = state.values == -np.inf
    masks = (tuple(mask.tolist()) for mask in (state.is_log, absent, parameters == 0))
    return _vector_field(equations, *masks, tangents)


def grouped_by_field(state: State, parameters: Array) -> Iterator[NDArray[np.intp]]:
    """The rows of many states, in groups that share a vector field."""
    masks = np.hstack([state.is_log, state.values == -np.inf, parameters == 0])
    if (masks == masks[:1]).all():
        yield np.arange(len(masks))
        return
    kinds, kind_of_row = np.unique(masks, axis=0, return_inverse=True)
    for kind in range(len(kinds)):
        yield np.flatnonzero(kind_of_row == kind)


@lru_cache(maxsize=256)
def _vector_field(
    equations: Equations,
    is_log: tuple[bool, ...],
    is_absent: tuple[bool, ...],
    is_zero: tuple[bool, ...],
    tangents: int,
) -> VectorField:
    species = tuple(map(symbol, equations.species))
    parameters = tuple(map(symbol, equations.parameters))
    zeros = zip((*species, *parameters), (*is_absent, *is_zero), strict=True)
    rates = substitute(equations.rates, {name: ZERO for name, is_nothing in zeros if is_nothing})

    present = [at for at, absent in enumerate(is_absent) if not absent]
    logs = {species[at]: symbol(f"log {species[at].name}") for at in present if is_log[at]}
    own = [per_capita(rates[at], species[at]) if is_log[at] else rates[at] for at in present]
    state_rates, has_ratios = in_logs([rate or ZERO for rate in own], logs)
    state = [logs.get(species[at], species[at]) for at in present]
    plain = [apply("exp", each) if each in logs.values() else each for each in state]

    extra, extra_rates = variational_equations(state, state_rates, tangents)
    variables, all_rates = (*state, *extra), (*state_rates, *extra_rates)
    return VectorField(
        present=np.array(present, np.intp),
        is_log=np.array([is_log[at] for at in present], bool),
        has_ratios=has_ratios,
        tangents=tangents,
        variables=variables,
        parameters=parameters,
        rates=all_rates,
        tape=assemble([*all_rates, *plain], (*variables, TIME), parameters),
    )
