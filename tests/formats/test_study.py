import tomllib
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chainviz import InputError
from chainviz.formats.study import (
    Study,
    StudyFigure,
    StudyPanel,
    is_study,
    read_study,
    study_in,
    write_study,
)
from chainviz.formats.text import decode
from chainviz.library.linked_models import linked_scenario
from chainviz.library.papers import paper_studies
from tests.serving import ROOT

SAMPLE = (ROOT / "tests" / "samples" / "study-v1.toml").read_text("utf-8")

WORDS = st.text(max_size=12)
FIELDS = st.dictionaries(WORDS.filter(lambda key: key not in ("", "v")), WORDS, max_size=3)
PANELS = st.builds(StudyPanel, WORDS.filter(bool), FIELDS.map(lambda f: f | {"model": "a"}), WORDS)
FIGURES = st.builds(
    StudyFigure,
    st.lists(PANELS, min_size=1, max_size=3).map(tuple),
    WORDS,
    WORDS,
    width=st.none() | st.floats(30, 400),
    columns=st.none() | st.integers(1, 6),
)
STUDIES = st.builds(Study, st.lists(FIGURES, max_size=2).map(tuple), WORDS, grey=st.booleans())
ODD_VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | WORDS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=3,
)


def test_the_sample_opens_whole():
    study = read_study(SAMPLE)
    first, second = study.figures
    assert (study.title, study.font_size, study.grey) == ("Hares & lynx: 100% “ours”", 9, True)
    assert (first.width, first.height, first.columns) == (120, 60, 2)
    assert [label for label, _ in study.labelled_panels()] == ["1a", "1b", "2"]
    assert [panel.panel for _, panel in study.labelled_panels()] == ["series", "portrait", "series"]
    scenarios = [linked_scenario(panel.fields) for _, panel in study.labelled_panels()]
    assert [scenario.time for scenario in scenarios] == [20, 30, 4]
    assert scenarios[2].parameters == {"r": 0.5}
    assert (second.stated[0].value, second.panels[0].shows) == (2, "blow-up N")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_on_windows_is_the_same(encoding):
    content = SAMPLE.replace("\n", "\r\n").encode(encoding)
    assert read_study(decode(content)) == read_study(SAMPLE)


@settings(max_examples=40)
@given(STUDIES)
def test_any_study_is_read_as_it_was_written(study):
    text = decode(write_study(study).encode())
    assert is_study(text)
    assert read_study(text) == study


def test_a_paper_is_a_study_like_any_other():
    for study in paper_studies().values():
        assert read_study(write_study(replace(study, title="Mine"))).figures == study.figures


@settings(max_examples=60)
@given(st.data())
def test_any_value_in_any_place_is_read_or_refused(data):
    content = tomllib.loads(SAMPLE)
    figures = content["figure"]
    table = data.draw(
        st.sampled_from([content, *figures, *figures[0]["panels"], *figures[1]["stated"]])
    )
    table[data.draw(st.sampled_from(sorted(table)))] = data.draw(ODD_VALUES)
    try:
        study = study_in(content)
    except InputError:
        return
    assert read_study(write_study(study)) == study


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("study = 1", "study = 2", "format '2'.*Update chainviz"),
        ("caption =", "captoin =", "figure 1 called 'captoin'. Did you mean 'caption'"),
        ("model=lotka-volterra&", "", "panel a of figure 1: it names no model"),
        ("width = 120", "width = -1", "'width' in figure 1"),
        ("[[figure]]", "[[figure]", "not valid TOML.*line"),
        ("#v=1", "#v=3", "panel a of figure 2.*format '3'"),
    ],
)
def test_a_mistake_is_named_with_its_place(old, new, words):
    assert is_study(SAMPLE.replace(old, new, 1))
    with pytest.raises(InputError, match=words):
        read_study(SAMPLE.replace(old, new, 1))


def test_a_model_file_is_not_taken_for_a_study():
    assert not is_study('equations = """\nstudy = 2*x\nx\' = -study\n"""')
