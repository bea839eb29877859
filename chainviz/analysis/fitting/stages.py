"""A fit as a chain of stages, so that it can show progress and be stopped between any two."""

import math
from dataclasses import dataclass

import numpy as np

from chainviz.analysis.fitting.descent import MAX_ROUNDS, Minimum, polish, rounds_for
from chainviz.analysis.fitting.objective import Objective
from chainviz.analysis.fitting.problem import Problem
from chainviz.analysis.fitting.profiles import walk_from
from chainviz.analysis.fitting.search import TOO_FAST, improve_candidates, rough_objective, windows
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError

TOLERANCE, STEPS_FACTOR = 1e-10, 12
RIVALS = 4  # Candidates that are polished, since the search ranked them by a softened misfit.
MAX_PROFILED = 30
LOWER = 0.01  # A profile that falls this far under the best has found a better minimum.


@dataclass(frozen=True, eq=False)
class Search:
    """The stages that are done, and the best candidates so far, the very best first.

    `profiles` has a row (coordinate, place, cost) for each point of a profile.
    """

    stage: int
    candidates: Array
    profiles: Array


def profiled_coordinates(problem: Problem) -> list[int]:
    """List the coordinates to profile. Of very many, only those that the levels share are."""
    is_few = len(problem.free) <= MAX_PROFILED
    wanted = [index for index, free in enumerate(problem.free) if is_few or free.level is None]
    return wanted if problem.method.profiles else []


def stage_count(problem: Problem) -> int:
    return len(windows(problem)) + 1 + len(profiled_coordinates(problem))


def begin(problem: Problem) -> Search:
    return Search(0, np.empty((0, len(problem.free))), np.empty((0, 3)))


def fine_objective(problem: Problem, near: Array) -> Objective:
    rough = rough_objective(problem)
    rough.choose_method(near[None])
    objective = Objective(problem, TOLERANCE, STEPS_FACTOR * rough.steps)
    objective.is_stiff = rough.is_stiff
    return objective


def advance(problem: Problem, search: Search) -> Search:
    """Do the next stage: a window of the search, then the polish, then one profile at a time."""
    done = search.stage - len(windows(problem))
    candidates, profiles = search.candidates, search.profiles
    if done < 0:
        candidates = improve_candidates(problem, search.stage, candidates)
    elif done == 0:
        candidates = _polish_best(problem, candidates)[None]
    else:
        objective = fine_objective(problem, candidates[0])
        index = profiled_coordinates(problem)[done - 1]
        best = polish(objective, candidates[0])
        walked = walk_from(objective, best, index)
        lowest = min(walked, key=lambda minimum: minimum.cost)
        if lowest.cost < best.cost - LOWER:
            best = polish(objective, lowest.point)
            walked = walk_from(objective, best, index)
        candidates = best.point[None]
        profiles = np.vstack([profiles, [(index, step.point[index], step.cost) for step in walked]])
    return Search(search.stage + 1, candidates, profiles)


def _polish_best(problem: Problem, candidates: Array) -> Array:
    """Polish the leading candidates and return the best, with a handicap for aliased ones."""
    found: list[tuple[float, Minimum]] = []
    for start in candidates:
        objective = fine_objective(problem, start)
        minimum = polish(objective, start, accuracy=1e-7)
        if math.isfinite(minimum.cost):
            is_aliased = objective.are_aliased(minimum.point[None])[0]
            handicap = problem.count * math.log(TOO_FAST) if is_aliased else 0
            found.append((minimum.cost + handicap, minimum))
        if len(found) == (RIVALS if rounds_for(objective) == MAX_ROUNDS else 1):
            break
    if not found:
        raise InputError(
            "No run reached the end of the data. Move the sliders until one does, or "
            "narrow the bounds."
        )
    return min(found, key=lambda rival: rival[0])[1].point
