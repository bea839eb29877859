"""Reading equations from text. Only what this grammar lists is accepted, and nothing is
executed."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from chainviz.model.errors import InputError, quoted
from chainviz.model.expression import Expr, node, number, symbol
from chainviz.model.numbers import LARGEST

MOST_CHARACTERS = 20_000
MOST_NESTING = 40  # Far past any real formula, and far short of Python's recursion limit.

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[^\W\d_]\w{0,39})|(?P<sign>\*\*|<=|>=|[-+*/^(),='<>])|(?P<stray>\S)"
)
_COMPARISONS = {"<": "less", "<=": "at_most", ">": "less", ">=": "at_most"}


class EquationError(InputError):
    """A mistake at a known place in the equations."""

    def __init__(self, line: int, column: int, problem: str) -> None:
        super().__init__(f"Line {line}, column {column}: {problem}")


@dataclass(frozen=True)
class Statement:
    """One line: a rate `x' = …`, a helper quantity `R = …` or a function `g(x) = …`."""

    name: str
    is_rate: bool
    arguments: tuple[str, ...]
    body: Expr
    line: int


class _Token(NamedTuple):
    kind: str
    text: str
    column: int


def parse_statements(text: str) -> tuple[Statement, ...]:
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"The equations are longer than {MOST_CHARACTERS:,} characters.")
    lines = (_Line(line.partition("#")[0], at) for at, line in enumerate(text.splitlines(), 1))
    return tuple(line.statement() for line in lines if line.next.kind != "end")


def parse_expression(text: str) -> Expr:
    line = _Line(text[:MOST_CHARACTERS], 1)
    return line.finish(line.comparison())


class _Line:
    """Recursive descent over one line; each method reads one level of precedence."""

    def __init__(self, text: str, line: int) -> None:
        found = [_Token(m.lastgroup or "", m.group(), m.start() + 1) for m in _TOKEN.finditer(text)]
        self.ahead = [_Token("end", "", len(text.rstrip()) + 1), *reversed(found)]
        self.line = line
        self.depth = 0

    @property
    def next(self) -> _Token:
        return self.ahead[-1]

    def take(self, *texts: str) -> str | None:
        return self.ahead.pop().text if self.next.text in texts else None

    def expect(self, text: str) -> None:
        if not self.take(text):
            raise self.unexpected(f'"{text}"')

    def mistake(self, problem: str) -> EquationError:
        return EquationError(self.line, self.next.column, problem)

    def unexpected(self, wanted: str) -> EquationError:
        found = "the line ends" if self.next.kind == "end" else f"found {quoted(self.next.text)}"
        return self.mistake(f"expected {wanted}, but {found}.")

    def name(self) -> str:
        if self.next.kind != "name":
            raise self.unexpected("a name")
        return self.ahead.pop().text

    def statement(self) -> Statement:
        name, arguments = self.name(), []
        is_rate = bool(self.take("'"))
        if not is_rate and len(name) > 1 and name.startswith("d") and self.take("/"):
            self.expect("dt")
            name, is_rate = name[1:], True
        elif not is_rate and self.take("("):
            arguments.append(self.name())
            while self.take(","):
                arguments.append(self.name())
            self.expect(")")
        self.expect("=")
        return Statement(name, is_rate, tuple(arguments), self.finish(self.comparison()), self.line)

    def finish(self, parsed: Expr) -> Expr:
        if self.next.kind != "end":
            raise self.unexpected("+, -, *, / or ^")
        return parsed

    def comparison(self) -> Expr:
        left = self.sum()
        if sign := self.take(*_COMPARISONS):
            sides = (left, self.sum())
            return node(_COMPARISONS[sign], *(sides if sign[0] == "<" else sides[::-1]))
        return left

    def sum(self) -> Expr:
        left = self.product()
        while sign := self.take("+", "-"):
            left = node("add" if sign == "+" else "sub", left, self.product())
        return left

    def product(self) -> Expr:
        left = self.factor()
        while sign := self.take("*", "/"):
            left = node("mul" if sign == "*" else "div", left, self.factor())
        return left

    def factor(self) -> Expr:
        self.depth += 1
        if self.depth > MOST_NESTING:
            raise self.mistake(f"this is nested more than {MOST_NESTING} deep.")
        if sign := self.take("+", "-"):
            parsed = self.factor() if sign == "+" else node("neg", self.factor())
        else:
            parsed = self.atom()
            if self.take("^", "**"):
                parsed = node("pow", parsed, self.factor())
        self.depth -= 1
        return parsed

    def atom(self) -> Expr:
        if self.next.kind == "number":
            if float(self.next.text) > LARGEST:
                raise self.mistake(f"numbers must not exceed {LARGEST:g}.")
            return number(float(self.ahead.pop().text))
        if self.take("("):
            inner = self.comparison()
            self.expect(")")
            return inner
        if self.next.kind != "name":
            raise self.unexpected("a number, a name or a bracket")
        name, column = self.next.text, self.ahead.pop().column
        if not self.take("("):
            return symbol(name)
        arguments = [self.comparison()]
        while self.take(","):
            arguments.append(self.comparison())
        self.expect(")")
        return node("call", *arguments, name=name, value=column)
