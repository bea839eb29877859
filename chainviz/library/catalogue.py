"""Finding a model by its id or its path, and giving it the theory that its equations
have earned."""

import os
from dataclasses import replace
from functools import cache, lru_cache
from importlib import import_module
from pathlib import Path
from typing import cast

from chainviz.formats.model_file import MOST_BYTES, read_model
from chainviz.formats.text import read_file
from chainviz.model.errors import InputError, unknown
from chainviz.model.model import Model
from chainviz.model.theory import Theory

LIBRARY = Path(__file__).parent
FIRST_MODEL = "cassinari"


@cache
def built_in_models() -> dict[str, Model]:
    """Every model file in the library, by its name. One named for its folder has the
    theory there."""
    models = {}
    for path in sorted(LIBRARY.glob("*/*.toml")):
        model = read_model(path.read_text("utf-8"), path.stem)
        if path.stem.replace("-", "_") == path.parent.name:
            theory = import_module(f"{__package__}.{path.parent.name}.theory")
            model = replace(model, theory=cast(Theory, theory))
        models[model.id] = model
    return dict(
        sorted(
            models.items(), key=lambda item: (_families()[item[0]], item[0] != _families()[item[0]])
        )
    )


def family_of(model: Model) -> str:
    """The id of the model of which this is a variant, or else its own."""
    return (
        _families().get(model.id, model.id)
        if built_in_models().get(model.id) == model
        else model.id
    )


@cache
def _families() -> dict[str, str]:
    return {path.stem: path.parent.name.replace("_", "-") for path in LIBRARY.glob("*/*.toml")}


def built_in(model_id: str) -> Model:
    """The built-in model with this id. It never reads a path, so it is safe for a link's text."""
    models = built_in_models()
    if (model := models.get(model_id.strip().lower())) is None:
        raise unknown("model", model_id, models)
    return model


@lru_cache(maxsize=64)
def model_from_source(source: str, model_id: str) -> Model:
    """A model file's text as a model. Theory goes by the equations, whatever the file is called."""
    model = read_model(source, model_id)
    for known in built_in_models().values():
        if (known.equations.species, known.equations.rates) == (
            model.equations.species,
            model.equations.rates,
        ):
            return replace(model, theory=known.theory)
    return model


def load_model(name: str | os.PathLike[str]) -> Model:
    """A built-in model by its id, such as 'cassinari', or the model in a `.toml` file."""
    path = Path(name)
    if isinstance(name, str) and not path.suffix and len(path.parts) <= 1:
        return built_in(name)
    if path.suffix.lower() != ".toml":
        raise InputError("A model file's name must end in .toml.")
    return model_from_source(read_file(path, MOST_BYTES), path.stem)
