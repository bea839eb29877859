"""The editor's drafts. A draft is the text in the editor's boxes, from which a model is made."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

from chainviz.formats.model_file import make_model
from chainviz.model.building import checked_equations, description_at
from chainviz.model.equations import Equations, Extras
from chainviz.model.errors import InputError, errors_about
from chainviz.model.events import Trigger, TypedEvent
from chainviz.model.frozen import FrozenValues
from chainviz.model.model import Description, Entry, Model
from chainviz.model.notation import understand
from chainviz.model.numbers import exact, read_number
from chainviz.model.parser import parse_statements
from chainviz.model.scenario import Scenario
from chainviz.model.starts import typed_starts

EVENT_PARTS = ("trigger", "timing", "first", "settings")

Texts = Mapping[str, str]


@dataclass(frozen=True)
class Draft:
    """A model as it stands in the editor, all in text.

    Each name has a row, with the columns that `_row_of` lists. A name that has been deleted from
    the equations keeps its row, in case it is typed again. Each event has the `EVENT_PARTS`.
    """

    name: str
    summary: str
    equations: str
    rows: Mapping[str, Texts] = field(default_factory=dict)
    events: Sequence[Texts] = field(default_factory=list)
    outputs: str = ""  # Names between commas.


def draft_of(scenario: Scenario) -> Draft:
    stated = description_at(scenario)
    rows = {entry.name: _row_of(entry, "species") for entry in stated.species}
    rows |= {entry.name: _row_of(entry, "parameters") for entry in stated.parameters}
    events = [
        {
            "trigger": event.trigger.value,
            "timing": event.formula,
            "first": event.first,
            "settings": "; ".join(map(" = ".join, event.settings)),
        }
        for event in stated.extras.events
    ]
    outputs = ", ".join(stated.extras.outputs)
    return Draft(stated.name, stated.summary, stated.equations, rows, events, outputs)


def _row_of(entry: Entry, group: str) -> Texts:
    low, high = map(exact, entry.range) if entry.range else ("", "")
    return {
        "group": group,
        "value": exact(entry.value or 0),
        "low": low,
        "high": high,
        "main": "yes" if entry.is_main else "",
        "meaning": entry.meaning,
        "unit": entry.unit,
        "role": entry.role or "",
    }


def apply_draft(scenario: Scenario, draft: Draft) -> Model:
    """Return the model that the draft describes. It keeps what it can of the scenario's model."""
    old, extras = scenario.model, _extras(scenario.model, draft)
    equations = checked_equations(draft.equations, _known_parameters(old, draft), extras)
    species = _entries(draft, "species", equations.species)
    parameters = _entries(draft, "parameters", equations.parameters)
    values = {name: entry.value or 0 for name, entry in (species | parameters).items()}
    typed = typed_starts(equations, values)
    for name in retyped_starts(old, equations):
        species[name] = replace(species[name], value=typed[name])
    if any(parameter.is_main for parameter in old.parameters):  # A new slider must be in view.
        for name in parameters.keys() - draft.rows.keys():
            parameters[name] = replace(parameters[name], is_main=True)
    new = replace(
        _keep_only(description_at(scenario), species, parameters),
        name=draft.name.strip() or "My model",
        summary=draft.summary.strip(),
        question="",
        equations=draft.equations,
        extras=extras,
        species=tuple(species.values()),
        parameters=tuple(parameters.values()),
    )
    is_adapted = new.citation and equations.rates != old.equations.rates
    return make_model(new.as_adaptation() if is_adapted else new)


def retyped_starts(old: Model, equations: Equations) -> set[str]:
    """Return the species whose line `x(0) = …` overrides their row: it is new, or is a formula."""
    names = (line.name for line in old.equations.starts)
    before = dict(zip(names, old.equations.start_formulas, strict=True))
    return {
        line.name
        for line, formula in zip(equations.starts, equations.start_formulas, strict=True)
        if before.get(line.name) is not formula or formula.op != "number"
    }


def _extras(old: Model, draft: Draft) -> Extras:
    """Read the draft's events and outputs. An input is kept until an equation takes its name."""
    defined = set(re.findall(r"(?m)^\s*+(\w++)\s*+'?\s*+=", draft.equations))
    return Extras(
        tuple(_event(row, place) for place, row in enumerate(draft.events, 1)),
        tuple(dict.fromkeys(draft.outputs.replace(",", " ").split())),
        tuple(driver for driver in old.equations.extras.inputs if driver.name not in defined),
    )


def _event(row: Texts, place: int) -> TypedEvent:
    trigger, timing, first, settings = (row.get(part, "").strip() for part in EVENT_PARTS)
    changes = [change.partition("=") for change in settings.split(";") if change.strip()]
    if not (trigger in [*Trigger] and timing and changes and all(sign for _, sign, _ in changes)):
        raise InputError(
            f"Event {place} needs its time or condition, and a change such as N = 0.7*N."
        )
    formulas = {name.strip(): formula.strip() for name, _, formula in changes}
    first = first if trigger == Trigger.EVERY else ""
    return TypedEvent(Trigger(trigger), timing, first, tuple(formulas.items()))


def _known_parameters(old: Model, draft: Draft) -> frozenset[str]:
    """Return the names that are parameters for certain, even if they look like `Pi`.

    Half-typed text leaves rows behind. So a row counts only if it was filled in, or if its name
    was such a parameter already.
    """
    filled = {
        name
        for name, row in draft.rows.items()
        if row.get("group") == "parameters"
        and (row.get("value", "") not in ("", "1") or any(map(row.get, ("meaning", "low", "high"))))
    }
    inputs = [driver.name for driver in old.equations.extras.inputs]
    statements, _ = parse_statements(old.description.equations, inputs)
    _, ambiguous = understand(statements, ())
    return frozenset(filled | (set(ambiguous) & set(old.equations.parameters)))


def _entries(draft: Draft, group: str, names: Sequence[str]) -> dict[str, Entry]:
    """Read the rows of these names, in the draft's order. New names come last."""
    ordered = dict.fromkeys([*(name for name in draft.rows if name in names), *names])
    return {name: _entry(name, group, draft.rows.get(name, {})) for name in ordered}


def _entry(name: str, group: str, row: Texts) -> Entry:
    low_text, high_text = row.get("low", "").strip(), row.get("high", "").strip()
    with errors_about(name):
        value = read_number(row.get("value", "").strip() or 1)
        low = read_number(low_text or min(3 * value, 0))
        high = read_number(high_text or max(3 * value, 0) or 1)
        if low >= high:
            raise InputError("the slider's low end must be below its high end.")
    ends = min(low, value) if value < 0 else low, high
    role = row.get("role") or None if row.get("group") == group else None
    given_range = ends if low_text or high_text else None
    entry = Entry(name, value, row.get("meaning", "").strip(), range=given_range, role=role)
    if group == "species":
        return entry
    return replace(entry, unit=row.get("unit", ""), is_main=bool(row.get("main")))


def _keep_only(
    stated: Description, species: Collection[str], parameters: Collection[str]
) -> Description:
    """Drop from the constraints, planes and presets whatever names something that has gone."""

    def among(values: Mapping[str, float], names: Collection[str]) -> FrozenValues:
        return FrozenValues({name: value for name, value in values.items() if name in names})

    constraints = (
        constraint
        for constraint in stated.constraints
        if set(constraint.species) <= set(species) and constraint.at_most in parameters
    )
    planes = (plane for plane in stated.planes if all(span.name in parameters for span in plane))
    presets = (
        replace(old, parameters=among(old.parameters, parameters), start=among(old.start, species))
        for old in stated.presets
    )
    return replace(stated, constraints=(*constraints,), planes=(*planes,), presets=(*presets,))
