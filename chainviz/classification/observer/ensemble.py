"""Integrating an ensemble under observation: in SIMD lanes, or run by run under SciPy."""

import math
from typing import NamedTuple

import numpy as np

from chainviz.classification.observer import steps
from chainviz.classification.observer.poincare_section import share_to_take
from chainviz.classification.observer.records import (
    NEVER,
    Histories,
    History,
    Options,
    Run,
    Status,
    Variable,
    new_history,
)
from chainviz.classification.observer.thresholds import OVERRUN, UNRESOLVED_LOG
from chainviz.model.arrays import Indices
from chainviz.model.scenario import Solver
from chainviz.solver.compiler.jit import compiled, inlined, kernel
from chainviz.solver.compiler.records import RecordGrid, Records, new_records
from chainviz.solver.compiler.references import by_reference
from chainviz.solver.compiler.simd import LANES
from chainviz.solver.limits import NO_OFFSET
from chainviz.solver.offsets import share_of
from chainviz.solver.problems import Problems
from chainviz.solver.scipy_steps import ScipyProposer, take_proposal
from chainviz.solver.specialising import account_of
from chainviz.solver.stepper import END_STAGE, STAGES, STEP, TIME, Stepper, new_stepper
from chainviz.solver.stepping import (
    accept,
    attempt,
    begin,
    is_acceptable,
    move_lane,
    plan_step,
    shorten,
)
from chainviz.solver.vector_field import VectorField

RUN, HISTORY = range(2)
EMPTY_LOG = -700.0  # Under its size: what the observer is shown for a variable at exactly zero.


class Ensemble(NamedTuple):
    """Runs of one vector field, with a row for each. `problems` are narrowed to that field."""

    problems: Problems
    runs: Records[Run]
    variables: RecordGrid[Variable]


def new_ensemble(field: VectorField, problems: Problems) -> Ensemble:
    """Return runs that are to be judged, are not forced, and have no extinction threshold."""
    problems, species = problems.of_field(field), len(field.present)
    runs = new_records(Run, len(problems.times))
    variables = new_records(Variable, problems.sizes.shape)
    runs["time"], runs["until"] = problems.times, NEVER
    values = problems.values[:, :species]
    sizes = np.where(field.is_log, np.log(problems.sizes), problems.sizes)
    variables["is_empty"], variables["size"] = values == -np.inf, sizes
    variables["value"] = np.where(values == -np.inf, sizes + EMPTY_LOG, values)
    variables["is_log"], variables["has_inflow"] = field.is_log, field.has_inflow
    variables["threshold"] = np.where(field.has_inflow, 10 * UNRESOLVED_LOG, -np.inf)
    return Ensemble(problems, runs, variables)


def run_ensemble(
    field: VectorField, ensemble: Ensemble, options: Options, solver: Solver, is_stiff: bool
) -> None:
    """Integrate until the observer has stopped every run, which leaves its records filled in."""
    species = len(field.present)
    if solver is Solver.AUTO:
        stepper = new_stepper(field, options.tolerance, LANES, is_stiff=is_stiff)
        account, histories = account_of(field), new_history(LANES, species)
        places, begun, busy = np.column_stack([np.arange(LANES)] * 2), 0, 0
        while busy or begun < len(ensemble.runs):
            stepper, most = account.fastest(stepper)
            begun, busy, made = classify_lanes(
                stepper, ensemble, histories, options, places, begun, busy, most
            )
            account.spend(stepper, made)
        return
    for index in range(len(ensemble.runs)):
        stepper, history = new_stepper(field, options.tolerance, 1), new_history(1, species)
        proposer, status = ScipyProposer(stepper, field, solver, NEVER), ensemble.runs["status"]
        is_new = True
        while status[index] == Status.RUNNING:
            if proposer.propose():
                observe_scipy_step(stepper, ensemble, index, is_new, history, options)
            else:
                status[index] = Status.STOPPED
            is_new = False


@inlined
def _history(histories: Histories, slot: int) -> History:
    return History(histories[0][slot], histories[1][slot], histories[2][slot])


@kernel
def classify_lanes(
    stepper: Stepper,
    ensemble: Ensemble,
    histories: Histories,
    options: Options,
    places: Indices,
    begun: int,
    busy: int,
    most: int,
) -> tuple[int, int, int]:
    """Step every lane, each at its own pace, and refill a lane as soon as its run has settled.

    The busy lanes are always the first. Each has its run and its history in a row of `places`. It
    pauses after `most` attempts, and gives the runs begun, the busy lanes and the attempts made.
    """
    stepper = by_reference(stepper)
    made = 0
    while made < most and (busy or begun < len(ensemble.runs)):
        made += 1
        while busy < len(places) and begun < len(ensemble.runs):
            places[busy, RUN] = begun
            _fill(stepper, ensemble, histories, busy, places[busy, HISTORY], begun)
            begun, busy = begun + 1, busy + 1
        attempt(stepper)
        for lane in range(busy - 1, -1, -1):
            index, slot = places[lane, RUN], places[lane, HISTORY]
            run = ensemble.runs[index]
            _after_attempt(stepper, run, ensemble.variables[index], histories, lane, slot, options)
            if run.status != Status.RUNNING:
                busy -= 1
                move_lane(stepper, busy, lane)
                places[lane, RUN], places[lane, HISTORY] = places[busy, RUN], places[busy, HISTORY]
                places[busy, HISTORY] = slot
    return begun, busy, made


@kernel
def observe_scipy_step(
    stepper: Stepper,
    ensemble: Ensemble,
    index: int,
    is_new: bool,
    histories: Histories,
    options: Options,
) -> None:
    stepper = by_reference(stepper)
    if is_new:
        _fill(stepper, ensemble, histories, 0, 0, index)
    take_proposal(stepper)
    _after_attempt(
        stepper, ensemble.runs[index], ensemble.variables[index], histories, 0, 0, options
    )


@compiled
def _fill(
    stepper: Stepper, ensemble: Ensemble, histories: Histories, lane: int, slot: int, index: int
) -> None:
    begin(stepper, lane, ensemble.problems, index)
    run, variables = ensemble.runs[index], ensemble.variables[index]
    steps.start_observing(run, variables, _history(histories, slot))


@compiled
def _remove_offsets(stepper: Stepper, variables: Records[Variable], lane: int) -> None:
    for i in range(len(variables)):
        variable = variables[i]
        share = share_of(stepper, lane, i, variable.next_value)
        variable.is_empty = share == 0
        if variable.is_empty:
            variable.next_value = variable.size + EMPTY_LOG
            variable.next_rate, variable.next_plain = 0, 0
        elif share < 1:
            variable.next_value = variable.next_value + math.log(share)
            variable.next_rate = variable.next_rate / share


@inlined
def _after_attempt(
    stepper: Stepper,
    run: Run,
    variables: Records[Variable],
    histories: Histories,
    lane: int,
    slot: int,
    options: Options,
) -> None:
    own, step, size = stepper.lanes[lane], stepper.clock[STEP].lane[lane], len(stepper.state)
    if is_acceptable(stepper, lane):
        run.steps += 1
        for i in range(len(variables)):
            variables[i].next_value = stepper.registers[i].lane[lane]
            variables[i].next_rate = stepper.stages[i * STAGES + END_STAGE].lane[lane]
            variables[i].next_plain = stepper.registers[stepper.tape.outputs[size + i]].lane[lane]
        if stepper.layout.has_offsets:
            _remove_offsets(stepper, variables, lane)
        share = share_to_take(run, variables, step, options)
        if share < 1 and step and run.steps < 2 * OVERRUN * options.max_steps:
            shorten(stepper, lane, share)
            return
        has_jumped = own.has_fired and not step
        own.has_fired = False
        accept(stepper, lane)
        run.time, run.last_step = stepper.clock[TIME].lane[lane], own.allowed_step
        run.log_growth = stepper.state[size - 1].lane[lane] if options.has_tangent else 0.0
        if has_jumped:
            is_due = steps.observe_event(run, variables, options)
        else:
            is_due = steps.observe_step(run, variables, step, options)
        if own.has_fired:
            pass  # The observer sees the new state at the restart, and the run must not end before.
        elif run.until < NEVER:
            _check_arrival(run, options)
        elif is_due and run.status == Status.RUNNING:
            steps.review(run, variables, _history(histories, slot), options)
            if run.has_moved:
                _take_moved_state(stepper, run, variables, lane)
        plan_step(stepper, lane, min(run.until, run.next_strobe))
    if own.is_stalled and run.status == Status.RUNNING:
        run.status = Status.PILED_UP if own.is_piled_up else Status.STOPPED


@compiled
def _take_moved_state(stepper: Stepper, run: Run, variables: Records[Variable], lane: int) -> None:
    run.has_moved, stepper.lanes[lane].needs_restart = False, True
    for i in range(len(variables)):
        if stepper.registers[stepper.layout.offsets + i].lane[lane] == NO_OFFSET:
            stepper.state[i].lane[lane] = variables[i].value


@inlined
def _check_arrival(run: Run, options: Options) -> None:
    if run.status == Status.RUNNING and run.time >= run.until:
        run.status = Status.ARRIVED
    elif run.status == Status.RUNNING and run.steps > options.max_steps:
        run.status = Status.UNSETTLED
