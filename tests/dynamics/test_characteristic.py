"""Exponents at the rests of delay and difference equations, against closed forms and counting."""

import numpy as np
import pytest
from scipy.special import lambertw

from chainviz.dynamics.characteristic import exponents_at, multipliers_from
from chainviz.dynamics.delay_roots import LinearModel, rightmost_roots
from tests.referees.stability import count_growing
from tests.scenarios import typed


def exponents(equations, state, **parameters):
    scenario = typed(equations, **parameters)
    values = exponents_at(
        scenario.model.equations, scenario.parameter_vector, np.array(state, float)
    )
    return values[values.real != -np.inf]


@pytest.mark.parametrize(
    ("a", "b", "tau"),
    [
        (0, -1, np.pi / 2),
        (-1, 0.5, 3),
        (0.2, -30, 2),
        (-500, -450, 1),
        (0, -1, 1e-5),
        (-1, -2, 400),
    ],
)
def test_the_roots_of_one_delayed_variable_are_lamberts(a, b, tau):
    found = exponents("x' = a*x + b*x(t - tau)", [0], a=a, b=b, tau=tau)
    exact = a + lambertw(b * tau * np.exp(-a * tau), np.arange(-40, 41)) / tau
    assert found[0].real == pytest.approx(exact.real.max(), abs=1e-10)
    assert all(np.abs(exact - root).min() < 1e-9 * (1 + abs(root)) for root in found)


def test_a_delay_of_zero_leaves_the_plain_eigenvalues():
    assert exponents("x' = -2*x(t - tau); y' = x - y", [0, 0], tau=0).tolist() == [-1, -2]


def test_a_fast_swing_that_grows_under_a_long_delay_is_found():
    spring = "x' = y; y' = -10000*x - y + 500*x(t - 20)"
    assert exponents(spring, [0, 0])[0] == pytest.approx(np.log(5) / 20 + 100j, abs=0.2)


@pytest.mark.parametrize("seed", range(25))
def test_no_growing_root_of_a_generated_model_is_missed(seed):
    random = np.random.default_rng(seed)
    size, terms = random.integers(1, 4, 2)
    linear = LinearModel(
        random.normal(size=(size, size)) - 1.5 * np.eye(size),
        1.5 * random.normal(size=(size, terms)),
        random.integers(0, size, terms),
        random.uniform(0.05, 8, terms),
    )
    terms = zip(linear.past.T, linear.sources, linear.delays, strict=True)
    delayed = [(np.outer(column, np.eye(size)[source]), delay) for column, source, delay in terms]
    assert (rightmost_roots(linear, 60).real > 0).sum() == count_growing(linear.now, delayed)


def test_a_lag_adds_a_multiplier():
    """At its rest the delayed logistic map has m^2 - m + (r - 1) = 0."""
    found = multipliers_from(exponents("N(t+1) = r*N*(1 - N(t-1))", [0.6], r=2.5))
    assert np.sort(found) == pytest.approx(np.sort(np.roots([1, -1, 1.5])))


@pytest.mark.parametrize("r", [1, 2, 2.5])
def test_the_multiplier_of_rickers_map_is_real(r):
    assert multipliers_from(exponents("N(t+1) = N*exp(r*(1 - N))", [1], r=r)).tolist() == [1 - r]
