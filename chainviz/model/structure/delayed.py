"""Ordinary equations that share some structure with a delay equation, though not its motion."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from chainviz.model.arrays import Array, Mask
from chainviz.model.equations import Equations
from chainviz.model.errors import InputError
from chainviz.model.expression import TIME, ZERO, Expr, evaluate_at, symbol
from chainviz.model.logarithms import per_capita

_PAST_SHARES = np.linspace(1e-12, 1, 257)  # Of a delay, at which a past's sign is looked at.


def _ordinary(equations: Equations, species: tuple[str, ...], rates: tuple[Expr, ...]) -> Equations:
    return replace(
        equations,
        species=species,
        right_sides=rates,
        rates=rates,
        growth_rates=tuple(map(per_capita, rates, map(symbol, species))),
        delayed=(),
    )


def _with_delayed(equations: Equations, rates: list[Expr]) -> Equations:
    names = (earlier.symbol.name for earlier in equations.delayed)
    return _ordinary(equations, (*equations.species, *names), (*equations.right_sides, *rates))


@lru_cache(maxsize=64)
def with_followers(equations: Equations) -> Equations:
    """Make each delayed value a further variable, which follows the one that it is the past of.

    It then has that variable's sign, and is filled by it. So these equations have the signs, the
    inflows and the forcing of the delay equation.
    """
    gaps = [symbol(earlier.species) - earlier.symbol for earlier in equations.delayed]
    return _with_delayed(equations, gaps)


@lru_cache(maxsize=64)
def with_past_held(equations: Equations) -> Equations:
    """Make each delayed value a further variable that stands still, as it does for a moment."""
    return _with_delayed(equations, [ZERO] * len(equations.delayed))


@lru_cache(maxsize=64)
def without_delays(equations: Equations) -> Equations:
    """Return the equations with every delay at zero. They have the same rests."""
    return _ordinary(equations, equations.species, equations.rates)


def sources_of(equations: Equations) -> list[int]:
    """Return the number of the species that each delayed value is the past of."""
    return [equations.species.index(earlier.species) for earlier in equations.delayed]


def delays_at(equations: Equations, parameters: Array) -> Array:
    """Return each delayed value's delay, in the last axis, for any rows of parameters."""
    values = dict(zip(equations.parameters, np.moveaxis(parameters, -1, 0), strict=True))
    delays = np.empty((*parameters.shape[:-1], len(equations.delayed)))
    for k, delay in enumerate(evaluate_at([one.delay for one in equations.delayed], values)):
        delays[..., k] = delay
    return delays


def are_possible(delays: Array) -> Mask:
    """Flag the rows of delays in which none is negative or endless."""
    return np.asarray(((delays >= 0) & (delays < np.inf)).all(axis=-1))


def past_formula(equations: Equations, name: str) -> Expr | None:
    given = zip(equations.pasts, equations.past_formulas, strict=True)
    return next((formula for line, formula in given if line.name == name), None)


def past_at(equations: Equations, name: str, parameters: Array, times: Array) -> Array:
    """Return the values that a species' formula for its past gives at these times."""
    formula = past_formula(equations, name)
    assert formula
    values = dict(zip(equations.parameters, parameters, strict=True)) | {TIME.name: times}
    found = np.broadcast_to(evaluate_at([formula], values)[0], times.shape)
    if not np.isfinite(found).all():
        time = times[~np.isfinite(found)].max()
        raise InputError(f"The past of {name} is not a number at t = {time:.6g}.")
    return found


def lowest_pasts(equations: Equations, parameters: Array, starts: Array) -> Array:
    """Return the least that each delayed value is before time 0, for any rows of starts."""
    lowest = np.array(starts, float)[..., sources_of(equations)]
    rows = np.broadcast_to(parameters, (*lowest.shape[:-1], parameters.shape[-1]))
    for row in np.ndindex(lowest.shape[:-1]) if equations.pasts else ():
        delays = delays_at(equations, rows[row])
        for k, (name, _) in enumerate(equations.delayed):
            if past_formula(equations, name) and 0 < delays[k] < np.inf:
                lowest[row][k] = past_at(
                    equations, name, rows[row], -delays[k] * _PAST_SHARES
                ).min()
    return lowest
