"""Integrating one vector field over a span, in segments of a bounded number of steps."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from chainviz.model.arrays import Array
from chainviz.model.numbers import LARGEST
from chainviz.model.scenario import Solver
from chainviz.solver import dop853
from chainviz.solver.compiler.jit import kernel
from chainviz.solver.dop853 import ERROR, NEXT_STEP, STEP, Stepper
from chainviz.solver.limits import FIRST_STEP, LARGEST_LOG, STIFF
from chainviz.solver.scipy_steps import Rates, scipy_steps
from chainviz.solver.trajectory import TERMS, basis
from chainviz.solver.vector_field import VectorField

COMPILED_SEGMENT, SCIPY_SEGMENT = 4096, 64
WORTH_HANDING_OVER = 30_000  # Steps still to go. LSODA's cost as much as 50 compiled ones each.

_NODES = (1 - np.cos(np.linspace(0, np.pi, TERMS))) / 2
_FIT = np.linalg.inv(basis(_NODES))


class Integration(NamedTuple):
    field: VectorField
    parameters: Array
    solver: Solver
    tolerance: float
    max_step: float


class Segment(NamedTuple):
    """Steps that end at `times`, a polynomial for each, and the values after the last."""

    times: Array
    polynomials: Array
    values: Array
    by_scipy: bool


def segments(
    integration: Integration, span: tuple[float, float], values: Array, *, hands_over: bool = True
) -> Iterator[Segment]:
    """They end short of the span if the run stalls. `auto` hands a stiff run over to LSODA."""
    time, end = span
    if integration.solver is Solver.AUTO:
        for segment in _compiled(integration, span, values):
            yield segment
            step = (segment.times[-1] - time) / len(segment.times)
            time, values = segment.times[-1], segment.values
            if (
                hands_over
                and end - time > WORTH_HANDING_OVER * step
                and is_stiff(integration.field, values, time, integration.parameters, step)
            ):
                break
        integration = integration._replace(solver=Solver.LSODA)
    if time < end:
        yield from _by_scipy(integration, (time, end), values)


def is_stiff(
    field: VectorField, values: Array, time: float, parameters: Array, step: float
) -> bool:
    """Whether a fast process that has long died down is all that keeps the steps so short."""
    jacobian = np.nan_to_num(field.jacobian(values, time, parameters), posinf=0, neginf=0)
    return bool(np.abs(np.linalg.eigvals(jacobian)).max() * step > STIFF)


def _compiled(
    integration: Integration, span: tuple[float, float], values: Array
) -> Iterator[Segment]:
    stepper = dop853.new_stepper(integration.field, integration.tolerance, width=1)
    ceilings = np.where(stepper.tolerances.is_log, LARGEST_LOG, LARGEST)
    time, count = span[0], COMPILED_SEGMENT
    while count == COMPILED_SEGMENT and time < span[1]:
        times, polynomials = np.empty(count), np.empty((count, TERMS, len(values)))
        count = integrate_segment(
            stepper,
            (time, span[1]),
            values,
            integration.parameters,
            integration.max_step,
            ceilings,
            times,
            polynomials,
        )
        if count:
            time, values = times[count - 1], stepper.state["lane"][:, 0].copy()
            yield Segment(times[:count], polynomials[:count], values, by_scipy=False)


@kernel
def integrate_segment(
    stepper: Stepper,
    span: tuple[float, float],
    values: Array,
    parameters: Array,
    max_step: float,
    ceilings: Array,
    times: Array,
    polynomials: Array,
) -> int:
    """Fill `times` and `polynomials` until they are full or the run ends; say how many steps."""
    clock, (time, end) = stepper.clock, span
    step = max(clock[NEXT_STEP].lane[0], FIRST_STEP, 1e-12 * time)
    dop853.begin(stepper, 0, time, values, parameters)
    dop853.attempt(stepper)
    dop853.accept(stepper, 0)
    count = 0
    while count < len(times) and time < end and not dop853.is_stalled(step, time):
        clock[STEP].lane[0] = min(step, max_step, end - time)
        dop853.attempt(stepper)
        if clock[ERROR].lane[0] <= 1:
            time = end if clock[STEP].lane[0] == end - time else time + clock[STEP].lane[0]
            times[count] = time
            dop853.write_polynomial(stepper, polynomials[count])
            dop853.accept(stepper, 0)
            count += 1
            for i in range(len(ceilings)):
                if stepper.state[i].lane[0] > ceilings[i]:
                    return count
        step = clock[NEXT_STEP].lane[0]
    return count


def _by_scipy(
    integration: Integration, span: tuple[float, float], values: Array
) -> Iterator[Segment]:
    rates = Rates(integration.field, integration.parameters)
    steps = scipy_steps(
        rates, integration.solver, span, values, integration.tolerance, integration.max_step
    )
    while True:
        times, polynomials = [], []
        for method in islice(steps, SCIPY_SEGMENT):
            samples = method.dense_output()(method.t_old + (method.t - method.t_old) * _NODES).T
            polynomials.append(_FIT @ (samples - values))
            polynomials[-1][0], values = values, method.y.copy()
            times.append(method.t)
        if not times:
            return
        yield Segment(np.array(times), np.array(polynomials), values, by_scipy=True)
