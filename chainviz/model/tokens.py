"""A line of mathematics as tokens, in whatever characters a keyboard or a PDF gave it."""

import re
import unicodedata
from typing import NamedTuple

from chainviz.model.errors import InputError, in_quotes
from chainviz.model.expression import Expr, number
from chainviz.model.numbers import LARGEST

MAX_NESTING = 40  # Far past any real formula, and far short of Python's recursion limit.
MAX_NAME_LENGTH = 40

_LOOKALIKES = {
    "-": "−–—‐‑‒﹣",
    "*": "×·⋅∙•∗⁎✕⨯",
    "/": "÷∕⁄",
    "'": "′’‘ʹʼ´`",
    "^": "ˆ∧",
    "(": "[{",
    ")": "]}",
    "<=": "≤⩽",
    ">=": "≥⩾",
    "": "\N{ZERO WIDTH SPACE}\N{ZERO WIDTH NO-BREAK SPACE}\N{SOFT HYPHEN}\N{WORD JOINER}",
    " ": "\N{INVISIBLE TIMES}\N{FUNCTION APPLICATION}",
    " sqrt": "√",
}
_PLAIN = {char: plain for plain, chars in _LOOKALIKES.items() for char in chars}
_CHARACTER = re.compile(
    "(?P<raised>[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻]+)|(?P<step>(?<![ₐ-ₜᵢ])[ₜₙₖ](?![ₐ-ₜᵢ])(?:[₊₋][₀-₉]+)?)|.", re.DOTALL
)
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[^\W\d_][\w\u0307]*)|(?P<sign>\*\*|[<>=!]=|[-+*/^(),='<>])|(?P<stray>\S)"
)


class EquationError(InputError):
    """A mistake at a known place in the equations."""

    def __init__(self, line: int, column: int, problem: str) -> None:
        super().__init__(f"Line {line}, column {column}: {problem}")
        self.line, self.column, self.problem = line, column, problem


class Token(NamedTuple):
    kind: str
    text: str
    column: int


def tokenise(text: str, *, with_steps: bool = False) -> list[Token]:
    """Cut a line into tokens. Their columns count the characters as they were typed.

    `with_steps`, a subscript such as that of Nₜ₊₁ is read as in N_(t+1).
    """
    plain, columns = "", []
    for found in _CHARACTER.finditer(text):
        written = _PLAIN.get(found[0], unicodedata.normalize("NFKC", found[0]))
        written = f"^({written.replace('−', '-')})" if found["raised"] else written
        if found["step"] and with_steps:
            written = f"_({written.replace('−', '-')})"
        plain += written
        columns += [found.start() + 1] * len(written)
    return [Token(m.lastgroup or "", m[0], columns[m.start()]) for m in _TOKEN.finditer(plain)]


class Reader:
    """The base of the parsers. It holds a line's tokens, and makes errors that point at one."""

    def __init__(self, tokens: list[Token], line: int) -> None:
        end = tokens[-1].column + len(tokens[-1].text) if tokens else 1
        self.ahead = [Token("end", "", end), *reversed(tokens)]
        self.line = line
        self.depth = 0

    @property
    def next(self) -> Token:
        return self.ahead[-1]

    def peek(self, count: int) -> list[str]:
        return [token.text for token in self.ahead[: -count - 1 : -1]]

    def take(self, *texts: str) -> str | None:
        return self.ahead.pop().text if self.next.text in texts else None

    def skip(self, *texts: str) -> bool:
        """Pass over these tokens, if all of them come next."""
        if is_next := self.peek(len(texts)) == list(texts):
            del self.ahead[-len(texts) :]
        return is_next

    def expect(self, text: str) -> None:
        if not self.take(text):
            raise self.unexpected(f'"{text}"')

    def mistake(self, problem: str, token: Token | None = None) -> EquationError:
        return EquationError(self.line, (token or self.next).column, problem)

    def unexpected(self, wanted: str) -> EquationError:
        found = "the line ends" if self.next.kind == "end" else f"found {in_quotes(self.next.text)}"
        return self.mistake(f"expected {wanted}, but {found}.")

    def descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.mistake(f"this is nested more than {MAX_NESTING} deep.")

    def name(self) -> str:
        if self.next.kind != "name":
            raise self.unexpected("a name")
        if len(self.next.text) > MAX_NAME_LENGTH:
            raise self.mistake(f"a name may have {MAX_NAME_LENGTH} characters at most.")
        return self.ahead.pop().text

    def number(self) -> Expr:
        if float(self.next.text) > LARGEST:
            raise self.mistake(f"numbers must not exceed {LARGEST:g}.")
        return number(float(self.ahead.pop().text))
