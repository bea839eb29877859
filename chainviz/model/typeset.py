"""Equations as LaTeX, in the order in which they were typed."""

from chainviz.model.equations import Equations
from chainviz.model.expression import Expr, walk
from chainviz.model.functions import FUNCTIONS
from chainviz.model.names import split_name
from chainviz.model.parser import Statement

MAX_LINES = 40
# Characters of LaTeX. Past that a line is too small to read, and slow to set.
MAX_LINE_LENGTH = 2_000

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_SIGNS = {"add": "+", "sub": "-"}
_COMPARISONS = {"less": "<", "at_most": r"\le", "equal": "="}


def typeset(equations: Equations) -> list[str]:
    """Return a line of LaTeX for each statement, with dots for what is too much to show."""
    shown = equations.statements[:MAX_LINES]
    lines = [f"{_left(line)} = {_right(line.body)}" for line in shown]
    lines += [f"{_name(line.name)}(t < 0) = {_right(line.body)}" for line in equations.pasts]
    return [*lines, r"\vdots"] if len(shown) < len(equations.statements) else lines


def _name(name: str) -> str:
    stem, subscript = (part.replace("_", r"\_") for part in split_name(name))
    stem = stem if len(stem) == 1 else rf"\mathrm{{{stem}}}"
    subscript = rf"\mathrm{{{subscript}}}" if subscript[2:].isalpha() else subscript
    return f"{stem}_{{{subscript}}}" if subscript else stem


def _left(statement: Statement) -> str:
    if statement.arguments:
        return f"{_name(statement.name)}({', '.join(map(_name, statement.arguments))})"
    if statement.is_step:
        return f"{_name(statement.name)}(t + 1)"
    return _name(statement.name) + ("'" if statement.is_rate else "")


def _right(body: Expr) -> str:
    done: dict[Expr, tuple[str, int]] = {}

    def at_least(level: int, part: Expr) -> str:
        text, own = done[part]
        if own >= level:
            return text
        return rf"\left({text}\right)" if r"\frac" in text else f"({text})"

    for part in walk([body]):
        texts = [done[arg][0] for arg in part.args]
        match part.op, part.args:
            case "number", _:
                digits, _, power = f"{part.value:.12g}".partition("e")
                scientific = (rf"{digits}\cdot 10^{{{int(power or 0)}}}", _PRODUCT)
                done[part] = scientific if power else (digits, _ATOM)
            case "symbol", _:
                done[part] = _name(part.name), _ATOM
            case "call", _ if part.name == "sqrt":
                done[part] = rf"\sqrt{{{texts[0]}}}", _POWER
            case "call", _ if part.name in FUNCTIONS:
                done[part] = rf"\mathrm{{{part.name}}}\left({', '.join(texts)}\right)", _ATOM
            case "call", _:
                done[part] = f"{_name(part.name)}({', '.join(texts)})", _ATOM
            case "lag", _:
                done[part] = f"{texts[0]}({texts[1]})", _ATOM
            case "neg", (a,):
                done[part] = f"-{at_least(_PRODUCT, a)}", _SUM
            case "mul", (a, b):
                is_negated = texts[0].startswith("-") and a.op not in _SIGNS
                left = texts[0] if is_negated else at_least(_PRODUCT, a)
                right = at_least(_PRODUCT, b)
                joint = r"\cdot " if right[0].isdigit() else r"\,"
                done[part] = left + joint + right, _SUM if left.startswith("-") else _PRODUCT
            case "div", _:
                done[part] = rf"\frac{{{texts[0]}}}{{{texts[1]}}}", _PRODUCT
            case "pow", (a, _):
                done[part] = f"{at_least(_ATOM, a)}^{{{texts[1]}}}", _POWER
            case op, _ if op in _COMPARISONS:
                done[part] = f"[{texts[0]} {_COMPARISONS[op]} {texts[1]}]", _ATOM
            case op, (_, b):
                done[part] = f"{texts[0]} {_SIGNS[op]} {at_least(_PRODUCT, b)}", _SUM
        if len(done[part][0]) > MAX_LINE_LENGTH:
            return r"\dots"
    return done[body][0]
