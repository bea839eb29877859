"""The settings of random runs, which the time series and the Risk question share."""

import math
import re
from itertools import compress
from typing import Any

from chainviz.model.errors import join_names
from chainviz.model.model import Model
from chainviz.model.names import label
from chainviz.model.noise import (
    MAX_SEED,
    Noise,
    read_individuals,
    read_noise,
    read_sigma,
    read_whole,
)
from chainviz.model.numbers import compact, exact
from chainviz.solver.stochastic.process import populations
from chainviz.web.layout import controls
from chainviz.web.layout.markup import Component
from chainviz.web.state.options import Option
from chainviz.web.state.view import View

USUAL_SIGMA = "0.1"  # For a difference equation, in which there is no other kind of chance.
USUAL_COUNT = 1000  # Individuals of the rarest species, where the model's unit is unknown.


def _usual_individuals(model: Model) -> str:
    """Guess the individuals in a unit of density. Large numbers are taken to be counts already."""
    if model.equations.is_discrete:  # Its births and deaths cannot be told apart.
        return "off"
    size = min(max(abs(species.start), species.range[1] / 3) for species in model.species)
    if size >= 20:
        return exact(1.0)
    return exact(10.0 ** min(round(math.log10(USUAL_COUNT / (size or 1))), 30))


def _read_sigmas(text: str, model: Model) -> dict[str, float]:
    """Read one number for every species, or some by name, as in `N=0.2, P=0.1`."""
    if "=" not in text:
        return {"": read_sigma(text.strip() or 0)}
    parts = re.split(r";|,(?!\d)", text)  # A comma before a digit is a decimal one.
    pairs = (part.partition("=") for part in parts if part.strip())
    named = {name.strip(): value for name, _, value in pairs}
    read_noise(model, None, named, 0)  # This refuses a name that the model lacks.
    return {name: read_sigma(value) for name, value in named.items()}


INDIVIDUALS: Option[float | None] = Option(
    "chance.individuals",
    _usual_individuals,
    lambda text, _: read_individuals(text),
    lambda count: exact(count) if count else "off",
)
SIGMAS = Option(
    "chance.noise",
    lambda model: USUAL_SIGMA if model.equations.is_discrete else "0",
    _read_sigmas,
    lambda sigmas: ", ".join(
        f"{name}={exact(sigma)}".removeprefix("=") for name, sigma in sigmas.items()
    ),
)
SEED = Option(
    "chance.seed", lambda _: "1", lambda text, _: read_whole("The seed", text, 0, MAX_SEED)
)
OPTIONS: tuple[Option[Any], ...] = (INDIVIDUALS, SIGMAS, SEED)

_LABELS = {
    INDIVIDUALS.key: (
        "Individuals per unit",
        "How many a density of 1 stands for. Type off for no chance in births and deaths.",
    ),
    SIGMAS.key: (
        "Variable conditions σ",
        "How much the growth rate varies: 0.2 for every species, or N=0.2, P=0.1.",
    ),
    SEED.key: ("Seed", "The same seed gives the same runs."),
}


def fields(place: str) -> list[Component]:
    return [
        controls.text_box(
            controls.control_id(key, "text", place), label=words, inputProps={"title": tip}
        )
        for key, (words, tip) in _LABELS.items()
    ]


def noise_of(view: View) -> Noise:
    sigmas = view[SIGMAS]
    if "" in sigmas:
        names = compress(view.scenario.start, populations(view.scenario))
        sigmas = dict.fromkeys(names, sigmas[""])
    return read_noise(view.model, view[INDIVIDUALS], sigmas, view[SEED])


def assumptions(model: Model, noise: Noise) -> str:
    parts = []
    if noise.individuals:
        count = compact(noise.individuals)
        parts.append(f"births and deaths, counting {count} for each unit of density")
    noisy = [label(species.name) for species in compress(model.species, noise.sigmas)]
    if noisy:
        parts.append(f"the growth of {join_names(noisy)}")
    return f"Chance acts on {', and on '.join(parts)}."
