"""A run during which one parameter changes steadily, and the early warnings of its tipping."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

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
from chainviz.solver.trajectory import Trajectory

WINDOW = (POINTS - 1) // 10  # Records in each window of the rolling statistics.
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
        The lag is one step of `times`. They are NaN at first, and empty without noise.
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
    subject = the(scenario.model.quantity(name))
    opening = (
        f"{subject[0].upper() + subject[1:] if subject != label(name) else subject} goes from "
        f"{first:.4g} to {last:.4g} in a time of {scenario.time:g}."
    )

    def value_at(times: Array) -> Array:
        return np.interp(times, [0, scenario.time], [first, last])

    def where(time: float) -> str:
        return f"{label(name)} = {value_at(np.array(time)):.4g}"

    variance, autocorrelation = {}, {}
    if noise:
        path = random_path(ramped, noise)
        times, state, findings = path.times, path.state, [path.reason]
        for species in scenario.model.species:
            variance[species.name], autocorrelation[species.name] = rolling_statistics(
                state[species.name]
            )
            if time := path.lost_at.get(species.name):
                findings.append(f"At {where(time)}, {the(species)} is lost.")
        findings.append(
            f"Variance and autocorrelation (at a lag of {times[1]:.3g}) are over the last "
            f"{WINDOW * times[1]:.3g} of time. They can rise before a tip, but one run may mislead."
        )
    else:
        run = simulate(ramped)
        outline = downsample(run, min(POINTS + 2 * len(run.times), MAX_DRAWN))
        names = (curve.name for curve in scenario.model.curves)
        times, state = outline.times, dict(zip(names, outline.curves.plain.T, strict=True))
        findings = [run.reason, *_tip_sentences(ramped, run, name, first, last)]
    return Ramp(
        parameter=name,
        times=times,
        values=value_at(times),
        state=state,
        variance=variance,
        autocorrelation=autocorrelation,
        sentences=(opening, *filter(None, findings)),
    )


def _tip_sentences(
    ramped: Scenario, run: Trajectory, name: str, first: float, last: float
) -> Iterator[str]:
    tip = None if run.reason else find_tip(ramped, run)
    if tip:
        value = first + (last - first) * tip.committed / ramped.time
        yield (
            f"Past {label(name)} = {value:.4g}, {the(ramped.model.quantity(tip.name))} would leave "
            f"a mean of {tip.before:.3g} for one of {tip.after:.3g}, even if the change stopped."
        )


def _ramped_scenario(scenario: Scenario, name: str, first: float, last: float) -> Scenario:
    """Return the scenario with a formula in time in the place of a parameter."""
    if name not in scenario.parameters:
        raise unknown("parameter", name, scenario.parameters)
    ends = [scenario.moved_to({name: value}) for value in (first, last)]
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


def rolling_statistics(curve: Array) -> tuple[Array, Array]:
    """Return the variance and lag-one autocorrelation of the window that ends at each record."""
    windows = sliding_window_view(curve, WINDOW)
    places = np.linspace(-1, 1, WINDOW)
    with np.errstate(all="ignore"):
        centred = windows - windows.mean(axis=1, keepdims=True)
        residuals = centred - np.outer(centred @ places / (places @ places), places)
        squares = (residuals**2).sum(axis=1)
        is_flat = squares <= FLAT**2 * (windows**2).sum(axis=1)
        lagged = (residuals[:, 1:] * residuals[:, :-1]).sum(axis=1) / squares
    lead_in = np.full(WINDOW - 1, np.nan)
    variance = np.where(is_flat, 0, squares / (WINDOW - 2))
    return np.append(lead_in, variance), np.append(lead_in, np.where(is_flat, np.nan, lagged))
