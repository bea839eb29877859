"""The `Chart`: a face with one or two free parameters, and the scales of one place on it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from chainviz.analysis.continuation.continued_model import ContinuedModel, local_width
from chainviz.analysis.continuation.signals import EDGE, Signal, SignalKind
from chainviz.dynamics.face import Face
from chainviz.model.arrays import Array
from chainviz.model.equations import Equations
from chainviz.model.structure.scales import scales_of

HEADROOM = 3.0  # A species' size, in multiples of its value where a branch is picked up.
SPANS_PER_UNIT = 5  # Weighs a parameter so that its range takes at least 50 steps.


@dataclass(frozen=True, eq=False)
class Chart:
    """`all_sizes` are every species', and `widths` are the local ones of the free parameters."""

    model: ContinuedModel
    face: Face
    all_sizes: Array
    time_scale: float
    widths: tuple[float, ...] = ()

    @classmethod
    def near(
        cls, model: ContinuedModel, present: tuple[int, ...], plain: Array, free: Array
    ) -> Self:
        """Return the chart for the place where the species that are present have these values."""
        scenario = model.scenario
        face = Face(model.branch_system, np.isin(np.arange(len(scenario.start)), present))
        if scenario.model.theory:
            return cls(model, face, model.domain.landmarks[-1], 1.0).at(free)
        (sizes,), (time,) = scales_of(
            scenario, model.rows(free[None]), scenario.initial_state[None]
        )
        own, usual = HEADROOM * np.abs(plain), sizes[face.present]
        sizes[face.present] = np.where(face.is_log & (plain > 0), own, np.maximum(own, usual))
        return cls(model, face, sizes, float(time)).at(free)

    def at(self, unknowns: Array) -> Self:
        """Return the chart with the widths that suit the free parameters among these unknowns."""
        pairs = zip(self.model.spans, self.free(unknowns).tolist(), strict=True)
        widths = tuple(local_width(self.model.scenario.model, span, value) for span, value in pairs)
        return self if widths == self.widths else replace(self, widths=widths)

    def with_species(self, species: int) -> Self:
        return replace(self, face=self.face.with_species(species))

    @property
    def equations(self) -> Equations:
        return self.model.system.equations

    @cached_property
    def present(self) -> tuple[int, ...]:
        return tuple(self.face.present.tolist())

    @cached_property
    def free_names(self) -> tuple[str, ...]:
        return tuple(span.name for span in self.model.spans)

    @cached_property
    def sizes(self) -> Array:
        return self.all_sizes[self.face.present]

    @cached_property
    def span_weights(self) -> Array:
        return SPANS_PER_UNIT / np.array(self.widths)

    def free(self, unknowns: Array) -> Array:
        return unknowns[-len(self.model.spans) :]

    def parameters(self, unknowns: Array) -> Array:
        return self.model.parameters(self.free(unknowns))

    def edges(self, unknowns: Array) -> dict[Signal, float]:
        """Return the limit that ends a branch where it leaves the range."""
        places = zip(self.free(unknowns).tolist(), self.model.spans, self.widths, strict=True)
        rooms = (min(value - span.low, span.high - value) / width for value, span, width in places)
        return {EDGE: min(rooms)}

    @cached_property
    def invasions(self) -> tuple[Signal, ...]:
        """A test for each group of absent species, under the number of its first member."""
        return tuple(Signal(SignalKind.INVASION, group[0]) for group in self.face.invaders.groups)
