"""What a paper may add to a model: named equilibria, and the regions of parameter space."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Protocol

Values = Mapping[str, Any]
"""Parameter values by name: NumPy scalars, or arrays of one shape for a whole plane at once."""


@dataclass(frozen=True)
class KnownEquilibrium:
    """An equilibrium in closed form. It is dropped where it is negative or not finite.

    With `line_to`, every point from `state` to there is an equilibrium. `theorem` says what is
    known where the eigenvalues do not decide.
    """

    name: str
    state: Sequence[Any]
    line_to: Sequence[float] | None = None
    theorem: str | None = None


class Shade(StrEnum):
    """The behaviour that is typical of a region, which picks its colour."""

    EMPTY = "empty"
    BASE = "base"
    PARTIAL_REST = "partial rest"
    PARTIAL_CYCLE = "partial cycle"
    REST = "rest"
    OTHER_REST = "other rest"
    CYCLE = "cycle"
    HETEROCLINIC = "heteroclinic"
    BLOW_UP = "blow-up"


@dataclass(frozen=True)
class Region:
    """A part of parameter space. Regions that share a name are told apart by `part`.

    `words` say what happens there, briefly enough for a label.
    """

    name: str
    words: str
    meaning: str
    shade: Shade
    part: str = ""

    @property
    def symbol(self) -> str:
        """The paper's own symbol, such as IV A. A region with a longer name has none."""
        return f"{self.name} {self.part}".strip() if 0 < len(self.name) < 4 else ""

    @property
    def label(self) -> str:
        return f"{self.words} ({self.symbol})" if self.symbol else self.words


@dataclass(frozen=True)
class Boundary:
    """The curve on which `function` is zero and `applies` holds."""

    name: str
    words: str
    meaning: str
    function: Callable[[Values], Any]
    applies: Callable[[Values], Any] = lambda _: True


@dataclass(frozen=True)
class Invasion:
    """The curve on which a rare `invader` neither grows nor declines. It needs simulation."""

    name: str
    words: str
    meaning: str
    invader: str
    applies: Callable[[Values], Any]
    strips: Sequence["Strip"]


@dataclass(frozen=True)
class Landmark:
    """The point at which two functions are both zero and `applies` holds."""

    name: str
    words: str
    meaning: str
    functions: tuple[Callable[[Values], Any], Callable[[Values], Any]]
    applies: Callable[[Values], Any] = lambda _: True


@dataclass(frozen=True)
class Strip:
    """The part of some regions, given by name, in which an invader declines.

    `outcomes` names both fates, for where a region also has a stable equilibrium of all species.
    """

    name: str
    words: str
    meaning: str
    regions: tuple[str, ...]
    outcomes: str = ""


@dataclass(frozen=True)
class Theorem:
    """A paper's theorem. Each condition is given in words, with whether it holds.

    A `caveat` marks a theorem that fails as it was printed.
    """

    name: str
    conditions: Mapping[str, Any]
    promise: str
    caveat: str = ""

    @property
    def applies(self) -> bool:
        return all(self.conditions.values())


class Theory(Protocol):
    """A paper's `theory` module."""

    __name__: str
    REGIONS: Sequence[Region]
    BOUNDARIES: Sequence[Boundary]
    LANDMARKS: Sequence[Landmark]
    INVASIONS: Sequence[Invasion]

    def equilibria(self, values: Values) -> Sequence[KnownEquilibrium]: ...

    def region(self, values: Values) -> Any:
        """Return the index in `REGIONS` of each point's region."""

    def theorems(self, values: Values) -> Sequence[Theorem]:
        """Return the theorems at these values, which include each species' start."""
