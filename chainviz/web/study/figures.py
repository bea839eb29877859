"""A study's figure, drawn and printed. A print is cached under its links, to spare redrawing."""

from dataclasses import asdict
from typing import Any, NamedTuple

from chainviz.figures.printing import PrintOptions
from chainviz.figures.printing.plates import print_plate
from chainviz.figures.style import Figure
from chainviz.formats.study import LETTERS, Study, StudyFigure
from chainviz.jobs.result_cache import cache_for
from chainviz.jobs.serialisation import encode
from chainviz.jobs.tasks import Fetch, NotReadyError, key_of, task
from chainviz.model.errors import errors_about
from chainviz.settings import Settings
from chainviz.web.drawing.offline import Drawing, choose_panel, drawing_job
from chainviz.web.study.panels import as_framed


class Plate(NamedTuple):
    """A figure with its number in the study, and how it is to be printed."""

    number: int
    figure: StudyFigure
    options: PrintOptions

    def drawings(self, fetch: Fetch) -> list[Drawing]:
        """Draw the panels. If any lacks a task, all have asked for theirs before this raises."""
        builds = []
        for letter, panel in zip(LETTERS, self.figure.panels, strict=False):
            with errors_about(f"Figure {self.number}{letter if self.figure.panels[1:] else ''}"):
                builds.append(drawing_job(*choose_panel(panel.link, panel.panel), fetch).build)
        if not all(builds):
            raise NotReadyError
        return [build() for build in builds if build]

    def pictures(self, fetch: Fetch) -> list[Figure]:
        pairs = zip(self.drawings(fetch), self.figure.panels, strict=True)
        return [as_framed(drawing.figure, panel) for drawing, panel in pairs]

    def cached(self, kind: str) -> bytes | None:
        kept = cache_for(Settings.from_environment()).get(self._key(kind))
        return None if kept is None else kept.tobytes()

    def printed(self, kind: str, fetch: Fetch) -> bytes:
        """Return the figure's file of this kind, or raise `NotReadyError`."""
        if content := self.cached(kind):
            return content
        wanted = task(print_plate, self.pictures(fetch), kind, asdict(self.options))
        with errors_about(f"Figure {self.number}"):
            printed = fetch(wanted)
        if printed is None:
            raise NotReadyError
        cache_for(Settings.from_environment()).put(self._key(kind), encode(printed))
        return printed.tobytes()

    def _key(self, kind: str) -> str:
        panels = [(one.panel, one.link, one.zoom, one.camera) for one in self.figure.panels]
        return key_of(repr(["study figure", kind, asdict(self.options), panels]).encode())


def plate_of(study: Study, number: int, dpi: float | None = None) -> Plate:
    """Return a figure, counted from 1. A `dpi` takes the place of the study's."""
    figure = study.figures[number - 1]
    stated: dict[str, Any] = {
        "width": figure.width,
        "height": figure.height,
        "columns": figure.columns,
        "font_size": study.font_size,
        "dpi": dpi or study.dpi,
        "grey": study.grey,
    }
    given = {name: value for name, value in stated.items() if value is not None}
    with errors_about(f"Figure {number}"):
        return Plate(number, figure, PrintOptions(**given))


def plates_of(study: Study) -> list[Plate]:
    return [plate_of(study, place + 1) for place in range(len(study.figures))]
