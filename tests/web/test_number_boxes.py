import pytest

from chainviz import Scenario, load_model
from chainviz.formats.link import read_scenario
from chainviz.model.errors import InputError
from chainviz.web.pages import OPTIONS

MODEL = load_model("ratio-dependent")
TEXTS = ("0.5", "7.0", "x=0.25, y=0.5", "x=0.25;y=0.5", "{name}:0.25 to 1.5")


def test_every_option_that_takes_a_decimal_point_takes_a_comma():
    tried = set()
    for option in OPTIONS.values():
        for pattern in TEXTS:
            text = pattern.format(name=next(iter(option.choices(MODEL)), ""))
            try:
                meant = option.read(text, MODEL)
            except InputError:
                continue
            if meant != text:
                assert option.read(text.replace(".", ","), MODEL) == meant, option.key
                tried.add((option.key, pattern))
    assert {("chance.noise", TEXTS[2]), ("chance.individuals", "0.5")} <= tried


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("start.x", "0.35"),
        ("time", "2.5"),
        ("extinct", "1.5e-6"),
        ("pulses", "1.5:z:-2.5%;2:y:0.5"),
    ],
)
def test_the_sidebars_boxes_take_a_comma(key, text):
    meant, _ = read_scenario({key: text}, Scenario(MODEL))
    assert meant != Scenario(MODEL)
    assert read_scenario({key: text.replace(".", ",")}, Scenario(MODEL)) == (meant, {})
