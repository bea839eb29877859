"""A run in the making, with its losses of species and its budget of steps."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import brentq

from chainviz.model.arrays import Array, Mask
from chainviz.model.equations import Equations
from chainviz.model.numbers import LARGEST
from chainviz.model.scenario import Scenario, Solver
from chainviz.solver.limits import LARGEST_LOG, NO_OFFSET
from chainviz.solver.losses import after_loss, log_thresholds
from chainviz.solver.offsets import remove_offsets
from chainviz.solver.problems import Problems
from chainviz.solver.segments import Integration, Segment, Steps, segments
from chainviz.solver.state import State
from chainviz.solver.termination import Stop, diagnose_stop, pile_up_reason
from chainviz.solver.trajectory import TERMS, Ending, Trajectory, basis
from chainviz.solver.vector_field import VectorField, vector_field_at

LOW_ORDER_FACTOR = 0.1  # LSODA needs a tolerance this much tighter to be as accurate as DOP853.
MAX_STEPS = 200_000  # About 40 MB for three species.
MAX_SCIPY_STEPS = 60_000  # Some ten seconds.
MAX_LOSSES = 2_000  # Of species that events bring back. Each loss begins a new segment.

_SHARES = np.linspace(0, 1, 17)


def tolerance_for(solver: Solver, tolerance: float) -> float:
    return tolerance * LOW_ORDER_FACTOR if solver is Solver.LSODA else tolerance


class RunSoFar:
    """A trajectory in the making. It changes vector field whenever a species is removed.

    `problem` has one row, with the run's parameters, state and time.
    """

    def __init__(
        self,
        scenario: Scenario,
        equations: Equations,
        problem: Problems,
        is_log: Mask,
        tolerance: float,
    ) -> None:
        self.scenario, self.equations, self.problem = scenario, equations, problem
        self.parameters, self.time = problem.parameters[0], float(problem.times[0])
        self.tolerance = tolerance_for(scenario.solver, tolerance)
        self.is_log, values = is_log, problem.values[0]
        self.thresholds = np.resize(log_thresholds(scenario), len(values))
        self.values = np.where(is_log & (values < self.thresholds), -np.inf, values)
        self.steps: list[Steps] = []
        self.event_times: list[float] = []
        self.share_of_budget = 0.0
        self.ending = Ending.COMPLETE
        self.reason: str | None = None
        self.stop: Stop | None = None  # Why it last stalled.
        self._hold(self.time)

    def reach(self, end: float) -> None:
        while self.ending is Ending.COMPLETE and self.time < end:
            self._advance(end)

    def leave_out_last_event(self) -> None:
        """Undo an event at the very end, which would act on no more of the run."""
        times, polynomials, offsets, _ = self.steps[-1]
        has_just_fired = self.event_times[-1:] == [self.time] and len(times) > 1
        if has_just_fired and self.ending is Ending.COMPLETE:
            self.event_times.pop()
            self.values = remove_offsets(polynomials[-1, 0], offsets[-1])

    def _field(self) -> VectorField:
        return vector_field_at(self.equations, State(self.values, self.is_log), self.parameters)

    def _segments(self, field: VectorField, end: float) -> Iterator[Segment]:
        problem = self.problem._replace(values=self.values[None], times=np.array([self.time]))
        solver = self.scenario.solver
        return segments(Integration(self.equations, field, problem, solver, self.tolerance), end)

    def _diagnose(self) -> Stop:
        state = State(self.values, self.is_log)
        return diagnose_stop(self.equations, state, self.parameters, self.time)

    def _advance(self, end: float) -> None:
        """Integrate until `end`, until a species is removed, or until the run cannot go on."""
        field = self._field()
        if not len(field.present):
            self._hold(end)
            return
        thresholds = np.where(field.is_log, self.thresholds[field.present], -np.inf)
        for segment in self._segments(field, end):
            if segment.is_piled_up:
                if len(segment.steps.times):
                    self._keep(field, segment)
                self.ending, self.reason = Ending.FAILED, pile_up_reason(self.time)
                return
            if cut := _cut_at_threshold(segment, self.time, thresholds):
                self._keep(field, cut[0])
                self._lose(np.isin(np.arange(len(self.values)), field.present[cut[1]]))
                self._check_budget(end)
                return
            self._keep(field, segment)
            is_huge = np.where(
                field.is_log, segment.values > LARGEST_LOG, abs(segment.values) > LARGEST
            )
            if is_huge.any():
                break
            if not self._check_budget(end):
                return
        if self.time < end:
            stop = self.stop = self._diagnose()
            self._lose(stop.collapsed)
            if not stop.collapsed.any() or self.share_of_budget > 1:
                self.ending, self.reason = stop.ending, stop.reason

    def _check_budget(self, end: float) -> bool:
        """Say whether the run may go on, and end it if it has used all its steps."""
        if self.share_of_budget > 1 and self.time < end:
            self.ending = Ending.TOO_LONG
            self.reason = (
                f"The run stops at t = {self.time:.6g}, having used all the steps that one "
                "run may take. Choose a shorter time span."
            )
        return self.ending is Ending.COMPLETE

    def _lose(self, is_lost: Mask) -> None:
        """Remove these species, which may set off events."""
        parameters, before = self.parameters, State(self.values, self.is_log)
        self.values, has_fired = after_loss(self.equations, parameters, self.time, before, is_lost)
        self.share_of_budget += 1 / MAX_LOSSES
        if has_fired:
            self.values[self.is_log & (self.values < self.thresholds)] = -np.inf
            self.event_times.append(self.time)
            self._hold(self.time)

    def _widened(self, field: VectorField, steps: Steps) -> Steps:
        """Return a field's steps with a column for every species."""
        if len(field.present) == len(self.values):
            return steps
        whole = self._constant(steps.times)
        whole.polynomials[..., field.present] = steps.polynomials
        whole.offsets[:, field.present] = steps.offsets
        return whole._replace(has_event=steps.has_event)

    def _keep(self, field: VectorField, segment: Segment) -> None:
        steps = self._widened(field, segment.steps)
        self.event_times += steps.times[steps.has_event].tolist()
        self.steps.append(_with_holds(steps) if steps.has_event.any() else steps)
        self.time, self.values[field.present] = float(steps.times[-1]), segment.values
        most = MAX_SCIPY_STEPS if segment.by_scipy else MAX_STEPS
        self.share_of_budget += len(steps.times) / most / self.equations.budget_factor

    def _constant(self, times: Array) -> Steps:
        polynomials = np.zeros((len(times), TERMS, len(self.values)))
        polynomials[:, 0] = self.values
        offsets = np.full((len(times), len(self.values)), NO_OFFSET)
        return Steps(times, polynomials, offsets, np.zeros(len(times), bool))

    def _hold(self, until: float) -> None:
        self.steps.append(self._constant(np.array([until])))
        self.time = until

    def trajectory(self) -> Trajectory:
        """Join the steps. The first only gives the starting time, and a last holds the end."""
        self._hold(self.time)
        times, polynomials, offsets, _ = map(np.concatenate, zip(*self.steps, strict=True))
        offsets = offsets[1:] if (offsets != NO_OFFSET).any() else offsets[:0]
        return Trajectory(
            self.equations.species,
            times[:-1],
            self.ending,
            self.reason,
            self.is_log,
            polynomials[1:],
            offsets,
            np.unique(self.event_times),
            self.scenario,
        )


def _with_holds(steps: Steps) -> Steps:
    """Add a step of no length before each event, so that its jump is drawn upright."""
    rows = np.repeat(np.arange(len(steps.times)), 1 + steps.has_event)
    held, is_hold = Steps(*(column[rows] for column in steps)), np.diff(rows, prepend=-1) == 0
    held.polynomials[is_hold, 0] += held.polynomials[is_hold, 1]
    held.polynomials[is_hold, 1:] = 0
    return held


def _cut_at_threshold(
    segment: Segment, start: float, thresholds: Array
) -> tuple[Segment, Mask] | None:
    """Return the segment up to where a density first falls to its threshold, and who is lost."""
    times, polynomials, offsets, has_event = segment.steps
    if (thresholds == -np.inf).all():
        return None
    is_there = (offsets == NO_OFFSET)[:, None]  # One that waits for a release is not lost again.
    below = np.argwhere(is_there & (basis(_SHARES[1:]) @ polynomials < thresholds))
    if not len(below):
        return None
    step, part, species = below[0]

    def height(share: float) -> float:
        return float(basis(np.array(share)) @ polynomials[step, :, species] - thresholds[species])

    low, high = _SHARES[part], _SHARES[part + 1]
    share = brentq(height, low, high) if height(low) > 0 > height(high) else high
    share = share if height(0) > 0 else 0.0  # An event has taken it there.
    nodes = np.linspace(0, 1, TERMS)
    shortened = np.linalg.solve(basis(nodes), basis(nodes * share) @ polynomials[step])
    values = remove_offsets(shortened[0] + shortened[1], offsets[step])
    is_lost = (thresholds > -np.inf) & (values <= max(thresholds[species], values[species]))
    began = times[step - 1] if step else start
    steps = Steps(
        np.append(times[:step], began + share * (times[step] - began)),
        np.concatenate([polynomials[:step], [shortened]]),
        offsets[: step + 1],
        np.append(has_event[:step], False),
    )
    return Segment(steps, values, segment.by_scipy), is_lost
