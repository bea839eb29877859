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
from chainviz.model.warnings import name_warnings
from chainviz.solver.compiler.interpreter import Formulas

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


@given(st.text("xyft12.e+-*/^(),'=< \n²−α", max_size=30) | st.text(max_size=30))
def test_any_text_is_read_or_refused_with_a_message(text):
    try:
        assert typeset(read_equations("x' = " + text))
    except InputError as error:
        assert str(error)


def test_exp_is_accurate_over_the_whole_range_of_floats():
    powers = np.random.default_rng(1).uniform(-700, 700, 5000)
    exp = Formulas([rate("exp(x)")], [X], [])
    assert exp(powers[:, None], [])[:, 0] == pytest.approx(np.exp(powers), rel=1e-15, abs=0)
    np.testing.assert_equal(
        exp([[-1e9], [1e9], [np.nan]], [])[:, 0], [0, exp([700], [])[0], np.nan]
    )


@pytest.mark.parametrize(
    "line",
    [
        "dx/dt = 2x(1 - x/K) - α x y^2",
        "x′ = 2 × x · (1 − x∕K) – α⋅x⋅y²,",
        "𝑥’(t) = 2𝑥(t)[1 − 𝑥/𝐾] − 𝛼 𝑥 𝑦**2.",
        "ẋ\u00a0=\u00a02x(1-x/K)\u200b - α*x*y^2  # a comment",
        "d x(t) / d t = 2x (1 - x/K) - α x y^2",
    ],
)
def test_a_line_reads_the_same_however_it_was_typed_or_pasted(line):
    assert read_equations(f"{line}\ny' = 0").rates[0] is rate("2*x*(1 - x/K) - α*x*y^2")


def test_names_that_other_tools_reserve_are_ordinary():
    equations = read_equations("S' = -lambda*S*I/N\nI' = E - gamma*I\nN = S + I")
    assert (equations.species, equations.parameters) == (("S", "I"), ("lambda", "E", "gamma"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x' = 1\ny' = a/2x", r"Line 2, column 9: .*a/\(b\*c\)"),
        ("x' = x 2", r"column 8: .*Write \*2 or \^2"),
        ("x' = epx(1 - x)", r"column 6: epx is not a function"),
        ("x' = f(x)", r"column 6: f is not a function"),
        ("dN/dt = rN(1 - N/K)", r"write r\*N\*\("),
        ("N[k+2] = r*N[k]", r"Write N\(t\+1\)"),
        ("dN = r*N", "No line gives a rate"),
        ("x' = 0,5*x", "column 7: write decimals with a point"),
        ("x' = (1 − x²", r"column 1[3-4]: expected \"\)\""),
        ("x' = sin x", r"write sin\("),
        ("x'' = -x", "second derivative"),
        ("x' = x\nx(3) = 1", "Line 2, .*starts at time 0"),
        ("x' = __import__('os')", "column 6"),
    ],
)
def test_a_mistake_is_placed_and_its_correction_given(text, message):
    with pytest.raises(InputError, match=message):
        read_equations(text)


@pytest.mark.parametrize(
    ("text", "corrections"),
    [
        ("xy", ["x*y"]),
        ("bxy + r*K + rK", ["b*x*y", "r*K"]),
        ("α*x + alpha", ["α"]),
        ("e^(-x)", []),
        ("e*x + Vmax + gamma + d_x", []),
    ],
)
def test_a_name_that_may_be_something_else_is_doubted(text, corrections):
    equations = read_equations(f"x' = {text}\ny' = 0")
    assert [each.correction for each in name_warnings(equations, ())] == corrections


DOUBLING = "x' = f30(x)\nf0(u) = u + a\n" + "".join(
    f"f{n + 1}(u) = f{n}(f{n}(u))\n" for n in range(30)
)
DENSE = "".join(f"x{n}' = s*(s + {n})*sin(s - {n})\n" for n in range(120))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x' = 9^9^9^9", "exceeds"),
        ("x' = 1e999", "exceed"),
        (DOUBLING, "operations"),
        ("x' = f(x)\nf(u) = g(u)\ng(u) = f(u)", "through itself"),
        ("x' = " + "(" * 5000, "nested"),
        ("x' = " + "x+" * 20_000, "longer"),
        ("x' = " + "+".join(f"a{n}" for n in range(300)), "parameters"),
        (DENSE + "s = " + "+".join(f"x{n}" for n in range(120)), "Simplify"),
    ],
    ids=range(8),
)
def test_text_past_a_limit_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_equations(text)
