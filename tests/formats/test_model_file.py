import math
from pathlib import Path

import numpy as np
import pytest

from chainviz import InputError, Scenario, judge, load_model, simulate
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
