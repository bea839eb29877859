"""Cycles by Gauss collocation on an adaptive mesh, on log densities.

Time is scaled so that a period is 1. On each interval the orbit is the polynomial through its value
at the start and at the Gauss points. Those inner values are eliminated interval by interval, which
leaves a small sparse system and, as a by-product, the matrices whose product gives the multipliers.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.polynomial import legendre, polynomial
from scipy.linalg import expm
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu

from chainviz.analysis.continuation.arclength import MAX_STEP, Measurements
from chainviz.analysis.continuation.events import (
    DOUBLING,
    SHRINKS,
    SINGULAR,
    TORUS,
    Event,
    EventKind,
)
from chainviz.analysis.continuation.face import Face
from chainviz.analysis.continuation.floquet_multipliers import (
    floquet_multipliers,
    monodromy_matrix,
    stiff_filters,
)
from chainviz.analysis.continuation.normal_forms import pairs, signed_smallest
from chainviz.model.arrays import Array
from chainviz.solver.compiler.interpreter import Formulas

STAGES = 6
MESH_ERROR = 2e-5  # Between mesh points. At them the method has order 12, and is far better.
MIN_INTERVALS, MAX_INTERVALS = 10, 300
SMALLEST_SWING = 0.004
RAREST = -12.0  # A species whose peak is this many e-folds under its size has left the cycle.
TRUSTED = 1e7  # Beside a larger multiplier the others are lost in rounding.

_GAUSS, _SUMS = (each / 2 for each in legendre.leggauss(STAGES))
NODES = np.append(0, _GAUSS + 0.5)
_TO_POWERS = np.linalg.inv(polynomial.polyvander(NODES, STAGES))
_INTEGRALS = polynomial.polyint(np.linalg.inv(polynomial.polyvander(NODES[1:], STAGES - 1)))
_RUNGE_KUTTA = polynomial.polyval(NODES[1:], _INTEGRALS).T


def times_of(mesh: Array) -> Array:
    return mesh[:-1, None] + np.diff(mesh)[:, None] * NODES


def interpolate(mesh: Array, orbit: Array, times: Array) -> Array:
    times = times % 1
    at = np.clip(np.searchsorted(mesh, times, side="right") - 1, 0, len(mesh) - 2)
    powers = polynomial.polyvander((times - mesh[at]) / np.diff(mesh)[at], STAGES)
    return ((powers @ _TO_POWERS)[..., None, :] @ orbit[at])[..., 0, :]


@dataclass(frozen=True, eq=False)
class PeriodicOrbit:
    """The unknowns are the orbit at every node, the log of the period, and the free parameters.

    `reference` is a nearby orbit, which fixes the phase. A doubled cycle knows that it is one, so
    that its branch can end where its two loops merge.
    """

    face: Face
    mesh: Array
    reference: Array
    first_period: float
    is_doubled: bool = False
    tolerance: float = 1e-6

    def orbit(self, unknowns: Array) -> Array:
        return unknowns[: self.reference.size].reshape(self.reference.shape)

    def period(self, unknowns: Array) -> float:
        return float(np.exp(unknowns[self.reference.size]))

    def plain(self, orbit: Array) -> Array:
        return np.where(self.face.is_density, np.exp(np.minimum(orbit, 700)), orbit)

    @cached_property
    def quadrature(self) -> Array:
        return (np.diff(self.mesh)[:, None] * np.append(0, _SUMS))[..., None]

    @cached_property
    def units(self) -> Array:
        swing, face = np.ptp(self.reference, axis=(0, 1)), self.face
        rarity = np.log(face.sizes) - self.reference.max(axis=(0, 1))
        return np.where(
            face.is_density,
            np.maximum(np.maximum(swing, rarity) / 2, 1),
            np.maximum(swing / 2, 0.1 * face.sizes),
        )

    @cached_property
    def weights(self) -> Array:
        return np.concatenate(
            [(np.sqrt(self.quadrature) / self.units).ravel(), [1], self.face.span_weights]
        )

    @cached_property
    def phase(self) -> Array:
        """The row that keeps an orbit from sliding along the reference."""
        slopes = polynomial.polyval(NODES, polynomial.polyder(_TO_POWERS)).T @ self.reference
        row = (slopes * np.append(0, _SUMS)[:, None] / self.units**2).ravel()
        return np.pad(row / np.abs(row).max(), (0, 1 + len(self.face.spans)))

    def _departure(self, orbit: Array) -> Array:
        """How the orbit differs from what it was born of: a point, or a cycle of half
        the period."""
        parent = (
            interpolate(self.mesh, orbit, times_of(self.mesh) + 0.5)
            if self.is_doubled
            else (orbit * self.quadrature).sum(axis=(0, 1))
        )
        return ((orbit - parent) * np.sqrt(self.quadrature) / self.units).ravel()

    def swing(self, unknowns: Array) -> float:
        return float(np.linalg.norm(self._departure(self.orbit(unknowns))))

    def max_step(self, unknowns: Array, tangent: Array) -> float:
        """A shrinking cycle closes in by halves, so as not to pass through its parent."""
        departure = self._departure(self.orbit(unknowns))
        closing = -departure @ self._departure(self.orbit(tangent))
        return min(float(0.5 * departure @ departure) / max(float(closing), 1e-300), 2 * MAX_STEP)

    def adapted(
        self, unknowns: Array, directions: Sequence[Array]
    ) -> tuple[Self, Array, list[Array]]:
        """A mesh on which every interval has the same error, judged by the defect at its ends."""
        orbit, lengths = self.orbit(unknowns), np.diff(self.mesh)
        rates = self.face.formulas.log_rates(orbit[:, 0], self.face.parameters(unknowns)).reshape(
            *orbit[:, 0].shape, -1
        )[..., 0]
        slopes = polynomial.polyval(np.array([0, 1]), polynomial.polyder(_TO_POWERS)).T @ orbit
        defects = slopes - self.period(unknowns) * lengths[:, None, None] * np.stack(
            [rates, np.roll(rates, -1, axis=0)], axis=1
        )
        errors = (np.abs(defects) / np.where(self.face.is_density, 1, self.units)).max(
            axis=(1, 2)
        ) / STAGES**2
        density = (np.nan_to_num(errors) / MESH_ERROR) ** (1 / (STAGES + 1)) / lengths
        density = (
            np.maximum(density, np.maximum(np.roll(density, 1), np.roll(density, -1)) / 1.5)
            + MIN_INTERVALS / 2
        )
        need = np.append(0, np.cumsum(density * lengths))
        count = int(np.clip(need[-1], MIN_INTERVALS, MAX_INTERVALS))
        mesh = np.interp(np.linspace(0, need[-1], count + 1), need, self.mesh)
        moved = [
            np.append(interpolate(self.mesh, self.orbit(each), times_of(mesh)), each[orbit.size :])
            for each in (unknowns, *directions)
        ]
        reference = moved[0][: orbit.size - len(unknowns)].reshape(count, STAGES + 1, -1)
        return (
            replace(self, face=self.face.at(unknowns), mesh=mesh, reference=reference),
            moved[0],
            moved[1:],
        )

    def linearise(self, unknowns: Array) -> "LinearPeriodicOrbit":
        return LinearPeriodicOrbit(self, unknowns)


class LinearPeriodicOrbit:
    """`inner` and `onward` give the changes at an interval's Gauss points and at its end. Their
    columns go with the change at its start, the period, the parameters, and the residual."""

    def __init__(self, system: PeriodicOrbit, unknowns: Array) -> None:
        self.system, self.unknowns = system, unknowns
        self.orbit, self.parameters = system.orbit(unknowns), system.face.parameters(unknowns)
        intervals, _, size = self.orbit.shape
        table = system.face.formulas.log_rates(self.orbit, self.parameters).reshape(
            *self.orbit.shape, -1
        )
        self.headings = table[:, 0, :, 0]
        table = table * (system.period(unknowns) * np.diff(system.mesh))[:, None, None, None]
        self.first_slopes, table = table[:, 0, :, 1 : size + 1], table[:, 1:]
        slopes = table[..., 1 : size + 1]
        forcing = np.concatenate(
            [np.zeros_like(slopes), table[..., :1], table[..., size + 1 :], table[..., :1]], axis=-1
        )

        sides = (_RUNGE_KUTTA @ forcing.reshape(intervals, STAGES, -1)).reshape(forcing.shape)
        sides[..., :size] = np.eye(size)
        sides[..., -1] += self.orbit[:, :1] - self.orbit[:, 1:]
        blocks = (_RUNGE_KUTTA[:, None, :, None] * slopes.transpose(0, 2, 1, 3)[:, None]).reshape(
            intervals, STAGES * size, -1
        )
        self.inner = np.linalg.solve(
            np.eye(STAGES * size) - blocks, sides.reshape(intervals, STAGES * size, -1)
        ).reshape(sides.shape)
        self.onward = np.tensordot(_SUMS, slopes @ self.inner + forcing, (0, 1))
        self.onward[..., :size] += np.eye(size)
        self.onward[..., -1] += self.orbit[:, 0] - np.roll(self.orbit[:, 0], -1, axis=0)

    def solve(self, borders: Array) -> tuple[Array, Array]:
        intervals, _, size = self.orbit.shape
        rows, count = np.vstack([self.system.phase, borders]), intervals * size
        on_orbit = rows[:, : self.orbit.size].reshape(len(rows), *self.orbit.shape)
        folded = np.einsum("rksi,ksic->rkc", on_orbit[:, :, 1:], self.inner)
        on_starts = (on_orbit[:, :, 0] + folded[..., :size]).reshape(len(rows), -1)
        bottom = np.hstack(
            [on_starts, rows[:, self.orbit.size :] + folded[..., size:-1].sum(axis=1)]
        )

        sides = np.zeros((count + len(rows), len(rows)))
        sides[:count, 0] = -self.onward[..., -1].ravel()
        sides[count:, 0] = -folded[..., -1].sum(axis=1)
        sides[count + 1 :, 1:] = np.eye(len(borders))
        changes = splu(self._matrix(bottom), permc_spec="NATURAL").solve(sides).T
        whole = self.expanded(
            changes[:, :count].reshape(-1, intervals, size),
            changes[:, count:],
            np.eye(len(rows))[0],
        )
        return whole[0], whole[1:]

    def _matrix(self, bottom: Array) -> csc_array:
        intervals, _, size = self.orbit.shape
        count, extra = intervals * size, len(bottom)
        own = np.arange(count).reshape(intervals, 1, size).repeat(size, axis=1).reshape(count, size)
        columns = np.hstack(
            [
                own,
                np.tile(count + np.arange(extra), (count, 1)),
                ((np.arange(count) + size) % count)[:, None],
            ]
        )
        entries = np.concatenate(
            [self.onward[..., :-1], np.full((intervals, size, 1), -1.0)], axis=-1
        )
        starts = np.concatenate(
            [
                np.arange(count) * columns.shape[1],
                columns.size + np.arange(extra + 1) * (count + extra),
            ]
        )
        places = np.concatenate([columns.ravel(), np.tile(np.arange(count + extra), extra)])
        return csr_array(
            (np.append(entries, bottom), places, starts), shape=(count + extra,) * 2
        ).tocsc()

    def expanded(self, starts: Array, globals_: Array, residual: Array) -> Array:
        """Whole vectors of unknowns, from the changes at the mesh points and in the last few."""
        shared = np.broadcast_to(
            np.column_stack([globals_, residual])[:, None],
            (*starts.shape[:2], globals_.shape[1] + 1),
        )
        inner = np.einsum("ksic,rkc->rksi", self.inner, np.concatenate([starts, shared], axis=-1))
        return np.hstack(
            [np.concatenate([starts[:, :, None], inner], axis=2).reshape(len(starts), -1), globals_]
        )

    @property
    def transfers(self) -> Array:
        return self.onward[..., : self.orbit.shape[-1]]

    def _log_multiplier(self, block: Formulas, size: int) -> float:
        """The leading one of a group of absent species, its Jacobian frozen around each node."""
        system = self.system
        matrices = block(system.plain(self.orbit[:, 1:]), self.parameters).reshape(-1, size, size)
        lengths = system.quadrature[:, 1:].reshape(-1, 1, 1) * system.period(self.unknowns)
        shifts = np.linalg.eigvals(matrices * lengths).real.max(axis=1)
        product = monodromy_matrix(expm(matrices * lengths - shifts[:, None, None] * np.eye(size)))
        return float(shifts.sum() + np.log(np.abs(np.linalg.eigvals(product)).max() + 1e-300))

    def measure(self) -> Measurements:
        system, face = self.system, self.system.face
        multipliers = floquet_multipliers(
            self.transfers @ stiff_filters(self.first_slopes), self.headings
        )
        plain, period = system.plain(self.orbit), system.period(self.unknowns)
        invasion, growth = (
            (rates(plain, self.parameters) * system.quadrature).sum(axis=(0, 1))
            for rates in (face.formulas.invasion, face.formulas.invaders_growth)
        )
        first, second = (multipliers[at] for at in pairs(len(multipliers)))
        factors = {DOUBLING: multipliers + 1, SINGULAR: multipliers - 1, TORUS: first * second - 1}
        is_trusted = abs(multipliers[0]) < TRUSTED
        tests = {
            name: signed_smallest(np.append(each, 1)) if is_trusted else np.nan
            for name, each in factors.items()
        }
        lone = zip(face.formulas.lone, invasion * face.time_scale, strict=True)
        groups = {
            group[0]: self._log_multiplier(block, len(group))
            for group, block in face.formulas.groups.items()
        }
        tests |= {Event(EventKind.INVASION, at): rate for at, rate in (*lone, *groups.items())}
        rarity = (self.orbit.max(axis=(0, 1)) - np.log(face.sizes))[face.is_density]
        stop = None
        if rarity.min(initial=0) < RAREST:
            stop = Event(
                EventKind.VANISHES, int(np.array(face.present)[face.is_density][rarity.argmin()])
            )
        elif system.swing(self.unknowns) < SMALLEST_SWING:
            stop = SHRINKS
        spectrum = np.append(
            multipliers, np.exp(np.minimum([*(growth * period), *groups.values()], 700))
        )
        return Measurements(
            tests,
            face.edges(self.unknowns),
            spectrum,
            np.array([2 * np.tanh(multipliers.sum().real / 3)]),
            stop,
        )
