"""Watching many runs of one flow: side by side in lanes, or one by one under SciPy."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainviz.model.scenario import Solver
from chainviz.model.theory import Array
from chainviz.solver import dop853
from chainviz.solver.compiling import compiled, inlined, kernel
from chainviz.solver.dop853 import END_STAGE, ERROR, NEXT_STEP, STAGES, STEP, Stepper
from chainviz.solver.flow import Flow
from chainviz.solver.limits import FIRST_STEP
from chainviz.solver.scipy_steps import Rates, scipy_steps
from chainviz.solver.watch.cycles import OVERRUN
from chainviz.solver.watch.observe import review, share_to_take, start_watching, take_step
from chainviz.solver.watch.records import (
    TRACK,
    WATCH,
    Memory,
    Record,
    Records,
    Rules,
    Status,
    new_memory,
)

LANES = 32  # Enough to hide the cost of reading the tape; more would spill from the fastest cache.
NEVER = 1e300


class Runs(NamedTuple):
    """A row for each run. `values` are the flow's variables, at the start and then at the end."""

    values: Array
    parameters: Array
    watches: Records
    tracks: Records


def survey(
    flow: Flow, values: Array, times: Array, parameters: Array, rules: Rules, solver: Solver
) -> Runs:
    species = len(flow.present)
    runs = Runs(
        np.ascontiguousarray(flow.starting(values)),
        np.ascontiguousarray(parameters),
        np.zeros(len(values), WATCH),
        np.zeros((len(values), species), TRACK),
    )
    runs.watches["time"] = times
    runs.tracks["u"], runs.tracks["is_log"] = runs.values[:, :species], flow.is_log
    if solver is Solver.AUTO:
        stepper = dop853.new_stepper(flow, rules.tolerance, LANES)
        watch_lanes(stepper, runs, new_memory(LANES, species), rules, np.full(LANES, -1))
    else:
        for run in range(len(values)):
            _watch_scipy(Rates(flow, runs.parameters[run]), solver, runs, run, rules)
    runs.values[:, :species] = runs.tracks["u"]
    return runs


@kernel
def watch_lanes(
    stepper: Stepper, runs: Runs, memory: Memory, rules: Rules, run_in: NDArray[np.int64]
) -> None:
    """Step every lane, each at its own pace, and refill a lane as soon as its run has settled."""
    waiting, busy = 0, 0
    while busy or waiting < len(runs.watches):
        for lane in range(len(run_in)):
            if run_in[lane] < 0 and waiting < len(runs.watches):
                run_in[lane], waiting, busy = waiting, waiting + 1, busy + 1
                _fill(stepper, runs, memory, lane, run_in[lane])
        dop853.attempt(stepper)
        for lane in range(len(run_in)):
            run = run_in[lane]
            if run >= 0:
                _after_attempt(stepper, runs.watches[run], runs.tracks[run], memory, lane, rules)
                if runs.watches[run].status != Status.RUNNING:
                    run_in[lane], busy, stepper.clock[STEP].lane[lane] = -1, busy - 1, 0


@compiled
def _fill(stepper: Stepper, runs: Runs, memory: Memory, lane: int, run: int) -> None:
    dop853.begin(stepper, lane, runs.watches[run].time, runs.values[run], runs.parameters[run])
    start_watching(runs.watches[run], runs.tracks[run], memory.laps[lane], memory.windows[lane])


@inlined
def _after_attempt(
    stepper: Stepper, watch: Record, tracks: Records, memory: Memory, lane: int, rules: Rules
) -> None:
    clock, size = stepper.clock, len(stepper.state)
    step, next_step = clock[STEP].lane[lane], clock[NEXT_STEP].lane[lane]
    if clock[ERROR].lane[lane] <= 1:
        watch.steps += 1
        for i in range(len(tracks)):
            tracks[i].next_u = stepper.registers[i].lane[lane]
            tracks[i].next_f = stepper.stages[i * STAGES + END_STAGE].lane[lane]
            tracks[i].next_x = stepper.registers[stepper.tape.outputs[size + i]].lane[lane]
        share = share_to_take(watch, tracks, step, rules)
        if share < 1 and watch.steps < 2 * OVERRUN * rules.budget:
            watch.resume, clock[STEP].lane[lane] = max(watch.resume, step), share * step
            return
        dop853.accept(stepper, lane)
        watch.stretch = stepper.state[size - 1].lane[lane] if rules.has_tangent else 0.0
        next_step = max(next_step, watch.resume) if step else max(FIRST_STEP, 1e-12 * watch.time)
        watch.resume, watch.last_step = 0, next_step
        is_due = take_step(watch, tracks, step, rules)
        if rules.until < NEVER:
            _check_arrival(watch, rules)
        elif is_due and watch.status == Status.RUNNING:
            review(watch, tracks, memory.laps[lane], memory.windows[lane], rules)
    if watch.status == Status.RUNNING and dop853.is_stalled(next_step, watch.time):
        watch.status = Status.STOPPED
    clock[STEP].lane[lane] = min(next_step, rules.longest_step, rules.until - watch.time)
    if watch.has_moved:
        watch.has_moved, clock[STEP].lane[lane] = False, 0
        for i in range(len(tracks)):
            stepper.state[i].lane[lane] = tracks[i].u


@inlined
def _check_arrival(watch: Record, rules: Rules) -> None:
    if watch.status == Status.RUNNING or watch.status == Status.HETEROCLINIC:
        watch.status = Status.UNSETTLED if watch.steps > rules.budget else Status.RUNNING
        if watch.time >= rules.until * (1 - 1e-15):
            watch.status = Status.ARRIVED


@kernel
def watch_step(
    runs: Runs, run: int, memory: Memory, rules: Rules, step: float, values: Array, rates: Array
) -> float:
    """Show the watch a step that SciPy took. As with `share_to_take`, under 1 means 'too far'."""
    watch, tracks = runs.watches[run], runs.tracks[run]
    if watch.steps == 0:
        start_watching(watch, tracks, memory.laps[0], memory.windows[0])
    watch.steps += 1
    for i in range(len(tracks)):
        tracks[i].next_u, tracks[i].next_f = values[i], rates[i]
        tracks[i].next_x = math.exp(values[i]) if tracks[i].is_log else values[i]
    share = share_to_take(watch, tracks, step, rules)
    if share < 1 and watch.steps < 2 * OVERRUN * rules.budget:
        return share
    watch.stretch = values[-1] if rules.has_tangent else 0.0
    is_due = take_step(watch, tracks, step, rules)
    if rules.until < NEVER:
        _check_arrival(watch, rules)
    elif is_due and watch.status == Status.RUNNING:
        review(watch, tracks, memory.laps[0], memory.windows[0], rules)
    return 1.0


def _watch_scipy(rates: Rates, solver: Solver, runs: Runs, run: int, rules: Rules) -> None:
    watch, species = runs.watches[run], runs.tracks.shape[1]
    memory, values = new_memory(1, species), runs.values[run].copy()

    def show(time: float, values: Array) -> float:
        return watch_step(
            runs, run, memory, rules, time - watch["time"], values, rates(time, values)
        )

    watch["has_moved"] = True
    while watch["has_moved"] and watch["status"] == Status.RUNNING:
        watch["has_moved"], values[:species] = False, runs.tracks["u"][run]
        show(watch["time"], values)
        span = (watch["time"], rules.until)
        for method in scipy_steps(rates, solver, span, values, rules.tolerance, rules.longest_step):
            time, values = method.t, method.y.copy()
            while (share := show(time, values)) < 1 or time < method.t:
                if watch["has_moved"] or watch["status"] != Status.RUNNING:
                    break
                time = watch["time"] + share * (time - watch["time"]) if share < 1 else method.t
                values = method.dense_output()(time)
            if watch["has_moved"] or watch["status"] != Status.RUNNING:
                break
    if watch["status"] == Status.RUNNING:
        watch["status"] = Status.STOPPED
