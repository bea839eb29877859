"""Conserved totals: the weights c for which c·f(x) is zero at every state.

They are the left null space of the stoichiometric matrix, whose columns are the monomials of the
rates. Gaussian elimination finds it. An entry counts as zero only if its own terms cancel, so a
slow leak is never mistaken for conservation, and units do not matter.
"""

from collections import Counter
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from chainviz.model.arrays import Array
from chainviz.model.equations import Equations
from chainviz.model.expression import ONE, TIME, ZERO, Expr, evaluate_at, names_in, symbol, walk
from chainviz.model.names import label
from chainviz.model.structure.delayed import with_followers
from chainviz.model.structure.lags import lag_free
from chainviz.model.structure.polynomials import Polynomial, expand
from chainviz.model.structure.signs import Signs, active_rates, signs_of

CANCELLED = 1e-13  # A sum below this share of its terms' sizes is zero but for rounding.
GENERIC = 1.0831764  # Moves a free parameter off any value at which it happens to equal another.


class _Sum(NamedTuple):
    value: float
    terms: float  # The sum of the sizes of what was added up.
    formula: Expr  # Only kept up where it is asked for.


_Row = dict[object, _Sum]  # By monomial, and by species' number for the weights.


@lru_cache(maxsize=64)
def _candidates(equations: Equations, signs: Signs) -> dict[int, Polynomial]:
    """Return the rates that could be in a total. One with a monomial to itself cannot be."""
    variables = [*map(symbol, equations.species), TIME]
    changes = dict(zip(equations.species, active_rates(equations, signs), strict=True))
    for place, event in enumerate(equations.recurring):  # Each is like one more reaction.
        variables.append(symbol(f"event {place}"))
        for name, formula in event.settings:
            changes[name] += variables[-1] * (formula - symbol(name))
    rates = dict(enumerate(expand([*changes.values()], variables)))
    while True:
        counts = Counter(monomial for rate in rates.values() for monomial in rate)
        alone = [
            species
            for species, rate in rates.items()
            if any(counts[key] == 1 and _is_product(factor) for key, factor in rate.items())
        ]
        if not alone:
            return rates
        rates = {species: rate for species, rate in rates.items() if species not in alone}


def _is_product(factor: Expr) -> bool:
    """Tell whether this is a plain product, which cannot vanish unless a parameter is zero."""
    return all(part.op in ("mul", "div", "neg") for part in walk([factor]) if part.args)


def _entries(factors: list[Expr], values: Mapping[str, float]) -> dict[Expr, _Sum]:
    parts = walk(factors)
    entries: dict[Expr, _Sum] = {}
    for part, value in zip(parts, map(float, evaluate_at(parts, values)), strict=True):
        terms = abs(value)
        if part.op in ("add", "sub", "neg"):
            terms = sum(entries[arg].terms for arg in part.args)
        elif part.op == "mul":
            terms = entries[part.args[0]].terms * entries[part.args[1]].terms
        elif part.op == "div":
            terms = entries[part.args[0]].terms / (abs(entries[part.args[1]].value) or 1)
        entries[part] = _Sum(value, terms, part)
    return entries


def _eliminate(row: _Row, other: _Row, key: object, has_formulas: bool) -> _Row:
    """Subtract from `row` the multiple of `other` that clears this key."""
    times = row[key].value / other[key].value
    formula = row[key].formula / other[key].formula if has_formulas else ZERO
    # A product is as uncertain as its least certain factor. Multiplying those would soon drown it.
    blur = max(row[key].terms / abs(row[key].value), other[key].terms / abs(other[key].value))
    result = dict(row)
    for column, entry in other.items():
        old = row.get(column, _Sum(0, 0, ZERO))
        value = old.value - times * entry.value
        result[column] = _Sum(
            value,
            max(old.terms, abs(times) * max(entry.terms, blur * abs(entry.value)), abs(value)),
            old.formula - formula * entry.formula if has_formulas else ZERO,
        )
    return _without_zeros(result)


def _without_zeros(row: _Row) -> _Row:
    return {key: entry for key, entry in row.items() if abs(entry.value) > CANCELLED * entry.terms}


def _null_space(
    rates: dict[int, Polynomial], values: Mapping[str, float], has_formulas: bool
) -> list[_Row]:
    """Find the combinations of rates in which every monomial cancels."""
    entries = _entries([factor for rate in rates.values() for factor in rate.values()], values)
    if not all(np.isfinite(entry.terms) for entry in entries.values()):
        return []
    pivots: list[tuple[object, _Row]] = []
    totals: list[_Row] = []
    for species, rate in rates.items():
        row = _without_zeros({key: entries[factor] for key, factor in rate.items()})
        row[species] = _Sum(1, 1, ONE)
        for key, other in pivots:
            row = _eliminate(row, other, key, has_formulas) if key in row else row
        if monomials := [key for key in row if not isinstance(key, int)]:
            surest = max(monomials, key=lambda key: abs(row[key].value) / row[key].terms)
            pivots.append((surest, row))
        else:
            totals.append(row)
    # People know their totals as sums, so minus signs are cleared where another total can do it.
    for place in range(len(totals)):
        for other in totals:
            is_sum = all(entry.value > 0 for entry in other.values())
            keys = [key for key in other if key in totals[place] and totals[place][key].value < 0]
            if is_sum and keys:
                worst = min(keys, key=lambda key: totals[place][key].value / other[key].value)
                totals[place] = _eliminate(totals[place], other, worst, has_formulas)
    return totals


@lru_cache(maxsize=64)
def _read_parameters(equations: Equations, signs: Signs) -> list[int]:
    rates = _candidates(equations, signs).values()
    names = set(names_in(factor for rate in rates for factor in rate.values()))
    return [place for place, name in enumerate(equations.parameters) if name in names]


@lru_cache(maxsize=4096)
def _weights(equations: Equations, signs: Signs, values: tuple[float, ...]) -> Array:
    names = [equations.parameters[place] for place in _read_parameters(equations, signs)]
    by_name = dict(zip(names, values, strict=True))
    totals = _null_space(_candidates(equations, signs), by_name, has_formulas=False)
    weights = np.zeros((len(totals), len(equations.species)))
    for row, total in zip(weights, totals, strict=True):
        row[np.array([*total])] = [entry.value for entry in total.values()]
        row /= row[row != 0][0]
    return weights


def total_weights(equations: Equations, parameters: Array) -> Array:
    """Return each total's weights, for each row of parameters. Zeros pad a row with fewer."""
    if equations.delayed:  # A total that includes what is on its way is not one of the state.
        whole = lag_free(equations) if equations.is_discrete else with_followers(equations)
        weights = total_weights(whole, parameters)
        own, on_its_way = np.split(weights, [len(equations.species)], axis=-1)
        own = np.where(on_its_way.any(axis=-1, keepdims=True), 0, own)
        return own[:, own.any(axis=(0, 2))]
    patterns = np.sign(parameters)
    if (patterns == patterns[:1]).all() and not _candidates(equations, signs_of(parameters[0])):
        return np.zeros((len(parameters), 0, len(equations.species)))
    found = []
    for row in parameters:
        signs = signs_of(row)
        values = tuple(row[_read_parameters(equations, signs)].tolist())
        found.append(_weights(equations, signs, values))
    weights = np.zeros((len(found), max(map(len, found)), len(equations.species)))
    for padded, unpadded in zip(weights, found, strict=True):
        padded[: len(unpadded)] = unpadded
    return weights


def total_formulas(
    equations: Equations, parameters: Array, free: Collection[str]
) -> list[list[Expr]]:
    """Return the weights as formulas, for the totals that hold whatever the `free` values are."""
    values = dict(zip(equations.parameters, parameters.tolist(), strict=True))
    values |= {name: (values[name] or 1) * GENERIC**place for place, name in enumerate(free, 1)}
    rates = _candidates(equations, signs_of(np.array([*values.values()])))
    totals, places = _null_space(rates, values, has_formulas=True), range(len(equations.species))
    return [[row[place].formula if place in row else ZERO for place in places] for row in totals]


def _total_text(species: Collection[str], weights: Array) -> str:
    """Write a total as text, such as `N + P + 0.5 Z`."""
    terms = (
        f"{'+' if weight > 0 else '−'} " + f"{abs(weight):.4g} {label(name)}".removeprefix("1 ")
        for name, weight in zip(species, weights, strict=True)
        if weight
    )
    return " ".join(terms).removeprefix("+ ")


def totals_sentence(species: Collection[str], weights: Array, levels: Array) -> str:
    """Say which totals are conserved, and at what levels."""
    sums = [
        f"{_total_text(species, row)} stays at {level:.6g}"
        for row, level in zip(weights, levels, strict=True)
    ]
    if not sums:
        return ""
    lead = "The total " if np.count_nonzero(weights[0]) > 1 else ""
    return f"{lead}{', and '.join(sums)}."
