"""The risk of extinction, and the spread of random runs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from chainviz.model.arrays import Array
from chainviz.model.errors import InputError
from chainviz.model.names import label
from chainviz.model.noise import Noise
from chainviz.model.presentation import Presented
from chainviz.model.scenario import Scenario
from chainviz.model.structure.signs import signs_of
from chainviz.model.structure.thresholds import exemption_notice, exemptions
from chainviz.model.words import the
from chainviz.solver.compiler.simd import LANES
from chainviz.solver.generations.noise import life_cycles, random_steps, require_steps_noise
from chainviz.solver.outputs import ABSENT, append_outputs
from chainviz.solver.state import State
from chainviz.solver.stochastic.process import populations, process_of, reactions_in
from chainviz.solver.stochastic.runs import random_runs

MAX_RUNS = 100_000
# Work is counted in exact events, of which a core makes some thirty million a second.
MAX_WORK, MAX_RUN_WORK, PILOT_WORK, TASK_WORK = 2e10, 20_000_000, 50_000, 1e7
MAX_TASK_RUNS = 1024
MOMENTS, BAND_MOMENTS = 101, 401
BAND_RUNS, BAND_SHARE, SHOWN_RUNS = 192, 0.9, 3
Z = 1.959964  # For 95% intervals.


@dataclass(frozen=True, kw_only=True, eq=False)
class Risk(Presented):
    """How likely each species is to be lost, from `assess_risk`.

    Attributes
    ----------
    extinct : dict of str to float
        The probability by the end of the scenario's time span.
    intervals : dict of str to (float, float)
        Its 95% interval, by Wilson's method.
    times : ndarray
        Evenly spaced moments of that span.
    by_time : dict of str to ndarray
        The probability by each of them.
    median_time : dict of str to float or None
        When half of the runs have lost the species, if they ever have.
    mean : dict of str to float or None
        The density, averaged over the span and the runs.
    runs, seed : int
        What is needed to repeat it.
    events : tuple of str
        The births, deaths and transfers that were read from the equations.
    sentences : tuple of str
        The answer in plain words.
    along : dict of float to Risk
        The risk at each value of a varied parameter.

    Examples
    --------
    >>> cycle = chainviz.Scenario(chainviz.load_model("lotka-volterra"), time=5)
    >>> chainviz.assess_risk(cycle, individuals=100, runs=32).extinct
    {'H': 0.0, 'L': 0.0}
    """

    extinct: Mapping[str, float]
    intervals: Mapping[str, tuple[float, float]]
    times: Array
    by_time: Mapping[str, Array]
    median_time: Mapping[str, float | None]
    mean: Mapping[str, float | None]
    runs: int
    seed: int
    events: tuple[str, ...]
    sentences: tuple[str, ...]
    along: Mapping[float, "Risk"] = field(default_factory=dict)


class Tally(NamedTuple):
    """When each run lost each species, and its means, which are NaN if it grew without bound."""

    lost_at: Array
    means: Array


class Spread(NamedTuple):
    """The middle `BAND_SHARE` of the runs, and a few of them, for each of the model's curves."""

    times: Array
    low: State
    high: State
    runs: State


def moments_of(scenario: Scenario, most: int) -> Array:
    """Return evenly spaced times of the span. In a difference equation they are whole steps."""
    if scenario.model.equations.is_discrete:
        return np.unique(np.linspace(0, max(math.floor(scenario.time), 1), most).round())
    return np.linspace(0, scenario.time, most)


def random_states(
    scenario: Scenario, noise: Noise, first: int, count: int, moments: int
) -> tuple[State, Array]:
    """Make random runs, and return their states and the time at which each species was lost."""
    if scenario.model.equations.is_discrete:
        runs_per_task(work_per_run(scenario, noise), 1)
        return random_steps(scenario, noise, first, count, moments_of(scenario, moments))[:2]
    process = process_of(scenario, noise, moments_of(scenario, moments))
    runs = random_runs(process, scenario.parameter_vector, noise.seed, first, count, MAX_RUN_WORK)
    if (runs.work > MAX_RUN_WORK).any():
        raise InputError(
            f"A random run may take {MAX_RUN_WORK:,} steps. Choose a shorter time span."
        )
    if runs.has_failed.any():
        raise InputError(
            "In a random run the rates stopped being numbers, at t = "
            f"{runs.reached[runs.has_failed].min():.4g}. "
            "Look for a division by zero, or a root or logarithm of a negative number."
        )
    values = runs.values / np.where(process.is_counted, noise.individuals or 1, 1)
    values = np.where(process.is_log & (values <= ABSENT), -np.inf, values)
    return State(values, process.is_log), runs.lost_at


def require_chance(scenario: Scenario, noise: Noise) -> None:
    if scenario.model.equations.is_discrete:
        require_steps_noise(noise)
        if not any(noise.sigmas):
            raise InputError("Give a source of chance: noise on a species.")
    if not noise.individuals and not any(noise.sigmas):
        raise InputError(
            "Give a source of chance: how many individuals one unit of density stands for, "
            "or noise on a species."
        )
    if noise.individuals and not populations(scenario).any():
        raise InputError(
            "Only populations can be counted, and this model's variables can be negative."
        )


def work_per_run(scenario: Scenario, noise: Noise) -> float:
    """Estimate the work of one run from the beginnings of a few."""
    if scenario.model.equations.is_discrete:
        return max(scenario.time, 1)
    process = process_of(scenario, noise, np.linspace(0, scenario.time, MOMENTS))
    runs = random_runs(process, scenario.parameter_vector, noise.seed, 0, LANES, PILOT_WORK)
    shares = np.where(runs.work > PILOT_WORK, np.maximum(runs.reached / scenario.time, 1e-30), 1)
    return float(np.median(runs.work / shares))


def runs_per_task(work: float, runs: int) -> int:
    if work > MAX_RUN_WORK:
        raise InputError(
            f"Each random run would take some {work:.3g} steps, and the limit is "
            f"{MAX_RUN_WORK:.0g}. "
            "Choose a shorter time span."
        )
    if work * runs > MAX_WORK:
        raise InputError(
            f"These runs would take some {work * runs:.3g} steps, and the limit is {MAX_WORK:.0g}. "
            "Ask for fewer, or for a shorter time span."
        )
    return min(LANES * math.ceil(TASK_WORK / LANES / work), MAX_TASK_RUNS)


def tally(scenario: Scenario, noise: Noise, first: int, count: int) -> Tally:
    if scenario.model.equations.is_discrete:
        return Tally(*random_steps(scenario, noise, first, count, moments_of(scenario, 2))[1:])
    states, lost_at = random_states(scenario, noise, first, count, MOMENTS)
    return Tally(lost_at, np.trapezoid(states.plain, axis=1) / (MOMENTS - 1))


def band(scenario: Scenario, noise: Noise) -> Spread:
    require_chance(scenario, noise)
    runs_per_task(work_per_run(scenario, noise) * BAND_RUNS / LANES, 1)
    times = moments_of(scenario, BAND_MOMENTS)
    states, _ = random_states(scenario, noise, 0, BAND_RUNS, BAND_MOMENTS)
    values, is_log = append_outputs(scenario, states, times)
    edge = round(BAND_RUNS * (1 - BAND_SHARE) / 2)
    low, high = np.sort(values, axis=0)[[edge - 1, -edge]]
    return Spread(times, *(State(curves, is_log) for curves in (low, high, values[:SHOWN_RUNS])))


def wilson_interval(share: Array | float, runs: int) -> tuple[Array, Array]:
    share = np.asarray(share)
    middle = share + Z**2 / (2 * runs)
    reach = Z * np.sqrt(share * (1 - share) / runs + (Z / (2 * runs)) ** 2)
    low, high = ((middle + side * reach) / (1 + Z**2 / runs) for side in (-1, 1))
    return np.where(share > 0, low, 0), np.where(share < 1, high, 1)


def summarise(scenario: Scenario, noise: Noise, tallies: Sequence[Tally]) -> Risk:
    """Combine the tallies of all runs into probabilities, intervals and sentences."""
    lost_at, means = map(np.concatenate, zip(*tallies, strict=True))
    names, runs = scenario.model.equations.species, len(lost_at)
    columns = {names[column]: column for column in np.flatnonzero(populations(scenario))}
    times, ordered = moments_of(scenario, MOMENTS), np.sort(lost_at, axis=0)
    by_time = {
        name: np.searchsorted(ordered[:, column], times, "right") / runs
        for name, column in columns.items()
    }
    extinct = {name: float(shares[-1]) for name, shares in by_time.items()}
    intervals = {name: wilson_interval(share, runs) for name, share in extinct.items()}

    def finite(values: Array) -> dict[str, float | None]:
        return {
            name: float(values[column]) if np.isfinite(values[column]) else None
            for name, column in columns.items()
        }

    risk = Risk(
        extinct=extinct,
        intervals={name: (float(low), float(high)) for name, (low, high) in intervals.items()},
        times=times,
        by_time=by_time,
        median_time=finite(ordered[(runs - 1) // 2]),
        mean=finite(means.mean(axis=0)),
        runs=runs,
        seed=noise.seed,
        events=tuple(reaction.words(names) for reaction in reactions_in(scenario, noise)),
        sentences=(),
    )
    unbounded = int(np.isnan(means).any(axis=1).sum())
    all_sentences = (*_findings(scenario, risk), *_cautions(scenario, noise, risk, unbounded))
    return replace(risk, sentences=all_sentences)


def _percent(share: float) -> str:
    """Write a percentage with enough digits to tell it from 0 and from 100%."""
    nearest = min(share, 1 - share) or 1
    return f"{100 * share:.{max(-1 - math.floor(math.log10(nearest)), 0)}f}%"


def _findings(scenario: Scenario, risk: Risk) -> Iterator[str]:
    present = [name for name, shares in risk.by_time.items() if shares[0] < 1]
    at_risk = sorted(
        (name for name in present if risk.extinct[name]), key=lambda name: -risk.extinct[name]
    )
    if present and not at_risk:
        yield (
            f"No species was lost by t = {scenario.time:g} in {risk.runs:,} runs, so the "
            "risk for each is "
            f"under {_percent(risk.intervals[present[0]][1])}."
        )
    for name in at_risk:
        (low, high), median = map(_percent, risk.intervals[name]), risk.median_time[name]
        yield (
            f"The chance of losing {the(scenario.model.quantity(name))} by t = "
            f"{scenario.time:g} is "
            f"{_percent(risk.extinct[name])} ({low} to {high})."
        )
        if median:
            yield f"In half of the runs it is gone by t = {median:.3g}."
    if absent := [label(name) for name in risk.extinct if name not in present]:
        yield f"Lost from the start, with too few to count: {', '.join(absent)}."


def _endlessly_fed(scenario: Scenario, noise: Noise, times: Array) -> Array:
    """Return the places of the variables to which more keeps arriving, whatever else is lost."""
    if scenario.model.equations.is_discrete:
        cycles = life_cycles(scenario.model.equations, signs_of(scenario.parameter_vector))
        return np.flatnonzero([not members for members in cycles])
    sources = process_of(scenario, noise, times).sources
    return sources.targets[~sources.needs.any(axis=1) & (sources.until == np.inf)]


def _cautions(scenario: Scenario, noise: Noise, risk: Risk, unbounded: int) -> Iterator[str]:
    endless = _endlessly_fed(scenario, noise, risk.times)
    refilled = [
        name for i, name in enumerate(scenario.start) if i in endless and name in risk.extinct
    ]
    if refilled:
        yield f"Never lost for good, since more keeps arriving: {', '.join(map(label, refilled))}."
    left_out = exemptions(
        scenario.model.equations, scenario.parameter_vector, scenario.initial_state
    )
    unwatched = {name: why for name, why in left_out.items() if name not in risk.extinct}
    if scenario.extinct_below and (notice := exemption_notice(unwatched)):
        yield notice
    if not noise.individuals and not scenario.extinct_below:
        yield (
            "Noise alone never takes a density to zero. Give a threshold below which a species "
            "is lost."
        )
    if unbounded:
        yield (
            f"In {unbounded:,} runs a population grew without bound. They count as they stood then."
        )
    yield (
        f"From {risk.runs:,} random runs, with 95% intervals. These cover chance, not errors in "
        "the model."
    )
