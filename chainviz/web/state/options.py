"""The fields of a link that choose what a panel shows."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from chainviz.model.errors import InputError, unknown
from chainviz.model.model import Model, Parameter, Span, Species
from chainviz.model.names import label
from chainviz.model.numbers import exact, read_number
from chainviz.model.scenario import read_span
from chainviz.web.state.defaults import has_seasons, usual_plane

Value = TypeVar("Value")
Choices = Callable[[Model], Mapping[str, str]]

SMALLEST_AMOUNT, LARGEST_AMOUNT = 1e-9, 1e9


@dataclass(frozen=True)
class Option(Generic[Value]):
    key: str
    default: Callable[[Model], str]
    read: Callable[[str, Model], Value]
    write: Callable[[Value], str] = str
    choices: Choices = lambda _: {}
    used_when: str = ""  # A field such as `ramp.random=on`, without which it has no effect.

    def applies_to(self, model: Model) -> bool:
        try:
            self.default(model)
        except InputError:
            return False
        return True


def choice(key: str, choices: Mapping[str, str] | Choices, default: int = 0) -> Option[str]:
    """Make an option with one of some labelled values. `default` is a position among them."""

    def labels(model: Model) -> Mapping[str, str]:
        return choices(model) if callable(choices) else choices

    def read(text: str, model: Model) -> str:
        if text not in labels(model):
            raise unknown(f"choice for {key} called", text, labels(model))
        return text

    def usual(model: Model) -> str:
        values = [*labels(model)]
        if not values:
            raise InputError("This model has no parameter to vary.")
        return values[min(default, len(values) - 1)]

    return Option(key, usual, read, choices=labels)


def seasonal_default(option: Option[str], value: str) -> Option[str]:
    """Copy a choice, giving it this default for a model that has no equilibria."""
    return replace(
        option, default=lambda model: value if has_seasons(model) else option.default(model)
    )


def switch(key: str, default: bool = False) -> Option[bool]:
    words = choice(key, {"off": "off", "on": "on"}, int(default))
    return Option(
        key,
        words.default,
        lambda *given: words.read(*given) == "on",
        lambda value: "on" if value else "off",
    )


def quantity_label(quantity: Parameter | Species) -> str:
    return f"{quantity.meaning} {label(quantity.name)}".strip()


def species_of(model: Model) -> dict[str, str]:
    return {species.name: quantity_label(species) for species in model.species}


def curves_of(model: Model) -> dict[str, str]:
    return {curve.name: quantity_label(curve) for curve in model.curves}


def parameters_of(model: Model) -> dict[str, str]:
    return {parameter.name: quantity_label(parameter) for parameter in model.parameters}


def quantities_of(model: Model) -> dict[str, str]:
    return parameters_of(model) | {
        name: f"{words} at the start" for name, words in species_of(model).items()
    }


def several(key: str, choices: Choices) -> Option[list[str]]:
    one = choice(key, choices)
    return Option(
        key,
        lambda _: "",
        lambda text, model: [one.read(name, model) for name in text.split(",") if name],
        ",".join,
        choices,
    )


def span(key: str, choices: Choices, default: int) -> Option[Span]:
    """Make an option for a quantity's range, as `p:0.2:10`. A name alone means its usual one."""
    one = choice(key, choices, default)

    def first(model: Model) -> str:
        has_parameters = not choices(model).keys() <= {*model.equations.species}
        plane = usual_plane(model) if has_parameters else []
        usual = plane[default] if plane and default in (0, 1) else None
        return usual if usual and usual in choices(model) else one.default(model)

    def read(text: str, model: Model) -> Span:
        name, _, ends = text.partition(":")
        quantity = model.quantity(one.read(name, model))
        if not ends:
            return model.span(name)
        parts = re.split(r":|\bto\b|\N{EN DASH}", ends)
        if len(parts) != 2:
            raise InputError("Write a range as two numbers, such as 0.5 to 2.")
        return read_span(quantity, parts)

    return Option(
        key,
        first,
        read,
        lambda value: f"{value.name}:{exact(value.low)}:{exact(value.high)}",
        choices,
    )


def amount(key: str, default: Callable[[Model], float]) -> Option[float]:
    def read(text: str, _: Model) -> float:
        number = read_number(text)
        if not SMALLEST_AMOUNT <= number <= LARGEST_AMOUNT:
            raise InputError(f"Use a number between {SMALLEST_AMOUNT:g} and {LARGEST_AMOUNT:g}.")
        return number

    return Option(
        key,
        lambda model: f"{min(max(default(model), SMALLEST_AMOUNT), LARGEST_AMOUNT):.2g}",
        read,
        exact,
    )
