"""MATLAB's grammar with Octave's additions, by precedence climbing."""

from chainviz.formats.scripts.matlab.tokens import BREAKS, CLOSERS, ENDS, OPENERS, tokenize
from chainviz.formats.scripts.syntax import Kind, Node, Parser, Token
from chainviz.model.errors import LineError

_LEVELS = ["||", "&&", "|", "&", "< > <= >= == ~= !=", ":", "+ -", "* / .* ./ \\ .\\", "sign"]
_LEVEL = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs.split()}
_PLAIN = {"~=": "!=", "~": "!", "**": "^", ".'": "'"}


def parse(text: str) -> Node:
    """Return a file's tree. Its functions all close with `end`, or else none of them does."""
    tokens, errors = [*tokenize(text)], []
    for has_ends in (True, False):
        parser = _Parser(tokens, has_ends)
        try:
            script = parser.block()
            if parser.next.kind != "end":
                raise parser.unexpected("a statement")
        except LineError as error:
            errors.append(error)
        else:
            return script
    raise max(errors, key=lambda error: error.line)


def _command(value: Node) -> Node:
    """Return the statement that works out a value and assigns none of its results."""
    called = value.parts[0] if value.kind is Kind.CALL else value
    if called.kind is Kind.NAME and called.text in ("error", "rethrow", "throw", "exit", "quit"):
        return Node(Kind.JUMP, value.line, "stop")
    nothing = Node(Kind.MATRIX, value.line, "[", (Node(Kind.LIST, value.line),))
    return Node(Kind.ASSIGN, value.line, "", (nothing, value))


def _repeatable(value: Node) -> Node:
    """Mark a value that the reader may work out more often than MATLAB does."""
    return Node(Kind.UNREAD, value.line, "repeatable", (value,))


class _Parser(Parser):
    def __init__(self, tokens: list[Token], has_ends: bool) -> None:
        super().__init__(tokens)
        self.has_ends, self.is_in_row = has_ends, False

    def block(self, *closers: str) -> Node:
        line, statements = self.next.line, []
        with self.nested():
            self.skip(*BREAKS)
            while not self.sees(*CLOSERS, *closers):
                statements.append(self.statement())
                self.skip(*BREAKS)
        return Node(Kind.BLOCK, line, "", tuple(statements))

    def closed(self, node: Node) -> Node:
        if not self.take(*ENDS):
            raise self.unexpected('"end"')
        return node

    def statement(self) -> Node:
        kind, text, line, _ = self.next
        if kind == "command":
            name, *words = self.pop().text.split()
            strings = (Node(Kind.STRING, line, word.strip("'\"")) for word in words)
            return _command(Node(Kind.CALL, line, "", (Node(Kind.NAME, line, name), *strings)))
        if self.take("return", "break", "continue"):
            return Node(Kind.JUMP, line, text)
        if self.take(*OPENERS):
            return self.control(text, line)
        if self.sees("+", "-") and self.tokens[self.at + 1].text == text:
            raise LineError(line, f"MATLAB has no {text}{text}. Write x = x {text} 1.")
        left = self.expression()
        if sign := self.take("=", "+=", "-=", "*=", "/="):
            value = self.expression()
            if sign != "=":
                value = Node(Kind.OPERATOR, line, sign[0], (_repeatable(left), value))
            left = Node(Kind.ASSIGN, line, "", (left, value))
        if not self.sees(*BREAKS, *CLOSERS):
            raise self.unexpected("a new line")
        return left if sign else _command(left)

    def control(self, word: str, line: int) -> Node:
        match word:
            case "function":
                return self.function(line)
            case "if":
                return self.closed(self.conditional(line))
            case "while":
                return self.closed(Node(Kind.WHILE, line, "", (self.expression(), self.block())))
            case "switch":
                subject = _repeatable(self.expression())
                self.skip(*BREAKS)
                return self.closed(self.cases(subject))
            case "try":
                body = self.block()
                has_name = self.take("catch") and self.next.kind == "name"
                if has_name and self.tokens[self.at + 1].text in BREAKS and not self.sees(*ENDS):
                    self.pop()
                return self.closed(Node(Kind.UNREAD, line, "try", (body, self.block())))
            case "global" | "persistent":
                names = []
                while self.next.kind == "name":
                    names.append(Node(Kind.NAME, line, self.name()))
                return Node(Kind.GLOBAL, line, word, tuple(names))
        is_bracketed, target = self.take("("), Node(Kind.NAME, line, self.name())
        self.expect("=")
        values = Node(Kind.OPERATOR, line, "columns", (self.expression(),))
        if is_bracketed:
            self.expect(")")
        return self.closed(Node(Kind.FOR, line, "", (target, values, self.block())))

    def conditional(self, line: int) -> Node:
        with self.nested():
            test, body = self.expression(), self.block()
            if self.take("elseif"):
                return Node(Kind.IF, line, "", (test, body, self.conditional(self.next.line)))
            self.take("else")
            return Node(Kind.IF, line, "", (test, body, self.block()))

    def cases(self, subject: Node) -> Node:
        line = self.next.line
        if not self.take("case"):
            self.take("otherwise")
            return self.block()
        with self.nested():
            test = Node(Kind.OPERATOR, line, "in", (subject, self.expression()))
            return Node(Kind.IF, line, "", (test, self.block(), self.cases(subject)))

    def names(self, closer: str) -> tuple[Node, ...]:
        found = []
        while not self.take(closer):
            found.append(Node(Kind.KEYWORD, self.next.line, self.take("~") or self.name()))
            self.skip(",")
        return tuple(found)

    def function(self, line: int) -> Node:
        results: tuple[Node, ...] = ()
        if self.take("["):
            results = self.names("]")
        elif self.tokens[self.at + 1].text == "=":
            results = (Node(Kind.KEYWORD, line, self.name()),)
        self.take("=")
        name, parameters = self.name(), self.names(")") if self.take("(") else ()
        body = self.closed(self.block()) if self.has_ends else self.block("function")
        taken, given = Node(Kind.LIST, line, "", parameters), Node(Kind.LIST, line, "", results)
        return Node(Kind.FUNCTION, line, name, (taken, body, given))

    def expression(self, lowest: int = 0) -> Node:
        with self.nested():
            left = self.signed()
            while self.next.kind == "sign" and (level := _LEVEL.get(self.next.text, -1)) >= lowest:
                is_sign = self.next.is_spaced and not self.tokens[self.at + 1].is_spaced
                if self.is_in_row and self.sees("+", "-") and is_sign:  # [a -b] has two items.
                    break
                _, sign, line, _ = self.pop()
                parts = [left, self.expression(level + 1)]
                if sign in ("|", "&"):  # In a test, these may stop at their left side.
                    parts[1] = _repeatable(parts[1])
                if sign == ":" and self.take(":"):
                    parts.append(self.expression(level + 1))
                left = Node(Kind.OPERATOR, line, _PLAIN.get(sign, sign), tuple(parts))
            return left

    def signed(self) -> Node:
        line = self.next.line
        if self.sees("~") and self.tokens[self.at + 1].text in (",", "]"):
            return Node(Kind.NAME, line, self.pop().text)
        if sign := self.take("-", "+", "~", "!"):
            return Node(
                Kind.OPERATOR, line, _PLAIN.get(sign, sign), (self.expression(_LEVEL["sign"]),)
            )
        left = self.indexed()
        while sign := self.take("^", ".^", "**", "'", ".'"):
            parts = (left,) if sign[-1] == "'" else (left, self.exponent())
            left = Node(Kind.OPERATOR, line, _PLAIN.get(sign, sign), parts)
        return left

    def exponent(self) -> Node:
        line, sign = self.next.line, self.take("-", "+")
        value = self.indexed()
        if sign and self.sees("^", ".^", "**"):  # MATLAB and Octave group these differently.
            return Node(Kind.UNREAD, line, "a chain of powers with a sign in it")
        return Node(Kind.OPERATOR, line, sign, (value,)) if sign else value

    def indexed(self) -> Node:
        value = self.atom()
        while not (self.is_in_row and self.next.is_spaced) and (sign := self.take("(", "{", ".")):
            line = self.next.line
            if sign == "." and self.take("("):
                value = Node(Kind.INDEX, line, ".", (value, *self.arguments(")")))
            elif sign == ".":
                value = Node(Kind.MEMBER, line, self.name(), (value,))
            elif sign == "{":
                value = Node(Kind.INDEX, line, sign, (value, *self.arguments("}")))
            else:
                value = Node(Kind.CALL, line, "", (value, *self.arguments(")")))
        return value

    def arguments(self, closer: str) -> list[Node]:
        was_in_row, self.is_in_row = self.is_in_row, False
        found: list[Node] = []
        while not self.take(closer):
            if found:
                self.expect(",")
            line = self.next.line
            value = Node(Kind.SLICE, line) if self.take(":") else self.expression()
            if self.take("="):  # Name=value stands for two arguments.
                found += [Node(Kind.STRING, line, value.text), self.expression()]
            else:
                found.append(value)
        self.is_in_row = was_in_row
        return found

    def rows(self, opener: str, line: int) -> Node:
        was_in_row, self.is_in_row = self.is_in_row, True
        rows: list[list[Node]] = [[]]
        while not self.take("]" if opener == "[" else "}"):
            if self.take(";", "\n"):
                rows.append([])
            elif not self.take(","):
                rows[-1].append(self.expression())
        self.is_in_row = was_in_row
        lists = tuple(Node(Kind.LIST, line, "", tuple(row)) for row in rows if row)
        return Node(Kind.MATRIX, line, opener, lists)

    def atom(self) -> Node:
        kind, text, line, _ = self.next
        if self.take("("):
            inner = self.arguments(")")
            if len(inner) != 1:
                raise LineError(line, "these brackets must hold one value.")
            return inner[0]
        if self.take("[", "{"):
            return self.rows(text, line)
        if self.take("@"):
            if not self.take("("):
                return Node(Kind.IMPORT, line, self.name())
            parameters = Node(Kind.LIST, line, "", self.names(")"))
            return Node(Kind.FUNCTION, line, "", (parameters, self.expression()))
        if kind not in ("name", "string", "number"):
            raise self.unexpected("a value")
        self.pop()
        if kind != "number":
            return Node(Kind.NAME if kind == "name" else Kind.STRING, line, text)
        if text[-1] in "ij":
            return Node(Kind.UNREAD, line, "a complex number")
        return Node(Kind.NUMBER, line, text.lower().replace("d", "e"))
