"""Homoclinic and heteroclinic bifurcations, at which a cycle ends on a loop that joins saddles."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from chainviz.analysis.continuation import long_cycles, signals
from chainviz.analysis.continuation import mesh as meshes
from chainviz.analysis.continuation.arclength import SINGULAR_ERRORS, Point
from chainviz.analysis.continuation.branches import Seed, Special
from chainviz.analysis.continuation.collocation import SAMPLES, PeriodicOrbit
from chainviz.analysis.continuation.continued_model import continued_model
from chainviz.analysis.continuation.descriptions import point_words
from chainviz.analysis.continuation.long_cycles import Limit, period_at
from chainviz.analysis.continuation.results import Bifurcation, SpecialPoint
from chainviz.analysis.runs.sentences import outcome_words
from chainviz.analysis.sweeps.grid import classify_starts
from chainviz.classification.regimes import REGULAR
from chainviz.dynamics.spectra import Stability, cycle_stability
from chainviz.model.arrays import Array
from chainviz.model.model import Span
from chainviz.model.names import label
from chainviz.model.scenario import Scenario
from chainviz.solver.state import State

NEAR = 0.02  # Of a long cycle's swing. It comes at least so near to each of its saddles,
BESIDE = 0.2  # and stays at one for as long as it is so near.
LINGERS = 1.1  # The least factor by which a stay at a saddle grows, as the period grows by half.
EXPLAINED = 0.8  # The least share of a period's growth that must be spent at the saddles.
POLISHING_STEPS = 30  # Newton's method only halves its error at a saddle that is about to vanish.
AT_ZERO = 1e-9  # Of a cycle's swing.
PAST = 2e-3  # Of the range. So far past the bifurcation, a run shows what takes the cycle's place.


class Samples(NamedTuple):
    """Plain states all around a long cycle, and the time for which each one stands."""

    states: Array
    durations: Array


def connection_beyond(scenario: Scenario, span: Span, end: Seed) -> tuple[Special, ...]:
    """Find the bifurcation at which the cycles past a branch's end run into saddles, if they do."""
    cycle, unknowns = end.solution.resume(continued_model(scenario, (span,)), np.array([end.value]))
    assert isinstance(cycle, PeriodicOrbit)
    with suppress(*SINGULAR_ERRORS), np.errstate(all="ignore"):
        first = long_cycles.first_to_lengthen(cycle, unknowns, np.empty((0, 2)))
        if (limit := long_cycles.lengthen(first)) and (special := _special(first, limit)):
            return (special,)
    return ()


def _special(first: Point, limit: Limit) -> Special | None:
    cycle: PeriodicOrbit = limit.longer.problem.cycle
    model, (span,) = cycle.chart.model.scenario.model, cycle.chart.model.spans
    value, saddles = float(limit.free[0]), saddles_of(limit)
    if not (saddles and span.low <= value <= span.high):
        return None
    kind = Bifurcation.HOMOCLINIC if len(saddles) == 1 else Bifurcation.HETEROCLINIC
    state = cycle.chart.face.whole(saddles[0]).tolist()
    sentence = point_words(model, kind)
    if limit.is_extrapolated and kind is Bifurcation.HOMOCLINIC:
        sentence += " The saddle itself appears only here, in a fold on the cycle."
    point = SpecialPoint(
        kind=kind,
        value=value,
        branch="",
        state=dict(zip(model.equations.species, state, strict=True)),
        sentence=sentence + _what_follows(first, value),
    )
    return Special(point, signals.ENDLESS, cycle.solution(limit.longer.unknowns))


def saddles_of(limit: Limit) -> list[Array]:
    """Return the rests at which a cycle spends its growing period, the longest stay first.

    There are none if that time is spent elsewhere, as it is beside another cycle.
    """
    shorter, longer = _samples(limit.shorter), _samples(limit.longer)
    swing = np.ptp(longer.states, axis=0)
    rests = _rests_beside(limit, longer.states, swing)
    if not rests:
        return []
    before, after = (_stays(samples, np.array(rests), swing) for samples in (shorter, longer))
    gains = np.where(after > LINGERS * before, after - before, 0)
    if gains.sum() < EXPLAINED * (period_at(limit.longer) - period_at(limit.shorter)):
        return []
    return [rests[index] for index in np.argsort(-gains) if gains[index]]


def _distances(states: Array, others: Array, swing: Array) -> Array:
    return np.abs((states - others) / swing).max(axis=-1)


def _rests_beside(limit: Limit, states: Array, swing: Array) -> list[Array]:
    """Find each equilibrium that Newton's method reaches by a short way from some state."""
    chart = limit.longer.problem.cycle.chart
    parameters = chart.model.parameters(limit.free)

    def corrected(guesses: Array) -> Array:
        rates, jacobians = chart.face.formulas.plain_rates(guesses, parameters)
        scaled = np.nan_to_num(jacobians * swing / swing[:, None], posinf=0, neginf=0)
        steps = np.linalg.pinv(scaled, rtol=1e-14) @ np.nan_to_num(rates / swing)[..., None]
        return guesses - swing * steps[..., 0]

    gaps = _distances(corrected(states), states, swing)
    rests: list[Array] = []
    for state in states[np.argsort(gaps)[: np.count_nonzero(gaps < NEAR)]]:
        if all(_distances(state, rest, swing) > 3 * NEAR for rest in rests):
            rest = state
            for _ in range(POLISHING_STEPS):
                if _distances(better := corrected(rest), state, swing) < 2 * NEAR:
                    rest = better
            rests.append(np.where(np.abs(rest) < AT_ZERO * swing, 0, rest))
    return rests


def _stays(samples: Samples, rests: Array, swing: Array) -> Array:
    """Return the time that a cycle spends beside each rest."""
    distances = _distances(samples.states[:, None], rests, swing)
    durations = np.where(distances.min(axis=1) < BESIDE, samples.durations, 0)
    return np.bincount(distances.argmin(axis=1), durations, len(rests))


def _samples(point: Point) -> Samples:
    cycle: PeriodicOrbit = point.problem.cycle
    edges = meshes.subdivide(cycle.mesh, SAMPLES * (len(cycle.mesh) - 1))
    at_middles = meshes.interpolation(cycle.mesh, (edges[:-1] + edges[1:]) / 2)
    states = cycle.chart.face.plain(at_middles(cycle.orbit(point.unknowns)))
    return Samples(states, np.diff(edges) * period_at(point))


def _what_follows(end: Point, value: float) -> str:
    """Say where a run from a stable cycle goes just past its end, if that run settles."""
    cycle: PeriodicOrbit = end.problem.cycle
    chart, scenario = cycle.chart, cycle.chart.model.scenario
    (name,), (width,) = chart.free_names, chart.widths
    if cycle_stability(cycle.linearise(end.unknowns).measure().spectrum) is not Stability.STABLE:
        return ""
    step = PAST * width * np.sign(value - end.unknowns[-1])
    past = round(float(value + step), 1 - int(np.floor(np.log10(PAST * width))))
    orbit = cycle.orbit(end.unknowns).reshape(-1, len(chart.present))
    least_rare = orbit[((orbit - orbit.max(axis=0)) / cycle.units).min(axis=1).argmax()]
    start = State(chart.face.whole(least_rare, -np.inf), chart.face.system.is_log).repeat(1)
    outcomes = classify_starts(scenario, chart.model.rows(np.array([[past]])), start).outcomes
    if not outcomes.are(*REGULAR)[0]:
        return ""
    outcome = outcome_words(scenario.model, outcomes.regime(0), outcomes.survives[0])
    return f" At {label(name)} = {past:.12g}, a run from the last cycle ends in “{outcome}”."
