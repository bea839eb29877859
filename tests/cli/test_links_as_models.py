import json
import math

import pytest

import chainviz
from chainviz.cli import main
from tests.serving import ROOT

DECAY = chainviz.Scenario(
    chainviz.parse_model("N' = -d*N", name="Decay"), parameters={"d": 0.5}, start={"N": 8}, time=2
)
LINK = chainviz.write_link(DECAY)


@pytest.mark.parametrize("link", [LINK, f" {LINK}\n", LINK[LINK.index("#") :], LINK.split("#")[1]])
def test_a_command_takes_a_link_with_its_flags_on_top(link, capsys):
    for flags, exponent in (([], -1), (["--set", "d=2"], -4), (["--time", "6"], -3)):
        assert main(["run", link, "--json", *flags]) == 0
        final = json.loads(capsys.readouterr().out)["final"]
        assert final["N"] == pytest.approx(8 * math.exp(exponent), rel=1e-7)


def test_a_links_values_are_the_defaults_of_its_model():
    link = "#model=cassinari&set.q=3.2&start.z=2&time=7&solver=LSODA&extinct=1e-6&pulses=1:x:2"
    model = chainviz.load_model(link)
    scenario, linked = chainviz.Scenario(model), chainviz.read_link(link)
    assert (scenario.parameters["q"], scenario.start["z"], scenario.time) == (3.2, 2, 7)
    assert (scenario.settings, len(scenario.pulses)) == (linked.settings, 1)
    assert model.theory is linked.model.theory is not None
    assert chainviz.read_link(chainviz.write_link(scenario)).parameters == linked.parameters


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("http://127.0.0.1:8050/", "names no model"),
        ("#model=cassinari&set.qq=1", "no parameter 'qq'"),
        ("#v=2&model=cassinari", "Update chainviz"),
        (LINK[:-20], "cut short"),
        (str(ROOT / "tests" / "samples" / "study-v1.toml"), "chainviz draw"),
    ],
    ids=range(5),
)
def test_what_is_not_a_models_link_is_refused_in_one_line(model, words, capsys):
    assert main(["equilibria", model]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


@pytest.mark.slow
def test_continue_prints_points_that_lie_on_the_curve(capsys):
    """A harvested logistic population folds where the catch is rK/4, and here K = 2."""
    model = chainviz.parse_model("N' = r*N*(1 - N/2) - h", parameters={"r": 1, "h": 0.2})
    link = chainviz.write_link(chainviz.Scenario(model))
    assert main(["continue", link, "--vary", "r=0.5:2", "--vary", "h=0.1:1.5", "--no-cycles"]) == 0
    header, *rows = map(str.split, capsys.readouterr().out.partition("\n\n")[0].splitlines())
    assert (header[-2:], rows[0][:3]) == (["r", "h"], ["1", "fold", "N"])
    growth, catch = zip(*((float(row[-2]), float(row[-1])) for row in rows), strict=True)
    assert catch == pytest.approx([rate / 2 for rate in growth], rel=1e-5)
    assert (min(growth), max(growth), len(rows) >= 5) == (0.5, 2, True)
