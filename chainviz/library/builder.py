"""The food chains that the editor builds from menus, and the example that a new model starts as."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from chainviz.formats.model_file import make_model, write_description
from chainviz.model.errors import InputError, unknown
from chainviz.model.model import Description, Entry, Model

MAX_LEVELS = 6
SLOWING = 0.4  # Each level lives this much more slowly than its food, which lets all persist.

NEW_MODEL = write_description(
    Description(
        "# One equation to a line. Each new name gets a slider.\n"
        "N' = r*N*(1 - N/K) - feeding(N)*P\n"
        "P' = c*feeding(N)*P - m*P\n"
        "feeding(N) = a*N/(h + N)\n",
        species=(Entry("N", 0.8, "prey"), Entry("P", 0.2, "predator")),
        parameters=(
            Entry("K", 1.2, "carrying capacity"),
            Entry("m", 0.25, "predator's death rate"),
            Entry("r", 1, "prey's growth rate"),
            Entry("a", 1, "top feeding rate"),
            Entry("h", 0.35, "half-saturation"),
            Entry("c", 0.5, "conversion"),
        ),
        name="My model",
        time=150,
    )
)


class Part(NamedTuple):
    """A way to grow or to feed. `parameters` gives a meaning and a default for each letter.

    In a way to feed, {i} stands for the feeder's level, and {food} and {feeder} for the species.
    """

    words: str
    formula: str
    parameters: Mapping[str, tuple[str, float]]


_CAPACITY = {"K": ("carrying capacity", 1.0), "r": ("resource's growth rate", 1.0)}
GROWTHS = {
    "logistic": Part("Logistic", "r*x1*(1 - x1/K)", _CAPACITY),
    "exponential": Part("Exponential", "r*x1", {"r": _CAPACITY["r"]}),
    "chemostat": Part(
        "Inflow (chemostat)", "r*(K - x1)", {"K": ("supply", 1), "r": ("turnover", 1)}
    ),
    "allee": Part(
        "Logistic with an Allee threshold",
        "r*x1*(1 - x1/K)*(x1 - A)/(x1 + A)",
        _CAPACITY | {"A": ("Allee threshold", 0.02)},
    ),
}

_TOP = {"a": ("top feeding rate", 2.0)}
_HALF = _TOP | {"h": ("half-saturation", 0.5)}
RESPONSES = {
    "holling-1": Part("Holling I (linear)", "a{i}*{food}", {"a": ("attack rate", 2.5)}),
    "holling-2": Part("Holling II (saturating)", "a{i}*{food}/(h{i} + {food})", _HALF),
    "holling-3": Part(
        "Holling III (sigmoid)",
        "a{i}*{food}^2/(h{i}^2 + {food}^2)",
        _TOP | {"h": ("half-saturation", 0.3)},
    ),
    "ivlev": Part("Ivlev", "a{i}*(1 - exp(-k{i}*{food}))", _TOP | {"k": ("satiation", 1.5)}),
    "beddington": Part(
        "Beddington–DeAngelis",
        "a{i}*{food}/(h{i} + {food} + w{i}*{feeder})",
        _HALF | {"w": ("interference", 0.3)},
    ),
    "ratio": Part(
        "Ratio-dependent",
        "a{i}*{food}/({food} + w{i}*{feeder})",
        _TOP | {"w": ("interference", 3.0)},
    ),
}


def level_names(levels: int) -> list[str]:
    middle = ["consumer", "predator", "second predator", "third predator"][: levels - 2]
    return ["resource", *middle, "top predator" if middle else "consumer"]


def _part(parts: Mapping[str, Part], key: str) -> Part:
    if key not in parts:
        raise unknown("part of a chain called", key, parts)
    return parts[key]


def build_chain(growth: str, responses: Sequence[str]) -> Model:
    """Return a chain with one functional response for each link, from the bottom up."""
    if not 1 <= len(responses) < MAX_LEVELS:
        raise InputError(f"A chain has 2 to {MAX_LEVELS} levels.")
    base, names = _part(GROWTHS, growth), level_names(len(responses) + 1)
    roles = {"K": "supply", "r": "growth"}
    parameters = [
        Entry(name, value, meaning, role=roles.get(name))
        for name, (meaning, value) in base.parameters.items()
    ]
    rates, feedings = [f"x1' = {base.formula}"], []
    for i, (key, who) in enumerate(zip(responses, names[1:], strict=True), 2):
        response, pace = _part(RESPONSES, key), SLOWING ** (i - 2)
        formula = response.formula.format(i=i, food=f"x{i - 1}", feeder=f"x{i}")
        feedings.append(f"f{i} = {formula}  # {response.words}")
        rates[-1] += f" - f{i}*x{i}"
        rates.append(f"x{i}' = c{i}*f{i}*x{i} - m{i}*x{i}")
        own = {"m": ("death rate", 0.2), **response.parameters, "c": ("conversion", 0.6)}
        for letter, (meaning, value) in own.items():
            scaled = float(f"{value * pace:.2g}") if letter in "am" else value
            parameters.append(Entry(f"{letter}{i}", scaled, f"{who}'s {meaning}"))
    species = tuple(
        Entry(f"x{i}", 0.7 if i == 1 else 0.2, who, role="yield" if i == len(names) else None)
        for i, who in enumerate(names, 1)
    )
    text, name = "\n".join([*rates, *feedings, ""]), f"Chain of {len(names)} levels"
    return make_model(Description(text, species, (*parameters,), name=name, time=100 * len(names)))
