"""What a bifurcation diagram consists of."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from chainviz.model.theory import Array


class Bifurcation(StrEnum):
    """Later releases may add to this list."""

    TRANSCRITICAL = "transcritical"
    FOLD = "fold"
    HOPF = "hopf"
    BRANCH_POINT = "branch-point"
    PERIOD_DOUBLING = "period-doubling"
    CYCLE_FOLD = "cycle-fold"
    TORUS = "torus"
    CYCLE_INVASION = "cycle-invasion"
    CYCLE_BRANCH_POINT = "cycle-branch-point"
    CUSP = "cusp"
    BOGDANOV_TAKENS = "bogdanov-takens"
    GENERALISED_HOPF = "generalised-hopf"
    ZERO_HOPF = "zero-hopf"


@dataclass(frozen=True, kw_only=True)
class SpecialPoint:
    """`state` is the equilibrium, or a point of the cycle. `period` is that of the cycle, or of the
    one being born. A negative `lyapunov_coefficient` marks a Hopf point with a gentle onset."""

    kind: Bifurcation
    value: float
    branch: str
    state: Mapping[str, float]
    period: float | None = None
    lyapunov_coefficient: float | None = None
    sentence: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Branch:
    """Equilibria or cycles, point by point; `values` are the parameter's, and may turn back.

    For equilibria `min`, `max` and `state` are equal, and `period` is None. `ends` says why the
    branch stops at its first and last point.
    """

    name: str
    kind: str
    survivors: tuple[str, ...]
    values: Array
    state: Mapping[str, Array]
    min: Mapping[str, Array]
    max: Mapping[str, Array]
    period: Array | None
    stability: Array
    ends: tuple[str, str]
    is_finished: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class Diagram:
    """`notes` say what was left out."""

    parameter: str
    branches: tuple[Branch, ...]
    points: tuple[SpecialPoint, ...]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class BifurcationCurve:
    """Where one kind of bifurcation happens in a plane: `values` has an array for each
    parameter."""

    kind: Bifurcation
    survivors: tuple[str, ...]
    values: Mapping[str, Array]
    is_finished: bool


@dataclass(frozen=True, kw_only=True)
class MeetingPoint:
    """A point of a curve at which a second condition holds too."""

    kind: Bifurcation
    values: Mapping[str, float]
    state: Mapping[str, float]


@dataclass(frozen=True, kw_only=True, eq=False)
class PlaneDiagram:
    curves: tuple[BifurcationCurve, ...]
    points: tuple[MeetingPoint, ...]
