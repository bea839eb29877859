"""Rewriting x' = f as (log x)' = f/x, in a form that survives underflow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from chainviz.model.calculus import STEPWISE
from chainviz.model.cancellation import as_exponential, without_cancellation
from chainviz.model.expression import ONE, ZERO, Expr, apply, dependents_of, total, walk
from chainviz.model.numbers import CANCELLATION

VANISHED = -1e7  # A logarithm below this stands for an absent species.


def per_capita(rate: Expr, density: Expr) -> Expr | None:
    """Return `rate / density` with the density cancelled, or None if it is not a factor."""
    return quotients_by(rate, density)[rate]


def quotients_by(rate: Expr, density: Expr) -> dict[Expr, Expr | None]:
    """Return what `per_capita` would give for every part of the rate."""
    quotients: dict[Expr, Expr | None] = {ZERO: ZERO, density: ONE}
    for part in walk([rate]):
        if part not in quotients:
            quotients[part] = _quotient(part, quotients) if part.args else None
    return quotients


def _quotient(part: Expr, quotients: Mapping[Expr, Expr | None]) -> Expr | None:
    a, b = part.args[0], part.args[-1]
    of_a, of_b = quotients[a], quotients[b]
    match part.op:
        case "add" | "sub" | "min" | "max" if of_a and of_b:
            return apply(part.op, of_a, of_b)
        case "neg" | "abs" if of_a:
            return apply(part.op, of_a)
        case "mul" | "div" if of_a:
            return apply(part.op, of_a, b)
        case "mul" if of_b:
            return a * of_b
        case "pow" if of_a and (b.op != "number" or b.value >= 1):
            return of_a * a ** (b - 1)
        case "if" if of_b and (of_then := quotients[part.args[1]]):
            return apply("if", a, of_then, of_b)
        case "add" | "sub":
            return _saturating_quotient(part, quotients)
    return None


def _saturating_quotient(part: Expr, quotients: Mapping[Expr, Expr | None]) -> Expr | None:
    """Divide Ivlev's response in any spelling, by c·exp(w) - c = c·w·∫₀¹ exp(s·w) ds."""
    signs = (1, 1 if part.op == "add" else -1)
    a, b = (as_exponential(arg, sign) for arg, sign in zip(part.args, signs, strict=True))
    if not a.cancels(b) or ZERO not in (a.exponent, b.exponent):
        return None
    curved = b if a.exponent is ZERO else a
    pieces = walk([curved.exponent])
    if any(piece.op == "log" for piece in pieces):  # The base may be zero or negative.
        return None
    known = dict(quotients)
    for piece in pieces:
        if piece not in known:
            known[piece] = _quotient(piece, known) if piece.args else None
    of_exponent = known[curved.exponent]
    return of_exponent and curved.coefficient * of_exponent * apply(
        "exp_moment", curved.exponent, 0
    )


def divide_by_density(rate: Expr, density: Expr) -> Expr:
    """Return `rate / density` for any rate, cancelling the density in the terms that have it."""
    if exact := per_capita(rate, density):
        return exact
    quotients, is_exact = {density: ONE}, {density}
    for part in walk([rate]):
        first = 1 if part.op == "if" else 0
        operands = part.args[first:] if part.op != "div" else part.args[:1]
        holders = [arg for arg in operands if arg in quotients]
        if not holders:
            continue
        if part.op in ("mul", "div"):
            chosen = max(holders, key=is_exact.__contains__)
            args = list(part.args)
            args[args.index(chosen)] = quotients[chosen]
            quotients[part] = apply(part.op, *args)
            is_exact |= {part} if chosen in is_exact else set()
        elif part.op in ("add", "sub", "neg", "abs", "min", "max", "if"):
            terms = (quotients.get(arg) or arg / density for arg in operands)
            quotients[part] = apply(part.op, *part.args[:first], *terms)
            is_exact |= {part} if is_exact.issuperset(operands) else set()
    return quotients.get(rate) or rate / density


_Exponent = Mapping[Expr, float]  # A sum, as the coefficient of each term.


@dataclass(frozen=True)
class _Scaled:
    """A value, both `plain` and as `mantissa`·exp(sum). `exponent` holds that sum's terms."""

    plain: Expr
    mantissa: Expr
    exponent: _Exponent = field(default_factory=dict)
    is_ratio: bool = False  # It divides by something that can vanish, so its factors can overflow.


def in_logs(roots: Sequence[Expr], logs: Mapping[Expr, Expr]) -> tuple[tuple[Expr, ...], bool]:
    """Rewrite the roots in terms of the densities' logs. Also tell whether any ratio occurs.

    A ratio such as x/(x+y) becomes exp(X-S)/(exp(X-S)+exp(Y-S)) with S = max(X, Y), which is right
    however small both are. Terms with no vanishing denominator keep their plain form.
    """
    roots = without_cancellation(roots, logs)
    scaled = _scale_parts(roots, logs)
    has_ratios = any(value.is_ratio for value in scaled.values())
    return tuple(scaled[root].plain for root in roots), has_ratios


def mantissas(roots: Sequence[Expr], logs: Mapping[Expr, Expr]) -> tuple[Expr, ...]:
    """Return positive multiples of `roots` that do not underflow, so that signs can be read."""
    scaled = _scale_parts(roots, logs)
    return tuple(scaled[root].mantissa for root in roots)


def _scale_parts(roots: Sequence[Expr], logs: Mapping[Expr, Expr]) -> dict[Expr, _Scaled]:
    scaled: dict[Expr, _Scaled] = {}
    of_logs = dependents_of(roots, logs)
    for part in walk(roots):
        if part in logs:
            scaled[part] = _Scaled(apply("exp", logs[part]), ONE, {logs[part]: 1})
        elif part.op in STEPWISE and part in of_logs:
            scaled[part] = _compare(part.op, [scaled[arg] for arg in part.args])
        elif part.args:
            scaled[part] = _combine(part.op, [scaled[arg] for arg in part.args])
        else:
            scaled[part] = _Scaled(part, part)
    return scaled


def without_rounding(value: Expr, *, is_whole: bool = False) -> Expr:
    """Round a difference to zero, or with `is_whole` a value to a whole number, if it nearly is.

    A density that was given as 3 comes back from its logarithm as 3.0000000000000004.
    """
    if not is_whole and value.op not in ("add", "sub"):
        return value
    nearest = apply("floor", value + 0.5) if is_whole else ZERO
    size = apply("abs", value if is_whole else value.args[0])
    is_near = apply("less", apply("abs", value - nearest), size * CANCELLATION)
    return apply("if", is_near, nearest, value)


def _compare(op: str, args: list[_Scaled]) -> _Scaled:
    """Apply a comparison, `sign` or `floor`, so that neither underflow nor rounding decides it."""
    a, b = args[0], args[-1]
    if op == "floor":
        plain = apply(op, without_rounding(a.plain, is_whole=True))
        return _Scaled(plain, plain)
    difference = a if op == "sign" else _combine("sub", [a, b])
    signed = without_rounding(difference.mantissa)
    if difference.exponent:
        signed = apply("if", apply("less", VANISHED, _sum(difference.exponent)), signed, 0)
    plain = apply(op, signed) if op == "sign" else apply(op, signed, 0)
    return _Scaled(plain, plain)


def _combine(op: str, args: list[_Scaled]) -> _Scaled:
    """Apply one operation to scaled values. A sum is scaled by the larger of its exponents."""
    a, b = args[0], args[-1]
    plain = apply(op, *(arg.plain for arg in args))
    is_ratio = a.is_ratio or b.is_ratio
    match op:
        case "sub" if b.plain is ZERO:
            return a
        case "sub" if a.plain is ZERO:
            return _combine("neg", [b])
        case "neg" | "abs":
            return _Scaled(plain, apply(op, a.mantissa), a.exponent, is_ratio)
        case "mul" | "div":
            mantissa = apply(op, a.mantissa, b.mantissa)
            exponent = _add_multiple(a.exponent, b.exponent, 1 if op == "mul" else -1)
            if is_ratio or (op == "div" and b.exponent):
                return _Scaled(mantissa * _exp(exponent), mantissa, exponent, True)
            return _Scaled(plain, mantissa, exponent)
        case "add" | "sub" | "min" | "max" if is_ratio or (a.exponent and b.exponent):
            common = a.exponent
            if a.exponent != b.exponent:
                common = {apply("max", _sum(a.exponent), _sum(b.exponent)): 1}
            parts = [arg.mantissa * _exp(_add_multiple(arg.exponent, common, -1)) for arg in args]
            return _Scaled(plain, apply(op, *parts), common, is_ratio)
        case "if" if args[1].exponent or b.exponent:
            test, then = a.plain, args[1]
            exponent = {apply("if", test, _sum(then.exponent), _sum(b.exponent)): 1.0}
            mantissa = apply("if", test, then.mantissa, b.mantissa)
            return _Scaled(plain, mantissa, exponent, then.is_ratio or b.is_ratio)
        case "pow" if a.exponent:
            if b.plain.op == "number":
                exponent = _add_multiple({}, a.exponent, b.plain.value)
                is_ratio = is_ratio or b.plain.value < 0
            else:
                exponent = {b.plain * _sum(a.exponent): 1}
            mantissa = ONE if a.mantissa is ONE else a.mantissa**b.plain
            return _Scaled(mantissa * _exp(exponent), mantissa, exponent, is_ratio)
        case "log":
            plain = apply("log", a.mantissa) + _sum(a.exponent)
    return _Scaled(plain, plain)


def _add_multiple(base: _Exponent, by: _Exponent, times: float) -> _Exponent:
    summed = {term: base.get(term, 0) + times * by.get(term, 0) for term in {**base, **by}}
    return {term: coefficient for term, coefficient in summed.items() if coefficient}


def _sum(exponent: _Exponent) -> Expr:
    gains = total(term * weight for term, weight in exponent.items() if weight > 0)
    losses = total(term * -weight for term, weight in exponent.items() if weight < 0)
    return gains - losses


def _exp(exponent: _Exponent) -> Expr:
    return apply("exp", _sum(exponent))
