import math

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from chainviz import InputError
from chainviz.model.calculus import jacobian
from chainviz.model.equations import read_equations
from chainviz.model.expression import symbol
from chainviz.model.logarithms import in_logs
from chainviz.model.typeset import typeset
from chainviz.solver.machine import Formulas

X, Y = symbol("x"), symbol("y")


def rate(text):
    return read_equations(f"x' = {text}\ny' = 0").rates[0]


def formulas(children):
    binary = st.builds("({}{}{})".format, children, st.sampled_from("+-*"), children)
    forms = [
        "{0}/(1+({0})**2)",
        "exp(-({})**2)",
        "sin({})",
        "tanh({})",
        "log(2+cos({}))",
        "(2+sin({}))**x",
        "-{}",
    ]
    return binary | st.builds(str.format, st.sampled_from(forms), children)


@given(st.recursive(st.sampled_from(["x", "y", "2", "0.3"]), formulas, max_leaves=6))
def test_values_and_derivatives_agree_with_sympy(text):
    peer, point = sympy.sympify(text), {"x": 0.7, "y": -1.3}
    expected = [float(each.evalf(subs=point)) for each in (peer, peer.diff("x"), peer.diff("y"))]
    ours = Formulas([rate(text), *jacobian([rate(text)], [X, Y])], [X, Y], [])([0.7, -1.3], [])
    assert ours == pytest.approx(expected, rel=1e-10, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -9),
        ("2^x^2", 512),
        ("12/x/2", 2),
        ("x-1-1", 1),
        ("2^-1*x", 1.5),
        ("if(x>2, 5, 7)", 5),
    ],
)
def test_precedence_is_that_of_mathematics(text, value):
    assert Formulas([rate(text)], [X], [])([3], []) == pytest.approx([value])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x/(x+y)", 1 / (1 + math.e)),
        ("y/x", math.e),
        ("x^2/(x^2 + 3*y^2)", 1 / (1 + 3 * math.e**2)),
        ("1 - exp(-x/y)", 1 - math.exp(-1 / math.e)),
        ("log(x)", -3000),
    ],
)
def test_ratios_are_right_when_both_densities_underflow(text, value):
    logs = {X: symbol("X"), Y: symbol("Y")}
    assert Formulas(in_logs([rate(text)], logs)[0], [*logs.values()], [])(
        [-3000, -2999], []
    ) == pytest.approx([value])


@given(st.text("xy12.e+-*/^(),'= \n", max_size=30) | st.text(max_size=30))
def test_any_text_is_read_or_refused_with_a_message(text):
    try:
        assert typeset(read_equations("x' = " + text))
    except InputError as error:
        assert str(error)


def test_exp_is_accurate_over_the_whole_range_of_floats():
    powers = np.random.default_rng(1).uniform(-700, 700, 5000)
    exp = Formulas([rate("exp(x)")], [X], [])
    assert exp(powers[:, None], [])[:, 0] == pytest.approx(np.exp(powers), rel=1e-15, abs=0)
    np.testing.assert_equal(exp([[-1e9], [1e9], [np.nan]], [])[:, 0], [0, np.inf, np.nan])
