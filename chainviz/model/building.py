"""Building a model from its description, and describing a scenario as a model of its own."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from chainviz.model.equations import Equations, Extras, read_equations
from chainviz.model.errors import InputError, errors_about, in_quotes, unknown
from chainviz.model.events import MAX_EVENTS
from chainviz.model.frozen import FrozenValues
from chainviz.model.functions import FUNCTIONS
from chainviz.model.inputs import MAX_POINTS
from chainviz.model.model import Description, Entry, Model, Parameter, Preset, Species
from chainviz.model.numbers import LARGEST, read_number
from chainviz.model.scenario import Scenario, read_time
from chainviz.model.starts import typed_starts
from chainviz.model.structure.signs import never_negative
from chainviz.model.warnings import likely_slips, name_warnings, start_warnings

MAX_LISTED, MAX_OUTPUTS = 60, 24
ROLES = {
    "species": ("crop", "pest", "agent", "yield"),
    "parameters": ("supply", "growth", "efficiency"),
}


def build_model(description: Description, model_id: str, source: str) -> Model:
    """Parse the equations, fill in what the description leaves out, and check all of it."""
    known = _known_parameters(description)
    equations = checked_equations(description.equations, known, description.extras)
    species = _entries("species", description.species, equations.species)
    parameters = _entries("parameters", description.parameters, equations.parameters)
    listed = [entry.name for entry in description.parameters]
    if warning := next(name_warnings(equations, listed), None):
        raise InputError(
            f"{warning.sentence} If {warning.name} is a parameter, list it under [parameters]."
        )
    _check_lists(description, species, parameters)
    entries = species | parameters
    values = {name: 1.0 if entry.value is None else entry.value for name, entry in entries.items()}
    typed = typed_starts(equations, values)
    values |= {name: start for name, start in typed.items() if species[name].value is None}
    numbers = np.array([values[name] for name in equations.parameters])
    starts = np.array([values[name] for name in equations.species])
    are_unsigned = never_negative(equations, numbers, starts < 0)
    model = Model(
        id=model_id,
        source=source,
        description=description,
        name=description.name or PurePath(model_id).stem,
        summary=description.summary,
        question=description.question,
        citation=description.citation,
        equations=equations,
        species=tuple(
            _species(species[name], values[name], is_unsigned, species.values())
            for name, is_unsigned in zip(equations.species, are_unsigned, strict=True)
        ),
        parameters=tuple(_parameter(entry, values[name]) for name, entry in parameters.items()),
        constraints=description.constraints,
        presets=description.presets,
        planes=description.planes,
        time=read_time(description.time),
        slips=(*likely_slips(equations, listed), *start_warnings(equations, typed, values)),
        unset=tuple(name for name, entry in parameters.items() if entry.value is None),
    )
    Scenario(model)  # Making a scenario checks its values.
    for preset in model.presets:
        Scenario.from_preset(model, preset.name)
    return model


def description_at(scenario: Scenario) -> Description:
    """Describe the model with the scenario's values and settings as its defaults."""
    model, usual = scenario.model, Scenario(scenario.model)
    stated = model.description
    entries = {entry.name: entry for entry in (*stated.species, *stated.parameters)}

    def with_values(names: Iterable[str]) -> tuple[Entry, ...]:
        listed = (entries.get(name, Entry(name)) for name in names)
        return tuple(replace(entry, value=scenario.value_of(entry.name)) for entry in listed)

    def old_defaults(names: Iterable[str]) -> dict[str, float]:
        moved = (name for name in names if usual.value_of(name) != scenario.value_of(name))
        return {name: usual.value_of(name) for name in moved}

    def with_old_defaults(preset: Preset) -> Preset:
        parameters = FrozenValues({**old_defaults(usual.parameters), **preset.parameters})
        start = FrozenValues({**old_defaults(usual.start), **preset.start})
        return replace(preset, parameters=parameters, start=start)

    return replace(
        stated,
        name=model.name,
        time=scenario.time,
        settings=scenario.settings,
        species=with_values(scenario.start),
        parameters=with_values(scenario.parameters),
        presets=tuple(map(with_old_defaults, model.presets)),
    )


def checked_equations(text: str, declared: frozenset[str], extras: Extras) -> Equations:
    """Parse the equations, after checking the events, outputs and inputs against their limits."""
    if len(extras.events) > MAX_EVENTS or len(extras.outputs) > MAX_OUTPUTS:
        raise InputError(f"A model may have {MAX_EVENTS} events and {MAX_OUTPUTS} outputs at most.")
    points = sum(len(driver.times) for driver in extras.inputs)
    if points > MAX_POINTS:
        raise InputError(f"A model's inputs may have {MAX_POINTS:,} points in all, not {points:,}.")
    for driver in extras.inputs:
        name = driver.name
        if not re.fullmatch(r"[^\W\d_]\w{0,39}", name) or name in ("t", "pi", *FUNCTIONS):
            raise InputError(
                f"{in_quotes(name)} cannot be the name of an input. Use one like rain_mm."
            )
        with errors_about(f"The input {name}"):
            read_number(np.abs([*driver.times, *driver.values]).max())
    return read_equations(text, declared, extras)


def _known_parameters(description: Description) -> frozenset[str]:
    """Return the names that some part of the description treats as parameters."""
    return frozenset(
        [entry.name for entry in description.parameters]
        + [span.name for plane in description.planes for span in plane]
        + [name for preset in description.presets for name in preset.parameters]
        + [constraint.at_most for constraint in description.constraints]
    )


def _entries(group: str, listed: Iterable[Entry], names: Sequence[str]) -> dict[str, Entry]:
    """Return an entry for each name. Names that are not listed come last, with empty entries."""
    entries = {entry.name: entry for entry in listed}
    for name, entry in entries.items():
        if name not in names:
            raise unknown(f"name in the equations for [{group}]", name, names)
        if entry.role not in (None, *ROLES[group]):
            raise unknown("role", entry.role, ROLES[group])
    return entries | {name: Entry(name) for name in names if name not in entries}


def _check_lists(
    description: Description, species: Collection[str], parameters: Collection[str]
) -> None:
    constraints, planes = description.constraints, description.planes
    if max(len(description.presets), len(planes), len(constraints)) > MAX_LISTED:
        raise InputError(f"A model may have {MAX_LISTED} presets, planes or constraints at most.")
    for name in (name for constraint in constraints for name in constraint.species):
        if name not in species:
            raise unknown("species", name, species)
    limits = [constraint.at_most for constraint in constraints]
    for name in (*limits, *(span.name for plane in planes for span in plane)):
        if name not in parameters:
            raise unknown("parameter", name, parameters)


def _slider(entry: Entry, value: float, goes_negative: bool) -> tuple[tuple[float, float], bool]:
    """Return a slider's range, and whether a negative value is allowed. With no range, it is."""
    if entry.range:
        return entry.range, entry.range[0] < 0
    reach = min(float(f"{3 * abs(value):.2g}"), LARGEST) or 1.0
    return (-reach if goes_negative else 0.0, reach), True


def _species(entry: Entry, start: float, is_unsigned: bool, every: Iterable[Entry]) -> Species:
    ends, may_be_negative = _slider(entry, start, not is_unsigned)
    is_signed = start < 0 or (entry.range is not None and may_be_negative)
    meanings = [other.meaning.lower() for other in every if other.meaning]
    has_namesake = meanings.count(entry.meaning.lower()) > 1
    flags = may_be_negative, is_signed, has_namesake
    return Species(entry.name, entry.meaning, start, ends, entry.role, *flags)


def _parameter(entry: Entry, value: float) -> Parameter:
    ends, may_be_negative = _slider(entry, value, value < 0)
    words = entry.name, entry.meaning, entry.unit
    return Parameter(*words, value, ends, entry.is_main, entry.role, may_be_negative)
