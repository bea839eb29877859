"""The size of each variable and of time, by balancing the terms of the equations.

Terms that are added or compared are taken to be of one size, as in non-dimensionalising by hand,
and every term of a rate to be its variable's size over the time scale. In logarithms these
conditions are linear, and least squares gives the best compromise. The start decides what they
leave open. The result changes with the units exactly as the variables do, but it is only an order
of magnitude.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, dok_array

from chainviz.model.arrays import Array, alike_rows
from chainviz.model.equations import Equations
from chainviz.model.expression import (
    TIME,
    ZERO,
    Expr,
    dependents_of,
    evaluate_at,
    node,
    number,
    symbol,
    walk,
)
from chainviz.model.lookup import Lookup
from chainviz.model.scenario import Scenario
from chainviz.model.structure.signs import Signs, active_rates, signs_of

START_WEIGHT = 0.05  # A start is often an inoculum, far from the size that its variable reaches.
MAX_LOG = 200.0  # Keeps a wild model's sizes within floating point.

_SUMS = ("add", "sub", "neg")
_Form = dict[Expr, float]  # A log size, as a sum of those of variables, time and constants.


class Scales(NamedTuple):
    """Each run has a usual size for each variable, and a time scale."""

    sizes: Array
    time: Array


class _Balance(NamedTuple):
    """Each condition is `unknowns`·(log sizes, log time) + `known`·log|constants| = 0."""

    unknowns: Array
    known: csr_array
    constants: list[Expr]


def _combination(*parts: tuple[_Form, float]) -> _Form:
    summed: _Form = defaultdict(float)
    for form, factor in parts:
        for key, weight in form.items():
            summed[key] += factor * weight
    return summed


def _terms(root: Expr, varying: set[Expr]) -> list[Expr]:
    terms, waiting, seen = [], [root], {ZERO}
    while waiting:
        if (part := waiting.pop()) not in seen:
            seen.add(part)
            if part.op in _SUMS and part in varying:
                waiting += part.args
            else:
                terms.append(part)
    return terms


@lru_cache(maxsize=64)
def _exponents(equations: Equations) -> list[Expr]:
    varying = dependents_of(equations.rates, [*map(symbol, equations.species), TIME])
    powers = (part for part in walk(equations.rates) if part.op == "pow" and part in varying)
    parts = (part.args[1] for part in powers if part.args[1] not in varying)
    return [part for part in walk(parts) if part.op == "symbol"]


@lru_cache(maxsize=64)
def _balance(
    equations: Equations, signs: Signs, exponents: tuple[float, ...], more: tuple[str, ...] = ()
) -> _Balance:
    """Set up the conditions. `more` names outputs and parameters whose sizes are unknown too."""
    rates, unknowns = active_rates(equations, signs), [*map(symbol, equations.species), TIME]
    unknowns += map(symbol, more)
    settings = [setting for event in equations.events for setting in event.settings]
    named = [*zip(equations.extras.outputs, equations.outputs, strict=True), *settings]
    extras = [
        node("max", symbol(name), formula)
        for name, formula in named
        if name in (*more, *equations.species)
    ]
    if equations.has_delays:  # A delay matters when it is about as long as the time scale.
        extras += [node("max", TIME, earlier.delay) for earlier in equations.delayed]
    tests = [event.formula for event in equations.events if not event.is_timed]
    roots = (*rates, *extras, *tests) if more else rates
    values = dict(zip((power.name for power in _exponents(equations)), exponents, strict=True))
    varying, parts = dependents_of(roots, unknowns), walk(roots)
    whole_sums = {arg for part in parts if part.op not in _SUMS for arg in part.args}
    forms: dict[Expr, _Form] = {}
    conditions: list[_Form] = []

    def equate(terms: Iterable[Expr]) -> _Form:
        """Add the conditions that these terms are of one size, and return that size."""
        members = [forms[term] for term in terms if term is not ZERO]
        mean = _combination(*((form, 1 / len(members)) for form in members))
        conditions.extend(_combination((form, 1), (mean, -1)) for form in members[:20])
        return mean

    for part in parts:
        if part not in varying or not part.args:
            forms[part] = {part: 1}
        elif part.op in _SUMS:
            forms[part] = equate(_terms(part, varying)) if part in whole_sums else {}
        elif part.op in ("mul", "div"):
            a, b = (forms[arg] for arg in part.args)
            forms[part] = _combination((a, 1), (b, 1 if part.op == "mul" else -1))
        elif part.op == "pow" and part.args[1] not in varying:
            power = np.nan_to_num(evaluate_at(part.args[1:], values)[0], posinf=0, neginf=0)
            forms[part] = _combination((forms[part.args[0]], float(np.clip(power, -20, 20))))
        elif part.op in ("min", "max", "abs", "if"):
            forms[part] = equate(part.args[1:] if part.op == "if" else part.args)
        elif isinstance(part.op, Lookup):
            forms[part] = {number(np.abs(part.op.values).max()): 1}
        else:
            if part.op in ("less", "at_most", "equal"):
                equate(part.args)
            elif part.op != "sign":  # The argument of exp, sin and their like is of order 1.
                conditions.append(forms[part.args[-1]])
            forms[part] = {}
    for variable, rate in zip(unknowns, rates, strict=False):
        conditions += [
            _combination((forms[term], 1), ({variable: -1, TIME: 1}, 1))
            for term in _terms(rate, varying)
        ]
    constants = [
        *dict.fromkeys(key for condition in conditions for key in condition if key not in varying)
    ]
    columns = {key: column for column, key in enumerate([*unknowns, *constants])}
    matrix = dok_array((len(conditions), len(columns)))
    for row, condition in enumerate(conditions):
        for key, weight in condition.items():
            matrix[row, columns[key]] = weight
    matrix = matrix.tocsr()
    return _Balance(matrix[:, : len(unknowns)].toarray(), matrix[:, len(unknowns) :], constants)


@lru_cache(maxsize=128)
def _solution(
    equations: Equations, signs: Signs, exponents: tuple[float, ...], has_start: tuple[bool, ...]
) -> tuple[Array, list[Expr]]:
    """Return the matrix that takes the logs of constants, starts and time span to the scales."""
    unknowns, known, constants = _balance(equations, signs, exponents)
    anchors = np.diag(np.append(has_start, START_WEIGHT) * START_WEIGHT)
    inverse = np.linalg.pinv(np.vstack([unknowns, anchors]), rcond=1e-9)
    of_constants = -(known.T @ inverse[:, : len(unknowns)].T)
    return np.vstack([of_constants, (inverse[:, len(unknowns) :] @ anchors).T]), constants


def scales_of(scenario: Scenario, parameters: Array, starts: Array) -> Scales:
    """Estimate each variable's usual size, and the time scale, for each run."""
    equations = scenario.model.equations
    exponents = tuple(scenario.parameters[power.name] for power in _exponents(equations))
    logs = np.empty((len(starts), len(equations.species) + 1))
    for rows in alike_rows(np.hstack([np.sign(parameters), starts != 0])):
        first = rows[0]
        has_start = tuple((starts[first] != 0).tolist())
        matrix, constants = _solution(equations, signs_of(parameters[first]), exponents, has_start)
        values = dict(zip(equations.parameters, parameters[rows].T, strict=True))
        inputs = np.empty((len(matrix), len(rows)))
        columns = (*evaluate_at(constants, values), *starts[rows].T, scenario.model.time)
        for row, column in enumerate(columns):
            inputs[row] = column
        is_usable = np.isfinite(inputs) & (inputs != 0)
        logs[rows] = np.log(np.abs(np.where(is_usable, inputs, 1))).T @ matrix
    # Rounding keeps a run's scales from depending on which other rows were multiplied with it.
    scales = np.exp(np.clip(logs, -MAX_LOG, MAX_LOG).round(3))
    return Scales(scales[:, :-1], scales[:, -1])


def balance_of(
    scenario: Scenario, signs: Signs, free: Sequence[str]
) -> tuple[list[str], Array, Array]:
    """Return names, and the conditions `matrix @ log sizes = sides` that balance the terms.

    The names are the species, time, the outputs, and those `free` parameters that have units.
    """
    equations = scenario.model.equations
    powers = [power.name for power in _exponents(equations)]
    more = (*equations.extras.outputs, *(name for name in free if name not in powers))
    exponents = tuple(scenario.parameters[name] for name in powers)
    matrix, known, constants = _balance(equations, signs, exponents, more)
    values = np.abs(np.array(evaluate_at(constants, scenario.parameters), float))
    logs = np.log(np.where(np.isfinite(values) & (values > 0), values, 1))
    return [*equations.species, TIME.name, *more], matrix, -(known @ logs)
