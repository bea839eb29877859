"""Difference equations as papers print them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from chainviz import InputError
from chainviz.model.equations import read_equations
from chainviz.model.expression import evaluate_at
from chainviz.model.typeset import typeset

LOWERED = str.maketrans("tnk+-012", "ₜₙₖ₊₋₀₁₂")
STYLES = [
    lambda name, time: f"{name}_{{{time}}}",
    lambda name, time: f"{name}_({time})",
    lambda name, time: f"{name}_{time}" if len(time) == 1 else f"{name}_{{{time}}}",
    lambda name, time: name + time.translate(LOWERED),
    lambda name, time: f"{name}({time})",
    lambda name, time: f"{name}[{time}]",
]


def read(text):
    return read_equations(text.replace("; ", "\n"))


@given(
    st.sampled_from(STYLES),
    st.sampled_from("tnk"),
    st.lists(st.tuples(st.sampled_from(["N", "P2"]), st.integers(0, 2)), min_size=1, max_size=4),
    st.sampled_from([" ", "*", " × "]),
)
def test_each_way_of_printing_a_step_means_the_same(style, letter, factors, sign):
    product = sign.join(
        style(name, f"{letter}-{back}" if back else letter) for name, back in factors
    )
    first, second = (style(name, f"{letter}+1") for name in ("N", "P2"))
    equations = read(f"{first} = r {product}(1 − {style('N', letter)}); {second} = 2 {first}")
    history = {"N": [3, 5, 7], "P2": [11, 13, 17]}
    values, expected = {"r": 2, "N": 3, "P2": 11}, 2 * (1 - 3)
    for name, back in factors:
        values[f"{name}(t - {back})"] = history[name][back]
        expected *= history[name][back]
    assert (equations.species, equations.parameters) == (("N", "P2"), ("r",))
    assert evaluate_at(equations.right_sides, values) == [expected, 2 * expected]


@given(
    st.sampled_from(["N_{t+1} = ", "Nₜ₊₁ = ", "N(t+1) = ", "N(n+1) = ", "N_t = ", ""]),
    st.lists(st.sampled_from([*"Nrtn_1+-*(){}=ₜ₊₋₁ \n", "N_t", "Nₜ", "_{t-1}"]), max_size=9),
)
def test_a_variable_at_some_step_never_becomes_a_parameter(head, pieces):
    try:
        equations = read_equations(head + "".join(pieces))
    except InputError as error:
        assert str(error)
    else:
        assert typeset(equations)
        assert "N" not in equations.species or {"N_t", "Nt"}.isdisjoint(equations.parameters)


def test_helpers_labels_and_starts_may_have_subscripts():
    equations = read("f_t = c_{el} L_t + t; L_{t+1} = f_t f_{t-1}; L_0 = 7")
    values = {"c_el": 2, "L": 3, "L(t - 1)": 5, "t": 4}
    assert evaluate_at([*equations.right_sides, *equations.start_formulas], values) == [130, 7]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("N(t) = r*N(t-1)", r"write N\(t\+1\) = r\*N\(t\)"),
        ("x_n = r x_{n-1}", r"write x\(t\+1\) = r\*x\(t\)"),
        ("H_t = P_{t-1}; P_t = H_{t-1}", r"write H\(t\+1\)"),
        ("Nt+1 = r Nt", r"as in N\(t\+1\)"),
        ("N_t+1 = r N_t", r"as in N\(t\+1\)"),
        ("N_{t+2} = N_t", r"Write N\(t\+1\)"),
        ("N_{t+1} = N_t-1", r"write N\(t-1\) for another step, or N_t - 1"),
        ("N_{t+1} = rN_t", r"column 11: rN_t .* r\*N\(t\)"),
        ("Nₜ₊₁ = rNₜ", r"r\*N\(t\)"),
        ("N_{t+1} = N_te^r", "N_te looks like"),
        ("N_{t+1} = r_t N_t", "r_t looks like"),
        ("N_{t+1} = N_{1,t}", "N looks like"),
        ("N(t+1) = r*N_t", r"as N\(t\)"),
        ("N' = -N_{t-τ}", r"as N\(t - tau\)"),
        ("x(n+1) = x(n)^n", "n counts the steps"),
    ],
)
def test_what_is_unclear_gets_an_error_that_shows_what_to_write(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_in_a_model_of_rates_such_names_are_parameters():
    assert read("N' = N_t + aₜ + b(n + 1)").parameters == ("N_t", "at", "b", "n")
