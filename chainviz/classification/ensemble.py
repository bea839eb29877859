"""Integrating an ensemble under observation: in SIMD lanes, or run by run under SciPy."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainviz.classification.observer import observe_step, review, start_observing
from chainviz.classification.poincare_section import share_to_take
from chainviz.classification.records import History, Options, Run, Status, Variable, new_history
from chainviz.classification.thresholds import OVERRUN
from chainviz.model.arrays import Array
from chainviz.model.scenario import Solver
from chainviz.solver import dop853
from chainviz.solver.compiler.jit import compiled, inlined, kernel
from chainviz.solver.compiler.records import Records, Table, as_object, new_records
from chainviz.solver.compiler.simd import LANES
from chainviz.solver.dop853 import END_STAGE, ERROR, NEXT_STEP, STAGES, STEP, Stepper
from chainviz.solver.limits import FIRST_STEP
from chainviz.solver.scipy_steps import Rates, scipy_steps
from chainviz.solver.vector_field import VectorField

NEVER = 1e300


class Ensemble(NamedTuple):
    """A row for each run. `values` are the flow's variables, at the start and then at the end."""

    values: Array
    parameters: Array
    runs: Records[Run]
    variables: Table[Variable]


def run_ensemble(
    field: VectorField,
    values: Array,
    times: Array,
    parameters: Array,
    options: Options,
    solver: Solver,
) -> Ensemble:
    species = len(field.present)
    ensemble = Ensemble(
        np.ascontiguousarray(field.starting(values)),
        np.ascontiguousarray(parameters),
        new_records(Run, len(values)),
        new_records(Variable, (len(values), species)),
    )
    ensemble.runs["time"] = times
    ensemble.variables["u"], ensemble.variables["is_log"] = (
        ensemble.values[:, :species],
        field.is_log,
    )
    if solver is Solver.AUTO:
        stepper = dop853.new_stepper(field, options.tolerance, LANES)
        classify_lanes(stepper, ensemble, new_history(LANES, species), options, np.full(LANES, -1))
    else:
        for index in range(len(values)):
            _classify_by_scipy(
                Rates(field, ensemble.parameters[index]), solver, ensemble, index, options
            )
    ensemble.values[:, :species] = ensemble.variables["u"]
    return ensemble


@kernel
def classify_lanes(
    stepper: Stepper,
    ensemble: Ensemble,
    history: History,
    options: Options,
    occupant: NDArray[np.int64],
) -> None:
    """Step every lane, each at its own pace, and refill a lane as soon as its run has settled."""
    waiting, busy = 0, 0
    while busy or waiting < len(ensemble.runs):
        for lane in range(len(occupant)):
            if occupant[lane] < 0 and waiting < len(ensemble.runs):
                occupant[lane], waiting, busy = waiting, waiting + 1, busy + 1
                _fill(stepper, ensemble, history, lane, occupant[lane])
        dop853.attempt(stepper)
        for lane in range(len(occupant)):
            index = occupant[lane]
            if index >= 0:
                _after_attempt(
                    stepper, ensemble.runs[index], ensemble.variables[index], history, lane, options
                )
                if ensemble.runs[index].status != Status.RUNNING:
                    occupant[lane], busy, stepper.clock[STEP].lane[lane] = -1, busy - 1, 0


@compiled
def _fill(stepper: Stepper, ensemble: Ensemble, history: History, lane: int, index: int) -> None:
    dop853.begin(
        stepper, lane, ensemble.runs[index].time, ensemble.values[index], ensemble.parameters[index]
    )
    start_observing(
        ensemble.runs[index],
        ensemble.variables[index],
        history.returns[lane],
        history.windows[lane],
    )


@inlined
def _after_attempt(
    stepper: Stepper,
    run: Run,
    variables: Records[Variable],
    history: History,
    lane: int,
    options: Options,
) -> None:
    clock, size = stepper.clock, len(stepper.state)
    step, next_step = clock[STEP].lane[lane], clock[NEXT_STEP].lane[lane]
    if clock[ERROR].lane[lane] <= 1:
        run.steps += 1
        for i in range(len(variables)):
            variables[i].next_u = stepper.registers[i].lane[lane]
            variables[i].next_f = stepper.stages[i * STAGES + END_STAGE].lane[lane]
            variables[i].next_x = stepper.registers[stepper.tape.outputs[size + i]].lane[lane]
        share = share_to_take(run, variables, step, options)
        if share < 1 and run.steps < 2 * OVERRUN * options.max_steps:
            run.resume, clock[STEP].lane[lane] = max(run.resume, step), share * step
            return
        dop853.accept(stepper, lane)
        run.log_growth = stepper.state[size - 1].lane[lane] if options.has_tangent else 0.0
        next_step = max(next_step, run.resume) if step else max(FIRST_STEP, 1e-12 * run.time)
        run.resume, run.last_step = 0, next_step
        is_due = observe_step(run, variables, step, options)
        if options.until < NEVER:
            _check_arrival(run, options)
        elif is_due and run.status == Status.RUNNING:
            review(run, variables, history.returns[lane], history.windows[lane], options)
    if run.status == Status.RUNNING and dop853.is_stalled(next_step, run.time):
        run.status = Status.STOPPED
    clock[STEP].lane[lane] = min(next_step, options.max_step, options.until - run.time)
    if run.has_moved:
        run.has_moved, clock[STEP].lane[lane] = False, 0
        for i in range(len(variables)):
            stepper.state[i].lane[lane] = variables[i].u


@inlined
def _check_arrival(run: Run, options: Options) -> None:
    if run.status == Status.RUNNING or run.status == Status.HETEROCLINIC:
        run.status = Status.UNSETTLED if run.steps > options.max_steps else Status.RUNNING
        if run.time >= options.until * (1 - 1e-15):
            run.status = Status.ARRIVED


@kernel
def observe_scipy_step(
    ensemble: Ensemble,
    index: int,
    history: History,
    options: Options,
    step: float,
    values: Array,
    rates: Array,
) -> float:
    """Observe a step that SciPy took. As with `share_to_take`, under 1 means 'too far'."""
    run, variables = ensemble.runs[index], ensemble.variables[index]
    if run.steps == 0:
        start_observing(run, variables, history.returns[0], history.windows[0])
    run.steps += 1
    for i in range(len(variables)):
        variables[i].next_u, variables[i].next_f = values[i], rates[i]
        variables[i].next_x = math.exp(values[i]) if variables[i].is_log else values[i]
    share = share_to_take(run, variables, step, options)
    if share < 1 and run.steps < 2 * OVERRUN * options.max_steps:
        return share
    run.log_growth = values[-1] if options.has_tangent else 0.0
    is_due = observe_step(run, variables, step, options)
    if options.until < NEVER:
        _check_arrival(run, options)
    elif is_due and run.status == Status.RUNNING:
        review(run, variables, history.returns[0], history.windows[0], options)
    return 1.0


def _classify_by_scipy(
    rates: Rates, solver: Solver, ensemble: Ensemble, index: int, options: Options
) -> None:
    run, species = as_object(ensemble.runs, index), ensemble.variables.shape[1]
    history, values = new_history(1, species), ensemble.values[index].copy()

    def show(time: float, values: Array) -> float:
        return observe_scipy_step(
            ensemble, index, history, options, time - run.time, values, rates(time, values)
        )

    run.has_moved = True
    while run.has_moved and run.status == Status.RUNNING:
        run.has_moved, values[:species] = False, ensemble.variables["u"][index]
        show(run.time, values)
        span = (run.time, options.until)
        for method in scipy_steps(rates, solver, span, values, options.tolerance, options.max_step):
            time, values = method.t, method.y.copy()
            while (share := show(time, values)) < 1 or time < method.t:
                if run.has_moved or run.status != Status.RUNNING:
                    break
                time = run.time + share * (time - run.time) if share < 1 else method.t
                values = method.dense_output()(time)
            if run.has_moved or run.status != Status.RUNNING:
                break
    if run.status == Status.RUNNING:
        run.status = Status.STOPPED
