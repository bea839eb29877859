"""What a search for equilibria finds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from chainviz.dynamics.spectra import Stability
from chainviz.model.presentation import Presented

Matrix = tuple[tuple[float, ...], ...]


@dataclass(frozen=True, kw_only=True)
class Equilibrium:
    """A point at which nothing changes, or a segment of a line of them, from `find_equilibria`.

    Attributes
    ----------
    name : str
        The paper's name for it, or a number.
    state : mapping of str to float
        The point, or the segment's middle.
    eigenvalues : tuple of complex or None
        Those at `state`, largest real part first. None where there is no Jacobian.
        With a delay they are the rightmost roots of the characteristic equation.
    has_multipliers : bool
        True for a difference equation, whose eigenvalues are multipliers, the largest first.
    stability : Stability
        What they say.
    kind, reason : str
        The type in words, and why `stability` is what it is.
    ends : pair of mappings, or None
        A segment's ends.
    jacobian : tuple of rows, or None
        The slope of each row's rate in each column's species, in the order of `state`.
        For a difference equation it is that of the next value. The past counts as the present.
    return_rate : float or None
        Minus the largest real part of the eigenvalues. It is negative if the point is unstable.
    reactivity : float or None
        The fastest rate at which a small disturbance can grow at first.
    amplification, amplification_time : float or None
        At a stable point, the largest factor by which one grows, and the time that this takes.
    press : tuple of rows, or None
        Minus the inverse of the Jacobian: the shift of each row's species for a unit of steady
        inflow of each column's. None if there is no inverse, as with a conserved total.

    Examples
    --------
    >>> cycle = chainviz.Scenario(chainviz.load_model("lotka-volterra"))
    >>> chainviz.find_equilibria(cycle)[0].state
    {'H': 0.0, 'L': 0.0}
    """

    name: str
    state: Mapping[str, float]
    eigenvalues: tuple[complex, ...] | None
    stability: Stability
    kind: str
    reason: str
    ends: tuple[Mapping[str, float], Mapping[str, float]] | None = None
    has_multipliers: bool = False
    jacobian: Matrix | None = None
    return_rate: float | None = None
    reactivity: float | None = None
    amplification: float | None = None
    amplification_time: float | None = None
    press: Matrix | None = None

    @property
    def growth_rates(self) -> tuple[float, ...]:
        """How fast each mode of a small disturbance grows, in a unit of time."""
        values = self.eigenvalues or ()
        if self.has_multipliers:
            return tuple(math.log(abs(value)) if value else -math.inf for value in values)
        return tuple(value.real for value in values)


def letter_segments(found: Sequence[Equilibrium]) -> list[Equilibrium]:
    """Add a letter to the name of each segment of a line, since they all share one."""
    names = [equilibrium.name for equilibrium in found]
    lettered = list(found)
    for index, name in enumerate(names):
        if names.count(name) > 1:
            letter = chr(ord("a") + names[:index].count(name))
            lettered[index] = replace(found[index], name=f"{name}({letter})")
    return lettered


@dataclass(frozen=True)
class EquilibriumSearch:
    """The equilibria that were `found`, and what else the search has shown.

    `totals` names the conserved totals with their values. `reached` numbers the equilibrium at
    which the scenario's run rests, if it is known to.
    """

    found: tuple[Equilibrium, ...]
    totals: str = ""
    cut_short: str = ""
    reached: int | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        """What a user must be told."""
        return tuple(filter(None, [self.totals, self.cut_short]))


class Equilibria(list[Equilibrium], Presented):
    """A list that also knows how it was searched for."""

    def __init__(self, search: EquilibriumSearch) -> None:
        super().__init__(search.found)
        self.is_complete, self.notes = not search.cut_short, search.notes
