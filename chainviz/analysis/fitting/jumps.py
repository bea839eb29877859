"""Values that were measured at the very time of an event, when the model's state has two sides.

An event and a measurement count as simultaneous though rounding has put one a little before the
other. It does not matter how the event is written: as a pulse, a time, an interval or a condition.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from chainviz.analysis.fitting.problem import Problem
from chainviz.model.arrays import Array, Indices
from chainviz.model.events import Event, Trigger
from chainviz.model.expression import TIME, evaluate_at, names_in
from chainviz.model.numbers import exact
from chainviz.model.scenario import MAX_TIME, Scenario
from chainviz.solver.outputs import append_outputs
from chainviz.solver.simulate import simulate
from chainviz.solver.state import State
from chainviz.solver.trajectory import Trajectory

ROUNDED = 5e-6  # A time that is written with six digits may be off by this share.
RESOLVED = 2e-7  # A smaller share is lost in the solver's landing, or in a plot's single precision.
OF_A_GAP = 1e-3  # Two measurements that are this close were meant to be told apart.
EMPTY = 1e-2  # A density that falls to this share of itself, so close to a time, is zero there.
JUST_PAST = 1e-12  # By this share of its time, an event has surely happened.
HALVINGS = 30  # These narrow `ROUNDED` down to the last digit of a time.


def closeness(times: Array) -> float:
    """Return the share of a measurement's time within which an event counts as simultaneous."""
    distinct = np.unique(times[times > 0])
    nearest = (np.diff(distinct) / distinct[1:]).min(initial=1)
    return float(np.clip(OF_A_GAP * nearest, RESOLVED, ROUNDED))


class Stops(NamedTuple):
    """The `times` at which to sample a run, for its states on one side of any events.

    Each measurement has a `near` and a `far` place among them. Where those differ, its state is
    found by extending the line through the two, by as much again as lies between them.
    """

    times: Array
    near: Indices
    far: Indices

    @classmethod
    def beside(cls, scenario: Scenario, times: Array, share: float, *, is_after: bool) -> "Stops":
        """Plan the stops for measurements that may be off by this `share` of their times."""
        events, species = scenario.equations.events, set(scenario.start)
        timed = [event for event in events if species.isdisjoint(names_in([event.position]))]
        moments = [_moments(event, scenario, times, share) for event in timed]
        join = np.fmax if is_after else np.fmin
        moment = join.reduce([np.full(len(times), np.nan), *moments])
        # An event that depends on the state, such as on a clock variable, could be at any of them.
        unknown = share if len(timed) < len(events) else 0.0
        if is_after:
            anchors = np.where(np.isnan(moment), times, moment * (1 + JUST_PAST))
            shifts = anchors * np.where(np.isnan(moment), unknown, 0)
        else:
            anchors = np.where(np.isnan(moment), times, moment)
            shifts = -anchors * np.where(np.isnan(moment), unknown, RESOLVED)
        wanted = np.concatenate([anchors + shifts, anchors + 2 * shifts])
        stops, places = np.unique(wanted, return_inverse=True)
        return cls(stops, *np.split(places, 2))

    def states_in(self, run: State) -> State:
        """Return the measurements' states, from runs (first axis) that were sampled at `times`."""
        near, far = run.values[:, self.near], run.values[:, self.far]
        with np.errstate(all="ignore"):
            left = 2 - np.exp(far - near)
            logs = np.where(left > EMPTY, near + np.log(left), -np.inf)
            values = np.where(run.is_log, logs, 2 * near - far)
        return State(np.where(np.isnan(near) | np.isnan(far), np.nan, values), run.is_log)


def _moments(event: Event, scenario: Scenario, times: Array, share: float) -> Array:
    """Find when an event that reads only the time happens near each of these, or else NaN."""

    def firings_by(moments: Array) -> Array:
        (position,) = evaluate_at([event.position], {**scenario.parameters, TIME.name: moments})
        last = np.inf if event.trigger is Trigger.EVERY else 0
        return np.clip(np.floor(np.broadcast_to(position, moments.shape)), -1, last)

    before = firings_by(times * (1 - share))
    is_near = firings_by(times * (1 + share)) > before
    low, high = times[is_near] * (1 - share), times[is_near] * (1 + share)
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        has_fired = firings_by(middle) > before[is_near]
        low, high = np.where(has_fired, low, middle), np.where(has_fired, middle, high)
    found = np.full(len(times), np.nan)
    found[is_near] = high
    return found


def event_times(scenario: Scenario) -> Array:
    """Return the times of a run's events, with any at its very start or end."""
    if not scenario.equations.events:
        return np.empty(0)
    return events_of(simulate(past_last_event(scenario)))


def events_of(run: Trajectory) -> Array:
    """Return the times of a run's events, with time 0 if its start is changed at once."""
    scenario = run._scenario
    first = State.at_start(scenario.equations, scenario.parameter_vector, scenario.initial_state)
    is_unchanged = np.array_equal(_start_of(run).values, first.values)
    return run.event_times if is_unchanged else np.union1d(run.event_times, [0.0])


def _start_of(run: Trajectory) -> State:
    """Return a run's start as it was given, before any event."""
    return State.from_plain(run._scenario.initial_state, run._is_log)


def on_both_sides(run: Trajectory, times: Array) -> tuple[Array, State]:
    """Return these times and the run's curves at them, with each event's time twice.

    The first of the two has the curves before the event, and the second those after it.
    """
    events = events_of(run)
    times = np.union1d(times, events)
    before = run.state_at(np.nextafter(events, 0))
    before.values[events == 0] = _start_of(run).values
    before = append_outputs(run._scenario, before, events)
    places, (values, is_log) = np.searchsorted(times, events), run.curves_at(times)
    values = np.insert(values, places, before.values, axis=0)
    return np.insert(times, places, events), State(values, is_log)


def past_last_event(scenario: Scenario) -> Scenario:
    """Lengthen a run just enough to include an event at its end, which it would leave out."""
    return scenario.changed(time=min(scenario.time * (1 + 2 * ROUNDED), MAX_TIME))


def event_remarks(problem: Problem, events: Mapping[str, Array]) -> Iterator[str]:
    """Say to which side values were matched, if any were taken at their level's `events`."""
    times = np.concatenate([series.times for series in problem.measured])
    share = closeness(times)
    are_at_events = np.concatenate(
        [
            np.searchsorted(events[series.level], series.times * (1 - share))
            < np.searchsorted(events[series.level], series.times * (1 + share), side="right")
            for series in problem.measured
        ]
    )
    if not are_at_events.any():
        return
    side, other = ("after", "before") if problem.method.after_events else ("before", "after")
    yield (
        f"Values taken at the very time of an event ({are_at_events.sum():,} of {len(times):,}) "
        f"are matched to the state just {side} it, not {other}."
    )
    is_first_apart = times.min() == 0 and np.array_equal(are_at_events, times > 0)
    if is_first_apart and problem.method.origin and not problem.method.after_events:
        yield (
            f"No event follows the first values, since their time, {exact(problem.method.origin)}, "
            "is the model's time 0. If one did, let the event begin from 0."
        )
