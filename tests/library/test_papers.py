import re

import numpy as np
import pytest

from chainviz import InputError, continue_branches, find_equilibria, judge
from chainviz.formats.lesson import read_lesson
from chainviz.library.papers import lessons, paper_figures
from chainviz.web.layout.lessons import current_step, lesson_cards
from chainviz.web.shell.resolving import all_lessons, resolve
from chainviz.web.state.view import View
from tests.calling import words
from tests.serving import ROOT

FIGURES = [each for figures in paper_figures().values() for each in figures]
STEPS = [step for lesson in lessons(None, print)[0].values() for step in lesson.steps]
SAMPLE = (ROOT / "tests" / "samples" / "lesson-v1.md").read_text("utf-8")


def test_every_figure_of_every_paper_is_there():
    assert [len(figures) for figures in paper_figures().values()] == [18, 9, 10, 8, 7]
    assert len(lessons(None, print)[0]) == 10


@pytest.mark.parametrize("figure", FIGURES, ids=lambda each: f"{each.paper} {each.number}")
def test_a_figure_opens_whole_and_shows_what_its_caption_says(figure):
    assert bool(figure.differs) == any(part.name == "see it" for part in figure.parts)
    for part in figure.parts:
        assert resolve({}, {}, part.link)[1] == {}
        if part.shows:
            verdict = judge(part.scenario)
            assert " ".join([verdict.regime, *verdict.survivors]) == part.shows, part.name


@pytest.mark.parametrize("step", STEPS, ids=lambda each: each.title)
def test_every_figure_that_a_lesson_quotes_is_computed_for_its_step(step):
    fields, problems = resolve({}, {}, step.link)
    assert problems == {}
    scenario = View.read(fields).scenario
    facts = [
        *scenario.parameters.values(),
        *scenario.start.values(),
        *map(float, re.findall(r"(?:to|Type|or|[:,]) (\d+\.\d+)", step.question)),
    ]
    for each in find_equilibria(scenario):
        facts += [*each.state.values(), *np.real(each.eigenvalues or [])]
    for claim in re.findall(r"\d+\.\d+", f"{step.text} {step.question} {step.answer}"):
        digits = len(claim.partition(".")[2])
        for span in scenario.model.planes[0]:
            if claim not in [f"{each:.{digits}f}" for each in facts]:
                around = (
                    (0.85 * float(claim), 1.01 * float(claim)) if span.name != "a0" else (1.2, 1.78)
                )
                facts += [
                    point.value
                    for point in continue_branches(
                        scenario, {span.name: around}, progress=False
                    ).points
                ]
        assert claim in [f"{each:.{digits}f}" for each in facts]


def test_a_teachers_lessons_load_beside_a_faulty_one_which_is_named_by_line(tmp_path, monkeypatch):
    (tmp_path / "mine.md").write_text(SAMPLE)
    (tmp_path / "windows.TXT").write_bytes(
        SAMPLE.replace("\n", "\r\n").replace("Link:", "LINK :").encode("utf-16")
    )
    (tmp_path / "broken.md").write_text(SAMPLE.replace("set.p=4.1", "set.pp=4.1"))
    monkeypatch.setenv("CHAINVIZ_LESSONS_DIR", str(tmp_path))
    shelf = words(lesson_cards(*all_lessons()))
    assert shelf.count("Pests & <b>enemies") == 2
    assert "broken.md. Line 7: There is no parameter" in shelf
    fields, problems = resolve({}, {}, "lesson=mine&step=1&mode=present")
    assert (fields["set.p"], fields["mode"], problems) == ("4.1", "present", {})
    assert "on two lines" in words(current_step(fields, all_lessons()[0]))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Format: 1", "Format: 2", "Line 1.*Update"),
        ("Answer:", "Reply:", "Line 7.*both"),
        ("Link: http", "Lnk: http", "Line 6.*needs a 'Link:'"),
        ("# Pests", "Pests", "Line 3"),
    ],
)
def test_a_lessons_mistake_is_named(old, new, words):
    with pytest.raises(InputError, match=words):
        read_lesson(SAMPLE.replace(old, new, 1))
