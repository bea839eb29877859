"""Which variables cannot go negative, and which stay at zero once they are there.

A variable stays non-negative if its rate is not negative on the face where it is zero, given that
the others do (Nagumo's condition). That is proved by interval arithmetic on the face's rate, both
as typed and multiplied out.
"""

from collections.abc import Collection, Mapping
from functools import lru_cache

import numpy as np

from chainviz.model.arrays import Array, Mask, alike_rows
from chainviz.model.equations import Equations
from chainviz.model.expression import (
    TIME,
    ZERO,
    Expr,
    apply,
    dependents_of,
    names_in,
    symbol,
    walk,
    without,
)
from chainviz.model.logarithms import quotients_by
from chainviz.model.structure.counters import counters
from chainviz.model.structure.delayed import lowest_pasts, sources_of, with_followers
from chainviz.model.structure.intervals import (
    ANY,
    NEGATIVE,
    NON_NEGATIVE,
    POSITIVE,
    Enclosure,
    bounds_of,
)
from chainviz.model.structure.next_values import may_step_below_zero, tallies
from chainviz.model.structure.polynomials import CONSTANT, collapse, expand

Signs = tuple[int, ...]
"""The sign of each parameter. Most structure depends on nothing more."""

MAX_ROUNDS = 24  # A possible negative value is followed through this many variables in a row.

_BY_SIGN = {1: POSITIVE, 0: Enclosure(0, 0), -1: NEGATIVE}


def signs_of(parameters: Array) -> Signs:
    return tuple(np.sign(parameters).astype(int).tolist())


@lru_cache(maxsize=128)
def active_rates(equations: Equations, signs: Signs) -> tuple[Expr, ...]:
    """Return the rates without the terms that a parameter of zero removes."""
    zeros = [name for name, sign in zip(equations.parameters, signs, strict=True) if not sign]
    return without(equations.rates, zeros) if zeros else equations.rates


def sign_bounds(equations: Equations, signs: Signs, species: Enclosure) -> dict[str, Enclosure]:
    """Return bounds on every name that follow from the parameters' signs alone."""
    by_name = {name: _BY_SIGN[sign] for name, sign in zip(equations.parameters, signs, strict=True)}
    return by_name | dict.fromkeys(equations.species, species) | {TIME.name: NON_NEGATIVE}


@lru_cache(maxsize=128)
def face_rates(equations: Equations, signs: Signs) -> tuple[Expr, ...]:
    """Return each variable's rate where that variable is zero."""
    rows = zip(
        equations.species, active_rates(equations, signs), equations.growth_rates, strict=True
    )
    return tuple(
        ZERO if growth and 0 not in signs else without([rate], [name])[0]
        for name, rate, growth in rows
    )


@lru_cache(maxsize=128)
def _expanded_face_rates(equations: Equations, signs: Signs) -> tuple[Expr, ...]:
    polynomials = expand(face_rates(equations, signs), map(symbol, equations.species))
    return tuple(map(collapse, polynomials))


@lru_cache(maxsize=128)
def fixed_catch_species(equations: Equations, signs: Signs) -> frozenset[str]:
    """Find the populations that lose a fixed amount, as in N' = rN(1 - N/K) - H. They stop at 0.

    Such a rate has a growth term, and a loss that reads no variable. One whose other terms are odd
    in the variable and not linear, as in x' = x - x³ - a, is meant for either sign.
    """
    if equations.is_discrete:  # Its steps are taken as typed, even past zero.
        return frozenset()
    bounds, found = sign_bounds(equations, signs, NON_NEGATIVE), set()
    variables = [*map(symbol, equations.species)]
    on_face = face_rates(equations, signs)
    rates = zip(variables, active_rates(equations, signs), on_face, strict=True)
    for variable, rate, loss in rates:
        if loss is ZERO or not set(names_in([loss])).isdisjoint(equations.species):
            continue
        if not _is_growth_and_loss(rate, variable, variables):
            continue
        terms = expand([rate], variables)[0]
        growth = [factor for monomial, factor in terms.items() if (variable, 1) in monomial]
        others = terms.keys() - {CONSTANT}
        is_odd = all(any(monomial == {(variable, k)} for k in (1, 3, 5, 7)) for monomial in others)
        lost, *gained = bounds_of([loss, *growth], bounds)
        is_population = any(gain.high > 0 for gain in gained) and not (is_odd and len(others) > 1)
        if is_population and lost.high <= 0 and min(signs, default=0) >= 0:
            found.add(variable.name)
    return frozenset(found)


def _is_growth_and_loss(rate: Expr, variable: Expr, variables: list[Expr]) -> bool:
    """Tell whether each term, as typed, has the variable as a factor or reads no variable."""
    varying, multiples = dependents_of([rate], variables), quotients_by(rate, variable)
    fitting: set[Expr] = set()
    for part in walk([rate]):
        is_scaled = part.op in ("mul", "div") and sum(arg in varying for arg in part.args) == 1
        is_multiple = is_scaled and (part.op == "mul" or part.args[0] in varying)
        is_linear = is_multiple or part.op in ("add", "sub", "neg")
        if part not in varying or multiples[part] or (is_linear and fitting.issuperset(part.args)):
            fitting.add(part)
    return rate in fitting


def _set_negative(equations: Equations, bounds: Mapping[str, Enclosure]) -> set[str]:
    """Find the species that an event may put below zero. Taking an amount away stops at zero."""
    settings = [setting for event in equations.events for setting in event.settings]
    results = bounds_of([formula for _, formula in settings], bounds)
    return {
        name
        for (name, formula), result in zip(settings, results, strict=True)
        if result.low < 0 and (result.high <= 0 or name not in names_in([formula]))
    }


@lru_cache(maxsize=128)
def inflows(equations: Equations, signs: Signs) -> tuple[Expr, ...]:
    """Return for each variable what is positive if its rate or an event lifts it from zero."""
    found = dict(zip(equations.species, face_rates(equations, signs), strict=True))
    zeros = [name for name, sign in zip(equations.parameters, signs, strict=True) if not sign]
    for name, formula in (setting for event in equations.events for setting in event.settings):
        if (refill := without([formula], [name, *zeros])[0]) is not ZERO:
            found[name] = apply("max", found[name], refill)
    return tuple(found.values())


def _maybe_negative(
    equations: Equations, signs: Signs, bounds: dict[str, Enclosure], negative: Collection[str]
) -> frozenset[str]:
    """Find the species that may go negative, given those that start `negative`."""
    if equations.is_discrete:
        bounds |= dict.fromkeys(negative, ANY)
        more = may_step_below_zero(equations, bounds, negative) | _set_negative(equations, bounds)
        found = frozenset({*negative, *more})
        return _maybe_negative(equations, signs, bounds, found) if more - {*negative} else found
    faces, signed = face_rates(equations, signs), set(negative)
    safe = fixed_catch_species(equations, signs)
    for _ in range(MAX_ROUNDS):
        bounds |= dict.fromkeys(signed, ANY)
        lows = zip(equations.species, bounds_of(faces, bounds), strict=True)
        if more := {name for name, rate in lows if rate.low < 0} - signed - safe:
            expanded = bounds_of(_expanded_face_rates(equations, signs), bounds)
            lows = zip(equations.species, expanded, strict=True)
            more &= {name for name, rate in lows if rate.low < 0}
        more |= _set_negative(equations, bounds) - signed
        if not more:
            return frozenset(signed)
        signed |= more
    pairs = zip(equations.species, faces, strict=True)
    return frozenset({name for name, rate in pairs if rate is not ZERO} | signed)


@lru_cache(maxsize=256)
def _maybe_negative_by_signs(
    equations: Equations, signs: Signs, negative: frozenset[str]
) -> frozenset[str]:
    return _maybe_negative(equations, signs, sign_bounds(equations, signs, NON_NEGATIVE), negative)


def _value_bounds(equations: Equations, parameters: Array) -> dict[str, Enclosure]:
    values = zip(equations.parameters, parameters.tolist(), strict=True)
    bounds = sign_bounds(equations, signs_of(parameters), NON_NEGATIVE)
    return bounds | {name: Enclosure(value, value) for name, value in values}


def never_negative(equations: Equations, parameters: Array, starts_negative: Mask) -> Mask:
    """Tell for each species whether it is proved to stay at zero or above."""
    if equations.has_delays:
        lowest = lowest_pasts(equations, parameters, -1.0 * starts_negative)
        whole = never_negative(
            with_followers(equations), parameters, np.append(starts_negative, lowest < 0)
        )
        return _with_their_pasts(equations, whole)
    signs = signs_of(parameters)
    negative = frozenset(np.compress(starts_negative, equations.species).tolist())
    signed = _maybe_negative_by_signs(equations, signs, negative)
    if signed != negative:  # The parameters' values may prove more than their signs do.
        signed = _maybe_negative(equations, signs, _value_bounds(equations, parameters), negative)
    return np.array([name not in signed for name in equations.species])


def _with_their_pasts(equations: Equations, flags: Mask) -> Mask:
    """Take flags of the variables `with_followers`, and keep those that a past has as well."""
    own = flags[..., : len(equations.species)].copy()
    for place, source in enumerate(sources_of(equations), len(equations.species)):
        own[..., source] &= flags[..., place]
    return own


def must_go_negative(equations: Equations, parameters: Array) -> Mask:
    """Tell for each species whether its rate at zero is negative, whatever the others are."""
    signs = signs_of(parameters)
    rates = bounds_of(face_rates(equations, signs), _value_bounds(equations, parameters))
    pairs = zip(equations.species, rates, strict=True)
    stopping = fixed_catch_species(equations, signs)
    return np.array([rate.high < 0 and name not in stopping for name, rate in pairs])


@lru_cache(maxsize=128)
def _slides_along_zero(equations: Equations, signs: Signs) -> Mask:
    """Find the stores that are refilled, and drained while above zero. No log can follow them."""
    parts = walk(active_rates(equations, signs))
    tests = [part for part in parts if part.op in ("less", "at_most") and ZERO in part.args]
    tests += [part for part in parts if part.op == "sign"]
    tested = {arg.name for test in tests for arg in test.args}
    pairs = zip(equations.species, face_rates(equations, signs), strict=True)
    return np.array([name in tested and rate is not ZERO for name, rate in pairs])


@lru_cache(maxsize=128)
def _timers_and_flags(equations: Equations) -> Mask:
    """Find the variables that events keep setting to a plain value, and that no other one feeds.

    Zero is for them a value like any other, and not an absence.
    """
    species, is_flagged = set(equations.species), []
    settings = [setting for event in equations.recurring for setting in event.settings]
    for name, rate in zip(equations.species, equations.rates, strict=True):
        values = [formula for target, formula in settings if target == name]
        is_flagged.append(bool(values) and species.isdisjoint(names_in([rate, *values])))
    return np.array(is_flagged)


def _never_step_below_zero(equations: Equations, rows: Array, starts_negative: Mask) -> Mask:
    """Apply `never_negative` to rows of parameters of like signs, with one proof for many."""
    first, last = (never_negative(equations, rows[end], starts_negative) for end in (0, -1))
    signs, ranges = signs_of(rows[0]), map(Enclosure, rows.min(0).tolist(), rows.max(0).tolist())
    bounds = sign_bounds(equations, signs, NON_NEGATIVE)
    bounds |= dict(zip(equations.parameters, ranges, strict=True))
    negative = np.compress(starts_negative, equations.species).tolist()
    signed = _maybe_negative(equations, signs, bounds, negative)
    proved = np.array([name not in signed for name in equations.species])
    if len(rows) == 1 or ((first == proved).all() and (last == proved).all()):
        return np.tile(first, (len(rows), 1))
    halves = np.array_split(rows, 2)
    return np.vstack([_never_step_below_zero(equations, half, starts_negative) for half in halves])


def as_logs(equations: Equations, parameters: Array, starts: Array) -> Mask:
    """Tell which variables are held as logarithms, for each row of parameters and starts."""
    if equations.is_discrete:
        is_negative = starts.reshape(-1, starts.shape[-1]) < 0
        table = np.broadcast_to(parameters, (*starts.shape[:-1], parameters.shape[-1]))
        table, proved = table.reshape(len(is_negative), -1), np.empty(is_negative.shape, bool)
        for alike in alike_rows(np.hstack([np.sign(table), is_negative]).astype(np.int8)):
            proved[alike] = _never_step_below_zero(equations, table[alike], is_negative[alike[0]])
        return proved.reshape(starts.shape) & ~counters(equations) & ~tallies(equations)
    if equations.has_delays:
        lowest = lowest_pasts(equations, parameters, starts)
        whole = as_logs(with_followers(equations), parameters, np.append(starts, lowest, axis=-1))
        return _with_their_pasts(equations, whole)
    if all(equations.growth_rates) and parameters.all() and not equations.events:
        return (starts >= 0) & ~counters(equations)
    rows = np.broadcast_to(parameters, (*starts.shape[:-1], parameters.shape[-1]))
    flags = np.empty(starts.shape, bool)
    for row in np.ndindex(starts.shape[:-1]):
        flags[row] = never_negative(equations, rows[row], starts[row] < 0)
        flags[row] &= ~_slides_along_zero(equations, signs_of(rows[row]))
    return flags & ~counters(equations) & ~_timers_and_flags(equations)


def may_flow_in(rate: Expr, absent: Collection[str], bounds: Mapping[str, Enclosure]) -> bool:
    """Tell whether a face's rate can be positive while all of `absent` are zero."""
    return rate is not ZERO and bounds_of(without([rate], absent), bounds)[0].high > 0


@lru_cache(maxsize=256)
def largest_siphon(
    equations: Equations, signs: Signs, zero: frozenset[str], signed: frozenset[str]
) -> frozenset[str]:
    """Find the largest set of the variables at `zero` into which nothing flows: a siphon."""
    bounds = sign_bounds(equations, signs, NON_NEGATIVE) | dict.fromkeys(signed, ANY)
    faces = dict(zip(equations.species, inflows(equations, signs), strict=True))
    while filled := {name for name in zero if may_flow_in(faces[name], zero, bounds)}:
        zero -= filled
    return zero
