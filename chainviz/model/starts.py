"""Starts that are typed among the equations."""

from collections.abc import Mapping

from chainviz.model.equations import Equations
from chainviz.model.expression import evaluate_at, names_in, walk
from chainviz.model.numbers import LARGEST
from chainviz.model.tokens import EquationError


def typed_starts(equations: Equations, values: Mapping[str, float]) -> dict[str, float]:
    """Evaluate the lines such as `S(0) = N - I(0)`, given the values of the other names."""
    lines = {line.name: line for line in equations.starts}
    for line, formula in zip(equations.starts, equations.start_formulas, strict=True):
        if line.name not in equations.species:
            raise EquationError(line.line, 1, f"{line.name} has a start, but no line for its rate.")
        if any(part.op == "lag" for part in walk([formula])):
            raise EquationError(line.line, 1, "a start cannot use a delayed value.")
        if lines[line.name] is not line:
            raise EquationError(line.line, 1, f"the start of {line.name} is given twice.")
    known = {name: value for name, value in values.items() if name not in lines} | {"t": 0.0}
    formulas = dict(zip(lines, equations.start_formulas, strict=True))
    needs = {name: names_in([formula]) for name, formula in formulas.items()}
    while waiting := [name for name in lines if name not in known]:
        name = next((ready for ready in waiting if known.keys() >= set(needs[ready])), waiting[0])
        if missing := [needed for needed in needs[name] if needed not in known]:
            problem = f"{missing[0]} has no value yet. Write a number, as in {name}(0) = 10."
            raise EquationError(lines[name].line, 1, problem)
        known[name] = float(evaluate_at([formulas[name]], known)[0])
        if not abs(known[name]) <= LARGEST:
            raise EquationError(lines[name].line, 1, f"the start of {name} comes to no number.")
    return {name: known[name] for name in lines}
