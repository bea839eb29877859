"""A model's formulas on a face, which is the part of the state space where some species are absent.

This is the one place where absent species are taken out of the equations. The integrator's vector
field is built from these formulas, and so is everything that `dynamics` works out.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from itertools import compress

import numpy as np

from chainviz.model.arrays import Array, Mask
from chainviz.model.calculus import jacobian
from chainviz.model.cancellation import without_cancellation
from chainviz.model.equations import Equations
from chainviz.model.expression import TIME, ZERO, Expr, substitute, symbol, walk, without
from chainviz.model.logarithms import divide_by_density, in_logs, per_capita
from chainviz.model.structure.signs import Signs, active_rates, signs_of
from chainviz.model.structure.switches import lock_switches
from chainviz.solver.compiler.interpreter import Formulas
from chainviz.solver.filippov import jump_across


def with_time(parameters: Array, times: Array | float) -> Array:
    """Append the time to each row of parameters, which is how a face's formulas take it."""
    column = np.broadcast_to(times, parameters.shape[:-1])[..., None]
    return np.concatenate([parameters, column], axis=-1)


class Linearisation:
    """Compiled formulas, each with its derivatives by the variables and by any free parameters."""

    def __init__(
        self,
        roots: Sequence[Expr],
        variables: Sequence[Expr],
        parameters: Sequence[Expr],
        free: Sequence[Expr] = (),
    ) -> None:
        slopes = jacobian(roots, [*variables, *free])
        width = len(variables) + len(free)
        rows = ((root, *slopes[i * width : (i + 1) * width]) for i, root in enumerate(roots))
        self.shape = len(roots), 1 + width
        self.formulas = Formulas([entry for row in rows for entry in row], variables, parameters)

    def table(self, variables: Array, parameters: Array) -> Array:
        """Return a row for each formula, which holds its value and then its derivatives."""
        entries = self.formulas(variables, parameters)
        return entries.reshape(*entries.shape[:-1], *self.shape)

    def __call__(self, variables: Array, parameters: Array) -> tuple[Array, Array]:
        """Return the formulas' values and their Jacobian."""
        table = self.table(variables, parameters)
        return table[..., 0], table[..., 1:]


class FaceFormulas:
    """The rates of the species that are present, as typed and in the solver's variables.

    `species` are those that are present, and `variables` the same as they are integrated. The last
    of `parameters` is the time.
    """

    def __init__(
        self,
        equations: Equations,
        signs: Signs,
        is_log: tuple[bool, ...],
        is_present: tuple[bool, ...],
    ) -> None:
        self.equations, self.whole_rates = equations, active_rates(equations, signs)
        self.present = np.flatnonzero(is_present)
        self.is_log = np.array(is_log, bool)[self.present]
        names = [*compress(equations.species, is_present)]
        self.absent = frozenset(equations.species) - set(names)
        self.species = [*map(symbol, names)]
        self.logs = {x: symbol(f"log {x.name}") for x in compress(self.species, self.is_log)}
        self.variables = [self.logs.get(x, x) for x in self.species]
        self.parameters = [*map(symbol, equations.parameters), TIME]
        self.rates = self.restrict(compress(self.whole_rates, is_present))
        self._linearisations: dict[object, Linearisation] = {}

    def restrict(self, roots: Iterable[Expr]) -> tuple[Expr, ...]:
        """Take the absent species out of any formulas of the model."""
        return without(roots, self.absent)

    def per_variable(self, rates: Sequence[Expr]) -> list[Expr]:
        """Divide each density's rate by that density, which gives the rate of its logarithm."""
        pairs = zip(self.species, rates, strict=True)
        return [divide_by_density(rate, x) if x in self.logs else rate for x, rate in pairs]

    @cached_property
    def is_fed(self) -> Mask:
        """Flag the densities whose rates have a term that is not a multiple of themselves."""
        pairs = zip(self.species, self.rates, strict=True)
        return self.is_log & np.array([not per_capita(rate, x) for x, rate in pairs], bool)

    @cached_property
    def thresholds(self) -> tuple[Expr, ...]:
        """The positions of the switches in the state at which the rates jump."""
        if not any(part.op in ("less", "at_most", "sign") for part in walk(self.rates)):
            return ()
        switches = lock_switches(self.rates, self.species)[1]
        return tuple(one.original for one in switches if one.is_jump and not one.is_floor)

    @cached_property
    def plain_rates(self) -> Linearisation:
        """The rates as they were typed, in the plain values of the species."""
        return Linearisation(without_cancellation(self.rates), self.species, self.parameters)

    def solver_rates(
        self, sliding: tuple[Expr, ...] = (), free: tuple[str, ...] = ()
    ) -> Linearisation:
        """Return the rates of the solver's variables, with derivatives by the `free` parameters.

        Each of the `sliding` thresholds adds one unknown, which is Filippov's weight of its upper
        side, and one equation, which is its position.
        """
        if (sliding, free) not in self._linearisations:
            self._linearisations[sliding, free] = self._solver_rates(sliding, free)
        return self._linearisations[sliding, free]

    def _solver_rates(self, sliding: tuple[Expr, ...], free: tuple[str, ...]) -> Linearisation:
        rates, switches = (
            lock_switches(self.rates, self.species, sliding) if sliding else (self.rates, [])
        )
        weights = [symbol(f"weight {number}") for number in range(len(switches))]
        mixed = own = self.per_variable(rates)
        for weight, switch in zip(weights, switches, strict=True):
            jumps = jump_across(own, switch)
            mixed = [rate + weight * jump for rate, jump in zip(mixed, jumps, strict=True)]
        roots = [*mixed, *(switch.position for switch in switches)]
        below = substitute(roots, {switch.mode: ZERO for switch in switches})
        return Linearisation(
            in_logs(below, self.logs)[0],
            [*self.variables, *weights],
            self.parameters,
            [*map(symbol, free)],
        )


cached_face_formulas = lru_cache(maxsize=1024)(FaceFormulas)


def face_formulas(
    equations: Equations, parameters: Array, is_log: Mask, is_present: Mask
) -> FaceFormulas:
    """Return a face's formulas, without the terms that a parameter of zero removes."""
    flags = tuple(is_log.tolist()), tuple(is_present.tolist())
    return cached_face_formulas(equations, signs_of(parameters), *flags)
