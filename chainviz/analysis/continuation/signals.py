"""What can happen along a branch: a test function's zero, or a reason to stop."""

from enum import StrEnum, auto
from typing import NamedTuple

from chainviz.analysis.continuation.results import Bifurcation


class SignalKind(StrEnum):
    HOPF = auto()
    SINGULAR = auto()  # A zero eigenvalue, or a multiplier of 1.
    DOUBLING = auto()
    TORUS = auto()
    CROSSING = auto()  # The mode of a given rank starts or stops growing, whatever its kind.
    NEAREST = auto()  # The same for whichever mode is nearest to doing so.
    PAIR_SUM = auto()  # Like HOPF, but smooth where the two eigenvalues are both zero.
    NEGATIVE = auto()  # The mode that crosses would make some absent species negative.
    INVASION = auto()  # An absent species' growth rate passes zero.
    VANISHES = auto()  # A species that was present reaches zero.
    UNBOUNDED = auto()
    SHRINKS = auto()  # A cycle merges with what it was born of.
    ENDLESS = auto()  # A cycle's period grows without bound.
    RESONANT = auto()  # The two multipliers of a torus point turn real.
    BORN = auto()
    EDGE = auto()
    CLOSED = auto()
    STUCK = auto()
    BUDGET = auto()


class Signal(NamedTuple):
    """Along a curve in two parameters, the kind may be the bifurcation that is tested for."""

    kind: SignalKind | Bifurcation
    species: int = -1  # The one that invades or vanishes, or the rank of the mode that crosses.


HOPF = Signal(SignalKind.HOPF)
SINGULAR = Signal(SignalKind.SINGULAR)
DOUBLING = Signal(SignalKind.DOUBLING)
TORUS = Signal(SignalKind.TORUS)
NEAREST = Signal(SignalKind.NEAREST)
PAIR_SUM = Signal(SignalKind.PAIR_SUM)
UNBOUNDED = Signal(SignalKind.UNBOUNDED)
SHRINKS = Signal(SignalKind.SHRINKS)
ENDLESS = Signal(SignalKind.ENDLESS)
RESONANT = Signal(SignalKind.RESONANT)
BORN = Signal(SignalKind.BORN)
EDGE = Signal(SignalKind.EDGE)
CLOSED = Signal(SignalKind.CLOSED)
STUCK = Signal(SignalKind.STUCK)
BUDGET = Signal(SignalKind.BUDGET)
