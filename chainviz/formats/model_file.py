"""Reading and writing model files, which are TOML as docs/models.md describes it."""

import re
import tomllib
from contextlib import suppress
from dataclasses import replace
from typing import Any

import tomli_w

from chainviz.formats.toml_table import TomlTable
from chainviz.model.building import build_model
from chainviz.model.equations import Extras
from chainviz.model.errors import InputError
from chainviz.model.events import Trigger, TypedEvent
from chainviz.model.inputs import Input
from chainviz.model.model import (
    DEFAULT_TIME,
    Constraint,
    Description,
    Entry,
    Model,
    Preset,
    RunSettings,
    Span,
)
from chainviz.model.notation import CONSTANTS
from chainviz.model.pulses import Pulse

FORMAT = 1
MAX_BYTES = 200_000

_DEEP_KEY = re.compile(r"""(\.[ \t]*+([\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){30}""")


def read_model(source: str, model_id: str) -> Model:
    """Return the model in a file's text. It keeps that text, comments and all, as its `source`."""
    return _with_literal(build_model(read_description(source), model_id, source))


def make_model(description: Description, model_id: str = "model.toml") -> Model:
    """Return the model that is described. Its `source` is the file that would hold it."""
    return _with_literal(build_model(description, model_id, write_description(description)))


def _with_literal(model: Model) -> Model:
    """Attach the variant of the model in which names such as `Pi` are parameters."""
    added = [Entry(name, CONSTANTS.get(name, 1.0)) for name in model.equations.understood]
    if added:
        literal = replace(model.description, parameters=(*model.description.parameters, *added))
        with suppress(InputError):
            return replace(model, literal=make_model(literal, model.id))
    return model


def _check_size(source: str) -> str:
    if len(source.encode("utf-8", "replace")) > MAX_BYTES:
        raise InputError(f"A model may have {MAX_BYTES:,} bytes at most.")
    if _DEEP_KEY.search(source):  # tomllib's time grows with the square of a key's depth.
        raise InputError("The model file has a key with too many dots in it.")
    return source


def read_description(source: str) -> Description:
    text = _check_size(source).replace("\N{NO-BREAK SPACE}", " ")
    try:
        top = TomlTable(tomllib.loads(text), "the file")
    except (ValueError, RecursionError) as error:
        raise InputError(f"The model file is not valid TOML: {str(error)[:200]}.") from None
    version = top.number("format", FORMAT)
    if version != FORMAT:
        raise InputError(
            f"The file has format {version:g}; this chainviz reads {FORMAT}. Update it."
        )
    time = top.number("time", DEFAULT_TIME)
    settings = _read_settings(top, RunSettings())
    description = Description(
        equations=top.get("equations", str),
        name=top.text("name"),
        summary=top.text("summary"),
        question=top.text("question"),
        citation=top.text("citation"),
        time=time,
        extras=Extras(
            tuple(map(_read_event, top.tables("events"))),
            tuple(dict.fromkeys(map(str, top.get("outputs", list, [])))),
            tuple(_read_input(name, table) for name, table in top.named_tables("inputs")),
        ),
        species=tuple(
            _read_entry(name, table, "start") for name, table in top.named_tables("species")
        ),
        parameters=tuple(
            _read_parameter(name, table) for name, table in top.named_tables("parameters")
        ),
        constraints=tuple(map(_read_constraint, top.tables("constraints"))),
        presets=tuple(_read_preset(table, time, settings) for table in top.tables("presets")),
        planes=tuple(map(_read_plane, top.tables("planes"))),
        settings=settings,
    )
    top.refuse_unread()
    return description


def _read_entry(name: str, table: TomlTable, value_key: str) -> Entry:
    return Entry(
        name,
        table.number(value_key, 1) if table.has(value_key) else None,
        table.text("meaning"),
        range=table.range("range") if table.has("range") else None,
        role=table.get("role", str, None),
    )


def _read_parameter(name: str, table: TomlTable) -> Entry:
    entry = _read_entry(name, table, "value")
    return replace(entry, unit=table.text("unit"), is_main=table.get("main", bool, False))


def _read_event(table: TomlTable) -> TypedEvent:
    triggers = [trigger for trigger in Trigger if table.has(trigger)]
    if len(triggers) != 1:
        raise InputError("Each of [[events]] needs one, and only one, of at, every and when.")
    changes = TomlTable(table.get("set", dict), table.place)
    settings = tuple((name, changes.formula(name)) for name in changes.content)
    return TypedEvent(triggers[0], table.formula(triggers[0]), table.formula("from"), settings)


def _read_input(name: str, table: TomlTable) -> Input:
    repeat = table.number("repeat", 0) if table.has("repeat") else None
    return Input(name, table.series("times"), table.series("values"), repeat)


def _read_constraint(table: TomlTable) -> Constraint:
    return Constraint(tuple(map(str, table.get("sum", list))), table.get("at_most", str))


def _read_preset(table: TomlTable, time: float, settings: RunSettings) -> Preset:
    words = table.get("name", str), table.text("note")
    values = table.numbers("set"), table.numbers("start")
    return Preset(*words, *values, table.number("time", time), _read_settings(table, settings))


def _read_settings(table: TomlTable, usual: RunSettings) -> RunSettings:
    """Read the solver, the threshold and the pulses. What the table leaves out is as `usual`."""
    return RunSettings(
        table.get("solver", str, usual.solver),
        table.number("extinct_below", usual.extinct_below or 0) or None,
        tuple(map(_read_pulse, table.tables("pulses"))) if table.has("pulses") else usual.pulses,
    )


def _read_pulse(table: TomlTable) -> Pulse:
    sizes = [key for key in ("amount", "share") if table.has(key)]
    if len(sizes) != 1 or not table.has("time"):
        raise InputError("Each of [[pulses]] needs a time, and either an amount or a share.")
    time, size = table.number("time", 0), table.number(sizes[0], 0)
    return Pulse(time, table.get("species", str), size, is_share=sizes == ["share"])


def _read_plane(table: TomlTable) -> tuple[Span, Span]:
    if len(table.content) != 2:
        raise InputError("Each of [[planes]] needs two parameters, such as p = [0, 1].")
    across, up = (Span(name, *table.range(name)) for name in table.content)
    return across, up


def write_description(description: Description) -> str:
    """Return the text of a model file that `read_description` reads back as this description."""
    extras = description.extras
    table = _table(
        format=FORMAT,
        name=description.name,
        summary=description.summary,
        question=description.question,
        citation=description.citation,
        time=description.time,
        **_settings_table(description.settings, RunSettings()),
        equations=description.equations,
        outputs=extras.outputs,
        events=[
            _table(**{event.trigger.value: event.formula, "from": event.first})
            | {"set": dict(event.settings)}
            for event in extras.events
        ],
        inputs={
            driver.name: _table(times=driver.times, values=driver.values, repeat=driver.repeat)
            for driver in extras.inputs
        },
        species={entry.name: _entry_table(entry, "start") for entry in description.species},
        parameters={entry.name: _entry_table(entry, "value") for entry in description.parameters},
        constraints=[
            {"sum": limit.species, "at_most": limit.at_most} for limit in description.constraints
        ],
        planes=[
            {span.name: (span.low, span.high) for span in plane} for plane in description.planes
        ],
        presets=[
            {"name": preset.name, "time": preset.time}
            | _table(note=preset.note, set=preset.parameters, start=preset.start)
            | _settings_table(preset.settings, description.settings)
            for preset in description.presets
        ],
    )
    text = tomli_w.dumps(_with_whole_numbers(table), multiline_strings=True)
    return _check_size(text.encode("utf-8", "replace").decode())


def _settings_table(settings: RunSettings, usual: RunSettings) -> dict[str, Any]:
    """Return the keys for the settings that are not as `usual`."""
    pulses = [
        {
            "time": pulse.time,
            "species": pulse.species,
            "share" if pulse.is_share else "amount": pulse.amount,
        }
        for pulse in settings.pulses
    ]
    table = {
        "solver": settings.solver,
        "extinct_below": settings.extinct_below or 0,
        "pulses": pulses,
    }
    return {key: table[key] for key in table if getattr(settings, key) != getattr(usual, key)}


def _entry_table(entry: Entry, value_key: str) -> dict[str, Any]:
    table = _table(meaning=entry.meaning, unit=entry.unit, **{value_key: entry.value})
    return table | _table(range=entry.range, role=entry.role, main=entry.is_main or None)


def _table(**table: Any) -> dict[str, Any]:
    """Leave out the keys that are empty. A zero is a value, and stays."""
    return {key: value for key, value in table.items() if value or value == 0}


def _with_whole_numbers(value: Any) -> Any:
    """Write 2 in the place of 2.0, as a person would."""
    if isinstance(value, dict):
        return {key: _with_whole_numbers(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_whole_numbers(item) for item in value]
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e6
    return int(value) if is_whole else value
