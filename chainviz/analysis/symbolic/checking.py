"""The check that a face's formulas must pass, against numerical equilibria at random values.

Every equilibrium that Newton's method finds must be one of the solutions, and stable just when
its eigenvalues say so. Every closed form whose conditions hold must be an equilibrium.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg import null_space

from chainviz.analysis.symbolic.evaluation import (
    Values,
    completed,
    is_near_zero,
    margin,
    roots_from,
    table_of,
)
from chainviz.analysis.symbolic.premises import Premises
from chainviz.analysis.symbolic.restriction import growth_rate
from chainviz.analysis.symbolic.results import Condition, Linearised, Proof, Solution
from chainviz.model.arrays import Array, Mask
from chainviz.model.calculus import jacobian
from chainviz.model.expression import evaluate_at, symbol, without

ROWS = 160  # Sets of random values, each with one seed for Newton's method.
DRAWS = 16 * ROWS  # Those that break a premise about an exponent are thrown away.
AGREES = 1e-5  # Relative. A wrong formula misses by far more, and rounding by far less.
CLEAR = 1e-6  # A margin or an eigenvalue below this share of its terms is too near zero to judge.


def random_values(premises: Premises) -> tuple[dict[str, Any], Array]:
    """Draw parameters and states: half around the model's own, and half around 1."""
    random, model = np.random.default_rng(0), premises.model
    usual = {parameter.name: parameter.value for parameter in model.parameters}
    usual |= {species.name: species.start for species in model.species}
    values = {}
    for name, value in usual.items():
        centres = np.where(np.arange(DRAWS) % 2, abs(value) or 1, 1)
        spread = 1.5 if name in model.equations.species else random.uniform(0.05, 1, DRAWS)
        values[name] = centres * random.lognormal(0, spread, DRAWS)
        if name in premises.optional:
            values[name] *= random.choice([0, 0.3], DRAWS)
        elif name not in premises.positive:
            values[name] *= random.choice([-1, 1], DRAWS)
    states = [values.pop(name) for name in model.equations.species]
    values |= {name: np.full(DRAWS, value) for name, value in premises.pinned}
    for total in premises.totals:
        weights = table_of(total.weights, values, DRAWS)
        values.setdefault(total.name, np.sum(weights * np.transpose(states), axis=1))
    is_kept = np.ones(DRAWS, bool)
    for exponent, sign in premises.exponents:
        is_kept &= np.sign(evaluate_at([exponent], values)[0]) == sign
    rows = np.flatnonzero(is_kept)[:ROWS]
    return {name: column[rows] for name, column in values.items()}, np.transpose(states)[rows]


def _least_margin(conditions: Sequence[Condition], values: Values, rows: int) -> Array:
    """Return the margin of the condition that holds least. One that fails outranks a NaN."""
    margins = np.ones((1 + len(conditions), rows))
    for place, condition in enumerate(conditions):
        if condition.proof is not Proof.ALWAYS:
            margins[place] = margin(condition, values)
    return np.where((margins < -CLEAR).any(axis=0), -1, margins.min(axis=0))


class FaceCheck:
    """The numerical equilibria of one face at random values, to hold formulas against."""

    def __init__(self, premises: Premises, survivors: Sequence[str]) -> None:
        self.premises, self.species = premises, premises.model.equations.species
        self.values, seeds = random_values(premises)
        self.rows, self.survivors = len(seeds), survivors
        absent = [name for name in self.species if name not in survivors]
        self.values |= {name: np.zeros(self.rows) for name in absent}
        self.amounts = [name for name in survivors if name in premises.positive]
        rates = zip(self.species, without(premises.rates, absent), strict=True)
        self.equations = [
            (growth_rate(rate, name) if name in self.amounts else None) or rate
            for name, rate in rates
        ]
        self.equations += without(premises.balances, absent)
        is_amount = np.isin(survivors, self.amounts)
        seeds = seeds[:, np.isin(self.species, survivors)]
        roots, self.is_root = roots_from(self.equations, survivors, is_amount, seeds, self.values)
        self.roots = dict(zip(survivors, roots.T, strict=True))
        for limit in premises.limits(absent):
            self.is_root &= margin(Condition(limit, limit), self.values | self.roots) > -CLEAR

    def passes(self, solutions: Sequence[Solution]) -> bool:
        is_explained = ~self.is_root
        with np.errstate(all="ignore"):
            for solution in solutions:
                values = completed(solution, self.values | self.roots)
                least = _least_margin(solution.exists, values, self.rows)
                is_solved = is_near_zero(solution.solves, values, AGREES)
                is_explained |= is_solved & (least > -CLEAR) & self._is_same_point(values)
                exists = is_solved & (least > CLEAR)
                if solution.unsolved:
                    exists &= self.is_root
                is_resting = self._is_equilibrium(values)
                if (exists & ~is_resting).any() or not self._agrees(solution, values, exists):
                    return False
        return bool(self.rows and is_explained.all())

    def _is_same_point(self, values: Values) -> Mask:
        is_same = np.ones(self.rows, bool)
        largest = np.max(np.abs([*self.roots.values()]), axis=0, initial=0)
        for name, root in self.roots.items():
            size = root if name in self.amounts else largest
            is_same &= np.abs(values[name] - root) <= AGREES * size
        return is_same

    def _is_equilibrium(self, values: Values) -> Mask:
        is_resting = is_near_zero(self.equations, values, AGREES)
        for name in self.amounts:
            is_resting = is_resting & (values[name] > 0)
        return is_resting

    def _agrees(self, solution: Solution, values: Values, exists: Mask) -> bool:
        """Tell whether the conditions for stability say what the eigenvalues do."""
        if solution.stability.reach is not Linearised.WHOLE:
            return True
        count, premises = len(self.species), self.premises
        entries = jacobian(premises.rates, [*map(symbol, self.species)])
        matrices = table_of(entries, values, self.rows).reshape(-1, count, count)
        weights = [weight for total in premises.totals for weight in total.weights]
        normals = table_of(weights, values, self.rows).reshape(self.rows, -1, count)
        least = _least_margin(solution.stability.conditions, values, self.rows)
        for row in np.flatnonzero(exists & np.isfinite(matrices).all(axis=(1, 2))):
            level = null_space(normals[row]) if weights else np.eye(count)
            eigenvalues = np.linalg.eigvals(level.T @ matrices[row] @ level)
            across = eigenvalues[np.argsort(np.abs(eigenvalues))][solution.freedom :]
            is_discrete = premises.model.equations.is_discrete
            growth = (np.abs(1 + across) - 1 if is_discrete else across.real).max(initial=-np.inf)
            is_clear = abs(growth) > CLEAR * np.abs(matrices[row]).max()
            is_wrong = least[row] > CLEAR if growth > 0 else not least[row] > -CLEAR
            if is_clear and is_wrong:
                return False
        return True
