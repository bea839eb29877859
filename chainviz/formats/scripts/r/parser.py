"""R's grammar, by precedence climbing. The levels are those of R's help page `Syntax`."""

import re
from collections.abc import Iterator

from chainviz.formats.scripts.syntax import Kind, Node, Parser, Token
from chainviz.model.errors import LineError

_TOKEN = re.compile(
    r"""(?P<space>[^\S\n]++|\#.*+)
    |(?P<string>"(?:[^"\\]|\\[\s\S])*+"|'(?:[^'\\]|\\[\s\S])*+')
    |(?P<number>(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?[Li]?)
    |(?P<name>(?:[^\W\d]|\.)[\w.]*+|`[^`\n]++`)
    |(?P<sign><<-|->>|<-|->|:::?|:=|\|>|\|\||&&|\*\*|\[\[|[<>=!]=|%[^%\n]*+%|[\s\S])""",
    re.VERBOSE,
)
_LEVELS = ["?", "=", "<- <<- :=", "-> ->>", "~", "| ||", "& &&", "!", "< > <= >= == !=", "+ -"]
_LEVELS += ["* /", "% |>", ":", "sign", "^ **"]
_LEVEL = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs.split()}
_TO_THE_RIGHT = ("=", "<-", "<<-", ":=", "^", "**")
_ARGUMENT = _LEVEL["<-"]
_WORDS = {"TRUE": (Kind.TRUTH, "1"), "FALSE": (Kind.TRUTH, "0"), "NULL": (Kind.NOTHING, "")}
_WORDS |= {"break": (Kind.JUMP, "break"), "next": (Kind.JUMP, "continue")}


def _tokens(text: str) -> Iterator[Token]:
    """A line's end counts only at the top and between braces."""
    line, opened = 1, ["{"]
    for found in _TOKEN.finditer(text):
        kind, word = found.lastgroup or "", found[0]
        if kind == "sign" and word in ("(", "[", "[[", "{"):
            opened += word
        elif kind == "sign" and word in (")", "]", "}") and len(opened) > 1:
            opened.pop()
        if kind != "space" and (word != "\n" or opened[-1] == "{"):
            yield Token(kind, word[1:-1] if kind == "string" or word[0] == "`" else word, line)
        line += word.count("\n")


def parse(text: str) -> Node:
    return _Parser([*_tokens(text)]).block("")


class _Parser(Parser):
    def block(self, closer: str) -> Node:
        line, statements = self.next.line, []
        self.skip("\n", ";")
        while not self.sees(closer):
            statements.append(self.expression(0))
            if not self.sees("\n", ";", closer):
                raise self.unexpected(f'"{closer}" or a new line' if closer else "a new line")
            self.skip("\n", ";")
        return Node(Kind.BLOCK, line, "", tuple(statements))

    def expression(self, lowest: int) -> Node:
        with self.nested():
            self.skip("\n")
            left = self.operand()
            while self.next.kind == "sign" and not self.sees("!", "%"):
                sign = self.next.text
                if (level := _LEVEL.get("%" if sign[0] == "%" else sign, -1)) < lowest:
                    break
                line = self.pop().line
                left = _joined(
                    sign, line, left, self.expression(level + (sign not in _TO_THE_RIGHT))
                )
            return left

    def operand(self) -> Node:
        line = self.next.line
        if sign := self.take("-", "+", "!", "~", "?"):
            inner = self.expression(_LEVEL["sign" if sign in "+-" else sign])
            if sign in "~?":
                return Node(Kind.UNREAD, line, "a formula")
            return Node(Kind.OPERATOR, line, sign, (inner,))
        value = self.atom()
        while sign := self.take("(", "[", "[[", "$", "@", "::", ":::"):
            line = self.tokens[self.at - 1].line
            if sign == "(":
                value = _call(line, value, self.arguments(")"))
            elif sign[0] == "[":
                value = Node(Kind.INDEX, line, sign, (value, *self.arguments("]")))
                if sign == "[[":
                    self.expect("]")
            else:
                self.skip("\n")
                name = self.pop().text
                value = (
                    Node(Kind.IMPORT, line, name)
                    if sign[0] == ":"
                    else Node(Kind.MEMBER, line, name, (value,))
                )
        return value

    def arguments(self, closer: str) -> list[Node]:
        found: list[Node] = []
        if self.take(closer):
            return found
        while True:
            line, name = self.next.line, ""
            if self.next.kind in ("name", "string") and self.tokens[self.at + 1][:2] == (
                "sign",
                "=",
            ):
                name, _ = self.pop().text, self.pop()
            value = Node(Kind.SLICE, line) if self.sees(",", closer) else self.expression(_ARGUMENT)
            if (value.kind, value.text) == (Kind.NAME, "..."):
                value = Node(Kind.STAR, line, "*", (value,))
            found.append(Node(Kind.KEYWORD, line, name, (value,)) if name else value)
            if not self.take(","):
                self.expect(closer)
                return found

    def bracketed(self) -> Node:
        self.expect("(")
        inner = self.expression(0)
        self.expect(")")
        return inner

    def atom(self) -> Node:
        kind, text, line, _ = self.next
        if self.sees("("):
            return Node(Kind.BLOCK, line, "", (self.bracketed(),))
        if self.take("{"):
            inner = self.block("}")
            self.expect("}")
            return inner
        if self.take("function", "\\"):
            self.expect("(")
            parameters = Node(Kind.LIST, line, "", tuple(map(_parameter, self.arguments(")"))))
            return Node(Kind.FUNCTION, line, "", (parameters, self.expression(1)))
        if self.sees("if", "for", "while", "repeat"):
            return self.control(self.pop().text, line)
        if kind not in ("name", "string", "number"):
            raise self.unexpected("a value")
        self.pop()
        if kind == "number":
            is_real = text[-1] != "i"
            return (
                Node(Kind.NUMBER, line, text.rstrip("L"))
                if is_real
                else Node(Kind.UNREAD, line, "a complex number")
            )
        own, word = (Kind.STRING, text) if kind == "string" else _WORDS.get(text, (Kind.NAME, text))
        return Node(own, line, word)

    def control(self, word: str, line: int) -> Node:
        if word == "for":
            self.expect("(")
            target = Node(Kind.NAME, line, self.name())
            self.expect("in")
            values = self.expression(0)
            self.expect(")")
            return Node(Kind.FOR, line, "", (target, values, self.expression(1)))
        test = Node(Kind.TRUTH, line, "1") if word == "repeat" else self.bracketed()
        body, before = self.expression(1), self.at
        if word != "if":
            return Node(Kind.WHILE, line, "", (test, body))
        self.skip("\n")
        if self.take("else"):
            return Node(Kind.IF, line, "", (test, body, self.expression(1)))
        self.at = before
        return Node(Kind.IF, line, "", (test, body, Node(Kind.NOTHING, line)))


def _parameter(node: Node) -> Node:
    if node.kind not in (Kind.NAME, Kind.KEYWORD, Kind.STAR):
        raise LineError(node.line, "a function's arguments must be names.")
    return Node(Kind.KEYWORD, node.line, node.text) if node.kind is Kind.NAME else node


def _call(line: int, function: Node, arguments: list[Node]) -> Node:
    given = tuple(each for each in arguments if each.kind is not Kind.SLICE)
    if function.kind is Kind.NAME and function.text in ("return", "stop"):
        return Node(Kind.JUMP, line, function.text, given[:1])
    return Node(Kind.CALL, line, "", (function, *given))


def _joined(sign: str, line: int, left: Node, right: Node) -> Node:
    if sign in ("=", "<-", "<<-", "->", "->>"):
        target, value = (right, left) if sign[0] == "-" else (left, right)
        return Node(Kind.ASSIGN, line, "<<-" * (len(sign) == 3), (target, value))
    if sign in ("|>", "%>%"):
        function, *others = right.parts if right.kind is Kind.CALL else (right,)
        values = (each.parts[0] if each.kind is Kind.KEYWORD else each for each in others)
        if not any(each.kind is Kind.NAME and each.text in (".", "_") for each in values):
            return _call(line, function, [left, *others])
    if sign == "%<>%":
        return Node(Kind.ASSIGN, line, "", (left, Node(Kind.UNREAD, line, sign)))
    if sign in ("~", "?", ":="):
        return Node(Kind.UNREAD, line, "a formula")
    plain = {"**": "^", "%%": "%", "%/%": "//", "%*%": "@"}.get(sign, sign)
    return Node(Kind.OPERATOR, line, plain, (left, right))
