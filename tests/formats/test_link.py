from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from chainviz import InputError, Scenario, load_model
from chainviz.formats.link import (
    pack_source,
    read_fragment,
    read_scenario,
    scenario_fields,
    unpack_source,
    write_fragment,
)
from chainviz.library.builder import NEW_MODEL
from chainviz.model.numbers import read_number
from chainviz.web.shell.resolving import OPTIONS, resolve

BASE = Scenario(load_model("cassinari"))
AMOUNTS = st.floats(0, 1e100)


@given(AMOUNTS, AMOUNTS, st.floats(1e-9, 1e9))
def test_a_link_holds_every_value_exactly(p, x, time):
    scenario = BASE.changed(
        parameters={"p": p}, start={"x": x}, time=time, solver="Radau", extinct_below=1e-6
    )
    assert read_scenario(read_fragment(write_fragment(scenario_fields(scenario))), BASE) == (
        scenario,
        {},
    )


KEYS = st.sampled_from(
    ["v", "model", "page", "preset", "set.p", "start.x", "time", "pin1.set.p", *OPTIONS]
)


@given(
    st.dictionaries(
        KEYS | st.text(max_size=8), st.text(max_size=12) | st.text("pq:.,01-e", max_size=8)
    )
)
def test_any_link_resolves_to_a_view_that_is_whole(fields):
    view, _ = resolve({}, {}, write_fragment(fields))
    assert resolve({}, {}, write_fragment(view)) == (view, {})


@pytest.mark.parametrize(
    ("text", "number"), [("1/3", 1 / 3), ("0,5", 0.5), (" −2e-3 ", -0.002), (".5", 0.5)]
)
def test_numbers_are_read_as_people_type_them(text, number):
    assert read_number(text) == number


@pytest.mark.parametrize("text", ["", "nan", "1e999", "1/0", "1,234", "1_0", "0x10", None, True])
def test_a_doubtful_number_is_refused(text):
    with pytest.raises(InputError):
        read_number(text)


@pytest.mark.parametrize(
    "link",
    [
        link
        for path in sorted((Path(__file__).parents[1] / "samples").glob("links*-v1.txt"))
        for link in path.read_text().split()
    ],
)
def test_links_of_format_1_open_whole(link):
    view, problems = resolve({}, {}, link)
    assert problems == {}
    assert read_fragment(link).items() <= view.items()


def test_a_link_from_a_later_format_leaves_the_view_alone():
    before, _ = resolve({}, {}, "set.p=3")
    view, problems = resolve(before, {}, "v=2&set.p=7")
    assert view == before
    assert "Update chainviz" in problems["link"]


@given(st.text())
def test_a_models_text_survives_a_link(source):
    assert unpack_source(read_fragment(write_fragment({"s": pack_source(source)}))["s"]) == source


@given(st.text(max_size=40) | st.integers(0, 150).map(lambda cut: pack_source(NEW_MODEL)[:cut]))
def test_a_damaged_model_in_a_link_is_refused(packed):
    with pytest.raises(InputError, match="damaged"):
        unpack_source(packed)


def test_a_link_that_expands_hugely_is_refused():
    with pytest.raises(InputError, match="larger than"):
        unpack_source(pack_source("#" * 20_000_000))
