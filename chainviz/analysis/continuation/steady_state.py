"""The defining system for equilibria on a face, with its test functions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from chainviz.analysis.continuation.arclength import MAX_STEP, Measurements
from chainviz.analysis.continuation.events import HOPF, SINGULAR, UNBOUNDED, Event, EventKind
from chainviz.analysis.continuation.face import Face
from chainviz.analysis.continuation.normal_forms import hopf_test, singular_test
from chainviz.model.arrays import Array

FARTHEST = 1e4  # Times the largest size that the model shows in the range.
SMALLEST_UNIT = 0.1  # Of a species' size. Larger values are measured against themselves.


@dataclass(frozen=True, eq=False)
class SteadyState:
    """The unknowns are the species present, then the free parameters."""

    face: Face
    weights: Array
    tolerance: float = 1e-10

    @classmethod
    def around(cls, face: Face, unknowns: Array) -> Self:
        units = np.maximum(np.abs(unknowns[: len(face.present)]), SMALLEST_UNIT * face.sizes)
        face = face.at(unknowns)
        return cls(face, np.concatenate([0.5 / units, face.span_weights]))

    def adapted(
        self, unknowns: Array, directions: Sequence[Array]
    ) -> tuple[Self, Array, list[Array]]:
        return self.around(self.face, unknowns), unknowns, list(directions)

    def max_step(self, unknowns: Array, tangent: Array) -> float:
        return MAX_STEP

    def linearise(self, unknowns: Array) -> "LinearSteadyState":
        return LinearSteadyState(self.face, unknowns)


class LinearSteadyState:
    def __init__(self, face: Face, unknowns: Array) -> None:
        self.face, self.unknowns = face, unknowns
        self.state, self.parameters = unknowns[: len(face.present)], face.parameters(unknowns)
        self.table = face.formulas.balance(self.state, self.parameters).reshape(
            len(self.state), len(unknowns) + 1
        )

    def solve(self, borders: Array) -> tuple[Array, Array]:
        count = len(self.state)
        sides = np.zeros((len(self.unknowns), 1 + len(borders)))
        sides[:count, 0], sides[count:, 1:] = -self.table[:, 0], np.eye(len(borders))
        solution = np.linalg.solve(np.vstack([self.table[:, 1:], borders]), sides)
        return solution[:, 0], solution[:, 1:].T

    def measure(self) -> Measurements:
        face, state, count = self.face, self.state, len(self.state)
        matrix = face.formulas.jacobian(state, self.parameters).reshape(count, count)
        matrix = matrix * face.time_scale * face.sizes / face.sizes[:, None]  # Now without units.
        eigenvalues = np.linalg.eigvals(matrix)
        slopes = self.table[:, 1 : count + 1] * face.sizes
        slopes = slopes / (
            np.abs(self.table[:, 1:] * np.append(face.sizes, 1 / face.span_weights)).max(
                axis=1, keepdims=True, initial=0
            )
            + 1e-300
        )
        invasion = face.invasion_rates(state, self.parameters)
        tests = {
            HOPF: hopf_test(eigenvalues, float(np.linalg.norm(matrix))),
            SINGULAR: singular_test(slopes),
        }
        tests |= {
            Event(EventKind.INVASION, at): rate * face.time_scale for at, rate in invasion.items()
        }
        limits = face.edges(self.unknowns) | {
            Event(EventKind.VANISHES, at): value / size
            for at, value, size in zip(face.present, state, face.sizes, strict=True)
            if not face.model.domain.is_signed[at]
        }
        largest = np.maximum(face.sizes, face.model.largest[list(face.present)])
        stop = UNBOUNDED if (np.abs(state) > FARTHEST * largest).any() else None
        return Measurements(tests, limits, eigenvalues, np.array([3 * tests[HOPF] ** 2]), stop)
