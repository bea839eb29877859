import json

import numpy as np
import pytest

import chainviz as cv
from chainviz.analysis.equilibria.responses import largest_amplification
from chainviz.cli import main
from tests.referees.responses import amplification_by_integration, random_stable_matrix
from tests.scenarios import built, typed


def stable_point(scenario):
    return next(point for point in cv.find_equilibria(scenario) if point.stability == "stable")


def test_a_predator_and_its_prey_respond_as_the_closed_forms_say(tmp_path, capsys):
    path = tmp_path / "pair.toml"
    path.write_text('equations = """\nN\' = N*(1 - N/3 - P)\nP\' = P*(N/2 - 1/2)\n"""')
    assert main(["equilibria", str(path), "--json"]) == 0
    empty, _, both = json.loads(capsys.readouterr().out)
    assert both["jacobian"] == pytest.approx(np.array([[-1 / 3, -1], [1 / 3, 0]]))
    assert both["return_rate"] == pytest.approx(1 / 6)
    assert both["reactivity"] == pytest.approx((5**0.5 - 1) / 6)
    assert both["press"] == pytest.approx(np.array([[0, -3], [1, 1]]))
    assert both["press"][0][0] == 0  # All the help for the prey goes to its predator.
    assert (empty["return_rate"], empty["amplification"]) == (-1, None)


def test_the_press_matrix_foretells_an_inflow_even_of_an_absent_species():
    pair = typed("N' = N*(1 - N - P) + u; P' = P*(N - 2) + v", u=0, v=0)
    point = stable_point(pair)
    for column, inflow in enumerate("uv"):
        helped = cv.judge(pair.changed(parameters={inflow: 1e-4})).mean
        shift = [(helped[name] - point.state[name]) / 1e-4 for name in "NP"]
        assert np.array(point.press)[:, column] == pytest.approx(shift, abs=1e-3)


def test_a_chain_has_the_exact_zeros_of_its_signs():
    press = np.array(stable_point(built("rosenzweig-macarthur", K=0.72)).press)
    assert np.sign(press[1]).tolist() == [0, 0, -1]  # The top predator fixes the middle level.


def test_a_conserved_total_has_no_press_and_is_not_disturbed():
    point = stable_point(typed("A' = 3*B - A; B' = A - 3*B"))
    assert point.jacobian == ((-1, 3), (1, -3))
    assert (point.return_rate, point.reactivity) == pytest.approx((4, -4))
    assert (point.press, point.amplification, point.amplification_time) == (None, 1, 0)


@pytest.mark.parametrize(
    ("equations", "has_jacobian"), [("x' = -x^2", True), ("x' = if(x < 2, 1, -1)", False)]
)
def test_a_singular_or_missing_jacobian_has_no_press(equations, has_jacobian):
    point = cv.find_equilibria(typed(equations))[-1]
    assert (point.jacobian is not None) == has_jacobian
    assert (point.press, point.amplification) == (None, None)


@pytest.mark.parametrize("speed", [1e-6, 1, 1e6])
def test_amplification_has_its_closed_forms(speed):
    # A shear with a repeated eigenvalue, and an ellipse that is ten times as long as it is wide.
    time = np.sqrt(1 - 4 / 25)
    factor = np.exp(-time) * (5 * time + np.sqrt(25 * time**2 + 4)) / 2
    shear, ellipse = np.array([[[-1, 5], [0, -1]], [[-1e-8, 10], [-0.1, -1e-8]]]) * speed
    assert largest_amplification(shear) == pytest.approx((factor, time / speed))
    assert largest_amplification(ellipse) == pytest.approx((10, np.pi / 2 / speed))


def test_amplification_agrees_with_integration():
    matrix = random_stable_matrix(1)
    expected = amplification_by_integration(matrix)
    assert largest_amplification(matrix)[0] == pytest.approx(expected, rel=1e-4)
