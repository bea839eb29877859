"""What a click sets, and what the folded sections then say."""

import pytest

from chainviz.model.pulses import Pulse
from chainviz.web.drawing.clicks import read_click
from chainviz.web.shell.resolving import resolve
from chainviz.web.state.unusual import MARKS
from tests.scenarios import built


def test_a_release_after_the_end_of_the_run_lengthens_it():
    scenario = built("ratio-dependent").changed(time=10)
    click = read_click({"agent": "z", "hasCells": True, "values": [0.25, 40]}, scenario)
    assert click.edits == {"start.z": "0", "pulses": "40:z:0.25", "time": "50"}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, {}),
        ({"parameters": {"p": 3}}, {}),
        ({"parameters": {"m1": 0.3, "m2": 0.02}}, {"Other parameters": "2 changed"}),
        ({"start": {"z": 0}}, {"Start": "no z"}),
        (
            {"start": {"z": 0}, "pulses": [Pulse(5, "z", 1)]},
            {"Start": "changed", "Harvests and seasons": "1 set"},
        ),
        ({"extinct_below": 0.001}, {"Solver": "extinct below 0.001"}),
    ],
)
def test_only_a_section_that_holds_something_unusual_is_marked(changes, expected):
    scenario = built("cassinari").changed(**changes)
    assert {title: mark(scenario) for title, mark in MARKS.items() if mark(scenario)} == expected


@pytest.mark.parametrize(
    ("link", "edits", "span"),
    [
        ("regions.y=q:0:4", {"set.q": "4.5"}, "q:0:5.8"),
        ("regions.y=q:1:2", {"set.q": "3"}, "q:1:2"),
        ("regions.y=q:0:4&set.q=4.5", {"set.p": "3"}, "q:0:4"),
    ],
)
def test_a_map_follows_a_marker_that_moves_unless_it_is_zoomed(link, edits, span):
    before, _ = resolve({}, {}, f"model=cassinari&{link}")
    assert resolve(before, edits, None)[0]["regions.y"] == span
