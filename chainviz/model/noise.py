"""The sources of chance in a random run."""

from collections.abc import Mapping
from dataclasses import dataclass

from chainviz.model.errors import InputError, in_quotes, unknown
from chainviz.model.model import Model
from chainviz.model.numbers import read_number

MAX_SEED = 2**53


@dataclass(frozen=True)
class Noise:
    """How random a run is: how many `individuals` make a unit of density, and each Itô sigma."""

    individuals: float | None
    sigmas: tuple[float, ...]
    seed: int


def read_noise(
    model: Model, individuals: object, sigmas: Mapping[str, object], seed: object
) -> Noise:
    if not isinstance(sigmas, Mapping):
        raise InputError("Give the noise by species, as in {'N': 0.2}.")
    for name in sigmas:
        if name not in model.equations.species:
            raise unknown("species", name, model.equations.species)
    sizes = tuple(read_sigma(sigmas.get(name, 0)) for name in model.equations.species)
    return Noise(read_individuals(individuals), sizes, read_whole("The seed", seed, 0, MAX_SEED))


def read_individuals(value: object) -> float | None:
    if value is None or str(value).strip().lower() in ("", "off"):
        return None
    count = read_number(value)
    if not 1e-30 <= count <= 1e30:
        raise InputError("The individuals for one unit of density must lie between 1e-30 and 1e30.")
    return count


def read_sigma(value: object) -> float:
    if (sigma := read_number(value)) < 0:
        raise InputError("The size of the noise cannot be negative. Use one such as 0.2.")
    return sigma


def read_whole(what: str, value: object, low: int, high: int) -> int:
    number, limits = read_number(value), f"from {low} to {high:,}"
    if not low <= number <= high or number % 1:
        raise InputError(f"{what} must be a whole number {limits}, not {in_quotes(value)}.")
    return int(number)
