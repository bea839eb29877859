"""The integrator's state, for one run in each SIMD lane. `stepping` says how it is driven."""

import math
from typing import NamedTuple

import numpy as np

from chainviz.model.arrays import Array, Indices, Mask
from chainviz.solver import limits
from chainviz.solver.compiler.interpreter import new_registers
from chainviz.solver.compiler.jit import compiled, inlined
from chainviz.solver.compiler.records import RecordGrid, Records, new_records
from chainviz.solver.compiler.simd import (
    Vector,
    VectorArray,
    larger,
    load,
    magnitude,
    multiply_add,
    new_vectors,
)
from chainviz.solver.compiler.tape import Tape
from chainviz.solver.vector_field import Jacobian, VectorField

END_STAGE = 12  # The rates at the end of a step. Three more stages serve DOP853's dense output.
STAGES = 16
IMPLICIT_STAGES = 8
MAX_IMPLICIT_WITH_TANGENTS = 64  # Tangents make the Jacobian dense, so its size is limited.

TIME, STEP, ERROR, NEXT_STEP, IS_IMPLICIT = range(5)  # The rows of `Stepper.clock`.


class Lane:
    first_step: float
    max_step: float
    stop: float  # The time that the step may not pass.
    resume: float  # The step to go back to, after one that was cut short.
    allowed_step: float  # The length that error control last allowed.
    landing: float  # The last step reached the switches that were within this time of its end.
    restarts: int  # Steps of length zero in a row.
    evidence: int  # Steps that have spoken for a change of method.
    patience: int  # How many it takes to change to the implicit one.
    fastest_rate: float  # An estimate of the Jacobian's spectral radius.
    is_busy: bool
    needs_restart: bool
    is_fresh: bool  # No step has been taken since the start, or since a switch.
    has_jumped: bool  # The tangents have yet to be carried across a switch.
    is_stalled: bool
    is_starting: bool  # The switches are still finding their modes, so no event fires.
    has_fired: bool  # An event has changed the state since the driver last cleared this.
    is_moved: bool  # The state has changed since the switches were last read.
    is_piled_up: bool


class Guard:
    """One switch in one lane. The `next_` figures are those at the end of the step under review."""

    position: float
    slope: float
    next_position: float
    next_slope: float
    slack: float  # How far it lay on the wrong side, just after it was crossed.
    crossed: int  # The direction in which it was crossed since the last step, if it was.
    is_held: bool  # It has just left a slide, along the threshold, so its slope says nothing.
    surface: float  # Its own position at the last reading, even if it slides.
    departure: int  # The side to which the step under review takes it from a tie.
    endings: int  # How many of its ties have ended since the last step.
    is_floor: bool
    can_slide: bool
    can_tie: bool
    reads_ties: bool
    is_waiting: bool  # Its condition has changed, and waits to see which ties last.
    variable: int  # The one variable that it reads, or -1.
    mode_at_zero: int
    is_event: bool
    is_timed: bool
    first_setting: int
    settings: int
    last_fired: float
    close_firings: int  # How many firings in a row have each come just after the last.


class Layout(NamedTuple):
    """Counts, and the first register or output of each kind. See `VectorField`."""

    species: int
    tangents: int
    units: int
    offsets: int
    modes: int
    flags: int
    ties: int
    readings: int
    surfaces: int
    has_offsets: bool
    may_be_implicit: bool


class Implicit(NamedTuple):
    """The Rosenbrock method's workspace. `increments` has IMPLICIT_STAGES rows a variable."""

    jacobian: Jacobian
    registers: VectorArray
    increments: VectorArray
    matrices: Array
    pivots: Indices


class Stepper(NamedTuple):
    """All that the integrator keeps. After an attempt, `registers` hold its end and outputs.

    `stages` has STAGES rows for each variable. `scales` holds a log variable's usual log, and a
    plain one's peak. `proposal` is the end of a step by any method but DOP853. `jumps` holds the
    rates just before a switch, and then how much sooner each tangent reaches it. `targets` has
    the variable for each value that an event sets. `machine_code` is the address of an attempt that
    was compiled for this field, or 0.
    """

    tape: Tape
    layout: Layout
    tolerance: float
    is_log: Mask
    has_offset: Mask
    is_fed: Mask
    registers: VectorArray
    state: VectorArray
    stages: VectorArray
    clock: VectorArray
    scales: VectorArray
    proposal: VectorArray
    lanes: Records[Lane]
    guards: RecordGrid[Guard]
    jumps: Array
    targets: Indices
    implicit: Implicit
    machine_code: int = 0


def new_stepper(
    field: VectorField, tolerance: float, width: int, *, is_stiff: bool = False
) -> Stepper:
    """Make a stepper. If `is_stiff`, it changes between explicit and implicit steps by itself."""
    tape, size, species = field.tape, len(field.variables), len(field.present)
    count = len(field.switches)
    is_stiff &= not field.tangents or size <= MAX_IMPLICIT_WITH_TANGENTS
    units = tape.variables + tape.parameters - 2 * species - 3 * count
    modes = units + 2 * species
    layout = Layout(
        species,
        field.tangents,
        units,
        units + species,
        modes,
        modes + count,
        modes + 2 * count,
        size + species,
        len(tape.outputs) - 2 * count,
        bool(field.has_offset.any()),
        bool(is_stiff),
    )
    guards = new_records(Guard, (width, count))
    guards["can_slide"], guards["variable"] = field.can_slide, field.sole_variables
    for name in ("is_floor", "can_tie", "mode_at_zero"):
        guards[name] = [getattr(switch, name) for switch in field.switches]
    targets: list[int] = []
    for event in field.events:
        guard = guards[:, event.switch]
        guard["is_event"], guard["is_timed"] = True, event.is_timed
        guard["reads_ties"] = event.reads_ties
        guard["first_setting"], guard["settings"] = len(targets), len(event.targets)
        targets += event.targets
    jacobian = field.jacobian if is_stiff else Jacobian(tape, np.empty((0, 2), np.intp))
    order = size if is_stiff else 0
    implicit = Implicit(
        jacobian,
        new_registers(jacobian.tape, width),
        new_vectors(IMPLICIT_STAGES * order, width),
        np.empty((width, order, order)),
        np.empty((width, order), np.intp),
    )
    return Stepper(
        tape,
        layout,
        float(tolerance),
        field.is_log,
        field.has_offset,
        field.is_fed,
        new_registers(tape, width),
        new_vectors(size, width),
        new_vectors(STAGES * size, width),
        new_vectors(5, width),
        new_vectors(species, width),
        new_vectors(size, width),
        new_records(Lane, width),
        guards,
        np.zeros((width, species + field.tangents)),
        np.array(targets, np.intp),
        implicit,
    )


@inlined
def allowed_error(stepper: Stepper, i: int, new: Vector) -> Vector:
    """Return the error that variable `i` is allowed, in a step that takes it to `new`."""
    size = larger(magnitude(new), magnitude(load(stepper.state, i)))
    if i >= stepper.layout.species:
        return size * 0.0 + min(limits.TANGENT_TOLERANCE, limits.TANGENT_SLACK * stepper.tolerance)
    if stepper.is_log[i]:
        return multiply_add(size, limits.LOG_RELATIVE_TOLERANCE, 1.0) * stepper.tolerance
    return multiply_add(load(stepper.scales, i), limits.PLAIN_FLOOR, size) * stepper.tolerance


@compiled
def orthonormalise(stepper: Stepper, lane: int) -> None:
    """Orthonormalise the tangents by Gram-Schmidt, adding each one's growth to its running log."""
    state, count = stepper.state, stepper.layout.species
    for k in range(stepper.layout.tangents):
        own = count + k * (count + 1)
        for other in range(count, own, count + 1):
            overlap = 0.0
            for i in range(count):
                overlap += state[own + i].lane[lane] * state[other + i].lane[lane]
            for i in range(count):
                state[own + i].lane[lane] -= overlap * state[other + i].lane[lane]
        length = 0.0
        for i in range(count):
            # A slide can flatten a tangent altogether, and it must keep some direction.
            state[own + i].lane[lane] += 1e-30 / (1 + i + k)
            length += state[own + i].lane[lane] ** 2
        for i in range(count):
            state[own + i].lane[lane] /= math.sqrt(length)
        state[own + count].lane[lane] += math.log(length) / 2
