"""XPPAUT's formulas, whose rules of precedence are its own.

Powers group from the left, a comparison binds as tightly as a power, `&` and `not` as a product
and `|` as a sum. Spaces and letter case mean nothing.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from chainviz.formats.ode.lines import Line
from chainviz.model.expression import TIME, ZERO, Expr, node, number, symbol, walk
from chainviz.model.functions import FUNCTIONS
from chainviz.model.parser import COMPARISONS, compare
from chainviz.model.tokens import EquationError, Reader, Token, tokenise

MAX_TERMS = 12_000  # In the whole file, with every sum written out.

_FUNCTIONS = {name: name for name in FUNCTIONS if name != "floor"} | {"flr": "floor"}


@dataclass
class OdeScope:
    """The file's names, by their lower case. `time` is what `t` stands for."""

    spellings: Mapping[str, str]
    functions: Mapping[str, int]
    rows: list[list[str]]  # Names in the order in which `shift` counts them.
    time: Expr
    positive: Collection[str] = ()  # Names of constants that are above zero.
    terms: int = 0


def _truth(value: Expr) -> Expr:
    return value if value.op in COMPARISONS.values() else compare("<", ZERO, _call("abs", value))


def _call(name: str, *arguments: Expr) -> Expr:
    return node("call", *arguments, name=name)


class Formula(Reader):
    def __init__(
        self, tokens: list[Token], line: int, scope: OdeScope, arguments: Mapping[str, str]
    ) -> None:
        super().__init__(tokens, line)
        self.scope, self.arguments = scope, arguments
        self.index: int | None = None

    def whole(self) -> Expr:
        parsed = self.sum()
        if self.next.kind != "end":
            raise self.unexpected("+, -, *, / or ^")
        return parsed

    def sum(self) -> Expr:
        left = self.product()
        while sign := self.take("+", "-", "|"):
            right = self.product()
            if sign == "|":
                left = _truth(node("add", _truth(left), _truth(right)))
            else:
                left = node("add" if sign == "+" else "sub", left, right)
        return left

    def product(self) -> Expr:
        left = self.signed_power()
        while sign := self.take("*", "/", "&"):
            right = self.signed_power()
            if sign == "&":
                left, right = _truth(left), _truth(right)
            left = node("div" if sign == "/" else "mul", left, right)
        return left

    def signed_power(self) -> Expr:
        if self.next.text.lower() == "not" and self.name():
            return compare("==", self.power(), ZERO)
        return node("neg", self.power()) if self.take("+", "-") == "-" else self.power()

    def power(self) -> Expr:
        left = self.atom()
        while sign := self.take("^", "**", "!=", *COMPARISONS):
            right = node("neg", self.atom()) if self.take("-") else self.atom()
            if sign == "!=":
                left = compare("==", compare("==", left, right), ZERO)
            elif sign in COMPARISONS:
                left = compare(sign, left, right)
            else:
                left = node("pow", left, right)
        return left

    def atom(self) -> Expr:
        self.scope.terms += 1
        if self.scope.terms > MAX_TERMS:
            raise self.mistake(f"written out, the file has more than {MAX_TERMS:,} terms.")
        if self.next.kind == "number":
            return self.number()
        if self.next.text == "(":
            return self.bracket(1)[0]
        if self.next.kind != "name":
            raise self.unexpected("a number, a name or a bracket")
        token, key = self.next, self.name().lower()
        if key == "i" and self.index is not None and self.take("'"):
            return number(self.index)
        if self.next.text == "(":
            return self.call(key, token)
        if spelling := self.arguments.get(key) or self.scope.spellings.get(key):
            return symbol(spelling)
        if key not in ("t", "pi"):
            raise self.mistake(f"{token.text} is not defined. Add par {token.text}=1.", token)
        return self.scope.time if key == "t" else symbol(key)

    def bracket(self, count: int | None, word: str | None = None) -> list[Expr]:
        if word and not self.take(word, word.upper(), word.title()):
            raise self.unexpected(f'"{word}"')
        self.descend()
        self.expect("(")
        inner = [self.sum()]
        while len(inner) != count and (count or self.next.text == ","):
            self.expect(",")
            inner.append(self.sum())
        self.expect(")")
        self.depth -= 1
        return inner

    def call(self, key: str, token: Token) -> Expr:
        if key in self.scope.functions:
            return _call(self.scope.spellings[key], *self.bracket(self.scope.functions[key]))
        match key:
            case "if":
                branches = self.bracket(1) + self.bracket(1, "then") + self.bracket(1, "else")
                return _call(key, *branches)
            case "not":
                problem = "XPPAUT misreads a not in this place. Put brackets around it."
                raise self.mistake(problem, token)
            case "mod":
                return self.remainder(*self.bracket(2))
            case "sum":
                return self.indexed_sum()
            case "shift":
                return self.shift(token, *self.bracket(2))
            case "delay":
                return self.delayed(token, *self.bracket(2))
            case "del_shft":
                first, offset, delay = self.bracket(3)
                return self.delayed(token, self.shift(token, first, offset), delay)
        if key not in _FUNCTIONS:
            problem = f"the function {token.text} is not defined, or not supported."
            raise self.mistake(problem, token)
        return _call(_FUNCTIONS[key], *self.bracket(None))

    def remainder(self, x: Expr, y: Expr) -> Expr:
        """XPPAUT's mod is C's fmod, plus y if that is negative. For y > 0 it is our own mod."""
        parts = walk([y])
        if all(
            part.op in ("add", "mul", "div") or part.value > 0 or part.name in self.scope.positive
            for part in parts
        ):
            return _call("mod", x, y)
        rest = node("mul", _call("sign", x), _call("mod", _call("abs", x), _call("abs", y)))
        return node("add", rest, node("mul", compare("<", rest, ZERO), y))

    def indexed_sum(self) -> Expr:
        """Read `sum(1,3)of(i'^2)`, by reading its body again for each value of i'."""
        low, high = map(self.whole_number, self.bracket(2))
        if self.index is not None or high < low:
            raise self.mistake("a sum must have terms, and may not lie inside another.")
        body, total = self.ahead, ZERO
        for self.index in range(low, high + 1):
            self.ahead = body.copy()
            self.scope.terms += len(body) // 100
            (term,) = self.bracket(1, "of")
            total = term if self.index == low else node("add", total, term)
        self.index = None
        return total

    def delayed(self, token: Token, variable: Expr, delay: Expr) -> Expr:
        is_hidden = not {"t", variable.name.lower()}.isdisjoint(self.arguments)
        if is_hidden or variable.op != "symbol" or variable.name not in self.scope.rows[0]:
            raise self.mistake("a delay of anything but a variable cannot be imported.", token)
        return node("lag", variable, node("sub", TIME, delay))

    def shift(self, token: Token, first: Expr, offset: Expr) -> Expr:
        for row in (row for row in self.scope.rows if first.name in row):
            place = row.index(first.name) + self.whole_number(offset)
            if 0 <= place < len(row):
                return symbol(row[place])
        raise self.mistake("this shift does not lead to a variable.", token)

    def whole_number(self, value: Expr) -> int:
        def fold(part: Expr) -> float:
            if part.op not in ("number", "add", "sub") or any(a.args for a in part.args):
                raise self.mistake("a sum's ends and a shift must be plain numbers.")
            if part.op == "number":
                return part.value
            left, right = map(fold, part.args)
            return left + right if part.op == "add" else left - right

        return int(fold(value))


def read_formula(
    text: str, line: Line, scope: OdeScope, arguments: Mapping[str, str] | None = None
) -> Expr:
    try:
        return Formula(tokenise("".join(text.split())), line.number, scope, arguments or {}).whole()
    except EquationError as error:
        raise line.mistake(error.problem) from None
