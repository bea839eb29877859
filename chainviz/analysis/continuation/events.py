"""What can happen along a branch: a test function's zero, or a reason to stop."""

from enum import StrEnum, auto
from typing import NamedTuple

from chainviz.analysis.continuation.results import Bifurcation


class EventKind(StrEnum):
    HOPF = auto()
    SINGULAR = auto()  # A zero eigenvalue, or a multiplier of 1.
    DOUBLING = auto()
    TORUS = auto()
    INVASION = auto()  # An absent species' growth rate passes zero.
    VANISHES = auto()  # A species that was present reaches zero.
    UNBOUNDED = auto()
    SHRINKS = auto()  # A cycle merges with what it was born of.
    ENDLESS = auto()  # A cycle's period grows without bound.
    BORN = auto()
    EDGE = auto()
    CLOSED = auto()
    STUCK = auto()
    BUDGET = auto()


class Event(NamedTuple):
    """Along a curve in two parameters, the kind is the bifurcation that is tested for."""

    kind: EventKind | Bifurcation
    species: int = -1  # The one that invades or vanishes.


HOPF = Event(EventKind.HOPF)
SINGULAR = Event(EventKind.SINGULAR)
DOUBLING = Event(EventKind.DOUBLING)
TORUS = Event(EventKind.TORUS)
UNBOUNDED = Event(EventKind.UNBOUNDED)
SHRINKS = Event(EventKind.SHRINKS)
ENDLESS = Event(EventKind.ENDLESS)
BORN = Event(EventKind.BORN)
EDGE = Event(EventKind.EDGE)
CLOSED = Event(EventKind.CLOSED)
STUCK = Event(EventKind.STUCK)
BUDGET = Event(EventKind.BUDGET)
