"""Which variables an exported script holds as logarithms, and its equations in those terms."""

import numpy as np

from chainviz.model.expression import ONE, TIME, ZERO, Expr, apply, evaluate_at, symbol, walk
from chainviz.model.logarithms import per_capita
from chainviz.model.scenario import Scenario
from chainviz.model.structure.intervals import ANY, NON_NEGATIVE, Enclosure, bounds_of

PAST_SAMPLES = 1001  # Times at which a past is checked for a negative value.


def pasts_of(scenario: Scenario) -> dict[str, Expr]:
    """Return the formula for each variable's past, where the model gives one."""
    equations = scenario.model.equations
    return dict(zip((line.name for line in equations.pasts), equations.past_formulas, strict=True))


def sides_in_logs(scenario: Scenario) -> tuple[list[bool], list[Expr]]:
    """Tell which variables are logarithms, and return each one's rate or next value as such."""
    equations = scenario.model.equations
    sides = dict(zip(equations.species, equations.right_sides, strict=True))
    unsigned = _unsigned_so_far(scenario)
    if equations.is_discrete:
        logs = {name: _log_of(sides[name]) for name in _unsigned_for_ever(scenario, unsigned)}
    else:
        growth = {name: per_capita(sides[name], symbol(name)) for name in unsigned}
        logs = {name: rate for name, rate in growth.items() if rate is not None}
    return [name in logs for name in sides], [*(sides | logs).values()]


def _unsigned_so_far(scenario: Scenario) -> set[str]:
    """Return the variables that are not negative at the start, nor before it."""
    equations = scenario.model.equations
    delays = evaluate_at([earlier.delay for earlier in equations.delayed], scenario.parameters)
    times = np.linspace(-max(delays, default=0), 0, PAST_SAMPLES)
    lowest = dict(zip(equations.species, scenario.initial_state, strict=True))
    for name, past in pasts_of(scenario).items():
        (values,) = evaluate_at([past], {**scenario.parameters, TIME.name: times})
        lowest[name] = min(lowest[name], values.min())
    return {name for name, value in lowest.items() if value >= 0}


def _unsigned_for_ever(scenario: Scenario, unsigned: set[str]) -> set[str]:
    """Return those of a map's `unsigned` variables that no step can make negative."""
    equations = scenario.model.equations
    bounds = {name: Enclosure(value, value) for name, value in scenario.parameters.items()}
    bounds[TIME.name] = NON_NEGATIVE
    while True:
        bounds |= {name: NON_NEGATIVE if name in unsigned else ANY for name in equations.species}
        bounds |= {earlier.symbol.name: bounds[earlier.species] for earlier in equations.delayed}
        after = zip(equations.species, bounds_of(equations.right_sides, bounds), strict=True)
        kept = {name for name, enclosure in after if name in unsigned and enclosure.low >= 0}
        if kept == unsigned:
            return kept
        unsigned = kept


def _log_of(formula: Expr) -> Expr:
    """Return the logarithm, with exponential factors taken out so that they cannot underflow."""
    split: dict[Expr, tuple[Expr, Expr]] = {}  # Each part as a factor, and the exponent beside it.
    for part in walk([formula]):
        if part.op in ("mul", "div"):
            (left, first), (right, second) = (split[arg] for arg in part.args)
            exponent = first + second if part.op == "mul" else first - second
            split[part] = apply(part.op, left, right), exponent
        else:
            split[part] = (ONE, part.args[0]) if part.op == "exp" else (part, ZERO)
    factor, exponent = split[formula]
    return apply("log", factor) + exponent
