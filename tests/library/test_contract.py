"""What must hold for every preset of every model."""

import numpy as np
import plotly.graph_objects as go
import pytest
import sympy

from chainviz import Scenario, find_equilibria, load_model, simulate
from chainviz.figures.palette import LIGHT
from chainviz.formats.link import scenario_fields
from chainviz.jobs.result_cache import ResultCache
from chainviz.library.catalogue import built_in_models
from chainviz.web.drawing.request import Request
from chainviz.web.pages import PAGES
from chainviz.web.state.view import View
from tests.peer import rates_of, reference_logs
from tests.scenarios import PRESETS

SLOW_TO_REFEREE = ("hutchinson", "blowflies", "gestation-delay")


@pytest.mark.parametrize(
    ("model", "preset"),
    [
        pytest.param(*pair, marks=pytest.mark.slow if pair[0] in SLOW_TO_REFEREE else ())
        for pair in PRESETS
    ],
)
def test_a_preset_solves_agrees_with_scipy_and_has_true_equilibria(model, preset):
    scenario = Scenario.from_preset(load_model(model), preset)
    run = simulate(scenario)
    assert run.ending == ("blow-up" if "Runaway" in preset else "complete")
    assert (run.at(run.times) >= 0).all()

    times = np.linspace(0, min(run.times[-1] * 0.9, 40), 9)
    if scenario.model.equations.is_discrete:
        times = np.floor(times)
    assert run.logs_at(times) == pytest.approx(reference_logs(scenario, times), abs=1e-5)
    if scenario.model.equations.is_ordinary:
        by_lsoda = simulate(scenario.changed(solver="LSODA", time=times[-1]))
        assert run.logs_at(times) == pytest.approx(by_lsoda.logs_at(times), abs=1e-4)

    species, parameters, rates = rates_of(scenario.model)
    evaluate = sympy.lambdify([species, parameters], rates)
    for each in find_equilibria(scenario):
        for state in (each.state, *(each.ends or ())):
            near = np.array([*state.values()]) + 1e-30  # Clear of 0/0.
            assert evaluate(near, scenario.parameters.values()) == pytest.approx(
                [0] * len(rates), abs=1e-9
            )


@pytest.mark.parametrize("model", built_in_models())
def test_the_explorers_figures_are_valid_plotly(model, tmp_path):
    view = View.read({"model": model, **scenario_fields(Scenario(load_model(model)))})
    for panel in PAGES["explore"].panels:
        figure = panel.draw(Request(view, LIGHT, False, True, ResultCache(tmp_path, 10), {})).figure
        if panel.is_live:
            assert len(go.Figure(figure).data) > 0
