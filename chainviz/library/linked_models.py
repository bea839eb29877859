"""The model that a link names. One that is not built in travels whole, in its `source`."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

from chainviz.formats.link import (
    Fields,
    pack_source,
    read_fragment,
    read_scenario,
    require_known_format,
    unpack_source,
)
from chainviz.formats.model_file import make_model, write_description
from chainviz.library.catalogue import (
    FIRST_MODEL,
    built_in,
    find_model,
    model_from_source,
    with_theory,
    with_warnings_logged,
)
from chainviz.model.building import description_at
from chainviz.model.errors import InputError, in_quotes
from chainviz.model.model import Model
from chainviz.model.names import in_ascii
from chainviz.model.scenario import Scenario

# An address, a fragment, or the fields alone.
_LINK = re.compile(r"^\s*(https?://|#)|(^\s*|[#&])(model|source)=", re.IGNORECASE)


@lru_cache(maxsize=64)
def linked_model(packed: str) -> Model:
    """Return the model in a link's `source`. Its id is the name under which it would be saved."""
    model = model_from_source(unpack_source(packed), "model.toml")
    stem = "-".join(re.findall("[a-z0-9]+", in_ascii(model.name[:40]).lower()))
    return replace(model, id=f"{stem or 'model'}.toml")


@lru_cache(maxsize=256)
def _pack(model: Model, _name: str) -> str:
    return pack_source(write_description(description_at(Scenario(model))))


def pack_model(model: Model) -> str:
    """Pack a model for a link, with its name written in, which may have been only its file's."""
    return _pack(model, model.name)


def model_of(fields: Fields) -> Model:
    source = fields.get("source")
    return linked_model(source) if source else built_in(fields.get("model", FIRST_MODEL))


def is_link(name: object) -> bool:
    """Tell whether what was given for a model is a link. A file of that name comes first."""
    return isinstance(name, str) and bool(_LINK.search(name)) and not os.path.isfile(name)  # noqa: PTH113 (a link is too long for a Path)


def fields_in(link: object) -> dict[str, str]:
    """Return the fields of a link that names a model."""
    fields = read_fragment(str(link).strip().rpartition("#")[2])
    if not {"model", "source"} & fields.keys():
        raise InputError("This link names no model. Copy the whole of it, with the part after #.")
    require_known_format(fields)
    return fields


def linked_scenario(fields: Fields) -> Scenario:
    """Return a link's current scenario. Any value that is wrong is refused."""
    model = model_of(fields)
    preset = fields.get("preset")
    base = Scenario.from_preset(model, preset) if preset else Scenario(model)
    scenario, problems = read_scenario(fields, base)
    for key, problem in problems.items():
        raise InputError(f"In the link's {in_quotes(key)}: {problem}")
    return scenario


def _model_at(scenario: Scenario) -> Model:
    """Return the scenario's model, with the scenario's values as its defaults."""
    if scenario == Scenario(scenario.model):
        return scenario.model
    return with_theory(make_model(description_at(scenario), scenario.model.id))


def load_model(
    name: str | os.PathLike[str],
    *,
    choice: int | None = None,
    values: Mapping[str, float] | None = None,
) -> Model:
    """Load a built-in model, or one from a file or a link.

    Parameters
    ----------
    name : str or path
        An id that `chainviz models` lists, a `.toml` or `.ode` file, or an `.R`, `.py` or `.m`
        script, or an `.ipynb`, `.Rmd` or `.qmd` notebook. A script is read and never run, and so
        are the files of its own folder that it calls on. A link from the dashboard gives its model,
        with the link's values as the defaults.
    choice : int, optional
        Which of a script's runs is meant, from 1. If it has several, the error lists them.
    values : mapping of str to float, optional
        For the parameters and starts that a script leaves open.

    Returns
    -------
    Model
        What a `Scenario` is made from. Its `warnings`, if any, are also logged.

    Examples
    --------
    >>> chainviz.load_model("cassinari")
    <Model cassinari>
    """
    if is_link(name):
        return with_warnings_logged(_model_at(linked_scenario(fields_in(name))))
    return with_warnings_logged(find_model(name, choice, values))
