"""The equations on a face: with some species absent, and one or two parameters set free."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from chainviz.analysis.continuation.arclength import SPANS_PER_UNIT
from chainviz.analysis.continuation.events import EDGE, Event
from chainviz.model.arrays import Array
from chainviz.model.calculus import jacobian
from chainviz.model.equations import Equations
from chainviz.model.expression import ZERO, Expr, substitute, symbol
from chainviz.model.logarithms import in_logs, per_capita
from chainviz.model.model import Span
from chainviz.model.scenario import Scenario
from chainviz.solver.compiler.interpreter import Formulas


@dataclass(frozen=True)
class Face:
    scenario: Scenario
    spans: tuple[Span, ...]
    present: tuple[int, ...]

    @cached_property
    def formulas(self) -> "FaceFormulas":
        return _formulas(
            self.scenario.model.equations, self.present, tuple(span.name for span in self.spans)
        )

    @cached_property
    def is_density(self) -> Array:
        return np.array(
            [self.scenario.model.equations.growth_rates[at] is not None for at in self.present],
            bool,
        )

    @cached_property
    def sizes(self) -> Array:
        return np.array(
            [max(map(abs, self.scenario.model.species[at].range)) for at in self.present]
        )

    @cached_property
    def absent(self) -> list[int]:
        return [at for at in range(len(self.scenario.start)) if at not in self.present]

    @cached_property
    def span_weights(self) -> Array:
        return np.array([SPANS_PER_UNIT / (span.high - span.low) for span in self.spans])

    @cached_property
    def _fixed(self) -> tuple[Array, list[int]]:
        names = self.scenario.model.equations.parameters
        return self.scenario.parameter_vector, [names.index(span.name) for span in self.spans]

    def parameters(self, unknowns: Array) -> Array:
        """All of the model's; the free ones are the last of the unknowns."""
        values = self._fixed[0].copy()
        values[self._fixed[1]] = unknowns[-len(self.spans) :]
        return values

    def edges(self, unknowns: Array) -> dict[Event, float]:
        free = unknowns[-len(self.spans) :]
        shares = [
            (value - span.low) / (span.high - span.low)
            for value, span in zip(free, self.spans, strict=True)
        ]
        return {EDGE: min(min(share, 1 - share) for share in shares)}

    def whole(self, plain: Array) -> Array:
        """A state of all species, from one of those present."""
        state = np.zeros((*plain.shape[:-1], len(self.scenario.start)))
        state[..., list(self.present)] = plain
        return state

    def with_species(self, species: int) -> "Face":
        return Face(self.scenario, self.spans, tuple(sorted([*self.present, species])))


class FaceFormulas:
    """`balance` vanishes at an equilibrium: each density's rate with that density divided out as
    often as it goes, so that a branch runs smoothly into the next face. `invasion` is the same for
    the absent species."""

    def __init__(
        self, equations: Equations, present: tuple[int, ...], free: tuple[str, ...]
    ) -> None:
        species = [symbol(name) for name in equations.species]
        self._absent = {name: ZERO for at, name in enumerate(species) if at not in present}
        self._free, self._equations, self._present = (
            [symbol(name) for name in free],
            equations,
            present,
        )
        self.species = [species[at] for at in present]
        self.parameters = [symbol(name) for name in equations.parameters]
        self.rates = substitute([equations.rates[at] for at in present], self._absent)
        reduced = substitute(map(_reduced, equations.rates, species), self._absent)
        self._balance = [reduced[at] for at in present]
        self._invasion = [rate for at, rate in enumerate(reduced) if at not in present]

    def _with_slopes(self, roots: Sequence[Expr], variables: Sequence[Expr]) -> Formulas:
        """A row for each root: its value, then its slopes by the variables and free parameters."""
        rows = [(root, *jacobian([root], [*variables, *self._free])) for root in roots]
        return Formulas([entry for row in rows for entry in row], variables, self.parameters)

    @cached_property
    def balance(self) -> Formulas:
        return self._with_slopes(self._balance, self.species)

    @cached_property
    def jacobian(self) -> Formulas:
        return Formulas(jacobian(self.rates, self.species), self.species, self.parameters)

    @cached_property
    def invasion(self) -> Formulas:
        return Formulas(self._invasion, self.species, self.parameters)

    @cached_property
    def invaders_growth(self) -> Formulas:
        """Unlike `invasion`, this is zero for a species whose rate goes as its square."""
        rates = [
            rate or ZERO
            for at, rate in enumerate(self._equations.growth_rates)
            if at not in self._present
        ]
        return Formulas(substitute(rates, self._absent), self.species, self.parameters)

    @cached_property
    def log_rates(self) -> Formulas:
        growth = [self._equations.growth_rates[at] for at in self._present]
        logs = {
            name: symbol(f"log {name.name}")
            for name, rate in zip(self.species, growth, strict=True)
            if rate
        }
        rates = substitute(
            [own or plain for own, plain in zip(growth, self.rates, strict=True)], self._absent
        )
        return self._with_slopes(
            in_logs(rates, logs)[0], [logs.get(name, name) for name in self.species]
        )


_formulas = lru_cache(maxsize=128)(FaceFormulas)


def _reduced(rate: Expr, density: Expr) -> Expr:
    for _ in range(4):
        rate = per_capita(rate, density) or rate
    return rate
