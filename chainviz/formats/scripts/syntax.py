"""The syntax tree that the three languages share, and what their parsers have in common."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from chainviz.model.errors import LineError, in_quotes

MAX_NESTING = 60


class Kind(Enum):
    """Each has its `text` and its `parts` in the comment."""

    NUMBER = auto()  # digits
    TRUTH = auto()  # 0 or 1
    STRING = auto()  # content
    NOTHING = auto()
    NAME = auto()  # name
    OPERATOR = auto()  # sign; one or two operands
    CALL = auto()  # function, arguments
    KEYWORD = auto()  # name; value, if it has one
    STAR = auto()  # * or **; value
    INDEX = auto()  # bracket; value, indices
    SLICE = auto()  # start, stop and step; or none, for everything
    MEMBER = auto()  # name; value
    LIST = auto()  # items
    DICT = auto()  # keys and values in turn
    MATRIX = auto()  # bracket; rows
    COMPREHENSION = auto()  # a loop with an item as its body
    ITEM = auto()  # value, or key and value
    FUNCTION = auto()  # name; parameters, body, and in MATLAB its results
    CLASS = auto()  # name; body
    IMPORT = auto()  # dotted name
    ASSIGN = auto()  # a sign, as in += or <<-; target, value
    GLOBAL = auto()  # global or nonlocal; names
    BLOCK = auto()  # statements
    IF = auto()  # test, then, otherwise
    FOR = auto()  # target, values, body
    WHILE = auto()  # test, body
    TRY = auto()  # body, handler
    JUMP = auto()  # return, break, continue or stop; value
    UNREAD = auto()  # what it is; anything inside that may have an effect


@dataclass(frozen=True, eq=False)
class Node:
    kind: Kind
    line: int
    text: str = ""
    parts: tuple["Node", ...] = ()


def walk_tree(root: Node) -> Iterator[Node]:
    waiting = [root]
    while waiting:
        yield (node := waiting.pop())
        waiting += reversed(node.parts)


class Token(NamedTuple):
    kind: str
    text: str
    line: int
    is_spaced: bool = False  # From the token before it.


class Parser:
    def __init__(self, tokens: list[Token]) -> None:
        last = Token("end", "", tokens[-1].line if tokens else 1)
        self.tokens, self.at, self.depth = [*tokens, last, last], 0, 0

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    def sees(self, *texts: str) -> bool:
        return self.next.text in texts and self.next.kind != "string"

    def pop(self) -> Token:
        if (token := self.next).kind == "end":
            raise LineError(token.line, "the script ends in the middle of something.")
        self.at += 1
        return token

    def take(self, *texts: str) -> str:
        return self.pop().text if self.sees(*texts) else ""

    def skip(self, *texts: str) -> None:
        while self.take(*texts):
            pass

    def expect(self, text: str) -> None:
        if not self.take(text):
            raise self.unexpected(f'"{text}"')

    def name(self) -> str:
        if self.next.kind != "name":
            raise self.unexpected("a name")
        return self.pop().text

    def unexpected(self, wanted: str) -> LineError:
        ends = {"": "the script ends", "\n": "the line ends"}
        found = ends.get(self.next.text) or f"found {in_quotes(self.next.text)}"
        return LineError(self.next.line, f"expected {wanted}, but {found}.")

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise LineError(self.next.line, f"this is nested more than {MAX_NESTING} deep.")
        yield
        self.depth -= 1
