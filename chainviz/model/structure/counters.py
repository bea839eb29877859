"""Flags and counters: variables that events set or count up, and that comparisons read.

They are no populations, and must hold their values exactly, which a logarithm cannot.
"""

from functools import lru_cache

import numpy as np

from chainviz.model.arrays import Mask
from chainviz.model.calculus import STEPWISE, jacobian
from chainviz.model.equations import Equations
from chainviz.model.expression import ZERO, Expr, names_in, symbol, walk


@lru_cache(maxsize=128)
def counters(equations: Equations) -> Mask:
    """Flag the variables that have no rate, are compared, and that no event multiplies."""
    pairs = zip(equations.species, equations.rates, strict=True)
    still = {name for name, rate in pairs if rate is ZERO}
    found = still & _compared_names(equations) if still else set()
    variables = [*map(symbol, equations.species)]
    for name, formula in (setting for event in equations.events for setting in event.settings):
        if name in found:
            slopes = zip(equations.species, jacobian([formula], variables), strict=True)
            if not all(
                _is_unit(slope) if other in still else slope is ZERO for other, slope in slopes
            ):
                found.remove(name)
    return np.array([name in found for name in equations.species])


def _compared_names(equations: Equations) -> set[str]:
    of_events = (formula for event in equations.events for formula in event.formulas)
    parts = walk([*equations.rates, *equations.outputs, *of_events])
    tests = [part for part in parts if part.op in STEPWISE]
    tests += [part.args[0] for part in parts if part.op == "if"]
    tests += [event.formula for event in equations.events if not event.is_timed]
    return set(names_in(tests))


def _is_unit(slope: Expr) -> bool:
    """Tell whether a derivative is 0, 1 or -1, whichever way its choices go."""
    if slope.op == "if":
        return all(map(_is_unit, slope.args[1:]))
    return slope.op in ("less", "at_most", "equal") or (
        slope.op == "number" and slope.value in (-1, 0, 1)
    )
