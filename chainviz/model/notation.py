"""Other programs' notation: `Pi`, `E^x` and `dWdt = …`.

Each could also be a plain name, and stays one wherever the model declares or defines it.
"""

import math
import re
from collections.abc import Collection
from dataclasses import replace

from chainviz.model.expression import Expr, node, symbol, walk
from chainviz.model.parser import Statement

CONSTANTS = {"Pi": math.pi, "PI": math.pi, "E": math.e, "e": math.e}

_RATE = re.compile(r"d([^\W\d_]\w*?)_?dt")


def understand(
    statements: tuple[Statement, ...], declared: Collection[str]
) -> tuple[tuple[Statement, ...], tuple[str, ...]]:
    """Rewrite the statements in our notation. Also return the names that were so understood."""
    defined = {name for line in statements for name in (line.name, *line.arguments)}
    used = {part.name for part in walk(line.body for line in statements)}
    constants = _constants_in(statements, {*defined, *(set(declared) - {"pi"})})
    understood, rewritten = list(constants), []
    for original in statements:
        statement = replace(original, body=_with_constants(original.body, constants))
        name = _variable_of(original)
        is_free = name not in {*defined, *declared, *understood, "t", "pi"}
        if not name or not is_free or (original.name in used and name not in used):
            rewritten.append(statement)
            continue
        understood.append(name)
        rate = Statement(name, True, (), statement.body, original.line)
        # Other rates may be written in terms of this one.
        is_helper = original.name in used
        rewritten += [statement, replace(rate, body=symbol(original.name))] if is_helper else [rate]
    return tuple(rewritten), tuple(understood)


def understand_formula(body: Expr, taken: Collection[str]) -> Expr:
    """Rewrite an event's formula in our notation. The `taken` names stay plain names."""
    return _with_constants(body, _constants_in([Statement("", False, (), body, 0)], taken))


def _constants_in(statements: Collection[Statement], taken: Collection[str]) -> list[str]:
    used = {part.name for part in walk(line.body for line in statements)}
    return [
        name
        for name, value in CONSTANTS.items()
        if name in used - set(taken)
        and ("pi" not in taken if value == math.pi else is_only_raised(name, statements))
    ]


def is_only_raised(name: str, statements: Collection[Statement]) -> bool:
    """Tell whether the name occurs only as a base whose power is no plain number, as in E^x."""
    bodies, base = [line.body for line in statements], symbol(name)
    uses = [part for part in walk(bodies) if base in part.args]
    powers = [part.args[1] for part in uses if part.op == "pow" and part.args[1] is not base]
    return base not in bodies and sum(power.op != "number" for power in powers) == len(uses)


def _variable_of(statement: Statement) -> str | None:
    is_helper = not (statement.is_rate or statement.arguments)
    found = _RATE.fullmatch(statement.name)
    return found[1] if is_helper and found else None


def _with_constants(body: Expr, constants: Collection[str]) -> Expr:
    bases = {symbol(name) for name in constants if CONSTANTS[name] == math.e}
    new = {symbol(name): symbol("pi") for name in constants if CONSTANTS[name] == math.pi}
    for part in walk([body]):
        if part.op == "pow" and part.args[0] in bases:
            new[part] = node("call", new[part.args[1]], name="exp")
        elif part not in new:
            args = (new[arg] for arg in part.args)
            new[part] = node(part.op, *args, name=part.name, value=part.value)
    return new[body]
