"""Initial value problems, with the scales that the integrators need."""

from typing import NamedTuple

import numpy as np

from chainviz.model.arrays import Array, Indices, Mask
from chainviz.model.scenario import Scenario
from chainviz.model.structure.forcing import forcing_at
from chainviz.model.structure.scales import scales_of
from chainviz.solver.limits import FORCED_STEPS, MAX_STEP, STEPS_PER_PERIOD
from chainviz.solver.state import State
from chainviz.solver.vector_field import VectorField


class Problems(NamedTuple):
    """Initial value problems in rows. `values` are whole states, until `of_field` narrows them."""

    values: Array
    parameters: Array
    sizes: Array
    times: Array
    time_scales: Array
    max_steps: Array

    @classmethod
    def of(cls, scenario: Scenario, parameters: Array, state: State, span: float) -> "Problems":
        """Set up runs from time 0. Steps are short enough to resolve forcing over this `span`."""
        equations, starts = scenario.model.equations, state.plain
        sizes, time_scales = scales_of(scenario, parameters, starts)
        max_steps = MAX_STEP * time_scales
        if equations.is_forced:
            periods = np.array([forcing_at(equations, row).shortest_period for row in parameters])
            resolving = np.minimum(periods / STEPS_PER_PERIOD, span / FORCED_STEPS)
            max_steps = np.minimum(max_steps, resolving)
        sizes = np.where(state.is_log, sizes, np.maximum(sizes, np.abs(starts)))
        return cls(
            state.values.copy(), parameters, sizes, np.zeros(len(starts)), time_scales, max_steps
        )

    def take(self, rows: Indices | Mask) -> "Problems":
        return Problems(*(column[rows] for column in self))

    def of_field(self, field: VectorField) -> "Problems":
        narrowed = self._replace(
            values=field.starting(self.values), sizes=self.sizes[:, field.present]
        )
        return Problems(*(np.ascontiguousarray(column, float) for column in narrowed))
