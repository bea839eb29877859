"""Amplification, lags and PRCC against plain SciPy, on generated inputs."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import chainviz as cv
from chainviz.analysis.equilibria.responses import largest_amplification
from chainviz.analysis.sensitivity.correlations import partial_rank_correlations
from tests.referees import responses as referee
from tests.scenarios import typed

pytestmark = pytest.mark.verify


@pytest.mark.parametrize("seed", range(60))
def test_amplification_agrees_with_integration(seed):
    matrix = referee.random_stable_matrix(seed)
    expected = referee.amplification_by_integration(matrix)
    assert largest_amplification(matrix)[0] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("b1", [2.15, 2.25, 2.3, 2.32, 2.37])
def test_lags_agree_with_sampling_through_period_doubling(b1):
    verdict = cv.judge(typed(referee.CHAIN, referee.CHAIN_START, a1=5, b1=b1, d2=0.01))
    rates = referee.chain_rates(b1)
    expected = referee.lags_by_sampling(rates, referee.CHAIN_START, 12_000, verdict.period)
    assert list(verdict.lags.values()) == pytest.approx(expected, abs=1e-3)


def test_prcc_agrees_with_regression_on_scipys_runs():
    chain = typed(referee.CHAIN, referee.CHAIN_START)
    ranges = {"b1": (1, 2.2), "d2": (0.008, 0.012), "a1": (4.5, 5.5)}
    found = cv.assess_sensitivity(chain, ranges, samples=60, progress=False)
    inputs, times = np.column_stack([*found.values.values()]), np.linspace(3000, 7000, 8000)
    runs = (
        solve_ivp(
            referee.chain_rates(*row), (0, 7000), referee.CHAIN_START, "LSODA", times, rtol=1e-8
        )
        for row in inputs
    )
    means = np.array([np.average(run.y, 1, np.hanning(len(times))) for run in runs])
    for name, column in zip("xyz", means.T, strict=True):
        expected = referee.prcc_by_regression(inputs, column)
        assert list(found.prcc[name].values()) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("spread", ["normal", "even"])
def test_intervals_cover_the_truth_and_steady_effects_are_not_flagged(spread):
    random = np.random.default_rng(0)

    def correlations(count):
        inputs = (
            random.normal(0, 0.3, (count, 4)) if spread == "normal" else random.random((count, 4))
        )
        results = inputs @ [2, -1, 0.3, 0] + 0.4 * random.normal(size=count)
        return partial_rank_correlations(inputs, results, np.zeros(count))

    truth, trials = correlations(400_000).coefficients, [correlations(200) for _ in range(1000)]
    coverage = np.mean([(one.lows < truth) & (truth < one.highs) for one in trials], axis=0)
    assert (coverage > 0.93).all()
    if spread == "normal":  # The variance is derived for these. For even ones it errs wide.
        assert coverage == pytest.approx(0.95, abs=0.03)
    assert np.mean([one.turns for one in trials]) < 0.002
