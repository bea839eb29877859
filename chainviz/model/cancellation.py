"""Differences such as 1 - exp(-u), and log(1 + u), in forms that stay accurate when u is small.

Each term of a sum is read as a coefficient times one exponential, which covers 1/exp(u), 2^(-u) and
(1 + u/k)^(-k). Two terms with opposite coefficients would cancel while their exponents are close,
so there a series takes their place. Everywhere else they are worked out as they were typed.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from chainviz.model.expression import ONE, ZERO, Expr, apply, dependents_of, number, walk

SMALL = 1e-3  # Above this, cancelling costs only three digits. Below, five terms give all sixteen.
MAX_PIECES = 400  # A sum or product with more is left as it was typed.

_EXPM1 = (1, 1 / 2, 1 / 6, 1 / 24, 1 / 120)
_LOG1P = (1, -1 / 2, 1 / 3, -1 / 4, 1 / 5)
_SUMS = ("add", "sub", "neg")


class Exponential(NamedTuple):
    """The value `constant` · Π factor^power · exp(`exponent`)."""

    constant: float
    powers: Mapping[Expr, int]
    exponent: Expr

    @property
    def coefficient(self) -> Expr:
        product = number(self.constant)
        for factor, power in self.powers.items():
            product = product * factor**power if power > 0 else product / factor**-power
        return product

    def cancels(self, other: "Exponential") -> bool:
        is_opposite = self.constant == -other.constant and self.powers == other.powers
        return is_opposite and self.exponent is not other.exponent


def as_exponential(term: Expr, sign: int = 1, densities: Collection[Expr] = ()) -> Exponential:
    """Split a product into a coefficient and an exponential. A power of a density is no such."""
    constant, powers, exponent = float(sign), dict[Expr, int](), ZERO
    waiting = [(term, 1)]
    for _ in range(MAX_PIECES):
        if not waiting:
            return Exponential(constant, {key: n for key, n in powers.items() if n}, exponent)
        part, power = waiting.pop()
        if part.op in ("mul", "div"):
            waiting += [
                (part.args[1], power if part.op == "mul" else -power),
                (part.args[0], power),
            ]
        elif part.op == "neg":
            constant = -constant
            waiting.append((part.args[0], power))
        elif part.op == "number" and part.value:
            constant = constant * part.value if power > 0 else constant / part.value
        elif log := _logarithm(part, densities):
            exponent = exponent + log if power > 0 else exponent - log
        else:
            powers[part] = powers.get(part, 0) + power
    return Exponential(sign, {term: 1}, ZERO)


def _logarithm(factor: Expr, densities: Collection[Expr]) -> Expr | None:
    """Return the logarithm of a factor that is an exponential in some spelling."""
    if factor.op == "exp":
        return factor.args[0]
    if factor.op != "pow":
        return None
    base, power = factor.args
    if base.op == "exp":
        return power * base.args[0]
    if accurate := _log_near_one(base):
        return power * accurate
    is_constant = base.value > 0 or (base.name and base not in densities)
    return power * apply("log", base) if is_constant and power.op != "number" else None


def _log_near_one(value: Expr) -> Expr | None:
    """Return an accurate logarithm of 1 + u, 1 - u, (k + u)/k or k/(k + u), or else None."""
    top, bottom = value.args if value.op == "div" else (value, ONE)
    for whole, share, sign in ((top, bottom, 1), (bottom, top, -1)):
        if whole.op == "add" and share in whole.args:
            excess = whole.args[whole.args[0] is share] / share
        elif whole.op == "sub" and whole.args[0] is share:
            excess = -whole.args[1] / share
        else:
            continue
        near = _series(excess, _LOG1P)
        return apply("if", _is_small(excess), near if sign > 0 else -near, apply("log", value))
    return None


def _is_small(value: Expr) -> Expr:
    return apply("less", value * value, SMALL**2)


def _series(value: Expr, coefficients: Sequence[float]) -> Expr:
    """Return c₁·u + c₂·u² + …, with u as a factor."""
    result = ZERO
    for coefficient in reversed(coefficients):
        result = value * (result + coefficient)
    return result


def without_cancellation(
    roots: Sequence[Expr], logs: Mapping[Expr, Expr] | None = None
) -> tuple[Expr, ...]:
    """Rewrite the roots. `logs` has the densities' logarithms, whose formulas are left alone."""
    parts, logs = walk(roots), logs or {}
    curved = [part for part in parts if part.op in ("exp", "pow", "log")]
    if not curved:
        return tuple(roots)
    affected, of_logs = dependents_of(roots, curved), dependents_of(roots, logs.values())
    whole = {*roots, *(arg for part in parts if part.op not in _SUMS for arg in part.args)}
    new: dict[Expr, Expr] = {}
    for part in parts:
        if part not in affected:
            new[part] = part
            continue
        new[part] = plain = apply(part.op, *(new[arg] for arg in part.args))
        if part.op == "log" and plain.op == "log":
            new[part] = _accurate_log(plain.args[0])
        elif part.op in _SUMS and part in whole and not _reads_only_logs(part, of_logs):
            new[part] = _accurate_sum(plain, logs.keys())
    return tuple(new[root] for root in roots)


def _reads_only_logs(part: Expr, of_logs: Collection[Expr]) -> bool:
    """Tell whether a sum is the solver's own 1 - exp(log ε - log x)."""
    last = part.args[-1]
    return last.op == "exp" and last.args[0].op == "sub" and last.args[0].args[1] in of_logs


def _accurate_log(value: Expr) -> Expr:
    """Return a logarithm that neither cancels near 1 nor underflows with an exponential factor."""
    if accurate := _log_near_one(value):
        return accurate
    if not any(part.op == "exp" for part in _factors(value)):
        return apply("log", value)
    form = as_exponential(value, densities=set(walk([value])))
    return apply("log", form.coefficient) + form.exponent


def _factors(product: Expr) -> Iterator[Expr]:
    waiting = [product]
    for _ in range(MAX_PIECES):
        if waiting:
            part = waiting.pop()
            waiting += part.args if part.op in ("mul", "div") else ()
            yield part


def _signed_terms(whole: Expr) -> list[tuple[Expr, int]]:
    terms: list[tuple[Expr, int]] = []
    waiting = [(whole, 1)]
    while waiting and len(terms) < MAX_PIECES:
        part, sign = waiting.pop()
        if part.op in _SUMS:
            waiting.append((part.args[-1], sign if part.op == "add" else -sign))
            waiting += [(first, sign) for first in part.args[:-1]]
        else:
            terms.append((part, sign))
    return [] if waiting else terms


def _accurate_sum(whole: Expr, densities: Collection[Expr]) -> Expr:
    """Return a sum in which each pair of terms that would cancel has been joined."""
    terms = _signed_terms(whole)
    forms = [as_exponential(term, sign, densities) for term, sign in terms]
    values = {i: term if sign > 0 else -term for i, (term, sign) in enumerate(terms)}
    unpaired = set(values)
    for i in (i for i, form in enumerate(forms) if form.exponent is not ZERO):
        partners = [j for j in sorted(unpaired) if i in unpaired and forms[i].cancels(forms[j])]
        if partners:
            j = partners[0]
            gap = forms[i].exponent - forms[j].exponent
            near = -values[j] * _series(gap, _EXPM1)
            values[i] = apply("if", _is_small(gap), near, values[i] + values.pop(j))
            unpaired -= {i, j}
    return whole if len(values) == len(terms) else sum(values.values(), ZERO)
