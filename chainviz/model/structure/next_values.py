"""What the next values of a difference equation prove about signs.

A variable stays non-negative if its next value does whenever the others' values do. Its rate at
zero proves nothing, since a step can jump over zero, as the logistic map's does.
"""

from collections.abc import Collection, Mapping
from functools import lru_cache

import numpy as np

from chainviz.model.arrays import Mask
from chainviz.model.calculus import jacobian
from chainviz.model.delays import MAX_STEPS_BACK
from chainviz.model.equations import Equations
from chainviz.model.expression import ONE, TIME, ZERO, Expr, names_in, symbol
from chainviz.model.logarithms import per_capita
from chainviz.model.structure.intervals import Enclosure, bounds_of
from chainviz.model.structure.polynomials import collapse, expand


def may_step_below_zero(
    equations: Equations, bounds: Mapping[str, Enclosure], signed: Collection[str]
) -> set[str]:
    """Find the species, besides the `signed`, whose next value or whose past may be negative."""
    known = {**bounds, **{past.symbol.name: bounds[past.species] for past in equations.delayed}}
    lags = (past.symbol.name for past in equations.delayed)
    unsigned = frozenset(name for name in (*equations.species, *lags) if known[name].low >= 0)
    found = {
        name
        for name, side in zip(equations.species, equations.right_sides, strict=True)
        if name not in signed
        and bounds_of([side], known)[0].low < 0
        and all(form.low < 0 for form in bounds_of(_other_forms(side, unsigned), known))
    }
    before = bounds_of(equations.past_formulas, known | {TIME.name: Enclosure(-MAX_STEPS_BACK, -1)})
    found |= {line.name for line, past in zip(equations.pasts, before, strict=True) if past.low < 0}
    return found - set(signed)


@lru_cache(maxsize=1024)
def _other_forms(side: Expr, unsigned: frozenset[str]) -> tuple[Expr, Expr]:
    """Return the value without its unsigned factors, and multiplied out. Each has its sign."""
    variables, quotient = [symbol(name) for name in names_in([side]) if name in unsigned], side
    for variable in variables:
        quotient = per_capita(quotient, variable) or quotient
    return quotient, collapse(expand([side], variables)[0])


@lru_cache(maxsize=128)
def tallies(equations: Equations) -> Mask:
    """Flag the variables that only count, as in n(t+1) = n + 1. Logs would blur their values."""

    def counts(slope: Expr) -> bool:
        if slope.op == "if":
            return all(branch is ZERO or counts(branch) for branch in slope.args[1:])
        return slope is ONE

    variables = {*equations.species, *(past.symbol.name for past in equations.delayed)}
    return np.array(
        [
            side is not symbol(name)
            and variables.intersection(names_in([side])) == {name}
            and not per_capita(side, symbol(name))
            and counts(jacobian([side], [symbol(name)])[0])
            for name, side in zip(equations.species, equations.right_sides, strict=True)
        ]
    )
