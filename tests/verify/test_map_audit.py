"""Map cells against long, tight SciPy runs, judged by rules that share no code with chainviz."""

import numba
import numpy as np
import pytest
import sympy
from scipy.integrate import odeint

from chainviz import sweep
from tests.peer import rates_of
from tests.scenarios import PAPERS, built

CELLS = 200
# Time span and spacing of the samples.
RUNS = {
    "cassinari": (20_000, 0.25),
    "leslie-gower": (3_000, 0.05),
    "ratio-dependent": (1_500, 0.02),
    "parallel-chains": (12_000, 0.1),
    "rosenzweig-macarthur": (12_000, 0.25),
}


def log_rates(model):
    if model.id == "ratio-dependent":  # Its ratios must be taken from the logs.

        def ratios(u, _, k):
            c1, c2, m1, d1, m2, d2 = k
            pest, agent = 1 / (1 + np.exp(u[0] - u[1])), 1 / (1 + np.exp(u[1] - u[2]))
            return np.array(
                [
                    1 - np.exp(u[0]) - c1 * pest,
                    m1 * (1 - pest) - d1 - c2 * agent,
                    m2 * (1 - agent) - d2,
                ]
            )

        return numba.njit(ratios)
    species, parameters, rates = rates_of(model)
    growth = [
        sum(term / x for term in sympy.Add.make_args(rate))
        for x, rate in zip(species, rates, strict=True)
    ]
    function = numba.njit(sympy.lambdify([species, parameters], growth, "math"))
    return numba.njit(lambda u, _, k: np.array(function(np.exp(np.minimum(u, 200)), k)))


def regime_by_scipy(rates, scenario, longer=1):
    span, spacing = RUNS[scenario.model.id]
    times, values = np.arange(0, longer * span, spacing), np.array([*scenario.parameters.values()])

    def run(start, times):
        return odeint(rates, start, times, (values,), rtol=1e-10, atol=1e-10, hmax=2, mxstep=10**6)

    logs = run(np.log(scenario.initial_state), times)
    third, late = logs[len(logs) // 4 : len(logs) // 2], logs[len(logs) // 2 :]
    last = logs[-len(logs) // 8 :]
    comes_back = (late.max(axis=0) > -8) & (late.min(axis=0) < -200)
    rises_from_deep = (last[-1] > last[0]) & (late.min(axis=0) < -200)
    if (comes_back | rises_from_deep).any() and late.max() > -8 and late.min() < 1.1 * third.min():
        return "heteroclinic"
    is_living = (last.max(axis=0) > -8) | (last.max(axis=0) > third.max(axis=0) - 0.3)
    swing = np.ptp(last[:, is_living], axis=0).max(initial=0)
    is_one_way = (np.abs(last[-1] - last[0]) > 0.999 * np.ptp(last, axis=0) - 1e-6).all()
    if swing < 1e-3 or is_one_way or swing < 0.2 * np.ptp(third[:, is_living], axis=0).max():
        return "equilibrium"
    twin = run(late[0] + 1e-8 * np.arange(1, logs.shape[1] + 1), times[: len(late)])
    return "chaos" if np.abs(twin - late)[:, is_living].max() > 0.1 else "cycle"


@pytest.mark.verify
@pytest.mark.parametrize("model", PAPERS)
def test_a_maps_regimes_agree_with_scipy(model):
    random, usual = np.random.default_rng(2026), built(model)
    rates, disagreements = log_rates(usual.model), []
    for _ in range(CELLS):
        cell = {
            span.name: round(random.uniform(span.low, span.high), 5)
            for span in usual.model.planes[0]
        }
        ours = sweep(
            usual, {name: (value, value, 1) for name, value in cell.items()}, progress=False
        ).regime.item()
        theirs = regime_by_scipy(rates, built(model, **cell))
        if ours != theirs:  # The run may only have been too short to tell.
            theirs = regime_by_scipy(rates, built(model, **cell), longer=10)
        if ours != theirs:
            disagreements.append(f"{cell}: {ours}, but {theirs} by SciPy")
    print(f"{model}: {CELLS - len(disagreements)} of {CELLS} agree", *disagreements, sep="\n  ")
    assert len(disagreements) <= 0.02 * CELLS
