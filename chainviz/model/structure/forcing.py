"""How the rates depend on time: periodically, until some moment, or in some other way.

Candidate periods come from the arguments of `sin`, `cos` and `floor`, and moments of change from
the zeros of expressions that are linear in t. Sampling the time-dependent coefficients then says
which of these are real.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from chainviz.model.arrays import Array, Mask
from chainviz.model.calculus import derivatives_along
from chainviz.model.equations import Equations
from chainviz.model.errors import InputError
from chainviz.model.events import Trigger
from chainviz.model.expression import (
    ONE,
    TIME,
    ZERO,
    Expr,
    apply,
    dependents_of,
    evaluate_at,
    names_in,
    number,
    symbol,
    walk,
)
from chainviz.model.structure.delayed import with_followers
from chainviz.model.structure.polynomials import CONSTANT, expand
from chainviz.model.structure.signs import Signs, active_rates, signs_of
from chainviz.model.structure.switches import lock_switches

LATE = 1e30  # Stands for the end of time. Its tenth power is still a number.
LATE_PERIODS = 1e4  # Later than this, rounding in the phase would show.
MAX_MULTIPLE = 4000  # A common period may hold this many of the shortest: days in ten years.
MAX_DIVISOR = 12  # sin² and its like repeat sooner than their parts, and (-1)^floor(t) later.
REPEATS = 1e-7  # A coefficient repeats if it comes back to within this share of its range.
SETTLED = 1e-2  # It has settled within this share. The run follows the rest of the approach.
ROUNDING = 1e-13  # A change of this share of a coefficient's size is only rounding.
CANCELLED = 1e9  # Periods. A longer time comes from a slope that is zero but for rounding.
SAME_RATIO = 1e-12  # Two periods have a whole-number ratio if it holds this closely.
OFF_BEAT = 0.381966  # A run is judged this share of an interval after an event, to be clear of it.

_CYCLE_OF = {"sin": 2 * math.pi, "cos": 2 * math.pi, "floor": 1.0}
_COMPARISONS = ("less", "at_most", "equal")
_PHASES = (np.arange(1, 98) * 0.6180339887) % 1
_DENSE_PHASES = (np.arange(4001) + 0.382) / 4001
_LATE_TIMES = (1e-6 * LATE, 1e-3 * LATE, LATE)
_ALL_TIMES = np.geomspace(1e-19, 1e19, 389)


class TimeDependence(IntEnum):
    ENDS = 0  # The rates are constant, or become so.
    PERIODIC = 1
    QUASIPERIODIC = 2
    OTHER = 3


class Forcing(NamedTuple):
    """From `onset` on, the rates are of this `kind`. `period` is 0 unless they are periodic."""

    kind: TimeDependence = TimeDependence.ENDS
    onset: float = 0.0
    period: float = 0.0
    shortest_period: float = math.inf  # Of any oscillating term, even one that ends.


class _Terms(NamedTuple):
    coefficients: list[Expr]
    is_inflow: list[bool]  # For each coefficient, whether it is a term by itself.
    periods: list[Expr]
    moments: list[Expr]
    counted: list[Expr]  # Moments such as that of floor(t) < 3, which are right to within a period.
    parameters: list[int]


def linear_in_time(roots: Sequence[Expr], variables: Sequence[Expr]) -> list[Expr]:
    """Find the largest parts a·t + b, other than those that are an oscillation's phase."""
    parts, varying, linear = walk(roots), dependents_of(roots, [*variables, TIME]), {TIME}
    for part in parts:
        inner = [arg for arg in part.args if arg in varying]
        is_scaled = len(inner) == 1 and (
            part.op == "mul" or (part.op == "div" and inner[0] is part.args[0])
        )
        if inner and linear.issuperset(inner) and (is_scaled or part.op in ("add", "sub", "neg")):
            linear.add(part)
    outer = (part for part in parts if part not in linear and part.op not in _CYCLE_OF)
    found = (arg for part in outer for arg in part.args if arg in linear and arg is not TIME)
    return [*dict.fromkeys(found)]


def _slope(part: Expr) -> Expr:
    return derivatives_along([part], {TIME: ONE})[0]


def _trend(root: Expr) -> Expr:
    """Return an expression without its ripples: floor(t) rises as t does, and sin(t) not at all."""
    smooth: dict[Expr, Expr] = {}
    timed = dependents_of([root], [TIME])
    for part in walk([root]):
        args = [smooth[arg] for arg in part.args]
        if part not in timed or not args:
            smooth[part] = part
        elif part.op in _CYCLE_OF:
            smooth[part] = args[0] if part.op == "floor" else ZERO
        else:
            smooth[part] = apply(part.op, *args)
    return smooth[root]


@lru_cache(maxsize=64)
def _terms(equations: Equations, signs: Signs) -> _Terms:
    """Find the rates' coefficients that depend on time, and their likely periods and moments."""
    if equations.has_delays:
        return _terms(with_followers(equations), signs)
    rates, variables = active_rates(equations, signs), [*map(symbol, equations.species)]
    rates += tuple(formula for event in equations.recurring for formula in event.formulas)
    polynomials = expand(rates, variables)
    atoms = [atom for rate in polynomials for monomial in rate for atom, _ in monomial]
    of_state = dependents_of(atoms, variables)
    inner = [arg for part in walk(atoms) if part in of_state for arg in part.args]
    factors = [factor for rate in polynomials for factor in rate.values()]
    factors += [arg for arg in inner if arg not in of_state]
    timed = dependents_of([*factors, *rates], [TIME])
    coefficients = [*dict.fromkeys(factor for factor in factors if factor in timed)]

    def is_constant(part: Expr) -> bool:
        return {TIME.name, *equations.species}.isdisjoint(names_in([part]))

    of_species = dependents_of(rates, variables)
    of_time = [part for part in walk(rates) if part in timed and part not in of_species]
    waves = [part for part in walk(rates) if part.op in _CYCLE_OF and part in timed]
    speeds = [(wave.op, _slope(_trend(wave.args[0]))) for wave in waves]
    periods = [number(_CYCLE_OF[op]) / speed for op, speed in speeds if speed is not ZERO]
    periods = [
        period for period in periods if set(equations.species).isdisjoint(names_in([period]))
    ]
    gaps = (part.args[0] - part.args[1] for part in of_time if part.op in _COMPARISONS)
    trends = (_trend(gap) for gap in gaps if any(part.op == "floor" for part in walk([gap])))
    counted = [TIME - trend / _slope(trend) for trend in trends if is_constant(_slope(trend))]
    positions = [
        switch.original for switch in lock_switches(rates, [TIME])[1] if not switch.is_floor
    ]
    linear = linear_in_time([*rates, *(position * position for position in positions)], variables)
    moments = [TIME - part / _slope(part) for part in linear]
    moments += [number(driver.times[-1]) for driver in equations.extras.inputs if not driver.repeat]
    names = names_in([*coefficients, *periods, *moments, *counted])
    read = [place for place, name in enumerate(equations.parameters) if name in names]
    inflows = [rate.get(CONSTANT) for rate in polynomials]
    is_inflow = [coefficient in inflows for coefficient in coefficients]
    return _Terms(coefficients, is_inflow, periods, moments, counted, read)


def forcing_at(equations: Equations, parameters: Array) -> Forcing:
    """Work out how the rates and the timed events, taken together, depend on time."""
    if not equations.is_forced:
        return Forcing()
    signs = signs_of(parameters)
    numbers = tuple(parameters[_terms(equations, signs).parameters].tolist())
    of_rates = _forcing(equations, signs, numbers)
    firsts, intervals = timetable(equations, parameters)
    if not len(firsts):
        return of_rates
    periods, onset = intervals[intervals < math.inf], max(of_rates.onset, firsts.max())
    if not len(periods) or of_rates.kind is TimeDependence.OTHER:
        return of_rates._replace(onset=float(onset + OFF_BEAT * of_rates.period))
    period = _common_period(np.append(periods, of_rates.period) if of_rates.period else periods)
    onset = float(onset + OFF_BEAT * periods.min())
    if period and of_rates.kind is not TimeDependence.QUASIPERIODIC:
        return Forcing(TimeDependence.PERIODIC, onset, period, of_rates.shortest_period)
    return Forcing(TimeDependence.QUASIPERIODIC, onset, 0, of_rates.shortest_period)


def timetable(equations: Equations, parameters: Array) -> tuple[Array, Array]:
    """Return each timed event's first time and its interval, which is infinite if it has none."""
    timed = [event for event in equations.events if event.is_timed]
    values = dict(zip(equations.parameters, np.moveaxis(parameters, -1, 0), strict=True))
    firsts, intervals = np.empty((2, *parameters.shape[:-1], len(timed)))
    for place, event in enumerate(timed):
        firsts[..., place], formula = evaluate_at([event.first, event.formula], values)
        intervals[..., place] = formula if event.trigger is Trigger.EVERY else math.inf
    if not (np.isfinite(firsts).all() and (intervals > 0).all()):
        raise InputError("An event's interval must be above zero, and its time a number.")
    return firsts, intervals


def moments_of_change(equations: Equations, parameters: Array) -> Array:
    """Return the times at which a rate switches, a smooth pulse peaks, or an input bends."""
    values = dict(zip(equations.parameters, parameters, strict=True)) | {TIME.name: 0.0}
    moments = evaluate_at(_terms(equations, signs_of(parameters)).moments, values)
    return np.array(
        [*moments, *(time for driver in equations.extras.inputs for time in driver.times)]
    )


@lru_cache(maxsize=4096)
def _forcing(equations: Equations, signs: Signs, numbers: tuple[float, ...]) -> Forcing:
    """Work out how the rates alone depend on time, by sampling their coefficients."""
    terms = _terms(equations, signs)
    if not terms.coefficients:
        return Forcing()
    names = (equations.parameters[place] for place in terms.parameters)
    values = dict(zip(names, numbers, strict=True))

    def sample(times: Array) -> Array:
        return np.array(evaluate_at(terms.coefficients, {**values, TIME.name: times}))

    periods, onset = _periods_and_onset(terms, values)
    shortest = float(periods.min(initial=math.inf))
    has_floor = any(part.op == "floor" for part in walk(terms.coefficients))
    with np.errstate(all="ignore"):
        late, early = sample(LATE * (1 + _PHASES)), sample(_ALL_TIMES)
        reach = np.minimum(np.ptp(early, axis=1), np.abs(early).max(axis=1))
        is_constant = np.ptp(late, axis=1) <= REPEATS * reach
        if (_fade_slowly(sample) & ~np.array(terms.is_inflow)).any():
            return Forcing(TimeDependence.OTHER, 0, 0, shortest)
        period = _common_period(periods)
        far = onset + LATE_PERIODS * periods.max(initial=0)
        # A narrow season can lie between all the samples, and at `LATE`, mod(t, T) is only noise.
        is_seasonal = len(periods) and (has_floor or not onset)
        if is_constant.all() and not is_seasonal:
            onset = max(onset, _last_change(early, late[:, :1]))
            return Forcing(TimeDependence.ENDS, onset, 0, shortest)
        multiples = period * np.arange(1, MAX_DIVISOR + 1) if period else ()
        repeat = next((float(span) for span in multiples if _repeats(sample, far, span)), 0.0)
        if repeat:
            period, is_still = repeat, _is_still(sample, far, repeat)
            if is_still and (onset or not has_floor):
                return Forcing(TimeDependence.ENDS, onset, 0, shortest)
            divisors = range(1 if is_still else MAX_DIVISOR, 0, -1)
            period /= next(k for k in divisors if _repeats(sample, far, period / k))
            times = _ALL_TIMES[far > _ALL_TIMES]
            onset = max(onset, _last_change(sample(times), sample(far + (times - far) % period)))
            return Forcing(TimeDependence.PERIODIC, onset, period, shortest)
        sooner, later = (np.ptp(sample(time * (1 + _PHASES)), axis=1) for time in (far, 1e4 * far))
        is_bounded = len(periods) > 1 and not period and (later <= 2 * sooner).all()
    kind = TimeDependence.QUASIPERIODIC if is_bounded else TimeDependence.OTHER
    return Forcing(kind, onset if is_bounded else 0.0, 0, shortest)


def _periods_and_onset(terms: _Terms, values: Mapping[str, float]) -> tuple[Array, float]:
    """Return the periods of the waves that keep their pace for ever, and the last moment."""

    def at_time(roots: list[Expr], time: float) -> Array:
        return np.array(evaluate_at(roots, {**values, TIME.name: time}), float)

    periods, later = (np.abs(at_time(terms.periods, time)) for time in (LATE, 2 * LATE))
    periods = periods[np.isfinite(periods) & (periods != 0) & (periods == later)]
    periods = periods[periods < CANCELLED * periods.min(initial=math.inf)]
    longest = periods.max(initial=0)
    moments, counted = at_time(terms.moments, 0), at_time(terms.counted, 0)
    counted = counted[np.abs(counted) < CANCELLED * longest] + 2 * longest
    return periods, float(np.append(moments[moments < _ALL_TIMES[-1]], counted).max(initial=0))


def _common_period(periods: Array) -> float:
    """Return the shortest time that is a multiple of all the periods, or 0 if there is none."""
    if not len(periods):
        return 0.0
    multiple = 1
    for ratio in (periods / periods.min()).tolist():
        fraction = Fraction(ratio).limit_denominator(MAX_MULTIPLE)
        multiple = math.lcm(multiple, fraction.numerator)
        if abs(fraction / ratio - 1) > SAME_RATIO or multiple > max(MAX_MULTIPLE, 1.5 * ratio):
            return 0.0
    return float(multiple * periods.min())


def _fade_slowly(sample: Callable[[Array], Array]) -> Mask:
    """Flag the coefficients that fade like a power of t, and so never stop mattering.

    In N(1 - N/(K + εt)), that of N² tends to zero, yet it is what holds N in check at every time.
    """
    sizes = np.array([np.abs(sample(time * (1 + _PHASES))).max(axis=1) for time in _LATE_TIMES])
    return (sizes[1:] < sizes[:-1] / 2).all(axis=0) & (sizes[-1] > 0)


def _is_still(sample: Callable[[Array], Array], time: float, period: float) -> bool:
    values = sample(time + period * _DENSE_PHASES)
    return bool((np.ptp(values, axis=1) <= ROUNDING * np.abs(values).max(axis=1)).all())


def _repeats(sample: Callable[[Array], Array], time: float, period: float) -> bool:
    """Tell whether the coefficients repeat, over many periods in case the true one is longer."""
    times = time + MAX_DIVISOR * period * _DENSE_PHASES
    now, later = sample(times), sample(times + period)
    slack = REPEATS * np.ptp(now, axis=1) + ROUNDING * np.abs(now).max(axis=1)
    return bool((np.abs(now - later).max(axis=1) <= slack).all())


def _last_change(early: Array, eventual: Array) -> float:
    """Return the time after which the coefficients stay close to their eventual values."""
    gap = np.nan_to_num(np.abs(early - eventual))
    reach = np.maximum(gap.max(axis=1), np.ptp(eventual, axis=1))[:, None]
    differs = np.flatnonzero((gap > SETTLED * reach).any(axis=0))
    return float(_ALL_TIMES[min(differs[-1] + 1, len(_ALL_TIMES) - 1)]) if len(differs) else 0.0
