"""The formulas that the analysis in symbols finds. None of them depends on a slider's value."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from chainviz.model.expression import Expr


class Inequality(NamedTuple):
    greater: Expr
    lesser: Expr


class Proof(StrEnum):
    """What the signs of its terms prove about an inequality."""

    NOTHING = "nothing"
    ALWAYS = "always"
    NEVER = "never"
    TIE = "tie"  # Its two sides are equal at all values.


class Condition(NamedTuple):
    """An inequality as it is `stated`, and `reduced` to the factors whose signs are not known.

    If it keeps absent species out, they are its `invaders`.
    """

    stated: Inequality
    reduced: Inequality
    proof: Proof = Proof.NOTHING
    invaders: tuple[str, ...] = ()


class Definition(NamedTuple):
    name: str
    formula: Expr


class Linearised(StrEnum):
    """How far the linearisation at an equilibrium could be taken."""

    WHOLE = "whole"
    NO_JACOBIAN = "no Jacobian"
    TOO_LARGE = "too large"


@dataclass(frozen=True)
class StabilityTest:
    """The conditions for stability, with the Jacobian's `entries` and the `coefficients` in them.

    `eliminated` are the species that conserved totals have replaced.
    """

    reach: Linearised
    entries: tuple[Definition, ...] = ()
    coefficients: tuple[Definition, ...] = ()
    conditions: tuple[Condition, ...] = ()
    eliminated: tuple[str, ...] = ()


@dataclass(frozen=True)
class Solution:
    """One equilibrium in symbols, or all those that are the roots of some equations.

    The `unsolved` coordinates make each formula in `solves` zero. If that is one polynomial, its
    `coefficients` are given, highest power first. The other `coordinates` follow from them, in
    order. With fewer equations than unsolved coordinates, the equilibria form a family.
    """

    survivors: tuple[str, ...]
    coordinates: tuple[Definition, ...]
    abbreviations: tuple[Definition, ...]
    unsolved: tuple[str, ...]
    solves: tuple[Expr, ...]
    coefficients: tuple[Expr, ...]
    exists: tuple[Condition, ...]
    stability: StabilityTest
    twins: tuple[Definition, ...] = ()  # Equal forms of coordinates, for when the first cancels.
    pinned: tuple[str, ...] = ()  # Parameters that stand at their present values in the formulas.

    @property
    def freedom(self) -> int:
        """The number of directions along which the equilibria form a family."""
        return max(len(self.unsolved) - len(self.solves), 0)

    @property
    def where(self) -> tuple[Definition, ...]:
        return *self.abbreviations, *self.stability.entries, *self.stability.coefficients


@dataclass(frozen=True)
class Overview:
    """A model's Jacobian, and the sets of survivors to analyse, or else a `refusal`."""

    jacobian: tuple[tuple[Expr, ...], ...] = ()
    faces: tuple[tuple[str, ...], ...] = ()
    is_complete: bool = True
    refusal: str = ""


@dataclass(frozen=True)
class Derivation:
    """All the formulas of a model. `unchecked` are the faces whose formulas failed their check."""

    overview: Overview
    solutions: tuple[Solution, ...] = ()
    unchecked: tuple[tuple[str, ...], ...] = ()
