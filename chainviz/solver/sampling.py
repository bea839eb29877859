"""Many runs sampled at given times, in SIMD lanes. Fitting and shooting use this."""

import numpy as np

from chainviz.model.arrays import Array, Indices
from chainviz.model.scenario import Scenario
from chainviz.solver.compiler.jit import inlined, kernel
from chainviz.solver.compiler.references import by_reference
from chainviz.solver.compiler.simd import LANES
from chainviz.solver.offsets import true_value
from chainviz.solver.problems import Problems
from chainviz.solver.specialising import account_of
from chainviz.solver.state import State
from chainviz.solver.stepper import TIME, Stepper, new_stepper
from chainviz.solver.stepping import accept, attempt, begin, is_acceptable, plan_step, release
from chainviz.solver.vector_field import VectorField, grouped_by_field, vector_field_at

RUN, REACHED, ATTEMPTS = range(3)  # The columns of a lane's row in `places`.
IDLE = -1


def sample_field(
    field: VectorField,
    problems: Problems,
    stops: Array,
    tolerance: float,
    max_steps: int,
    *,
    is_stiff: bool = False,
) -> Array:
    """Return the field's variables for each run (first axis) at its own rising `stops` (second).

    A run is NaN from where it fails, or has tried more than `max_steps` besides those that land on
    the stops.
    """
    found = np.full((*stops.shape, len(field.variables)), np.nan)
    account, places = account_of(field), np.full((LANES, 3), IDLE)
    stepper, _ = account.fastest(new_stepper(field, tolerance, LANES, is_stiff=is_stiff))
    stop_times = np.array(stops, float, order="C")
    made = sample_lanes(stepper, problems, stop_times, int(max_steps), found, places)
    account.spend(stepper, made)
    return found


def sample(
    scenario: Scenario,
    parameters: Array,
    state: State,
    times: Array,
    tolerance: float,
    steps: int,
    *,
    is_stiff: bool = False,
) -> State:
    """Return whole states at these times, for each row of parameters and starts."""
    problems = Problems.of(scenario, parameters, state, scenario.time)
    values = np.repeat(state.values[:, None], len(times), axis=1)
    for rows in grouped_by_field(state, parameters):
        field = vector_field_at(scenario.equations, state.take(rows[0]), parameters[rows[0]])
        if len(field.present):
            narrowed, stops = problems.take(rows).of_field(field), np.tile(times, (len(rows), 1))
            found = sample_field(field, narrowed, stops, tolerance, steps, is_stiff=is_stiff)
            values[np.ix_(rows, np.arange(len(times)), field.present)] = found
    return State(values, state.is_log[:, None])


@kernel
def sample_lanes(
    stepper: Stepper,
    problems: Problems,
    stops: Array,
    max_steps: int,
    found: Array,
    places: Indices,
) -> int:
    """Fill `found`, refilling each lane as its run ends, and return the number of attempts."""
    stepper = by_reference(stepper)
    waiting, busy, made = 0, 0, 0
    while busy or waiting < len(stops):
        made += 1
        for lane in range(len(places)):
            if places[lane, RUN] == IDLE and waiting < len(stops):
                begin(stepper, lane, problems, waiting)
                places[lane, RUN], places[lane, REACHED], places[lane, ATTEMPTS] = waiting, 0, 0
                waiting, busy = waiting + 1, busy + 1
        attempt(stepper)
        for lane in range(len(places)):
            place, run = places[lane], places[lane, RUN]
            if run == IDLE:
                continue
            place[ATTEMPTS] += 1
            if is_acceptable(stepper, lane):
                _record_step(stepper, lane, place, stops[run], found[run])
            is_spent = place[ATTEMPTS] - place[REACHED] >= max_steps
            is_over = place[REACHED] == stops.shape[1] or is_spent
            if is_over or stepper.lanes[lane].is_stalled:
                place[RUN], busy = IDLE, busy - 1
                release(stepper, lane)
    return made


@inlined
def _record_step(stepper: Stepper, lane: int, place: Indices, stops: Array, found: Array) -> None:
    accept(stepper, lane)
    while place[REACHED] < len(stops) and stops[place[REACHED]] <= stepper.clock[TIME].lane[lane]:
        for i in range(len(stepper.state)):
            found[place[REACHED], i] = true_value(stepper, lane, i)
        place[REACHED] += 1
    if place[REACHED] < len(stops):
        plan_step(stepper, lane, stops[place[REACHED]])
