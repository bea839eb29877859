"""Profile likelihood: one quantity is moved in steps, and all the others are fitted anew.

See Raue and others (2009), Bioinformatics 25, 1923.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from chainviz.analysis.fitting.descent import FINE_DIFFERENCE, Minimum, polish
from chainviz.analysis.fitting.objective import Objective
from chainviz.model.arrays import Array

RISE = 0.55  # One step aims to raise the square root of the cost's rise by this much.
BEYOND = 1.3  # A walk ends at this multiple of the threshold.
MAX_STEPS, LONGEST_STEP = 18, 2.0
ACCURACY = 1e-6


@dataclass(frozen=True, eq=False)
class Profile:
    """The cost's rise at each value. An end is None if the rise stays under `threshold` there."""

    values: Array
    rises: Array
    threshold: float
    low: float | None
    high: float | None


def walk_from(objective: Objective, best: Minimum, index: int) -> list[Minimum]:
    """Step one coordinate down and up from the best fit, and fit the others anew at each step."""
    coordinates, found = objective.coordinates, [best]
    limit = BEYOND * objective.likelihood.threshold(len(best.point))
    slopes = objective.slopes(best.point, FINE_DIFFERENCE)
    heading = np.linalg.pinv(slopes.T @ slopes + np.eye(len(best.point)) / LONGEST_STEP**2)[index]
    for way in (-1, 1):
        last, along, step = best, heading / heading[index], way * RISE * heading[index] ** 0.5
        for _ in range(MAX_STEPS):
            guess = coordinates.inside(last.point + step * along)
            if guess[index] == last.point[index]:
                break
            plain = np.where(np.arange(len(guess)) == index, guess, last.point)
            starts = np.array([guess, plain])
            best_start = starts[objective.costs(starts).argmin()]
            new = polish(objective, best_start, held=index, accuracy=ACCURACY)
            gain = abs(_root_of_rise(new.cost - best.cost) - _root_of_rise(last.cost - best.cost))
            if gain > 2.5 * RISE:  # So long a step may have lost the valley.
                step /= 3
                if math.isfinite(new.cost) and abs(step) < 1e-3 * heading[index] ** 0.5:
                    found.append(new)
                continue
            along, last = (new.point - last.point) / (new.point[index] - last.point[index]), new
            found.append(new)
            if new.cost - best.cost > limit:
                break
            longest = LONGEST_STEP * (1 + abs(new.point[index] - best.point[index]) / 4)
            step = way * min(abs(step) * min(RISE / (gain + 1e-9), 2.5), longest)
    return found


def _root_of_rise(rise: float) -> float:
    return math.sqrt(max(rise, 0))


def profile_of(
    objective: Objective, best: Minimum, index: int, places: Array, costs: Array
) -> Profile:
    """Build a coordinate's profile from its walk, and find where that passes the threshold."""
    threshold, coordinates = objective.likelihood.threshold(len(best.point)), objective.coordinates
    places, firsts = np.unique(np.append(best.point[index], places), return_index=True)
    rises = np.maximum(np.append(best.cost, costs)[firsts] - best.cost, 0)

    def value(place: Any) -> Any:
        return coordinates.values(np.asarray(place)[..., None])[..., index]

    ends: list[float | None] = [None, None]
    if len(places) > 1:
        roots = np.sqrt(rises) * np.sign(places - best.point[index])
        for side, way in enumerate((-1, 1)):
            crossings = PchipInterpolator(places, roots).solve(
                way * threshold**0.5, extrapolate=False
            )
            if len(crossings) and way * roots[-side] > threshold**0.5:
                ends[side] = float(value(crossings[-side]))
    return Profile(value(places), rises, threshold, *ends)
