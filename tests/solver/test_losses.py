"""An extinction threshold removes a species, or the run says why it does not."""

import math

import pytest

from chainviz import assess_risk, judge, simulate
from tests.scenarios import event, with_extras

ALLEE = "N' = N*(N - 1)*(1 - N/9); N(0) = 0.5"


@pytest.mark.parametrize("solver", ["auto", "radau"])
def test_a_species_that_events_feed_is_lost_between_releases(solver):
    releases = event("every = 4", N="N + 1")
    scenario = with_extras("N' = -N; N(0) = 1", releases, solver, extinct_below=0.1)
    found = simulate(scenario).at([2, 3, 5, 7, 9])[:, 0]
    assert found == pytest.approx([math.exp(-2), 0, math.exp(-1), 0, math.exp(-1)], rel=1e-6)
    assert scenario.notice is None


@pytest.mark.parametrize("threshold", [0.1, 0.01, 0.003, 0.0012])
def test_the_verdict_keeps_a_release_that_follows_a_loss(threshold):
    scenario = with_extras(ALLEE, event("at = 7", N="N + 2"), extinct_below=threshold)
    assert judge(scenario).mean["N"] == pytest.approx(9)


def test_a_harvest_that_leaves_too_few_is_final():
    scenario = with_extras("N' = N*(1 - N)", event("at = 2", N="0.0099"), extinct_below=0.01)
    assert simulate(scenario).final["N"] == 0
    assert judge(scenario).survivors == ()


def test_a_loss_sets_off_the_events_that_wait_for_it():
    scenario = with_extras(ALLEE, event('when = "N < 0.001"', N=2), extinct_below=0.1)
    assert simulate(scenario).final["N"] == pytest.approx(9, rel=1e-3)
    assert judge(scenario).mean["N"] == pytest.approx(9)


@pytest.mark.parametrize(
    ("equations", "words"),
    [
        ("R' = -0.2*R - 0.1*C; C' = -0.1*C; C(0) = 9", "leaves out R (which the equations or"),
        ("J' = A - 3*J; A' = J - A", "leaves out J, A (which an inflow would bring back"),
        ("N' = -N*(on > 0); on' = 0", "leaves out on (which the equations use as a flag"),
    ],
)
def test_what_is_left_out_is_named(equations, words):
    scenario = with_extras(equations, extinct_below=0.05)
    assert words in scenario.notice
    assert words in judge(scenario).reason
    assert scenario.changed(extinct_below=None).notice is None


def test_random_runs_name_what_they_cannot_lose():
    scenario = with_extras("R' = -R - C; C' = -0.1*C", extinct_below=0.05)
    assert "leaves out R" in " ".join(assess_risk(scenario, noise={"C": 0.1}, runs=32).sentences)
