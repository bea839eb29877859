"""The part of `draw` that makes a study's files, or makes a study of some links."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from chainviz.api.running import job_result
from chainviz.figures.printing import KINDS, print_pages
from chainviz.figures.printing.options import check_request
from chainviz.formats.study import Study, StudyFigure, StudyPanel
from chainviz.formats.text import check_writable, write_bytes
from chainviz.jobs.tasks import Fetch, NotReadyError, Progress
from chainviz.library.linked_models import fields_in
from chainviz.model.errors import InputError, in_quotes
from chainviz.web.study.archive import archive_job, require_figures
from chainviz.web.study.figures import Plate, plates_of
from chainviz.web.study.panels import whole_panel

_OF_A_FIGURE = ("width", "height", "columns")


def study_of_links(pairs: Sequence[tuple[str, str | None]]) -> Study:
    """Return a study of one figure, which has each link's named panel or else its main one."""
    check_request(len(pairs), KINDS[0])
    panels = (whole_panel(StudyPanel(name or "", fields_in(link))) for link, name in pairs)
    return Study((StudyFigure(tuple(panels)),))


def with_options(study: Study, given: Mapping[str, Any]) -> Study:
    """Return the study with these fields of `PrintOptions` in the place of its own."""
    sizes = {name: value for name, value in given.items() if name in _OF_A_FIGURE}
    others = {name: value for name, value in given.items() if name not in _OF_A_FIGURE}
    figures = tuple(replace(figure, **sizes) for figure in study.figures)
    return replace(study, figures=figures, **others)


def save_study(study: Study, path: Path) -> list[Path]:
    """Write a zip, a PDF with a page for each figure, or an image of each. Return the files."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in (*KINDS, "zip"):
        raise InputError(f"A study is saved as .zip, .pdf, .svg or .png, not as {in_quotes(kind)}.")
    require_figures(study)
    check_writable(path)
    finish = partial(job_result, workers=None, progress=sys.stderr.isatty())
    if kind == "zip":
        files = {path: finish(partial(archive_job, study))}
    else:
        files = finish(partial(_figures_job, plates_of(study), path, kind))
    for file, content in files.items():
        write_bytes(file, content)
    return [*files]


def _figures_job(
    plates: Sequence[Plate], path: Path, kind: str, fetch: Fetch
) -> Progress[dict[Path, bytes]]:
    pages, files = [], {}
    for done, plate in enumerate(plates):
        try:
            if len(plates) == 1:
                files[path] = plate.printed(kind, fetch)
            elif kind == "pdf":
                pages.append((plate.pictures(fetch), plate.options))
            else:
                files[path.with_stem(f"{path.stem}-{plate.number}")] = plate.printed(kind, fetch)
        except NotReadyError:
            return Progress(done / len(plates), None)
    return Progress(1, lambda: files or {path: print_pages(pages)})
