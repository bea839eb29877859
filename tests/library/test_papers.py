import re

import numpy as np
import pytest

from chainviz import InputError, continue_branches, find_equilibria, judge
from chainviz.formats.lesson import read_lesson
from chainviz.library.linked_models import linked_scenario
from chainviz.library.papers import figures_of, lessons, paper_studies
from chainviz.web.drawing.request import Request
from chainviz.web.layout.lessons import current_step, lesson_cards
from chainviz.web.panels.stated import comparison
from chainviz.web.shell import opened_figure
from chainviz.web.shell.resolving import all_lessons, resolve
from chainviz.web.state.view import View
from tests.calling import words
from tests.serving import ROOT

FIGURES = [figure for paper in paper_studies() for figure in figures_of(paper)]
STEPS = [step for lesson in lessons(None, print)[0].values() for step in lesson.steps]
SAMPLE = (ROOT / "tests" / "samples" / "lesson-v1.md").read_text("utf-8")


def test_every_figure_of_every_paper_is_there():
    assert [len(study.figures) for study in paper_studies().values()] == [18, 9, 10, 8, 7]
    assert len(lessons(None, print)[0]) == 12


@pytest.mark.parametrize("figure", FIGURES, ids=lambda each: f"{each.paper} {each.number}")
def test_a_figure_opens_whole_and_shows_what_its_caption_says(figure):
    assert bool(figure.content.differs) == any(
        part.name == "see it" for part in figure.content.panels
    )
    for key, part in figure.panels.items():
        fields, problems = resolve({}, {}, figure.link_to(key))
        assert problems == {}
        marks = dict(opened_figure.bindings(View.read(fields)))
        assert marks[part.panel] == {"aria-current": "true"}, part.name
        if part.shows:
            verdict = judge(linked_scenario(part.fields))
            assert " ".join([verdict.regime, *verdict.survivors]) == part.shows, part.name


class PatientRequest(Request):
    def later(self, wanted):
        return wanted.compute()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("paper", "number", "expected", "tolerance"),
    [
        ("leslie-gower", 2, [1.780, 1.891], 0.005),  # The paper's own, found by another method.
        ("leslie-gower", 8, [0.06 * (10 + 2 * 10)], 1e-4),  # b₀(d₀ + 2X), with X = 10 at E₂.
        ("rosenzweig-macarthur", 2, [(0.004 + 0.05 / 3) / (0.05 - 0.012)], 1e-4),
    ],
)
def test_a_papers_number_is_computed(paper, number, expected, tolerance):
    request = PatientRequest(None, None, False, False, None)
    table = comparison(request, paper_studies()[paper].figures[number - 1])
    computed = words(table.children[1].children[0].children[-1]).split(" to ")
    assert [*map(float, computed)] == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("step", STEPS, ids=lambda each: each.title)
def test_every_figure_that_a_lesson_quotes_is_computed_for_its_step(step):
    fields, problems = resolve({}, {}, step.link)
    assert problems == {}
    scenario = View.read(fields).scenario
    tried = [*map(float, re.findall(r"(?:to|try|Type|or|[:,]) (\d+\.\d+)", step.question))]
    facts = [*scenario.parameters.values(), *scenario.start.values(), *tried]
    if scenario.model.equations.has_delays:
        facts += [judge(scenario.changed(parameters={"tau": tau})).period or 0 for tau in tried]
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
