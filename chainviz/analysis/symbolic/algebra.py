"""Formulas as exact ratios and back again, with what is known of their signs.

Each name is a generator of the ring. So is each part that is not rational, such as exp(-a·x).
"""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from fractions import Fraction

from chainviz.analysis.symbolic.ratios import (
    MAX_POWER,
    Polynomial,
    Ratio,
    Ring,
    TooLongError,
    constant,
)
from chainviz.analysis.symbolic.results import Condition, Inequality, Proof
from chainviz.analysis.symbolic.shapes import (
    length,
    negated,
    product,
    raised,
    signed_sum,
    summands,
)
from chainviz.model.expression import ONE, ZERO, Expr, apply, node, number, symbol, walk

SPARE_GENERATORS = 24  # For the parts that are not rational.
LARGEST_WHOLE = 99  # A coefficient is written as a decimal if a fraction needs a larger number.
SHORT = 14  # Names and numbers. Up to this length, a result is given in the parameters alone.
READABLE = 26  # A condition that is longer when it is reduced stays in its abbreviations.
LONGEST = 260  # No longer ratio is written out. Four competitors in closed form need 192.
STEPS_TO_WRITE = 4  # For each name.
MOST_UNSHARED = 6  # Two ratios with more terms than this in unshared factors are not alike.


def _size(ratio: Ratio) -> int:
    return sum(sum(map(bool, powers)) or 1 for factor in ratio.factors for powers in factor)


def _exact(value: float) -> Fraction:
    """Return the number that was meant: a third for 0.333…, and a tenth for 0.1."""
    simple = Fraction(value).limit_denominator(1000)
    return simple if float(simple) == value else Fraction(repr(value))


class Algebra:
    """The arithmetic of one face. `values` and `facts` hold what is known at one equilibrium."""

    def __init__(
        self, names: Sequence[str], positive: Collection[str], non_negative: Collection[str] = ()
    ) -> None:
        self.ring = Ring(len(names) + SPARE_GENERATORS)
        self.parts = [*map(symbol, names)]
        self.positive = {place for place, name in enumerate(names) if name in positive}
        self.non_negative = {place for place, name in enumerate(names) if name in non_negative}
        self.arguments: dict[int, list[Ratio]] = {}
        self.values: dict[int, Ratio] = {}  # Each may use the generators that come after it.
        self.facts: dict[Polynomial, int] = {}  # The signs of some factors.
        self.abbreviations: dict[Expr, Expr] = {}

    def read(self, formula: Expr) -> Ratio:
        ratios: dict[Expr, Ratio] = {}
        for part in walk([formula]):
            self.ring.spend(1)
            args = [ratios[arg] for arg in part.args]
            match part.op:
                case "number":
                    ratios[part] = constant(_exact(part.value))
                case "symbol" if part in self.abbreviations:
                    ratios[part] = self.read(self.abbreviations[part])
                case "symbol":
                    ratios[part] = self.ring.generator(self.parts.index(part))
                case "add":
                    ratios[part] = self.ring.add(args)
                case "sub":
                    ratios[part] = self.ring.add([args[0], args[1].negated()])
                case "neg":
                    ratios[part] = args[0].negated()
                case "mul":
                    ratios[part] = args[0].times(args[1])
                case "div":
                    ratios[part] = args[0].over(args[1])
                case _:
                    ratios[part] = self.function(part.op, *args)
        return ratios[formula]

    def function(self, op: str, *args: Ratio) -> Ratio:
        """Apply a function that is not plain arithmetic. A switch goes if its side is known."""
        if op == "pow":
            return self._power(*args)
        if op == "if" and not args[0].factors:
            return args[1] if args[0].scale else args[2]
        if op in ("less", "at_most", "min", "max", "abs"):
            first, second = (args[0], args[0].negated()) if op == "abs" else args
            if side := self.sign(self.ring.add([second, first.negated()])):
                if op in ("less", "at_most"):
                    return constant(int(side > 0))
                return first if (side > 0) == (op == "min") else second
        return self._generator_for(op, *args)

    def _power(self, base: Ratio, exponent: Ratio) -> Ratio:
        """Split the whole part off an exponent, so that xⁿ and xⁿ⁻¹ share a generator."""
        whole = 0
        if not exponent.factors:
            whole = math.floor(exponent.scale)
        elif [*exponent.factors.values()] == [1]:
            whole = math.floor(exponent.scale * int(next(iter(exponent.factors)).const()))
        if abs(whole) > MAX_POWER:
            return self._generator_for("pow", base, exponent)
        rest = self.ring.add([exponent, constant(-whole)])
        power = base.power(whole)
        return power.times(self._generator_for("pow", base, rest)) if rest.scale else power

    def _generator_for(self, op: str, *args: Ratio) -> Ratio:
        """Return the generator that stands for a function of these arguments."""
        written = [*map(self.write, args)]
        if op == "pow" and written[0] is ONE:
            return constant(1)
        part = apply(op, *written)
        if part.op == "number" or part in written:
            return self.read(part)
        if part not in self.parts:
            if len(self.parts) == len(self.ring.generators):
                raise TooLongError
            self.arguments[len(self.parts)] = list(args)
            self.parts.append(part)
        return self.ring.generator(self.parts.index(part))

    def resolve(self, ratio: Ratio) -> Ratio:
        """Put in the coordinates that are known, as far as they are rational."""
        for place, value in self.values.items():
            ratio = self.ring.substitute(ratio, place, value)
        places = {place for factor in ratio.factors for place in self.ring.degrees(factor)}
        for place in sorted(places & self.arguments.keys()):
            args = [*map(self.resolve, self.arguments[place])]
            is_simple = all(len(factor) == 1 for arg in args for factor in arg.factors)
            if is_simple and args != self.arguments[place]:
                value = self.function(self.parts[place].op, *args)
                ratio = self.ring.substitute(ratio, place, value)
        return ratio

    def sign(self, ratio: Ratio) -> int:
        """Return 1 or -1 if a ratio surely has that sign, and otherwise 0."""
        signs = (self._factor_sign(factor) ** abs(power) for factor, power in ratio.factors.items())
        return math.prod(signs) * ((ratio.scale > 0) - (ratio.scale < 0))

    def _factor_sign(self, factor: Polynomial) -> int:
        if factor in self.facts:
            return self.facts[factor]
        signs = {place: self._generator_sign(place) for place in self.ring.degrees(factor)}
        odd_signs = signs | dict.fromkeys(self.non_negative & signs.keys(), 1)
        term_signs, is_strict = set(), False
        for powers, coefficient in factor.items():
            odd = math.prod(sign for place, sign in odd_signs.items() if powers[place] % 2)
            term_signs.add(odd if coefficient > 0 else -odd)
            is_strict |= all(sign for place, sign in signs.items() if powers[place])
        return term_signs.pop() if is_strict and len(term_signs) == 1 else 0

    def _generator_sign(self, place: int) -> int:
        op = self.parts[place].op
        if place in self.positive or op == "exp":
            return 1
        if op == "pow":
            return int(self.sign(self.arguments[place][0]) > 0)
        if op == "log":
            with suppress(TooLongError):
                return self.sign(self.ring.add([self.arguments[place][0], constant(-1)]))
        return self.facts.get(self.ring.generators[place], 0)

    def write(self, ratio: Ratio) -> Expr:
        size = _size(ratio)
        if size > LONGEST:
            raise TooLongError
        self.ring.spend(STEPS_TO_WRITE * size)
        scale = ratio.scale
        above: list[Expr] = []
        below: list[Expr] = []
        turns = {
            factor: self._factor_sign(factor) < 0 < len(factor) - 1 for factor in ratio.factors
        }
        odd = [factor for factor, power in ratio.factors.items() if power % 2]
        if (scale < 0) != sum(turns[factor] for factor in odd) % 2:
            mixed = [factor for factor in odd if len(factor) > 1 and not self._factor_sign(factor)]
            turns |= dict.fromkeys(mixed[:1], True)
        for factor in sorted(ratio.factors, key=lambda one: (len(one), [*self.ring.degrees(one)])):
            power, sizes = ratio.factors[factor], [abs(int(one)) for one in factor.coeffs()]
            unit = sizes[0] if max(sizes) > LARGEST_WHOLE else 1
            unit = -unit if turns[factor] else unit
            scale *= Fraction(unit) ** power
            side = above if power > 0 else below
            side.append(raised(self._write_sum(factor, unit), abs(power)))
        amount = abs(constant(scale).scale)
        if max(amount.numerator, amount.denominator) > LARGEST_WHOLE:
            top, bottom = product([number(float(amount)), *above]), product(below)
        else:
            top = product([number(amount.numerator), *above])
            bottom = product([number(amount.denominator), *below])
        written = top if bottom is ONE else node("div", top, bottom)
        return negated(written) if scale < 0 else written

    def _write_sum(self, polynomial: Polynomial, unit: int) -> Expr:
        terms = []
        for powers, coefficient in polynomial.terms():
            value = int(coefficient) / unit
            names = (
                raised(self.parts[place], power) for place, power in enumerate(powers) if power
            )
            term = product([number(abs(value)), *names])
            terms.append(negated(term) if value < 0 else term)
        return signed_sum(terms)

    def tidy(self, formula: Expr, short: int = 0) -> Expr:
        """Return the shortest form that the budget allows, or a `short` one without coordinates."""
        forms = []
        with suppress(TooLongError, ZeroDivisionError):
            terms = self._merge_like_terms([*map(self.read, summands(formula))])
            forms.append(signed_sum(map(self.write, terms)))
            ratio = self.ring.add(terms)
            if _size(ratio) <= length(forms[0]):
                forms.insert(0, self.write(ratio))
            resolved = self.resolve(ratio)
            if _size(resolved) <= short:
                return self.write(resolved)
            if _size(resolved) <= length(forms[0]):
                forms.insert(0, self.write(resolved))
        return min(forms, key=length, default=formula)

    def _merge_like_terms(self, terms: list[Ratio]) -> list[Ratio]:
        """Add up any two terms whose sum is hardly longer than one of them."""
        merged: list[Ratio] = []
        for term in terms:
            for place, other in enumerate(merged):
                unshared = term.over(other).factors if other.scale else {}
                if sum(map(len, unshared)) <= MOST_UNSHARED:
                    both = self.ring.add([term, other])
                    if _size(both) <= max(_size(term), _size(other)) + 1:
                        merged[place] = both
                        break
            else:
                merged.append(term)
        return merged

    def is_zero(self, formula: Expr) -> bool:
        with suppress(TooLongError, ZeroDivisionError):
            return not self.resolve(self.read(formula)).scale
        return formula is ZERO

    def condition(self, stated: Inequality, *, is_assumed: bool = False) -> Condition:
        """Reduce an inequality to what decides it. One that `is_assumed` joins the known facts."""
        gaps = []
        with suppress(TooLongError, ZeroDivisionError):
            gaps.append(self.read(stated.greater - stated.lesser))
            gaps.append(self.resolve(gaps[0]))
        forms = []
        for gap in gaps:
            if not gap.scale:
                return Condition(stated, Inequality(ZERO, ZERO), Proof.TIE)
            if sign := self.sign(gap):
                return Condition(stated, stated, Proof.ALWAYS if sign > 0 else Proof.NEVER)
        deciding = [self._deciding_part(gap) for gap in gaps]
        with suppress(TooLongError):
            forms += [self._as_inequality(part) for part in deciding if _size(part) < LONGEST]
        for part in deciding:
            if is_assumed and [abs(power) for power in part.factors.values()] == [1]:
                self.facts[next(iter(part.factors))] = int(part.scale)
        sizes = [length(form.greater) + length(form.lesser) for form in forms]
        if not forms or min(sizes) > READABLE:
            return Condition(stated, stated)
        return Condition(
            stated, forms[-1] if sizes[-1] <= SHORT else forms[sizes.index(min(sizes))]
        )

    def _deciding_part(self, gap: Ratio) -> Ratio:
        """Drop the factors of known sign, and squares in the denominator."""
        sign, unknown = 1 if gap.scale > 0 else -1, {}
        for factor, power in gap.factors.items():
            if known := self._factor_sign(factor):
                sign *= known ** abs(power)
            elif power > 0 or power % 2:
                unknown[factor] = power
        return Ratio(Fraction(sign), unknown)

    def _as_inequality(self, gap: Ratio) -> Inequality:
        """Say that a ratio is positive. A single sum has its negative terms moved across."""
        if [power % 2 for power in gap.factors.values()] != [1]:
            return Inequality(self.write(gap), ZERO)
        polynomial = next(iter(gap.factors)) * int(gap.scale)
        gains = self.ring.polynomials({key: one for key, one in polynomial.items() if one > 0})
        sides = [self.ring.factor(side) for side in (gains, gains - polynomial)]
        if polynomial.max_norm() > LARGEST_WHOLE:
            sides = [side.over(constant(abs(int(polynomial.LC)))) for side in sides]
        return Inequality(*map(self.write, sides))
