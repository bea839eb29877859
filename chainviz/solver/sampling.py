"""Many runs sampled at the same times, in SIMD lanes. Fitting uses this."""

import numpy as np
from numpy.typing import NDArray

from chainviz.model.arrays import Array
from chainviz.model.scenario import Scenario
from chainviz.solver import dop853
from chainviz.solver.compiler.jit import inlined, kernel
from chainviz.solver.compiler.simd import LANES
from chainviz.solver.dop853 import ERROR, NEXT_STEP, STEP, TIME, Stepper
from chainviz.solver.limits import FIRST_STEP
from chainviz.solver.simulate import max_step
from chainviz.solver.state import State
from chainviz.solver.vector_field import grouped_by_field, vector_field_at

RUN, REACHED, ATTEMPTS = range(3)  # The columns of a lane's row in `places`.
IDLE = -1


def sample(
    scenario: Scenario, parameters: Array, state: State, times: Array, tolerance: float, steps: int
) -> State:
    """The state of each run (first axis) at each of these rising times (second axis).

    A run is NaN from where it fails, or has tried more than `steps` steps besides those that land
    on the times. The scenario gives the model and the pulses.
    """
    equations, began, done = scenario.model.equations, 0.0, 0
    values = np.empty((len(parameters), len(times), len(equations.species)))
    for pulse in (*(each for each in scenario.pulses if each.time <= times[-1]), None):
        due = int(np.searchsorted(times, pulse.time)) if pulse else len(times)
        stops = np.append(times[done:due], [pulse.time] if pulse else [])
        reached = np.repeat(state.values[:, None], len(stops), axis=1)
        for rows in grouped_by_field(state, parameters):
            first = State(state.values[rows[0]], state.is_log[rows[0]])
            if len((field := vector_field_at(equations, first, parameters[rows[0]])).present):
                found = np.full((len(rows), len(stops), len(field.present)), np.nan)
                sample_lanes(
                    dop853.new_stepper(field, tolerance, LANES),
                    np.ascontiguousarray(field.starting(state.values[rows])),
                    parameters[rows],
                    (began, float(max_step(scenario)), float(steps)),
                    stops,
                    found,
                    np.full((LANES, 3), IDLE),
                )
                reached[np.ix_(rows, np.arange(len(stops)), field.present)] = found
        values[:, done:due], done = reached[:, : due - done], due
        if pulse:
            at, began = equations.species.index(pulse.species), pulse.time
            state = State(reached[:, -1], state.is_log).pulsed(pulse, at)
    return State(values, state.is_log[:, None])


@kernel
def sample_lanes(
    stepper: Stepper,
    starts: Array,
    parameters: Array,
    bounds: tuple[float, float, float],
    stops: Array,
    found: Array,
    places: NDArray[np.int64],
) -> None:
    """`bounds` are the time at the start, the longest step and the most steps."""
    waiting, busy = 0, 0
    while busy or waiting < len(starts):
        for lane in range(len(places)):
            if places[lane, RUN] == IDLE and waiting < len(starts):
                dop853.begin(stepper, lane, bounds[0], starts[waiting], parameters[waiting])
                places[lane, RUN], places[lane, REACHED], places[lane, ATTEMPTS] = waiting, 0, 0
                waiting, busy = waiting + 1, busy + 1
        dop853.attempt(stepper)
        for lane in range(len(places)):
            run = places[lane, RUN]
            if run != IDLE and not _goes_on(stepper, lane, places[lane], bounds, stops, found[run]):
                places[lane, RUN], busy, stepper.clock[STEP].lane[lane] = IDLE, busy - 1, 0


@inlined
def _goes_on(
    stepper: Stepper,
    lane: int,
    place: NDArray[np.int64],
    bounds: tuple[float, float, float],
    stops: Array,
    found: Array,
) -> bool:
    clock, (_, longest, max_steps) = stepper.clock, bounds
    step, next_step = clock[STEP].lane[lane], clock[NEXT_STEP].lane[lane]
    place[ATTEMPTS] += 1
    if clock[ERROR].lane[lane] <= 1:
        has_landed = step == stops[place[REACHED]] - clock[TIME].lane[lane]
        dop853.accept(stepper, lane)
        if has_landed:
            clock[TIME].lane[lane] = stops[place[REACHED]]
        while place[REACHED] < len(stops) and stops[place[REACHED]] <= clock[TIME].lane[lane]:
            for i in range(len(stepper.state)):
                found[place[REACHED], i] = stepper.state[i].lane[lane]
            place[REACHED] += 1
        if step == 0 or has_landed:  # A step cut short says nothing of how long the next may be.
            next_step = max(next_step, FIRST_STEP, 1e-12 * clock[TIME].lane[lane])
    time = clock[TIME].lane[lane]
    if place[REACHED] == len(stops) or dop853.is_stalled(next_step, time):
        return False
    clock[STEP].lane[lane] = min(next_step, longest, stops[place[REACHED]] - time)
    return bool(place[ATTEMPTS] - place[REACHED] < max_steps)
