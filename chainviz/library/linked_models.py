"""The model that a link names. One that is not built in travels whole, in its `source`."""

import re
from dataclasses import replace
from functools import lru_cache

from chainviz.formats.link import Fields, pack_source, unpack_source
from chainviz.formats.model_file import write_description
from chainviz.library.catalogue import FIRST_MODEL, built_in, model_from_source
from chainviz.model.building import description_at
from chainviz.model.model import Model
from chainviz.model.names import in_ascii
from chainviz.model.scenario import Scenario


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
