"""What the problems for cycles have in common, whether they use collocation or shooting."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from chainviz.analysis.continuation.arclength import Point
from chainviz.analysis.continuation.branches import BranchProblem, Diagnosis, Solution
from chainviz.analysis.continuation.criteria import LEAST_TURN, crossing_of
from chainviz.analysis.continuation.results import Bifurcation
from chainviz.analysis.continuation.signals import DOUBLING, SINGULAR, TORUS, Signal, SignalKind
from chainviz.dynamics.spectra import Stability, cycle_stability
from chainviz.model.arrays import Array

INVADER_DEPTH = 9.0  # E-folds under its size, at which an invader joins a cycle.
ON_CIRCLE = 1e-3  # A multiplier this near to size 1 is what a test has found.
UPRIGHT = 1e-3  # Beside a saddle, cycles fold so tightly that the turn is lost in rounding.


class CycleProblem(BranchProblem):
    """A point's spectrum is its own multipliers, and then one for each group of invaders."""

    kind = "cycle"
    curve_steps = 90

    @abstractmethod
    def period(self, unknowns: Array) -> float: ...

    @abstractmethod
    def double(self, unknowns: Array) -> Point:
        """Return the first point of the branch of twice the period that is born here."""

    @abstractmethod
    def admit(self, unknowns: Array, species: int) -> Point:
        """Return the first point of the branch that has this invader as well."""

    @abstractmethod
    def remainder(self, unknowns: Array, ending: Signal) -> Solution | None:
        """Guess at the cycle that is left where the branch ends, if it is to be followed."""

    def own_multipliers(self, point: Point) -> Array:
        spectrum = point.measurements.spectrum
        return spectrum[: len(spectrum) - len(self.chart.invasions)]

    def stabilities(self, points: Sequence[Point], states: Array) -> list[Stability]:
        return [cycle_stability(point.measurements.spectrum) for point in points]

    def interpret(self, signal: Signal, point: Point) -> Signal | None:
        """The torus test is also zero where two multipliers off the circle have a product of 1."""
        own = self.own_multipliers(point)
        if signal == TORUS:
            is_turning = (np.abs(np.abs(own) - 1) < ON_CIRCLE) & (np.abs(own.imag) > LEAST_TURN)
            return TORUS if is_turning.any() else None
        return crossing_of(own[signal.species]) if signal.kind is SignalKind.CROSSING else signal

    def diagnose(self, point: Point, signal: Signal, slopes: Sequence[float]) -> Diagnosis | None:
        if signal == SINGULAR:
            turns_back = slopes[0] * slopes[-1] < 0 or min(map(abs, slopes)) < UPRIGHT
            kind = Bifurcation.CYCLE_FOLD if turns_back else Bifurcation.CYCLE_BRANCH_POINT
        elif signal == DOUBLING:
            kind = Bifurcation.PERIOD_DOUBLING
        elif signal == TORUS:
            kind = Bifurcation.TORUS
        elif signal.kind is SignalKind.INVASION:
            kind = Bifurcation.CYCLE_INVASION
        else:
            return None
        return Diagnosis(kind, self.period(point.unknowns))
