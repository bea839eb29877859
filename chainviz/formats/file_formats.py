"""The table of the formats in which a model is read, and a scenario is written."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import PurePath
from typing import NamedTuple

from chainviz.formats.model_file import make_model, read_model, write_description
from chainviz.formats.ode.reading import read_ode
from chainviz.formats.ode.writing import write_ode
from chainviz.formats.scripts.writing import MATLAB, PYTHON, R, write_script
from chainviz.model.building import description_at
from chainviz.model.errors import InputError, unknown
from chainviz.model.model import Model
from chainviz.model.scenario import Scenario
from chainviz.model.warnings import NameWarning


class FileFormat(NamedTuple):
    """One kind of file. `read` takes a file's text and its name.

    A script's reader also takes which of its runs is meant, and the values that it leaves open.
    """

    ending: str
    name: str
    read: Callable[[str, str, int | None, Mapping[str, object]], Model]
    write: Callable[[Scenario], str]
    is_script: bool = False


def _read_toml(text: str, file_name: str, *_: object) -> Model:
    return read_model(text, file_name)


def _write_toml(scenario: Scenario) -> str:
    return write_description(description_at(scenario))


def _read_ode(text: str, file_name: str, *_: object) -> Model:
    return make_model(read_ode(text, PurePath(file_name).stem), file_name)


def _read_script(text: str, name: str, choice: int | None, values: Mapping[str, object]) -> Model:
    from chainviz.formats.scripts.reading import read_script  # noqa: PLC0415 (a quicker start)

    path = PurePath(name)
    found = read_script(text, path.suffix.lower()).settled(choice, path.stem, values)
    notes = tuple(NameWarning("", note) for note in found.notes)
    return replace(make_model(found.description, name), slips=notes)


_script = partial(FileFormat, is_script=True)
FORMATS = {
    "toml": FileFormat(".toml", "Model file", _read_toml, _write_toml),
    "ode": FileFormat(".ode", "XPPAUT file", _read_ode, write_ode),
    "py": _script(".py", "Python script", _read_script, partial(write_script, language=PYTHON)),
    "r": _script(".R", "R script", _read_script, partial(write_script, language=R)),
    "m": _script(".m", "MATLAB script", _read_script, partial(write_script, language=MATLAB)),
}
ENDINGS = tuple(file_format.ending for file_format in FORMATS.values())
ENDINGS_IN_WORDS = f"{', '.join(ENDINGS[:-1])} or {ENDINGS[-1]}"


def format_called(kind: str) -> FileFormat:
    """Return the format with this key or this ending, in either letter case."""
    key = str(kind).lower().removeprefix(".")
    if key not in FORMATS:
        raise unknown("kind of file called", kind, FORMATS)
    return FORMATS[key]


def has_known_ending(file_name: str) -> bool:
    return PurePath(file_name).suffix[1:].lower() in FORMATS


def format_of(file_name: str) -> FileFormat:
    if not has_known_ending(file_name):
        raise InputError(f"A model file's name must end in {ENDINGS_IN_WORDS}.")
    return format_called(PurePath(file_name).suffix)
