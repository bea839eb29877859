"""The little that formulas assume about a scenario's values. They are cached under it."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress, count
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np

from chainviz.analysis.equilibria.faces import survivor_sets
from chainviz.analysis.symbolic.algebra import Algebra
from chainviz.analysis.symbolic.results import Inequality, Proof
from chainviz.model.equations import MAX_ANALYSED
from chainviz.model.expression import (
    TIME,
    ZERO,
    Expr,
    evaluate_at,
    names_in,
    number,
    substitute,
    symbol,
    total,
    walk,
)
from chainviz.model.model import Model
from chainviz.model.names import split_name
from chainviz.model.scenario import Scenario
from chainviz.model.structure.signs import as_logs
from chainviz.model.structure.totals import total_formulas, total_weights

_LOOKALIKES = str.maketrans("ΑΒΖΗΚΜΝΡΤΧ", "ABZHKMNPTX")  # Greek capitals, and their Latin twins.


class Total(NamedTuple):
    """A conserved total: the name of its level, and each species' weight."""

    name: str
    weights: tuple[Expr, ...]

    def of(self, amounts: Iterable[Expr]) -> Expr:
        return total(weight * amount for weight, amount in zip(self.weights, amounts, strict=True))


class Letters(NamedTuple):
    """The letters of the abbreviations, chosen so that none looks like a name of the model's."""

    hurwitz: str
    polynomial: str
    routh: str
    jacobian: str
    level: str

    def entry(self, row: int, column: int, size: int) -> str:
        """Name an entry of a Jacobian of this size. Row 0 and column 0 give J11."""
        digits = len(str(size))
        return f"{self.jacobian}{row + 1:0{digits}}{column + 1:0{digits}}"


@dataclass(frozen=True)
class Premises:
    """What is assumed. A name that is neither `positive` nor `pinned` may have either sign.

    `pinned` values change the model's structure, as a parameter of zero does. Those that are
    `optional` are zeros that the formulas keep as symbols wherever they can. `exponents` has the
    sign of each exponent that decides what a power of an absent species is.
    """

    model: Model
    positive: tuple[str, ...]
    pinned: tuple[tuple[str, float], ...]
    optional: tuple[str, ...]
    exponents: tuple[tuple[Expr, int], ...]
    totals: tuple[Total, ...]

    def pin(self, formulas: Iterable[Expr]) -> tuple[Expr, ...]:
        """Put the pinned values into some formulas."""
        values = {symbol(name): number(value) for name, value in self.pinned}
        return substitute(formulas, values)

    @property
    def rates(self) -> tuple[Expr, ...]:
        return self.pin(self.model.equations.rates)

    def limits(self, absent: Collection[str]) -> list[Inequality]:
        """Return the model's constraints, such as that a vessel holds no more than it is fed."""
        limits = []
        for constraint in self.model.constraints:
            held = total(symbol(name) for name in constraint.species if name not in absent)
            if held is not ZERO and not self.totals:  # A total's level is within the limit already.
                limits.append(Inequality(*self.pin([symbol(constraint.at_most), held])))
        return limits

    @property
    def balances(self) -> tuple[Expr, ...]:
        """These formulas are zero where each conserved total is at its level."""
        species = [*map(symbol, self.model.equations.species)]
        return self.pin(one.of(species) - symbol(one.name) for one in self.totals)


def letters_for(model: Model) -> Letters:
    equations = model.equations
    names = [*equations.species, *equations.parameters]
    names += [statement.name for statement in equations.statements]
    taken = {split_name(name)[0].translate(_LOOKALIKES) for name in names}
    doubled = (letter * size for size in count(2) for letter in ascii_uppercase)
    chosen = []
    for usual in "ABRJT":
        free = [letter for letter in usual + "CGHLMQUVWFDKNPSXYZ" if letter not in taken]
        chosen.append(free[0] if free else next(pair for pair in doubled if pair not in taken))
        taken.add(chosen[-1])
    return Letters(*chosen)


def premises_of(scenario: Scenario) -> Premises:
    model, equations = scenario.model, scenario.model.equations
    if len(equations.species) > MAX_ANALYSED:
        return Premises(model, (), (), (), (), ())
    values, row = scenario.parameters, scenario.parameter_vector
    is_signed = np.array([one.is_signed for one in model.species]) | (scenario.initial_state < 0)
    is_log = as_logs(equations, row[None], np.where(is_signed, -1.0, 1.0)[None])[0]
    positive = [*compress(equations.species, is_log)]
    positive += [one.name for one in model.parameters if values[one.name] > 0 <= one.range[0]]

    exponents = _exponent_signs(scenario)
    ties = names_in(exponent for exponent, sign in exponents if not sign)
    zeros = [name for name in names_in(equations.rates) if values.get(name) == 0]
    pinned = {name: values[name] for name in [*zeros, *ties, *_conserving(scenario)]}
    free = [name for name in equations.parameters if name not in pinned]
    totals = []
    for place, formulas in enumerate(total_formulas(equations, row, free), 1):
        weights, is_sum = _tidy_weights(tuple(formulas), tuple(positive))
        conserved = Total(f"{letters_for(model).level}{place}", weights)
        totals.append(conserved)
        level = evaluate_at([level_formula(conserved, scenario)], values)[0]
        if level == 0:
            pinned[conserved.name] = 0.0
        elif level > 0 and is_sum:
            positive.append(conserved.name)
    is_optional = bool(zeros) and not totals and _keeps_structure(scenario, is_log)
    optional = tuple(name for name in zeros if is_optional and name not in ties)
    return Premises(
        model, tuple(positive), tuple(pinned.items()), optional, exponents, tuple(totals)
    )


@lru_cache(maxsize=256)
def _tidy_weights(
    weights: tuple[Expr, ...], positive: tuple[str, ...]
) -> tuple[tuple[Expr, ...], bool]:
    """Simplify a total's weights, and tell whether none of them can be negative."""
    algebra = Algebra(names_in(weights), positive)
    proofs = (algebra.condition(Inequality(weight, ZERO)).proof for weight in weights)
    return tuple(map(algebra.tidy, weights)), set(proofs) <= {Proof.ALWAYS, Proof.TIE}


def level_formula(conserved: Total, scenario: Scenario) -> Expr:
    """Return a total's level, as a formula of the parameters and of the start's numbers."""
    return conserved.of(map(number, scenario.initial_state))


def _exponent_signs(scenario: Scenario) -> tuple[tuple[Expr, int], ...]:
    """Find the sign of each exponent made of parameters, in a rate and in its derivative."""
    powers = [part.args[1] for part in walk(scenario.model.equations.rates) if part.op == "pow"]
    exponents = [
        exponent
        for power in dict.fromkeys(powers)
        if power.op != "number" and set(names_in([power])) <= scenario.parameters.keys()
        for exponent in (power, power - 1)
    ]
    signs = np.sign(np.nan_to_num(evaluate_at(exponents, scenario.parameters))).astype(int)
    return tuple(zip(exponents, signs.tolist(), strict=True))


def _conserving(scenario: Scenario) -> list[str]:
    """Find the parameters at whose very values a total is conserved, such as an efficiency of 1."""
    equations, row = scenario.model.equations, scenario.parameter_vector
    conserved = total_weights(equations, row[None]).shape[1]
    if not conserved:
        return []
    return [
        name
        for name in equations.parameters
        if len(total_formulas(equations, row, [name])) < conserved
    ]


def _keeps_structure(scenario: Scenario, is_log: np.ndarray) -> bool:
    """Tell whether the same species could survive together if no parameter were zero."""
    equations, row = scenario.model.equations, scenario.parameter_vector
    if TIME.name in names_in(equations.rates):
        return False
    raised = np.where(row == 0, 1, row)
    here, there = (survivor_sets(equations, values, is_log).found for values in (row, raised))
    return np.array_equal(here, there)
