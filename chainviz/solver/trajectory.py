"""A run's dense output: a polynomial for each step."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike

from chainviz.model.arrays import Array, Indices, Mask
from chainviz.model.presentation import Presented
from chainviz.model.scenario import Scenario
from chainviz.solver.offsets import remove_offsets
from chainviz.solver.outputs import append_outputs
from chainviz.solver.state import State

TERMS = 8


class Ending(StrEnum):
    """Why a run stopped.

    Examples
    --------
    >>> cycle = chainviz.Scenario(chainviz.load_model("lotka-volterra"))
    >>> chainviz.simulate(cycle).ending is chainviz.Ending.COMPLETE
    True
    """

    COMPLETE = "complete"
    BLOW_UP = "blow-up"
    FAILED = "failed"
    TOO_LONG = "too long"


def basis(share: Array) -> Array:
    """Return 1, s, s(1-s), s²(1-s), s²(1-s)², … at each share s of a step, in a new last axis."""
    terms = np.empty((TERMS, *share.shape))
    terms[0] = 1
    for term in range(1, TERMS):
        terms[term] = terms[term - 1] * (share if term % 2 else 1 - share)
    return np.moveaxis(terms, 0, -1)


@dataclass(frozen=True, eq=False)
class Trajectory(Presented):
    """A run, from `simulate`. `at` and `logs_at` read it at any time.

    Attributes
    ----------
    species : tuple of str
        The names, in the order of the last axis of `at`.
    times : ndarray
        The integrator's steps.
    ending : Ending
        Why the run stopped.
    reason : str or None
        The same in words, for a run that ended early.
    final : dict of str to float
        The values at the end, of the species and of any outputs.
    event_times : ndarray
        When events and pulses happened.

    Examples
    --------
    >>> cycle = chainviz.Scenario(chainviz.load_model("lotka-volterra"))
    >>> chainviz.simulate(cycle).at([1, 2, 3]).shape
    (3, 2)
    """

    species: tuple[str, ...]
    times: Array
    ending: Ending
    reason: str | None
    _is_log: Mask
    _polynomials: Array  # Step, term, species. A last, constant one holds the final state.
    _offsets: Array  # Step, species. It is empty if there are none.
    event_times: Array
    _scenario: Scenario

    def state_at(self, times: ArrayLike) -> State:
        """Return the state in the solver's own form, with logs for the densities."""
        times = np.clip(np.asarray(times, float), self.times[0], self.times[-1])
        step = np.searchsorted(self.times, times, side="right") - 1
        lengths = np.append(np.diff(self.times), 1)
        weights = basis((times - self.times[step]) / lengths[step])
        values = np.einsum("...k,...kn->...n", weights, self._polynomials[step])
        return self._without_offsets(values, step)

    def _without_offsets(self, values: Array, steps: Indices) -> State:
        if len(self._offsets):
            values = remove_offsets(values, self._offsets[steps])
        return State(values, self._is_log)

    def at(self, times: ArrayLike) -> Array:
        """Return each species' value at these times, with the species in the last axis."""
        return self.state_at(times).plain

    def logs_at(self, times: ArrayLike) -> Array:
        """Return natural logs, which are right where `at` underflows, and NaN for a negative."""
        values, is_log = self.state_at(times)
        with np.errstate(all="ignore"):
            return np.where(is_log, values, np.log(values))

    @property
    def final(self) -> dict[str, float]:
        names = (curve.name for curve in self._scenario.model.curves)
        return dict(zip(names, self.curves_at(self.times[-1]).plain.tolist(), strict=True))

    def curves_at(self, times: ArrayLike) -> State:
        """Return `state_at` with a further column for each output."""
        return append_outputs(self._scenario, self.state_at(times), np.asarray(times, float))

    def outputs_at(self, times: ArrayLike) -> dict[str, Array]:
        """Return each output's values at these times."""
        columns = np.moveaxis(self.curves_at(times).values, -1, 0)[len(self.species) :]
        return dict(zip(self._scenario.model.equations.extras.outputs, columns, strict=True))

    def quadrature(self) -> tuple[Array, Array]:
        """Return Gauss's times and weights for a mean over the run. None lies on an event."""
        nodes, weights = np.polynomial.legendre.leggauss(TERMS)
        lengths = np.diff(self.times)[:, None]
        times = self.times[:-1, None] + lengths * (nodes + 1) / 2
        return times.ravel(), (lengths * weights).ravel() / (2 * lengths.sum())

    def sample(self, per_step: int) -> tuple[Array, State]:
        """Return times that cut each step into equal parts, and the state at each."""
        shares = np.arange(per_step) / per_step
        times = self.times[:-1, None] + np.diff(self.times)[:, None] * shares
        values = np.einsum("sk,mkn->msn", basis(shares), self._polynomials[:-1], optimize=False)
        values = np.vstack([values.reshape(-1, len(self.species)), self._polynomials[-1, 0]])
        steps = np.arange(len(values)) // per_step
        return np.append(times, self.times[-1]), self._without_offsets(values, steps)

    def turning_times(self, species: int) -> tuple[Array, Array]:
        """Return the times at which a species peaks, and those at which it bottoms out."""
        times, (values, _) = self.sample(4)
        curve = values[:, species]
        with np.errstate(invalid="ignore"):
            rise = np.diff(curve)
        is_peak, is_trough = (rise[:-1] > 0) & (rise[1:] <= 0), (rise[:-1] < 0) & (rise[1:] >= 0)
        before = np.flatnonzero(is_peak | is_trough)
        sign = np.sign(rise[before])[:, None]
        low, high = times[before], times[before + 2]
        for _ in range(5):  # Each round narrows the bracket fourfold.
            grid = np.linspace(low, high, 9, axis=-1)
            best = np.argmax(sign * self.state_at(grid).values[..., species], axis=-1)
            rows = np.arange(len(before))
            low, high = grid[rows, np.maximum(best - 1, 0)], grid[rows, np.minimum(best + 1, 8)]
        turns = (low + high) / 2
        return turns[sign[:, 0] > 0], turns[sign[:, 0] < 0]
