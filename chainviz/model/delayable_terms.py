"""The terms of a model's typed rates that can be given a delay, and the rates with one delayed."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from chainviz.model.equations import Equations
from chainviz.model.expression import TIME, Expr, node, substitute_as_typed, symbol, walk
from chainviz.model.parser import Statement
from chainviz.model.printing import Dialect, as_text

MAX_TERMS = 60  # A longer menu would be of no use.
MAX_DEPTH = 40  # Of a term within its line, which keeps the recursion shallow.

Place = tuple[int, ...]  # The argument to take at each level, from the top of a right-hand side.


class TypedTerm(NamedTuple):
    """A term of a species' line, as it was typed. `names` are those in it that a delay acts on."""

    species: str
    line: Statement
    place: Place
    formula: Expr
    words: str  # For a menu.
    names: frozenset[str]

    @property
    def needs_helper(self) -> bool:
        """Whether it reads time or a variable in a way that `name(t - tau)` cannot delay."""
        called = {part.name for part in walk([self.formula]) if part.op == "call"}
        return not self.names.isdisjoint({TIME.name, *called})

    def at_time(self, time: Expr) -> Expr:
        """Return the term with each of its `names` read at this time."""
        earlier = {symbol(name): node("lag", symbol(name), time) for name in self.names}
        return substitute_as_typed(self.formula, earlier)

    def line_with(self, replacement: Expr) -> Expr:
        """Return the line's right-hand side, with something else in the place of this term."""
        return _replace_at(self.line.body, self.place, replacement)


def delayable_terms(equations: Equations) -> list[TypedTerm]:
    """List the terms that read a variable and have no delay yet, such as N/K in r*N*(1 - N/K).

    In a loss only the other species are delayed, since nothing can be taken from an empty stock.
    """
    varying, terms = _varying_names(equations), []
    first_on_line = {line.line: line for line in reversed(equations.statements)}
    for rate in (line for line in equations.statements if line.is_rate):
        line = first_on_line[rate.line]  # With `dxdt = …`, that may be a helper.
        for place, formula, sign in _summands(line.body, ()):
            names = _read_by(formula, {*equations.species} - {rate.name} if sign < 0 else varying)
            words = _text(formula)
            if sign < 0:
                words = f"{', '.join(sorted(names))} in the loss {words.removeprefix('-')}"
            terms.append(TypedTerm(rate.name, line, place, formula, words, names))
            for inner_place, inner, factor in _inner_terms(formula, place):
                words, names = f"{_text(inner)} in {_text(factor)}", _read_by(inner, varying)
                terms.append(TypedTerm(rate.name, line, inner_place, inner, words, names))
    return [term for term in terms if term.names - {TIME.name}][:MAX_TERMS]


def _text(formula: Expr) -> str:
    return as_text(formula, Dialect(), {})


def _read_by(formula: Expr, names: Collection[str]) -> frozenset[str]:
    """Return those of the names that a formula reads, or none if it has a delay already."""
    parts = walk([formula])
    if any(part.op == "lag" for part in parts):
        return frozenset()
    return frozenset(part.name for part in parts if part.name in names)


def _varying_names(equations: Equations) -> set[str]:
    """Return time, the variables and the inputs, and the helpers and functions that read them."""
    varying = {TIME.name, *equations.species, *(driver.name for driver in equations.extras.inputs)}
    reads = {
        line.name: {part.name for part in walk([line.body])} - {*line.arguments}
        for line in equations.statements
    }
    while more := {name for name in reads.keys() - varying if reads[name] & varying}:
        varying |= more
    return varying


def _summands(formula: Expr, place: Place, sign: int = 1) -> Iterator[tuple[Place, Expr, int]]:
    """Yield the terms of a sum, each with its place and the sign that it is typed with."""
    if len(place) > MAX_DEPTH:
        return
    if formula.op in ("add", "sub", "neg"):
        for index, part in enumerate(formula.args):
            is_subtracted = formula.op != "add" and index == len(formula.args) - 1
            yield from _summands(part, (*place, index), -sign if is_subtracted else sign)
        return
    leading = formula
    while leading.op in ("mul", "div"):
        leading = leading.args[0]
    yield place, formula, -sign if leading.op == "neg" else sign


def _inner_terms(formula: Expr, place: Place) -> Iterator[tuple[Place, Expr, Expr]]:
    """Yield the terms of a product's sums and exponents, each with the factor that holds it."""
    is_exponential = formula.op == "call" and formula.name == "exp"
    if formula.op in ("mul", "div") and len(place) <= MAX_DEPTH:
        for index, factor in enumerate(formula.args if formula.op == "mul" else formula.args[:1]):
            yield from _inner_terms(factor, (*place, index))
    elif is_exponential or formula.op in ("add", "sub"):
        terms = (
            _summands(formula.args[0], (*place, 0)) if is_exponential else _summands(formula, place)
        )
        for inner_place, term, _ in terms:
            deeper = list(_inner_terms(term, inner_place))
            if not (is_exponential and deeper):
                yield inner_place, term, formula
            yield from deeper


def _replace_at(formula: Expr, place: Place, replacement: Expr) -> Expr:
    if not place:
        return replacement
    args = list(formula.args)
    args[place[0]] = _replace_at(args[place[0]], place[1:], replacement)
    return node(formula.op, *args, name=formula.name, value=formula.value)
