"""Food chains put together from the usual parts, and the model that a new one starts from."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from chainviz.formats.model_file import write_table
from chainviz.model.errors import InputError, unknown

MAX_LEVELS = 6
SLOWING = 0.4  # Each level lives this much more slowly than its food, which lets all persist.

NEW_MODEL = write_table(
    {
        "name": "My model",
        "time": 150,
        "equations": (
            "# One equation to a line. Each new name gets a slider.\n"
            "N' = r*N*(1 - N/K) - feeding(N)*P\n"
            "P' = c*feeding(N)*P - m*P\n"
            "feeding(N) = a*N/(h + N)\n"
        ),
        "species": {
            "N": {"meaning": "prey", "start": 0.8},
            "P": {"meaning": "predator", "start": 0.2},
        },
        "parameters": {
            "K": {"meaning": "carrying capacity", "value": 1.2},
            "m": {"meaning": "predator's death rate", "value": 0.25},
            "r": {"meaning": "prey's growth rate", "value": 1},
            "a": {"meaning": "top feeding rate", "value": 1},
            "h": {"meaning": "half-saturation", "value": 0.35},
            "c": {"meaning": "conversion", "value": 0.5},
        },
    }
)


class Part(NamedTuple):
    """In a response's `formula`, {i} is the feeder's level and {food} and {feeder} the species."""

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


def build_chain(growth: str, responses: Sequence[str]) -> str:
    """The model file of a chain with a response for each link, from the bottom up."""
    if not 1 <= len(responses) < MAX_LEVELS:
        raise InputError(f"A chain has 2 to {MAX_LEVELS} levels.")
    base, names = _part(GROWTHS, growth), level_names(len(responses) + 1)
    roles = {"K": "supply", "r": "growth"}
    parameters: dict[str, dict[str, Any]] = {
        name: {"meaning": meaning, "value": value}
        | ({"role": roles[name]} if name in roles else {})
        for name, (meaning, value) in base.parameters.items()
    }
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
            parameters[f"{letter}{i}"] = {"meaning": f"{who}'s {meaning}", "value": scaled}
    species = {f"x{i}": {"meaning": who, "start": 0.2} for i, who in enumerate(names, 1)}
    species["x1"]["start"] = 0.7
    species[f"x{len(names)}"]["role"] = "yield"
    return write_table(
        {
            "name": f"Chain of {len(names)} levels",
            "time": 100 * len(names),
            "equations": "\n".join([*rates, *feedings]) + "\n",
            "species": species,
            "parameters": parameters,
        }
    )
