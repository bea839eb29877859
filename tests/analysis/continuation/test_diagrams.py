"""The papers' points were located apart from chainviz, with AUTO-07p."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from chainviz import InputError, continue_branches, continue_curves
from chainviz.analysis.runs.multipliers import multipliers_of
from tests.analysis.regions.test_region_map import CURVES
from tests.scenarios import built, typed, without_theory

BAZYKIN = "x' = x - x*y/(1+a*x) - 0.01*x^2; y' = -y + x*y/(1+a*x) - d*y^2"
# In polar form r' = r·(a - 1 + b·r² - r⁴), turning once in 2π.
POLAR = "x' = g*x - y; y' = x + g*y; s = x^2 + y^2; g = a - 1 + b*s - s^2"


def values(diagram, kind):
    return [point.value for point in diagram.points if point.kind == kind]


@pytest.mark.parametrize(
    ("model", "name", "expected"),
    [
        (
            "cassinari",
            "q",
            {
                "hopf": [0.660986, 1.098096],
                "fold": [0.660157],
                "transcritical": [0.740979],
                "cycle-invasion": [1.165246],
                "period-doubling": [2.45753, 2.81657],
            },
        ),
        ("leslie-gower", "a0", {"hopf": [1.29657], "period-doubling": [1.59594, 1.76919]}),
        (
            "ratio-dependent",
            "c2",
            {"hopf": [11.0085036], "cycle-fold": [10.9839], "period-doubling": [11.0469, 11.0538]},
        ),
        (
            "rosenzweig-macarthur",
            "K",
            {
                "hopf": [0.768034],
                "period-doubling": [0.897774, 0.946736],
                "cycle-fold": [0.961219, 0.934623],
            },
        ),
    ],
)
@pytest.mark.slow
def test_the_reference_points_are_found_with_default_settings(model, name, expected):
    scenario = built(model)
    span = scenario.model.span(name)
    diagram = continue_branches(scenario, {name: (span.low, span.high)})
    for kind, wanted in expected.items():
        nearest = [
            min(values(diagram, kind), key=lambda value, each=each: abs(value - each))
            for each in wanted
        ]
        assert nearest == pytest.approx(wanted, rel=1e-5), kind
    assert values(diagram, "cycle-branch-point") == values(diagram, "branch-point") == []


def test_a_permanent_zero_eigenvalue_gives_no_false_points():
    diagram = continue_branches(built("leslie-gower"), {"a0": (0.5, 4.5)}, cycles=False)
    # The specialist invades at a0 = 0.6, Y reaches 1/c3 - d3 at 0.6 + (1/c3 - 20)/20, and the pair
    # cycles from 1.8.
    assert [point.value for point in diagram.points] == pytest.approx(
        [0.6, 0.9157895, 1.29657, 1.8], rel=1e-5
    )


def test_a_line_of_equilibria_and_symmetry_give_no_false_points():
    diagram = continue_branches(built("parallel-chains"), {"R0": (0.2, 6)})
    assert {point.kind for point in diagram.points} == {"transcritical", "hopf"}
    assert values(diagram, "transcritical") == pytest.approx([0.6, 1.6, 1.6, 2.6], rel=1e-5)
    assert values(diagram, "hopf")[-1] == pytest.approx(4.4357817, rel=1e-6)
    assert all(branch.is_finished for branch in diagram.branches)


def test_two_hopf_points_are_joined_by_one_branch_of_cycles():
    diagram = continue_branches(typed(BAZYKIN, a=0.5, d=0), {"a": (0, 1)})
    assert [point.value for point in diagram.points] == pytest.approx(
        [0.01020623, 0.9797938, 0.99], rel=1e-5
    )
    assert [branch.kind for branch in diagram.branches].count("cycle") == 1


def test_an_abrupt_onset_has_an_unstable_cycle_that_folds():
    diagram = continue_branches(typed(POLAR, b=1), {"a": (0.5, 1.5)})
    fold, hopf = diagram.points
    assert (fold.kind, fold.value, hopf.value) == (
        "cycle-fold",
        pytest.approx(0.75),
        pytest.approx(1),
    )
    assert hopf.lyapunov_coefficient == pytest.approx(2)
    assert "abrupt" in hopf.sentence
    cycles = diagram.branches[-1]
    radius = cycles.max["x"]
    assert radius**4 - radius**2 == pytest.approx(cycles.values - 1, abs=2e-3)
    assert set(cycles.stability[radius < 0.69]) == {"unstable"}
    assert set(cycles.stability[radius > 0.72]) == {"stable"}


def test_an_unstable_cycle_through_the_start_has_the_exact_multiplier():
    # At a = 0.84 the inner cycle has r² = 0.2, and disturbances grow at 2r² - 4r⁴ = 0.24.
    cycle = multipliers_of(typed(POLAR, (0.2**0.5, 0), a=0.84, b=1), 2 * np.pi)
    assert cycle.values == pytest.approx([np.exp(0.24 * 2 * np.pi)], rel=1e-5)


def test_a_torus_point_is_found():
    equations = (
        "x' = g*x - y; y' = x + g*y; g = 1 - x^2 - y^2; u' = h*u - 1.3*v; v' = 1.3*u + h*v; h "
        "= a - 1 - x^2 - y^2 - u^2 - v^2"
    )
    diagram = continue_branches(typed(equations, a=1.5), {"a": (1.2, 2.5)})
    assert values(diagram, "torus") == pytest.approx([2])


def test_a_neutral_saddle_is_not_a_hopf_point():
    assert continue_branches(typed("x' = y + (a - 1)*x; y' = x"), {"a": (0, 2)}).points == ()


def test_an_isolated_loop_of_equilibria_is_found_and_closed():
    diagram = continue_branches(typed("x' = 0.04 - (x - 1)^2 - (a - 1)^2"), {"a": (0, 2)})
    assert values(diagram, "fold") == pytest.approx([0.8, 1.2])
    assert [branch.ends for branch in diagram.branches] == [("It closes on itself.",) * 2]


def test_a_pitchfork_is_switched_at_and_a_homoclinic_end_is_explained():
    lorenz = typed("x' = 10*(y - x); y' = x*(a - z) - y; z' = x*y - 8/3*z", a=20)
    diagram = continue_branches(lorenz, {"a": (0, 30)})
    assert values(diagram, "branch-point")[0] == pytest.approx(1, rel=1e-5)
    assert values(diagram, "hopf") == pytest.approx([470 / 19] * 2)
    assert diagram.branches[-1].values[-1] == pytest.approx(13.9265, abs=0.05)
    assert "period grows without bound" in diagram.branches[-1].ends[1]


def test_both_bogdanov_takens_points_are_found():
    diagram = continue_curves(
        typed(BAZYKIN, a=0.5, d=0.1), {"a": (0, 1), "d": (0, 0.3)}, cycles=False
    )
    found = sorted(
        [*point.values.values()] for point in diagram.points if point.kind == "bogdanov-takens"
    )
    assert np.ravel(found) == pytest.approx(
        [0.45362433, 0.17512759, 0.86070446, 0.00605879], rel=1e-5
    )


def test_a_cusp_and_a_generalised_hopf_point_are_where_their_normal_forms_put_them():
    (cusp,) = continue_curves(
        typed("x' = a - 1 + (b - 1)*x - x^3"), {"a": (0, 2), "b": (0, 2)}
    ).points
    assert (cusp.kind, cusp.values) == ("cusp", pytest.approx({"a": 1, "b": 1}))
    diagram = continue_curves(
        typed(POLAR.replace("b*s", "(b - 1)*s"), b=1.8), {"a": (0.5, 1.5), "b": (0, 2)}
    )
    assert [(point.kind, point.values) for point in diagram.points] == [
        ("generalised-hopf", pytest.approx({"a": 1, "b": 1}))
    ]
    (folds,) = (curve.values for curve in diagram.curves if curve.kind == "cycle-fold")
    assert folds["a"] == pytest.approx(1 - (folds["b"] - 1) ** 2 / 4, abs=1e-5)


@pytest.mark.verify
def test_without_theory_continuation_redraws_cassinaris_curves():
    scenario = built(without_theory("cassinari"), p=3.5)
    diagram = continue_curves(scenario, {"p": (1.2, 8.5), "q": (0.3, 2.7)})
    assert ("zero-hopf", pytest.approx({"p": 3.0050125, "q": 0.5358899})) in [
        (point.kind, point.values) for point in diagram.points
    ]
    kinds = {"Γ₀": "transcritical", "γ₀": "fold", "γ₀′": "hopf", "Σ": "hopf", "Θ": "cycle-invasion"}
    for p, heights in CURVES.items():
        for name, q in heights.items():
            places = [
                np.array([*curve.values.values()])
                for curve in diagram.curves
                if curve.kind == kinds[name]
            ]
            crossings = [
                CubicSpline(*each[:, np.unique(each[0].round(6), return_index=True)[1]])(p)
                for each in places
                if each[0].min() < p < each[0].max()
            ]
            assert min(abs(each - q) for each in crossings) < 1e-4, (name, p)


def test_a_model_with_a_trend_is_refused_with_the_reason():
    with pytest.raises(InputError, match="time"):
        continue_branches(typed("x' = a*t - x"), {"a": (0, 1)})
