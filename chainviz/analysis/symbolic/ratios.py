"""Exact arithmetic on ratios of SymPy's polynomials, under a budget that is counted in steps.

A ratio is kept as a product of factors, so that no greatest common divisor is ever needed. That,
and factoring in many variables, is where computer algebra hangs. Factors are found by trial
division instead. One that is missed makes a formula longer, but never wrong.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

Polynomial = Any  # SymPy's sparse `PolyElement`, with whole coefficients.

STEPS = 400_000  # Operations on single terms that one face may take, which is about a second.
MAX_TERMS = 600  # No reader wants a longer polynomial, and work grows with the square of this.
MAX_POWER, MAX_BITS = 40, 600  # These keep each step short, and each coefficient within a float.
USUAL_GENERATORS = 40  # With more, a step takes longer and counts for more.
FEW_VARIABLES, LOW_DEGREE = 3, 6  # Within these, SymPy's complete factoring is always quick.
FACTORING_STEPS = 5_000


class TooLongError(Exception):
    """A formula has grown too long, or the budget is spent."""


class Ratio(NamedTuple):
    """A number times some polynomials, each to a whole power of either sign."""

    scale: Fraction
    factors: Mapping[Polynomial, int]

    def times(self, other: "Ratio") -> "Ratio":
        powers = Counter(self.factors)
        powers.update(other.factors)
        return _ratio(self.scale * other.scale, powers)

    def power(self, exponent: int) -> "Ratio":
        powers = {factor: power * exponent for factor, power in self.factors.items()}
        return _ratio(self.scale**exponent, powers)

    def over(self, other: "Ratio") -> "Ratio":
        return self.times(other.power(-1))

    def negated(self) -> "Ratio":
        return Ratio(-self.scale, self.factors)


def _ratio(scale: Fraction, powers: Mapping[Polynomial, int]) -> Ratio:
    bits = max(scale.numerator.bit_length(), scale.denominator.bit_length())
    if bits > MAX_BITS or any(abs(power) > MAX_POWER for power in powers.values()):
        raise TooLongError
    return Ratio(scale, {factor: power for factor, power in powers.items() if power and scale})


def constant(value: Fraction | int) -> Ratio:
    return _ratio(Fraction(value), {})


class Ring:
    """The polynomials in some numbered generators. SymPy never sees a name of the user's."""

    def __init__(self, size: int) -> None:
        from sympy import ZZ, ring  # noqa: PLC0415 (it is slow to load)

        self.polynomials, *self.generators = ring([f"g{place}" for place in range(size)], ZZ)
        self.steps_left = STEPS / max(1, size / USUAL_GENERATORS)
        self._probe = [1009 + pow(7, place + 5, 9973) for place in range(size)]
        self._factored: dict[Polynomial, Ratio] = {}
        self._degrees: dict[Polynomial, dict[int, int]] = {}

    def spend(self, steps: int) -> None:
        self.steps_left -= steps
        if self.steps_left < 0:
            raise TooLongError

    def generator(self, place: int) -> Ratio:
        return Ratio(Fraction(1), {self.generators[place]: 1})

    def degrees(self, polynomial: Polynomial) -> dict[int, int]:
        """Return the degree of each generator that occurs in a polynomial."""
        if polynomial not in self._degrees:
            highest = enumerate(map(max, zip(*polynomial, strict=True)))
            self._degrees[polynomial] = {place: degree for place, degree in highest if degree}
        return self._degrees[polynomial]

    def coefficients(self, polynomial: Polynomial, place: int) -> list[Polynomial]:
        """Return the coefficients of one generator's powers, lowest power first."""
        self.spend(len(polynomial))
        degree = self.degrees(polynomial).get(place, 0)
        return [polynomial.coeff_wrt(place, power) for power in range(degree + 1)]

    def add(self, ratios: Iterable[Ratio]) -> Ratio:
        terms = [ratio for ratio in ratios if ratio.scale]
        if len(terms) < 2:
            return terms[0] if terms else constant(0)
        factors = dict.fromkeys(factor for term in terms for factor in term.factors)
        self.spend(len(terms) * (1 + len(factors)))
        lowest = {factor: min(term.factors.get(factor, 0) for term in terms) for factor in factors}
        shared = _ratio(Fraction(1, math.lcm(*(term.scale.denominator for term in terms))), lowest)
        rest = sum((self._expand(term.over(shared)) for term in terms), self.polynomials.zero)
        return shared.times(self.factor(rest, factors))

    def substitute(self, ratio: Ratio, place: int, value: Ratio) -> Ratio:
        """Give one generator a value. A denominator that vanishes raises ZeroDivisionError."""
        self.spend(1)
        if not any(place in self.degrees(factor) for factor in ratio.factors):
            return ratio
        result = constant(ratio.scale)
        for factor, power in ratio.factors.items():
            replaced = Ratio(Fraction(1), {factor: 1})
            if place in self.degrees(factor):
                parts = enumerate(self.coefficients(factor, place))
                replaced = self.add(self.factor(part).times(value.power(k)) for k, part in parts)
            result = result.times(replaced.power(power))
        return result

    def _expand(self, ratio: Ratio) -> Polynomial:
        product = self.polynomials(ratio.scale.numerator)
        for factor, power in ratio.factors.items():
            for _ in range(power):
                self.spend(len(product) * len(factor))
                product *= factor
                if len(product) > MAX_TERMS:
                    raise TooLongError
        return product

    def factor(self, polynomial: Polynomial, likely: Iterable[Polynomial] = ()) -> Ratio:
        """Write a polynomial as a product. The `likely` factors are tried first."""
        if polynomial.is_ground:
            return constant(int(polynomial.LC))
        if polynomial not in self._factored:
            self._factored[polynomial] = self._find_factors(polynomial, likely)
        return self._factored[polynomial]

    def _find_factors(self, polynomial: Polynomial, likely: Iterable[Polynomial]) -> Ratio:
        self.spend(4 * len(polynomial))
        degrees = self.degrees(polynomial)
        is_huge = int(polynomial.max_norm()).bit_length() > MAX_BITS
        if is_huge or len(polynomial) > MAX_TERMS or max(degrees.values()) > MAX_POWER:
            raise TooLongError
        content = int(polynomial.content()) * (1 if polynomial.LC > 0 else -1)
        lowest = tuple(map(min, zip(*polynomial, strict=True)))
        if content != 1 or any(lowest):
            shared = _ratio(Fraction(content), dict(zip(self.generators, lowest, strict=True)))
            return shared.times(self.factor(polynomial.quo_term((lowest, content)), likely))
        value = self._at_probe(polynomial)
        for divisor in self._possible_divisors(polynomial, likely):
            is_proper = len(divisor) > 1 and divisor != polynomial
            if is_proper and value % (self._at_probe(divisor) or 1) == 0:
                self.spend(len(polynomial) * (len(divisor) + len(polynomial) // 8))
                quotient, remainder = polynomial.div(divisor)
                if not remainder:
                    return self.factor(divisor).times(self.factor(quotient.copy(), likely))
        return Ratio(Fraction(1), {polynomial: 1})

    def _possible_divisors(
        self, polynomial: Polynomial, likely: Iterable[Polynomial]
    ) -> Iterable[Polynomial]:
        """Yield divisors to try. One that lacks a generator divides each of its coefficients."""
        degrees = self.degrees(polynomial)
        for place in sorted(degrees, key=degrees.__getitem__):
            shortest = min(filter(None, self.coefficients(polynomial, place)), key=len)
            yield from self.factor(shortest).factors
            if degrees[place] == 1:  # Then one of any two factors lacks this generator.
                return
        yield from likely
        if len(degrees) <= FEW_VARIABLES and max(map(sum, polynomial)) <= LOW_DEGREE:
            self.spend(FACTORING_STEPS)
            few = self.polynomials.clone(tuple(self.polynomials.symbols[k] for k in degrees))
            for factor, _ in polynomial.set_ring(few).factor_list()[1]:
                yield factor.set_ring(self.polynomials)

    def _at_probe(self, polynomial: Polynomial) -> int:
        """Evaluate at one whole point. A divisor's value there divides the polynomial's."""
        self.spend(len(polynomial))
        places = self.degrees(polynomial)
        return sum(
            int(coefficient) * math.prod(self._probe[place] ** powers[place] for place in places)
            for powers, coefficient in polynomial.items()
        )
