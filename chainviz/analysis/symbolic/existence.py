"""A solved case as formulas: its coordinates, and the conditions under which it exists."""

from collections.abc import Sequence

from chainviz.analysis.symbolic.algebra import SHORT, Algebra
from chainviz.analysis.symbolic.ratios import Ratio
from chainviz.analysis.symbolic.results import (
    Condition,
    Definition,
    Inequality,
    Linearised,
    Proof,
    Solution,
    StabilityTest,
)
from chainviz.analysis.symbolic.shapes import (
    has_minus,
    length,
    negated,
    product,
    raised,
    signed_sum,
    sum_in_order,
)
from chainviz.analysis.symbolic.solving import Case, QuadraticRoot
from chainviz.model.expression import ZERO, Expr, names_in, node, number, symbol

UNTESTED = StabilityTest(Linearised.TOO_LARGE)


class CaseWriter:
    """Writes out one case. Each condition is reduced with the help of those before it."""

    def __init__(self, algebra: Algebra, case: Case, letter: str) -> None:
        self.algebra, self.case, self.letter = algebra, case, letter
        self.abbreviations: list[Definition] = []
        self.coordinates: list[Definition] = []
        self.twins: list[Definition] = []
        self.conditions: list[Condition] = []
        algebra.values, algebra.facts, algebra.abbreviations = case.values, {}, {}

    def solution(
        self, survivors: tuple[str, ...], sides: Sequence[Inequality], limits: Sequence[Inequality]
    ) -> Solution | None:
        """Return the equilibrium, or None if it never exists.

        `sides` are those of its switches. `limits` are the model's constraints, which it may touch.
        """
        algebra, case = self.algebra, self.case
        unsolved = tuple(algebra.parts[place].name for place in case.unknowns)
        waiting = [*map(algebra.write, case.required)]
        for place, value in (*case.found, *reversed(case.eliminated)):
            known = {*unsolved, *(coordinate.name for coordinate in self.coordinates)}
            for formula in [one for one in waiting if known >= {*names_in([one])} & {*survivors}]:
                self._require(Inequality(formula, ZERO))
                waiting.remove(formula)
            self._add_coordinate(place, value)
        for side in [*(Inequality(formula, ZERO) for formula in waiting), *sides]:
            self._require(side)
        bounds = (algebra.condition(limit) for limit in limits)
        self.conditions += [bound for bound in bounds if bound.proof is not Proof.TIE]
        if any(condition.proof in (Proof.NEVER, Proof.TIE) for condition in self.conditions):
            return None
        solves, coefficients = self._remaining_equations()
        amounts = [algebra.parts[place] for place in case.unknowns if place in algebra.positive]
        open_ones = {one.reduced: one for one in self.conditions if one.proof is Proof.NOTHING}
        return Solution(
            survivors,
            tuple(self.coordinates),
            tuple(self.abbreviations),
            unsolved,
            solves,
            coefficients,
            (*map(is_positive, amounts), *open_ones.values()),
            UNTESTED,
            tuple(self.twins),
        )

    def _require(self, inequality: Inequality) -> None:
        self.conditions.append(self.algebra.condition(inequality, is_assumed=True))

    def _abbreviate(self, formula: Expr) -> Expr:
        if length(formula) <= 2:
            return formula
        name = f"{self.letter}{len(self.abbreviations) + 1}"
        self.abbreviations.append(Definition(name, formula))
        self.algebra.abbreviations[symbol(name)] = formula
        return symbol(name)

    def _coefficient(self, ratio: Ratio) -> Expr:
        return self._abbreviate(self.algebra.tidy(self.algebra.write(ratio)))

    def _add_coordinate(self, place: int, value: Ratio | QuadraticRoot) -> None:
        algebra, name = self.algebra, self.algebra.parts[place].name
        if isinstance(value, QuadraticRoot):
            formula = self._root(value, place)
        else:
            algebra.resolve(value)  # This raises ZeroDivisionError if the case is spurious.
            if place in algebra.positive:
                amount = Inequality(algebra.write(value), ZERO)
                _, reduced, proof, _ = algebra.condition(amount, is_assumed=True)
                stated = Inequality(symbol(name), ZERO)
                is_reduced = reduced != amount
                self.conditions.append(Condition(stated, reduced if is_reduced else stated, proof))
            formula = algebra.tidy(algebra.write(value), SHORT)
        self.coordinates.append(Definition(name, formula))

    def _root(self, root: QuadraticRoot, place: int) -> Expr:
        """Write a quadratic's root, and require that it is real and, for an amount, positive."""
        if not root.b.scale:
            square = self.algebra.write(root.c.over(root.a).negated())
            self._require(Inequality(square, ZERO))
            radical = node("pow", self.algebra.tidy(square), number(0.5))
            return radical if root.side > 0 else negated(radical)
        a, b, c = map(self._coefficient, root[:3])
        sign_a, sign_b, sign_c = map(self.algebra.sign, root[:3])
        size = product([number(4), *(negated(one) if has_minus(one) else one for one in (a, c))])
        square = raised(negated(b) if has_minus(b) else b, 2)
        is_added = has_minus(a) != has_minus(c)
        discriminant = signed_sum([square, size if is_added else negated(size)])
        radical = node("pow", discriminant, number(0.5))
        top = signed_sum([negated(b), radical if root.side > 0 else negated(radical)])
        formula = node("div", top, number(2) * a)
        conjugate = signed_sum([negated(b), negated(radical) if root.side > 0 else radical])
        self.twins.append(Definition(self.algebra.parts[place].name, number(2) * c / conjugate))
        is_amount = place in self.algebra.positive
        if is_amount and sign_a > 0 and sign_b > 0:
            self._require(Inequality(ZERO, c))
        elif sign_a * sign_c >= 0:
            self._require(Inequality(discriminant, ZERO))
            if is_amount and sign_a > 0 and (sign_c > 0 or root.side < 0):
                self._require(Inequality(ZERO, b))
                self._require(Inequality(c, ZERO))
            elif is_amount:
                self.conditions.append(is_positive(self.algebra.parts[place]))
        return formula

    def _remaining_equations(self) -> tuple[tuple[Expr, ...], tuple[Expr, ...]]:
        """Write the unsolved equations, and the coefficients if they are a single polynomial."""
        algebra, case, ring = self.algebra, self.case, self.algebra.ring
        if len(case.equations) == len(case.unknowns) == 1:
            (polynomial,), unknown = case.equations[0].factors, algebra.parts[case.unknowns[0]]
            parts = [algebra.parts[place] for place in ring.degrees(polynomial)]
            if unknown.name not in names_in(part for part in parts if part is not unknown):
                rising = [*map(ring.factor, ring.coefficients(polynomial, case.unknowns[0]))]
                if algebra.sign(rising[-1]) < 0:
                    rising = [coefficient.negated() for coefficient in rising]
                falling = tuple(map(self._coefficient, reversed(rising)))
                powers = [number(1), *(raised(unknown, power) for power in range(1, len(rising)))]
                pairs = zip(falling, reversed(powers), strict=True)
                terms = (product(pair) for pair in pairs if pair[0] is not ZERO)
                return (sum_in_order(terms),), falling
        return tuple(map(algebra.write, case.equations)), ()


def is_positive(coordinate: Expr) -> Condition:
    return Condition(Inequality(coordinate, ZERO), Inequality(coordinate, ZERO))
