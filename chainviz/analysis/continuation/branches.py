"""From a continuation path to a branch with its special points, whatever the kind of problem."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np

from chainviz.analysis.continuation.arclength import Path, Point, Problem
from chainviz.analysis.continuation.chart import Chart
from chainviz.analysis.continuation.continued_model import ContinuedModel
from chainviz.analysis.continuation.descriptions import ending_words, point_words
from chainviz.analysis.continuation.results import Bifurcation, Branch, SpecialPoint
from chainviz.analysis.continuation.signals import BUDGET, ENDLESS, STUCK, Signal
from chainviz.dynamics.spectra import Stability
from chainviz.model.arrays import Array

Value = TypeVar("Value")

_OPEN_ENDS = (STUCK, BUDGET, ENDLESS)


@dataclass(frozen=True, eq=False)
class Solution(ABC):
    """An equilibrium or a cycle, without its parameters, as data from which work can go on."""

    present: tuple[int, ...]
    unknowns: Array

    @abstractmethod
    def resume(self, model: ContinuedModel, free: Array) -> tuple["BranchProblem", Array]:
        """Return the problem that this solves at these free parameters, and its unknowns there."""


class Profiles(NamedTuple):
    """A plain state for each point of a branch, with each species' lowest and highest value."""

    states: Array
    lows: Array
    highs: Array


class Diagnosis(NamedTuple):
    """What the zero of a test turns out to be. See `SpecialPoint`."""

    kind: Bifurcation
    period: float | None = None
    lyapunov_coefficient: float | None = None


class BranchProblem(Problem):
    """A problem whose solutions are equilibria or cycles of one face."""

    kind: ClassVar[str]  # That of the `Branch`.
    branch_steps: ClassVar[int]  # The most that are taken each way in one parameter,
    curve_steps: ClassVar[int]  # and in two.
    nudge: ClassVar[float] = 1e-6  # The distance over which a test's slope can be measured.

    chart: Chart

    @abstractmethod
    def solution(self, unknowns: Array) -> Solution: ...

    @abstractmethod
    def period(self, unknowns: Array) -> float | None: ...

    @abstractmethod
    def profiles(self, points: Sequence[Point]) -> Profiles:
        """Describe these points of the branch, for all the species."""

    @abstractmethod
    def stabilities(self, points: Sequence[Point], states: Array) -> list[Stability]: ...

    @abstractmethod
    def diagnose(self, point: Point, signal: Signal, slopes: Sequence[float]) -> Diagnosis | None:
        """Say which bifurcation, if any, lies at a test's zero or at an end of the branch.

        `slopes` are the parameter's rates of change along the branch, before, at and after it.
        """


class Special(NamedTuple):
    """A special point, with the test that is zero there and the solution itself."""

    point: SpecialPoint
    test: Signal
    solution: Solution

    def resume(self, model: ContinuedModel) -> tuple[BranchProblem, Array]:
        return self.solution.resume(model, np.array([self.point.value]))


class Seed(NamedTuple):
    """A solution at one value of the parameter, through which a branch can be followed.

    A cycle's `period` and `highs` tell whether it lies on a branch that is known.
    """

    solution: Solution
    value: float
    period: float | None = None
    highs: Array | None = None


class ComputedBranch(NamedTuple):
    """`remainders` are what is left where a species vanishes, or a doubled cycle halves.

    `slow_ends` are the last cycles, where those may be about to run into saddles.
    """

    branch: Branch
    specials: tuple[Special, ...] = ()
    remainders: tuple[Seed, ...] = ()
    slow_ends: tuple[Seed, ...] = ()

    def with_name(self, name: str) -> "ComputedBranch":
        specials = (one._replace(point=replace(one.point, branch=name)) for one in self.specials)
        return self._replace(branch=replace(self.branch, name=name), specials=tuple(specials))

    def among(self, species: Collection[str]) -> "ComputedBranch":
        """Keep only these species, and so leave out the variables that stand for steps back."""

        def own(table: Mapping[str, Value]) -> dict[str, Value]:
            return {name: table[name] for name in species}

        old = self.branch
        survivors = tuple(name for name in old.survivors if name in species)
        branch = replace(
            old, survivors=survivors, state=own(old.state), min=own(old.min), max=own(old.max)
        )
        specials = (
            one._replace(point=replace(one.point, state=own(one.point.state)))
            for one in self.specials
        )
        return self._replace(branch=branch, specials=tuple(specials))


def make_branch(path: Path) -> ComputedBranch:
    points, problem = path.points, path.points[0].problem
    model, (span,) = problem.chart.model.scenario.model, problem.chart.model.spans
    states, lows, highs = problem.profiles(points)
    periods = [point.problem.period(point.unknowns) for point in points]
    stabilities = np.array(problem.stabilities(points, states), "U9")
    is_unstable = stabilities == Stability.UNSTABLE
    specials = []
    for signal, index in (*path.zeros, *path.end_points):
        around = slice(max(index - 1, 0), index + 2)
        if special := _special(points[index], signal, points[around], states[index]):
            specials.append(special)
            # On a bifurcation itself, only instability in another direction can be known.
            if not is_unstable[around].all():
                stabilities[index] = Stability.UNDECIDED

    def by_species(table: Array) -> dict[str, Array]:
        return dict(zip(model.equations.species, table.T, strict=True))

    branch = Branch(
        name="",
        kind=problem.kind,
        survivors=problem.chart.face.names,
        values=np.clip([point.unknowns[-1] for point in points], span.low, span.high),
        state=by_species(states),
        min=by_species(lows),
        max=by_species(highs),
        period=None if periods[0] is None else np.array(periods),
        stability=stabilities,
        ends=(ending_words(model, path.ends[0]), ending_words(model, path.ends[1])),
        is_finished=path.is_finished,
        open_ends=(path.ends[0] in _OPEN_ENDS, path.ends[1] in _OPEN_ENDS),
    )
    return ComputedBranch(branch, tuple(specials))


def _special(point: Point, signal: Signal, around: Sequence[Point], state: Array) -> Special | None:
    problem, model = point.problem, point.problem.chart.model.scenario.model
    slopes = [near.tangent[-1] * near.problem.weights[-1] for near in around]
    diagnosis = problem.diagnose(point, signal, slopes)
    if diagnosis is None:
        return None
    special = SpecialPoint(
        kind=diagnosis.kind,
        value=float(point.unknowns[-1]),
        branch="",
        state=dict(zip(model.equations.species, state.tolist(), strict=True)),
        period=diagnosis.period,
        lyapunov_coefficient=diagnosis.lyapunov_coefficient,
        sentence=point_words(model, diagnosis.kind, signal, diagnosis.lyapunov_coefficient),
    )
    return Special(special, signal, problem.solution(point.unknowns))
