import json

import numpy as np
import pytest

import chainviz as cv
from chainviz.cli import main
from tests.referees.responses import prcc_by_regression
from tests.scenarios import built, typed

PAIR = "N' = N*(1 - N/K) - N*P/(1 + N); P' = N*P/(1 + N) - m*P"


def assess(scenario, vary, **options):
    return cv.assess_sensitivity(scenario, vary, **{"samples": 200, "progress": False} | options)


def test_a_harvested_population_agrees_with_regression_on_its_closed_form():
    found = assess(built("logistic"), {"r": (0.5, 1), "K": (50, 150), "h": (0, 0.9), "N": (1, 9)})
    r, capacity, h, start = found.values.values()
    assert sorted((200 * (r - 0.5) / 0.5).astype(int)) == list(range(200))  # One in each part.
    is_known = np.isfinite(found.results["N"])
    means = np.maximum(capacity * (1 - h / r), 0)[is_known]
    expected = prcc_by_regression(np.column_stack([r, capacity, h, start])[is_known], means)
    assert is_known.sum() > 195
    assert list(found.prcc["N"].values()) == pytest.approx(expected, abs=1e-6)
    low, high = found.intervals["N"]["N"]
    assert low < 0 < high
    assert found.non_monotone == {"N": ()}
    assert f"It is 0 in {(means == 0).sum()} samples" in " ".join(found.sentences)


def test_the_shares_are_the_areas_either_side_of_the_hopf_point():
    found = assess(typed(PAIR, m=0.5), {"K": (2, 6)}, measure="period")
    assert found.shares["cycle"] == pytest.approx(0.75, abs=0.015)
    assert found.shares["equilibrium"] == pytest.approx(0.25, abs=0.015)
    assert found.prcc["period"]["K"] == pytest.approx(1, abs=1e-3)
    assert "no period are left out (steady level" in " ".join(found.sentences)


def test_rounding_is_never_ranked():
    pair = typed(PAIR, m=0.5)
    assert assess(pair, {"K": (1.5, 2.5)}).prcc["N"] == {"K": None}
    by_both = assess(pair, {"K": (1.5, 2), "m": (0.45, 0.55)}).prcc["N"]
    assert by_both == {"K": 0, "m": pytest.approx(1)}
    cycles = assess(built("lotka-volterra"), {"H": (5, 40)}, samples=32)
    assert cycles.prcc == {"H": {"H": None}, "L": {"H": None}}
    by_death = assess(built("lotka-volterra"), {"H": (5, 40), "g": (0.5, 1)}, samples=1000)
    assert by_death.prcc["H"] == {"H": 0, "g": pytest.approx(1, abs=1e-4)}


def test_an_effect_that_turns_round_is_flagged():
    found = assess(typed("x' = a*(1 - a) + b - x"), {"a": (0, 1), "b": (0, 0.1)})
    assert found.non_monotone == {"x": ("a",)}
    assert "rises and falls with a" in found._repr_markdown_()


def test_runs_that_blow_up_are_counted_and_left_out():
    found = assess(typed("x' = a + x^2 - 2*x", start=[0.5]), {"a": (0.5, 1.5)})
    assert found.shares["blow-up"] == pytest.approx(0.5, abs=0.01)
    assert found.prcc["x"]["a"] == pytest.approx(1)
    assert assess(typed("x' = a + x^2"), {"a": (1, 2)}, samples=12).prcc["x"]["a"] is None


def test_the_command_repeats_itself_for_one_seed(capsys):
    command = ["sensitivity", "logistic", "--vary", "K=50:150", "--vary", "h=0:0.3", "--json"]
    printed = []
    for seed in "112":
        assert main([*command, "--samples", "40", "--seed", seed]) == 0
        printed.append(json.loads(capsys.readouterr().out))
    assert printed[0] == printed[1]
    assert printed[0]["prcc"] != printed[2]["prcc"]
    assert printed[0]["shares"] == {"equilibrium": 1}
    assert printed[0]["prcc"]["N"]["h"] < -0.8


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--vary K=1:2:3", "is not a range"),
        ("--vary K=1:1", "must differ"),
        ("--vary k=1:2", "no parameter or species"),
        ("--vary K=1:2 --vary K=2:3", "twice"),
        ("--vary K=1:2 --samples 3", "from 11 to 100,000"),
    ],
)
def test_bad_input_gets_one_line(words, message, capsys):
    assert main(["sensitivity", "logistic", *words.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
