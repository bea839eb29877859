"""Finding a model by its id or its path, and attaching a paper's theory to it."""

import logging
import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, lru_cache
from importlib import import_module
from pathlib import Path
from typing import cast

from chainviz.formats.file_formats import ScriptOptions, format_of, has_known_ending
from chainviz.formats.model_file import read_model
from chainviz.formats.study import is_study
from chainviz.formats.text import decode, read_bytes
from chainviz.model.errors import InputError, unknown
from chainviz.model.model import Model
from chainviz.model.theory import Theory

LIBRARY = Path(__file__).parent
TEXTBOOK = "textbook"  # The folder of the models that belong to no one paper.
FIRST_MODEL = "cassinari"
SAMPLE_MODEL, SAMPLE_DATA = "lotka-volterra", LIBRARY / TEXTBOOK / "simulated-counts.csv"


@cache
def _paths() -> dict[str, Path]:
    return {path.stem: path for path in sorted(LIBRARY.glob("*/*.toml"))}


@cache
def _built_in(model_id: str) -> Model:
    """Load a built-in model. One that is named for its folder gets the theory in that folder."""
    path = _paths()[model_id]
    model = read_model(path.read_text("utf-8"), model_id)
    if model_id.replace("-", "_") == path.parent.name and (path.parent / "theory.py").exists():
        theory = import_module(f"{__package__}.{path.parent.name}.theory")
        return replace(model, theory=cast(Theory, theory))
    return model


@cache
def built_in_models() -> dict[str, Model]:
    """Return the models by id: the textbook's from simple to rich, and then each paper's."""
    return {model.id: model for model in sorted(map(_built_in, _paths()), key=_rank)}


def is_built_in(model: Model) -> bool:
    return model.id in _paths() and _built_in(model.id) == model


def _rank(model: Model) -> tuple[str | int, ...]:
    equations = model.equations
    if (family := _families()[model.id]) == TEXTBOOK:
        kind = not equations.is_ordinary, not equations.is_discrete
        return "", *kind, len(model.species), equations.operations
    return family, model.id != family


def family_of(model: Model) -> str:
    """Return the id of the model of which this is a variant, or `TEXTBOOK`, or else its own."""
    return _families()[model.id] if is_built_in(model) else model.id


@cache
def _families() -> dict[str, str]:
    return {name: path.parent.name.replace("_", "-") for name, path in _paths().items()}


def built_in(model_id: str) -> Model:
    """Return the built-in model with this id. It reads no path, so a link's text is safe here."""
    if (name := model_id.strip().lower()) not in _paths():
        raise unknown("model", model_id, built_in_models())
    return _built_in(name)


@lru_cache(maxsize=64)
def model_from_source(source: str, model_id: str) -> Model:
    """Return the model in the text of a model file."""
    return with_theory(read_model(source, model_id))


def with_theory(model: Model) -> Model:
    """Attach a paper's theory if the equations are that paper's, whatever the file is called."""
    if not model.equations.is_ordinary:
        return model
    for known in (_built_in(name) for name in _paths() if _families()[name] == name):
        own, other = model.equations, known.equations
        if (own.species, own.rates, own.events) == (other.species, other.rates, other.events):
            return replace(model, theory=known.theory)
    return model


def model_in(
    content: bytes,
    file_name: str,
    choice: int | None = None,
    values: Mapping[str, object] | None = None,
    path: Path | None = None,
) -> Model:
    """Return the model that a file holds.

    A script may need a `choice` of run, `values`, or its `path` to find the files beside it.
    """
    file_format = format_of(file_name)
    if len(content) > file_format.max_bytes:
        raise InputError(f"A model may have {file_format.max_bytes:,} bytes at most.")
    text = decode(content)
    if file_format.ending == ".toml" and is_study(text):
        raise InputError("This is a study, not a model. Give it to 'chainviz draw'.")
    return with_theory(file_format.read(text, file_name, ScriptOptions(choice, values, path)))


def with_warnings_logged(model: Model) -> Model:
    for warning in model.warnings:
        logging.getLogger("chainviz").warning("%s: %s", model.id, warning)
    return model


def find_model(
    name: str | os.PathLike[str],
    choice: int | None = None,
    values: Mapping[str, object] | None = None,
) -> Model:
    """Return the model with this id, or the one in the file at this path."""
    if not isinstance(name, str | os.PathLike):
        raise InputError("Give a model's id, such as 'cassinari', or the path of its file.")
    path = Path(name)
    if isinstance(name, str) and not path.suffix and len(path.parts) <= 1:
        return built_in(name)
    content = read_bytes(path, format_of(path.name).max_bytes)
    return model_in(content, path.name, choice, values, path)


def shared_models(folder: Path | None) -> tuple[dict[str, Model], list[str]]:
    """Return an admin's models by their files' names, and what is wrong with any others.

    The folder is looked at each time, so a new file needs no restart.
    """
    found, faults = {}, []
    listed = sorted(folder.glob("[!.]*")) if folder else ()
    paths = [path for path in listed if has_known_ending(path.name) and path.is_file()]
    changes = tuple(path.stat().st_mtime_ns for path in paths)
    for path, changed in zip(paths, changes, strict=True):
        # A script may call on any of the other files.
        loaded = _load_shared(path, changes if format_of(path.name).is_script else (changed,))
        if isinstance(loaded, Model):
            found[path.name] = loaded
        else:
            faults.append(f"{path.name} was left out. {loaded.replace(str(folder), '')}")
    return found, faults


@lru_cache(maxsize=256)
def _load_shared(path: Path, _changes: tuple[int, ...]) -> Model | str:
    try:
        return with_warnings_logged(find_model(path))
    except InputError as error:
        logging.getLogger("chainviz").warning("the model %r was left out: %s", path.name, error)
        return str(error)
