"""The logarithm of a next value, in a form in which no part underflows or cancels.

Each part of a formula is written as a mantissa times an exponential. Products add their exponents,
and a sum is scaled by the larger one. So N·exp(r - N) and H·(1 - exp(-a·P)) keep their relative
accuracy at any density.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from chainviz.model.cancellation import without_cancellation
from chainviz.model.expression import ONE, ZERO, Expr, apply, number, walk
from chainviz.model.logarithms import without_rounding

VOID = -1e250  # The log that stands for zero, so that differences of logs stay numbers.
GONE = -1e200  # Any lower log is that of a product with a zero in it, or of a root of one.
LINEAR_BELOW = -20.0  # Under this log, sin x, tanh x and atan x are x to the last digit.


class Scaled(NamedTuple):
    """A value, both `plain` and as `mantissa`·exp(`exponent`)."""

    plain: Expr
    mantissa: Expr
    exponent: Expr = ZERO
    is_ratio: bool = False  # It divides by something that can vanish, so its factors can overflow.
    is_constant: bool = False  # The mantissa reads only numbers and parameters.

    @property
    def log(self) -> Expr:
        """Its logarithm. That of a negative amount is minus infinity, as if none were left."""
        if self.plain is ZERO:
            return number(VOID)
        return apply("log", apply("max", self.mantissa, 0)) + self.exponent


def scale(
    roots: Sequence[Expr],
    logs: Mapping[Expr, Expr],
    plains: Mapping[Expr, Expr],
    positive: Collection[Expr],
) -> list[Scaled]:
    """Rewrite the roots, given each variable's formula among the `logs` or the `plains`.

    Any other name is a parameter, and some of those are known to be `positive`.
    """
    roots = without_cancellation(roots, logs)
    scaled: dict[Expr, Scaled] = {}
    for part in walk(roots):
        args = [scaled[arg] for arg in part.args]
        if part in logs:
            scaled[part] = _exponential(logs[part])
        elif part in plains:
            scaled[part] = _unscaled(plains[part])
        elif all(arg.is_constant and arg.exponent is ZERO for arg in args) and part.op != "exp":
            plain = apply(part.op, *(arg.plain for arg in args)) if args else part
            scaled[part] = Scaled(plain, plain, is_constant=True)
        elif part.op == "pow" and (part.args[0] in positive or part.args[0].value > 0):
            scaled[part] = _exponential(args[1].plain * apply("log", part.args[0]))
        else:
            scaled[part] = _combine(part.op, args)
    return [scaled[root] for root in roots]


def _unscaled(plain: Expr) -> Scaled:
    return Scaled(plain, plain)


def _exponential(exponent: Expr) -> Scaled:
    return Scaled(apply("exp", exponent), ONE, exponent, is_constant=True)


def _combine(op: str, args: list[Scaled]) -> Scaled:
    a, b = args[0], args[-1]
    plain = apply(op, *(arg.plain for arg in args))
    if op == "exp":
        return _exponential(a.plain)
    if op in ("less", "at_most", "equal"):
        return _unscaled(apply(op, _signed(_sum("sub", a, b)), 0))
    if op == "floor":
        return _unscaled(apply(op, without_rounding(a.plain, is_whole=True)))
    if all(arg.exponent is ZERO for arg in args):
        return _unscaled(plain)
    match op:
        case "neg" | "abs":
            return a._replace(plain=plain, mantissa=apply(op, a.mantissa))
        case "add" | "sub":
            return _sum(op, a, b)
        case "mul" | "div":
            mantissa = apply(op, a.mantissa, b.mantissa)
            exponent = a.exponent + b.exponent if op == "mul" else a.exponent - b.exponent
            is_ratio = a.is_ratio or b.is_ratio or (op == "div" and b.exponent is not ZERO)
            plain = mantissa * apply("exp", exponent) if is_ratio else plain
            return Scaled(plain, mantissa, exponent, is_ratio, a.is_constant and b.is_constant)
        case "pow" if a.exponent is not ZERO:
            mantissa, exponent = a.mantissa**b.plain, a.exponent * b.plain
            return Scaled(mantissa * apply("exp", exponent), mantissa, exponent, is_ratio=True)
        case "min" | "max":
            is_less = apply("less", _sum("sub", a, b).mantissa, 0)
            return _choice(is_less, a, b) if op == "min" else _choice(is_less, b, a)
        case "if":
            return _choice(a.plain if a.exponent is ZERO else _signed(a), args[1], b)
        case "sin" | "tanh" | "atan":
            return _choice(apply("less", _log_size(a), LINEAR_BELOW), a, _unscaled(plain))
        case "sign":
            plain = apply(op, _signed(a))
        case "log":
            plain = apply("log", a.mantissa) + a.exponent
    return _unscaled(plain)


def _log_size(value: Scaled) -> Expr:
    return apply("log", apply("abs", value.mantissa)) + value.exponent


def _signed(value: Scaled) -> Expr:
    """Return something of the value's sign, which neither underflow nor rounding decides."""
    return apply("if", apply("less", GONE, value.exponent), without_rounding(value.mantissa), 0)


def _choice(test: Expr, then: Scaled, otherwise: Scaled) -> Scaled:
    exponents = (VOID if one.plain is ZERO else one.exponent for one in (then, otherwise))
    return Scaled(
        apply("if", test, then.plain, otherwise.plain),
        apply("if", test, then.mantissa, otherwise.mantissa),
        apply("if", test, *exponents),
        then.is_ratio or otherwise.is_ratio,
    )


def _sum(op: str, a: Scaled, b: Scaled) -> Scaled:
    plain = apply(op, a.plain, b.plain)
    if b.plain is ZERO:
        return a
    if a.plain is ZERO:
        return b._replace(plain=plain, mantissa=apply(op, ZERO, b.mantissa))
    is_ratio = a.is_ratio or b.is_ratio
    if a.exponent is b.exponent:
        mantissa = apply(op, a.mantissa, b.mantissa)
        return Scaled(plain, mantissa, a.exponent, is_ratio, a.is_constant and b.is_constant)
    for fixed, other in (a, b), (b, a):
        # As in 1 + a·N, nothing is lost, since a density can be tiny but is never huge.
        if fixed.is_constant and not fixed.plain.args and not (other.exponent.args or is_ratio):
            return _unscaled(plain)
    a, b = _with_unit_mantissa(a), _with_unit_mantissa(b)
    common = apply("max", a.exponent, b.exponent)
    terms = (one.mantissa * apply("exp", one.exponent - common) for one in (a, b))
    return Scaled(plain, apply(op, *terms), common, is_ratio)


def _with_unit_mantissa(value: Scaled) -> Scaled:
    """Move a constant factor into the exponent, so that a term with none sets no scale."""
    if not value.is_constant:
        return value
    size = apply("max", apply("log", apply("abs", value.mantissa)), VOID)
    return value._replace(mantissa=apply("sign", value.mantissa), exponent=value.exponent + size)
