"""Fits in odd units, with replicates, other kinds of errors, profiles and a model's extras."""

import csv
import json
import shlex

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import linregress, nbinom, poisson, t

from chainviz import InputError, Scenario, fit, read_data
from chainviz.cli import main
from chainviz.formats.model_file import read_model
from tests.experiments import DESIGNS, Experiment
from tests.measuring import PELTS, as_data, noisy, pelts, poor_guess
from tests.scenarios import typed

DAYS = np.arange(12.0)
LOGISTIC = "N' = r*N*(1 - N/K)"


def logistic(start, r=0.8, K=500, days=DAYS):
    return K / (1 + (K / start - 1) * np.exp(-r * days))


def fitted(scenario, values, name="N", times=DAYS, **options):
    data = as_data(times, values, [name])
    return fit(scenario, data, {name: name}, progress=False, **options)


def flasks(folder, capacities=(500, 500, 500)):
    rows = (
        f"{day},{flask},{count!r}"
        for flask, start, K in zip("ABC", (2, 20, 100), capacities, strict=True)
        for day, count in zip(DAYS, logistic(start, K=K).tolist(), strict=True)
    )
    (folder / "flasks.csv").write_text("\n".join(["day,flask,N", *rows]))
    return folder / "flasks.csv"


def test_other_units_give_the_same_answer():
    years, counts = np.arange(21.0), noisy(pelts(np.arange(21.0), **PELTS), 0.15, seed=2)
    plain, odd = (
        fit(
            poor_guess(),
            as_data(years * time, counts * units, "HL"),
            {"H": "H", "L": "L"},
            progress=False,
        )
        for time, units in ((1, 1), (3e7, np.array([1e9, 1e-6])))
    )
    factors = np.array([1, 1e6, 1, 1e-9, 3e16, 30]) / 3e7
    assert [*map(odd.estimate, PELTS)] == pytest.approx(
        factors * [*map(plain.estimate, PELTS)], rel=1e-4
    )


@pytest.mark.parametrize("seed", range(len(DESIGNS)))
def test_a_fit_with_no_guess_is_as_good_as_the_truth(seed):
    experiment = Experiment(1000 + seed)
    assert experiment.fitted().sum_of_squares <= experiment.true_misfit


def test_each_level_has_its_own_start_and_chosen_parameters(tmp_path):
    data = read_data(flasks(tmp_path, (500, 300, 900)))
    with pytest.raises(InputError, match="--each"):
        fit(typed(LOGISTIC), data, {"N": "N"})
    found = fit(typed(LOGISTIC), data, {"N": "N"}, each="flask", differ=["K"], progress=False)
    assert found.parameters["r"] == pytest.approx(0.8, rel=1e-5)
    assert [[each["N"], each["K"]] for each in found.levels.values()] == pytest.approx(
        np.array([[2, 500], [20, 300], [100, 900]]), rel=1e-5
    )


def test_an_exported_fit_says_how_to_repeat_it(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.toml").write_text(f'equations = "{LOGISTIC}"')
    words = f"fit m.toml {flasks(tmp_path).name} --observe N=N --each flask --out fit.csv"
    assert main(words.split()) == 0
    rows = csv.reader((tmp_path / "fit.csv").read_text("utf-8-sig").splitlines())
    command = next(cell for row in rows for cell in row if cell.startswith("chainviz fit"))
    capsys.readouterr()
    assert main([*shlex.split(command)[1:], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["parameters"] == pytest.approx(
        {"r": 0.8, "K": 500}, rel=1e-5
    )


@pytest.mark.parametrize("errors", ["poisson", "negative-binomial"])
def test_counts_with_zeros_are_fitted_by_their_likelihood(errors):
    days, random = np.arange(0, 14, 0.25), np.random.default_rng(4)
    means = logistic(0.1, K=80, days=days)
    is_clumped = errors != "poisson"
    counts = random.negative_binomial(5, 5 / (5 + means)) if is_clumped else random.poisson(means)
    assert (counts == 0).any()

    def deviance(logs):
        start, r, K, k = np.exp([*logs, 0][:4])
        mean = logistic(start, r, K, days)
        law = nbinom(k, k / (k + mean)) if is_clumped else poisson(mean)
        return -2 * law.logpmf(counts).sum()

    best = minimize(deviance, np.log([0.4, 0.8, 80, 5][: 3 + is_clumped]), tol=1e-9)
    found = fitted(typed(LOGISTIC), counts, times=days, errors=errors)
    estimates = [*map(found.estimate, "NrK"), found.dispersion][: len(best.x)]
    assert estimates == pytest.approx(np.exp(best.x), rel=2e-3)
    assert found.aic == pytest.approx(best.fun + 2 * len(best.x), abs=1e-3)


def test_the_profile_of_a_straight_line_gives_students_interval():
    counts = noisy(5 * np.exp(-0.2 * DAYS), 0.2, seed=1)
    line = linregress(DAYS, np.log(counts))
    reach = t.ppf(0.975, 10) * line.stderr
    found = fitted(typed("N' = -k*N"), counts, profile=True)
    assert found.intervals["k"] == pytest.approx(
        [-line.slope - reach, -line.slope + reach], rel=5e-3
    )


def test_a_capacity_that_was_never_approached_has_no_upper_limit():
    found = fitted(typed(LOGISTIC), noisy(np.exp(0.3 * DAYS), 0.1, seed=1), profile=True)
    assert found.profiles["K"].high is found.intervals["K"] is None
    assert any("K" in each for each in found.sentences)


@pytest.mark.slow
def test_an_output_is_fitted_with_events_and_an_input():
    model = read_model(
        """
        outputs = ["total"]
        equations = "A' = r*warmth*A\\nB' = 0\\ntotal = A + B"
        events = [{ at = 5.5, set = { A = "share*A" } }]
        inputs.warmth = { times = [0, 20], values = [1, 3] }
        """,
        "extras",
    )
    totals = 7 + 2 * np.exp(0.25 * (DAYS + DAYS**2 / 20)) * np.where(DAYS > 5.5, 0.4, 1)
    found = fitted(Scenario(model), totals, "total")
    assert [*map(found.estimate, ["r", "share", "A", "B"])] == pytest.approx(
        [0.25, 0.4, 2, 7], rel=1e-4
    )


def test_a_stiff_model_is_searched_from_far_away():
    scenario = typed("N' = r*N*(1 - y/K); y' = 1e7*(N - y)", (1, 1), r=40)
    found = fitted(scenario, logistic(20), free=["r", "K", "N"])
    assert [*map(found.estimate, "rKN")] == pytest.approx([0.8, 500, 20], rel=1e-4)


def test_doubt_about_a_threshold_is_carried_into_the_outcome():
    """With a flat prior, the chance that r < 0 is Student's tail."""
    counts = noisy(np.exp(0.01 * DAYS), 0.2, seed=5)
    line = linregress(DAYS, np.log(counts))
    found = fitted(typed("N' = r*N"), counts, free={"r": (-1, 1), "N": None})
    assert (found.plausible["r"] < 0).mean() == pytest.approx(
        t.cdf(-line.slope / line.stderr, 10), abs=0.1
    )
    assert len(found.outcomes) > 1
