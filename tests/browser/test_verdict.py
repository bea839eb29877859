"""The sentence above the panels, and its details."""

import re

import pytest

from chainviz.formats.link import pack_source, scenario_fields, write_fragment
from tests.scenarios import typed


@pytest.mark.slow
def test_the_details_say_how_far_their_figures_can_be_trusted(dashboard):
    grazed = typed("x' = x*(1 - x/8) - c*x^2/(1 + x^2); c' = speed", (7, 1), 1000, speed=0.002)
    fields = {**scenario_fields(grazed), "source": pack_source(grazed.model.source)}
    dashboard.open(write_fragment(fields)).press("Details")
    assert dashboard.text("#verdict-sentence").startswith("c drifts, and x tips at t = ")
    assert "Seen so far" in dashboard.text("#verdict-details")
    dashboard.page.keyboard.press("Escape")
    dashboard.open("model=hastings-powell").press("Details")
    assert re.search(r"exponent: 0\.00\d\d ± 0\.000\d\b", dashboard.text("#verdict-details"))
