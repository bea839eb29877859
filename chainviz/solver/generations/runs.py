"""Runs of a difference equation: many at given times, or one at every step."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from chainviz.model.arrays import Array, Indices, Mask, alike_rows
from chainviz.model.equations import Equations
from chainviz.model.errors import InputError
from chainviz.model.numbers import LARGEST
from chainviz.model.scenario import Scenario
from chainviz.model.structure.forcing import timetable
from chainviz.model.structure.lags import lag_free, owners_of, typed_past
from chainviz.model.structure.signs import signs_of
from chainviz.solver.generations.log_form import GONE, VOID
from chainviz.solver.generations.step import (
    ON_TIME,
    Step,
    cached_step,
    staying_at_zero,
    with_tangents,
)
from chainviz.solver.limits import LARGEST_LOG
from chainviz.solver.losses import log_thresholds
from chainviz.solver.state import State
from chainviz.solver.trajectory import TERMS, Ending, Trajectory

MAX_STEPS = 200_000  # Of one run that is kept whole. That is about 40 MB for three species.
MAX_SKIPPED = 5_000_000  # Of runs of which only some states are kept.


def whole_steps(times: Array | float) -> Array:
    """Return the last whole time at or before each of these."""
    return np.floor(np.add(times, ON_TIME))


@dataclass(frozen=True)
class Batch:
    """Runs that share a `Step`. `values` have a column for each lag too, and `VOID` for none."""

    step: Step
    values: Array
    times: Array
    constants: Array  # The step's parameters.

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: Indices | Mask) -> Self:
        values, times, constants = self.values[rows], self.times[rows], self.constants[rows]
        return replace(self, values=values, times=times, constants=constants)

    @property
    def is_log(self) -> Mask:
        return np.array(self.step.is_log)

    @property
    def sizes(self) -> Array:
        count = self.values.shape[1]
        return self.constants[:, -2 * count : -count]

    @property
    def units(self) -> Array:
        return np.where(self.is_log, 1, self.sizes)

    @property
    def has_threshold(self) -> Mask:
        return self.constants[:, -self.values.shape[1] :] > GONE

    def with_jitter(self) -> Self:
        return replace(self, step=self.step.with_jitter())

    def inputs(self, *more: Array) -> Array:
        return np.column_stack([self.values, self.times, *more])

    def moved_to(self, found: Array) -> Self:
        """Return the runs at the states and times with which these rows of results begin."""
        size = self.values.shape[1]
        return replace(self, values=found[:, :size], times=found[:, size])

    def after(self, stops: Array, tangents: Array | None = None) -> Array:
        """Return the state, the time and any tangents after each of these numbers of steps."""
        if tangents is None:
            return with_tangents(self.step, 0)(self.inputs(), self.constants, stops)
        with_growth = np.concatenate([tangents, np.zeros((*tangents.shape[:2], 1))], axis=2)
        inputs = self.inputs(with_growth.reshape(len(self), -1))
        return with_tangents(self.step, tangents.shape[1])(inputs, self.constants, stops)

    def around_events(self, stops: Array) -> tuple[Array, Array, Mask]:
        """Return the states before and after the events of each stop, and whether any fired."""
        size, inputs = self.values.shape[1], self.inputs(self.values, np.zeros(len(self)))
        found = self.step.with_events(inputs, self.constants, stops)
        return found[..., size + 1 : -1], found[..., :size], found[..., -1] > 0


def are_sound(values: Array, is_log: Mask) -> Mask:
    """Flag the states in which nothing has grown too large or stopped being a number."""
    is_in_range = np.where(is_log, values < LARGEST_LOG, np.abs(values) < LARGEST)
    return np.asarray(is_in_range.all(axis=-1))


def as_state(values: Array, is_log: Mask) -> Array:
    """Return a batch's values with minus infinity for the log of none, as a `State` has it."""
    return np.where(is_log & (values < GONE), -np.inf, values)


def with_past(scenario: Scenario, parameters: Array, starts: State) -> State:
    """Add a column for each lag to rows of starts. The past is the start, unless it is typed."""
    equations, count = scenario.model.equations, starts.values.shape[1]
    owners = owners_of(equations)
    values, is_log = starts.values[:, owners], starts.is_log[:, owners]
    if len(owners) > count and scenario.equations.events:  # Those at time 0 leave the past alone.
        given = scenario.initial_state
        changed = State.at_start(scenario.equations, scenario.parameter_vector, given).values
        unchanged = State.from_plain(given, starts.is_log).values
        values[:, count:] = np.where(starts.values == changed, unchanged, starts.values)[
            :, owners[count:]
        ]
    for column, typed in typed_past(equations, parameters).items():
        values[:, count + column] = State.from_plain(typed, is_log[:, count + column]).values
    return State(values, is_log)


def batches(
    scenario: Scenario,
    equations: Equations,
    parameters: Array,
    state: State,
    times: Array,
    sizes: Array | float = 1.0,
) -> Iterator[tuple[Indices, Batch]]:
    """Sort runs into batches. `state` has the lags' columns, and `sizes` are the species' own.

    The `equations` are the scenario's, with its pulses or without them.
    """
    if equations.events and (timetable(equations, parameters)[1] < 1 - ON_TIME).any():
        raise InputError(
            "This model goes in whole steps, so an event's interval must be 1 or more."
        )
    free, owners, count = lag_free(equations), owners_of(equations), len(equations.species)
    thresholds = np.full(state.values.shape, VOID)
    thresholds[:, :count] = np.maximum(log_thresholds(scenario), VOID)
    thresholds[:, np.flatnonzero(scenario.initial_state < 0)] = VOID
    is_under = np.where(
        state.is_log, state.values < thresholds, np.abs(state.values) < np.exp(thresholds)
    )
    values = np.where(is_under, np.where(state.is_log, VOID, 0), state.values)
    units = np.broadcast_to(sizes, (len(values), count))[:, owners]
    constants = np.hstack([parameters, units, thresholds])
    is_zero = np.where(state.is_log, values < GONE, values == 0)
    traits = np.column_stack([state.is_log, is_zero, np.sign(parameters)]).astype(np.int8)
    for rows in alike_rows(traits):
        signs, is_log = signs_of(parameters[rows[0]]), tuple(state.is_log[rows[0]].tolist())
        zero = frozenset(np.compress(is_zero[rows[0]], free.species).tolist())
        step = cached_step(free, signs, is_log, staying_at_zero(free, signs, zero))
        yield rows, Batch(step, values[rows], whole_steps(times[rows]), constants[rows])


def sample_steps(
    scenario: Scenario, parameters: Array, starts: State, times: Array, *, is_after: bool = True
) -> State:
    """Return each run's states at these times, after any events there or else before them.

    A run is NaN from where it blows up or fails.
    """
    stops, count = whole_steps(times), starts.values.shape[1]
    if stops.max(initial=0) > MAX_SKIPPED:
        raise InputError(f"A run may have {MAX_SKIPPED:,} steps, not {stops.max():,.0f}.")
    values, state = (
        np.empty((len(parameters), len(times), count)),
        with_past(scenario, parameters, starts),
    )
    for rows, batch in batches(
        scenario, scenario.equations, parameters, state, np.zeros(len(values))
    ):
        before, after, _ = batch.around_events(stops)
        found = np.where(is_after | (times > stops + ON_TIME)[:, None], after, before)
        found[~are_sound(after, batch.is_log)] = np.nan
        values[rows] = as_state(found, batch.is_log)[..., :count]
    return State(values, starts.is_log[:, None])


def simulate_steps(scenario: Scenario, start: State, *, jitters: bool = False) -> Trajectory:
    """Run from time 0 to the last whole time of the span. An event at the very end is left out."""
    if whole_steps(scenario.time) < 1:
        raise InputError("This model goes in whole steps, so its time span must be 1 or more.")
    state = with_past(scenario, scenario.parameter_vector[None], start.repeat(1)).take(0)
    batch = one_run(scenario, scenario.equations, state, 0)
    batch = batch.with_jitter() if jitters else batch
    run = trajectory_of(scenario, batch, scenario.time, is_final=True)
    if scenario.pulses and not scenario.pulses[0].time:
        return replace(run, event_times=np.union1d(run.event_times, [0.0]))
    return run


def one_run(
    scenario: Scenario, equations: Equations, state: State, time: float, sizes: Array | float = 1.0
) -> Batch:
    """Return the batch of one run at the scenario's values. `state` has the lags' columns."""
    parameters, times = scenario.parameter_vector[None], np.array([time])
    return next(batches(scenario, equations, parameters, state.repeat(1), times, sizes))[1]


def trajectory_of(
    scenario: Scenario, batch: Batch, span: float, *, is_final: bool = False
) -> Trajectory:
    """Return a run that holds each value until the next step. A final one ends before events."""
    equations, is_log, count = scenario.model.equations, batch.is_log, len(scenario.start)
    wanted = max(int(whole_steps(span)), 1)
    most = math.ceil(MAX_STEPS * equations.budget_factor)
    stops = np.arange(min(wanted, most) + 1)
    before, values, has_fired = (column[0] for column in batch.around_events(stops))
    times, is_sound = batch.times[0] + stops, are_sound(values, is_log)
    ending, reason = Ending.COMPLETE, None
    if not is_sound.all():
        end = int(is_sound.argmin())
        last = State(values[end, :count], is_log[:count])
        ending, reason = why_stopped(equations, last, times[end])
        values = values[: max(end, 1)]
    elif wanted > most:
        ending = Ending.TOO_LONG
        reason = (
            f"The run stops at t = {times[-1]:.0f}, having used all the steps that one run may "
            "take. Choose a shorter time span."
        )
    elif is_final and span <= wanted:
        values[-1], has_fired[-1] = before[-1], False
    polynomials = np.zeros((len(values), TERMS, count))
    polynomials[:, 0] = as_state(values, is_log)[:, :count]
    times = times[: len(values)]
    return Trajectory(
        equations.species,
        times,
        ending,
        reason,
        is_log[:count],
        polynomials,
        np.empty((0, count)),
        times[has_fired[: len(times)]],
        scenario,
    )


def why_stopped(equations: Equations, state: State, time: float) -> tuple[Ending, str]:
    """Say what is wrong with the first state of a run that is not sound."""
    with np.errstate(all="ignore"):
        sizes = np.where(state.is_log, state.values, np.log(np.abs(state.values)))
    if (sizes >= LARGEST_LOG).any():
        i = int(np.nanargmax(sizes))
        way = "grows past " if state.is_log[i] or state.values[i] > 0 else "falls past -"
        return Ending.BLOW_UP, f"{equations.species[i]} {way}{LARGEST:g} by t = {time:.0f}."
    name = equations.species[int(np.isnan(sizes).argmax())]
    return Ending.FAILED, (
        f"At t = {time:.0f} the next value of {name} is "
        "no number. Look for a division by zero, or a root or logarithm of a negative number."
    )
