"""Each paper's figures, and the lessons."""

import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from chainviz.formats.lesson import MAX_BYTES, Lesson, read_lesson
from chainviz.formats.link import (
    FORMAT,
    read_fragment,
    read_scenario,
    scenario_fields,
    write_fragment,
)
from chainviz.formats.text import read_file
from chainviz.library.catalogue import LIBRARY, TEXTBOOK, built_in
from chainviz.model.errors import InputError, errors_about, in_quotes
from chainviz.model.scenario import Scenario


@dataclass(frozen=True)
class FigurePart:
    """One part of a figure.

    Its `id` names it in a link: the paper, the figure's number and its own, as `cassinari:4:2`.
    `shows` is the regime that its caption speaks of, and `panel` the panel that draws it.
    """

    id: str
    name: str
    fields: Mapping[str, str]
    shows: str | None
    panel: str

    @property
    def scenario(self) -> Scenario:
        return read_scenario(self.fields, Scenario(built_in(self.fields["model"])))[0]

    @property
    def link(self) -> str:
        fields = {"v": FORMAT, **self.fields, **scenario_fields(self.scenario), "figure": self.id}
        return f"#{write_fragment(fields)}"


@dataclass(frozen=True)
class Stated:
    """A number that the paper gives, for the scenario of the figure's first part.

    `of` is `period`, an equilibrium's name, or a kind of bifurcation and its parameter: `hopf q`.
    For a range with two attractors it is the axis to sweep, as `hysteresis q:LOW:HIGH:POINTS`.
    """

    name: str
    of: str
    value: float | list[float]


@dataclass(frozen=True)
class PaperFigure:
    """A paper's figure. If our result `differs`, the part named "see it" shows how."""

    paper: str
    number: int
    title: str
    caption: str
    thumbnail: str
    parts: tuple[FigurePart, ...]
    stated: tuple[Stated, ...]
    differs: str


@cache
def _figure_files() -> dict[str, dict[str, Any]]:
    return {
        path.parents[1].name.replace("_", "-"): tomllib.loads(path.read_text("utf-8"))
        for path in sorted(LIBRARY.glob("*/paper/figures.toml"))
    }


@cache
def paper_figures() -> dict[str, list[PaperFigure]]:
    """Return each paper's figures, under the id of its model."""
    return {
        paper: [_figure(paper, number, table) for number, table in enumerate(file["figure"], 1)]
        for paper, file in _figure_files().items()
    }


def remark_on_numbers(paper: str) -> str:
    """Return what a reader should know of a paper that states few numbers, or else nothing."""
    return str(_figure_files()[paper].get("numbers", ""))


def authors_of(paper: str) -> str:
    """Return a paper's first author and its year, such as "De Feo et al. (1996)"."""
    authors, _, rest = built_in(paper).citation.partition(" (")
    first = authors.partition(",")[0]
    return f"{first} et al. ({rest[:4]})" if " and " in authors else f"{first} ({rest[:4]})"


def find_part(part_id: str) -> tuple[PaperFigure, FigurePart]:
    """Return the part that a link names, after its figure."""
    for figure in paper_figures().get(part_id.partition(":")[0], ()):
        for part in figure.parts:
            if part.id == part_id:
                return figure, part
    raise InputError(f"No paper has a figure {in_quotes(part_id)}.")


def _figure(paper: str, number: int, table: dict[str, Any]) -> PaperFigure:
    shared = {"model": paper, **read_fragment(table.get("link", ""))}
    parts = [
        FigurePart(
            f"{paper}:{number}:{place}",
            part["name"],
            shared | read_fragment(part.get("link", "")),
            part.get("shows"),
            part.get("panel", table["thumbnail"]),
        )
        for place, part in enumerate(table["parts"], 1)
    ]
    stated = tuple(Stated(**claim) for claim in table.get("stated", ()))
    texts = table["title"], table["caption"], table["thumbnail"]
    return PaperFigure(paper, number, *texts, tuple(parts), stated, table.get("differs", ""))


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
