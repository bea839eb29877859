"""Conditions and comparisons in random runs, against closed forms."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from chainviz.analysis.risk import random_states
from chainviz.model.noise import Noise
from tests.scenarios import event, with_extras


def final_states(scenario, runs, individuals=None, **sigmas):
    noise = Noise(individuals, tuple(sigmas.get(name, 0) for name in scenario.start), 5)
    return dict(
        zip(
            scenario.start,
            random_states(scenario, noise, 0, runs, 2)[0].plain[:, -1].T,
            strict=True,
        )
    )


@pytest.mark.parametrize("condition", ["N < 0.5", "log(2*N) <= 0", "(1/N > 2)*(t < 99)"])
def test_a_condition_is_met_on_its_threshold_and_as_often_as_theory_says(condition):
    """log N is a Brownian motion with no drift, so the reflection principle gives the chance."""
    mark = event(f'when = "{condition}"', seen="if(seen > 0, seen, N)", N=1e6)
    scenario = with_extras("N' = 0.125*N; seen' = 0; seen(0) = 0", mark).changed(time=4)
    seen = final_states(scenario, 4000, N=0.5)["seen"]
    chance = 2 * norm.cdf(-math.log(2))
    assert (seen > 0).mean() == pytest.approx(chance, abs=3 * math.sqrt(0.25 / 4000))
    assert seen[seen > 0].mean() == pytest.approx(0.5, rel=1e-3)  # A step's overshoot is 3%.


def test_large_counts_do_not_leap_past_a_condition():
    mark = event('when = "N >= 5000"', seen="N", N=1)
    scenario = with_extras("N' = N; N(0) = 1000; seen' = 0; seen(0) = 0", mark).changed(time=2)
    assert final_states(scenario, 64, 1)["seen"].mean() == pytest.approx(5000, abs=1)


@pytest.mark.parametrize(("condition", "least"), [("N <= 0.3", 0.3), ("N < 0.3", 0.2)])
def test_a_count_that_equals_its_threshold_is_compared_exactly(condition, least):
    mark = event(f'when = "{condition}"', seen="N")
    scenario = with_extras("N' = -3*N; seen' = 0; seen(0) = 0", mark)
    assert final_states(scenario, 32, 10)["seen"] == pytest.approx(np.full(32, least))


@pytest.mark.parametrize(
    ("rate", "gain"),
    [("mod(t, 3.01) < 0.004", 0.016), ("mod(floor(t/0.77), 2) == 0", 5.38), ("g == 3", 3)],
)
def test_seasons_and_flags_last_as_long_as_they_should(rate, gain):
    flag = event("at = 1", g=3) + event("at = 4", g=0)
    scenario = with_extras(f"y' = {rate}; N' = -N; g' = 0; g(0) = 0", flag)
    assert final_states(scenario, 1, N=0.1)["y"] == pytest.approx(1 + gain, abs=1e-4)
