import json
import math

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.stats import binom, linregress, t

from chainviz import InputError, Pulse, fit
from chainviz.cli import main
from chainviz.library.catalogue import SAMPLE_DATA
from tests.measuring import CHAIN, CHAIN_TIMES, PELTS, as_data, chain, noisy, pelts, poor_guess
from tests.scenarios import built, typed

YEARS = np.arange(21.0)


def fitted(scenario, times, values, names, **options):
    data = as_data(times, values, names)
    return fit(scenario, data, dict(zip(names, names, strict=True)), progress=False, **options)


def locally(counts, guess):
    def residuals(logs):
        return np.log(counts / pelts(YEARS, *np.exp(logs))).ravel()

    return least_squares(residuals, np.log(guess), diff_step=1e-6, max_nfev=25)


@pytest.mark.slow
def test_the_lowest_minimum_is_found_where_a_local_search_is_trapped():
    counts = noisy(pelts(YEARS, **PELTS), 0.22, seed=3)
    best, trapped = locally(counts, [*PELTS.values()]), locally(counts, [1, 0.1, 1, 0.1, 30, 4])
    assert trapped.cost > 4 * best.cost
    result, again = (fitted(poor_guess(), 1900 + YEARS, counts, "HL") for _ in range(2))
    assert [*map(result.estimate, PELTS)] == pytest.approx(np.exp(best.x), rel=1e-4)
    assert result.sum_of_squares == pytest.approx(2 * best.cost, rel=1e-7)
    assert (again.intervals, result.origin, result.sentences) == (result.intervals, 1900, ())


def test_intervals_and_aic_are_those_of_a_straight_line():
    counts = noisy(5 * np.exp(-0.2 * YEARS), 0.1, seed=1)
    line, result = linregress(YEARS, np.log(counts)), fitted(typed("x' = -k*x"), YEARS, counts, "x")
    reach = t.ppf(0.975, 19) * line.intercept_stderr
    assert result.parameters["k"] == pytest.approx(-line.slope, rel=1e-6)
    assert np.log(result.intervals["x"]) == pytest.approx(
        [line.intercept - reach, line.intercept + reach], rel=1e-4
    )
    residuals = np.log(counts) - line.intercept - line.slope * YEARS
    assert result.residuals["x"].residuals == pytest.approx(residuals, abs=1e-6)
    likelihood = -21 / 2 * (math.log(2 * math.pi * residuals.var()) + 1)
    assert result.aic == pytest.approx(2 * 3 - 2 * likelihood)


def coverage(seeds):
    truth, covered = chain(CHAIN_TIMES, **CHAIN), []
    for seed in seeds:
        result = fitted(
            built("cassinari"), CHAIN_TIMES, noisy(truth, 0.1, seed), "xyz", free=[*CHAIN]
        )
        assert [*map(result.estimate, CHAIN)] == pytest.approx([*CHAIN.values()], rel=0.25), seed
        covered.append([low < CHAIN[name] < high for name, (low, high) in result.intervals.items()])
    return np.array(covered)


def test_a_chains_parameters_are_recovered():
    assert coverage(range(2)).mean() > 0.7


@pytest.mark.verify
def test_intervals_cover_the_truth_as_often_as_they_claim():
    covered = coverage(range(100))
    print(f"{covered.mean():.1%} of {covered.size} intervals cover the truth:", covered.sum(axis=0))
    assert covered.sum(axis=0).min() >= binom.ppf(0.001, 100, 0.95)
    assert 0.92 < covered.mean() < 0.98


def test_an_unobserved_species_is_fitted_and_what_it_hides_is_said():
    result = fitted(poor_guess(), YEARS, noisy(pelts(YEARS, **PELTS)[:, 0], 0.02, 1), "H")
    assert result.parameters["a"] == pytest.approx(PELTS["a"], rel=0.15)
    assert result.intervals["b"] is result.intervals["L"] is None
    assert result.sentences[0].startswith("b and L(0) cannot be told apart")


def test_a_columns_scale_may_be_given_or_fitted():
    counts, scenario = pelts(YEARS, **PELTS) * [1000, 3], poor_guess().changed(start={"L": 6})
    result = fitted(scenario, YEARS, counts, "HL", free=[*"abgdH"], scales={"H": 1000, "L": "fit"})
    assert [*map(result.estimate, PELTS), result.scales["L"]] == pytest.approx(
        [*PELTS.values(), 3], rel=1e-5
    )


def test_a_bound_holds_and_is_reported():
    result = fitted(typed("x' = -k*x"), YEARS, np.exp(-0.2 * YEARS), "x", free={"k": (0.3, 2)})
    assert (result.parameters["k"], result.intervals["k"]) == (pytest.approx(0.3), None)
    assert "k sits on its bound" in result.sentences[0]


@pytest.mark.parametrize(
    ("options", "level"),
    [({}, 256 ** (1 / 3)), ({"zeros": "skip"}, 128**0.5), ({"on_logs": False}, 12)],
)
def test_zero_counts_are_treated_as_stated(options, level):
    # Half of 4 is 2; the levels are the geometric and plain means of what then counts.
    result = fitted(typed("x' = 0*x"), np.arange(3.0), np.array([0, 4, 32]), "x", **options)
    assert result.start["x"] == pytest.approx(level, rel=1e-6)
    assert any("1 zero count" in each for each in result.sentences) == result.on_logs


def test_plain_values_may_be_negative():
    result = fitted(typed("x' = y; y' = -k*x"), YEARS, 2 * np.sin(0.7 * YEARS), "x", on_logs=False)
    assert [result.parameters["k"], *result.start.values()] == pytest.approx(
        [0.49, 0, 1.4], abs=1e-5
    )


def test_pulses_are_part_of_the_model():
    counts = np.exp(-0.2 * YEARS) + 3 * np.exp(-0.2 * (YEARS - 5)) * (YEARS > 5)
    scenario = typed("x' = -k*x").changed(pulses=[Pulse(5, "x", 3)])
    assert fitted(scenario, YEARS, counts, "x").parameters["k"] == pytest.approx(0.2, rel=1e-6)


def test_a_stiff_model_is_fitted_through_scipy():
    scenario = typed("x' = -k*x; y' = 1e7*(x - y)", k=0.3)
    result = fitted(scenario, YEARS, np.exp(-0.2 * YEARS), "y", free=["k"])
    assert result.parameters["k"] == pytest.approx(0.2, rel=1e-5)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (-YEARS, {}, "Fit plain values"),
        (YEARS, {"free": ["K"]}, "Did you mean 'k'"),
        (YEARS, {"free": {"k": (1, 1)}}, "must differ"),
        (YEARS, {"scales": {"x": 0}}, "above 0"),
        (YEARS[:2], {}, "cannot settle"),
    ],
)
def test_a_fit_that_cannot_be_posed_is_refused(values, options, message):
    with pytest.raises(InputError, match=message):
        fitted(typed("x' = -k*x"), YEARS[: len(values)], values, "x", **options)


def test_the_command_recovers_what_the_sample_says_of_itself(tmp_path, capsys):
    observed = ["--observe", "H=prey", "--observe", "L=predator", "--out", str(tmp_path / "f.csv")]
    assert main(["fit", "lotka-volterra", str(SAMPLE_DATA), *observed, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert "SIMULATED" in SAMPLE_DATA.read_text()
    assert result["parameters"] == pytest.approx(
        {"a": 0.6, "b": 0.03, "g": 0.7, "d": 0.02}, rel=0.15
    )
    assert result["start"] == pytest.approx({"H": 40, "L": 7}, rel=0.15)
    assert (tmp_path / "f.csv").read_text().count("\nmeasured,") == 50
