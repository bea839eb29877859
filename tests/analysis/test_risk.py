"""Random runs, against closed forms."""

import json
import math

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

from chainviz import InputError, Pulse, assess_risk, simulate
from chainviz.analysis.risk import random_states, wilson_interval
from chainviz.cli import main
from chainviz.model.noise import Noise
from tests.scenarios import built, typed
from tests.solver.test_events import model

RUNS = 20_000


def assert_share(found, expected, runs=RUNS):
    assert found == pytest.approx(
        expected, abs=4 * np.max(np.sqrt(expected * (1 - expected) / runs))
    )


def ends(scenario, individuals=None, sigma=0.0, runs=4000):
    noise = Noise(individuals, (sigma,) * len(scenario.start), 7)
    return random_states(scenario, noise, 0, runs, 2)[0].plain[:, -1]


@pytest.mark.parametrize("equation", ["b*N - d*N", "(b - d)*N", "1.0*N - 0.8*N + 0*(b + d)"])
@pytest.mark.parametrize("unit", [1, 1e-6])
def test_the_linear_birth_death_process(equation, unit):
    scenario = typed(f"N' = {equation}", [3 * unit], time=10)
    scenario = scenario.moved_to({"b": 1, "d": 0.8} if scenario.parameters else {})
    risk = assess_risk(scenario, individuals=1 / unit, runs=RUNS)
    growth = np.exp(0.2 * risk.times)
    assert_share(risk.by_time["N"], (0.8 * (growth - 1) / (growth - 0.8)) ** 3)


@pytest.mark.parametrize("start", [300, 1e4, 1e13])
def test_leaps_keep_the_mean_and_the_variance(start):
    found = ends(typed("N' = b*N - d*N", [start], time=2, b=2, d=1), 1, runs=RUNS)[:, 0]
    assert found.mean() == pytest.approx(start * math.e**2, rel=3e-3)
    assert found.var() == pytest.approx(3 * start * math.e**2 * (math.e**2 - 1), rel=0.04)


@pytest.mark.parametrize("equation", ["r*N", "r*N + 0.001*z*N; z' = -z"])
def test_a_crossing_between_two_steps_counts(equation):
    scenario = typed(f"N' = {equation}", [1, 0], time=10, r=0.05).changed(extinct_below=0.9)
    risk = assess_risk(scenario, noise={"N": 0.4}, runs=RUNS)
    drift, depth, times = 0.05 - 0.08, math.log(0.9), risk.times[1:]
    direct, mirrored = (
        stats.norm.cdf((depth + side * drift * times) / (0.4 * times**0.5)) for side in (-1, 1)
    )
    assert_share(risk.by_time["N"][1:], direct + math.exp(2 * drift * depth / 0.16) * mirrored)


def test_noisy_logistic_growth_has_its_gamma_distribution():
    found = ends(typed("N' = N*(1 - N/K)", [1e9], time=30, K=1e9), sigma=0.8)[:, 0]
    assert stats.kstest(found, stats.gamma(2 / 0.64 - 1, scale=0.32e9).cdf).pvalue > 0.001


def test_an_epidemic_moves_individuals_and_matches_its_master_equation():
    scenario = typed("S' = g*I - b*S*I; I' = b*S*I - g*I", [18, 2], time=6, b=0.08, g=1)
    assert set(ends(scenario, 1).sum(axis=1)) == {20}
    assert set(ends(scenario, 1000, runs=64).sum(axis=1).round(9)) == {20}
    infected = np.arange(21)
    rates = np.diag((0.08 * (20 - infected) * infected)[:-1], 1) + np.diag(infected[1:], -1)
    risk = assess_risk(scenario, individuals=1, runs=RUNS)
    assert_share(risk.extinct["I"], expm(6 * (rates - np.diag(rates.sum(axis=1))))[2, 0])
    assert risk.extinct["S"] == 0
    assert sorted(risk.events) == ["I − 1, S + 1 at the rate g*I", "S − 1, I + 1 at the rate b*S*I"]


def test_a_stage_is_lost_only_with_the_stage_that_feeds_it():
    """The wait is the sum of two exponential ones."""
    risk = assess_risk(
        typed("J' = -m*J; A' = m*J - d*A", [1, 0], time=2, m=1, d=2), individuals=1, runs=RUNS
    )
    assert_share(risk.by_time["A"], (1 - np.exp(-risk.times)) ** 2)
    assert risk.median_time["A"] == pytest.approx(-math.log(1 - 0.5**0.5), rel=0.03)
    fed = assess_risk(typed("N' = 0.1 - N", [1], time=20), individuals=1, runs=64)
    assert fed.extinct == {"N": 0}
    assert "keeps arriving" in " ".join(fed.sentences)


def test_seasons_and_a_short_dose_act_on_single_deaths():
    scenario = typed(
        "N' = -d*(1 + sin(2*pi*t))*N - 500*(t > 1.2)*(t < 1.201)*N", [1], time=1.5, d=0.5
    )
    hazard = 0.5 * (1.5 + 1 / math.pi) + 0.5
    assert_share(
        assess_risk(scenario, individuals=1, runs=RUNS).extinct["N"], 1 - math.exp(-hazard)
    )


@pytest.mark.parametrize("noise", [{"individuals": 1e12}, {"sigma": 1e-7}])
@pytest.mark.parametrize(
    "scenario",
    [
        built("cassinari", time=20).changed(pulses=[Pulse(5, "y", -0.3, is_share=True)]),
        built("ratio-dependent", (0.5, 0, 0), time=5),
        built("npz", time=10),
        model(
            "N' = N*(T - N)\nT' = -T*sin(t) - 0.05",
            '[[events]]\nevery = 1\nset = { N = "N/2 + 0.1" }',
        ).changed(time=5.5),
    ],
)
def test_little_noise_gives_the_deterministic_run(scenario, noise):
    assert ends(scenario, runs=1, **noise)[0] == pytest.approx(
        simulate(scenario).at(scenario.time), rel=5e-3
    )


def test_a_threshold_event_acts_on_counts():
    sprayed = model("N' = N", '[[events]]\nwhen = "N > 80"\nset = { N = "N/9" }', N=9).changed(
        time=30
    )
    found = ends(sprayed, 1)
    assert (found.min(), found.max()) == (9, 80)


def test_the_seed_alone_decides_the_result():
    scenario, noise = built("lotka-volterra", time=30), Noise(2, (0.1, 0), 3)
    whole, part = (
        random_states(scenario, noise, *rows, 5)[0].values for rows in ((0, 100), (37, 9))
    )
    assert (whole[37:46] == part).all()
    assert (whole[:9] != random_states(scenario, Noise(2, (0.1, 0), 4), 0, 9, 5)[0].values).any()


def test_intervals_are_wilsons():
    for count in (0, 3, 50):
        expected = stats.binomtest(count, 50).proportion_ci(method="wilson")
        assert wilson_interval(count / 50, 50) == pytest.approx(tuple(expected))


def test_the_command_line_gives_risk_along_a_parameter(tmp_path, capsys):
    (tmp_path / "m.toml").write_text('equations = "N\' = -d*N"')
    flags = "--individuals 1 --time 1 --runs 20000 --vary d=1:2:2 --json"
    assert main(["risk", str(tmp_path / "m.toml"), *flags.split()]) == 0
    found = json.loads(capsys.readouterr().out)
    assert_share(found["along"]["2.0"]["extinct"]["N"], 1 - math.exp(-2))
    assert found["intervals"]["N"][0] < found["extinct"]["N"] < found["intervals"]["N"][1]


@pytest.mark.parametrize(
    ("equations", "time", "given", "words"),
    [
        ("N' = -N", 1, {}, "source of chance"),
        ("N' = -N", 1, {"noise": {"M": 1}}, "no species"),
        ("N' = -N", 1, {"noise": {"N": -1}}, "negative"),
        ("N' = -N", 1, {"individuals": 0}, "between"),
        ("N' = -N", 1, {"individuals": 1, "runs": 1e9}, "100,000"),
        ("N' = N*(1 - N)", 1e9, {"individuals": 300}, "limit"),
        ("N' = N*sqrt(1 - t)", 2, {"individuals": 9}, "stopped being numbers"),
        ("x' = y; y' = -x", 1, {"individuals": 9}, "can be negative"),
    ],
)
def test_what_cannot_be_done_is_refused(equations, time, given, words):
    with pytest.raises(InputError, match=words):
        assess_risk(typed(equations, time=time), **given)


def test_the_lesson_on_enrichment_says_what_the_runs_show():
    along = assess_risk(
        built("rm-two-levels", time=150), individuals=1000, vary={"K": (0.3, 0.7, 3)}
    ).along
    (poor, richer, richest), yields = (
        [each.extinct["x2"] for each in along.values()],
        [each.mean["x2"] for each in along.values()],
    )
    assert (poor, 0.01 < richer < 0.06, round(richest, 1)) == (0, True, 0.7)
    assert yields[1] / yields[0] == pytest.approx(7 / 6, abs=0.02)
    assert yields[2] < yields[0]
