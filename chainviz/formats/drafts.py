"""The editor's drafts. A draft is the text in the editor's boxes, from which a model is made."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from chainviz.formats.draft_boxes import Texts, is_blank, read_entry, read_event
from chainviz.formats.leftovers import without_leftovers
from chainviz.formats.model_file import make_model
from chainviz.model.building import checked_equations, description_at
from chainviz.model.equations import Equations, Extras
from chainviz.model.errors import InputError, PartError
from chainviz.model.inputs import Input
from chainviz.model.model import Description, Entry, Model
from chainviz.model.notation import understand
from chainviz.model.numbers import exact
from chainviz.model.parser import parse_statements
from chainviz.model.scenario import Scenario
from chainviz.model.starts import typed_starts

Box = tuple[str, ...]  # The `part` of a `PartError`.


@dataclass(frozen=True)
class Draft:
    """A model as it stands in the editor, all in text.

    Each name has a row, with the columns that `_row_of` lists. A name that has been deleted from
    the equations keeps its row, in case it is typed again. Each event has a text for each box.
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


def apply_draft(scenario: Scenario, draft: Draft, whole: Description | None = None) -> Model:
    """Return the model that the draft describes.

    It keeps what it can of the scenario, or of `whole`, which also has earlier edits' leftovers.
    """
    old, whole = scenario.model, whole or description_at(scenario)
    equations = _read_equations(old, draft, whole.extras.inputs)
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
        without_leftovers(whole, species, parameters),
        name=draft.name.strip() or "My model",
        summary=draft.summary.strip(),
        question="",
        equations=draft.equations,
        extras=equations.extras,
        species=tuple(species.values()),
        parameters=tuple(parameters.values()),
    )
    if not equations.is_ordinary:
        new = new.with_automatic_solver()
    declared = frozenset(entry.name for entry in whole.parameters)
    cited = checked_equations(whole.equations, declared, whole.extras)
    is_adapted = new.citation and _rules(equations) != _rules(cited)
    return make_model(new.as_adaptation() if is_adapted else new)


def _rules(equations: Equations) -> object:
    return equations.is_discrete, equations.right_sides


def retyped_starts(old: Model, equations: Equations) -> set[str]:
    """Return the species whose line `x(0) = …` overrides their row: it is new, or is a formula."""
    names = (line.name for line in old.equations.starts)
    before = dict(zip(names, old.equations.start_formulas, strict=True))
    return {
        line.name
        for line, formula in zip(equations.starts, equations.start_formulas, strict=True)
        if before.get(line.name) is not formula or formula.op != "number"
    }


def faulty_boxes(draft: Draft, names: Sequence[str], error: InputError) -> dict[Box, str]:
    """Return a message for each box with a mistake: that of `error`, and any others that show."""
    errors = [error]
    rows = ((name, draft.rows.get(name, {})) for name in names)
    readings: list[Callable[[], object]] = []
    readings += [partial(read_entry, name, "parameters", row) for name, row in rows]
    readings += [partial(read_event, row, place) for place, row in _filled_events(draft).items()]
    for read in readings:
        try:
            read()
        except PartError as other:
            errors.append(other)
    return {found.part: str(found) for found in errors if isinstance(found, PartError)}


def _filled_events(draft: Draft) -> dict[int, Texts]:
    """Return the events that are not blank, by their places in the form."""
    return {place: row for place, row in enumerate(draft.events, 1) if not is_blank(row)}


def _read_equations(old: Model, draft: Draft, inputs: Sequence[Input]) -> Equations:
    """Parse the draft's equations, events and outputs. An equation may take an input's name."""
    defined = set(re.findall(r"(?m)^\s*+(\w++)\s*+'?\s*+=", draft.equations))
    filled = _filled_events(draft)
    extras = Extras(
        tuple(read_event(row, place) for place, row in filled.items()),
        tuple(dict.fromkeys(draft.outputs.replace(",", " ").split())),
        tuple(driver for driver in inputs if driver.name not in defined),
    )
    try:
        return checked_equations(draft.equations, _known_parameters(old, draft), extras)
    except PartError as error:
        if error.part[0] != "event":
            raise
        _, count, part = error.part  # The count is among the events that are not blank.
        place = str([*filled][int(count) - 1])
        raise PartError(f"Event {place}", ("event", place, part), error.problem) from None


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
    statements = parse_statements(old.description.equations, inputs).definitions
    _, ambiguous = understand(statements, ())
    return frozenset(filled | (set(ambiguous) & set(old.equations.parameters)))


def _entries(draft: Draft, group: str, names: Sequence[str]) -> dict[str, Entry]:
    """Read the rows of these names, in the draft's order. New names come last."""
    ordered = dict.fromkeys([*(name for name in draft.rows if name in names), *names])
    return {name: read_entry(name, group, draft.rows.get(name, {})) for name in ordered}
