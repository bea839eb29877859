"""A fit as a chain of short calls, so that it can show progress and be stopped between any two.

Its stages are the windows of the search and a polish; the same again within wider bounds, if that
fit is in doubt; and then the profiles.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from chainviz.analysis.fitting import widening
from chainviz.analysis.fitting.descent import (
    ITERATIONS,
    MAX_ROUNDS,
    Descent,
    Minimum,
    polish,
    rounds_for,
)
from chainviz.analysis.fitting.likelihood import Likelihood
from chainviz.analysis.fitting.objective import Coordinates, Objective
from chainviz.analysis.fitting.problem import Problem
from chainviz.analysis.fitting.profiles import walk_from
from chainviz.analysis.fitting.search import TOO_FAST, Window, rough_objective, windows
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError

TOLERANCE, STEPS_FACTOR = 1e-10, 12
RIVALS = 4  # Candidates that are polished, since the search ranked them by a softened misfit.
MAX_PROFILED = 30
SECOND_SHARE = 0.25  # Most fits need no second search, so it gets less of the progress bar.
POSED = ("guess", "low", "high", "size", "bends")


def _no_numbers() -> Array:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Search:
    """The stages that are done, and the best candidates so far.

    `profiles` has a row (coordinate, place, cost) for each point of a profile. `posed` has a row of
    `POSED` for each free quantity, once a second search has changed them. `dampings`, `rounds` and
    `is_stiff` are those of a descent that is under way.
    """

    stage: int
    candidates: Array
    profiles: Array
    posed: Array = field(default_factory=_no_numbers)
    dampings: Array = field(default_factory=_no_numbers)
    rounds: int = 0
    is_stiff: bool = False


def profiled_coordinates(problem: Problem) -> list[int]:
    """List the coordinates to profile. Of very many, only those that the levels share are."""
    is_few = len(problem.free) <= MAX_PROFILED
    wanted = [index for index, free in enumerate(problem.free) if is_few or free.level is None]
    return wanted if problem.method.profiles else []


def _stages_in_a_search(problem: Problem) -> int:
    return len(windows(problem)) + 1


def stage_count(problem: Problem) -> int:
    return 2 * _stages_in_a_search(problem) + len(profiled_coordinates(problem))


def share_done(problem: Problem, search: Search) -> float:
    """Estimate how much of the fit is done. Its conclusion counts as one more stage."""
    lengths = np.minimum(np.array([*windows(problem), math.inf]) / problem.scenario.time, 1)
    last = np.ones(len(profiled_coordinates(problem)) + 1)
    weights = np.concatenate([lengths, SECOND_SHARE * lengths, last])
    done = weights[: search.stage].sum() + weights[search.stage] * search.rounds / ITERATIONS
    return float(done / weights.sum())


def begin(problem: Problem) -> Search:
    return Search(0, np.empty((0, len(problem.free))), np.empty((0, 3)))


def as_searched(problem: Problem, search: Search) -> Problem:
    """Return the problem with the bounds and coordinates in which the candidates now lie."""
    if not len(search.posed):
        return problem
    free = (
        free._replace(guess=guess, low=low, high=high, size=size, bends=bool(bends))
        for free, (guess, low, high, size, bends) in zip(
            problem.free, search.posed.tolist(), strict=True
        )
    )
    return replace(problem, free=tuple(free))


def _search_from_guess(stage: int, problem: Problem) -> Search:
    posed = np.array([[getattr(free, name) for name in POSED] for free in problem.free], float)
    return Search(stage, Coordinates(problem).guess[None], np.empty((0, 3)), posed)


def fine_objective(problem: Problem, near: Array) -> Objective:
    rough = rough_objective(problem)
    rough.choose_method(near[None])
    objective = Objective(problem, TOLERANCE, STEPS_FACTOR * rough.steps)
    objective.is_stiff = rough.is_stiff
    return objective


def advance(problem: Problem, search: Search) -> Search:
    """Do the next stage, or the next part of it if it is long."""
    length = _stages_in_a_search(problem)
    searches_done, place = divmod(search.stage, length)
    if searches_done >= 2:
        return _profile(as_searched(problem, search), search, search.stage - 2 * length)
    if place < length - 1:
        return _fit_window(as_searched(problem, search), search, place)
    return _end_second_search(problem, search) if searches_done else _end_search(problem, search)


def _fit_window(problem: Problem, search: Search, number: int) -> Search:
    window = Window(problem, number)
    if len(search.dampings):
        window.objective.is_stiff = search.is_stiff
        descent = Descent(search.candidates, search.dampings, search.rounds)
    else:
        descent = Descent.starting_at(window.starts(search.candidates))
    descent = window.improve(descent)
    if descent.has_ended:
        return Search(
            search.stage + 1, window.best_of(descent.points), search.profiles, search.posed
        )
    return replace(
        search,
        candidates=descent.points,
        dampings=descent.dampings,
        rounds=descent.rounds,
        is_stiff=window.objective.is_stiff,
    )


def _end_search(problem: Problem, search: Search) -> Search:
    """Polish the first search's candidates. Begin a second if the best is in doubt."""
    best = _polish_best(problem, search.candidates)
    if not best:
        raise InputError(
            "No run reached the end of the data. Move the sliders until one does, or "
            "narrow the bounds."
        )
    if wider := widening.widen(fine_objective(problem, best.point), best.point):
        return _search_from_guess(search.stage + 1, wider)
    return Search(2 * _stages_in_a_search(problem), best.point[None], search.profiles)


def _end_second_search(problem: Problem, search: Search) -> Search:
    """Polish the second search's candidates, and choose between its best fit and the first's."""
    wider, coordinates = as_searched(problem, search), Coordinates(problem)
    point = coordinates.inside(coordinates.of(np.array([free.guess for free in wider.free])))
    first, second = _polish_best(problem, point[None]), _polish_best(wider, search.candidates)
    if first and second:
        values = Coordinates(wider).values(second.point)
        limit = Likelihood(problem.errors, problem.measured).threshold(len(point))
        if widening.is_convincing(problem, wider, values, first.cost - second.cost, limit):
            return _search_from_guess(search.stage + 1, widening.narrow(problem, wider, values))
    return Search(search.stage + 1, point[None], search.profiles)


def _profile(problem: Problem, search: Search, number: int) -> Search:
    objective = fine_objective(problem, search.candidates[0])
    index = profiled_coordinates(problem)[number]
    best = polish(objective, search.candidates[0])
    walked = walk_from(objective, best, index)
    lowest = min(walked, key=lambda minimum: minimum.cost)
    if lowest.cost < best.cost - widening.LOWER:
        best = polish(objective, lowest.point)
        walked = walk_from(objective, best, index)
    rows = np.vstack([search.profiles, [(index, step.point[index], step.cost) for step in walked]])
    return Search(search.stage + 1, best.point[None], rows, search.posed)


def _polish_best(problem: Problem, candidates: Array) -> Minimum | None:
    """Polish the leading candidates and return the best. An aliased one's cost has a handicap."""
    found = []
    for start in candidates:
        objective = fine_objective(problem, start)
        minimum = polish(objective, start, accuracy=1e-7)
        if math.isfinite(minimum.cost):
            is_aliased = objective.are_aliased(minimum.point[None])[0]
            handicap = problem.count * math.log(TOO_FAST) if is_aliased else 0
            found.append(minimum._replace(cost=minimum.cost + handicap))
        if len(found) == (RIVALS if rounds_for(objective) == MAX_ROUNDS else 1):
            break
    return min(found, key=lambda rival: rival.cost, default=None)


def best_so_far(problem: Problem, search: Search) -> Array:
    """Return the candidate of an unfinished search that fits the whole of the data best."""
    objective = rough_objective(problem)
    candidates = np.vstack([search.candidates, objective.coordinates.guess])
    objective.choose_method(candidates)
    return candidates[objective.costs(candidates).argmin()]
