"""Warnings about names that were read one way, but were probably meant another."""

import re
from collections.abc import Collection, Iterator
from functools import cache
from typing import NamedTuple

from chainviz.model.equations import Equations
from chainviz.model.expression import substitute, symbol, walk
from chainviz.model.names import GREEK, split_name
from chainviz.model.numbers import exact

_LETTER = re.compile(r"[^\W\d_]\d*")


class NameWarning(NamedTuple):
    """`correction` is what to write in the name's place, if one text will do."""

    name: str
    sentence: str
    correction: str | None = None


class Constant(NamedTuple):
    name: str
    line: int
    value: str


def constants(equations: Equations) -> Iterator[Constant]:
    """Lines such as K = 100, which is how a textbook gives what ought to be a slider."""
    for each in equations.statements:
        if each.is_rate or each.arguments:
            continue
        if all(part.op not in ("symbol", "call") for part in walk([each.body])):
            (folded,) = substitute([each.body], {})
            if folded.op == "number":
                yield Constant(each.name, each.line, exact(folded.value))


def name_warnings(equations: Equations, confirmed: Collection[str]) -> Iterator[NameWarning]:
    """About each parameter that is not among those `confirmed` to be one."""
    names = (*equations.species, *equations.parameters)
    known = {*names, *(each.name for each in equations.statements if not each.arguments), "t"}
    first_like = {split_name(name): name for name in reversed(names)}
    for name in equations.parameters:
        if name in confirmed:
            continue
        if factors := _factors(name, known - {name}, equations.species):
            product = "*".join(factors)
            yield NameWarning(
                name, f"{name} could be one parameter, or the product {product}.", product
            )
        elif (twin := first_like[split_name(name)]) != name:
            yield NameWarning(name, f"{name} and {twin} look the same, but are two names.", twin)
        elif name == "e" and _is_only_raised(name, equations):
            yield NameWarning(name, "e is read as a parameter. For the exponential, write exp(…).")


def _factors(name: str, known: Collection[str], species: Collection[str]) -> tuple[str, ...]:
    """The name cut into known names and, if a species is among those, at most one new letter."""

    @cache
    def cut(rest: str, spare: int) -> tuple[str, ...] | None:
        if not rest:
            return ()
        for end in range(len(rest), 0, -1):
            first = rest[:end]
            left = spare if first in known else spare - 1 if _LETTER.fullmatch(first) else -1
            if left >= 0 and (others := cut(rest[end:], left)) is not None:
                return first, *others
        return None

    if name.rstrip("0123456789") in GREEK:
        return ()
    with_new = cut(name, 1) or ()
    return cut(name, 0) or (with_new if any(part in species for part in with_new) else ())


def _is_only_raised(name: str, equations: Equations) -> bool:
    parts = walk(each.body for each in equations.statements)
    return all(
        part.op == "pow" and part.args[0] is symbol(name) and part.args[1].op != "number"
        for part in parts
        if symbol(name) in part.args
    )
