"""Choosing the kind of `System` that a model is at given values."""

from collections.abc import Iterator

import numpy as np

from chainviz.dynamics.delay import DELAY_KINDS
from chainviz.dynamics.difference import DIFFERENCES, forcing_in_steps
from chainviz.dynamics.flow import DriftingFlow, Flow, QuasiperiodicFlow
from chainviz.dynamics.stroboscopic_map import StroboscopicMap
from chainviz.dynamics.system import System
from chainviz.model.arrays import Array, Indices, alike_rows
from chainviz.model.equations import Equations
from chainviz.model.scenario import Scenario
from chainviz.model.structure.forcing import Forcing, TimeDependence, forcing_at
from chainviz.solver.problems import scales_for
from chainviz.solver.simulate import first_state
from chainviz.solver.state import State

KINDS: dict[TimeDependence, type[System]] = {
    TimeDependence.ENDS: Flow,
    TimeDependence.PERIODIC: StroboscopicMap,
    TimeDependence.QUASIPERIODIC: QuasiperiodicFlow,
    TimeDependence.OTHER: DriftingFlow,
}


def system_of(
    scenario: Scenario, parameters: Array | None = None, start: State | None = None
) -> System:
    """Return the scenario's own system, or one of that kind at other rows of parameters.

    All the rows have one `start`, which is the scenario's unless it is given.
    """
    rows = scenario.parameter_vector[None] if parameters is None else parameters
    start = first_state(scenario) if start is None else start
    forcing = _forcing(scenario.model.equations, scenario.parameter_vector)
    return _build(scenario, rows, start.repeat(len(rows)), np.tile(forcing, (len(rows), 1)))


def systems_of(
    scenario: Scenario, parameters: Array, starts: State
) -> Iterator[tuple[Indices, System]]:
    """Sort rows of parameters and starts into systems, and yield each with its rows' numbers.

    The rows of one system are of one kind, hold the same variables as logarithms, have parameters
    of the same signs, and all have conserved totals or all lack them.
    """
    equations = scenario.model.equations
    forcings = np.tile(Forcing(period=float(equations.is_discrete)), (len(parameters), 1))
    if equations.is_forced:
        forcings = np.array([_forcing(equations, row) for row in parameters])
    traits = np.column_stack([forcings[:, 0], starts.is_log, np.sign(parameters)])
    for rows in alike_rows(traits.astype(np.int8)):
        system = _build(scenario, parameters[rows], starts.take(rows), forcings[rows])
        has_totals = np.any(system.totals.weights, axis=(1, 2))
        if has_totals.all() or not has_totals.any():
            yield rows, system
        else:
            yield from ((rows[part], system[part]) for part in (has_totals, ~has_totals))


def _forcing(equations: Equations, parameters: Array) -> Forcing:
    return (forcing_in_steps if equations.is_discrete else forcing_at)(equations, parameters)


def _build(scenario: Scenario, parameters: Array, starts: State, forcings: Array) -> System:
    """Return the system of these rows. `forcings` has the fields of a `Forcing` in each row."""
    equations = scenario.model.equations
    family = DIFFERENCES if equations.is_discrete else DELAY_KINDS if equations.delayed else KINDS
    kinds, onsets, periods, shortest_periods = forcings.T
    last_pulse = max((pulse.time for pulse in scenario.pulses), default=0.0)
    sizes, time_scales = scales_for(scenario, parameters, starts)
    return family[TimeDependence(kinds[0])](
        scenario=scenario,
        equations=equations,
        typical=parameters[::-1][np.count_nonzero(parameters[::-1], axis=1).argmax()],
        is_log=starts.is_log[0],
        parameters=parameters,
        starts=starts.values,
        sizes=sizes,
        time_scales=time_scales,
        onsets=np.maximum(onsets, last_pulse),
        periods=periods,
        shortest_periods=shortest_periods,
    )
