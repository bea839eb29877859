"""A study as one zip: its figures, their numbers, the models, the analysis and the methods."""

import io
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from chainviz.analysis.reports import command_for, origin_notes
from chainviz.analysis.symbolic.document import latex_document
from chainviz.analysis.symbolic.premises import premises_of
from chainviz.formats.study import FILE_NAME, Study, write_study
from chainviz.formats.tables import note_lines
from chainviz.jobs.symbolic import derivation_job
from chainviz.jobs.tasks import Fetch, NotReadyError, Progress
from chainviz.model.errors import InputError
from chainviz.model.scenario import Scenario
from chainviz.web.drawing.captions import option_phrases
from chainviz.web.drawing.offline import Drawing
from chainviz.web.study.figures import plates_of
from chainviz.web.study.manuscript import manuscript_latex
from chainviz.web.study.methods import SPECTRUM, methods_of, sentences_on
from chainviz.web.study.numbers import tables_of
from chainviz.web.study.panels import whole_study

KINDS = ("pdf", "svg")
NO_DATE = (1980, 1, 1, 0, 0, 0)  # The earliest that a zip can hold. The same study is the same zip.
READABLE = 0o644 << 16  # A file's permissions, where a zip keeps them.


class _Analysis(NamedTuple):
    latex: str
    has_equilibria: bool


class _OwnModel(NamedTuple):
    """One of a study's models: the stem of its files' names, and its first panel's values."""

    stem: str
    scenario: Scenario


def require_figures(study: Study) -> None:
    if not study.figures:
        raise InputError("This study has no figures.")


def archive_job(study: Study, fetch: Fetch) -> Progress[bytes]:
    """Make the zip as a job."""
    require_figures(study)
    plates = plates_of(study)
    prints: dict[str, bytes] = {}
    try:
        for plate in plates:
            prints |= {
                f"figure-{plate.number}.{kind}": plate.printed(kind, fetch) for kind in KINDS
            }
        drawings = [drawing for plate in plates for drawing in plate.drawings(fetch)]
        analyses = {
            own.stem: _analysis(own.scenario, fetch) for own in _models_of(drawings).values()
        }
    except NotReadyError:
        return Progress(len(prints) / len(KINDS) / (len(plates) + 1), None)
    return Progress(1, lambda: _zipped([*prints.items(), *_texts(study, drawings, analyses)]))


def _models_of(drawings: Iterable[Drawing]) -> dict[str, _OwnModel]:
    """Return the distinct models by their files' text. Two of one name get different stems."""
    models: dict[str, _OwnModel] = {}
    for drawing in drawings:
        model = drawing.view.model
        if model.source not in models:
            stem, taken = model.id.removesuffix(".toml"), {own.stem for own in models.values()}
            stems = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
            free = next(name for name in stems if name not in taken)
            models[model.source] = _OwnModel(free, drawing.view.scenario)
    return models


def _analysis(scenario: Scenario, fetch: Fetch) -> _Analysis:
    premises = premises_of(scenario)
    build = derivation_job(premises, fetch).build
    if not build:
        raise NotReadyError
    derivation = build()
    return _Analysis(latex_document(derivation, premises, scenario), bool(derivation.solutions))


def _texts(
    study: Study, drawings: Sequence[Drawing], analyses: Mapping[str, _Analysis]
) -> Iterator[tuple[str, str]]:
    yield FILE_NAME, write_study(whole_study(study))
    models, sentences = _models_of(drawings), {}
    for (label, _), drawing in zip(study.labelled_panels(), drawings, strict=True):
        path = f"models/{models[drawing.view.model.source].stem}.toml"
        sentences[label] = sentences_on(wanted for wanted, _ in drawing.results)
        for place, (name, pin, lines) in enumerate(tables_of(drawing)):
            ending = f"-{name}" if place else ""
            yield f"numbers/figure-{label}{ending}.csv", _csv(label, drawing, pin, path, lines)
            if name == "spectrum":
                sentences[label].append(SPECTRUM)
    for source, own in models.items():
        yield f"models/{own.stem}.toml", source
        which = f"-{own.stem}" if len(models) > 1 else ""
        yield f"analysis{which}.tex", analyses[own.stem].latex
    has_symbols = any(analysis.has_equilibria for analysis in analyses.values())
    cited = [own.scenario.model for own in models.values()]
    methods = methods_of(sentences, cited, has_symbols=has_symbols)
    yield "methods.txt", "\n\n".join([methods.paragraph, *methods.references]) + "\n"
    yield "figures.tex", manuscript_latex(study, methods)


def _csv(label: str, drawing: Drawing, pin: int, path: str, lines: Iterable[str]) -> str:
    """Head a table with its version, model, values and options, in place of any such lines."""
    view, panel = drawing.view, drawing.panel
    scenario = [view.scenario, *view.pins][pin]
    options = [option for option in panel.options if option.applies_to(view.model)]
    notes = [
        *origin_notes(scenario, path),
        f"Figure {label}: {panel.title.lower()} of {view.model.name}",
        *option_phrases(options, view),
    ]
    heading = [*note_lines(notes)]
    command = next(note_lines([command_for(scenario)])).removeprefix("# ")
    rest = (
        line
        for line in lines
        if not line.startswith("# ") or not (line in heading or line.endswith(command))
    )
    return "".join([*heading, *rest])


def _zipped(files: Iterable[tuple[str, str | bytes]]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, body in files:
            entry = zipfile.ZipInfo(name, NO_DATE)
            entry.external_attr = READABLE
            archive.writestr(entry, body, zipfile.ZIP_DEFLATED)
    return content.getvalue()
