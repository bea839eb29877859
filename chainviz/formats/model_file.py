"""Model files: TOML, as docs/models.md describes."""

import tomllib
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import tomli_w

from chainviz.model.equations import read_equations
from chainviz.model.errors import InputError, quoted, unknown
from chainviz.model.model import Constraint, Model, Parameter, Preset, Span, Species
from chainviz.model.numbers import read_number
from chainviz.model.scenario import Scenario, read_time

FORMAT = 1
MOST_BYTES = 200_000
SPECIES_ROLES = ("crop", "pest", "agent", "yield")
PARAMETER_ROLES = ("supply", "growth", "efficiency")

_DEFAULT_TIME = 200
_REQUIRED: Any = object()


def read_model(source: str, model_id: str) -> Model:
    try:
        top = _Table(tomllib.loads(source), "the file")
    except (ValueError, RecursionError) as error:
        raise InputError(f"The model file is not valid TOML: {error}.") from None
    if (version := top.get("format", int, FORMAT)) != FORMAT:
        raise InputError(f"The file has format {version}; this chainviz reads {FORMAT}. Update it.")
    equations = read_equations(top.get("equations", str))
    time = read_time(top.number("time", _DEFAULT_TIME))
    species = top.named_tables("species", equations.species)
    parameters = top.named_tables("parameters", equations.parameters)
    model = Model(
        id=model_id,
        source=source,
        name=top.get("name", str, model_id),
        summary=top.get("summary", str, ""),
        citation=top.get("citation", str, ""),
        equations=equations,
        species=tuple(
            _species(name, species[name], growth is not None)
            for name, growth in zip(equations.species, equations.growth_rates, strict=True)
        ),
        parameters=tuple(_parameter(name, table) for name, table in parameters.items()),
        constraints=tuple(_constraint(t, species, parameters) for t in top.tables("constraints")),
        presets=tuple(_preset(table, time) for table in top.tables("presets")),
        planes=tuple(_plane(table, parameters) for table in top.tables("planes")),
        time=time,
    )
    top.refuse_unread()
    Scenario(model)
    for preset in model.presets:
        Scenario.from_preset(model, preset.name)
    return model


class _Table:
    """A TOML table that checks types, and knows which of its keys nobody asked for."""

    def __init__(self, content: object, place: str) -> None:
        if not isinstance(content, dict):
            raise InputError(f"In the model file, {place} must be a table.")
        self.content: dict[str, Any] = content
        self.place = place
        self.asked: list[str] = []
        self.children: list[_Table] = []

    def mistake(self, key: str, problem: object) -> InputError:
        return InputError(f"{quoted(key)} in {self.place}: {problem}")

    def get(self, key: str, kind: type, default: Any = _REQUIRED) -> Any:
        self.asked.append(key)
        if key not in self.content:
            if default is _REQUIRED:
                raise self.mistake(key, "it is missing.")
            return default
        if not isinstance(self.content[key], kind):
            words = {str: "text in quotes", int: "a whole number", bool: "true or false"}
            raise self.mistake(key, f"it must be {words.get(kind, 'a list or table')}.")
        return self.content[key]

    def number(self, key: str, default: float) -> float:
        return self._numbers(key, [self.get(key, object, default)])[0]

    def numbers(self, key: str) -> dict[str, float]:
        table = self.get(key, dict, {})
        return dict(zip(table, self._numbers(key, table.values()), strict=True))

    def range(self, key: str, default: Any = _REQUIRED) -> tuple[float, float]:
        ends = self._numbers(key, self.get(key, list, default))
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise self.mistake(key, "it must be [low, high], with low below high.")
        return ends[0], ends[1]

    def _numbers(self, key: str, values: Iterable[object]) -> list[float]:
        try:
            return [read_number(value) for value in values]
        except InputError as error:
            raise self.mistake(key, error) from None

    def child(self, content: object, place: str) -> "_Table":
        self.children.append(_Table(content, place))
        return self.children[-1]

    def tables(self, key: str) -> list["_Table"]:
        return [self.child(content, f"[[{key}]]") for content in self.get(key, list, [])]

    def named_tables(self, key: str, names: tuple[str, ...]) -> dict[str, "_Table"]:
        """A table for each name, in the file's order; names that it leaves out come last."""
        given = self.get(key, dict, {})
        for name in given:
            if name not in names:
                raise unknown(f"name in the equations for [{key}]", name, names)
        ordered = dict.fromkeys([*given, *names])
        return {name: self.child(given.get(name, {}), f"[{key}.{name}]") for name in ordered}

    def refuse_unread(self) -> None:
        for key in self.content:
            if key not in self.asked:
                raise unknown(f"setting in {self.place} called", key, self.asked)
        for child in self.children:
            child.refuse_unread()


def _around(value: float, may_be_negative: bool) -> list[float]:
    reach = 3 * abs(value) or 1
    return [-reach if may_be_negative or value < 0 else 0, reach]


def _role(table: _Table, roles: tuple[str, ...]) -> str | None:
    if (role := table.get("role", str, None)) not in (None, *roles):
        raise unknown("role", role, roles)
    return role


def _species(name: str, table: _Table, is_density: bool) -> Species:
    start = table.number("start", 1)
    limits = table.range("range", _around(start, not is_density))
    return Species(name, table.get("meaning", str, ""), start, limits, _role(table, SPECIES_ROLES))


def _parameter(name: str, table: _Table) -> Parameter:
    value = table.number("value", 1)
    return Parameter(
        name=name,
        meaning=table.get("meaning", str, ""),
        unit=table.get("unit", str, ""),
        value=value,
        range=table.range("range", _around(value, may_be_negative=False)),
        is_main=table.get("main", bool, False),
        role=_role(table, PARAMETER_ROLES),
    )


def _constraint(table: _Table, species: Iterable[str], parameters: Iterable[str]) -> Constraint:
    constraint = Constraint(tuple(map(str, table.get("sum", list))), table.get("at_most", str))
    for name in constraint.species:
        if name not in species:
            raise unknown("species", name, species)
    if constraint.at_most not in parameters:
        raise unknown("parameter", constraint.at_most, parameters)
    return constraint


def _preset(table: _Table, time: float) -> Preset:
    return Preset(
        name=table.get("name", str),
        note=table.get("note", str, ""),
        parameters=table.numbers("set"),
        start=table.numbers("start"),
        time=table.number("time", time),
    )


def _plane(table: _Table, parameters: Iterable[str]) -> tuple[Span, Span]:
    for name in table.content:
        if name not in parameters:
            raise unknown("parameter", name, parameters)
    if len(table.content) != 2:
        raise InputError("Each of [[planes]] needs two parameters, such as p = [0, 1].")
    across, up = (Span(name, *table.range(name)) for name in table.content)
    return across, up


def model_table(model: Model) -> dict[str, Any]:
    """The model as the table that its file holds, with every default written out."""

    def filled(**entries: Any) -> dict[str, Any]:
        return {key: value for key, value in entries.items() if value or isinstance(value, float)}

    return filled(
        format=FORMAT,
        name=model.name,
        summary=model.summary,
        citation=model.citation,
        time=model.time,
        equations=tomllib.loads(model.source)["equations"],
        species={
            each.name: filled(
                meaning=each.meaning, start=each.start, range=[*each.range], role=each.role
            )
            for each in model.species
        },
        parameters={
            each.name: filled(
                meaning=each.meaning,
                unit=each.unit,
                value=each.value,
                range=[*each.range],
                main=each.is_main,
                role=each.role,
            )
            for each in model.parameters
        },
        constraints=[
            {"sum": [*each.species], "at_most": each.at_most} for each in model.constraints
        ],
        planes=[{span.name: [span.low, span.high] for span in plane} for plane in model.planes],
        presets=[
            filled(
                name=each.name,
                note=each.note,
                set={**each.parameters},
                start={**each.start},
                time=each.time,
            )
            for each in model.presets
        ],
    )


def write_model(table: Mapping[str, Any]) -> str:
    return tomli_w.dumps(table, multiline_strings=True)


@lru_cache(maxsize=16)
def with_frozen(model: Model, name: str) -> Model:
    """The model with one species held still, as a parameter."""
    table = model_table(model)
    line = next(each.line for each in model.equations.statements if each.name == name)
    lines = table["equations"].splitlines()
    equations = "\n".join(lines[: line - 1] + lines[line:])
    used = read_equations(equations).parameters
    if name not in used:
        raise InputError(f"The other species do not depend on {name}, so there is nothing to vary.")
    frozen = table["species"].pop(name)
    parameters = table.get("parameters", {}) | {
        name: {"meaning": f"frozen {frozen.get('meaning', '')}".strip(), "range": frozen["range"]}
    }
    kept = {
        "equations": equations,
        "species": table["species"],
        "parameters": {each: parameters[each] for each in used},
    }
    return read_model(write_model(kept), model.id)
