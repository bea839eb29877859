"""The conditions for stability, by the Routh–Hurwitz criterion on each block of the Jacobian.

The Jacobian is block triangular. A block of absent species says whether they can invade, and a
block of survivors whether those return after a disturbance.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np
from scipy.sparse.csgraph import connected_components

from chainviz.analysis.symbolic.algebra import Algebra
from chainviz.analysis.symbolic.premises import Letters
from chainviz.analysis.symbolic.ratios import TooLongError
from chainviz.analysis.symbolic.results import (
    Condition,
    Definition,
    Inequality,
    Linearised,
    StabilityTest,
)
from chainviz.analysis.symbolic.shapes import negated, product, raised, signed_sum
from chainviz.model.expression import ONE, ZERO, Expr, node, symbol

MAX_PRODUCTS = 500  # Terms of a characteristic polynomial. Five species that all meet have 326.

Matrix = Mapping[tuple[int, int], Expr]  # The entries that are not zero, by row and column.


def on_level(
    matrix: Matrix, weights: Sequence[Sequence[Expr]], present: Sequence[int], algebra: Algebra
) -> tuple[Matrix, list[int]]:
    """Use each conserved total to replace a survivor. Return the smaller matrix, and who went."""
    rows, gone = [list(row) for row in weights], []
    for place, row in enumerate(rows):
        choices = [k for k in present if k not in gone and not algebra.is_zero(row[k])]
        if not choices:
            continue
        pivot = min(reversed(choices), key=lambda k: sum(column == k for _, column in matrix))
        gone.append(pivot)
        shares = {k: row[k] / row[pivot] for k in range(len(row))}
        for later in rows[place + 1 :]:
            later[:] = [later[k] - later[pivot] * share for k, share in shares.items()]
        reduced = {key: entry for key, entry in matrix.items() if pivot not in key}
        for i, j in ((i, j) for i in present for j in present if i not in gone and j not in gone):
            reduced[i, j] = matrix.get((i, j), ZERO) - matrix.get((i, pivot), ZERO) * shares[j]
        matrix = reduced
    return matrix, gone


def _characteristic_coefficients(matrix: Matrix, block: Sequence[int]) -> list[Expr]:
    """Return the coefficients of det(λI - J) after the first, by Leibniz's formula."""
    # Each partial product has the columns that it has used, its sign and its entries.
    partial: list[tuple[tuple[int, ...], int, tuple[Expr, ...]]] = [((), 1, ())]
    for done, row in enumerate(block, 1):
        longer = []
        for columns, sign, entries in partial:
            for column in (one for one in block if one not in columns):
                turned = sign * (-1) ** sum(used > column for used in columns)
                if column == row:
                    longer.append(((*columns, column), turned, entries))
                if (row, column) in matrix:
                    longer.append(((*columns, column), -turned, (*entries, matrix[row, column])))
        later = block[done:]
        closed = {k for k in block[:done] if not any((i, k) in matrix for i in later)}
        partial = [one for one in longer if closed.issubset(one[0])]
        if len(partial) > MAX_PRODUCTS:
            raise TooLongError
    by_order = defaultdict(list)
    for _, sign, entries in partial:
        by_order[len(entries)].append(product(entries) if sign > 0 else negated(product(entries)))
    return [signed_sum(reversed(by_order[order])) for order in range(1, len(block) + 1)]


class RouthHurwitz:
    """Builds the test of one equilibrium. `freedom` zero eigenvalues lie along its family."""

    def __init__(self, algebra: Algebra, letters: Letters, freedom: int) -> None:
        self.algebra, self.letters, self.freedom = algebra, letters, freedom
        self.entries: list[Definition] = []
        self.coefficients: list[Definition] = []

    def test(
        self,
        matrix: Matrix,
        weights: Sequence[Sequence[Expr]],
        species: Sequence[str],
        survivors: Sequence[str],
    ) -> StabilityTest:
        present = [*map(species.index, survivors)]
        matrix, gone = on_level(matrix, weights, present, self.algebra)
        matrix = self._of_motion(matrix, [k for k in range(len(species)) if k not in gone])
        matrix = {key: one for key, one in matrix.items() if not self.algebra.is_zero(one)}
        links = np.zeros((len(species), len(species)))
        for key in matrix:
            links[key] = 1
        blocks = defaultdict(list)
        for place, group in enumerate(connected_components(links, connection="strong")[1]):
            if place not in gone:
                blocks[group].append(place)
        conditions: list[Condition] = []
        test = StabilityTest(Linearised.WHOLE, eliminated=tuple(species[place] for place in gone))
        for block in sorted(blocks.values(), key=lambda block: block[0] in present):
            named = self._name_entries(matrix, block, len(species))
            invaders = tuple(species[place] for place in block if place not in present)
            try:
                stated = self._inequalities(named, block, may_be_neutral=not invaders)
            except TooLongError:
                test, stated = replace(test, reach=Linearised.TOO_LARGE), []
            conditions += [
                self.algebra.condition(one)._replace(invaders=invaders) for one in stated
            ]
        return replace(
            test,
            entries=tuple(self.entries),
            coefficients=tuple(self.coefficients),
            conditions=tuple(conditions),
        )

    def _of_motion(self, matrix: Matrix, places: Sequence[int]) -> Matrix:
        """Return the matrix that the criterion is about, given the Jacobian of the rates."""
        return matrix

    def _name_entries(self, matrix: Matrix, block: Sequence[int], size: int) -> Matrix:
        named = {}
        for i, j in sorted(key for key in matrix if set(key) <= set(block)):
            name = self.letters.entry(i, j, size)
            self.entries.append(Definition(name, self.algebra.tidy(matrix[i, j])))
            named[i, j] = symbol(name)
            self.algebra.abbreviations[symbol(name)] = matrix[i, j]
        return named

    def _abbreviate(self, letter: str, formula: Expr) -> Expr:
        earlier = sum(one.name.rstrip("0123456789") == letter for one in self.coefficients)
        self.coefficients.append(Definition(f"{letter}{earlier + 1}", formula))
        name = symbol(self.coefficients[-1].name)
        self.algebra.abbreviations[name] = formula
        return name

    def _inequalities(
        self, matrix: Matrix, block: Sequence[int], *, may_be_neutral: bool
    ) -> list[Inequality]:
        formulas = _characteristic_coefficients(matrix, block)
        while may_be_neutral and self.freedom and formulas and self.algebra.is_zero(formulas[-1]):
            formulas.pop()
            self.freedom -= 1
        if len(formulas) == 1:
            return [Inequality(ZERO, negated(formulas[0]))]
        named = [self._abbreviate(self.letters.hurwitz, formula) for formula in formulas]
        match named:
            case [a1, a2, a3]:
                return [Inequality(a1, ZERO), Inequality(a3, ZERO), Inequality(a1 * a2, a3)]
            case [a1, a2, a3, a4]:
                last = Inequality(a1 * a2 * a3, raised(a3, 2) + raised(a1, 2) * a4)
                return [*(Inequality(one, ZERO) for one in (a1, a3, a4)), last]
        return [Inequality(one, ZERO) for one in self._routh_column(named)]

    def _routh_column(self, coefficients: list[Expr]) -> list[Expr]:
        """Return the first column of Routh's array, all of which must be positive."""
        upper, lower, column = [ONE, *coefficients[1::2]], coefficients[::2], []
        while lower:
            column.append(lower[0])
            following = [
                above
                if below is ZERO
                else self._abbreviate(
                    self.letters.routh, above - node("div", upper[0] * below, lower[0])
                )
                for above, below in zip_longest(upper[1:], lower[1:], fillvalue=ZERO)
            ]
            upper, lower = lower, following
        return column


class Jury(RouthHurwitz):
    """Builds the test of a fixed point, whose multipliers must lie inside the unit circle."""

    def _of_motion(self, matrix: Matrix, places: Sequence[int]) -> Matrix:
        return {**matrix, **{(k, k): ONE + matrix.get((k, k), ZERO) for k in places}}

    def _inequalities(
        self, matrix: Matrix, block: Sequence[int], *, may_be_neutral: bool
    ) -> list[Inequality]:
        formulas = _characteristic_coefficients(matrix, block)
        if len(formulas) == 1:
            return [Inequality(ONE, negated(formulas[0])), Inequality(negated(formulas[0]), -ONE)]
        named, stated = [self._abbreviate(self.letters.hurwitz, one) for one in formulas], []
        while len(named) > 3:  # Each of Schur and Cohn's steps lowers the degree by one.
            *rest, last = named
            stated.append(Inequality(ONE, raised(last, 2)))
            pairs = zip(rest, reversed(rest), strict=True)
            lowered = (node("div", a - last * b, ONE - raised(last, 2)) for a, b in pairs)
            named = [self._abbreviate(self.letters.routh, formula) for formula in lowered]
        if len(named) == 2:
            a1, a2 = named
            return [Inequality(ONE + a1 + a2, ZERO), Inequality(ONE + a2, a1), Inequality(ONE, a2)]
        a1, a2, a3 = named
        room = ONE - raised(a3, 2)
        ends = Inequality(ONE + a1 + a2 + a3, ZERO), Inequality(ONE + a2, a1 + a3)
        return [*stated, *ends, Inequality(room, a2 - a1 * a3), Inequality(room, a1 * a3 - a2)]
