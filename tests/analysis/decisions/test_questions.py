import numpy as np
import pytest

from chainviz import (
    InputError,
    Pulse,
    assess_efficiency,
    assess_enrichment,
    judge,
    map_releases,
    plan_release,
    simulate,
    sweep,
)
from chainviz.analysis.decisions.enrichment import present_yield
from tests.scenarios import FIGURE_5, FIGURE_6, FIGURE_7, built, typed


def test_the_smallest_releases_match_the_reference():
    plan = plan_release(
        built("ratio-dependent", (0.7714, 0.232), **FIGURE_6), most=0.5, level=0.01, by=10
    )
    assert [band.result for band in plan.bands] == ["coexistence", "eradication"]
    assert (plan.bands[1].low, plan.smallest) == pytest.approx((0.124417, 0.094455), abs=2e-6)
    assert "not a field" in plan.sentences[-1]


def test_more_is_not_always_better_and_the_advice_keeps_clear_of_collapse():
    plan = plan_release(
        built("ratio-dependent", (0.3, 0.05), **FIGURE_7), most=0.2, level=0.001, by=10
    )
    results = [
        next(band.result for band in plan.bands if size < band.high)
        for size in (0.005, 0.06, 0.11, 0.02, 0.046, 0.095)
    ]
    assert results == ["eradication"] * 3 + ["coexistence"] + ["collapse"] * 2
    assert (plan.bands[-2].low, plan.bands[-2].high) == pytest.approx(
        (0.090646, 0.102187), abs=2e-6
    )
    (coexistence,) = (band for band in plan.bands if band.result == "coexistence")
    assert (coexistence.low, coexistence.high) == pytest.approx(
        (0.00875, 0.02319), abs=plan.resolution
    )
    assert plan.recommended == pytest.approx(1.25 * 0.102187, rel=1e-4)


def test_it_says_when_no_release_works():
    plan = plan_release(
        built("ratio-dependent", (0.3433, 0.127), **FIGURE_5 | {"m1": 3}),
        most=1,
        level=1e-9,
        by=0.1,
    )
    assert (plan.recommended, plan.smallest) == (None, None)
    assert plan.sentences[0].startswith("No release")


def test_a_delayed_release_is_what_a_pulse_gives():
    scenario = built("ratio-dependent", (0.7714, 0.232, 0), **FIGURE_6)
    found = map_releases(scenario, most=0.2, longest_delay=8)
    edge = np.argmax(found.results[-1] == "eradication")
    outcomes = [
        judge(scenario.changed(pulses=[Pulse(8, "z", size)])).survivors
        for size in found.sizes[[edge - 1, edge]]
    ]
    assert outcomes == [("x", "y", "z"), ("x",)]


@pytest.mark.parametrize("solver", ["auto", "LSODA"])
def test_pulses_act_at_their_times(solver):
    pulses = [Pulse(1, "x", 2), Pulse(2, "x", -0.5, is_share=True), Pulse(3, "x", -9)]
    run = simulate(typed("x' = -x", [0], 4, solver).changed(pulses=pulses))
    assert run.at([0.999, 1, 2.5, 3.5])[:, 0] == pytest.approx([0, 2, np.exp(-1.5), 0], abs=1e-7)


def test_a_verdict_and_a_map_wait_for_a_late_pulse():
    scenario = typed("x' = x*(a - x)", [0], 10).changed(pulses=[Pulse(500, "x", 0.1)])
    assert judge(scenario).mean == pytest.approx({"x": 1})
    assert sweep(scenario, {"a": (1, 2, 2)}).mean["x"] == pytest.approx([1, 2], rel=1e-4)


def test_enrichment_finds_the_crest_and_the_cliff():
    found = assess_enrichment(built("rosenzweig-macarthur", K=0.7))
    assert found.crest == pytest.approx(1.18, abs=0.015)
    assert 1.2 < found.cliff < 1.23
    assert np.interp([0.5, 0.7, 0.85], found.supplies, found.rising) == pytest.approx(
        [5.6238, 7.8021, 8.8028], rel=1e-3
    )
    assert (found.slope > 0, found.rule_says_enrich) == (True, True)
    # Coming back, the fast cycle holds until it folds.
    assert found.restored_at == pytest.approx(1.15, abs=0.015)
    over = assess_enrichment(built("rosenzweig-macarthur", K=1.25))
    assert (over.slope < 0, over.rule_says_enrich) == (True, False)


def test_enrichment_in_proportion_moves_the_growth_rate_too():
    found = assess_enrichment(built("rm-two-levels", K=0.4), in_proportion=True)
    K, prey = found.supplies[20], 2 / 19
    assert found.rising[20] == pytest.approx(
        K / 0.4 * (1 - prey / K) * (1 / 3 + prey) * 0.6, rel=1e-4
    )


@pytest.mark.parametrize(
    ("K", "r", "rhythm"),
    [
        (0.7, 1, "steady level"),
        (0.85, 1, "low"),
        (0.95, 1, "low"),
        (1, 1, "chaos"),
        (1.21, 1, "high"),
        (1.3, 1.5, "high"),
        (1, 0.3, "yield dies out"),
    ],
)
def test_the_five_regimes_are_letter_segments(K, r, rhythm):
    assert present_yield(built("rosenzweig-macarthur", K=K, r=r), False).rhythm.startswith(rhythm)


def test_efficiency_matches_the_equilibrium_and_a_plain_run():
    found = assess_efficiency(built("cassinari", p=2.28), level=0.1)
    rests = (found.values > 0.55) & (found.values < 1.4)
    assert found.peak[rests] == pytest.approx(0.2531646 / found.values[rests], rel=1e-4)
    assert set(found.share_under[rests]) == {0}
    pest, agent = (
        simulate(built("cassinari", time=40_000, p=2.28, q=found.values[47]))
        .at(np.arange(5000, 40_000, 0.1))[:, 1:]
        .T
    )
    assert (found.share_under[47], found.peak[47]) == pytest.approx(
        ((pest < 0.1).mean(), pest.max()), rel=0.01
    )
    assert agent.min() < found.turning_density[47] < agent.max()


def test_a_model_without_the_roles_is_told_why():
    with pytest.raises(InputError, match="role of yield"):
        assess_enrichment(built("cassinari"))
