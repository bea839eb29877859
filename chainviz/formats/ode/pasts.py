"""The past of a delayed variable in XPPAUT, which is zero unless a line `x(0)=…` gives it."""

import re
from collections.abc import Iterator, Mapping

from chainviz.formats.ode.formulas import OdeScope, read_formula
from chainviz.formats.ode.lines import Line
from chainviz.model.equations import Equations
from chainviz.model.expression import TIME, ZERO, Expr, names_in, number, substitute_as_typed
from chainviz.model.printing import Dialect, as_text

_LEADING_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


def leading_number(formula: str) -> str:
    """Return the start that a line `x(0)=…` gives: the number that opens its formula, or 0."""
    found = _LEADING_NUMBER.match(formula)
    return found[0] if found else "0"


def write_pasts(
    equations: Equations,
    given: Mapping[str, tuple[str, Line]],
    starts: Mapping[str, float],
    scope: OdeScope,
) -> Iterator[str]:
    """Yield a line for each past that differs from the start. `given` is keyed in lower case."""
    for name in dict.fromkeys(earlier.species for earlier in equations.delayed):
        past = _read_past(*given[name.lower()], scope) if name.lower() in given else ZERO
        if equations.is_discrete:  # XPPAUT reads a map's past one step late.
            past = substitute_as_typed(past, {TIME - 1: TIME, TIME: TIME + 1})
        if past is not number(starts[name]):
            yield f"{name}(t < 0) = {as_text(past, Dialect(), {})}"


def _read_past(text: str, line: Line, scope: OdeScope) -> Expr:
    if _LEADING_NUMBER.fullmatch(text):
        return number(float(text))
    past = read_formula(text, line, scope)
    if any(name in row for name in names_in([past]) for row in scope.rows):
        raise line.refusal("a past that reads a variable or a fixed quantity")
    return past
