"""The analysis in symbols, against results that are known in closed form."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import chainviz as cv
from chainviz.analysis.symbolic import ratios
from chainviz.analysis.symbolic.checking import FaceCheck
from chainviz.analysis.symbolic.derivation import derive_face
from chainviz.analysis.symbolic.premises import premises_of
from chainviz.analysis.symbolic.results import Definition, Inequality
from chainviz.api.symbolic import analysis_latex
from chainviz.cli import main
from chainviz.jobs.serialisation import encode
from tests.referees.symbolic import KINDS, margin_of, referee, value_of
from tests.scenarios import typed, with_extras

PAIR = "x' = r*x*(1 - x/K) - a*x*y/(b + x); y' = e*a*x*y/(b + x) - d*y"
VALUES = {"r": 1.3, "K": 2.0, "a": 2.0, "b": 1.0, "e": 0.5, "d": 0.5}  # Then x = 1.


def entries(analysis, *survivors):
    return [entry for entry in analysis.equilibria if entry.survivors == survivors]


def holds(inequalities, **values):
    return margin_of(inequalities, values) > 0


def stabilities(analysis):
    return [point["stability"] for entry in analysis.equilibria for point in entry.points]


def test_a_predator_invades_and_then_cycles_where_the_textbook_says():
    analysis = cv.analyse(typed(PAIR, **VALUES))
    (prey,), (both,) = entries(analysis, "x"), entries(analysis, "x", "y")
    assert prey.state == {"x": "K", "y": "0"}
    assert value_of(both.state["y"], VALUES) == pytest.approx(1.3 * 0.5 * 2 / 2)
    for capacity in (0.99, 1.01, 2.99, 3.01):
        values = VALUES | {"K": capacity}
        assert holds(prey.stable, **values) == (capacity < 1) != holds(both.exists, **values)
        assert holds(both.stable, **values) == (capacity < 3)


def test_formulas_are_cached_across_values_while_conditions_follow_them():
    calm, cycling = (typed(PAIR, **VALUES | {"K": capacity}) for capacity in (2, 4))
    assert encode(premises_of(calm)) == encode(premises_of(cycling))
    assert stabilities(cv.analyse(calm)) == ["unstable", "unstable", "stable"]
    assert stabilities(cv.analyse(cycling)) == ["unstable"] * 3
    assert stabilities(cv.analyse(typed(PAIR, **VALUES | {"K": 3})))[-1] == "undecided"


def test_a_fixed_catch_has_two_roots_that_vanish_together():
    upper, lower = cv.analyse(typed("x' = r*x*(1 - x/K) - H", r=1, K=4, H=0.75)).equilibria
    assert upper.points == ({"state": {"x": pytest.approx(3)}, "stability": "stable"},)
    assert lower.points == ({"state": {"x": pytest.approx(1)}, "stability": "unstable"},)
    assert not holds(upper.exists, r=1, K=4, H=1.01)


def test_a_tiny_root_keeps_its_digits():
    (entry,) = cv.analyse(typed("x' = i + x*(r - d - x)", i=1e-20, r=1, d=3)).equilibria
    assert entry.points[0]["state"]["x"] == pytest.approx(5e-21, rel=1e-9, abs=0)


def test_a_root_beyond_the_models_constraint_does_not_exist():
    """The second root has more biomass than the chemostat is fed."""
    both = entries(cv.analyse(cv.Scenario(cv.load_model("chains-single"))), "x1", "y1")
    assert [point["state"]["y1"] for entry in both for point in entry.points] == pytest.approx(
        [1.3 - 1.09**0.5]
    )


def test_an_equilibrium_may_touch_a_constraint():
    limit = '[[constraints]]\nsum = ["S", "N"]\nat_most = "F"'
    vessel = with_extras("S' = F - S - S*N; N' = S*N - N", limit, parameters={"F": 3})
    assert stabilities(cv.analyse(vessel)) == ["unstable", "stable"]


def test_a_cubic_is_given_unsolved_with_all_of_its_roots():
    budworm = typed("x' = r*x*(1 - x/K) - x^2/(1 + x^2)", r=0.5, K=10)
    (entry,) = entries(cv.analyse(budworm), "x")
    assert entry.state == {"x": None}
    found = [point["state"]["x"] for point in entry.points]
    assert found == pytest.approx([4 - 11**0.5, 2, 4 + 11**0.5])
    assert [point["stability"] for point in entry.points] == ["stable", "unstable", "stable"]


def test_variables_of_either_sign_give_the_lorenz_hopf_point():
    text = "x' = s*(y - x); y' = x*(r - z) - y; z' = x*y - b*z"
    for rayleigh, stability in ((24.7, "stable"), (24.8, "unstable")):  # It is at 470/19.
        analysis = cv.analyse(typed(text, s=10, r=rayleigh, b=8 / 3))
        assert stabilities(analysis) == ["unstable", stability, stability]


def test_a_conserved_total_is_a_level_and_not_a_zero_eigenvalue():
    sis = typed("S' = g*I - b*S*I; I' = b*S*I - g*I", [9, 1], b=0.5, g=1)
    (endemic,) = entries(cv.analyse(sis), "S", "I")
    assert endemic.where["T1"] == "10"
    assert endemic.points == ({"state": {"S": 2, "I": 8}, "stability": "stable"},)


@pytest.mark.parametrize(
    ("text", "values", "expected"),
    [
        ("x' = x*(r - x)", {"r": -1}, ["stable"]),
        ("x' = i + x*(1 - x)", {"i": 0}, ["unstable", "stable"]),
        ("x' = i + x*(1 - x)", {"i": 1}, ["stable"]),
        ("x' = x^n - x", {"n": 2.5}, ["stable", "unstable"]),
        ("x' = x^n - x", {"n": 0.5}, ["undecided", "stable"]),
        ("x' = x*(if(x > c, 3, 1) - x)", {"c": 2}, ["unstable", "stable", "stable"]),
        ("x' = x*(if(x > 0, 1, -1) - x)", {}, ["undecided", "stable"]),
        ("x' = x*(1 - y); y' = y*(x - 1)", {}, ["unstable", "undecided"]),
        ("x' = x*(1 + s*sin(t) - x)", {"s": 0}, ["unstable", "stable"]),
    ],
)
def test_signs_zeros_powers_and_switches_are_respected(text, values, expected):
    assert stabilities(cv.analyse(typed(text, **values))) == expected


def test_abbreviations_avoid_the_names_of_the_model():
    text = "E' = E*(A1 - J11*E - lambda*I); I' = I*(gamma*E - B_1 - N*I)"
    scenario = typed(text, A1=3)
    (both,) = entries(cv.analyse(scenario), "E", "I")
    assert both.where
    assert all(re.fullmatch(r"[^ABJ]\d+", name) for name in both.where)
    assert both.points[0]["state"] == pytest.approx({"E": 2, "I": 1})


def test_the_check_refuses_a_wrong_formula_a_wrong_condition_and_a_missed_root():
    premises = premises_of(typed(PAIR, **VALUES))
    (right,), _ = derive_face(premises, ("x", "y"))
    check = FaceCheck(premises, ("x", "y"))
    (name, formula), other = right.coordinates
    trace, *rest = right.stability.conditions
    turned = trace._replace(reduced=Inequality(*trace.reduced[::-1]))
    assert check.passes([right])
    assert not check.passes([])
    assert not check.passes([replace(right, coordinates=(Definition(name, formula * 1.01), other))])
    assert not check.passes([replace(right, exists=())])
    wrong = replace(right.stability, conditions=(turned, *rest))
    assert not check.passes([replace(right, stability=wrong)])


def test_with_no_budget_the_conditions_are_in_the_coordinates(monkeypatch):
    monkeypatch.setattr(ratios, "STEPS", 0)
    (solution,), has_passed = derive_face(premises_of(typed(PAIR, **VALUES)), ("x", "y"))
    assert has_passed
    assert (solution.unsolved, len(solution.stability.conditions)) == (("x", "y"), 2)


def test_five_species_in_a_ring_lose_stability_by_the_secant_condition():
    """With unit decay, negative feedback around five steps is stable below a gain of sec(π/5)⁵."""
    text = "a' = -k*e - a; b' = a - b; c' = b - c; d' = c - d; e' = d - e"
    limit = np.cos(np.pi / 5) ** -5
    for share, stability in ((0.999, "stable"), (1.001, "unstable")):
        assert stabilities(cv.analyse(typed(text, k=share * limit))) == [stability]


def test_seasons_are_refused_but_still_get_a_document():
    seasonal = typed("x' = x*(1 + s*sin(t) - x)", s=0.5)
    with pytest.raises(cv.InputError, match="changes with time"):
        cv.analyse(seasonal)
    assert "changes with time" in analysis_latex(seasonal)


def test_the_document_is_ascii_and_keeps_words_as_words():
    model = cv.parse_model("α_1' = -café*α_1", name=r"5% & \input{x}")
    latex = cv.analyse(cv.Scenario(model)).latex
    assert latex.isascii()
    assert r"\alpha_{1}" in latex
    assert r"5\% \&" in latex
    assert r"\input" not in latex


def test_the_command_gives_json_and_latex_and_refuses_other_endings(tmp_path, capsys):
    assert main(["analyse", "competition", "--json", "--out", str(tmp_path / "a.tex")]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert np.shape(printed["jacobian"]) == (2, 2)
    assert [len(entry["survivors"]) for entry in printed["equilibria"]] == [0, 1, 1, 2]
    assert printed["equilibria"][3].keys() >= {"state", "where", "exists", "stable"}
    assert (tmp_path / "a.tex").read_text().endswith("\\end{document}\n")
    assert main(["analyse", "competition"]) == 0
    assert "cannot invade if" in capsys.readouterr().out
    assert main(["analyse", "competition", "--out", str(tmp_path / "a.pdf")]) == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "seed"), [("paper", 1), ("paper", 2), ("web", 1), ("epidemic", 1)]
)
def test_the_referee_agrees(kind, seed):
    assert referee(KINDS[kind](seed), seed)["roots matched"]
