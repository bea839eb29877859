"""Generated difference equations, and their plain iteration in mpmath.

Each model is written once as text. The referee turns that text of its own into Python.
"""

import math
import re
from typing import NamedTuple

import mpmath
import numpy as np

from chainviz import judge, simulate
from tests.scenarios import typed

FAMILIES = (
    ("x(t+1) = x*exp(r*(1 - x/K))", {"r": (0.3, 4), "K": (1e-3, 1e4)}),
    ("x(t+1) = r*x*(1 - x)", {"r": (0.7, 5)}),
    ("x(t+1) = R*x/(1 + a*x)^b", {"R": (0.5, 90), "a": (0.01, 3), "b": (0.5, 7)}),
    ("x(t+1) = x*exp(r*(1 - x(t-1)) - a*x(t-2))", {"r": (0.3, 1.6), "a": (0.01, 0.3)}),
    ("x(t+1) = r*x*(1 - x(t-1))", {"r": (0.7, 2.3)}),
    ("x(t+1) = R*x^2/(A + x^2)*exp(-x) + m", {"R": (2, 30), "A": (0.05, 2), "m": (1e-9, 1e-2)}),
    ("x(t+1) = x*exp(r*(1 + e*cos(2*pi*t/3) - x))", {"r": (0.5, 3), "e": (0.05, 0.5)}),
    ("x(t+1) = 1 - a*x^2 + y; y(t+1) = b*x", {"a": (0.2, 1.5), "b": (0.1, 0.35)}),
    (
        "x(t+1) = x*exp(r*(1 - x) - y); y(t+1) = c*x*(1 - exp(-y))",
        {"r": (0.5, 3.2), "c": (0.5, 5)},
    ),
    (
        "x(t+1) = x*exp(r*(1 - x - a*y)); y(t+1) = y*exp(s*(1 - y - b*x))",
        {"r": (1, 3.2), "s": (1, 3.2), "a": (0.3, 1.5), "b": (0.3, 1.5)},
    ),
    (
        "x(t+1) = b*z*exp(-a*x - z); y(t+1) = s*x; z(t+1) = y*exp(-c*z) + m*z",
        {"b": (0.5, 12), "a": (0.3, 1.5), "s": (0.5, 0.95), "c": (0.1, 60), "m": (0.01, 0.8)},
    ),
    (
        "x(t+1) = x*exp(r*(1 - x) - a*y/(x + y)); y(t+1) = y*exp(c*x/(x + y) - d)",
        {"r": (0.5, 2.5), "a": (0.5, 3), "c": (0.5, 2), "d": (0.2, 1)},
    ),
)
RUN_STEPS, TRANSIENT, WATCHED, LONGEST = 60, 3000, 900, 200
RARE = 1e-12


class Case(NamedTuple):
    text: str
    values: dict
    start: list


def generated_case(seed):
    random = np.random.default_rng(seed)
    text, ranges = FAMILIES[seed % len(FAMILIES)]
    values = {name: math.exp(random.uniform(*np.log(ends))) for name, ends in ranges.items()}
    start = random.uniform(0.05, 0.6, text.count(";") + 1) * values.get("K", 1)
    return Case(text, values, start.tolist())


def iterate(case, steps, nudge=0):
    """Return the state at each step, up to any at which it passes 1e100."""
    sides = re.sub(r"\w\(t\+1\) =", "", case.text).replace(";", ",").replace("^", "**")
    code = compile(re.sub(r"x\(t-(\d)\)", r"x\1", f"[{sides}]"), "referee", "eval")
    names = {"exp": mpmath.exp, "cos": mpmath.cos, "pi": mpmath.pi}
    names |= {name: mpmath.mpf(value) for name, value in case.values.items()}
    path = [[mpmath.mpf(value) * (1 + mpmath.mpf(nudge)) for value in case.start]] * 3
    for t in range(steps):
        names |= dict(zip("xyz", path[-1], strict=False), x1=path[-2][0], x2=path[-3][0], t=t)
        # Where 1 - exp(-y) would cancel, the digits that it loses are added first.
        lost = -mpmath.mag(path[-1][-1]) if "1 - exp" in case.text else 0
        with mpmath.extraprec(int(np.clip(lost, 0, 4000))):
            path.append(eval(code, names))
        if max(map(abs, path[-1])) > 1e100:
            return path[2:-1]
    return path[2:]


def check_run_of(case):
    """Compare each step, for as long as an error in the last digits would stay small."""
    run = simulate(typed(case.text, case.start, RUN_STEPS, **case.values))
    with mpmath.workdps(60):
        path, beside = iterate(case, RUN_STEPS), iterate(case, RUN_STEPS, 1e-14)
        for t, (state, other) in enumerate(zip(path, beside, strict=False)):
            if any(abs(b / a - 1) > 1e-9 for a, b in zip(state, other, strict=True)):
                return
            for value, plain, log in zip(state, run.at(t), run.logs_at(t), strict=True):
                ours = mpmath.exp(log) if value > 0 else plain
                assert abs(ours / value - 1) < 1e-7, (case, t)
    assert len(run.times) == len(path), case


def check_verdict_of(case):
    """Hold the verdict to what a long plain run shows, and return its regime."""
    verdict = judge(typed(case.text, case.start, **case.values))
    with mpmath.workdps(30):
        path = iterate(case, TRANSIENT + WATCHED)
        if len(path) <= TRANSIENT + WATCHED or verdict.regime == "blow-up":
            assert (verdict.regime, len(path) <= TRANSIENT + WATCHED) == ("blow-up", True), case
            return verdict.regime
        is_regular = verdict.regime in ("equilibrium", "cycle")
        beside = path if is_regular else iterate(case, TRANSIENT + WATCHED, 1e-20)
    if verdict.regime == "unsettled":
        return verdict.regime
    tail, other = (np.array(states[TRANSIENT:], float) for states in (path, beside))
    sizes = np.abs(np.array(path, float)).max(axis=0)
    tops, names = np.abs(tail).max(axis=0), np.array([*"xyz"[: len(sizes)]])
    survives = np.isin(names, verdict.survivors)
    assert (tops[survives] > RARE * sizes[survives]).all(), case
    assert (np.abs(tail[-300:]).max(axis=0) <= 0.99 * tops)[~survives].all(), case

    def repeats_after(steps, tolerance=1e-9):
        return (np.abs(tail[steps:] - tail[:-steps]) <= tolerance * sizes).all()

    period = next(filter(repeats_after, range(1, LONGEST)), None)
    if period and any(repeats_after(steps, 1e-5) for steps in range(1, period)):
        period = None  # It is still closing in on a shorter cycle.
    have_parted = (np.abs(tail - other) > 1e-3 * sizes).any()
    if period:
        assert verdict.regime == ("cycle" if period > 1 else "equilibrium"), case
        assert (verdict.period or 1) == period, case
        means = [verdict.mean[name] for name in names]
        assert np.allclose(means, tail[:period].mean(axis=0), 1e-6, 1e-6 * sizes), case
    elif verdict.regime == "chaos":
        assert have_parted or verdict.lyapunov < 0.015, case
    else:
        assert not have_parted, case
        is_slow = verdict.lyapunov > -0.01 or (verdict.period or 0) >= LONGEST
        assert verdict.regime == "quasiperiodic" or is_slow, case
    return verdict.regime
