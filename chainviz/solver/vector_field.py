"""The vector field as it is integrated: in logarithms, with its switches locked.

A variable that something flows into may have to leave zero, which has no logarithm. It is then held
for a while as log(x + ε), and log ε is its offset (see `offsets`).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from chainviz.model.arrays import Array, Indices, Mask, alike_rows
from chainviz.model.calculus import derivatives_along, jacobian
from chainviz.model.equations import Equations
from chainviz.model.expression import ONE, TIME, ZERO, Expr, apply, names_in, symbol
from chainviz.model.logarithms import in_logs, per_capita
from chainviz.model.structure.intervals import ANY, NON_NEGATIVE
from chainviz.model.structure.signs import (
    Signs,
    face_rates,
    inflows,
    largest_siphon,
    may_flow_in,
    sign_bounds,
    signs_of,
)
from chainviz.model.structure.switches import Switch
from chainviz.solver.compiler.tape import Tape, assemble
from chainviz.solver.face_formulas import FaceFormulas, cached_face_formulas
from chainviz.solver.filippov import add_sliding
from chainviz.solver.limits import NO_OFFSET
from chainviz.solver.state import State
from chainviz.solver.variational import displacement, generic_frame, variational_equations
from chainviz.solver.watching import (
    Firing,
    Shares,
    exact_positions,
    in_solver_variables,
    lock_face,
    sole_variable,
)

LEAST_SHARE = 1e-150  # Of x + ε, for x. It keeps roots and logs of an empty variable finite.


class Jacobian(NamedTuple):
    """The tape's outputs are the rates, and then an entry for each (row, column) of `places`.

    The last column is that of time.
    """

    tape: Tape
    places: Indices


@dataclass(frozen=True, eq=False)
class VectorField:
    """The rates of the species that are `present`, and of any tangent vectors after them.

    A density `has_inflow` if anything can bring it back from zero, and `is_fed` if its rate can.

    The tape's variables are the field's and then time. Its parameters are the model's, then a unit
    and an offset for each species, and then a mode, a sliding flag and a tie for each switch. Its
    outputs are the rates, the species' plain values, and for each switch its position, the rate of
    that, and its change along each tangent. The same three follow for each value that an event
    sets. Last come each switch's position even if it slides, and the derivative of that by its
    entry in `sole_variables`.
    """

    present: Indices
    is_log: Mask
    has_inflow: Mask
    is_fed: Mask
    has_offset: Mask
    has_ratios: bool
    tangents: int
    switches: tuple[Switch, ...]
    can_slide: Mask
    sole_variables: tuple[int, ...]
    events: tuple[Firing, ...]
    variables: tuple[Expr, ...]
    parameters: tuple[Expr, ...]
    rates: tuple[Expr, ...]
    tape: Tape

    @cached_property
    def jacobian(self) -> Jacobian:
        inputs = (*self.variables, TIME)
        entries = jacobian(self.rates, inputs)
        # A variable with no rate needs no column, and pivoting on one would blur its exact value.
        moves = [*(rate is not ZERO for rate in self.rates), True]
        kept = [i for i, entry in enumerate(entries) if entry is not ZERO and moves[i % len(moves)]]
        tape = assemble([*self.rates, *(entries[i] for i in kept)], inputs, self.parameters)
        return Jacobian(tape, np.column_stack(np.divmod(np.array(kept, np.intp), len(inputs))))

    def first_values(self, values: Array) -> Array:
        """Return the field's variables for a whole state. A lone tangent keeps its symmetries."""
        size = len(self.present)
        frame = np.full((1, size), size**-0.5) if self.tangents == 1 else generic_frame(size)
        tangents = np.pad(frame[: self.tangents], [(0, 0), (0, 1)]).ravel()
        tangents = np.broadcast_to(tangents, (*values.shape[:-1], len(tangents)))
        return np.ascontiguousarray(np.concatenate([values[..., self.present], tangents], axis=-1))


def vector_field_at(
    equations: Equations,
    state: State,
    parameters: Array,
    tangents: int = 0,
    *,
    refills: bool = True,
) -> VectorField:
    """Return the field for one state. Unless it `refills`, a variable at zero always stays so."""
    equations.require_ordinary("This")
    signs, names = signs_of(parameters), np.array(equations.species)
    zero = frozenset(names[~state.is_present].tolist())
    signed = frozenset(names[~state.is_log].tolist())
    absent = largest_siphon(equations, signs, zero, signed) if refills else zero
    is_present = tuple(name not in absent for name in equations.species)
    face = cached_face_formulas(equations, signs, tuple(state.is_log.tolist()), is_present)
    return _vector_field(face, signs, zero - absent, tangents if any(is_present) else 0)


def grouped_by_field(state: State, parameters: Array) -> Iterator[Indices]:
    """Yield the rows of many states, in groups that share a vector field."""
    columns = [state.is_log, state.is_present, np.sign(parameters)]
    return alike_rows(np.column_stack(columns).astype(np.int8))


@lru_cache(maxsize=256)
def _vector_field(
    face: FaceFormulas, signs: Signs, empty: frozenset[str], tangents: int
) -> VectorField:
    species, logs, state = face.species, face.logs, face.variables
    rates, switches, events, settings = lock_face(face)
    has_inflow = _may_leave_zero(face, signs, inflows(face.equations, signs))
    is_fed = _may_leave_zero(face, signs, face_rates(face.equations, signs))
    may_refill = bool(switches) or TIME.name in names_in(face.rates)
    is_set = np.isin(np.arange(len(species)), [i for event in events for i in event.targets])
    is_empty = np.array([x.name in empty for x in species], bool)
    has_offset = (has_inflow & (may_refill | is_empty)) | (face.is_log & is_set)

    units, offsets = ([symbol(f"{kind} {x.name}") for x in species] for kind in ("unit", "offset"))
    shares = _shares(face, offsets, has_offset, is_fed)
    state_rates = list(in_logs(face.per_variable(shares.in_rates(rates)), logs)[0])
    for i in np.flatnonzero(has_offset & ~is_fed):  # Once emptied, it waits for an event.
        state_rates[i] = apply("if", apply("less", NO_OFFSET, offsets[i]), 0, state_rates[i])
    plain = in_logs(shares.in_rates(species), logs)[0]
    switches = in_solver_variables(switches, shares, logs)
    modes, flags, ties = (
        [symbol(f"{kind} {i}") for i in range(len(switches))] for kind in ("mode", "sliding", "tie")
    )
    flow, weights = add_sliding(state_rates, state, switches, flags)

    tangent_units = [ONE if x in logs else unit for x, unit in zip(species, units, strict=True)]
    extra, extra_rates = variational_equations(state, flow, tangent_units, tangents)
    new_values = in_logs(shares.in_settings(settings), logs)[0]

    def watched(positions: Sequence[Expr]) -> list[Expr]:
        """Return what is watched of each switch, and then the values that events set."""
        of_switches = (
            apply("if", flags[i], weights[i], position) if i in weights else position
            for i, position in enumerate(positions)
        )
        return [*of_switches, *new_values]

    smooth, exact = (
        watched([switch.position for switch in switches]),
        exact_positions(switches, logs),
    )
    directions = [{**dict(zip(state, flow, strict=True)), TIME: ONE}]
    for k in range(tangents):
        directions.append(displacement(state, tangent_units, extra[k * (len(state) + 1) :]))
    slopes = (derivatives_along(smooth, along) for along in directions)
    readings = chain(*zip(watched(exact), *slopes, strict=True))
    soles = [sole_variable(switch, state) for switch in switches]
    surfaces = chain(*zip(exact, (derivative for _, derivative in soles), strict=True))

    variables, all_rates = (*state, *extra), (*flow, *extra_rates)
    parameters = (*map(symbol, face.equations.parameters), *units, *offsets, *modes, *flags, *ties)
    return VectorField(
        present=face.present,
        is_log=face.is_log,
        has_inflow=has_inflow,
        is_fed=is_fed,
        has_offset=has_offset,
        has_ratios=_has_ratios(face, rates),
        tangents=tangents,
        switches=tuple(switches),
        can_slide=np.array([i in weights for i in range(len(switches))], bool),
        sole_variables=tuple(variable for variable, _ in soles),
        events=tuple(events),
        variables=variables,
        parameters=parameters,
        rates=all_rates,
        tape=assemble([*all_rates, *plain, *readings, *surfaces], (*variables, TIME), parameters),
    )


def _shares(face: FaceFormulas, offsets: Sequence[Expr], has_offset: Mask, is_fed: Mask) -> Shares:
    """Return x as a share of x + ε, for which a species' symbol stands while it has an offset."""
    nearly, exactly = {}, {}
    for x, offset, fed in compress(zip(face.species, offsets, is_fed, strict=True), has_offset):
        share = ONE - apply("exp", offset - face.logs[x])
        exactly[x] = x * apply("if", apply("less", offset, face.logs[x]), share, 0)
        if fed:
            nearly[x] = x * apply("max", share, LEAST_SHARE)
    return Shares(nearly, exactly)


def _may_leave_zero(face: FaceFormulas, signs: Signs, gains: Sequence[Expr]) -> Mask:
    """Flag the densities whose gains at zero can be positive on this face."""
    signed = (x.name for x in face.species if x not in face.logs)
    bounds = sign_bounds(face.equations, signs, NON_NEGATIVE) | dict.fromkeys(signed, ANY)
    flags = [may_flow_in(gains[i], face.absent, bounds) for i in face.present.tolist()]
    return face.is_log & np.array(flags, bool)


def _has_ratios(face: FaceFormulas, rates: Sequence[Expr]) -> bool:
    """Say whether species feel each other through ratios, and so even when all are rare."""
    pairs = zip(face.species, rates, strict=True)
    per_head = [(x in face.logs and per_capita(rate, x)) or rate for x, rate in pairs]
    return in_logs(per_head, face.logs)[1]
