"""The tasks that find a model's formulas: one for its Jacobian, and one for each face."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress

import numpy as np

from chainviz.analysis.equilibria.faces import survivor_sets
from chainviz.analysis.symbolic.algebra import Algebra
from chainviz.analysis.symbolic.checking import FaceCheck
from chainviz.analysis.symbolic.existence import UNTESTED, CaseWriter, is_positive
from chainviz.analysis.symbolic.premises import Premises, letters_for
from chainviz.analysis.symbolic.ratios import STEPS, TooLongError
from chainviz.analysis.symbolic.restriction import (
    NoLimitError,
    Piece,
    face_jacobian,
    growth_rate,
    pieces_of,
    slopes,
)
from chainviz.analysis.symbolic.results import (
    Condition,
    Derivation,
    Linearised,
    Overview,
    Solution,
    StabilityTest,
)
from chainviz.analysis.symbolic.shapes import length
from chainviz.analysis.symbolic.solving import Case, Elimination
from chainviz.analysis.symbolic.stability import Jury, RouthHurwitz
from chainviz.model.equations import MAX_ANALYSED
from chainviz.model.events import Trigger
from chainviz.model.expression import TIME, ZERO, Expr, names_in, symbol, walk, without

MAX_SURVIVORS = 256  # Over all faces. That admits any six species, and a chain of twenty.
SMALLEST_KEPT, LARGEST_KEPT = 12, 4  # The faces that are analysed if there are more.
MAX_LENGTH = 1_500  # Names and numbers in one rate or derivative, which would fill pages.

TOO_MANY = f"The analysis in symbols is for up to {MAX_ANALYSED} variables."
TOO_LONG = (
    "Written out, this model's rates or their derivatives are too long to analyse in symbols."
)
LAGGED = (
    "The analysis in symbols needs next values that read only the present ones. Give each earlier "
    "value a variable of its own, as in M(t+1) = N, and write M in the place of N(t - 1)."
)
DELAYED = (
    "With a delay the characteristic equation is no polynomial, so Routh and Hurwitz's conditions "
    "do not hold. A bifurcation diagram along the delay gives its critical values in numbers."
)
FORCED = (
    "This model changes with time, through t, an input or regular events, so its equilibria "
    "cannot be given in symbols. Remove that change, or set its size to 0, to analyse the rest."
)


def _loosened(premises: Premises) -> Premises:
    """Return the premises with their optional zeros as symbols."""
    kept = tuple(pair for pair in premises.pinned if pair[0] not in premises.optional)
    return replace(premises, pinned=kept)


def _algebra_for(premises: Premises) -> Algebra:
    equations = premises.model.equations
    used = set(names_in([*equations.rates, *premises.balances]))
    used |= {constraint.at_most for constraint in premises.model.constraints}
    names = [name for name in equations.parameters if name in used]
    names += [total.name for total in premises.totals]
    return Algebra([*names, *equations.species], premises.positive, premises.optional)


def find_overview(premises: Premises) -> Overview:
    """Find the Jacobian, and the sets of species that might survive together."""
    equations = premises.model.equations
    species = equations.species
    if equations.delayed:
        return Overview(refusal=LAGGED if equations.is_discrete else DELAYED)
    if len(species) > MAX_ANALYSED:
        return Overview(refusal=TOO_MANY)
    is_pulsed = any(event.trigger is Trigger.EVERY for event in equations.events)
    if is_pulsed or TIME.name in names_in(premises.rates):
        return Overview(refusal=FORCED)
    rates = premises.rates if TIME.name in names_in(equations.rates) else equations.rates
    sides = equations.right_sides if equations.is_discrete else rates
    rows = [slopes(side, species) for side in sides]
    if any(length(formula) > MAX_LENGTH for row in (rates, *rows) for formula in row):
        return Overview(refusal=TOO_LONG)
    algebra = _algebra_for(premises)
    jacobian = tuple(tuple(map(algebra.tidy, row)) for row in rows)

    pinned = dict(premises.pinned)
    signs = [
        [
            pinned.get(name, 1 if name in premises.positive else side)
            for name in equations.parameters
        ]
        for side in (1, -1)
    ]
    sets = survivor_sets(equations, np.array(signs, float), np.isin(species, premises.positive))
    faces = [tuple(compress(species, is_present)) for is_present in sets.found]
    kept = faces
    if sum(map(len, faces)) > MAX_SURVIVORS:
        kept = faces[:SMALLEST_KEPT] + faces[SMALLEST_KEPT:][-LARGEST_KEPT:]
    return Overview(jacobian, tuple(kept), sets.is_complete and kept == faces)


def derive_face(
    premises: Premises, survivors: tuple[str, ...]
) -> tuple[tuple[Solution, ...], bool]:
    """Return a face's equilibria in the fullest form that passes its check, and whether any did."""
    if premises.optional:
        loose = _loosened(premises)
        solutions = _FaceAnalysis(loose, survivors).in_closed_form()
        if solutions is not None and FaceCheck(loose, survivors).passes(solutions):
            return solutions, True
    strict = replace(premises, optional=())
    check = FaceCheck(strict, survivors)
    for derive in (_FaceAnalysis.in_closed_form, _FaceAnalysis.in_coordinates):
        solutions = derive(_FaceAnalysis(strict, survivors))
        if solutions is not None and check.passes(solutions):
            return solutions, True
    return (), False


def join_faces(
    overview: Overview, faces: Sequence[tuple[tuple[Solution, ...], bool]]
) -> Derivation:
    solutions = tuple(solution for found, _ in faces for solution in found)
    failed = compress(overview.faces, (not has_passed for _, has_passed in faces))
    return Derivation(overview, solutions, tuple(failed))


class _FaceAnalysis:
    def __init__(self, premises: Premises, survivors: tuple[str, ...]) -> None:
        self.premises, self.survivors = premises, survivors
        self.species = premises.model.equations.species
        self.absent = [name for name in self.species if name not in survivors]
        self.limits = premises.limits(self.absent)
        self.algebra, self.letters = _algebra_for(premises), letters_for(premises.model)

    def in_closed_form(self) -> tuple[Solution, ...] | None:
        """Solve the equations as far as they go. Return None if that is over the budget."""
        with suppress(TooLongError, ZeroDivisionError):
            pieces = pieces_of(self.premises.rates, self.absent)
            return tuple(solution for piece in pieces for solution in self._solutions_of(piece))
        return None

    def in_coordinates(self) -> tuple[Solution, ...]:
        """State the equations unsolved, and the conditions in terms of their roots."""
        rates = self.premises.rates
        equations = [self.algebra.tidy(formula) for formula in self._equations(rates)]
        amounts = [symbol(name) for name in self.survivors if name in self.premises.positive]
        solves = tuple(equation for equation in equations if equation is not ZERO)
        exists = (*map(is_positive, amounts), *(Condition(one, one) for one in self.limits))
        solution = Solution(self.survivors, (), (), self.survivors, solves, (), exists, UNTESTED)
        return (self._with_stability(solution, rates),)

    def _equations(self, rates: Sequence[Expr]) -> list[Expr]:
        equations = [
            (growth_rate(rate, name) if name in self.premises.positive else None) or rate
            for name, rate in zip(self.species, without(rates, self.absent), strict=True)
        ]
        return [*equations, *without(self.premises.balances, self.absent)]

    def _solutions_of(self, piece: Piece) -> Iterator[Solution]:
        algebra, equations = self.algebra, self._equations(piece.rates)
        if any(part.op in ("div", "log") and part.args[-1] is ZERO for part in walk(equations)):
            return
        algebra.facts = {}
        unknowns = tuple(algebra.parts.index(symbol(name)) for name in self.survivors)
        cases = Elimination(algebra).solve(Case(tuple(map(algebra.read, equations)), unknowns))
        written = []
        for case in cases:
            with suppress(ZeroDivisionError):  # The case makes a denominator zero.
                writer = CaseWriter(algebra, case, self.letters.polynomial)
                solution = writer.solution(self.survivors, piece.sides, self.limits)
                if solution and solution not in written:
                    written.append(solution)
                    yield self._with_stability(solution, piece.rates)

    def _with_stability(self, solution: Solution, rates: Sequence[Expr]) -> Solution:
        """Add the test of stability. It has a budget of its own, and needs none to be right."""
        premises, ring = self.premises, self.algebra.ring
        steps_left, ring.steps_left = ring.steps_left, min(ring.steps_left, STEPS / 4)
        allowed = ring.steps_left
        try:
            matrix = face_jacobian(rates, self.survivors, premises)
        except NoLimitError:
            test = StabilityTest(Linearised.NO_JACOBIAN)
        else:
            weights = [premises.pin(total.weights) for total in premises.totals]
            kind = Jury if premises.model.equations.is_discrete else RouthHurwitz
            criterion = kind(self.algebra, self.letters, solution.freedom)
            test = criterion.test(matrix, weights, self.species, self.survivors)
        ring.steps_left = steps_left - (allowed - ring.steps_left) / 2
        return replace(solution, stability=test, pinned=tuple(dict(premises.pinned)))
