"""Runs of a delay equation, which carry their past with them."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from chainviz.model.arrays import Array, Mask
from chainviz.model.equations import Equations
from chainviz.model.errors import InputError
from chainviz.model.scenario import Scenario, Solver
from chainviz.model.structure.delayed import delays_at, sources_of, with_past_held
from chainviz.solver.delays.field import DelayField, delay_field_at
from chainviz.solver.delays.past import SMOOTH, Past, first_past
from chainviz.solver.delays.stepping import (
    EXPLICIT_FIRST,
    IMPLICIT_FIRST,
    IMPLICIT_ONLY,
    WORTH_ROUNDS,
    integrate_with_delays,
)
from chainviz.solver.delays.windows import WINDOW, PastSteps
from chainviz.solver.offsets import VOID_DEPTH
from chainviz.solver.problems import Problems
from chainviz.solver.run import MAX_STEPS, RunSoFar
from chainviz.solver.segments import WORTH_ASYMMETRY, Segment, Steps
from chainviz.solver.state import State
from chainviz.solver.stepper import IS_IMPLICIT, Stepper, new_stepper
from chainviz.solver.termination import Stop, diagnose_stop
from chainviz.solver.trajectory import Ending, Trajectory
from chainviz.solver.vector_field import VectorField

SEGMENT, SYMMETRIC_SEGMENT = 4096, 256  # Steps in one call of the kernel.
KEPT = 1.25  # Of the longest delay, so that a sweep can go on to a longer one.
# The highest derivative whose jumps are stepped onto, by the number of different delays. Their
# echoes multiply, so with many delays the gentler ones are left to the control of errors.
TOP_ORDERS = (7, 7, 7, 5, 5, 3, 3, 3, 3, 2)


def require_own_solver(scenario: Scenario) -> None:
    if scenario.solver is not Solver.AUTO:
        raise InputError(
            f"SciPy's {scenario.solver} keeps no past, so it cannot follow a delay. Choose the "
            "solver auto, which suits stiff models too."
        )


def new_history(delay_field: DelayField, past: Past, delays: Array, room: int) -> PastSteps:
    """Return the past in the field's own columns, with room for so many further steps."""
    field, reads, sources, first_window = delay_field
    count, delays = len(past.polynomials), delays[reads]
    times, polynomials, offsets, _ = Steps.empty(count + room + 1, field)
    times = np.append(times, 0.0)
    times[: count + 1] = past.times
    polynomials[:count] = past.polynomials[..., field.present]
    offsets[:count] = past.offsets[:, field.present]
    heights = polynomials[:count, 0]
    heights[heights == -np.inf] = -VOID_DEPTH
    orders = np.full(len(times), SMOOTH)
    orders[: count + 1] = past.orders
    return PastSteps(
        times,
        polynomials,
        offsets,
        orders,
        has_event=np.zeros(len(times), bool),
        top_order=TOP_ORDERS[min(len(set(delays.tolist())), len(TOP_ORDERS) - 1)],
        sources=sources,
        delays=delays,
        cursors=np.zeros(len(reads), np.intp),
        first_register=field.tape.variables + first_window,
        at_nodes=np.zeros((len(reads) + 1, polynomials.shape[1])),
    )


def problems_of(delay_field: DelayField, problems: Problems) -> Problems:
    """Return the problems in the field's own columns, with room for its windows."""
    present = delay_field.field.present
    windows = np.ones((len(problems.times), WINDOW * len(delay_field.reads)))
    narrowed = problems._replace(
        values=problems.values[:, present],
        parameters=np.hstack([problems.parameters, windows]),
        sizes=problems.sizes[:, present],
    )
    return Problems(*(np.ascontiguousarray(column, float) for column in narrowed))


def after_first_events(equations: Equations, parameters: Array, start: State) -> State:
    """Return the start after any events at time 0. What they leave alone keeps its every digit."""
    if not equations.events:
        return start
    after = State.at_start(equations, parameters, start.plain)
    has_jumped = after.plain != State.from_plain(start.plain, after.is_log).plain
    return start._replace(values=np.where(has_jumped, after.held_as(start.is_log), start.values))


class DelayRun(RunSoFar):
    """A trajectory in the making, with the `past` that its delays read.

    `problem` has one row, with the run's parameters, state and time.
    """

    def __init__(
        self,
        scenario: Scenario,
        equations: Equations,
        problem: Problems,
        past: Past,
        tolerance: float,
    ) -> None:
        require_own_solver(scenario)
        self.past, self.method, self.keeps_symmetry = past, EXPLICIT_FIRST, True
        self.delays = delays_at(equations, problem.parameters[0])
        self.longest_delay, self.steps_taken = float(self.delays.max()), 0
        self.work = 0.0  # In steps. One that is longer than a delay counts for several.
        self.collapsed_at = np.full(len(past.species), np.nan)
        self._steppers: dict[tuple[VectorField, bool], Stepper] = {}
        super().__init__(scenario, equations, problem, past.is_log, tolerance)
        if (self.values != problem.values[0]).any():  # The threshold has removed a species.
            self.past = past.before_jump()

    @classmethod
    def from_start(
        cls, scenario: Scenario, problem: Problems, is_log: Mask, tolerance: float
    ) -> Self:
        """Begin at time 0. The problem has the start before any events, which the past holds."""
        equations, parameters = scenario.equations, problem.parameters[0]
        start = State(problem.values[0], is_log)
        past = first_past(equations, parameters, start, delays_at(equations, parameters))
        values = after_first_events(equations, parameters, start).values
        if (values != start.values).any():
            problem, past = problem._replace(values=values[None]), past.before_jump()
        return cls(scenario, equations, problem, past, tolerance)

    def use_implicit_method(self) -> None:
        self.method, self.keeps_symmetry = IMPLICIT_ONLY, False

    def stretch(self, end: float, steps: float = MAX_STEPS) -> Trajectory:
        """Go on to the time `end`, or for so many steps, and return that part of the run alone."""
        self.steps, self.event_times = [], []
        self.share_of_budget = 1 - steps / (MAX_STEPS * self.equations.budget_factor)
        self._hold(self.time)
        self.reach(end)
        stop = self.stop  # A collapse ends a run only if it has no steps left.
        has_collapsed = stop and stop.collapsed.any() and stop.reason == self.reason
        if self.ending is Ending.TOO_LONG or has_collapsed:
            self.ending, self.reason = Ending.COMPLETE, None
        return self.trajectory()

    def _field(self) -> VectorField:
        state = State(self.values, self.is_log)
        self._delay_field = delay_field_at(
            self.equations, state, self.parameters, self.delays, self.past.is_empty
        )
        return self._delay_field.field

    def _segments(self, field: VectorField, end: float) -> Iterator[Segment]:
        delay_field = self._delay_field
        while self.time < end:
            is_stiff = not self._is_symmetric(field)
            if (field, is_stiff) not in self._steppers:
                made = new_stepper(field, self.tolerance, 1, is_stiff=is_stiff)
                self._steppers[field, is_stiff] = made
            stepper = self._steppers[field, is_stiff]
            steps_left = (1 - self.share_of_budget) * MAX_STEPS * self.equations.budget_factor
            room = int(min(max(steps_left, 0) + 1, SEGMENT if is_stiff else SYMMETRIC_SEGMENT))
            now = self.problem._replace(values=self.values[None], times=np.array([self.time]))
            history = new_history(delay_field, self.past, self.delays, room)
            problem, first = problems_of(delay_field, now), len(self.past.polynomials)
            values = self.values[field.present]
            last = integrate_with_delays(
                stepper, problem, history, first, float(end), self.method, values
            )
            if self.method != IMPLICIT_ONLY:
                is_implicit = stepper.clock["lane"][IS_IMPLICIT, 0]
                self.method = IMPLICIT_FIRST if is_implicit else EXPLICIT_FIRST
            rows, ends = slice(first, last), slice(first + 1, last + 1)
            steps = Steps(
                history.times[ends],
                history.polynomials[rows],
                history.offsets[rows],
                history.has_event[ends],
            )
            self._orders = history.orders[first:]
            is_piled_up = bool(stepper.lanes["is_piled_up"][0])
            if last > first or is_piled_up:
                yield Segment(steps, values, False, is_piled_up)
            if last - first < room and self.time < end:
                if is_stiff:
                    return
                self.keeps_symmetry = False  # The implicit method may get further.

    def _is_symmetric(self, field: VectorField) -> bool:
        """Say whether variables are equal, which only the explicit method keeps exactly so."""
        own = [value for value in self.values[field.present].tolist() if value > -np.inf]
        is_worth_it = self.keeps_symmetry and self.steps_taken < WORTH_ASYMMETRY
        return is_worth_it and len(set(own)) < len(own)

    def _keep(self, field: VectorField, segment: Segment) -> None:
        steps = self._widened(field, segment.steps)
        lengths = np.diff(steps.times, prepend=self.time)
        repeated = np.count_nonzero(lengths > 2 * self.delays[self.delays > 0].min(initial=np.inf))
        self.steps_taken += len(lengths)
        self.work += len(lengths) + WORTH_ROUNDS * repeated
        # A step that the threshold has cut to nothing is of no use to a window.
        steps = steps.first(int(np.count_nonzero(lengths)))
        orders = self._orders[: len(steps.times) + 1]
        self.past = self.past.followed_by(steps, orders, KEPT * self.longest_delay)
        super()._keep(field, segment)

    def _hold(self, until: float) -> None:
        if until > self.time:
            state = State(self.values, self.is_log)
            self.past = Past.constant(self.past.species, state, until, self.longest_delay)
        super()._hold(until)

    def _lose(self, is_lost: Mask) -> None:
        if is_lost.any():
            self.past = self.past.before_jump()
        super()._lose(is_lost)

    def _diagnose(self) -> Stop:
        state = State(self.values, self.is_log)
        stop = diagnose_delayed_stop(self.equations, state, self.parameters, self.past)
        self.collapsed_at[stop.collapsed] = np.fmin(self.collapsed_at[stop.collapsed], self.time)
        return stop


def diagnose_delayed_stop(
    equations: Equations, state: State, parameters: Array, past: Past
) -> Stop:
    """Tell why a run stalled in this state, at the end of this past."""
    time, sources, delays = past.times[-1], sources_of(equations), delays_at(equations, parameters)
    columns = [past.species.index(earlier.species) for earlier in equations.delayed]
    earlier = past.at(time - delays)[np.arange(len(delays)), columns]
    whole = State(np.append(state.values, earlier), np.append(state.is_log, state.is_log[sources]))
    stop = diagnose_stop(with_past_held(equations), whole, parameters, float(time))
    return stop._replace(collapsed=stop.collapsed[: len(state.values)])
