"""Generated delay equations, and the method of steps on SciPy. It shares no code with chainviz."""

import bisect
import math
from collections.abc import Callable
from itertools import combinations_with_replacement, pairwise
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from chainviz import Regime, judge, simulate
from tests.scenarios import event, with_extras


class Case(NamedTuple):
    """A model twice over. `rates` takes the time, the state and the state at each of `delays`."""

    text: str
    rates: Callable
    delays: tuple[float, ...]
    start: tuple[float, ...]
    past: Callable | None = None
    harvest: tuple[float, float] | None = None  # Its interval, and the share of x that it leaves.
    method: str = "DOP853"
    season: float = 0.0

    def scenario(self, time=None):
        extras = ""
        if self.harvest:
            extras = event(f"every = {self.harvest[0]}", x=f"{self.harvest[1]}*x")
        start = dict(zip("xyz", self.start, strict=False))
        return with_extras(self.text, extras, start=start, time=time)


def by_steps(case, end, tolerance=1e-11):
    """Return the solution as a function of time. No piece is longer than the shortest delay."""
    start, ends, pieces = np.array(case.start, float), [], []

    def solution(time, side=0.0):
        if time + side < 0 or not pieces:
            return np.array(case.past(time)) if case.past else start
        return pieces[min(bisect.bisect_left(ends, time + side), len(ends) - 1)](time)

    harvests = np.arange(case.harvest[0], end, case.harvest[0]) if case.harvest else np.empty(0)
    sums = (combinations_with_replacement(case.delays, count) for count in range(4))
    echoes = [sum(delays) for group in sums for delays in group]
    jumps = np.add.outer(np.append(0, harvests), echoes).ravel()
    cuts = np.unique(np.concatenate([np.arange(0, end, min(case.delays)), jumps, [end]]).round(11))
    state = start
    for first, last in pairwise(cuts[cuts <= end]):

        def rates(time, now, middle=(first + last) / 2):
            inward = 1e-8 * (middle - time)  # At a jump, the past is read from this piece's side.
            return case.rates(time, now, *(solution(time - delay, inward) for delay in case.delays))

        options = {
            "rtol": tolerance,
            "atol": 1e-3 * tolerance * (np.abs(state) + 1e-4 * (state == 0)),
        }
        run = solve_ivp(rates, (first, last), state, case.method, dense_output=True, **options)
        assert run.success
        ends.append(last)
        pieces.append(run.sol)
        state = run.y[:, -1].copy()
        if np.isclose(harvests, last, 0, 1e-9).any():
            state[0] *= case.harvest[1]
    return lambda times: np.array([solution(time) for time in np.atleast_1d(times)])


def _logistic(draw):
    r, share, one, two = draw(0.8, 2.6), draw(0.1, 0.9), draw(0.4, 1), draw(1, 1.6)
    return Case(
        f"x' = {r}*x*(1 - {share}*x(t - {one}) - (1 - {share})*x(t - {two}))",
        lambda _, u, a, b: r * u * (1 - share * a - (1 - share) * b),
        (one, two),
        (draw(0.1, 2),),
    )


def _given_past(draw):
    gain, delay, height, pace = draw(0.7, 14), draw(1, 3), draw(0.2, 2), draw(1, 5)
    return Case(
        f"x' = {gain}*x(t - {delay})*exp(-x(t - {delay})) - x; "
        f"x(t < 0) = {height}*(1.2 + sin({pace}*t))",
        lambda _, u, a: gain * a * np.exp(-a) - u,
        (delay,),
        (draw(0, 1) * (draw(0, 1) < 0.6),),
        past=lambda time: [height * (1.2 + math.sin(pace * time))],
    )


def _blood_cells(draw):
    power, delay = draw(5, 11), draw(1, 2.6)
    return Case(
        f"x' = 2*x(t - {delay})/(1 + x(t - {delay})^{power}) - x",
        lambda _, u, a: 2 * a / (1 + a**power) - u,
        (delay,),
        (draw(0.3, 0.9),),
    )


def _gestation(draw):
    gain, death, delay = draw(0.6, 2.2), draw(0.3, 0.6), draw(0.5, 2)
    return Case(
        f"x' = x*(1 - x) - x*y/(1 + x); "
        f"y' = {gain}*x(t - {delay})*y(t - {delay})/(1 + x(t - {delay})) - {death}*y",
        lambda _, u, a: [
            u[0] * (1 - u[0]) - u[0] * u[1] / (1 + u[0]),
            gain * a[0] * a[1] / (1 + a[0]) - death * u[1],
        ],
        (delay,),
        (draw(0.2, 1), draw(0.1, 1)),
    )


def _filled_stages(draw):
    gain, one, two = draw(0.5, 9), draw(0.5, 1.5), draw(0.6, 2)
    return Case(
        f"x' = {gain}*z(t - {one})/(1 + z(t - {one})^4) - x; y' = x(t - {two}) - y; z' = y - z",
        lambda _, u, a, b: [gain * a[2] / (1 + a[2] ** 4) - u[0], b[0] - u[1], u[1] - u[2]],
        (one, two),
        (draw(0.5, 2), 0, 0),
    )


def _either_sign(draw):
    pull, push, delay = draw(0.5, 3), draw(0, 0.5), draw(0.5, 2)
    return Case(
        f"x' = {push} - x/2 - {pull}*tanh(x(t - {delay}))",
        lambda _, u, a: push - u / 2 - pull * np.tanh(a),
        (delay,),
        (draw(0.1, 2),),
    )


def _harvested(draw):
    r, delay, interval = draw(0.3, 1.4), draw(0.5, 1.2), draw(1, 2.5)
    return Case(
        f"x' = {r}*x*(1 - x(t - {delay}))",
        lambda _, u, a: r * u * (1 - a),
        (delay,),
        (draw(0.2, 1.5),),
        harvest=(interval, draw(0.3, 0.9)),
        season=interval,
    )


def _seasonal(draw):
    r, swing, delay = draw(0.6, 2), draw(0.1, 0.6), draw(0.6, 1.2)
    return Case(
        f"x' = {r}*x*(1 + {swing}*sin(t) - x(t - {delay}))",
        lambda time, u, a: r * u * (1 + swing * math.sin(time) - a),
        (delay,),
        (draw(0.2, 1.5),),
        season=2 * math.pi,
    )


def _stiff(draw):
    speed, r, delay = round(10 ** draw(3, 6)), draw(0.8, 2.2), draw(0.6, 1.2)
    return Case(
        f"x' = {r}*x*(1 - y(t - {delay})); y' = {speed}*(x - y)",
        lambda _, u, a: [r * u[0] * (1 - a[1]), speed * (u[0] - u[1])],
        (delay,),
        (draw(0.2, 1.5), draw(0.2, 1.5)),
        method="Radau",
    )


def _short_delay(draw):
    gain, delay = draw(0.8, 2), draw(0.01, 0.06)
    return Case(
        f"x' = x*(1 - x/5 - y(t - {delay})); y' = y*({gain}*x(t - {delay}) - 1)",
        lambda _, u, a: [u[0] * (1 - u[0] / 5 - a[1]), u[1] * (gain * a[0] - 1)],
        (delay,),
        (draw(0.2, 1.5), draw(0.2, 1.5)),
    )


SETTLING = (_logistic, _given_past, _blood_cells, _gestation, _filled_stages, _either_sign)
SETTLING += (_harvested, _seasonal)
FAMILIES = (*SETTLING, _stiff, _short_delay)


def generate(seed, families=FAMILIES):
    random = np.random.default_rng(seed)
    return families[seed % len(families)](lambda low, high: round(random.uniform(low, high), 3))


def run_error(case, end=15.0):
    """Return the largest gap between the two runs, as a share of each variable's largest size."""
    times = np.linspace(0.0137, end - 0.0113, 200)
    expected = by_steps(case, end, 1e-9 if case.method == "Radau" else 1e-11)(times)
    gaps = np.abs(simulate(case.scenario(end)).at(times) - expected)
    return (gaps / np.abs(expected).max(axis=0)).max()


def check_verdict(case, end=500.0):
    """Hold a verdict to a long run. Return its regime, or "open" if either has yet to settle."""
    verdict, solution = judge(case.scenario()), by_steps(case, end, 1e-9)
    names = "xyz"[: len(case.start)]
    late = np.linspace(0.7 * end, end - 1e-6, 6000)
    values = solution(late)
    low, high = ([figures[name] for name in names] for figures in (verdict.min, verdict.max))
    is_still = np.ptp(values, axis=0).max() < 1e-6
    period = None if is_still else _period(case, solution, late, values[:, 0])
    if verdict.regime is Regime.UNSETTLED:
        return "open"
    if is_still:
        assert verdict.regime is Regime.EQUILIBRIUM, (case.text, verdict)
        assert np.allclose(high, values[-1], 0, 1e-5), (case.text, verdict)
    elif period:
        assert verdict.regime is Regime.CYCLE, (case.text, verdict)
        assert math.isclose(verdict.period, period, rel_tol=1e-6), (case.text, verdict, period)
        ranges = [values.min(axis=0), values.max(axis=0)]
        assert np.allclose([low, high], ranges, 1e-2, 1e-4), (case.text, verdict)
    elif verdict.regime is Regime.CHAOS:
        assert _parting(case, solution, late) > 1e3, (case.text, verdict)
    else:
        return "open"
    return verdict.regime.value


def _period(case, solution, times, curve):
    """Return the least time after which the run's past comes back, if it does."""
    if case.season:
        last, shifts = times[-1], case.season * np.arange(1, 9)
    else:
        level = curve.mean()
        rises = np.flatnonzero((curve[:-1] < level) & (curve[1:] >= level))
        moments = [brentq(lambda t: solution(t)[0, 0] - level, *times[i : i + 2]) for i in rises]
        if len(moments) < 3:
            return None
        last, shifts = moments[-1], moments[-1] - np.array(moments[-2::-1])
    past = last - max(case.delays) * np.linspace(0.013, 0.987, 9)
    misses = np.array([np.abs(solution(past) - solution(past - shift)).max() for shift in shifts])
    first = np.argmax(misses < 1e-3 * np.ptp(curve))
    return shifts[first] if misses[first] < 1e-7 * np.ptp(curve) else None


def _parting(case, solution, times):
    """Return by what factor a run from a slightly different start has parted by these times."""
    nudged = case._replace(start=tuple(value * (1 + 1e-7) for value in case.start))
    return np.abs(by_steps(nudged, times[-1], 1e-9)(times) - solution(times)).max() / 1e-7
