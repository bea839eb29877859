import numpy as np
import pytest

import chainviz as cv
from tests.scenarios import event, typed, with_extras


def test_a_random_path_repeats_for_its_seed_and_has_poisson_counts():
    arrivals = typed("x' = 4 - x", start=[4], time=4000)
    path, again, other = (cv.simulate_random(arrivals, individuals=5, seed=s) for s in (3, 3, 4))
    assert path == again != other
    counts = 5 * path.state["x"]
    assert counts == pytest.approx(counts.round())
    assert (counts.mean(), counts.var()) == pytest.approx((20, 20), rel=0.15)


def test_a_random_path_says_when_a_species_is_lost():
    path = cv.simulate_random(typed("x' = -x", start=[3], time=40), individuals=1)
    assert ((path.state["x"] > 0) == (path.times < path.lost_at["x"])).all()
    with pytest.raises(cv.InputError, match="source of chance"):
        cv.simulate_random(typed("x' = -x"))


@pytest.mark.parametrize(("first", "last"), [(1, 3), (3, 0), (0, 2), (-1, 2), (-1, -2)])
def test_a_ramp_is_followed_with_the_lag_of_the_closed_form(first, last):
    decay = cv.Scenario(cv.parse_model("x' = a - x", parameters={"a": -1}, start={"x": 1}, time=20))
    run, speed = cv.simulate_ramp(decay, {"a": (first, last)}), (last - first) / 20
    assert run.values == pytest.approx(first + speed * run.times)
    expected = run.values - speed + (1 - first + speed) * np.exp(-run.times)
    assert run.state["x"] == pytest.approx(expected, abs=1e-6)
    assert run.variance == {}


def test_a_ramp_names_the_fold_at_which_it_tips():
    harvested = typed("x' = x*(1 - x)*(x - 0.2) - h*x", start=[1], time=3000)
    run = cv.simulate_ramp(harvested, {"h": (0, 0.3)})
    assert "Past h = 0.16" in run.sentences[1]


@pytest.mark.slow
def test_the_rolling_statistics_are_those_of_the_linear_noise():
    # Counts are Poisson, with the mean 400/d, and forget their past at the rate d.
    arrivals = typed("x' = 400 - d*x", start=[200], time=2000)
    runs = [cv.simulate_ramp(arrivals, {"d": (2, 0.5)}, individuals=1, seed=s) for s in range(12)]
    for record in (400, 1600):
        rate = runs[0].values[record - 100]
        variance = np.mean([run.variance["x"][record] for run in runs])
        memory = np.mean([run.autocorrelation["x"][record] for run in runs])
        assert variance == pytest.approx(400 / rate, rel=0.12)
        assert memory == pytest.approx(np.exp(-rate), abs=0.06)
    assert np.isnan(runs[0].variance["x"][:199]).all()


def test_an_event_may_change_in_size_but_not_in_timing():
    stocked = with_extras("x' = 0*x", event('every = "T"\nfrom = 1', x="x + s"), start={"x": 0})
    run = cv.simulate_ramp(stocked.changed(parameters={"T": 4}), {"s": (0, 10)})
    assert run.state["x"][-1] == pytest.approx(1 + 5 + 9)
    for scenario in (stocked, typed("x' = 2 + sin(t/T) - x")):
        with pytest.raises(cv.InputError, match="sets the timing"):
            cv.simulate_ramp(scenario, {"T": (1, 2)})
