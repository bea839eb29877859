"""The vector field of a delay equation, in which each delayed value is a window's polynomial."""

from functools import lru_cache
from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from chainviz.model.arrays import Array, Indices, Mask
from chainviz.model.calculus import derivatives_along
from chainviz.model.equations import Equations
from chainviz.model.expression import ONE, TIME, Expr, apply, names_in, substitute, symbol
from chainviz.model.logarithms import in_logs
from chainviz.model.structure.delayed import sources_of, with_followers
from chainviz.model.structure.signs import Signs, face_rates, inflows, largest_siphon, signs_of
from chainviz.solver.compiler.tape import assemble
from chainviz.solver.delays.windows import FIRST_TERM, OFFSET, ORIGIN, PACE, WINDOW
from chainviz.solver.face_formulas import FaceFormulas
from chainviz.solver.filippov import add_sliding
from chainviz.solver.limits import NO_OFFSET
from chainviz.solver.state import State
from chainviz.solver.vector_field import VectorField, _may_leave_zero, _shares
from chainviz.solver.watching import (
    exact_positions,
    in_solver_variables,
    lock_face,
    sole_variable,
)


class DelayField(NamedTuple):
    """A field whose tape has a window's registers for each delayed value that it `reads`.

    Those begin at the tape's parameter `first_window`. `sources` are the field's variables that
    they are pasts of.
    """

    field: VectorField
    reads: Indices
    sources: Indices
    first_window: int


def delay_field_at(
    equations: Equations, state: State, parameters: Array, delays: Array, had_none: Mask
) -> DelayField:
    """Return the field for one state. The species that `had_none` are zero throughout the past."""
    flags = (state.is_log, ~state.is_present, had_none & ~state.is_present, delays == 0)
    return _delay_field(equations, signs_of(parameters), *(tuple(one.tolist()) for one in flags))


def _window_polynomial(registers: list[Expr]) -> Expr:
    share = (TIME - registers[ORIGIN]) * registers[PACE]
    value, *terms = registers[FIRST_TERM:][::-1]
    for place, term in enumerate(terms):
        value = term + (ONE - share if place % 2 else share) * value
    return value


def _face_with_followers(
    equations: Equations,
    signs: Signs,
    is_log: tuple[bool, ...],
    is_gone: tuple[bool, ...],
    is_instant: tuple[bool, ...],
) -> FaceFormulas:
    """Return the face that has the species that can be present, and then their delayed values."""
    followed, sources = with_followers(equations), sources_of(equations)
    all_logs = (*is_log, *(is_log[i] for i in sources))
    zero = frozenset(compress(followed.species, (*is_gone, *(is_gone[i] for i in sources))))
    signed = frozenset(followed.species) - {*compress(followed.species, all_logs)}
    absent = largest_siphon(followed, signs, zero, signed)
    is_present = [name not in absent for name in equations.species]
    face = FaceFormulas(followed, signs, all_logs, (*is_present, *(is_present[i] for i in sources)))
    instant = compress(equations.delayed, is_instant)
    face.rates = substitute(face.rates, {one.symbol: symbol(one.species) for one in instant})
    return face


@lru_cache(maxsize=256)
def _delay_field(
    equations: Equations,
    signs: Signs,
    is_log: tuple[bool, ...],
    is_zero: tuple[bool, ...],
    is_gone: tuple[bool, ...],
    is_instant: tuple[bool, ...],
) -> DelayField:
    face = _face_with_followers(equations, signs, is_log, is_gone, is_instant)
    present = face.present[face.present < len(is_log)]
    size, delayed = len(present), face.present[len(present) :] - len(is_log)
    sources = np.searchsorted(present, np.array(sources_of(equations))[delayed])
    rates, switches, events, settings = lock_face(face)
    has_inflow = _may_leave_zero(face, signs, inflows(face.equations, signs))[:size]
    is_fed = _may_leave_zero(face, signs, face_rates(face.equations, signs))
    is_empty = np.array(is_zero)[present]
    may_refill = bool(switches or equations.pasts) or TIME.name in names_in(face.rates)
    is_set = np.isin(np.arange(size), [i for event in events for i in event.targets])
    own_logs = face.is_log[:size]
    has_offset = (has_inflow & (may_refill or is_empty.any())) | (own_logs & (is_set | is_empty))

    # Each follower now gives way to its window. One that is never read needs none.
    windows = [[symbol(f"window {k} {part}") for part in range(WINDOW)] for k in delayed]
    polynomials = dict(zip(face.variables[size:], map(_window_polynomial, windows), strict=True))
    is_read = ~np.array(is_instant)[delayed]
    own, state, logs = face.species[:size], face.variables[:size], face.logs
    units, offsets = ([symbol(f"{kind} {x.name}") for x in own] for kind in ("unit", "offset"))
    all_offsets = [*offsets, *(window[OFFSET] for window in windows)]
    # A run that goes on from an earlier one may have any offsets in its past.
    may_be_offset = own_logs & (has_offset | has_inflow | bool(equations.pasts))
    shares = _shares(face, all_offsets, np.append(has_offset, may_be_offset[sources]), is_fed)
    per_variable = face.per_variable(shares.in_rates(rates))[:size]
    state_rates = list(substitute(in_logs(per_variable, logs)[0], polynomials))
    for i in np.flatnonzero(has_offset & ~is_fed[:size]):  # Once emptied, it waits for an event.
        state_rates[i] = apply("if", apply("less", NO_OFFSET, offsets[i]), 0, state_rates[i])
    switches = in_solver_variables(switches, shares, logs)
    exact = substitute(exact_positions(switches, logs), polynomials)
    smooth = substitute([switch.position for switch in switches], polynomials)
    switches = [one._replace(position=new) for one, new in zip(switches, smooth, strict=True)]
    modes, flags, ties = (
        [symbol(f"{kind} {i}") for i in range(len(switches))] for kind in ("mode", "sliding", "tie")
    )
    flow, weights = add_sliding(state_rates, state, switches, flags)
    new_values = in_logs(shares.in_settings(settings), logs)[0]

    def watched(positions: tuple[Expr, ...]) -> list[Expr]:
        sliding = {i: apply("if", flags[i], weight, positions[i]) for i, weight in weights.items()}
        return [*(sliding.get(i, position) for i, position in enumerate(positions)), *new_values]

    slopes = derivatives_along(watched(smooth), {**dict(zip(state, flow, strict=True)), TIME: ONE})
    soles = [sole_variable(switch, state) for switch in switches]
    outputs = [
        *flow,
        *state,  # In the place of the plain values, which only the observer of flows reads.
        *chain(*zip(watched(exact), slopes, strict=True)),
        *chain(*zip(exact, (derivative for _, derivative in soles), strict=True)),
    ]
    named = (*map(symbol, equations.parameters), *chain(*compress(windows, is_read)))
    parameters = (*named, *units, *offsets, *modes, *flags, *ties)
    field = VectorField(
        present=present,
        is_log=own_logs,
        has_inflow=has_inflow,
        is_fed=is_fed[:size],
        has_offset=has_offset,
        has_ratios=False,
        tangents=0,
        switches=tuple(switches),
        can_slide=np.isin(np.arange(len(switches)), [*weights]),
        sole_variables=tuple(variable for variable, _ in soles),
        events=tuple(events),
        variables=tuple(state),
        parameters=parameters,
        rates=flow,
        tape=assemble(outputs, (*state, TIME), parameters),
    )
    return DelayField(field, delayed[is_read], sources[is_read], len(equations.parameters))
