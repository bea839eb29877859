"""The `Past`: the stretch of a run that its delays can still reach."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from chainviz.model.arrays import Array, Indices, Mask
from chainviz.model.equations import Equations
from chainviz.model.errors import InputError
from chainviz.model.structure.delayed import past_at, past_formula, sources_of
from chainviz.solver.delays.windows import FIT, NODES
from chainviz.solver.limits import NO_OFFSET
from chainviz.solver.offsets import remove_offsets
from chainviz.solver.segments import Steps
from chainviz.solver.state import State
from chainviz.solver.trajectory import TERMS, basis

JUMP, KINK, SMOOTH = 0, 1, 99  # The lowest derivative that may jump at a time.
FIRST_PIECES, MAX_PIECES = 16, 20_000  # Of a formula for the past.
PIECE_ERROR = 1e-11  # In logs, or as a share of a plain variable's largest size.
SHORTEST_PIECE = 1e-12  # Of the past's length. A formula that needs a shorter one jumps there.
NEARLY_EMPTY = 1e-9  # Of its largest value. It is the offset of a past that touches zero.

_CHECKS = (NODES[1:] + NODES[:-1]) / 2


@dataclass(frozen=True, eq=False)
class Past:
    """Steps in the solver's variables, as in a `Trajectory`. Step j begins at `times[j]`.

    `orders` has the lowest derivative that may jump at each of the times.
    """

    species: tuple[str, ...]
    is_log: Mask
    times: Array
    polynomials: Array
    offsets: Array
    orders: Indices

    @classmethod
    def constant(cls, species: tuple[str, ...], state: State, time: float, span: float) -> Self:
        """Return a past in which the state has stood still for this span, up to this time."""
        polynomials = np.zeros((1, TERMS, len(species)))
        polynomials[0, 0] = state.values
        times = np.array([time - (span or 1), time])
        offsets = np.full((1, len(species)), NO_OFFSET)
        return cls(species, state.is_log, times, polynomials, offsets, np.array([SMOOTH, KINK]))

    @property
    def is_empty(self) -> Mask:
        """Flag the species of which there has been none."""
        is_zero = (self.polynomials[:, 0] <= self.offsets) & ~self.polynomials[:, 1].astype(bool)
        return is_zero.all(axis=0)

    def at(self, times: Array) -> Array:
        """Return the solver's variables at these times, with the species in the last axis."""
        rows = np.searchsorted(self.times[1:-1], times, side="right")
        shares = (times - self.times[rows]) / np.diff(self.times)[rows]
        values = np.einsum("...k,...kn->...n", basis(shares.clip(0, 1)), self.polynomials[rows])
        return remove_offsets(values, self.offsets[rows])

    def followed_by(self, steps: Steps, orders: Indices, span: float) -> Self:
        """Return the last `span` of this past and these steps. `orders` begins with their start."""
        times = np.concatenate([self.times, steps.times])
        first = np.clip(np.searchsorted(times, times[-1] - span) - 1, 0, len(times) - 2)
        return replace(
            self,
            times=times[first:].copy(),
            polynomials=np.concatenate([self.polynomials, steps.polynomials])[first:].copy(),
            offsets=np.concatenate([self.offsets, steps.offsets])[first:].copy(),
            orders=np.concatenate([self.orders[:-1], orders])[first:].copy(),
        )

    def before_jump(self) -> Self:
        return replace(self, orders=np.append(self.orders[:-1], JUMP))

    def leading_to(
        self, species: tuple[str, ...], state: State, time: float, span: float
    ) -> "Past":
        """Return this past for a run that goes on from this state and time, with delays of `span`.

        What it lacks is filled in: other species by the state, and earlier times by its first.
        """
        count, shift = len(self.polynomials), time - self.times[-1]
        still = Past.constant(species, state, time, span)
        polynomials = still.polynomials.repeat(count + 1, axis=0)
        offsets = still.offsets.repeat(count + 1, axis=0)
        for column, name in enumerate(species):
            own = self.species.index(name) if name in self.species else None
            if own is not None and self.is_log[own] == state.is_log[column]:
                polynomials[1:, :, column] = self.polynomials[:, :, own]
                offsets[1:, column] = self.offsets[:, own]
                polynomials[0, 0, column] = polynomials[1, 0, column]
                offsets[0, column] = offsets[1, column]
        times = np.append(self.times[:-1] + shift, time)
        times = np.append(times[0] - (span or 1), times)
        orders = np.concatenate([[SMOOTH, KINK], self.orders[1:]])
        return Past(species, state.is_log, times, polynomials, offsets, orders)

    def without(self, names: Sequence[str]) -> Self:
        """Return this past with no record of some species."""
        is_dropped = np.isin(self.species, names)
        return replace(
            self,
            species=tuple(np.compress(~is_dropped, self.species).tolist()),
            is_log=self.is_log[~is_dropped],
            polynomials=self.polynomials[..., ~is_dropped],
            offsets=self.offsets[:, ~is_dropped],
        )


def first_past(equations: Equations, parameters: Array, start: State, delays: Array) -> Past:
    """Return the past of time 0, which is the start but for the species that have a formula."""
    still = Past.constant(equations.species, start, 0.0, delays.max())
    spans = np.zeros(len(equations.species))
    if equations.pasts:
        np.maximum.at(spans, sources_of(equations), delays)
        spans *= [past_formula(equations, name) is not None for name in equations.species]
    return _tabulate(still, equations, parameters, spans).before_jump() if spans.any() else still


def _tabulate(still: Past, equations: Equations, parameters: Array, spans: Array) -> Past:
    """Fit polynomials to the formulas of the species that have `spans`, halving where needed."""
    columns, length = np.flatnonzero(spans), -still.times[0]
    is_log = still.is_log[columns]

    def plain_at(times: Array) -> Array:
        # A formula need hold only as far back as it is read, and only before time 0.
        within = (times.clip(-spans[i], -SHORTEST_PIECE * spans[i] / 1e3) for i in columns)
        names = (equations.species[i] for i in columns)
        pairs = zip(names, within, strict=True)
        return np.stack([past_at(equations, name, parameters, own) for name, own in pairs], -1)

    times = np.union1d(np.linspace(-length, 0, FIRST_PIECES + 1), -spans[columns])
    survey = np.abs(plain_at(np.linspace(-length, 0, 1025)))
    sizes = survey.max(axis=0) + np.finfo(float).tiny
    floors = np.zeros(len(columns))
    while len(times) < MAX_PIECES:
        lengths = np.diff(times)
        plain = plain_at(times[:-1, None] + lengths[:, None] * np.append(NODES, _CHECKS))
        floors[is_log & (plain <= 0).any(axis=(0, 1))] = NEARLY_EMPTY
        with np.errstate(all="ignore"):
            offsets = np.where(floors > 0, np.log(floors) + np.log(sizes), NO_OFFSET)
            values = np.where(is_log, np.logaddexp(np.log(plain.clip(0)), offsets), plain)
        rises = values - values[:, :1]
        fitted = FIT @ rises[:, :TERMS]
        errors = np.abs(basis(_CHECKS) @ fitted - rises[:, TERMS:]).max(axis=1)
        blur = np.where(floors > 0, 1 + 1e-4 * sizes / np.exp(values.clip(-700, 700)).min(1), 1)
        is_rough = (errors > PIECE_ERROR * np.where(is_log, blur, sizes)).any(axis=1)
        is_split = is_rough & (lengths > SHORTEST_PIECE * length)
        if not is_split.any():
            break
        times = np.union1d(times, (times[:-1] + lengths / 2)[is_split])
    else:
        raise InputError("The formula for the past changes too often to be followed.")
    fitted[is_rough] = 0
    fitted[:, 0] = values[:, 0]
    polynomials = still.polynomials.repeat(len(fitted), axis=0)
    all_offsets = still.offsets.repeat(len(fitted), axis=0)
    polynomials[..., columns], all_offsets[:, columns] = fitted, offsets
    orders = np.where(np.append(False, is_rough), JUMP, SMOOTH)
    return Past(still.species, still.is_log, times, polynomials, all_offsets, orders)
