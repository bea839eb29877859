import math

import pytest

from chainviz import simulate
from chainviz.formats.amendments import with_driver, with_harvest, with_season
from chainviz.formats.model_file import read_model
from chainviz.library.catalogue import built_in_models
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
