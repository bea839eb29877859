"""R's grammar, by precedence climbing. The levels are those of R's help page `Syntax`."""

import re
from collections.abc import Iterator

from chainviz.formats.scripts.syntax import Kind, Node, Parser, Token, walk_tree
from chainviz.model.errors import LineError

IMPLIED = "~"  # The name of a function that stands for a formula or a pipe.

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
_PLAIN_SIGNS = {"**": "^", "%%": "%", "%/%": "//", "%*%": "@"}
_ARGUMENT = _LEVEL["<-"]
_WORDS = {"TRUE": (Kind.TRUTH, "1"), "FALSE": (Kind.TRUTH, "0"), "NULL": (Kind.NOTHING, "")}
_WORDS |= {"break": (Kind.JUMP, "break"), "next": (Kind.JUMP, "continue")}


def _tokens(text: str) -> Iterator[Token]:
    """Yield the tokens. A line's end counts only at the top and between braces."""
    line, opened = 1, ["{"]
    for found in _TOKEN.finditer(text):
        kind, word = found.lastgroup or "", found[0]
        if kind == "sign" and word in ("(", "[", "[[", "{"):
            opened += word
        elif kind == "sign" and word in (")", "]", "}") and len(opened) > 1:
            opened.pop()
        if kind != "space" and (word != "\n" or opened[-1] == "{"):
            yield Token(kind, word[1:-1] if kind == "string" else word, line)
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
                return _formula(line, inner)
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
                name = self.pop().text.strip("`")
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
                name = self.pop().text.strip("`")
                self.pop()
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
        own, word = (
            (Kind.STRING, text)
            if kind == "string"
            else _WORDS.get(text, (Kind.NAME, text.strip("`")))
        )
        return Node(own, line, word)

    def control(self, word: str, line: int) -> Node:
        if word == "for":
            self.expect("(")
            target = Node(Kind.NAME, line, self.name().strip("`"))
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


def _function(line: int, names: list[str], body: Node) -> Node:
    """Return a function that the script implies, and does not write out."""
    parameters = tuple(Node(Kind.KEYWORD, line, name) for name in names)
    return Node(Kind.FUNCTION, line, IMPLIED, (Node(Kind.LIST, line, "", parameters), body))


def _formula(line: int, body: Node) -> Node:
    """Return a formula as a function of all the variables in it."""
    nodes = [*walk_tree(body)]
    heads = {node.parts[0] for node in nodes if node.kind is Kind.CALL}
    names = {node.text for node in nodes if node.kind is Kind.NAME and node not in heads}
    return _function(line, sorted(names), body)


def _has_effect(code: Node) -> bool:
    return any(node.kind in (Kind.ASSIGN, Kind.JUMP) for node in walk_tree(code))


def _call(line: int, function: Node, arguments: list[Node]) -> Node:
    name = function.text if function.kind is Kind.NAME else ""
    if name in ("return", "stop"):
        return Node(Kind.JUMP, line, name, tuple(arguments[:1]))
    if name == "ifelse" and any(map(_has_effect, arguments[1:])):  # Only one side may be evaluated.
        plain = [node.parts[0] if node.kind is Kind.KEYWORD else node for node in arguments]
        if len(plain) != 3 or plain != arguments:
            return Node(Kind.UNREAD, line, "this ifelse", tuple(plain))
        return Node(Kind.IF, line, "", tuple(arguments))
    return Node(Kind.CALL, line, "", (function, *arguments))


def _piped(line: int, left: Node, right: Node) -> Node:
    """Return the call that a pipe stands for. In it, a dot is the value from the left."""
    function, *others = right.parts if right.kind is Kind.CALL else (right,)
    dots = [node for node in walk_tree(right) if node.kind is Kind.NAME and node.text in (".", "_")]
    if not dots:
        return _call(line, function, [left, *others])
    values = (node.parts[0] if node.kind is Kind.KEYWORD else node for node in others)
    if right.kind is Kind.CALL and not any(value in dots for value in values):
        right = _call(line, function, [dots[0], *others])
    return _call(line, _function(line, [dots[0].text], right), [left])


def _joined(sign: str, line: int, left: Node, right: Node) -> Node:
    if sign in ("=", "<-", "<<-", "->", "->>"):
        target, value = (right, left) if sign[0] == "-" else (left, right)
        return Node(Kind.ASSIGN, line, "<<-" if len(sign) == 3 else "", (target, value))
    if sign in ("|>", "%>%"):
        return _piped(line, left, right)
    if sign == "%<>%":
        return Node(Kind.ASSIGN, line, "", (left, Node(Kind.UNREAD, line, sign)))
    if sign in ("~", "?", ":="):
        return _formula(line, right)
    if sign[0] == "%" and sign not in (*_PLAIN_SIGNS, "%in%", "%o%"):
        return _call(line, Node(Kind.NAME, line, sign), [left, right])
    return Node(Kind.OPERATOR, line, _PLAIN_SIGNS.get(sign, sign), (left, right))
