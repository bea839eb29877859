"""Links: a scenario as the readable `key=value` fields of a URL's fragment."""

import zlib
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any
from urllib.parse import parse_qsl, quote

from chainviz.formats.model_file import MAX_BYTES
from chainviz.model.errors import InputError, in_quotes, unknown
from chainviz.model.expression import names_in
from chainviz.model.model import Model
from chainviz.model.numbers import exact
from chainviz.model.pulses import read_pulses, write_pulses
from chainviz.model.scenario import (
    Scenario,
    Solver,
    check_delays,
    read_quantity,
    read_solver,
    read_threshold,
    read_time,
)

FORMAT = "1"
MAX_CHARACTERS = 100_000
MAX_PACKED = 40_000  # The rest is for the values, and for pinned runs.

Fields = Mapping[str, str]


def write_fragment(fields: Fields) -> str:
    return "&".join(f"{quote(key)}={quote(value, safe='/,:')}" for key, value in fields.items())


def read_fragment(fragment: str) -> dict[str, str]:
    if len(fragment) > MAX_CHARACTERS:
        raise InputError(f"The link is longer than {MAX_CHARACTERS:,} characters.")
    return dict(parse_qsl(fragment.removeprefix("#"), keep_blank_values=True))


def require_known_format(fields: Fields) -> None:
    if fields.get("v", FORMAT) != FORMAT:
        problem = f"This link has format {in_quotes(fields['v'])}, which this chainviz cannot read."
        raise InputError(f"{problem} Update chainviz.")


def pack_source(source: str) -> str:
    """Pack a model file's text for a link: zlib, then URL-safe base64 without padding."""
    packed = urlsafe_b64encode(zlib.compress(source.encode(), 9)).decode().rstrip("=")
    if len(packed) > MAX_PACKED:
        raise InputError("This model is too large for a link. Shorten its comments and presets.")
    return packed


@lru_cache(maxsize=64)
def unpack_source(packed: str) -> str:
    expander = zlib.decompressobj()
    try:
        content = expander.decompress(urlsafe_b64decode(packed + "=="), MAX_BYTES + 1)
        if expander.eof:
            return content.decode()
    except (ValueError, zlib.error):
        content = b""
    if len(content) > MAX_BYTES:
        raise InputError(f"The model in this link is larger than {MAX_BYTES:,} bytes.")
    raise InputError("The model in this link is damaged or cut short. Ask for the link again.")


def scenario_fields(scenario: Scenario) -> dict[str, str]:
    """Return a link's fields. All values are named, so a changed default cannot change a link."""
    return {
        **{f"set.{name}": exact(value) for name, value in scenario.parameters.items()},
        **{f"start.{name}": exact(value) for name, value in scenario.start.items()},
        "time": exact(scenario.time),
        "solver": scenario.solver.value,
        "extinct": exact(scenario.extinct_below) if scenario.extinct_below else "off",
        "pulses": write_pulses(scenario.pulses),
    }


def read_scenario(fields: Fields, base: Scenario) -> tuple[Scenario, dict[str, str]]:
    """Apply each valid field to `base`. Also return what is wrong with each of the others."""
    model = base.model.variant_for(
        key.removeprefix("set.") for key in fields if key.startswith("set.")
    )
    if model is not base.model:
        base = base.changed(
            parameters={parameter.name: parameter.value for parameter in model.parameters}
        )
    readers = _readers(model)
    values: dict[str, Any] = {}
    problems: dict[str, str] = {}
    for key, text in fields.items():
        group, _, name = key.partition(".")
        try:
            if key in readers:
                values[key] = readers[key](text)
            elif group == "set":
                raise unknown("parameter", name, base.parameters)
            elif group == "start":
                raise unknown("species", name, base.start)
        except InputError as error:
            problems[key] = str(error)
    parameters = {name: values.get(f"set.{name}", old) for name, old in base.parameters.items()}
    try:
        check_delays(model.equations, parameters)
    except InputError as error:
        for name in names_in(earlier.delay for earlier in model.equations.delayed):
            if parameters[name] != base.parameters[name]:
                parameters[name], problems[f"set.{name}"] = base.parameters[name], str(error)
    scenario = Scenario(
        base.model,
        parameters=parameters,
        start={name: values.get(f"start.{name}", old) for name, old in base.start.items()},
        time=values.get("time", base.time),
        solver=values.get("solver", base.solver),
        extinct_below=values.get("extinct", base.extinct_below),
        pulses=values.get("pulses", base.pulses),
    )
    return scenario, problems


def _read_solver_for(model: Model, text: str) -> Solver:
    solver = read_solver(text)
    if solver is not Solver.AUTO:
        model.equations.require_ordinary(f"The solver {solver}")
    return solver


def _readers(model: Model) -> dict[str, Callable[[str], object]]:
    return {
        **{
            f"set.{parameter.name}": partial(read_quantity, parameter)
            for parameter in model.parameters
        },
        **{f"start.{species.name}": partial(read_quantity, species) for species in model.species},
        "time": read_time,
        "solver": partial(_read_solver_for, model),
        "extinct": read_threshold,
        "pulses": partial(read_pulses, species=model.equations.species),
    }
