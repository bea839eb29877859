"""The equations on a face: with some species absent, and one or two parameters set free."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse.csgraph import connected_components

from chainviz.analysis.continuation.arclength import SPANS_PER_UNIT
from chainviz.analysis.continuation.continued_model import ContinuedModel, local_width
from chainviz.analysis.continuation.events import EDGE, Event
from chainviz.model.arrays import Array
from chainviz.model.calculus import jacobian
from chainviz.model.equations import Equations
from chainviz.model.expression import ZERO, Expr, substitute, symbol
from chainviz.model.logarithms import divided, in_logs, per_capita
from chainviz.model.model import Span
from chainviz.model.scenario import Scenario
from chainviz.model.structure.scales import scales_of
from chainviz.model.structure.signs import signs_of, staying_absent
from chainviz.solver.compiler.interpreter import Formulas

HEADROOM = 3.0  # A species' size, in multiples of its value where a branch is picked up.


@dataclass(frozen=True, eq=False)
class Face:
    """`all_sizes` are every species', and `widths` the local ones of the free parameters."""

    model: ContinuedModel
    present: tuple[int, ...]
    all_sizes: Array
    time_scale: float
    widths: tuple[float, ...]

    @classmethod
    def near(
        cls, model: ContinuedModel, present: tuple[int, ...], plain: Array, free: Array
    ) -> "Face":
        """With the scales of the place where the species that are present have these values."""
        scenario, widths = model.scenario, tuple(span.high - span.low for span in model.spans)
        if scenario.model.theory:
            return cls(model, present, model.domain.landmarks[-1], 1.0, widths).at(free)
        (sizes,), (time,) = scales_of(
            scenario, model.parameters(free)[None], scenario.initial_state[None]
        )
        own, is_own = HEADROOM * np.abs(plain), model.domain.is_log[list(present)] & (plain > 0)
        sizes[list(present)] = np.where(is_own, own, np.maximum(own, sizes[list(present)]))
        return cls(model, present, sizes, float(time), widths).at(free)

    def at(self, unknowns: Array) -> "Face":
        """With the widths that suit the free parameters at the end of `unknowns`."""
        pairs = zip(self.spans, unknowns[-len(self.spans) :].tolist(), strict=True)
        widths = tuple(local_width(self.scenario.model, span, value) for span, value in pairs)
        return self if widths == self.widths else replace(self, widths=widths)

    @property
    def scenario(self) -> Scenario:
        return self.model.scenario

    @property
    def spans(self) -> tuple[Span, ...]:
        return self.model.spans

    @cached_property
    def formulas(self) -> "FaceFormulas":
        free = tuple(span.name for span in self.spans)
        is_log = tuple(self.model.domain.is_log.tolist())
        return _formulas(self.model.equations, self.present, free, is_log)

    @cached_property
    def is_density(self) -> Array:
        return self.model.domain.is_log[list(self.present)]

    @cached_property
    def sizes(self) -> Array:
        return self.all_sizes[list(self.present)]

    @cached_property
    def span_weights(self) -> Array:
        return SPANS_PER_UNIT / np.array(self.widths)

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
        places = zip(free, self.spans, self.widths, strict=True)
        return {EDGE: min(min(at - span.low, span.high - at) / width for at, span, width in places)}

    def whole(self, plain: Array) -> Array:
        """A state of all species, from one of those present."""
        state = np.zeros((*plain.shape[:-1], len(self.scenario.start)))
        state[..., list(self.present)] = plain
        return state

    def with_species(self, species: int) -> "Face":
        """With this species, and with all that it then feeds."""
        equations, is_log = self.model.equations, self.model.domain.is_log
        names = np.array(equations.species)
        zero = frozenset(np.delete(names, [*self.present, species]).tolist())
        signs = signs_of(self.model.parameters([span.high or span.low for span in self.spans]))
        absent = staying_absent(equations, signs, zero, frozenset(names[~is_log].tolist()))
        return replace(
            self, present=tuple(at for at, name in enumerate(names) if name not in absent)
        )

    def invasion_rates(self, plain: Array, parameters: Array) -> dict[int, float]:
        """At an equilibrium, for the first of each group of absent species that feed each other."""
        formulas = self.formulas
        rates = dict(zip(formulas.lone, formulas.invasion(plain, parameters).tolist(), strict=True))
        for group, block in formulas.groups.items():
            matrix = block(plain, parameters).reshape(len(group), -1)
            rates[group[0]] = float(np.linalg.eigvals(matrix).real.max())
        return rates


class FaceFormulas:
    """`balance` vanishes at an equilibrium: each density's rate with that density divided out as
    often as it goes, so that a branch runs smoothly into the next face. `invasion` is the same for
    the absent species that are `lone`. The others are in `groups` that feed each other, such as the
    stages of one species, each with its block of the Jacobian."""

    def __init__(
        self,
        equations: Equations,
        present: tuple[int, ...],
        free: tuple[str, ...],
        is_log: tuple[bool, ...],
    ) -> None:
        species = [symbol(name) for name in equations.species]
        self._absent = {name: ZERO for at, name in enumerate(species) if at not in present}
        self._free = [symbol(name) for name in free]
        self._equations = equations
        self._present = present
        self.species = [species[at] for at in present]
        self.parameters = [symbol(name) for name in equations.parameters]
        self.rates = substitute([equations.rates[at] for at in present], self._absent)
        every = zip(equations.rates, species, is_log, strict=True)
        reduced = substitute(
            (_reduced(rate, x) if log else rate for rate, x, log in every), self._absent
        )
        self._balance = [reduced[at] for at in present]
        self._is_log, absent = is_log, [at for at in range(len(species)) if at not in present]
        self.lone = [at for at in absent if equations.growth_rates[at]]
        self._invasion = [reduced[at] for at in self.lone]
        self.groups = self._groups([at for at in absent if at not in self.lone])

    def _groups(self, fed: list[int]) -> dict[tuple[int, ...], Formulas]:
        if not fed:
            return {}
        names = [symbol(self._equations.species[at]) for at in fed]
        entries = substitute(
            jacobian([self._equations.rates[at] for at in fed], names), self._absent
        )
        matrix = np.array(entries, object).reshape(len(fed), -1)
        count, labels = connected_components(matrix != ZERO, connection="strong")
        members = (np.flatnonzero(labels == each) for each in range(count))
        return {
            tuple(fed[at] for at in rows): Formulas(
                [*matrix[np.ix_(rows, rows)].flat], self.species, self.parameters
            )
            for rows in members
        }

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
        rates = [self._equations.growth_rates[at] or ZERO for at in self.lone]
        return Formulas(substitute(rates, self._absent), self.species, self.parameters)

    @cached_property
    def log_rates(self) -> Formulas:
        pairs = zip(self.species, self._present, strict=True)
        logs = {name: symbol(f"log {name.name}") for name, at in pairs if self._is_log[at]}
        own = zip(self.species, self.rates, strict=True)
        rates = [divided(rate, name) if name in logs else rate for name, rate in own]
        return self._with_slopes(
            in_logs(rates, logs)[0], [logs.get(name, name) for name in self.species]
        )


_formulas = lru_cache(maxsize=128)(FaceFormulas)


def _reduced(rate: Expr, density: Expr) -> Expr:
    for _ in range(4):
        rate = per_capita(rate, density) or rate
    return rate
