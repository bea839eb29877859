"""Values that were measured at the very time of an event, when the model's state has two sides.

The state on one side is the limit of the run from that side. So it does not matter how the event
is written, or whether rounding has put it a little before or after the measurement.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from chainviz.analysis.fitting.problem import Problem
from chainviz.model.arrays import Array
from chainviz.model.numbers import exact
from chainviz.model.scenario import MAX_TIME, Scenario
from chainviz.solver.outputs import append_outputs
from chainviz.solver.simulate import first_state, simulate
from chainviz.solver.state import State
from chainviz.solver.trajectory import Trajectory

ROUNDED = 5e-6  # A time that is written with six digits may be off by this share.
RESOLVED = 2e-7  # A smaller share is lost in the solver's landing, or in a plot's single precision.
OF_A_GAP = 1e-3  # Two measurements that are this close were meant to be told apart.
EMPTY = 1e-2  # A density that falls to this share of itself, so close to a time, is zero there.


def closeness(times: Array) -> float:
    """Return the share of a measurement's time within which an event counts as simultaneous."""
    distinct = np.unique(times[times > 0])
    nearest = (np.diff(distinct) / distinct[1:]).min(initial=1)
    return float(np.clip(OF_A_GAP * nearest, RESOLVED, ROUNDED))


def limit_from(near: State, far: State) -> State:
    """Extend the line through two states, by as much again as lies between them."""
    with np.errstate(all="ignore"):
        left = 2 - np.exp(far.values - near.values)
        logs = np.where(left > EMPTY, near.values + np.log(left), -np.inf)
        values = np.where(near.is_log, logs, 2 * near.values - far.values)
    has_failed = np.isnan(near.values) | np.isnan(far.values)
    return State(np.where(has_failed, np.nan, values), near.is_log)


def event_times(scenario: Scenario) -> Array:
    """Return the times of a run's events, with any at its very start or end."""
    if not scenario.equations.events:
        return np.empty(0)
    return events_of(simulate(past_last_event(scenario)))


def events_of(run: Trajectory) -> Array:
    """Return the times of a run's events, with time 0 if its start is changed at once."""
    is_unchanged = np.array_equal(_start_of(run).values, first_state(run._scenario).values)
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
