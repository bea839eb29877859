"""Warnings about what was read one way, but may have been meant another."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from chainviz.model.equations import Equations
from chainviz.model.expression import names_in, substitute, walk
from chainviz.model.names import GREEK, split_name
from chainviz.model.notation import is_only_raised
from chainviz.model.numbers import exact

MAX_NAMED = 30
MAX_APART = 3  # More unused helpers than this share one warning.

_LIKE_RATE = re.compile(r"d([^\W\d_]\w*?)(?:_?dt)?|(\w+?)_?(?:dot|prime)")
_LETTER = re.compile(r"[^\W\d_]\d*")


class NameWarning(NamedTuple):
    """A doubt about a name. `correction` is what to write instead, if that is clear."""

    name: str
    sentence: str
    correction: str | None = None


class Constant(NamedTuple):
    name: str
    line: int
    value: str


def constants(equations: Equations) -> Iterator[Constant]:
    """Find the lines such as K = 100, by which a textbook gives what could be a slider."""
    for line in equations.statements:
        if line.is_rate or line.arguments:
            continue
        if all(part.op not in ("symbol", "call") for part in walk([line.body])):
            (folded,) = substitute([line.body], {})
            if folded.op == "number":
                yield Constant(line.name, line.line, exact(folded.value))


def name_warnings(equations: Equations, confirmed: Collection[str]) -> Iterator[NameWarning]:
    """Find parameters that may be something else. A file with one not `confirmed` is refused."""
    names = (*equations.species, *equations.parameters)
    known = {*names, *(line.name for line in equations.statements if not line.arguments), "t"}
    first_like = {split_name(name): name for name in reversed(names)}
    for name in equations.parameters:
        if name in confirmed:
            continue
        if factors := _factors(name, known - {name}, equations.species):
            product = "*".join(factors)
            sentence = f"{name} could be one parameter, or the product {product}."
            yield NameWarning(name, sentence, product)
        elif (twin := first_like[split_name(name)]) != name:
            yield NameWarning(name, f"{name} and {twin} look the same, but are two names.", twin)
        elif name == "e" and is_only_raised(name, equations.statements):
            yield NameWarning(name, "e is read as a parameter. For the exponential, write exp(…).")


def likely_slips(equations: Equations, confirmed: Collection[str]) -> Iterator[NameWarning]:
    """Find names that differ only in case, and helpers that nothing uses, unless `confirmed`."""
    helpers = [line for line in equations.statements if not line.is_rate]
    names = [*equations.species, *(helper.name for helper in helpers), *equations.parameters]
    names.sort(key=lambda name: name in equations.parameters and name not in confirmed)
    first_like = {name.casefold(): name for name in reversed(names)}
    for name in equations.parameters:
        if name not in confirmed and (twin := first_like[name.casefold()]) != name:
            sentence = f"{name} is read as a parameter of its own. Did you mean {twin}?"
            yield NameWarning(name, sentence, twin)
    bodies = (line.body for line in (*equations.statements, *equations.starts, *equations.pasts))
    used = {part.name for part in walk(bodies)} | equations.mentioned
    unused = [
        helper for helper in helpers if helper.name not in used and helper.name not in confirmed
    ]
    if len(unused) > MAX_APART:
        listed = _name_list([helper.name for helper in unused])
        yield NameWarning(unused[0].name, f"Nothing uses {listed}, so they have no effect.")
        return
    for driver in equations.extras.inputs:
        if driver.name not in used and driver.name not in confirmed:
            sentence = f"Nothing uses the input {driver.name}, so it has no effect."
            yield NameWarning(driver.name, sentence)
    for helper in unused:
        sentence = f"Nothing uses {helper.name}, on line {helper.line}, so it has no effect."
        if like_rate := _LIKE_RATE.fullmatch(helper.name):
            sentence += f" If it is a rate, write {like_rate[1] or like_rate[2]}' = …"
        yield NameWarning(helper.name, sentence)


def start_warnings(
    equations: Equations, typed: Mapping[str, float], starts: Mapping[str, float]
) -> Iterator[NameWarning]:
    """Warn of each line such as `x(0) = 2` that is overridden, or will not follow a slider."""
    for line, formula in zip(equations.starts, equations.start_formulas, strict=True):
        name, read = line.name, set(names_in([formula])) & set(equations.parameters)
        if starts[name] != typed[name]:
            sentence = f"{name} starts at its listed value, {starts[name]:g}"
            yield NameWarning(f"{name}(0)", f"{sentence}, and not as line {line.line} says.")
        elif read:
            sentence = f"{name}(0) is worked out once, as {typed[name]:g}"
            yield NameWarning(f"{name}(0)", f"{sentence}. It does not follow {min(read)}.")


def unset_sentence(names: Sequence[str]) -> str:
    return f"No value is given for {_name_list(names)}, so the default is 1."


def _name_list(names: Sequence[str]) -> str:
    shown = ", ".join(names[:MAX_NAMED])
    return f"{shown} and others" if len(names) > MAX_NAMED else shown


def _factors(name: str, known: Collection[str], species: Collection[str]) -> tuple[str, ...]:
    """Cut a name into known names. If a species is among them, one new letter is allowed too."""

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
