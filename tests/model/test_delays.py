"""The notation of difference equations and delays."""

import pytest

from chainviz import InputError
from chainviz.model.equations import read_equations
from chainviz.model.expression import evaluate_at
from chainviz.model.typeset import typeset
from tests.scenarios import typed


def read(text):
    return read_equations(text.replace("; ", "\n"))


def test_a_difference_equation_has_its_next_value_and_its_change():
    equations = read("N[t+1] = r*N[t]*(1 - N(t-2))")
    values = {"N": 0.5, "N(t - 2)": 0.25, "r": 4}
    assert (equations.is_discrete, equations.parameters) == (True, ("r",))
    assert evaluate_at([*equations.right_sides, *equations.rates], values) == [1.5, 0.5]
    assert typeset(equations) == [r"N(t + 1) = r\,N\,(1 - N(t - 2))"]


def test_a_line_may_use_the_next_value_of_another():
    equations = read("P(t+1) = R*H - H(t+1); H(t+1) = R*H/(1 + P)")
    assert evaluate_at(equations.right_sides, {"H": 3, "P": 2, "R": 2}) == [4, 2]


def test_a_delayed_helper_delays_its_variables_and_its_time():
    equations = read("g = t*x*y(t - 1); x' = g(t - tau); y' = y(t - 0); y(t < 0) = a + t")
    values = {"t": 5, "tau": 2, "x(t - tau)": 7, "y(t - (1 + tau))": 10, "y": 3}
    assert evaluate_at(equations.right_sides, values) == [210, 3]
    assert set(equations.parameters) == {"tau", "a"}


def test_a_parameter_before_a_bracket_with_time_is_still_a_product():
    equations = read("x' = r(t - 1)")
    assert equations.is_ordinary
    assert evaluate_at(equations.rates, {"r": 2, "t": 4}) == [6]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x' = x(t + 1)", "looks into the future"),
        ("x' = x(t + a)", "cannot be negative"),
        ("x' = x(t - x)", "depends on the state"),
        ("x' = x(t - t/2)", "changes with time"),
        ("x' = x(t - floor(t))", "changes with time"),
        ("x(t+1) = x(t - 0.5)", "whole number of steps"),
        ("x(t+1) = x(t - k)", "whole number of steps"),
        ("x(t+1) = x(t + 2)", "looks into the future"),
        ("x(t+1) = y(t+1); y(t+1) = 2*x(t+1)", "through each other"),
        ("x(t+1) = y; y' = x", "x goes in steps of time, but y has a rate"),
        ("x' = -x; x(t < 0) = 1", "no equation uses the past of x"),
        ("x' = -x(t - 1); x(t < 0) = x", "only t, numbers and parameters"),
        ("x' = -x(t - 1); x(0) = x(t - 1)", "a start cannot use"),
    ],
)
def test_what_cannot_be_run_is_refused_by_name(text, message):
    with pytest.raises(InputError, match=message):
        typed(text)
