"""Each paper's figures, which are a study, and the lessons."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from chainviz.formats.lesson import MAX_BYTES, Lesson, read_lesson
from chainviz.formats.link import FORMAT, scenario_fields, write_fragment
from chainviz.formats.study import FILE_NAME, Study, StudyFigure, StudyPanel, read_study
from chainviz.formats.text import read_file
from chainviz.library.catalogue import LIBRARY, TEXTBOOK, built_in
from chainviz.library.linked_models import linked_scenario
from chainviz.model.errors import InputError, errors_about, in_quotes


@cache
def paper_studies() -> dict[str, Study]:
    """Return each paper's study, under the id of its model."""
    return {
        path.parents[1].name.replace("_", "-"): read_study(path.read_text("utf-8"))
        for path in sorted(LIBRARY.glob(f"*/paper/{FILE_NAME}"))
    }


@dataclass(frozen=True)
class PaperFigure:
    """A figure's place among the papers. Figures and their panels count from 1."""

    paper: str
    number: int

    @property
    def content(self) -> StudyFigure:
        return paper_studies()[self.paper].figures[self.number - 1]

    @property
    def panels(self) -> dict[str, StudyPanel]:
        """Return its panels by the names that they have in a link, such as `cassinari:4:2`."""
        listed = enumerate(self.content.panels, 1)
        return {f"{self.paper}:{self.number}:{place}": panel for place, panel in listed}

    def link_to(self, panel_id: str | None = None) -> str:
        """Return the link that opens one of its panels, or else the first."""
        panel_id = panel_id or next(iter(self.panels))
        fields = self.panels[panel_id].fields
        values = scenario_fields(linked_scenario(fields))
        return f"#{write_fragment({'v': FORMAT, **fields, **values, 'figure': panel_id})}"


def figures_of(paper: str) -> list[PaperFigure]:
    return [PaperFigure(paper, place + 1) for place in range(len(paper_studies()[paper].figures))]


def authors_of(paper: str) -> str:
    """Return a paper's first author and its year, such as "De Feo et al. (1996)"."""
    authors, _, rest = built_in(paper).citation.partition(" (")
    first = authors.partition(",")[0]
    return f"{first} et al. ({rest[:4]})" if " and " in authors else f"{first} ({rest[:4]})"


def find_panel(panel_id: str) -> tuple[PaperFigure, StudyPanel]:
    """Return the panel that a link names, after its figure."""
    paper = panel_id.partition(":")[0]
    for figure in figures_of(paper) if paper in paper_studies() else ():
        if panel_id in figure.panels:
            return figure, figure.panels[panel_id]
    raise InputError(f"No paper has a figure {in_quotes(panel_id)}.")


def lessons(
    folder: Path | None, check: Callable[[str], None]
) -> tuple[dict[str, Lesson], list[str]]:
    """Return the built-in lessons and a teacher's by name, and the faults of those left out.

    `check` raises if a step's link is faulty. The folder is read each time, so no restart is
    needed.
    """
    found, faults = dict(_built_in_lessons()), []
    for path in sorted(folder.glob("[!.]*")) if folder else ():
        if path.suffix.lower() in (".md", ".txt"):
            try:
                lesson = read_lesson(read_file(path, MAX_BYTES))
                for step in lesson.steps:
                    with errors_about(f"Line {step.line}"):
                        check(step.link)
                found[path.stem] = lesson
            except InputError as error:
                faults.append(f"{path.name}. {str(error).replace(str(folder), '')}")
    return found, faults


@cache
def _built_in_lessons() -> dict[str, Lesson]:
    """Load the lessons. A textbook lesson's file name begins with its place in the course."""
    course = sorted((LIBRARY / TEXTBOOK).glob("lessons/*.md"))
    paths = {path.stem.partition("-")[2]: path for path in course}
    for path in sorted(LIBRARY.glob("*/paper/lesson.md")):
        paths[path.parents[1].name.replace("_", "-")] = path
    return {name: read_lesson(path.read_text("utf-8")) for name, path in paths.items()}
