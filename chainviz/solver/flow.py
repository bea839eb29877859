"""The equations in the form in which they are integrated.

Throughout the solver a state holds the logarithm of each density (minus infinity for an absent
species) and the plain value of every other variable.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainviz.model.calculus import directional, jacobian
from chainviz.model.equations import Equations
from chainviz.model.expression import TIME, ZERO, Expr, apply, substitute, symbol, total
from chainviz.model.logarithms import in_logs, per_capita
from chainviz.model.pulses import Pulse
from chainviz.model.theory import Array
from chainviz.solver.machine import Formulas
from chainviz.solver.tape import Tape, assemble

Flags = NDArray[np.bool_]

LOG_SLACK = 1e-3  # A log of -1000 is allowed twice the error of a log of 0.
PLAIN_FLOOR = 1e-4  # Below this size a plain variable's error is absolute, not relative.
TANGENT_TOLERANCE = 1e-5  # Exponents need few digits; this only keeps the tangents stable.


class State(NamedTuple):
    """One state, or many in the leading axes."""

    values: Array
    is_log: Flags

    @classmethod
    def of(cls, equations: Equations, plain: Array) -> "State":
        is_log = np.array([rate is not None for rate in equations.growth_rates]) & (plain >= 0)
        with np.errstate(all="ignore"):
            return cls(np.where(is_log, np.log(plain), plain), is_log)

    def pulsed(self, pulse: Pulse, at: int) -> "State":
        """The state after a pulse to the species in column `at`."""
        values, old, amount = self.values.copy(), self.values[..., at], pulse.amount
        with np.errstate(all="ignore"):
            if pulse.is_share:
                of_log, of_plain = old + np.log1p(amount), old * (1 + amount)
            elif amount >= 0:
                of_log, of_plain = np.logaddexp(old, np.log(amount)), old + amount
            else:
                of_log, of_plain = (
                    np.log(np.maximum(np.exp(old) + amount, 0)),
                    np.where(old < 0, old + amount, np.maximum(old + amount, 0)),
                )
        values[..., at] = np.where(self.is_log[..., at], of_log, of_plain)
        return State(values, self.is_log)

    def repeated(self, count: int) -> "State":
        return State(np.tile(self.values, (count, 1)), np.tile(self.is_log, (count, 1)))

    @property
    def plain(self) -> Array:
        with np.errstate(all="ignore"):
            return np.where(self.is_log, np.exp(self.values), self.values)


class Tolerances(NamedTuple):
    """For each variable: the error allowed is `absolute` + `relative`·|value|."""

    absolute: Array
    relative: Array
    is_log: Array


@dataclass(frozen=True, eq=False)
class Flow:
    """The rates of the species that are `present`, and of any tangent vectors after them.

    Each tangent is as long as the state and is followed by the log of how far it has stretched.
    The tape's last variable is time. Its outputs are the rates, then the species' plain values.
    """

    present: NDArray[np.intp]
    is_log: Flags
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
        frame = np.full((1, size), size**-0.5) if self.tangents == 1 else _generic_frame(size)
        tangents = np.pad(frame[: self.tangents], [(0, 0), (0, 1)]).ravel()
        tangents = np.broadcast_to(tangents, (*values.shape[:-1], len(tangents)))
        return np.concatenate([values[..., self.present], tangents], axis=-1)

    def tolerances(self, tolerance: float) -> Tolerances:
        extra = len(self.variables) - len(self.present)
        absolute = tolerance * np.where(self.is_log, 1, PLAIN_FLOOR)
        relative = tolerance * np.where(self.is_log, LOG_SLACK, 1)
        return Tolerances(
            np.append(absolute, np.full(extra, TANGENT_TOLERANCE)),
            np.append(relative, np.zeros(extra)),
            np.append(self.is_log, np.zeros(extra)),
        )


def _with_time(values: Array, time: Array | float) -> Array:
    inputs = np.empty((*values.shape[:-1], values.shape[-1] + 1))
    inputs[..., :-1], inputs[..., -1] = values, time
    return inputs


@lru_cache(maxsize=32)
def _generic_frame(size: int) -> Array:
    return np.linalg.qr(np.random.default_rng(0).normal(size=(size, size))).Q


def flow_at(equations: Equations, state: State, parameters: Array, tangents: int = 0) -> Flow:
    absent = state.values == -np.inf
    masks = (tuple(mask.tolist()) for mask in (state.is_log, absent, parameters == 0))
    return _flow(equations, *masks, tangents)


def grouped_by_flow(state: State, parameters: Array) -> Iterator[NDArray[np.intp]]:
    """The rows of many states, in groups that share a flow."""
    masks = np.hstack([state.is_log, state.values == -np.inf, parameters == 0])
    if (masks == masks[:1]).all():
        yield np.arange(len(masks))
        return
    kinds, kind_of_row = np.unique(masks, axis=0, return_inverse=True)
    for kind in range(len(kinds)):
        yield np.flatnonzero(kind_of_row == kind)


@lru_cache(maxsize=256)
def _flow(
    equations: Equations,
    is_log: tuple[bool, ...],
    is_absent: tuple[bool, ...],
    is_zero: tuple[bool, ...],
    tangents: int,
) -> Flow:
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

    extra, extra_rates = _tangents(state, state_rates, tangents)
    variables, all_rates = (*state, *extra), (*state_rates, *extra_rates)
    return Flow(
        present=np.array(present, np.intp),
        is_log=np.array([is_log[at] for at in present], bool),
        has_ratios=has_ratios,
        tangents=tangents,
        variables=variables,
        parameters=parameters,
        rates=all_rates,
        tape=assemble([*all_rates, *plain], (*variables, TIME), parameters),
    )


def _tangents(
    state: Sequence[Expr], rates: Sequence[Expr], count: int
) -> tuple[list[Expr], list[Expr]]:
    """Tangent vectors that keep their length and stay orthogonal: Gram-Schmidt, continuously."""
    variables: list[Expr] = []
    slopes: list[Expr] = []
    earlier: list[tuple[Sequence[Expr], Sequence[Expr], Expr]] = []
    for k in range(count):
        vector = [symbol(f"tangent {k} {i}") for i in range(len(state))]
        variables += [*vector, symbol(f"stretch {k}")]
        for other, _, size in earlier:
            vector = _minus(vector, _dot(other, vector) / size, other)
        image = directional(rates, dict(zip(state, vector, strict=True)))
        stretch = _dot(vector, image) / _dot(vector, vector)
        slope = _minus(image, stretch, vector)
        for other, other_image, size in earlier:
            slope = _minus(slope, (_dot(other, image) + _dot(vector, other_image)) / size, other)
        slopes += [*slope, stretch]
        earlier.append((vector, image, _dot(vector, vector)))
    return variables, slopes


def _dot(left: Sequence[Expr], right: Sequence[Expr]) -> Expr:
    return total(a * b for a, b in zip(left, right, strict=True))


def _minus(vector: Sequence[Expr], times: Expr, other: Sequence[Expr]) -> list[Expr]:
    return [a - times * b for a, b in zip(vector, other, strict=True)]
