"""The operators and functions of numbers that all three languages have, as our formulas."""

import math
from collections.abc import Callable, Mapping
from functools import partial

from chainviz.model.expression import ONE, ZERO, Expr, apply, node, number, symbol, walk
from chainviz.model.functions import FUNCTIONS

PI = symbol("pi")
UNDEFINED = symbol("?")  # What a name holds on a path that has not set it.

_COMPARISONS = ("less", "at_most", "equal")


def _call(name: str, *arguments: Expr) -> Expr:
    """Return a call that stays one, so that it is shown as it was written."""
    if all(argument.op == "number" for argument in arguments):
        return FUNCTIONS[name](*arguments)
    return node("call", *arguments, name=name)


def _power(base: Expr, exponent: Expr) -> Expr:
    if base is number(math.e):
        return apply("exp", exponent)
    is_plain = base.op == "number" or exponent in (ZERO, ONE)
    return base**exponent if is_plain else node("pow", base, exponent)


def _is_truth(value: Expr, depth: int = 8) -> bool:
    if value.op in ("mul", "max") or (value.op == "sub" and value.args[0] is ONE):
        return depth > 0 and all(_is_truth(part, depth - 1) for part in value.args)
    return value.op in _COMPARISONS or value in (ZERO, ONE)


def truth(value: Expr) -> Expr:
    return value if _is_truth(value) else apply("less", 0, apply("abs", value))


def negation(value: Expr) -> Expr:
    if value.op in ("less", "at_most"):
        return apply("less" if value.op == "at_most" else "at_most", *reversed(value.args))
    return ONE - truth(value)


def choice(test: Expr, then: Expr, otherwise: Expr) -> Expr:
    return apply("if", truth(test), then, otherwise)


def _truncated(x: Expr) -> Expr:
    return apply("sign", x) * apply("floor", apply("abs", x))


def _either(a: Expr, b: Expr) -> Expr:
    a, b = truth(a), truth(b)
    return ONE if ONE in (a, b) else a + b if ZERO in (a, b) else apply("max", a, b)


LOGICAL: dict[str, Callable[..., Expr]] = {
    "<": partial(apply, "less"),
    "<=": partial(apply, "at_most"),
    ">": lambda a, b: apply("less", b, a),
    ">=": lambda a, b: apply("at_most", b, a),
    "==": partial(apply, "equal"),
    "!=": lambda a, b: ONE - apply("equal", a, b),
    "&": lambda a, b: truth(a) * truth(b),
    "|": _either,
    "!": negation,
}
OF_ONE: dict[str, Callable[..., Expr]] = {
    **{
        name: partial(apply, name)
        for name in ["exp", "log", "abs", "sin", "cos", "tanh", "atan", "floor", "sign"]
    },
    **{
        name: partial(_call, name)
        for name in ["sqrt", "log10", "tan", "asin", "acos", "sinh", "cosh"]
    },
    "log2": lambda x: apply("log", x) / math.log(2),
    "log1p": lambda x: apply("log", ONE + x),
    "expm1": lambda x: apply("exp", x) - 1,
    "ceil": lambda x: -apply("floor", -x),
    "trunc": _truncated,
}
ELEMENTWISE: dict[str, Callable[..., Expr]] = {
    **LOGICAL,
    **OF_ONE,
    "+": lambda a, b=ZERO: a + b,
    "-": lambda a, b=None: -a if b is None else a - b,
    "*": lambda a, b: a * b,
    "/": lambda a, b: a / b,
    "^": _power,
    "%": partial(_call, "mod"),
    "//": lambda a, b: apply("floor", a / b),
    "rem": lambda a, b: a - b * _truncated(a / b),
    "min": partial(apply, "min"),
    "max": partial(apply, "max"),
    "atan2": partial(_call, "atan2"),
    "if": choice,
    "logistic": lambda x: ONE / (ONE + apply("exp", -x)),
    "exprel": lambda x: choice(apply("equal", x, 0), ONE, (apply("exp", x) - 1) / x),
}


def operand_counts(name: str) -> tuple[int, ...]:
    """Return how many operands an entry of `ELEMENTWISE` may have."""
    if name in OF_ONE or name in ("!", "logistic", "exprel"):
        return (1,)
    return {"+": (1, 2), "-": (1, 2), "if": (3,)}.get(name, (2,))


def rebuilt(part: Expr, arguments: list[Expr]) -> Expr:
    if part.op == "call":
        return (
            _call(part.name, *arguments)
            if part.name in FUNCTIONS
            else node("call", *arguments, name=part.name)
        )
    return _power(*arguments) if part.op == "pow" else apply(part.op, *arguments)


def replaced(roots: list[Expr], replacements: Mapping[Expr, Expr]) -> dict[Expr, Expr]:
    """Return what each part of the roots becomes."""
    new = dict(replacements)
    for part in walk(roots):
        if part not in new:
            new[part] = rebuilt(part, [new[arg] for arg in part.args]) if part.args else part
    return new


def given(test: Expr, formula: Expr) -> Expr:
    """Return the formula where the test holds, if that may rid it of paths that set nothing."""
    if UNDEFINED not in walk([formula]):
        return formula
    for part in walk([formula]):  # What is left of a test may settle the tests under it.
        if part.op == "if" and part.args[0] is not (rest := _assuming(test, part.args[0])):
            branches = given(rest, part.args[1]), given(negation(rest), part.args[2])
            formula = replaced([formula], {part: apply("if", rest, *branches)})[formula]
    return formula


def _assuming(test: Expr, other: Expr) -> Expr:
    return replaced([other], {test: ONE, negation(test): ZERO})[other]
