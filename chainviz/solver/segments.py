"""Integrating one run of one vector field, in segments of a bounded number of steps."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from chainviz.model.arrays import Array, Mask
from chainviz.model.equations import Equations
from chainviz.model.numbers import LARGEST
from chainviz.model.scenario import Solver
from chainviz.solver import dop853, rosenbrock
from chainviz.solver.compiler.jit import inlined, kernel
from chainviz.solver.compiler.references import by_reference
from chainviz.solver.limits import LARGEST_LOG, NO_OFFSET
from chainviz.solver.offsets import true_value
from chainviz.solver.problems import Problems
from chainviz.solver.scipy_steps import ScipyProposer, take_proposal
from chainviz.solver.state import State
from chainviz.solver.stepper import IS_IMPLICIT, STEP, TIME, Stepper, new_stepper
from chainviz.solver.stepping import accept, attempt, begin, is_acceptable, plan_step
from chainviz.solver.stiffness import are_stiff
from chainviz.solver.trajectory import TERMS, basis
from chainviz.solver.vector_field import VectorField

COMPILED_SEGMENT, SCIPY_SEGMENT = 2048, 64
# With so many explicit steps still to go, it pays to build a Jacobian for the implicit method.
WORTH_IMPLICIT_STEPS = 2_000
# More are needed if variables are equal, since only the explicit method keeps them exactly so.
WORTH_ASYMMETRY = 30_000

_NODES = (1 - np.cos(np.linspace(0, np.pi, TERMS))) / 2
_FIT = np.linalg.inv(basis(_NODES))


class Integration(NamedTuple):
    """What one run is integrated with. `problem` has one row, which holds a whole state."""

    equations: Equations
    field: VectorField
    problem: Problems
    solver: Solver
    tolerance: float


class Steps(NamedTuple):
    """Steps that end at `times`, with a polynomial for each and the offsets in force during it.

    `has_event` marks those after which the state jumps.
    """

    times: Array
    polynomials: Array
    offsets: Array
    has_event: Mask

    @classmethod
    def empty(cls, count: int, field: VectorField) -> "Steps":
        size = len(field.variables)
        return cls(
            np.empty(count),
            np.empty((count, TERMS, size)),
            np.full((count, size), NO_OFFSET),
            np.zeros(count, bool),
        )

    def first(self, count: int) -> "Steps":
        return Steps(*(column[:count] for column in self))


class Segment(NamedTuple):
    """Some steps of a run, and the field's `values` after the last of them, without offsets."""

    steps: Steps
    values: Array
    by_scipy: bool
    is_piled_up: bool = False


def segments(integration: Integration, end: float, *, is_stiff: bool = False) -> Iterator[Segment]:
    """Yield a run's segments up to `end`, or until it stalls. `auto` turns implicit if stiff."""
    equations, field, problem, solver, tolerance = integration
    narrowed = problem.of_field(field)
    count = round(COMPILED_SEGMENT * equations.budget_factor**0.5)
    if solver is not Solver.AUTO:
        yield from _scipy_segments(new_stepper(field, tolerance, 1), integration, narrowed, end)
        return
    stepper, is_new = new_stepper(field, tolerance, 1, is_stiff=is_stiff), True
    while True:
        steps, values = Steps.empty(count + 1, field), np.empty(len(field.variables))
        taken = integrate_segment(stepper, narrowed, is_new, end, steps, values)
        is_piled_up = bool(stepper.lanes["is_piled_up"][0])
        if taken or is_piled_up:
            yield Segment(steps.first(taken), values, False, is_piled_up)
        time, is_new = stepper.clock["lane"][TIME], False
        if time[0] >= end or is_piled_up or (taken < count and (is_stiff or not taken)):
            return
        if not is_stiff and (
            taken < count or _has_turned_stiff(integration, steps.first(taken), values, end)
        ):
            is_stiff, is_new = True, True
            narrowed = narrowed._replace(values=values[None], times=time.copy())
            stepper = new_stepper(field, tolerance, 1, is_stiff=True)


def _has_turned_stiff(integration: Integration, steps: Steps, values: Array, end: float) -> bool:
    field, problem = integration.field, integration.problem
    own = values[: len(field.present)]
    time = steps.times[-1]
    step = np.diff(steps.times[-65:]).mean()
    needed = WORTH_ASYMMETRY if len(set(own.tolist())) < len(own) else WORTH_IMPLICIT_STEPS
    if end - time < needed * step:
        return False
    state = State(np.full_like(problem.values, -np.inf), np.ones(problem.values.shape, bool))
    state.values[0, field.present], state.is_log[0, field.present] = own, field.is_log
    return are_stiff(
        integration.equations, state, problem.parameters, steps.times[-1:], np.array([step])
    )[0]


@inlined
def _record(stepper: Stepper, steps: Steps, row: int, values: Array, end: float) -> bool:
    """Accept the step, and say whether the run can go on."""
    layout = stepper.layout
    for i in range(layout.species if layout.has_offsets else 0):
        steps.offsets[row, i] = stepper.registers[layout.offsets + i].lane[0]
    has_stepped = stepper.clock[STEP].lane[0] > 0
    if row and not has_stepped:  # One event has set off another.
        steps.has_event[row - 1] |= stepper.lanes[0].has_fired
    accept(stepper, 0)
    plan_step(stepper, 0, end)
    steps.has_event[row] = stepper.lanes[0].has_fired and has_stepped
    stepper.lanes[0].has_fired = False
    steps.times[row], is_bounded = stepper.clock[TIME].lane[0], True
    for i in range(len(values)):
        values[i] = true_value(stepper, 0, i)
        if i < layout.species:
            is_bounded &= (
                values[i] <= LARGEST_LOG if stepper.is_log[i] else abs(values[i]) <= LARGEST
            )
    return is_bounded and steps.times[row] < end


@kernel
def integrate_segment(
    stepper: Stepper, problem: Problems, is_new: bool, end: float, steps: Steps, values: Array
) -> int:
    """Fill `steps` until they are full or the run ends, and say how many there are.

    The last row is kept for any restarts after the last step, since they may fire events.
    """
    stepper = by_reference(stepper)
    count, goes_on = 0, True
    if is_new:
        begin(stepper, 0, problem, 0)
    while goes_on and not stepper.lanes[0].is_stalled:
        if count == len(steps.times) - 1 and stepper.clock[STEP].lane[0]:
            break
        attempt(stepper)
        if is_acceptable(stepper, 0):
            has_stepped = stepper.clock[STEP].lane[0] > 0
            if has_stepped and stepper.clock[IS_IMPLICIT].lane[0]:
                rosenbrock.write_polynomial(stepper, steps.polynomials[count])
            elif has_stepped:
                dop853.write_polynomial(stepper, steps.polynomials[count])
            goes_on = _record(stepper, steps, count, values, end)
            count += has_stepped
    return count


@kernel
def record_scipy_step(
    stepper: Stepper,
    problem: Problems,
    is_new: bool,
    end: float,
    steps: Steps,
    row: int,
    values: Array,
) -> bool:
    """Record the step that SciPy proposed if it stands, and say whether it does."""
    stepper = by_reference(stepper)
    if is_new:
        begin(stepper, 0, problem, 0)
    take_proposal(stepper)
    if not is_acceptable(stepper, 0):
        return False
    if not _record(stepper, steps, row, values, end):
        stepper.lanes[0].is_stalled = True
    return True


def _scipy_segments(
    stepper: Stepper, integration: Integration, problem: Problems, end: float
) -> Iterator[Segment]:
    field = integration.field
    proposer, is_new, goes_on = ScipyProposer(stepper, field, integration.solver, end), True, True
    while goes_on:
        steps, values, count = (
            Steps.empty(SCIPY_SEGMENT + 1, field),
            np.empty(len(field.variables)),
            0,
        )
        while count < SCIPY_SEGMENT or not proposer.clock[STEP]:
            goes_on = not stepper.lanes["is_stalled"][0] and proposer.propose()
            if not goes_on:
                break
            time, step, before = proposer.clock[TIME], proposer.clock[STEP], proposer.state.copy()
            if record_scipy_step(stepper, problem, is_new, end, steps, count, values) and step:
                steps.polynomials[count] = _FIT @ (proposer.dense(time + step * _NODES).T - before)
                steps.polynomials[count, 0] = before
                count += 1
            is_new = False
        is_piled_up = bool(stepper.lanes["is_piled_up"][0])
        if is_piled_up or count:
            yield Segment(steps.first(count), values, True, is_piled_up)
