"""The parser of equations. It accepts only what its grammar lists, and executes nothing."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from itertools import pairwise
from typing import NamedTuple

from chainviz.model.errors import InputError
from chainviz.model.expression import Expr, node, symbol
from chainviz.model.functions import FUNCTIONS
from chainviz.model.names import split_name
from chainviz.model.subscripts import tokenise_lines
from chainviz.model.tokens import Reader, Token, tokenise

MAX_CHARACTERS = 20_000

COMPARISONS = {"<": "less", "<=": "at_most", ">": "less", ">=": "at_most", "==": "equal"}

_SHIFTS = (["(", "t", "-"], ["(", "t", "+"])
_DOTTED = re.compile(r"(\w)\u0307([\d_]\w*)?")


@dataclass(frozen=True)
class Statement:
    """One line: a rate `x' = …`, a helper quantity `R = …` or a function `g(x) = …`.

    The line `x(t+1) = …` counts as the rate of x, and `is_step` as well.
    """

    name: str
    is_rate: bool
    arguments: tuple[str, ...]
    body: Expr
    line: int
    is_step: bool = False


class Statements(NamedTuple):
    """The lines that define things, the starts `x(0) = 2`, and the pasts `x(t < 0) = 2 + t`."""

    definitions: tuple[Statement, ...]
    starts: tuple[Statement, ...]
    pasts: tuple[Statement, ...]


class _Head(NamedTuple):
    name: str
    is_rate: bool
    arguments: tuple[str, ...]
    is_step: bool = False


def parse_statements(text: str, inputs: Collection[str] = ()) -> Statements:
    """Parse each line. Left-hand sides are read first, since they say which names are functions."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"The equations are longer than {MAX_CHARACTERS:,} characters.")
    lines, starts, pasts = [], [], []
    uncommented = [line.partition("#")[0] for line in text.split("\n")]
    for number, tokens in enumerate(tokenise_lines(uncommented, inputs), 1):
        if _opens_start(tokens):
            starts += [_Line(start, number) for start in _split_starts(tokens)]
        elif _opens_past(tokens):
            pasts.append(_Line(tokens, number))
        elif tokens:
            lines.append(_Line(tokens, number))
    heads = [line.head() for line in lines]
    defined = {name: _Head(name, False, ()) for name in inputs}
    defined |= {head.name: head for head in heads}
    statements = tuple(
        Statement(*head[:3], line.body(defined, head.arguments), line.line, head.is_step)
        for head, line in zip(heads, lines, strict=True)
    )
    return Statements(
        statements,
        tuple(line.start(defined) for line in starts),
        tuple(line.past(defined) for line in pasts),
    )


def parse_formula(text: str, statements: Iterable[Statement], inputs: Iterable[str]) -> Expr:
    """Parse a right-hand side alone, which may use what the statements define."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"A formula may have {MAX_CHARACTERS:,} characters at most.")
    defined = {name: _Head(name, False, ()) for name in inputs}
    defined |= {line.name: _Head(line.name, line.is_rate, line.arguments) for line in statements}
    return _Line(tokenise(text), 0).body(defined, ())


def _opens_start(tokens: list[Token]) -> bool:
    return [token.text for token in tokens[1:5]] == ["(", "0", ")", "="]


def _opens_past(tokens: list[Token]) -> bool:
    return "".join(token.text for token in tokens[1:7]) in ("(t<0)=", "(t<=0)=")


def _split_starts(tokens: list[Token]) -> list[list[Token]]:
    """Cut up a line that has several starts, as in `S(0) = 990, I(0) = 10`."""
    cuts = [place for place in range(len(tokens)) if _opens_start(tokens[place : place + 5])]
    return [tokens[first:end] for first, end in pairwise([*cuts, len(tokens)])]


def compare(sign: str, left: Expr, right: Expr) -> Expr:
    return node(COMPARISONS[sign], *((right, left) if sign[0] == ">" else (left, right)))


class _Line(Reader):
    """Recursive descent over one line; each method reads one level of precedence."""

    defined: Mapping[str, _Head]
    arguments: tuple[str, ...]
    time = "t"  # What may follow a variable in brackets.

    def start(self, defined: Mapping[str, _Head]) -> Statement:
        name = self.name()
        self.skip("(", "0", ")", "=")
        self.time = "0"
        return Statement(name, False, (), self.body(defined, ()), self.line)

    def past(self, defined: Mapping[str, _Head]) -> Statement:
        name = self.name()
        self.skip(*self.peek(6))
        return Statement(name, False, (), self.body(defined, ()), self.line)

    def head(self) -> _Head:
        first = self.next
        name, is_rate = self.name(), bool(self.take("'"))
        if dotted := _DOTTED.fullmatch(unicodedata.normalize("NFD", name)):
            name, is_rate = "".join(dotted.groups("")), True
        if name == "d" and self.next.kind == "name":
            name += self.name()
        if not is_rate and self.skip("(", "t", "+", "1", ")", "="):
            return _Head(name, True, (), is_step=True)
        arguments = ("t",) if self.skip("(", "t", ")") else self._arguments(name)
        if not is_rate and re.match(r"d[^\W\d_]", name) and self.take("/"):
            if not self.skip("d", "t"):
                self.expect("dt")
            name, is_rate = name[1:], True
        if self.next.text == "'":
            raise self.mistake("write a second derivative as two lines, as in x' = v and v' = -x.")
        if is_rate and arguments not in ((), ("t",)):
            raise self.mistake(f"a rate takes no arguments. Write {name}' = …", first)
        self.expect("=")
        return _Head(name, is_rate, () if is_rate else arguments)

    def _arguments(self, name: str) -> tuple[str, ...]:
        if self.peek(1) == ["("] and self.ahead[-2].kind == "number":
            raise self.mistake(f"a run starts at time 0. Write {name}(0) = …")
        if self.peek(4)[::2] == ["(", "+"]:
            raise self.mistake(f"time is called t, and goes one step on. Write {name}(t+1) = …")
        names: list[str] = []
        while self.take("," if names else "("):
            if self.next.text in names:
                raise self.mistake(f"{name} has two arguments called {self.next.text}.")
            names.append(self.name())
        if names:
            self.expect(")")
        return tuple(names)

    def body(self, defined: Mapping[str, _Head], arguments: tuple[str, ...]) -> Expr:
        self.defined, self.arguments = defined, arguments
        parsed, stop = self.comparison(), self.next
        self.take(",", ".", ";")  # A sentence's punctuation comes along with a paste.
        if stop.text == "," and self.next.kind == "number":
            raise self.mistake("write decimals with a point, as in 0.5.", stop)
        if stop.text == ")":
            raise self.mistake("this bracket closes none that is open.")
        if self.next.kind != "end":
            raise self.unexpected("+, -, *, / or ^" if self.next is stop else "a new line")
        return parsed

    def comparison(self) -> Expr:
        left = self.sum()
        sign = self.take(*COMPARISONS)
        return compare(sign, left, self.sum()) if sign else left

    def sum(self) -> Expr:
        left = self.product()
        while sign := self.take("+", "-"):
            left = node("add" if sign == "+" else "sub", left, self.product())
        return left

    def product(self) -> Expr:
        left, sign = self.factor(), None
        while True:
            if self.next.kind == "number":
                digits = self.next.text[:20]
                raise self.mistake(f"a sign is missing. Write *{digits} or ^{digits}.")
            if self.next.kind == "name" or self.next.text == "(":
                if sign == "/":
                    raise self.mistake(
                        "this could be above the fraction's line or below it. For above, put * "
                        "here, as in a/b*c; for below, use brackets, as in a/(b*c)."
                    )
            elif not (sign := self.take("*", "/")):
                return left
            left = node("div" if sign == "/" else "mul", left, self.factor())

    def factor(self) -> Expr:
        self.descend()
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
            return self.number()
        if self.take("("):
            inner = self.comparison()
            self.expect(")")
            return inner
        if self.next.kind != "name":
            raise self.unexpected("a number, a name or a bracket")
        token, name = self.next, self.name()
        head = self.defined.get(name)
        is_function = bool(head.arguments) if head else name in FUNCTIONS
        if name in self.arguments or not is_function:
            if head and name not in self.arguments and self.peek(3) in _SHIFTS:
                return node("lag", symbol(name), self.atom())
            may_be_timed = head or self.time == "0"
            if self.next.text == "(" and not (may_be_timed and self.skip("(", self.time, ")")):
                self._check_product(token)
            return symbol("pi" if name == "π" and not head else name)
        if not self.take("("):
            raise self.mistake(f"{name} is a function, so write {name}(…).", token)
        arguments = [self.comparison()]
        while self.take(","):
            arguments.append(self.comparison())
        self.expect(")")
        call = partial(node, "call", name=name, value=token.column)
        if name in ("min", "max") and not head:
            return reduce(call, arguments)
        return call(*arguments)

    def _check_product(self, token: Token) -> None:
        """Let `r(1 - x)` pass as a product, but refuse what looks like a call."""
        name, (_, _, second, *_) = token.text, [*self.peek(3), "", ""]
        is_known = name in self.defined or name in self.arguments
        if second in (")", ",") or not (is_known or len(split_name(name)[0]) == 1):
            if name.endswith("_") and name[:-1] in self.defined:
                raise self.mistake(f"write an earlier value as {name[:-1]}(t - tau).", token)
            is_run_together = len(name) == 2 and name.isalpha() and self.defined.keys() & {*name}
            product = "*".join(name) if is_run_together and not is_known else name
            raise self.mistake(
                f"{name} is not a function. For a product, write {product}*(…); or define it, "
                f"as in {name}(u) = u/(1 + u).",
                token,
            )
