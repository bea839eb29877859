"""A second search, for a fit that the automatic bounds may have held back.

The first search keeps a parameter positive unless its value or its range says otherwise, since most
are. If that fit is in doubt, a second lets each take any sign that the model allows, and moves out
any automatic bound on which an estimate sat.
"""

from dataclasses import replace

import numpy as np

from chainviz.analysis.fitting import diagnosis
from chainviz.analysis.fitting.descent import FINE_DIFFERENCE
from chainviz.analysis.fitting.objective import Objective
from chainviz.analysis.fitting.problem import REACH, Free, Problem
from chainviz.model.arrays import Array, Mask
from chainviz.model.expression import names_in
from chainviz.model.numbers import LARGEST

FURTHER = REACH**2  # The factor by which an automatic bound moves out.
NOTHING = 1e-9  # This share of a value stands for none of it.
UNNOTICED = 1.0  # A rise in the cost that the data cannot tell from none.
DECADES = 10.0 ** np.arange(1, 17)
KNEE = 0.05  # A value that matters is searched on its log down to this share of itself.
SUSPECT = 0.25  # Residuals that correlate so much with their neighbours may hide a better fit.
LOWER = 0.01  # A cost that falls by this much has truly fallen.


def _may_be_negative(problem: Problem) -> Mask:
    """Flag the parameters that are positive only by assumption. An event's timing is never."""
    scenario = problem.scenario
    timed = [event for event in scenario.model.equations.events if event.is_timed]
    timing = names_in([part for event in timed for part in (event.formula, event.first)])
    return np.array(
        [
            free.is_log
            and not free.given[0]
            and free.quantity in scenario.parameters
            and free.quantity not in timing
            and scenario.model.quantity(free.quantity).may_be_negative
            for free in problem.free
        ]
    )


def widen(objective: Objective, point: Array) -> Problem | None:
    """Return the problem for a second search, or None if this fit is in no doubt.

    Its guess is this fit.
    """
    problem, coordinates = objective.problem, objective.coordinates
    values = coordinates.values(point)
    is_automatic = np.array([[not end for end in free.given] for free in problem.free]).T
    is_low, is_high = coordinates.on_bounds(point) & is_automatic
    is_low &= coordinates.is_log | (coordinates.low < 0)
    knees = np.zeros(len(point))
    for index in np.flatnonzero(_may_be_negative(problem)).tolist():
        knees[index] = _knee(objective, point, index)
    is_held_back = is_low.any() or is_high.any() or (knees > np.abs(values)).any()
    if not (is_held_back or (knees.any() and _is_in_doubt(objective, point))):
        return None
    wider = []
    for index, free in enumerate(problem.free):
        low, high = free.low, free.high
        if is_high[index]:
            high = min(high * FURTHER, LARGEST)
        if is_low[index]:
            low = low / FURTHER if free.is_log else max(low * FURTHER, -LARGEST)
        moved = free._replace(guess=float(values[index]), low=low, high=high)
        if knees[index]:
            moved = moved._replace(low=-high, size=float(knees[index]), bends=True)
        wider.append(moved)
    return replace(problem, free=tuple(wider))


def _knee(objective: Objective, point: Array, index: int) -> float:
    """Return the size within which a parameter is searched across zero, or 0 if it does nothing.

    That is above its value if it has vanished, which is how a positive fit meets a negative truth.
    """
    factors = np.array([1, NOTHING, *DECADES])
    points = np.tile(point, (len(factors), 1))
    points[:, index] += np.log(factors)
    cost, cost_without, *costs_beyond = objective.costs(points)
    value = float(objective.coordinates.values(point)[index])
    if cost_without > cost + UNNOTICED:
        return KNEE * min(value, objective.problem.free[index].size)
    matters = np.array(costs_beyond) > cost + objective.problem.count
    return value * DECADES[matters.argmax()] / 2 if matters.any() else 0.0


def _is_in_doubt(objective: Objective, point: Array) -> bool:
    modelled = objective.predict(point[None])[0]
    objective.likelihood.adapt(modelled)
    least = np.linalg.svd(objective.slopes(point, FINE_DIFFERENCE), compute_uv=False)[-1]
    return (
        least < 1 / diagnosis.LOOSE
        or diagnosis.is_poor(objective, modelled)
        or diagnosis.streakiness(objective, modelled) > SUSPECT
    )


def is_convincing(first: Problem, wider: Problem, values: Array, gain: float, limit: float) -> bool:
    """Whether the second search's `values` win, by lowering the cost by `gain`.

    That must pass the 95% `limit`, unless all that changed sign had vanished in the first fit.
    """
    have_vanished = [
        after.size > after.guess
        for before, after, value in zip(first.free, wider.free, values, strict=True)
        if before.is_log and value < 0
    ]
    return gain > (LOWER if have_vanished and all(have_vanished) else limit)


def narrow(first: Problem, wider: Problem, values: Array) -> Problem:
    """Pose the problem around the second search's `values`, with logs for what stayed positive."""

    def around(before: Free, after: Free, value: float) -> Free:
        if not before.is_log or after.is_log:
            return after._replace(guess=value)
        if value > after.size:
            low = min(before.low, value / REACH)
            return before._replace(guess=value, low=low, high=after.high)
        return after._replace(guess=value, size=max(after.size, -value), bends=False)

    return replace(first, free=tuple(map(around, first.free, wider.free, values.tolist())))


def sign_remarks(first: Problem, values: Array) -> list[str]:
    """Point out the estimates that are negative, though nothing said that they would be."""
    pairs = zip(first.free, values, strict=True)
    names = [free.name for free, value in pairs if free.is_log and value < 0]
    if not names:
        return []
    return [
        f"The best fit is negative in {diagnosis.name_list(names)}. To rule that out, give a "
        "lower bound of 0."
    ]
