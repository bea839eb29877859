"""Solving a face's equations by elimination, one coordinate at a time.

An equation that is a product is split into a case for each factor that can be zero. A coordinate
that occurs to the first power is eliminated. The last one may also come from a quadratic, or from
under an exponential, a logarithm or a power. What is left is reported as unsolved.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from chainviz.analysis.symbolic.algebra import Algebra
from chainviz.analysis.symbolic.ratios import Polynomial, Ratio, TooLongError, constant
from chainviz.model.expression import names_in

MAX_CASES = 12  # A face with more is given in terms of its coordinates.


class QuadraticRoot(NamedTuple):
    """The root (-b ± √(b² - 4ac))/2a. `side` is the sign before the square root."""

    a: Ratio
    b: Ratio
    c: Ratio
    side: int


@dataclass(frozen=True)
class Case:
    """A stage of the elimination. Coordinates are known by their generators' numbers.

    The `found` coordinates use only the parameters and those before them. Each `eliminated` one
    uses those after it too. `inverted` has the value of each function that was undone, and
    `required` what must be positive for that.
    """

    equations: tuple[Ratio, ...]
    unknowns: tuple[int, ...]
    found: tuple[tuple[int, Ratio | QuadraticRoot], ...] = ()
    eliminated: tuple[tuple[int, Ratio], ...] = ()
    inverted: tuple[tuple[int, Ratio], ...] = ()
    required: tuple[Ratio, ...] = ()

    @property
    def values(self) -> dict[int, Ratio]:
        """The rational values, each before those that it uses."""
        steps = (*self.eliminated, *self.inverted, *reversed(self.found))
        return {place: value for place, value in steps if isinstance(value, Ratio)}


def _whole(polynomial: Polynomial) -> Ratio:
    return Ratio(Fraction(1), {polynomial: 1})


class Elimination:
    def __init__(self, algebra: Algebra) -> None:
        self.algebra, self.ring = algebra, algebra.ring

    def solve(self, case: Case) -> list[Case]:
        """Return the cases in which the equations hold, each taken as far as it will go."""
        finished: list[Case] = []
        for last in self._finish(case):
            finished.append(last)
            if len(finished) > MAX_CASES:
                raise TooLongError
        return finished

    def _finish(self, case: Case) -> Iterator[Case]:
        self.ring.spend(50 * len(case.equations))
        vanishing = (self._vanishing(ratio, case) for ratio in case.equations if ratio.scale)
        choices = [factors for factors in vanishing if factors is not None]
        if not all(choices):
            return
        products = [factors for factors in choices if len(factors) > 1]
        singles = [*dict.fromkeys(factors[0] for factors in choices if len(factors) == 1)]
        products = [factors for factors in products if set(factors).isdisjoint(singles)]
        kept = [Ratio(Fraction(1), dict.fromkeys(factors, 1)) for factors in products]
        if products:
            others = (*map(_whole, singles), *kept[1:])
            following = [replace(case, equations=(_whole(one), *others)) for one in products[0]]
        else:
            case = replace(case, equations=tuple(map(_whole, singles)))
            step = self._step(case, singles)
            if step is None:
                yield case
                return
            following = step
        for later in following:
            yield from self._finish(later)

    def _vanishing(self, equation: Ratio, case: Case) -> list[Polynomial] | None:
        """List the factors that some unknown can make zero. None means that one is zero already."""
        above = [factor for factor, power in equation.factors.items() if power > 0]
        self.algebra.values = replace(case, eliminated=()).values
        possible = []
        for factor in above:
            if not self._unknowns_in(factor, case):
                if not self.algebra.resolve(_whole(factor)).scale:
                    return None
            elif not self.algebra.sign(_whole(factor)):
                possible.append(factor)
        return possible

    def _unknowns_in(self, polynomial: Polynomial, case: Case) -> list[int]:
        parts = self.algebra.parts
        names = names_in(parts[place] for place in self.ring.degrees(polynomial))
        return [place for place in case.unknowns if parts[place].name in names]

    def _functions_of(self, unknown: int, polynomial: Polynomial) -> list[int]:
        """List the generators other than the unknown itself through which a polynomial reads it."""
        parts = self.algebra.parts
        return [
            place
            for place in self.ring.degrees(polynomial)
            if place != unknown and parts[unknown].name in names_in([parts[place]])
        ]

    def _split(self, polynomial: Polynomial, place: int) -> list[Ratio]:
        return [*map(self.ring.factor, self.ring.coefficients(polynomial, place))]

    def _step(self, case: Case, equations: list[Polynomial]) -> list[Case] | None:
        """Take the simplest step that there is, and return the cases that it leads to."""
        alone = [one for one in equations if len(self._unknowns_in(one, case)) == 1]
        alone.sort(key=lambda one: self.ring.degrees(one).get(self._unknowns_in(one, case)[0], 0))
        for equation in alone:
            rest = replace(
                case, equations=tuple(_whole(one) for one in equations if one != equation)
            )
            following = self._solve_alone(rest, equation, self._unknowns_in(equation, case)[0])
            if following is not None:
                return following
        linear = [
            (equation, unknown)
            for equation in equations
            for unknown in self._unknowns_in(equation, case)
            if self.ring.degrees(equation).get(unknown) == 1
            and not any(self._functions_of(unknown, other) for other in equations)
        ]
        if not linear:
            return None
        equation, unknown = min(linear, key=lambda pair: self._cost(case, equations, *pair))
        return self._eliminate(case, equation, unknown)

    def _cost(
        self, case: Case, equations: list[Polynomial], equation: Polynomial, unknown: int
    ) -> tuple[int, ...]:
        """Rank an elimination. The best has a slope that cannot vanish, and raises no degree."""
        slope = self._split(equation, unknown)[1]
        may_vanish = self._vanishing(slope, case) != []
        degree = max(self.ring.degrees(other).get(unknown, 0) for other in equations)
        readers = sum(unknown in self.ring.degrees(other) for other in equations)
        return (
            may_vanish,
            degree,
            readers > 1,
            len(self._unknowns_in(equation, case)),
            len(equation),
            -unknown,
        )

    def _eliminate(self, case: Case, equation: Polynomial, unknown: int) -> list[Case]:
        offset, slope = self._split(equation, unknown)
        value = offset.over(slope).negated()
        others = [other for other in case.equations if equation not in other.factors]
        following = []
        if unknown not in self.algebra.positive or self.algebra.sign(value) >= 0:
            following.append(
                replace(
                    case,
                    equations=tuple(self.ring.substitute(one, unknown, value) for one in others),
                    unknowns=tuple(place for place in case.unknowns if place != unknown),
                    eliminated=(*case.eliminated, (unknown, value)),
                )
            )
        if self._vanishing(slope, case) != []:
            following.append(replace(case, equations=(slope, offset, *others)))
        return following

    def _solve_alone(self, case: Case, equation: Polynomial, unknown: int) -> list[Case] | None:
        """Solve an equation that has one unknown. `case` has the other equations."""
        if functions := self._functions_of(unknown, equation):
            degrees = self.ring.degrees(equation)
            is_simple = (
                len(functions) == 1 and degrees[functions[0]] == 1 and unknown not in degrees
            )
            return self._invert(case, equation, functions[0]) if is_simple else None
        lowest, *middle, highest = self._split(equation, unknown)
        value, sign = lowest.over(highest).negated(), self.algebra.sign
        is_positive = unknown in self.algebra.positive
        roots: list[Ratio | QuadraticRoot]
        if not middle:
            roots = [value]
            if not value.factors:
                others = (self.ring.substitute(other, unknown, value) for other in case.equations)
                case = replace(case, equations=tuple(others))
        elif is_positive and not any(one.scale for one in middle):
            case = replace(case, required=(*case.required, value))
            roots = [self.algebra.function("pow", value, constant(Fraction(1, len(middle) + 1)))]
        elif len(middle) == 1:
            a, b, c = highest, middle[0], lowest
            if sign(a) < 0 or (not sign(a) and sign(c) > 0):
                a, b, c = a.negated(), b.negated(), c.negated()
            has_one = is_positive and sign(a) > 0 and (sign(b) > 0 or sign(c) < 0)
            has_one |= is_positive and sign(c) < 0 < sign(b)
            roots = [QuadraticRoot(a, b, c, side) for side in ([1] if has_one else [1, -1])]
        else:
            return None
        unknowns = tuple(place for place in case.unknowns if place != unknown)
        return [
            replace(case, unknowns=unknowns, found=(*case.found, (unknown, root))) for root in roots
        ]

    def _invert(self, case: Case, equation: Polynomial, function: int) -> list[Case] | None:
        """Turn an equation for exp(u), log(u) or uⁿ into one for u."""
        algebra = self.algebra
        offset, slope = self._split(equation, function)
        value, op = offset.over(slope).negated(), algebra.parts[function].op
        inner, *exponent = algebra.arguments[function]
        is_fixed_power = op == "pow" and not any(
            self._unknowns_in(factor, case) for factor in exponent[0].factors
        )
        if op != "log" and not value.scale:
            return None
        if op in ("exp", "log"):
            undone = algebra.function("log" if op == "exp" else "exp", value)
        elif is_fixed_power and algebra.sign(inner) > 0:
            undone = algebra.function("pow", value, exponent[0].power(-1))
        else:
            return None
        others = (self.ring.substitute(other, function, value) for other in case.equations)
        simpler = replace(
            case,
            equations=(self.ring.add([inner, undone.negated()]), *others),
            inverted=(*case.inverted, (function, value)),
            required=case.required if op == "log" else (*case.required, value),
        )
        return [simpler]
