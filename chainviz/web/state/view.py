"""What a link describes: a scenario, any pinned runs, and each panel's options."""

import hashlib
from dataclasses import dataclass

from chainviz.formats.link import Fields, read_scenario
from chainviz.library.linked_models import model_of
from chainviz.model.errors import InputError
from chainviz.model.model import Model
from chainviz.model.names import label
from chainviz.model.numbers import exact
from chainviz.model.scenario import Scenario
from chainviz.web.state.options import Option, Value

MAX_PINS = 3


@dataclass(frozen=True)
class View:
    scenario: Scenario
    pins: tuple[Scenario, ...]
    fields: Fields

    @classmethod
    def read(cls, fields: Fields) -> "View":
        """Read fields that have been resolved. Any that is wrong even so takes its default."""
        scenario, _ = read_scenario(fields, Scenario(model_of(fields)))
        return cls(scenario, tuple(pin for pin, _ in read_pins(fields, scenario)), fields)

    @property
    def model(self) -> Model:
        return self.scenario.model

    def __getitem__(self, option: Option[Value]) -> Value:
        try:
            return option.read(self.fields[option.key], self.model)
        except (KeyError, InputError):
            return option.read(option.default(self.model), self.model)


def model_digest(fields: Fields) -> str:
    """Return a short name for the view's model, whose `source` may be long."""
    identity = fields.get("source") or fields.get("model", "")
    return hashlib.sha256(identity.encode(errors="replace")).hexdigest()[:16]


def read_pins(fields: Fields, base: Scenario) -> list[tuple[Scenario, dict[str, str]]]:
    prefixes = (f"pin{number}." for number in range(1, MAX_PINS + 1))
    groups = (
        {key.removeprefix(prefix): value for key, value in fields.items() if key.startswith(prefix)}
        for prefix in prefixes
    )
    return [read_scenario(group, base) for group in groups if group]


def pin_name(scenario: Scenario, other: Scenario) -> str:
    """Name the pinned run `other`, by a few words on how it differs from `scenario`."""
    words = [
        f"{label(name)} = {value:.4g}"
        for name, value in other.parameters.items()
        if value != scenario.parameters[name]
    ]
    words += [
        f"{label(name)}(0) = {exact(value)}"
        for name, value in other.start.items()
        if value != scenario.start[name]
    ]
    if not words:
        return "pinned"
    shown = ", ".join(words[:2])
    return f"pinned: {shown}, …" if len(words) > 2 else f"pinned: {shown}"
