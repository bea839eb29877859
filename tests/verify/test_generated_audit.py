"""Runs, verdicts and equilibria of generated models, against tight SciPy on the same text."""

from collections import Counter

import numpy as np
import pytest
from scipy.integrate import odeint

from chainviz import find_equilibria, judge, simulate
from tests.generated import KINDS, food_web

MODELS = 120  # Of each kind.
LONG = 6_000


def solver_for(model):
    """Food webs go in logs, where their troughs are safe."""
    start = np.array([*model.start.values()])
    rates, options = model.function(bool(start.all())), {"rtol": 1e-11, "mxstep": 10**8}

    def solve(time, first=0.0):
        times = np.append(0, np.linspace(first, time, 40_001))
        if start.all():
            return np.exp(odeint(rates, np.log(start), times, atol=1e-11, hmax=5, **options)[1:].T)
        return odeint(rates, start, times, atol=1e-16 * start.max(), **options)[1:].T

    return solve


def fault_of(model):
    """None if all agrees."""
    scenario, by_scipy = model.scenario, solver_for(model)
    early = by_scipy(model.time)
    sizes = early.max(axis=1)
    if not np.allclose([*simulate(scenario).final.values()], early[:, -1], 1e-5, 1e-10 * sizes):
        return "wrong run"
    verdict = judge(scenario)
    if verdict.regime == "unsettled":
        return "unsettled"
    # A slow approach gets a second, longer run before it counts against the verdict.
    window = max(LONG / 2, 1.1 * (verdict.period or 0))
    for first in (LONG / 2, 29.5 * LONG):
        late = by_scipy(first + window, first)
        if agrees(verdict, late, sizes, window):
            break
    else:
        return f"wrong {verdict.regime}"
    if verdict.regime == "equilibrium":
        listed = [[*each.state.values()] for each in find_equilibria(scenario)]
        if not any(np.allclose(each, late[:, -1], 1e-4, 1e-7 * sizes) for each in listed):
            return "rest not listed"
    return None


def agrees(verdict, late, sizes, window):
    lives = np.array([name in verdict.survivors for name in verdict.mean])
    peaks = late.max(axis=1)
    if verdict.regime == "heteroclinic":
        return late.min() < 1e-100
    if (peaks[~lives] > 1e-7 * sizes[~lives]).any() or (peaks[lives] < 1e-14 * sizes[lives]).any():
        return False
    if verdict.regime == "equilibrium":
        return np.allclose(
            late, np.array([[*verdict.mean.values()]]).T, 1e-4, 1e-7 * sizes[:, None]
        )
    late, spacing = late[lives], window / 40_000
    misses = np.abs(np.log(late[:, :-1] + 1e-300) - np.log(late[:, -1:] + 1e-300)).max(axis=0)
    if verdict.regime != "cycle":
        return (np.ptp(late, axis=1) > 0.01 * peaks[lives]).any() and not repeats(late)
    turns = (window - 1) // verdict.period * verdict.period / spacing
    highs = np.array([*verdict.max.values()])[lives]
    stride = np.abs(np.diff(np.log(late[:, -3:] + 1e-300))).max()
    return misses[-round(turns)] < stride + 1e-4 and np.allclose(peaks[lives], highs, 5e-3)


def repeats(late):
    """Whether the last variable's peaks repeat within 16 of them, and all the others with it."""
    x = late[-1]
    tops = late[:, 1:-1][:, (x[1:-1] > x[:-2]) & (x[1:-1] >= x[2:])]
    slack = np.abs(np.diff(late)).max(axis=1, keepdims=True)  # A peak falls between two samples.
    slack[-1] = 0
    lags = range(1, min(17, tops.shape[1] // 2))
    return any(np.allclose(tops[:, lag:], tops[:, :-lag], 1e-4, slack + 1e-8) for lag in lags)


@pytest.mark.verify
@pytest.mark.parametrize("kind", KINDS)
def test_no_confident_answer_is_wrong(kind):
    faults = {seed: fault for seed in range(MODELS) if (fault := fault_of(kind(seed)))}
    print(kind.__name__, MODELS - len(faults), "of", MODELS, "agree;", faults)
    counts = Counter(faults.values())
    assert counts.keys() <= {"unsettled"}
    assert counts["unsettled"] <= 0.03 * MODELS * (kind is food_web)
