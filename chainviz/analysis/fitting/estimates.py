"""The polished fit, and how far the data pin it down."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import stdtrit

from chainviz.analysis.fitting.objective import Objective, scenario_at
from chainviz.analysis.fitting.problem import SCALE, Problem
from chainviz.analysis.fitting.search import Search
from chainviz.model.arrays import Array, Mask
from chainviz.model.errors import InputError
from chainviz.model.scenario import Scenario

TOLERANCE, DIFFERENCE, STEPS = 1e-10, 3e-5, 40_000
RIVALS = 3  # Candidates that are polished, since the search ranked them by a softened misfit.
MAX_ROUNDS, MIN_ROUNDS, ROUNDS_BUDGET = 120, 12, 3e6  # The last is over the Jacobian's size.
FLAT = 1e-6  # A direction this much flatter than the steepest is flat but for rounding.
LOOSE = 1.0  # A standard error, in e-folds, past which a direction is as good as free.
INVOLVED = 0.25  # A quantity's share in a direction, for it to be named.
ON_BOUND = 1e-3
CORRELATED = 0.5


@dataclass(frozen=True, eq=False)
class Residuals:
    """For one species: each value that was fitted, and how far it lies above the model."""

    times: Array
    measured: Array
    residuals: Array


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """A model fitted to data, from `fit`.

    Attributes
    ----------
    scenario : Scenario
        With the estimates filled in.
    parameters, start, scales : mapping of str to float
        Every value, free or not.
    intervals : mapping of str to (low, high) or None
        Of 95%, for the free ones. None where the data do not settle a value, or it is on a bound.
    sum_of_squares, aic : float
        The misfit, and Akaike's criterion.
    count : int
        How many values were fitted.
    on_logs : bool
        Whether the residuals are differences of logs.
    origin : float
        The data's time that is the model's time 0.
    residuals : mapping
        By species, each with `times`, `measured` and `residuals`.
    sentences : tuple of str
        Cautions, in plain words.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("counts.csv").write_text('''day,Hare
    ... 0,30
    ... 1,60
    ... 2,120
    ... 3,240''')
    >>> data = chainviz.read_data("counts.csv")
    >>> cycle = chainviz.Scenario(chainviz.load_model("lotka-volterra"))
    >>> alone = cycle.changed(start={"L": 0})
    >>> found = chainviz.fit(alone, data, {"H": "Hare"}, free=["a"])
    >>> found.count
    4
    """

    scenario: Scenario
    parameters: Mapping[str, float]
    start: Mapping[str, float]
    scales: Mapping[str, float]
    intervals: Mapping[str, tuple[float, float] | None]
    sum_of_squares: float
    aic: float
    count: int
    on_logs: bool
    origin: float
    residuals: Mapping[str, Residuals]
    sentences: tuple[str, ...]

    def estimate(self, name: str) -> float:
        is_scale = name.startswith(SCALE)
        return self.scales[name.removeprefix(SCALE)] if is_scale else self.scenario.value_of(name)


def conclude(problem: Problem, search: Search) -> Fit:
    effort = problem.scenario.model.equations.budget_factor
    objective = Objective(problem, TOLERANCE, round(STEPS * effort))
    coordinates, count = objective.coordinates, len(objective.targets)
    point, sentences = _polished(objective, coordinates.inside(search.candidates[:RIVALS]))
    residuals = objective(point[None])[0]
    total = float(residuals @ residuals)
    is_bound = np.minimum(point - coordinates.low, coordinates.high - point) < ON_BOUND
    errors, remarks = _uncertainty(objective, point, is_bound, total / (count - len(point)))
    reach = stdtrit(count - len(point), 0.975) * errors
    reach[(point - reach < coordinates.low) & (point + reach > coordinates.high)] = np.nan
    lows, highs = (coordinates.values(coordinates.inside(point + way * reach)) for way in (-1, 1))
    values = dict(zip(coordinates.names, coordinates.values(point).tolist(), strict=True))
    scenario = scenario_at(problem, values)
    scenario = scenario.changed(
        start=dict(zip(scenario.start, scenario.initial_state.tolist(), strict=True))
    )
    parts = np.split(residuals, np.cumsum([len(each.times) for each in problem.measured])[:-1])
    return Fit(
        scenario=scenario,
        parameters=dict(scenario.parameters),
        start=dict(scenario.start),
        scales={
            each.species: values.get(SCALE + each.species) or float(each.scale)
            for each in problem.measured
        },
        intervals={
            name: None if math.isnan(low) else (low, high)
            for name, low, high in zip(
                coordinates.names, lows.tolist(), highs.tolist(), strict=True
            )
        },
        sum_of_squares=total,
        aic=count * (math.log(2 * math.pi * max(total, 1e-300) / count) + 1) + 2 * (len(point) + 1),
        count=count,
        on_logs=problem.on_logs,
        origin=problem.origin,
        residuals={
            each.species: Residuals(each.times + problem.origin, each.values, part)
            for each, part in zip(problem.measured, parts, strict=True)
        },
        sentences=(*sentences, *remarks, *_on_residuals(objective, parts), *problem.notes),
    )


def _polished(objective: Objective, candidates: Array) -> tuple[Array, list[str]]:
    coordinates, sentences = objective.coordinates, []
    rounds = int(
        np.clip(
            ROUNDS_BUDGET / objective.targets.size / candidates.shape[1], MIN_ROUNDS, MAX_ROUNDS
        )
    )
    starts = candidates[np.isfinite(objective(candidates)).all(axis=1)][
        : 1 if rounds < MAX_ROUNDS else None
    ]
    if not np.isfinite(objective(coordinates.guess[None])).all():
        objective.is_stiff = True
        alone = np.vstack([coordinates.guess, starts[:1]])
        costs = np.nan_to_num((objective(alone) ** 2).sum(axis=1), nan=np.inf)
        objective.is_stiff = bool(costs[0] < costs[1:].min(initial=np.inf))
        if objective.is_stiff:
            starts, rounds = alone[:1], 2 * MIN_ROUNDS
            sentences.append(
                "The model is stiff, so only the minimum nearest the sliders' values was sought."
            )
    if not len(starts):
        raise InputError(
            "No run reached the end of the data. Move the sliders until one does, or "
            "narrow the bounds."
        )
    results = [
        least_squares(
            lambda point: objective(point[None])[0],
            start,
            lambda point: objective.slopes(point, DIFFERENCE),
            (coordinates.low, coordinates.high),
            ftol=1e-10,
            xtol=1e-10,
            gtol=None,
            max_nfev=rounds,
        )
        for start in starts
    ]
    handicaps = objective.handicaps(np.array([result.x for result in results]))
    best, handicap = min(
        zip(results, handicaps, strict=True), key=lambda pair: pair[0].cost * pair[1]
    )
    if handicap > 1:
        sentences.append(
            "The fitted cycle is faster than the data were taken, so it may be a coincidence."
        )
    if not best.success:
        sentences.append(
            "The misfit was still falling when the search ended. Use these values, and fit again."
        )
    return best.x, sentences


def _uncertainty(
    objective: Objective, point: Array, is_bound: Mask, variance: float
) -> tuple[Array, list[str]]:
    """Standard errors from the curvature, NaN where there is none, and what to say of that."""
    names = np.array(
        [words_for(objective.problem.scenario, name) for name in objective.coordinates.names]
    )
    values, errors = objective.coordinates.values(point), np.full(len(point), np.nan)
    remarks = [
        f"{names[at]} sits on its bound of {values[at]:.3g}, so the best fit may lie beyond it."
        for at in np.flatnonzero(is_bound)
    ]
    if is_bound.all():
        return errors, remarks
    slopes = objective.slopes(point, DIFFERENCE)[:, ~is_bound]
    _, steepness, directions = np.linalg.svd(slopes, full_matrices=False)
    is_flat = steepness <= FLAT * steepness[0]
    spreads = math.sqrt(variance) / np.where(is_flat, np.inf, steepness)
    found = np.linalg.norm(directions * spreads[:, None], axis=0)
    is_unsettled = np.linalg.norm(directions[is_flat], axis=0) > 0.02
    errors[~is_bound] = np.where(is_unsettled, np.nan, found)
    loose = directions[is_flat | (spreads > LOOSE)]
    is_involved = np.linalg.norm(loose, axis=0) > INVOLVED
    is_idle = np.linalg.norm(slopes, axis=0) <= max(
        FLAT * steepness[0], math.sqrt(variance) / LOOSE
    )
    if idle := names[~is_bound][is_idle].tolist():
        remarks.append(f"These data say next to nothing about {_listed(idle)}.")
    if len(tangled := names[~is_bound][(is_involved | is_unsettled) & ~is_idle].tolist()) > 1:
        remarks.append(
            f"{_listed(tangled)} cannot be told apart: a change in one is made up by the others. "
            "Fix one of them, or measure more species."
        )
    elif tangled:
        remarks.append(f"These data barely settle {tangled[0]}.")
    return errors, remarks


def words_for(scenario: Scenario, name: str) -> str:
    if name.startswith(SCALE):
        return f"the scale of {name.removeprefix(SCALE)}"
    return f"{name}(0)" if name in scenario.start else name


def _listed(names: Sequence[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]


def _on_residuals(objective: Objective, parts: Sequence[Array]) -> Iterator[str]:
    total = sum(float(part @ part) for part in parts)
    targets = np.split(objective.targets, np.cumsum([len(part) for part in parts])[:-1])
    spread = sum(float(each.var()) * len(each) for each in targets)
    if total > spread / 2:
        yield (
            "The model follows less than half of the variation in these data, so trust no estimate."
        )
    elif (
        total > 1e-10 * spread
        and sum(float(part[1:] @ part[:-1]) for part in parts) > CORRELATED * total
    ):
        yield (
            "The residuals run in streaks: the model misses something, and the intervals "
            "are too narrow."
        )
