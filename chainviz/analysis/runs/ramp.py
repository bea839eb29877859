"""A run during which one parameter changes steadily, and the early warnings of its tipping."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from chainviz.analysis.runs.downsampling import downsample
from chainviz.analysis.runs.random_path import POINTS, random_path
from chainviz.analysis.runs.tipping import find_tip
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError, unknown
from chainviz.model.expression import TIME, Expr, apply, names_in, symbol
from chainviz.model.names import label
from chainviz.model.noise import Noise
from chainviz.model.presentation import Presented
from chainviz.model.scenario import Scenario
from chainviz.model.structure.clocks import without_clocks
from chainviz.model.structure.forcing import forcing_at
from chainviz.model.structure.variants import rewrite
from chainviz.model.words import the
from chainviz.solver.simulate import simulate

WINDOWS, LEAST_WINDOW = 10, 4  # A window of the rolling statistics is a tenth of the records.
MAX_DRAWN = 20_000  # Points of a run without noise, besides its peaks.
FLAT = 1e-12  # Relative. What is left of a straight line is rounding, which has no autocorrelation.


@dataclass(frozen=True, kw_only=True, eq=False)
class Ramp(Presented):
    """A run during which a parameter changes steadily, from `simulate_ramp`.

    Attributes
    ----------
    parameter : str
        The one that changes.
    times, values : ndarray
        Moments of the run, and the parameter's value at each.
    state : dict of str to ndarray
        Each species and output at those times.
    variance, autocorrelation : dict of str to ndarray
        By species, over the tenth of the run that ends at each time, less its straight trend.
        The lag is one step of `times`. They are NaN at first and after a loss, and empty
        without noise.
    sentences : tuple of str
        What happened, in plain words.

    Examples
    --------
    >>> decay = chainviz.Scenario(chainviz.parse_model("x' = a - x"), time=100)
    >>> chainviz.simulate_ramp(decay, {"a": (2, 1)}).values[[0, -1]].tolist()
    [2.0, 1.0]
    """

    parameter: str
    times: Array
    values: Array
    state: Mapping[str, Array]
    variance: Mapping[str, Array]
    autocorrelation: Mapping[str, Array]
    sentences: tuple[str, ...]


def ramp(scenario: Scenario, name: str, first: float, last: float, noise: Noise | None) -> Ramp:
    """Run the scenario while a parameter goes from `first` to `last` over its time span."""
    ramped = _ramped_scenario(scenario, name, first, last)

    def value_at(times: Array | float) -> Array:
        return first + (last - first) * np.divide(times, scenario.time)

    def setting_at(time: float) -> str:
        return f"{label(name)} = {value_at(time):.4g}"

    record = _random_run(ramped, noise, setting_at) if noise else _exact_run(ramped, setting_at)
    opening = (
        f"In a time of {scenario.time:g}, {the(scenario.model.quantity(name))} goes from "
        f"{first:.4g} to {last:.4g}."
    )
    return Ramp(
        parameter=name,
        times=record.times,
        values=value_at(record.times),
        state=record.state,
        variance={species: pair[0] for species, pair in record.statistics.items()},
        autocorrelation={species: pair[1] for species, pair in record.statistics.items()},
        sentences=(opening, *filter(None, record.findings)),
    )


class _Record(NamedTuple):
    """A run's curves, any rolling statistics of each species, and what there is to say of it."""

    times: Array
    state: Mapping[str, Array]
    statistics: Mapping[str, tuple[Array, Array]]
    findings: list[str | None]


def _exact_run(ramped: Scenario, setting_at: Callable[[float], str]) -> _Record:
    run = simulate(ramped)
    outline = downsample(run, min(POINTS + 2 * len(run.times), MAX_DRAWN))
    names = (curve.name for curve in ramped.model.curves)
    findings = [run.reason]
    if not run.reason and (tip := find_tip(ramped, run)):
        findings.append(
            f"Past {setting_at(tip.committed)}, {the(ramped.model.quantity(tip.name))} would leave "
            f"a mean of {tip.before:.3g} for one of {tip.after:.3g}, even if the change stopped."
        )
    state = dict(zip(names, outline.curves.plain.T, strict=True))
    return _Record(outline.times, state, {}, findings)


def _random_run(ramped: Scenario, noise: Noise, setting_at: Callable[[float], str]) -> _Record:
    path = random_path(ramped, noise)
    statistics, findings, lag = {}, [path.reason], path.times[1]
    window = (len(path.times) - 1) // WINDOWS
    if window < LEAST_WINDOW:
        raise InputError(f"Early warnings need a run of {WINDOWS * LEAST_WINDOW} steps or more.")
    for species in ramped.model.species:
        lost_at = path.lost_at.get(species.name, np.inf)
        while_alive = np.where(path.times < lost_at, path.state[species.name], np.nan)
        statistics[species.name] = _rolling_statistics(while_alive, window)
        if 0 < lost_at < np.inf:
            findings.append(f"At {setting_at(lost_at)}, {the(species)} is lost.")
    findings.append(
        f"Variance and autocorrelation use a window of {window * lag:.3g} and a lag of {lag:.3g}. "
        "They can rise before a tip, but one run may mislead."
    )
    return _Record(path.times, path.state, statistics, findings)


def _ramped_scenario(scenario: Scenario, name: str, first: float, last: float) -> Scenario:
    """Return the scenario with a formula in time in the place of a parameter."""
    if name not in scenario.parameters:
        raise unknown("parameter", name, scenario.parameters)
    ends = [scenario.moved_to({name: value}) for value in (first, last)]
    if name in names_in(earlier.delay for earlier in scenario.model.equations.delayed):
        raise InputError(
            f"{label(name)} sets a delay, and a delay that changes with time is not supported. "
            "Choose another parameter."
        )
    events = (event for event in scenario.model.equations.events if event.is_timed)
    timing = names_in(part for event in events for part in (event.formula, event.first))
    rhythms = {
        forcing_at(end.model.equations, end.parameter_vector).shortest_period
        for end in map(without_clocks, ends)
    }
    if name in timing or len(rhythms - {np.inf}) > 1:
        raise InputError(
            f"{label(name)} sets the timing of events or seasons, so it cannot change during a "
            "run. Choose another parameter."
        )
    line = TIME * ((last - first) / scenario.time) + first
    ramped = rewrite(ends[0], {symbol(name): _bounded(line, *sorted((first, last)))})
    # The parameter's own value now serves only to judge sizes, for which the middle is best.
    return replace(ramped, parameters={**ramped.parameters, name: (first + last) / 2})


def _bounded(line: Expr, low: float, high: float) -> Expr:
    """Give a line a bound that it never passes during the run.

    That shows its sign, and keeps random runs from reading its two terms as births and deaths.
    """
    if high <= 0:
        return apply("min", line, high / 2)
    return apply("max", line, low / 2 if low >= 0 else 2 * low)


def _rolling_statistics(curve: Array, window: int) -> tuple[Array, Array]:
    """Return the variance and lag-one autocorrelation of the window that ends at each record."""
    windows = sliding_window_view(curve, window)
    places = np.linspace(-1, 1, window)
    with np.errstate(all="ignore"):
        centred = windows - windows.mean(axis=1, keepdims=True)
        residuals = centred - np.outer(centred @ places / (places @ places), places)
        squares = (residuals**2).sum(axis=1)
        is_flat = squares <= FLAT**2 * (windows**2).sum(axis=1)
        lagged = (residuals[:, 1:] * residuals[:, :-1]).sum(axis=1) / squares
    lead_in = np.full(window - 1, np.nan)
    variance = np.where(is_flat, 0, squares / (window - 2))
    return np.append(lead_in, variance), np.append(lead_in, np.where(is_flat, np.nan, lagged))
