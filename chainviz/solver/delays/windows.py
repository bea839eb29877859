"""Windows on the past: each delayed value during one step, as a polynomial that the tape reads.

With those in place a step of a delay equation is a step of an ordinary one. A window that lies in
one past step is that step's own polynomial. A wider one is interpolated, and its error is checked.
"""

from typing import NamedTuple

import numpy as np

from chainviz.model.arrays import Array, Indices, Mask
from chainviz.solver.compiler.interpreter import execute
from chainviz.solver.compiler.jit import compiled, inlined
from chainviz.solver.limits import LOG_RELATIVE_TOLERANCE, PLAIN_FLOOR
from chainviz.solver.stepper import STEP, TIME, Stepper
from chainviz.solver.switching import CLOCK_NOISE
from chainviz.solver.trajectory import TERMS, basis

ORIGIN, PACE, OFFSET, FIRST_TERM = range(4)  # A window's registers. Its pace is 1 over its length.
WINDOW = FIRST_TERM + TERMS
FIT_SLACK = 5.0  # Tolerances. The dense output that a window is fitted to is no smoother.

NODES = (1 - np.cos(np.linspace(0, np.pi, TERMS))) / 2
FIT = np.linalg.inv(basis(NODES))


class PastSteps(NamedTuple):
    """The steps so far, with room for more. Row j lasts from `times[j]` to `times[j + 1]`.

    `orders` has the lowest derivative that may jump at each of the times, and `has_event` marks
    those at which an event fired. Jumps are followed up to the `top_order`.

    Each delayed value reads the variable `sources[k]`, `delays[k]` ago, which is in the row
    `cursors[k]`. Its window's registers begin at `first_register + k*WINDOW`, and `at_nodes` has
    its values at the `NODES` of the present step.
    """

    times: Array
    polynomials: Array
    offsets: Array
    orders: Indices
    has_event: Mask
    top_order: int
    sources: Indices
    delays: Array
    cursors: Indices
    first_register: int
    at_nodes: Array


class WindowErrors(NamedTuple):
    """How the windows came out. The first two are multiples of the error that is allowed."""

    misfit: float
    change: float  # Since they were last set.
    reads_itself: bool  # A delay is shorter than the step.


@inlined
def polynomial_at(terms: Array, share: float) -> float:
    """Return the value of a polynomial in `trajectory.basis` at this share of its step."""
    rest = 1 - share
    inner = terms[4] + share * (terms[5] + rest * (terms[6] + share * terms[7]))
    return terms[0] + share * (terms[1] + rest * (terms[2] + share * (terms[3] + rest * inner)))


@inlined
def clock_noise(time: float, delay: float) -> float:
    return CLOCK_NOISE * max(abs(time), delay)


@compiled
def _past_value(history: PastSteps, k: int, last: int, began: float, later: float) -> float:
    """Return a delayed value at the time `began + later`, which is in the row `last` or before."""
    times, row = history.times, history.cursors[k]
    while row < last and times[row + 1] - began <= later:
        row += 1
    share = (began - times[row] + later) / (times[row + 1] - times[row])
    return polynomial_at(history.polynomials[row, :, history.sources[k]], share)


@compiled
def allowed_misfit(stepper: Stepper, i: int, size: float) -> float:
    if stepper.is_log[i]:
        return FIT_SLACK * stepper.tolerance * (1 + LOG_RELATIVE_TOLERANCE * size)
    return FIT_SLACK * stepper.tolerance * (size + PLAIN_FLOOR * stepper.scales[i].lane[0])


@compiled
def _interpolate(stepper: Stepper, history: PastSteps, k: int, last: int) -> tuple[float, float]:
    """Set a window that spans several rows, and return its misfit and its change."""
    time, step = stepper.clock[TIME].lane[0], stepper.clock[STEP].lane[0]
    began, first = time - history.delays[k], history.first_register + k * WINDOW
    values, terms = history.at_nodes[k], history.at_nodes[-1]
    change = size = 0.0
    for node in range(TERMS):
        value = _past_value(history, k, last, began, NODES[node] * step)
        change, size = max(change, abs(value - values[node])), max(size, abs(value))
        values[node] = value
    for term in range(TERMS):
        terms[term] = 0.0 if term else values[0]
        for node in range(1, TERMS if term else 0):
            terms[term] += FIT[term, node] * (values[node] - values[0])
        stepper.registers[first + FIRST_TERM + term].lane[0] = terms[term]
    stepper.registers[first + ORIGIN].lane[0] = time
    stepper.registers[first + PACE].lane[0] = 1 / step
    # It is checked in the middle and at every past step, so that no narrow peak goes unseen.
    misfit = abs(polynomial_at(terms, 0.5) - _past_value(history, k, last, began, step / 2))
    for row in range(history.cursors[k] + 1, last + 1):
        fitted = polynomial_at(terms, (history.times[row] - began) / step)
        misfit = max(misfit, abs(fitted - history.polynomials[row, 0, history.sources[k]]))
    allowed = allowed_misfit(stepper, history.sources[k], size)
    return misfit / allowed, FIT_SLACK * change / allowed


@compiled
def set_windows(stepper: Stepper, history: PastSteps, count: int) -> WindowErrors:
    """Put each window in its registers, for the step that is planned. That is the row `count`."""
    time, step = stepper.clock[TIME].lane[0], stepper.clock[STEP].lane[0]
    times, registers = history.times, stepper.registers
    misfit, change, reads_itself = 0.0, 0.0, False
    for k in range(len(history.delays)):
        delay, source, first = history.delays[k], history.sources[k], history.first_register
        first += k * WINDOW
        row = last = history.cursors[k]
        while last < count and times[last + 1] + delay < time + step - clock_noise(time, delay):
            last += 1
        registers[first + OFFSET].lane[0] = history.offsets[row, source]
        if last > row or (step > 0 and last == count):
            own_misfit, own_change = _interpolate(stepper, history, k, last)
            misfit, change = max(misfit, own_misfit), max(change, own_change)
            reads_itself |= last == count
            continue
        registers[first + ORIGIN].lane[0] = times[row] + delay
        registers[first + PACE].lane[0] = 1 / (times[row + 1] - times[row])
        for term in range(TERMS):
            registers[first + FIRST_TERM + term].lane[0] = history.polynomials[row, term, source]
    execute(stepper.tape.setup, registers)
    return WindowErrors(misfit, change, reads_itself)
