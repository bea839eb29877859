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
    """The statements in our own notation, and the names that are therefore not parameters."""
    defined = {name for each in statements for name in (each.name, *each.arguments)}
    used = {part.name for part in walk(each.body for each in statements)}
    constants = [
        name
        for name, value in CONSTANTS.items()
        if name in used - defined - set(declared)
        and ("pi" not in defined if value == math.pi else is_only_raised(name, statements))
    ]
    understood, rewritten = list(constants), []
    for each in statements:
        statement = replace(each, body=_with_constants(each.body, constants))
        name = _variable_of(each)
        is_free = name not in {*defined, *declared, *understood, "t", "pi"}
        if not name or not is_free or (each.name in used and name not in used):
            rewritten.append(statement)
            continue
        understood.append(name)
        rate = Statement(name, True, (), statement.body, each.line)
        # Other rates may be written in terms of this one.
        is_helper = each.name in used
        rewritten += [statement, replace(rate, body=symbol(each.name))] if is_helper else [rate]
    return tuple(rewritten), tuple(understood)


def is_only_raised(name: str, statements: Collection[Statement]) -> bool:
    """Whether the name is used only as the base of powers that are not plain numbers."""
    bodies, base = [each.body for each in statements], symbol(name)
    return base not in bodies and all(
        part.op == "pow" and part.args[1] is not base and part.args[1].op != "number"
        for part in walk(bodies)
        if base in part.args
    )


def _variable_of(statement: Statement) -> str | None:
    is_helper = not (statement.is_rate or statement.arguments)
    return found[1] if is_helper and (found := _RATE.fullmatch(statement.name)) else None


def _with_constants(body: Expr, constants: Collection[str]) -> Expr:
    bases = {symbol(name) for name in constants if CONSTANTS[name] == math.e}
    new = {symbol(name): symbol("pi") for name in constants if CONSTANTS[name] == math.pi}
    for part in walk([body]):
        if part.op == "pow" and part.args[0] in bases:
            new[part] = node("call", new[part.args[1]], name="exp")
        elif part not in new:
            new[part] = node(
                part.op, *(new[arg] for arg in part.args), name=part.name, value=part.value
            )
    return new[body]
