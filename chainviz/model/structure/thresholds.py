"""Which variables an extinction threshold can remove, and why it leaves the others out."""

from enum import StrEnum

import numpy as np

from chainviz.model.arrays import Array, Mask
from chainviz.model.equations import Equations
from chainviz.model.errors import join_names
from chainviz.model.expression import ZERO, names_in
from chainviz.model.structure.counters import counters
from chainviz.model.structure.delayed import with_followers
from chainviz.model.structure.intervals import NON_NEGATIVE
from chainviz.model.structure.signs import (
    Signs,
    face_rates,
    fixed_catch_species,
    may_flow_in,
    never_negative,
    sign_bounds,
    signs_of,
)


class Exemption(StrEnum):
    """A reason to leave a variable out, as it follows the variable's name in a sentence."""

    SIGNED = "which the equations or the start allow to go below zero"
    FED = "which an inflow would bring back at once"
    COUNTER = "which the equations use as a flag or a count"


def unfed_in_steps(equations: Equations, signs: Signs) -> Mask:
    """Flag the variables of a difference equation that no step lifts from zero.

    They are populations even if a step can overshoot zero, as in the logistic map.
    """
    if not equations.is_discrete:
        return np.zeros(len(equations.species), bool)
    bounds = sign_bounds(equations, signs, NON_NEGATIVE)
    rows = zip(equations.species, equations.right_sides, face_rates(equations, signs), strict=True)
    return np.array(
        [
            name in names_in([side]) and not may_flow_in(rate, (), bounds)
            for name, side, rate in rows
        ]
    )


def exemptions(equations: Equations, parameters: Array, start: Array) -> dict[str, Exemption]:
    """Return the variables that are left out. One that only events bring back is not among them."""
    signs, found = signs_of(parameters), {}
    keeps_sign = never_negative(equations, parameters, start < 0)
    whole = with_followers(equations) if equations.has_delays else equations
    stopping, at_zero = fixed_catch_species(whole, signs), face_rates(whole, signs)
    is_unfed = unfed_in_steps(equations, signs) & (start >= 0)
    for i, name in enumerate(equations.species):
        if counters(equations)[i]:
            found[name] = Exemption.COUNTER
        elif is_unfed[i]:
            continue
        elif not keeps_sign[i]:
            found[name] = Exemption.SIGNED
        elif at_zero[i] is not ZERO and name not in stopping:
            found[name] = Exemption.FED
    return found


def exemption_notice(left_out: dict[str, Exemption]) -> str | None:
    """Say which variables the threshold leaves out and why, if there are any."""
    groups = {why: [name for name in left_out if left_out[name] is why] for why in Exemption}
    clauses = [f"{join_names(names)} ({why})" for why, names in groups.items() if names]
    return f"The extinction threshold leaves out {' and '.join(clauses)}." if clauses else None
