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


def scales_for(scenario: Scenario, parameters: Array, starts: State) -> tuple[Array, Array]:
    """Return each run's sizes and time scale. A plain variable is no smaller than its start."""
    plain = starts.plain
    sizes, time_scales = scales_of(scenario, parameters, plain)
    return np.where(starts.is_log, sizes, np.maximum(sizes, np.abs(plain))), time_scales


def longest_steps(
    time_scales: Array, periods: Array | float = np.inf, spans: Array | float = np.inf
) -> Array:
    """Return the longest steps that resolve seasons of these periods, or changes in these spans."""
    resolving = np.minimum(periods / STEPS_PER_PERIOD, spans / FORCED_STEPS)
    return np.minimum(MAX_STEP * time_scales, resolving)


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
        equations = scenario.model.equations
        sizes, time_scales = scales_for(scenario, parameters, state)
        max_steps = longest_steps(time_scales)
        if equations.is_forced:
            periods = np.array([forcing_at(equations, row).shortest_period for row in parameters])
            max_steps = longest_steps(time_scales, periods, span)
        times = np.zeros(len(parameters))
        return cls(state.values.copy(), parameters, sizes, times, time_scales, max_steps)

    def take(self, rows: Indices | Mask) -> "Problems":
        return Problems(*(column[rows] for column in self))

    def of_field(self, field: VectorField) -> "Problems":
        narrowed = self._replace(
            values=field.first_values(self.values), sizes=self.sizes[:, field.present]
        )
        return Problems(*(np.ascontiguousarray(column, float) for column in narrowed))
