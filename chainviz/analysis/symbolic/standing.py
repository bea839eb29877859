"""How each solution stands at a scenario's values: where it is, and which conditions hold."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from chainviz.analysis.symbolic.evaluation import (
    ROUNDING,
    Values,
    completed,
    margin,
    roots_from,
)
from chainviz.analysis.symbolic.premises import Premises, level_formula
from chainviz.analysis.symbolic.results import Condition, Linearised, Proof, Solution
from chainviz.dynamics.spectra import Stability
from chainviz.model.arrays import Array
from chainviz.model.expression import evaluate_at
from chainviz.model.scenario import Scenario

SEEDS = 96
MOST_ROOTS = 8  # A periodic rate has no end of them, so those from the nearest seeds are kept.
SAME_ROOT = 1e-6  # Relative. The two halves of a double root lie closer than this.


class Reading(NamedTuple):
    """A condition's two sides, and its margin as a share of its terms."""

    condition: Condition
    greater: float
    lesser: float
    margin: float

    @property
    def holds(self) -> bool | None:
        """Whether it holds. None if the two sides are equal, or one has no value."""
        if self.condition.proof in (Proof.ALWAYS, Proof.NEVER):
            return self.condition.proof is Proof.ALWAYS
        return self.margin > 0 if abs(self.margin) > ROUNDING else None

    @property
    def verdict(self) -> str:
        return {True: "holds", False: "fails", None: "undecided"}[self.holds]


def _all_hold(readings: Sequence[Reading]) -> bool | None:
    verdicts = {reading.holds for reading in readings}
    return False if False in verdicts else None if None in verdicts else True


class Standing(NamedTuple):
    """One point of a solution. Its conditions for stability are read only if it `exists`."""

    state: Mapping[str, float]
    exists: bool | None
    stability: Stability | None
    existence_readings: tuple[Reading, ...]
    stability_readings: tuple[Reading, ...]


def standings_of(solution: Solution, premises: Premises, scenario: Scenario) -> list[Standing]:
    """Evaluate a closed form, or else each root that is found of the unsolved equations."""
    values = dict(scenario.parameters)
    values |= {name: 0.0 for name in scenario.start if name not in solution.survivors}
    for total in premises.totals:
        values[total.name] = float(evaluate_at([level_formula(total, scenario)], values)[0])
    roots = _roots(solution, premises, scenario, completed(solution, values))
    points = (dict(zip(solution.unsolved, root, strict=True)) for root in roots)
    found = [_standing(solution, scenario, completed(solution, values | one)) for one in points]
    if solution.unsolved:
        found = [standing for standing in found if standing.exists] or found[:1]
    if solution.freedom:  # One point stands for each kind of stability along the family.
        found = [*{standing.stability: standing for standing in reversed(found)}.values()]
    return found


def _roots(
    solution: Solution, premises: Premises, scenario: Scenario, known: Values
) -> list[Array]:
    if not solution.unsolved:
        return [np.empty(0)]
    is_amount = np.isin(solution.unsolved, premises.positive)
    if solution.coefficients:
        coefficients = np.array(evaluate_at(solution.coefficients, known))
        roots = np.roots(coefficients) if np.isfinite(coefficients).all() else np.empty(0)
        ends = np.sort(roots.real[np.abs(roots.imag) <= SAME_ROOT * np.abs(roots)])[:, None]
        ends = ends[(ends[:, 0] > 0) | ~is_amount]
    else:
        random, shape = np.random.default_rng(0), (SEEDS, len(is_amount))
        sizes = [abs(scenario.start[name]) or 1.0 for name in solution.unsolved]
        seeds = sizes * random.lognormal(0, np.linspace(0, 5, SEEDS)[:, None], shape)
        seeds[1:] *= np.where(is_amount, 1, random.choice([-1, 1], shape))[1:]
        ends, is_root = roots_from(solution.solves, solution.unsolved, is_amount, seeds, known)
        ends = ends[is_root]
    distinct: list[Array] = []
    for end in ends:
        if not any(np.allclose(end, other, SAME_ROOT, 0) for other in distinct):
            distinct.append(end)
    if solution.freedom or solution.coefficients:
        return distinct
    return sorted(distinct[:MOST_ROOTS], key=tuple)


def _read(conditions: Sequence[Condition], values: Values) -> tuple[Reading, ...]:
    readings = []
    for condition in conditions:
        greater, lesser = map(float, evaluate_at(condition.reduced, values))
        readings.append(Reading(condition, greater, lesser, float(margin(condition, values))))
    return tuple(readings)


def _standing(solution: Solution, scenario: Scenario, values: Values) -> Standing:
    state = {name: float(values[name]) for name in scenario.start}
    existence = _read(solution.exists, values)
    exists = _all_hold(existence)
    if exists and not all(map(math.isfinite, state.values())):
        exists = None
    if not exists:
        return Standing(state, exists, None, existence, ())
    readings = _read(solution.stability.conditions, values)
    is_stable = _all_hold(readings)
    stability = Stability.UNSTABLE if is_stable is False else Stability.UNDECIDED
    if is_stable and solution.stability.reach is Linearised.WHOLE:
        stability = Stability.STABLE
    return Standing(state, True, stability, existence, readings)
