"""The finished fit."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainviz.analysis.fitting import diagnosis, jumps, plausible, widening
from chainviz.analysis.fitting.descent import FINE_DIFFERENCE, Minimum, polish
from chainviz.analysis.fitting.objective import Objective
from chainviz.analysis.fitting.plausible import Curve
from chainviz.analysis.fitting.problem import SCALE, Problem
from chainviz.analysis.fitting.profiles import Profile, profile_of
from chainviz.analysis.fitting.series import Errors
from chainviz.analysis.fitting.stages import (
    Search,
    as_searched,
    best_so_far,
    fine_objective,
    profiled_coordinates,
)
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError, in_quotes
from chainviz.model.presentation import Presented
from chainviz.model.scenario import Scenario

STOPPED = "The search was stopped, at these best values so far. To go on, use them and fit again."


@dataclass(frozen=True, eq=False)
class Residuals:
    """One species' measured values, and how far each lies above the fitted model."""

    times: Array
    measured: Array
    residuals: Array
    fitted: Array
    levels: NDArray[np.str_]


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit(Presented):
    """A model fitted to data, from `fit`.

    Attributes
    ----------
    scenario : Scenario
        With the estimates filled in. With levels, they are the first one's.
    parameters, start, scales : mapping of str to float
        Every value, free or not.
    levels : mapping
        For each level, its own starts and parameters.
    intervals : mapping of str to (low, high) or None
        Of 95%, for the free ones; a level's is under a name like "N[flask]". None where the data do
        not settle a value, or it is on a bound.
    profiles : mapping
        If they were asked for, each with `values`, `rises`, `threshold`, `low` and `high`.
    success : bool
        False if an estimate is on a bound, or the curve is aliased, unfinished or a poor match.
    errors : str
        The kind of errors.
    sum_of_squares, aic : float
        The misfit, which for counts is the deviance, and Akaike's criterion.
    dispersion : float or None
        The negative binomial's k, in variance = mean + mean²/k.
    count : int
        How many values were fitted.
    on_logs : bool
        Whether the residuals are differences of logs.
    origin : float
        The data's time that is the model's time 0.
    residuals : mapping
        By species, each with `times`, `measured`, `fitted`, `residuals` and `levels`.
    plausible : mapping of str to ndarray
        A sample of the free values that the data allow.
    outcomes : mapping of str to float
        The share of that sample that has each long-run outcome.
    outlook : str
        The same in a sentence.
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
    levels: Mapping[str, Mapping[str, float]]
    intervals: Mapping[str, tuple[float, float] | None]
    profiles: Mapping[str, Profile]
    success: bool
    errors: Errors
    sum_of_squares: float
    aic: float
    dispersion: float | None
    count: int
    on_logs: bool
    origin: float
    residuals: Mapping[str, Residuals]
    plausible: Mapping[str, Array]
    outcomes: Mapping[str, float]
    outlook: str
    sentences: tuple[str, ...]
    _problem: Problem
    _curves: tuple[Curve, ...]  # One for each of the problem's series.

    def estimate(self, name: str) -> float:
        quantity, bracket, level = name.partition("[")
        if name.startswith(SCALE):
            return self.scales[name.removeprefix(SCALE)]
        return self.levels[level[:-1]][quantity] if bracket else self.scenario.value_of(name)


class _Doubt(NamedTuple):
    """How far a best fit can be trusted. `points` are the plausible fits' coordinates."""

    intervals: Mapping[str, tuple[float, float] | None]
    profiles: Mapping[str, Profile]
    points: Array
    outcomes: Mapping[str, Mapping[str, float]]
    faults: list[str]
    remarks: list[str]


def conclude(problem: Problem, search: Search) -> Fit:
    """Polish the search's best candidate, and work out its intervals, outlook and cautions."""
    objective = fine_objective(as_searched(problem, search), search.candidates[0])
    best = polish(objective, search.candidates[0])
    coordinates, point = objective.coordinates, best.point
    slopes = objective.slopes(point, FINE_DIFFERENCE)
    is_bound = np.logical_or(*coordinates.on_bounds(point))
    errors, remarks = diagnosis.standard_errors(objective, slopes, is_bound)
    intervals = _intervals(objective, point, objective.likelihood.quantile(len(point)) * errors)
    profiles = {
        coordinates.names[index]: profile_of(
            objective, best, index, *search.profiles[search.profiles[:, 0] == index, 1:].T
        )
        for index in profiled_coordinates(problem)
    }
    intervals |= {
        name: None if profile.low is None or profile.high is None else (profile.low, profile.high)
        for name, profile in profiles.items()
    }
    remarks += diagnosis.profile_cautions(problem.scenario, profiles)
    faults = [*diagnosis.bound_cautions(objective, point, is_bound), *_faults(objective, best)]
    sampler = plausible.sampling_objective(objective)
    points = plausible.plausible_points(sampler, best, slopes)
    outcomes = plausible.outcomes_of(sampler, points)
    doubt = _Doubt(intervals, profiles, points, outcomes, faults, remarks)
    return _fit_at(problem, objective, point, doubt)


def conclude_early(problem: Problem, search: Search) -> Fit:
    """Return the best fit that a stopped search has found, with no intervals and no outlook."""
    searched = as_searched(problem, search)
    point = best_so_far(searched, search)
    objective = fine_objective(searched, point)
    if not np.isfinite(objective(point[None])).all():
        raise InputError("The fit was stopped before any run had reached the end of the data.")
    objective.likelihood.adapt(objective.predict(point[None])[0])
    intervals = dict.fromkeys(objective.coordinates.names)
    return _fit_at(problem, objective, point, _Doubt(intervals, {}, point[None], {}, [STOPPED], []))


def _fit_at(problem: Problem, objective: Objective, point: Array, doubt: _Doubt) -> Fit:
    coordinates, likelihood = objective.coordinates, objective.likelihood
    intervals, profiles, points, outcomes, faults, remarks = doubt
    modelled, sampler = objective.predict(point[None])[0], plausible.sampling_objective(objective)
    levels = {level: _level_scenario(objective, point, level) for level in problem.levels}
    scenario, scales = levels[problem.levels[0]], coordinates.in_level(point, problem.levels[0])
    events = {level: jumps.event_times(fitted) for level, fitted in levels.items()}
    own = dict.fromkeys(free.quantity for free in problem.free if free.level)
    return Fit(
        scenario=scenario,
        parameters=dict(scenario.parameters),
        start=dict(scenario.start),
        scales={
            series.species: float(scales.get(SCALE + series.species, series.scale))
            for series in problem.measured
        },
        levels={
            level: {name: fitted.value_of(name) for name in own}
            for level, fitted in levels.items()
            if level
        },
        intervals=intervals,
        profiles=profiles,
        success=not (faults or diagnosis.is_poor(objective, modelled)),
        errors=problem.errors,
        sum_of_squares=float((likelihood.differences(modelled) ** 2).sum()),
        aic=float(likelihood.cost(modelled)) + 2 * (len(point) + likelihood.nuisances),
        dispersion=likelihood.size if problem.errors is Errors.NEGATIVE_BINOMIAL else None,
        count=problem.count,
        on_logs=problem.errors is Errors.LOGNORMAL,
        origin=problem.method.origin,
        residuals=_residuals(objective, modelled),
        plausible=dict(zip(coordinates.names, coordinates.values(points).T, strict=True)),
        outcomes=outcomes.get(problem.levels[0], {}),
        outlook=" ".join(
            _outlook(level if len(outcomes) > 1 else "", shares)
            for level, shares in outcomes.items()
        ),
        sentences=(
            *faults,
            *remarks,
            *diagnosis.residual_cautions(objective, modelled, len(point)),
            *widening.sign_remarks(problem, coordinates.values(point)),
            *jumps.event_remarks(problem, events),
            *problem.notes,
        ),
        _problem=problem,
        _curves=tuple(plausible.fitted_curves(sampler, point, points, events)),
    )


def _faults(objective: Objective, best: Minimum) -> Iterator[str]:
    if objective.are_aliased(best.point[None])[0]:
        yield (
            "The fitted curve oscillates between the samples, faster than the data were taken, "
            "so it may be a coincidence."
        )
    if not best.has_converged:
        yield "The misfit was still falling when the search ended. Use these values, and fit again."


def _intervals(
    objective: Objective, point: Array, reach: Array
) -> dict[str, tuple[float, float] | None]:
    coordinates = objective.coordinates
    reach[(point - reach < coordinates.low) & (point + reach > coordinates.high)] = np.nan
    lows = coordinates.values(coordinates.inside(point - reach)).tolist()
    highs = coordinates.values(coordinates.inside(point + reach)).tolist()
    ends = zip(coordinates.names, lows, highs, strict=True)
    return {name: None if math.isnan(low) else (low, high) for name, low, high in ends}


def _level_scenario(objective: Objective, point: Array, level: str) -> Scenario:
    values = objective.coordinates.in_level(point, level)
    unscaled = {name: float(value) for name, value in values.items() if not name.startswith(SCALE)}
    scenario = objective.problem.scenario.moved_to(unscaled)
    initial = dict(zip(scenario.start, scenario.initial_state.tolist(), strict=True))
    return scenario.changed(start=initial)


def _residuals(objective: Objective, modelled: Array) -> dict[str, Residuals]:
    problem, measured = objective.problem, objective.measured
    counts = [len(series.times) for series in measured]
    species = np.repeat([series.species for series in measured], counts)
    levels = np.repeat([series.level for series in measured], counts)
    columns = (
        np.concatenate([series.times + problem.origins[series.level] for series in measured]),
        objective.likelihood.values,
        objective.likelihood.differences(modelled),
        np.exp(modelled) if problem.errors.is_of_logs else modelled,
        levels,
    )
    names = dict.fromkeys(species.tolist())
    return {name: Residuals(*(column[species == name] for column in columns)) for name in names}


def _outlook(level: str, shares: Mapping[str, float]) -> str:
    parts = [
        f"{words} in {share:.0%}" if share >= 0.005 else f"{words} in under 1%"
        for words, share in shares.items()
    ]
    lead = f"The long run in {in_quotes(level)}" if level else "The long run"
    return "; ".join([f"{lead}: {parts[0]} of plausible fits", *parts[1:4]]) + "."
