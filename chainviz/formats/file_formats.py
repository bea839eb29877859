"""The table of the formats in which a model is read, and a scenario is written."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePath
from typing import NamedTuple

from chainviz.formats.model_file import MAX_BYTES, make_model, read_model, write_description
from chainviz.formats.ode.reading import read_ode
from chainviz.formats.ode.writing import write_ode
from chainviz.formats.scripts.bundles import script_in, with_folder, with_own_lines
from chainviz.formats.scripts.writing import MATLAB, PYTHON, R, write_script
from chainviz.model.building import description_at
from chainviz.model.errors import InputError, unknown
from chainviz.model.model import Model
from chainviz.model.scenario import Scenario
from chainviz.model.warnings import NameWarning

MAX_NOTEBOOK_BYTES = 20_000_000  # Most of a notebook is its pictures.


class ScriptOptions(NamedTuple):
    """Which of a script's runs is meant, the values that it leaves open, and where it is kept."""

    choice: int | None = None
    values: Mapping[str, object] | None = None
    path: Path | None = None


class FileFormat(NamedTuple):
    """One kind of file. `read` takes a file's text and its name."""

    ending: str
    name: str
    read: Callable[[str, str, ScriptOptions], Model]
    write: Callable[[Scenario], str]
    is_script: bool = False
    max_bytes: int = MAX_BYTES


def _read_toml(text: str, file_name: str, *_: object) -> Model:
    return read_model(text, file_name)


def _write_toml(scenario: Scenario) -> str:
    return write_description(description_at(scenario))


def _read_ode(text: str, file_name: str, *_: object) -> Model:
    return make_model(read_ode(text, PurePath(file_name).stem), file_name)


def _read_script(text: str, name: str, options: ScriptOptions) -> Model:
    from chainviz.formats.scripts.reading import read_script  # noqa: PLC0415 (a quicker start)

    script = script_in(name, text)
    if options.path:
        script = with_folder(script, options.path)
    try:
        found = read_script(script.text, script.suffix).settled(
            options.choice, script.name, options.values or {}
        )
    except InputError as error:
        error.args = (with_own_lines(str(error), script.text),)
        raise
    notes = tuple(NameWarning("", with_own_lines(note, script.text)) for note in found.notes)
    return replace(make_model(found.description, name), slips=notes)


_script = partial(FileFormat, is_script=True)
FORMATS = {
    "toml": FileFormat(".toml", "Model file", _read_toml, _write_toml),
    "ode": FileFormat(".ode", "XPPAUT file", _read_ode, write_ode),
    "py": _script(".py", "Python script", _read_script, partial(write_script, language=PYTHON)),
    "r": _script(".R", "R script", _read_script, partial(write_script, language=R)),
    "m": _script(".m", "MATLAB script", _read_script, partial(write_script, language=MATLAB)),
}
# Documents are only read, as the scripts that they hold.
_READ_FORMATS = FORMATS | {
    ending[1:].lower(): FORMATS["py"]._replace(ending=ending, max_bytes=MAX_NOTEBOOK_BYTES)
    for ending in (".ipynb", ".Rmd", ".qmd")
}
READ_ENDINGS = tuple(file_format.ending for file_format in _READ_FORMATS.values())


def endings_in_words(formats: Mapping[str, FileFormat]) -> str:
    *first, last = (file_format.ending for file_format in formats.values())
    return f"{', '.join(first)} or {last}"


def format_called(kind: str) -> FileFormat:
    """Return the format with this key or this ending, in either letter case."""
    key = str(kind).lower().removeprefix(".")
    if key not in FORMATS:
        raise unknown("kind of file called", kind, FORMATS)
    return FORMATS[key]


def has_known_ending(file_name: str) -> bool:
    return PurePath(file_name).suffix[1:].lower() in _READ_FORMATS


def format_of(file_name: str) -> FileFormat:
    if not has_known_ending(file_name):
        raise InputError(f"A model file's name must end in {endings_in_words(_READ_FORMATS)}.")
    return _READ_FORMATS[PurePath(file_name).suffix[1:].lower()]
