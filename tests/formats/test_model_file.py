import math
import shlex
from pathlib import Path

import numpy as np
import pytest

from chainviz import InputError, Pulse, Scenario, export_scenario, judge, load_model, simulate
from chainviz.analysis.reports import command_for
from chainviz.cli import main
from chainviz.formats.model_file import read_model

SAMPLE = Path(__file__).parents[1] / "samples" / "model-v1.toml"
TEXT = SAMPLE.read_text("utf-8")


def test_a_file_of_format_1_opens_whole():
    model = load_model(SAMPLE)
    assert Scenario(model).parameters == {"K": 1, "h": 0.5, "m": 0.5, "r": 1, "e": 1}
    assert judge(Scenario(model)).mean == pytest.approx({"A": 0.5, "G": 0.5})
    assert judge(Scenario.from_preset(model, "enriched")).regime == "cycle"
    assert (model.quantity("K").unit, model.quantity("G").role, model.planes[0][1].high) == (
        "µg/l",
        "yield",
        0.9,
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_other_encodings_and_line_endings_read_the_same(tmp_path, encoding, ending):
    (tmp_path / "M.TOML").write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert load_model(tmp_path / "M.TOML") == load_model(SAMPLE)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("format = 1", "format = 2", "Update"),
        ('meaning = "algae"', 'meening = "algae"', "Did you mean 'meaning'"),
        ("h = {", "H = {", "Did you mean 'h'"),
        ("[0, 2]", "[2, 0]", "low below high"),
        ("1 - A/K)", "1 - A/K", "Line 4"),
        ("set = { K = 2 }", "set = { K = -2 }", "K cannot be negative"),
        ("time = 80", "time = ", "not valid TOML"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, words):
    (tmp_path / "m.toml").write_text(TEXT.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=words):
        load_model(tmp_path / "m.toml")


def test_theory_follows_the_equations_and_not_the_name(tmp_path):
    source = load_model("cassinari").source
    (tmp_path / "mine.toml").write_text(source, "utf-8")
    (tmp_path / "cassinari.toml").write_text(source.replace("(1 - x)", "(2 - x)"), "utf-8")
    assert judge(Scenario(load_model(tmp_path / "mine.toml"))).region == "V"
    assert judge(Scenario(load_model(tmp_path / "cassinari.toml"))).region is None


def test_the_sample_with_events_inputs_and_outputs_runs_as_its_closed_form():
    crop, pest = math.exp(2) / 8 + 1, math.exp(10) / 100**2
    final = simulate(Scenario(load_model(SAMPLE.with_name("events-v1.toml")))).final
    assert final == pytest.approx({"crop": crop, "pest": pest, "total": crop + pest})


def test_a_preset_may_have_spaces_around_its_name():
    model = read_model(
        'equations = "x\' = -r*x"\n[[presets]]\nname = "fast "\nset = { r = 4 }', "m"
    )
    assert Scenario.from_preset(model, "fast").parameters == {"r": 4}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [np.float16, np.float32, np.longdouble, np.int8])
def test_any_numpy_number_is_a_value(kind):
    model = read_model('equations = "x\' = -r*x"', "m")
    scenario = Scenario(model, parameters={"r": kind(2)}, start={"x": kind(3)}, time=kind(4))
    assert (scenario.parameters["r"], scenario.start["x"], scenario.time) == (2, 3, 4)


POND = SAMPLE.with_name("settings-v1.toml")


def test_the_sample_with_a_solver_a_threshold_and_pulses_runs_as_its_closed_form():
    model = load_model(POND)
    assert Scenario(model).solver == Scenario.from_preset(model, "Brief").solver == "Radau"
    stocked = simulate(Scenario(model)).final
    assert stocked == {"pulses": pytest.approx(0.75 * (math.exp(-3) + 3 * math.exp(-2))), "fry": 0}
    alone = Scenario.from_preset(model, "Left alone")
    assert simulate(alone).final == pytest.approx({"pulses": math.exp(-3), "fry": math.exp(-6)})
    assert Scenario(model, solver="auto", extinct_below=None, pulses=[]) == alone


def test_a_saved_file_keeps_the_settings_and_its_presets_keep_theirs():
    pulses = [Pulse(10, "z", 0.5), Pulse(1 / 3, "y", -1 / 7, is_share=True)]
    chain = Scenario(load_model("cassinari"), solver="LSODA", extinct_below=1e-6, pulses=pulses)
    saved = read_model(export_scenario(chain, "toml"), "m")
    assert Scenario(saved).changed(model=chain.model) == chain
    name = chain.model.presets[1].name
    preset = Scenario.from_preset(saved, name)
    assert preset.changed(model=chain.model) == Scenario.from_preset(chain.model, name)


def test_an_exported_script_is_read_back_with_its_threshold(tmp_path):
    scenario = Scenario(load_model("logistic"), extinct_below=0.25)
    (tmp_path / "m.R").write_text(export_scenario(scenario, "r"), "utf-8")
    assert Scenario(load_model(tmp_path / "m.R")).extinct_below == 0.25


@pytest.mark.parametrize(
    ("flags", "changes"),
    [
        ([], {}),
        (
            ["--solver", "DOP853", "--extinct-below", "0,5"],
            {"solver": "DOP853", "extinct_below": 0.5},
        ),
        (["--pulse", "1:fry:2"], {"pulses": [Pulse(1, "fry", 2)]}),
        (["--pulse", "", "--extinct-below", "off"], {"pulses": [], "extinct_below": None}),
    ],
)
def test_the_command_line_keeps_a_files_settings_unless_it_gives_others(tmp_path, flags, changes):
    wanted, out = Scenario(load_model(POND), **changes), tmp_path / "out.toml"
    _, _, _, *repeating = shlex.split(command_for(wanted))
    for given in (flags, repeating):
        main(["export", str(POND), *given, "--out", str(out)])
        assert Scenario(load_model(out)).changed(model=wanted.model) == wanted


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"Radau"', '"Radua"', "Did you mean 'Radau'"),
        ("= 0.01", "= -1", "cannot be negative"),
        ('species = "pulses"', 'species = "carp"', "no species 'carp'"),
        ("amount = 3", "", "an amount or a share"),
        ("time = 2", "", "needs a time"),
        ("-0.25", "-25", "more than 100%"),
    ],
)
def test_a_mistake_in_the_settings_is_named(old, new, words):
    with pytest.raises(InputError, match=words):
        read_model(POND.read_text("utf-8").replace(old, new), "m")
