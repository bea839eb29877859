"""Studies: figures made of panels, each of which is a link. docs/studies.md has the format."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from string import ascii_lowercase
from typing import Any

import tomli_w

from chainviz.formats.link import Fields, read_fragment, require_known_format, write_fragment
from chainviz.formats.toml_table import TomlTable
from chainviz.model.errors import InputError, errors_about, in_quotes

FORMAT = 1
FILE_NAME = "study.toml"
MAX_BYTES = 400_000  # A kept study goes to the server in one request.
MAX_FIGURES = 100
LETTERS = ascii_lowercase  # A figure has a letter for each of its panels.

_PREFACE = "# A chainviz study. Drop it on the page, or run: chainviz draw study.toml --out a.zip\n"
_FORMAT_LINE = re.compile(r"""^[ \t]*["']?study["']?[ \t]*=""", re.MULTILINE)


@dataclass(frozen=True)
class StudyPanel:
    """One picture: the `panel` of the page that draws it, and the `fields` of its link.

    `zoom` has the ends of any axes that were zoomed, and `camera` the place of a turned 3-D view.
    In a published paper's study it also has a `name`, and `shows` the regime in its caption.
    """

    panel: str
    fields: Fields
    caption: str = ""
    name: str = ""
    shows: str = ""
    zoom: Mapping[str, list[float]] = field(default_factory=dict)
    camera: tuple[float, ...] = ()

    @property
    def link(self) -> str:
        return f"#{write_fragment(self.fields)}"


@dataclass(frozen=True)
class Stated:
    """A number that a paper gives, for the scenario of the figure's first panel.

    `of` is `period`, an equilibrium's name, or a kind of bifurcation and its parameter: `hopf q`.
    For a range with two attractors it is the axis to sweep, as `hysteresis q:LOW:HIGH:POINTS`.
    """

    name: str
    of: str
    value: float | list[float]


@dataclass(frozen=True)
class StudyFigure:
    """Panels that are printed together, at a size in millimetres.

    `differs` says how they differ from a published paper's own.
    """

    panels: tuple[StudyPanel, ...]
    title: str = ""
    caption: str = ""
    stated: tuple[Stated, ...] = ()
    differs: str = ""
    width: float | None = None
    height: float | None = None
    columns: int | None = None


@dataclass(frozen=True)
class Study:
    figures: tuple[StudyFigure, ...]
    title: str = ""
    note: str = ""
    font_size: float | None = None
    dpi: float | None = None
    grey: bool = False

    def labelled_panels(self) -> Iterator[tuple[str, StudyPanel]]:
        """Yield each panel after its label, which is "2b", or "2" if it is alone in its figure."""
        for number, figure in enumerate(self.figures, 1):
            for letter, panel in zip(LETTERS, figure.panels, strict=False):
                yield f"{number}{letter}" if len(figure.panels) > 1 else str(number), panel


def is_study(text: str) -> bool:
    """Tell a study from a model, since the files of both are TOML."""
    try:
        return "study" in tomllib.loads(text)
    except (ValueError, RecursionError):
        return bool(_FORMAT_LINE.search(text)) and "[[figure" in text


def read_study(text: str) -> Study:
    """Return the study in a file's text."""
    if len(text.encode(errors="replace")) > MAX_BYTES:
        raise InputError(f"A study may have {MAX_BYTES:,} bytes at most. Split it in two.")
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"This study is not valid TOML: {error}.") from None
    return study_in(content)


def study_in(content: Mapping[str, Any]) -> Study:
    """Return the study in a table, which is read from a file or kept by the browser."""
    table = TomlTable(content, "the study")
    if (version := table.get("study", int)) != FORMAT:
        problem = f"This study has format {in_quotes(version)}, which this chainviz cannot read."
        raise InputError(f"{problem} Update chainviz.")
    shared, listed = _link_fields(table), table.get("figure", list, [])
    if len(listed) > MAX_FIGURES:
        raise InputError(f"A study may have {MAX_FIGURES} figures at most. Split it in two.")
    figures = [
        _figure(table.child(figure, f"figure {number}"), shared)
        for number, figure in enumerate(listed, 1)
    ]
    study = Study(
        tuple(figures),
        table.text("title"),
        table.text("note"),
        _size(table, "font_size"),
        _size(table, "dpi"),
        table.get("grey", bool, False),
    )
    table.refuse_unread()
    return study


def _size(table: TomlTable, key: str) -> float | None:
    size = table.number(key, 0) if table.has(key) else None
    if size is not None and size <= 0:
        raise table.mistake(key, "it must be above zero. Leave it out for the usual one.")
    return size


def _link_fields(table: TomlTable) -> dict[str, str]:
    """Read a table's link, which may be a whole address or only what follows its `#`."""
    text = table.text("link").strip()
    with errors_about(f"The link of {table.place}"):
        fields = read_fragment(text.rpartition("#")[2])
        require_known_format(fields)
    return fields


def _figure(table: TomlTable, shared: Fields) -> StudyFigure:
    shared = {**shared, **_link_fields(table)}
    listed = table.get("panels", list)
    if not 1 <= len(listed) <= len(LETTERS):
        raise table.mistake("panels", f"a figure has from 1 to {len(LETTERS)} panels.")
    usual = table.text("panel")
    panels = [
        _panel(table.child(panel, f"panel {letter} of {table.place}"), shared, usual)
        for letter, panel in zip(LETTERS, listed, strict=False)
    ]
    stated = tuple(map(_stated, table.tables("stated")))
    title, caption, differs = map(table.text, ("title", "caption", "differs"))
    width, height, columns = (_size(table, key) for key in ("width", "height", "columns"))
    if columns and columns % 1:
        raise table.mistake("columns", "it must be a whole number.")
    across = int(columns) if columns else None
    return StudyFigure(tuple(panels), title, caption, stated, differs, width, height, across)


def _panel(table: TomlTable, shared: Fields, usual: str) -> StudyPanel:
    fields = {**shared, **_link_fields(table)}
    if not {"model", "source"} & fields.keys():
        raise table.mistake("link", "it names no model. Copy the whole of it from Share.")
    panel = table.text("panel") or usual
    if not panel:
        raise table.mistake("panel", 'it is missing. Name one, such as "series".')
    caption, name, shows = map(table.text, ("caption", "name", "shows"))
    axes = table.child(table.get("zoom", dict, {}), f"the zoom of {table.place}")
    zoom = {axis: [*axes.range(axis)] for axis in axes.content}
    return StudyPanel(panel, fields, caption, name, shows, zoom, _camera(table))


def _camera(table: TomlTable) -> tuple[float, ...]:
    """Read the eye, the point that it looks at, and the direction that is up."""
    camera = table.series("camera") if table.has("camera") else ()
    if camera and (len(camera) != 9 or camera[:3] == camera[3:6] or not any(camera[6:])):
        raise table.mistake("camera", "it must be nine numbers: the eye, its target, and up.")
    return camera


def _stated(table: TomlTable) -> Stated:
    is_list = isinstance(table.get("value", object), list)
    value = [*table.series("value")] if is_list else table.number("value", 0)
    return Stated(table.text("name"), table.text("of"), value)


def study_table(study: Study) -> dict[str, Any]:
    """Return the table that `study_in` reads. Each panel's link in it is whole."""
    figures = [*map(_figure_table, study.figures)]
    printing = {"font_size": study.font_size, "dpi": study.dpi, "grey": study.grey}
    words = {"title": study.title, "note": study.note}
    return _without_blanks(study=FORMAT, **words, **printing, figure=figures)


def _figure_table(figure: StudyFigure) -> dict[str, Any]:
    panels = [
        _without_blanks(
            panel=panel.panel,
            caption=panel.caption,
            name=panel.name,
            shows=panel.shows,
            link=panel.link,
            camera=[*panel.camera],
            zoom=dict(panel.zoom),
        )
        for panel in figure.panels
    ]
    stated = [*map(asdict, figure.stated)]
    words = {"title": figure.title, "caption": figure.caption, "differs": figure.differs}
    sizes = {"width": figure.width, "height": figure.height, "columns": figure.columns}
    return _without_blanks(**words, **sizes, stated=stated, panels=panels)


def _without_blanks(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value}


def write_study(study: Study) -> str:
    return _PREFACE + tomli_w.dumps(study_table(study))
