import math

import pytest

from chainviz import simulate
from chainviz.formats.amendments import (
    delay_choices,
    in_rates,
    with_delay,
    with_driver,
    with_frozen,
    with_harvest,
    with_season,
)
from chainviz.formats.model_file import read_model
from chainviz.library.catalogue import built_in_models, with_theory
from chainviz.model.inputs import Input
from chainviz.model.scenario import Scenario
from tests.scenarios import built, typed


def amended(model):
    """As the page has it, after the model has been through a link."""
    assert read_model(model.source, "m").description == model.description
    return Scenario(model)


def test_additions_take_free_names_and_leave_starts_and_functions_alone():
    scenario = typed(
        "f(r) = 2*r; H' = r H + 0*f(Y) # grows; T' = -T; H(0) = 3*r", (3,), time=10, r=1
    )
    both = amended(with_harvest(amended(with_season(scenario, "r")), "H")).changed(time=0.9)
    swing = 0.3 * (1 - math.cos(1.8 * math.pi)) / (2 * math.pi)
    assert simulate(both).final["H"] == pytest.approx(3 * 0.7 * math.exp(0.9 + swing))
    assert "# grows" in both.model.source


def test_a_driver_acts_by_its_standard_deviations():
    driven = amended(
        with_driver(typed("x' = t_1", [0], time=5), Input("x", (0, 2), (10, 30)), "t_1")
    )
    assert simulate(driven).final["x"] == pytest.approx(
        2 * math.sinh(0.3) / 0.3 + 3 * math.exp(0.3)
    )


@pytest.mark.parametrize("model", built_in_models())
def test_a_season_and_a_harvest_of_nothing_change_nothing(model):
    plain = built(model, time=5)
    seasonal = amended(with_season(plain, plain.model.equations.parameters[0]))
    both = amended(with_harvest(seasonal, plain.model.species[0].name))
    added = [
        each.name
        for each in both.model.parameters
        if each.name not in plain.parameters and each.value == 0.3
    ]
    assert simulate(both.moved_to(dict.fromkeys(added, 0))).final == pytest.approx(
        simulate(plain).final, rel=1e-6
    )


def test_a_second_season_shares_the_year_of_the_first():
    once = amended(with_season(typed("x' = a - b*x", [1], time=10, a=1, b=1), "a"))
    twice = with_season(once, "b")
    assert {*twice.equations.parameters} == {"a", "b", "A_a", "A_b", "Y"}


def delayed(scenario, words):
    (key,) = (key for key, choice in delay_choices(scenario.model).items() if choice == words)
    return amended(with_delay(scenario, key))


@pytest.mark.parametrize(
    ("equations", "words", "expected"),
    [
        ("N' = r*N*(1 - N/K)", "N: N/K in 1 - N/K", "N' = r*N*(1 - N(t - tau)/K)"),
        ("N' = N - N^2*(1 + N)", "N: N in 1 + N", "N' = N - N^2*(1 + N(t - tau))"),
        ("x' = -a*x*y; y' = 1", "x: y in the loss a*x*y", "x' = -a*x*y(t - tau)"),
        ("x' = h*g - tau; g = x^2; h = 2", "x: h*g", "x' = h*g(t - tau2) - tau"),
        ("x' = f(a); f(u) = u*x", "x: f(a)", "x' = term(t - tau)"),
        ("x' = sin(t)*x", "x: sin(t)*x", "x' = term(t - tau)"),
        ("dxdt = a*x # births", "x: a*x", "dxdt = a*x(t - tau)  # births"),
        ("N(t+1) = N*exp(r*(1 - N))", "N: N in 1 - N", "N(t+1) = N*exp(r*(1 - N(t - 1)))"),
    ],
)
def test_a_chosen_term_is_delayed(equations, words, expected):
    assert delayed(typed(equations), words).model.description.equations.split("\n")[0] == expected


def test_delayed_terms_give_the_textbook_models():
    chain = delayed(built("hastings-powell", solver="Radau"), "z: a2*y*z/(1 + b2*y)").model
    assert Scenario(chain).solver == "auto"
    assert chain.equations.right_sides == built("gestation-delay").equations.right_sides
    assert (chain.parameters[0].name, chain.parameters[0].is_main) == ("tau", True)
    assert delay_choices(built("hutchinson").model) == {}


def test_a_delayed_copy_of_a_papers_model_loses_its_theory():
    assert with_theory(with_delay(built("cassinari"), "0")).theory is None


def test_a_parameter_in_a_delay_cannot_be_made_seasonal():
    assert in_rates(typed("x' = b*exp(-tau)*x(t - tau) - x").model) == ["b"]


def test_a_harvest_takes_its_share_of_every_generation():
    harvested = amended(with_harvest(typed("N(t+1) = 2*N", [1], time=3), "N"))
    assert simulate(harvested).at([1, 2])[:, 0] == pytest.approx([1.4, 1.4**2])


def test_a_frozen_species_is_the_same_at_every_time():
    model = typed("x' = y(t - 2) - x(t - 1); y' = x(t - 3); y(t < 0) = t; x(t < 0) = 1").model
    assert with_frozen(model, "y").description.equations == "x' = y - x(t - 1)\nx(t < 0) = 1"
