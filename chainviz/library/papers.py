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
from chainviz.model.errors import InputError, errors_about
from chainviz.model.scenario import Scenario


@dataclass(frozen=True)
class FigurePart:
    """One panel of a figure. `shows` is the regime that its caption speaks of."""

    name: str
    fields: Mapping[str, str]
    shows: str | None

    @property
    def scenario(self) -> Scenario:
        return read_scenario(self.fields, Scenario(built_in(self.fields["model"])))[0]

    @property
    def link(self) -> str:
        return f"#{write_fragment({'v': FORMAT, **self.fields, **scenario_fields(self.scenario)})}"


@dataclass(frozen=True)
class Stated:
    """A number that the paper gives, for the scenario of the figure's first part.

    `of` is `period`, an equilibrium's name, or a kind of bifurcation and its parameter: `hopf q`.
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
def paper_figures() -> dict[str, list[PaperFigure]]:
    """Return each paper's figures, under the id of its model."""
    papers = {}
    for path in sorted(LIBRARY.glob("*/paper/figures.toml")):
        paper = path.parents[1].name.replace("_", "-")
        tables = tomllib.loads(path.read_text("utf-8"))["figure"]
        papers[paper] = [_figure(paper, number, table) for number, table in enumerate(tables, 1)]
    return papers


def _figure(paper: str, number: int, table: dict[str, Any]) -> PaperFigure:
    shared = {"model": paper, **read_fragment(table.get("link", ""))}
    parts = [
        FigurePart(part["name"], shared | read_fragment(part.get("link", "")), part.get("shows"))
        for part in table["parts"]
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
