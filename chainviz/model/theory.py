"""What a paper may add to a model: named equilibria, and the regions of parameter space."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Values = Mapping[str, Any]
"""Parameter values by name: NumPy scalars, or arrays of one shape for a whole plane at once."""


@dataclass(frozen=True)
class KnownEquilibrium:
    """A closed form. It is dropped where it is negative or not finite.

    With `line_to`, every point from `state` to there is an equilibrium. `theorem` says what is
    known where the eigenvalues do not decide.
    """

    name: str
    state: Sequence[float]
    line_to: Sequence[float] | None = None
    theorem: str | None = None


@dataclass(frozen=True)
class Region:
    """A part of parameter space. `shade` is what is typical there, and picks the colour."""

    name: str
    meaning: str
    shade: str


@dataclass(frozen=True)
class Boundary:
    """The curve on which `function` is zero and `applies` holds. A slow one needs simulation."""

    name: str
    meaning: str
    function: Callable[[Values], Any]
    applies: Callable[[Values], Any] = lambda _: True
    is_slow: bool = False


@dataclass(frozen=True)
class Landmark:
    """The point at which two functions are both zero."""

    name: str
    meaning: str
    functions: tuple[Callable[[Values], Any], Callable[[Values], Any]]


@dataclass(frozen=True)
class Strip:
    """The parts of some regions in which the function of a slow boundary is negative."""

    name: str
    meaning: str
    boundary: str
    regions: tuple[str, ...]


class Theory(Protocol):
    """A paper's `theory` module."""

    REGIONS: Sequence[Region]
    BOUNDARIES: Sequence[Boundary]
    LANDMARKS: Sequence[Landmark]
    STRIPS: Sequence[Strip]

    def equilibria(self, values: Values) -> Sequence[KnownEquilibrium]: ...

    def region(self, values: Values) -> Any:
        """The index in `REGIONS` for each point."""

    def remarks(self, values: Values) -> Sequence[str]:
        """What the paper's conditions say of these values, a sentence each."""
