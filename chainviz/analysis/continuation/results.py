"""What a bifurcation diagram consists of."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from chainviz.model.arrays import Array
from chainviz.model.presentation import Presented


class Bifurcation(StrEnum):
    """A kind of bifurcation. Later releases may add to this list.

    Examples
    --------
    >>> chain = chainviz.Scenario(chainviz.load_model("rosenzweig-macarthur"))
    >>> diagram = chainviz.continue_branches(chain, {"K": (0.7, 0.8)}, cycles=False)
    >>> diagram.points[0].kind is chainviz.Bifurcation.HOPF
    True
    """

    TRANSCRITICAL = "transcritical"
    FOLD = "fold"
    HOPF = "hopf"
    BRANCH_POINT = "branch-point"
    PERIOD_DOUBLING = "period-doubling"
    CYCLE_FOLD = "cycle-fold"
    TORUS = "torus"
    CYCLE_INVASION = "cycle-invasion"
    CYCLE_BRANCH_POINT = "cycle-branch-point"
    HOMOCLINIC = "homoclinic"
    HETEROCLINIC = "heteroclinic"
    CUSP = "cusp"
    BOGDANOV_TAKENS = "bogdanov-takens"
    GENERALISED_HOPF = "generalised-hopf"
    ZERO_HOPF = "zero-hopf"


CONNECTIONS = (Bifurcation.HOMOCLINIC, Bifurcation.HETEROCLINIC)


@dataclass(frozen=True, kw_only=True)
class SpecialPoint:
    """A bifurcation on a branch.

    Attributes
    ----------
    kind : Bifurcation
        Which one.
    value : float
        The parameter's value.
    branch : str
        The branch's name.
    state : mapping of str to float
        The equilibrium, a point of the cycle, or the saddle at which a loop lingers longest.
    period : float or None
        That of the cycle, or of the one being born.
    lyapunov_coefficient : float or None
        The first, at a Hopf point. It is negative where that is supercritical.
    sentence : str
        What happens there, in plain words.

    Examples
    --------
    >>> chain = chainviz.Scenario(chainviz.load_model("rosenzweig-macarthur"))
    >>> diagram = chainviz.continue_branches(chain, {"K": (0.7, 0.8)}, cycles=False)
    >>> diagram.points[0].lyapunov_coefficient < 0
    True
    """

    kind: Bifurcation
    value: float
    branch: str
    state: Mapping[str, float]
    period: float | None = None
    lyapunov_coefficient: float | None = None
    sentence: str

    @property
    def is_on_cycle(self) -> bool:
        return self.period is not None and self.kind is not Bifurcation.HOPF


@dataclass(frozen=True, kw_only=True, eq=False)
class Branch:
    """Equilibria or cycles along a parameter, point by point.

    Attributes
    ----------
    name, kind : str
        The kind is "equilibrium" or "cycle".
    survivors : tuple of str
        The species present.
    values, stability : ndarray
        The parameter, which may turn back, and the stability at each point.
    state, min, max : mapping of str to ndarray
        By species. For equilibria the three are equal.
    period : ndarray or None
        None for equilibria.
    ends : pair of str
        Why the branch stops at its first and its last point.
    is_finished : bool
        False if it could not be followed to its end.

    Examples
    --------
    >>> chain = chainviz.Scenario(chainviz.load_model("rosenzweig-macarthur"))
    >>> diagram = chainviz.continue_branches(chain, {"K": (0.7, 0.8)}, cycles=False)
    >>> diagram.branches[-1].survivors
    ('x1', 'x2', 'x3')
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
    open_ends: tuple[bool, bool] = (False, False)  # Whether it goes on, unseen, past each end.
    is_simulated: bool = (
        False  # Whether its cycles come from runs, so that `state` has their means.
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Diagram(Presented):
    """A bifurcation diagram in one parameter, from `continue_branches`.

    Attributes
    ----------
    parameter : str
        The one that was varied.
    branches : tuple of Branch
        Equilibria first.
    points : tuple of SpecialPoint
        In the order of their values.
    notes : tuple of str
        What was left out.

    Examples
    --------
    >>> chain = chainviz.Scenario(chainviz.load_model("rosenzweig-macarthur"))
    >>> diagram = chainviz.continue_branches(chain, {"K": (0.7, 0.8)}, cycles=False)
    >>> diagram.parameter
    'K'
    """

    parameter: str
    branches: tuple[Branch, ...]
    points: tuple[SpecialPoint, ...]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class BifurcationCurve:
    """Where one kind of bifurcation happens in a plane.

    Attributes
    ----------
    kind : Bifurcation
        Which one.
    survivors : tuple of str
        The species present.
    values : mapping of str to ndarray
        The curve's points, by parameter.
    is_finished : bool
        False if it could not be followed to its end.

    Examples
    --------
    >>> chain = chainviz.Scenario(chainviz.load_model("cassinari"))
    >>> plane = chainviz.continue_curves(chain, {"p": (2.5, 3.5), "q": (0.4, 0.7)}, cycles=False)
    >>> list(plane.curves[0].values)
    ['p', 'q']
    """

    kind: Bifurcation
    survivors: tuple[str, ...]
    values: Mapping[str, Array]
    is_finished: bool


@dataclass(frozen=True, kw_only=True)
class MeetingPoint:
    """A bifurcation of codimension two: a point of a curve at which a second condition holds.

    Attributes
    ----------
    kind : Bifurcation
        Which one.
    values, state : mapping of str to float
        The two parameters, and the equilibrium.

    Examples
    --------
    >>> chain = chainviz.Scenario(chainviz.load_model("cassinari"))
    >>> plane = chainviz.continue_curves(chain, {"p": (2.5, 3.5), "q": (0.4, 0.7)}, cycles=False)
    >>> 3.005 in [round(point.values["p"], 3) for point in plane.points]
    True
    """

    kind: Bifurcation
    values: Mapping[str, float]
    state: Mapping[str, float]


@dataclass(frozen=True, kw_only=True, eq=False)
class PlaneDiagram(Presented):
    """A bifurcation diagram in two parameters, from `continue_curves`.

    Attributes
    ----------
    curves : tuple of BifurcationCurve
        Those that were found.
    points : tuple of MeetingPoint
        Their points of codimension two.
    notes : tuple of str
        Where a simulated map has a border along which no curve was found.

    Examples
    --------
    >>> chain = chainviz.Scenario(chainviz.load_model("cassinari"))
    >>> plane = chainviz.continue_curves(chain, {"p": (2.5, 3.5), "q": (0.4, 0.7)}, cycles=False)
    >>> "zero-hopf" in [point.kind for point in plane.points]
    True
    """

    curves: tuple[BifurcationCurve, ...]
    points: tuple[MeetingPoint, ...]
    notes: tuple[str, ...] = ()
