import numpy as np
import pytest

import chainviz as cv
from tests.scenarios import event, typed, with_extras


def test_filters_of_a_season_lag_by_their_phase_angles():
    seasonal = typed("w' = -w; x' = 2 + sin(t) - x; y' = x - 2*y; z' = 1 - z", start=(1, 1, 1, 2))
    lags = cv.judge(seasonal).lags
    assert lags == {"w": None, "x": 0, "y": pytest.approx(np.arctan(0.5) / 2 / np.pi), "z": None}


def test_the_highest_of_two_peaks_counts():
    # y settles on 3 + cos(2(t - 1)) + cos(t - 1)/50, and x on 2 + cos(t).
    forcing = "3 + cos(2*(t - 1)) - 2*sin(2*(t - 1)) + h*(cos(t - 1) - sin(t - 1))"
    doubled = typed(f"x' = 2 + cos(t) - sin(t) - x; y' = {forcing} - y", h=0.02)
    first_peak = 1 / (2 * np.pi)
    for height, lag in ((0.02, first_peak), (-0.02, first_peak + 0.5), (0, first_peak)):
        found = cv.judge(doubled.changed(parameters={"h": height})).lags
        assert found["y"] == pytest.approx(lag, abs=1e-4)


def test_a_peak_may_be_at_an_event():
    events = event("every = 4\nfrom = 1", x="x/2") + event("every = 4\nfrom = 2", y="y + 1")
    managed = with_extras(
        "x' = 1 - x; y' = -y; z' = x - z", events + event("every = 4\nfrom = 1", z="z/9")
    )
    assert cv.judge(managed).lags == pytest.approx({"x": 0, "y": 0.25, "z": 0}, abs=1e-6)


def test_a_small_cycle_has_a_quarter_lag_and_a_rest_has_none():
    pair = typed("N' = N*(1 - P); P' = P*(N - 1)", start=(1.01, 1))
    assert cv.judge(pair).lags["P"] == pytest.approx(0.25, abs=2e-3)
    assert cv.judge(typed("x' = 1 - x")).lags is None
