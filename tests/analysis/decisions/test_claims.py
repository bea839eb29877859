"""Answers that would sound sure and be wrong, each against a closed form or a plain SciPy run."""

import numpy as np
import pytest

from chainviz import Scenario, assess_efficiency, assess_enrichment, load_model, plan_release, sweep
from chainviz.analysis.decisions.digits import DOWN, UP, Estimate, rounded, short_decimals
from chainviz.analysis.decisions.enrichment import present_yield
from chainviz.analysis.decisions.release import delayed_results
from chainviz.analysis.decisions.release_search import Result
from chainviz.analysis.decisions.sensitivity import effect
from chainviz.analysis.decisions.sensitivity_words import ranking_words
from chainviz.formats.model_file import read_model
from chainviz.jobs.decisions import sensitivity_job
from tests.scenarios import FIGURE_5, FIGURE_6, FIGURE_7, built


def crop_with_level(formula, supply):
    """Return a crop that comes to rest at a formula of its supply."""
    text = f"""equations = "y' = y*({formula} - y)"
    species.y = {{ start = 1, role = "yield" }}
    parameters.s = {{ value = {supply}, range = [0, 4], role = "supply" }}"""
    return Scenario(read_model(text, "crop"))


def controlled(equations, events=""):
    text = f'''equations = """x' = x*(1 - x)\n{equations}"""
    species.x = {{ start = 1, role = "crop" }}
    species.y = {{ start = 1, role = "pest" }}
    species.z = {{ start = 0, role = "agent" }}
    {events}'''
    return Scenario(read_model(text, "control"))


def test_numbers_are_rounded_one_way_and_show_only_known_digits():
    assert (rounded(0.124417, 4, UP), rounded(0.124417, 4, DOWN)) == (0.1245, 0.1244)
    assert (rounded(0.1 + 0.2, 2, UP), rounded(-1.26, 2, UP)) == (0.3, -1.2)
    assert [Estimate(9.0537, error).text() for error in (0, 0.022, 0.4)] == [
        "9.05",
        "9.05 ± 0.03",
        "9.1 ± 0.4",
    ]
    assert short_decimals(1.2, 1.2125) == [1.2, 1.202, 1.204, 1.206, 1.208, 1.21, 1.212, 1.214]


@pytest.mark.parametrize(("supply", "slope"), [(2.01, -3), (1.99, 1), (0, 1)])
def test_the_slope_beside_a_sharp_crest_is_that_of_its_own_side(supply, slope):
    found = present_yield(crop_with_level("min(1 + s, 9 - 3*s)", supply), False).slope
    assert found.value == pytest.approx(slope, rel=1e-3)


def test_a_seasonal_yield_has_a_mean_and_a_slope():
    now = present_yield(crop_with_level("2*s*(1 + sin(t)/2)", 0.7), False)  # The mean is 2s.
    assert (now.mean.value, now.slope.value) == pytest.approx((1.4, 2), rel=1e-4)


def test_a_sharp_crest_itself_has_no_slope():
    assert present_yield(crop_with_level("min(1 + s, 9 - 3*s)", 2), False).slope is None


@pytest.mark.slow
@pytest.mark.parametrize("formula", ["1 + s", "5 - s", "min(1 + s, 3)"])
def test_neither_an_end_of_the_slider_nor_a_level_stretch_is_a_crest(formula):
    found = assess_enrichment(crop_with_level(formula, 1))
    assert found.crest is None
    assert "no crest" in found.sentences[1]
    assert "crest" not in [label.text for label in found.plot().layout.annotations]


def test_a_cliff_before_the_best_yield_is_found():
    found = assess_enrichment(crop_with_level("1 + s - 1.5*(s > 1.01)", 0.5))
    assert 1.01 < found.cliff <= 1.02
    assert "The cliff is at least 0.51 ahead." in found.sentences


@pytest.mark.slow
def test_the_chain_past_its_crest_is_told_so():
    model = load_model("rosenzweig-macarthur")
    high = assess_enrichment(Scenario.from_preset(model, "Past the crest, still high"))
    assert high.slope == pytest.approx((9.7746 - 9.8440) / 0.004, rel=0.02)  # From SciPy's runs.
    for fallen in (Scenario.from_preset(model, "Collapse"), built(model, K=1.2)):
        assert "ahead" not in " ".join(assess_enrichment(fallen).sentences)


def test_the_crest_on_a_map_is_not_drawn_along_its_edge():
    rows = sweep(built("chemostat"), {"S0": (5, 20, 8), "D": (0.2, 0.5, 3)})
    assert "best yield" not in rows.plot(layer="rhythm").to_json()


def test_a_threshold_is_rounded_to_the_side_that_works():
    scenario = built("ratio-dependent", (0.7714, 0.232), **FIGURE_6)
    words = plan_release(scenario, most=0.5, level=0.01, by=10, releases=3).sentences
    assert "from 0.1245 up" in words[0]  # The edge is at 0.124417.
    assert "against 0.1245 at" in words[1]


def test_a_release_of_nothing_is_tried():
    scenario = built("ratio-dependent", (0.3, 0.05), **FIGURE_7)
    plan = plan_release(scenario, most=0.5, level=0.01, by=10, releases=3)
    assert [bands[0].result for bands in (plan.bands, plan.repeated)] == ["collapse"] * 2
    assert "not control" in plan.sentences[-3]
    needless = plan_release(controlled("y' = -y*(1 + z)\nz' = -z"), most=1, level=0.1, by=5)
    assert (needless.recommended, needless.smallest) == (0, 0)


def test_by_a_time_means_at_any_time_up_to_it():
    # With z(0) = s, log y is least at t = log s, where it is 1 + log s - s. It then rises again.
    scenario = controlled("y' = y*((y < 2) - z)\nz' = -z")
    plan = plan_release(scenario, most=8, level=float(np.exp(1 + np.log(4) - 4)), by=30)
    assert plan.smallest == pytest.approx(4, rel=1e-5)


def test_a_delayed_release_keeps_the_times_of_the_models_events():
    # A cull at t = 5 takes a share exp(-z) of the pest, which cannot recover from under 0.5.
    cull = 'events = [{ at = 5, set = { y = "y*exp(-z)" } }]'
    scenario = controlled("y' = y*(y - 0.5)*(1 - y)\nz' = -z", cull)
    delays, sizes = np.array([0, 3, 4.5, 6]), np.array([1, 2, 6, 110])
    found = np.array([*Result])[delayed_results(scenario, delays, sizes)] == "eradication"
    at_cull = sizes * np.exp(delays[:, None] - 5) * (delays[:, None] < 5)
    assert (found == (at_cull > np.log(2))).all()


def test_total_collapse_is_not_control():
    scenario = built("ratio-dependent", (0.3433, 0.127, 0.367), **FIGURE_5)
    found = assess_efficiency(scenario, level=0.06)
    assert "not control" in found.sentences[0]
    assert np.isnan(found.share_under[found.values < 0.5]).all()
    assert "the crop dies out" in found.plot().to_json()


def test_a_rise_of_one_percent_is_really_run():
    scenario = built("logistic", h=0.4975)  # The level is K·(1 - h/r), and r is 0.5.
    found = sensitivity_job(scenario, "mean:N", lambda task: task.compute()).build()
    harvest = next(influence for influence in found if influence.name == "h")
    assert (harvest.elasticity, harvest.rise) == pytest.approx((-199, -100), rel=1e-3)
    assert (
        "but raising it by 1% lowers N by 100%" in ranking_words(scenario.model, [harvest], "N")[0]
    )


@pytest.mark.slow
def test_an_output_of_a_chaotic_run_has_an_elasticity():
    text = """equations = '''x' = 10*(y - x)\ny' = x*(28 - z) - y\nz' = x*y - 8/3*z\nw = k^2*z'''
    outputs = ["w"]
    parameters.k.value = 3"""
    elasticity, error, *_ = effect(Scenario(read_model(text, "lorenz")), "k", "mean:w")
    assert elasticity == pytest.approx(2, abs=max(2 * error, 0.02))
    assert error < 0.5
