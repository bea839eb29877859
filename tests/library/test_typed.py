"""Models without a theory: retyped, built from parts, large and seasonal."""

import math
from dataclasses import replace

import numpy as np
import pytest

from chainviz import (
    InputError,
    Scenario,
    continue_branches,
    find_equilibria,
    judge,
    load_model,
    simulate,
)
from chainviz.formats.drafts import apply_draft, draft_of
from chainviz.formats.model_file import read_model
from chainviz.library.builder import RESPONSES, build_chain
from chainviz.library.catalogue import model_from_source
from tests.scenarios import PAPERS, typed, without_theory


@pytest.mark.parametrize("name", PAPERS)
def test_without_its_theory_a_model_has_the_same_verdicts(name):
    for preset in load_model(name).presets[:3]:
        ours, bare = (
            judge(Scenario.from_preset(model, preset.name))
            for model in (load_model(name), without_theory(name))
        )
        assert (bare.regime, bare.survivors, bare.period) == (
            ours.regime,
            ours.survivors,
            ours.period,
        )


@pytest.mark.parametrize("response", RESPONSES)
@pytest.mark.parametrize("growth", ["logistic", "chemostat", "allee"])
def test_every_level_of_a_built_chain_persists(growth, response):
    scenario = Scenario(build_chain(growth, [response] * 2))
    assert judge(scenario).survivors == ("x1", "x2", "x3")


def test_a_built_chain_has_the_textbooks_equations():
    built = build_chain("exponential", ["holling-1"])
    scenario = Scenario(built, parameters={"r": 2, "a2": 4, "c2": 0.5, "m2": 3})
    assert find_equilibria(scenario)[-1].state == pytest.approx({"x1": 3 / (0.5 * 4), "x2": 2 / 4})


def test_every_equilibrium_of_a_chain_of_twelve_is_found():
    # Made so that all twelve rest at 1.
    lines = [f"x{n}' = x{n}*(2*x{n - 1} - 0.5*x{n} - 0.5 - x{n + 1})" for n in range(2, 12)]
    scenario = typed(
        "; ".join(["x1' = x1*(2 - x1 - x2)", *lines, "x12' = x12*(2*x11 - 1.5 - 0.5*x12)"])
    )
    assert [*find_equilibria(scenario)[-1].state.values()] == pytest.approx([1] * 12)
    assert find_equilibria(scenario).is_complete


def test_a_search_that_is_cut_short_says_so():
    scenario = typed("; ".join(f"x{n}' = x{n}*(1 - x{n})" for n in range(12)))
    with pytest.warns(UserWarning, match="cut short"):
        found = find_equilibria(scenario)
    assert (len(found) < 2**12, found.is_complete) == (True, False)
    assert "cut short" in found.notes[0]


def test_a_very_large_model_runs_and_says_what_it_cannot_have():
    scenario = typed("; ".join(f"x{n}' = -{n}*x{n}/100" for n in range(1, 101)), time=1)
    assert simulate(scenario).at(1) == pytest.approx(np.exp(-np.arange(1, 101) / 100))
    with pytest.warns(UserWarning, match="past 24 variables"):
        (rest,) = find_equilibria(scenario)
    assert rest.eigenvalues == pytest.approx(-np.arange(1, 101) / 100)
    with pytest.raises(InputError, match="up to 24 variables"):
        continue_branches(typed("; ".join(f"x{n}' = a - x{n}" for n in range(25))), {"a": (1, 2)})


def test_a_seasonal_model_has_the_seasons_period_and_no_equilibria():
    scenario = typed("x' = 1 + sin(2 pi t) - x", time=30)
    verdict = judge(scenario)
    assert verdict.period == pytest.approx(1, rel=1e-5)
    assert verdict.max["x"] == pytest.approx(1 + 1 / math.hypot(1, 2 * math.pi), rel=1e-5)
    with pytest.raises(InputError, match="change with time"):
        find_equilibria(scenario)


@pytest.mark.parametrize(
    ("equations", "signed"),
    [("S' = D*(S0 - S) - S*x; x' = x*(S - D)", []), ("x' = y; y' = -x; z' = -z", ["x", "y"])],
)
def test_only_variables_that_can_go_negative_get_sliders_that_do(equations, signed):
    assert [each.name for each in typed(equations).model.species if each.range[0] < 0] == signed


def test_an_edit_keeps_the_values_and_the_presets_and_stops_claiming_the_paper():
    scenario = Scenario(load_model("cassinari"), parameters={"r": 1.5})
    draft = draft_of(scenario)
    assert model_from_source(apply_draft(scenario, draft).source, "m").theory
    changed = replace(draft, equations=draft.equations.replace("- m2", "- m2 - k*z"))
    model = model_from_source(apply_draft(scenario, changed).source, "m")
    assert (model.theory, model.citation[:12]) == (None, "Adapted from")
    assert Scenario(model).parameters == {**scenario.parameters, "k": 1}
    assert Scenario.from_preset(model, "Chaos").parameters["r"] == 1
    assert model.quantity("k").is_main


def test_a_file_may_not_leave_a_doubtful_name_unlisted():
    source = "equations = \"x' = -xy\\ny' = x\"\n"
    with pytest.raises(InputError, match=r"x\*y"):
        read_model(source, "m")
    assert read_model(source + "parameters.xy = {}", "m").equations.parameters == ("xy",)
