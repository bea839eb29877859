"""Integrating one flow over a span, in stretches of a bounded number of steps."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from chainviz.model.numbers import LARGEST
from chainviz.model.scenario import Solver
from chainviz.model.theory import Array
from chainviz.solver import dop853
from chainviz.solver.compiling import kernel
from chainviz.solver.dop853 import ERROR, NEXT_STEP, STEP, Stepper
from chainviz.solver.flow import Flow
from chainviz.solver.limits import FIRST_STEP, LARGEST_LOG, STIFF
from chainviz.solver.scipy_steps import Rates, scipy_steps
from chainviz.solver.trajectory import TERMS, basis

COMPILED_STRETCH, SCIPY_STRETCH = 4096, 64
WORTH_HANDING_OVER = 30_000  # Steps still to go. LSODA's cost as much as 50 compiled ones each.

_NODES = (1 - np.cos(np.linspace(0, np.pi, TERMS))) / 2
_FIT = np.linalg.inv(basis(_NODES))


class Task(NamedTuple):
    flow: Flow
    parameters: Array
    solver: Solver
    tolerance: float
    longest_step: float


class Stretch(NamedTuple):
    """Steps that end at `times`, a polynomial for each, and the values after the last."""

    times: Array
    polynomials: Array
    values: Array
    by_scipy: bool


def stretches(
    task: Task, span: tuple[float, float], values: Array, *, hands_over: bool = True
) -> Iterator[Stretch]:
    """They end short of the span if the run stalls. `auto` hands a stiff run over to LSODA."""
    time, end = span
    if task.solver is Solver.AUTO:
        for stretch in _compiled(task, span, values):
            yield stretch
            step = (stretch.times[-1] - time) / len(stretch.times)
            time, values = stretch.times[-1], stretch.values
            if (
                hands_over
                and end - time > WORTH_HANDING_OVER * step
                and is_stiff(task.flow, values, time, task.parameters, step)
            ):
                break
        task = task._replace(solver=Solver.LSODA)
    if time < end:
        yield from _by_scipy(task, (time, end), values)


def is_stiff(flow: Flow, values: Array, time: float, parameters: Array, step: float) -> bool:
    """Whether a fast process that has long died down is all that keeps the steps so short."""
    jacobian = np.nan_to_num(flow.jacobian(values, time, parameters), posinf=0, neginf=0)
    return bool(np.abs(np.linalg.eigvals(jacobian)).max() * step > STIFF)


def _compiled(task: Task, span: tuple[float, float], values: Array) -> Iterator[Stretch]:
    stepper = dop853.new_stepper(task.flow, task.tolerance, width=1)
    ceilings = np.where(stepper.tolerances.is_log, LARGEST_LOG, LARGEST)
    time, count = span[0], COMPILED_STRETCH
    while count == COMPILED_STRETCH and time < span[1]:
        times, polynomials = np.empty(count), np.empty((count, TERMS, len(values)))
        count = trace(
            stepper,
            (time, span[1]),
            values,
            task.parameters,
            task.longest_step,
            ceilings,
            times,
            polynomials,
        )
        if count:
            time, values = times[count - 1], stepper.state["lane"][:, 0].copy()
            yield Stretch(times[:count], polynomials[:count], values, by_scipy=False)


@kernel
def trace(
    stepper: Stepper,
    span: tuple[float, float],
    values: Array,
    parameters: Array,
    longest_step: float,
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
        clock[STEP].lane[0] = min(step, longest_step, end - time)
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


def _by_scipy(task: Task, span: tuple[float, float], values: Array) -> Iterator[Stretch]:
    rates = Rates(task.flow, task.parameters)
    steps = scipy_steps(rates, task.solver, span, values, task.tolerance, task.longest_step)
    while True:
        times, polynomials = [], []
        for method in islice(steps, SCIPY_STRETCH):
            samples = method.dense_output()(method.t_old + (method.t - method.t_old) * _NODES).T
            polynomials.append(_FIT @ (samples - values))
            polynomials[-1][0], values = values, method.y.copy()
            times.append(method.t)
        if not times:
            return
        yield Stretch(np.array(times), np.array(polynomials), values, by_scipy=True)
