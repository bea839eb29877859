"""Difference equations, whose time goes in whole steps."""

from fractions import Fraction

import numpy as np

from chainviz.dynamics.characteristic import exponents_at
from chainviz.dynamics.flow import Flow
from chainviz.dynamics.stroboscopic_map import StroboscopicMap
from chainviz.dynamics.system import Rests, System
from chainviz.model.arrays import Array, Mask
from chainviz.model.equations import Equations
from chainviz.model.errors import InputError
from chainviz.model.structure.forcing import (
    MAX_MULTIPLE,
    SAME_RATIO,
    Forcing,
    TimeDependence,
    forcing_at,
)
from chainviz.model.structure.lags import lag_free
from chainviz.solver.eigenvalues import Eigenvalues
from chainviz.solver.generations.runs import (
    are_sound,
    as_state,
    batches,
    one_run,
    trajectory_of,
    whole_steps,
)
from chainviz.solver.state import State
from chainviz.solver.trajectory import Trajectory


def forcing_in_steps(equations: Equations, parameters: Array) -> Forcing:
    """Return the forcing as it is felt at whole times: a period of 2.5 repeats after 5 steps."""
    forcing = forcing_at(lag_free(equations), parameters)
    forcing = forcing._replace(onset=float(np.ceil(forcing.onset)))
    if forcing.kind is not TimeDependence.PERIODIC:
        return forcing._replace(period=float(forcing.kind is TimeDependence.ENDS))
    fraction = Fraction(forcing.period).limit_denominator(MAX_MULTIPLE)
    if abs(fraction / forcing.period - 1) > SAME_RATIO:
        return forcing._replace(kind=TimeDependence.QUASIPERIODIC, period=0.0)
    return forcing._replace(period=float(fraction.numerator))


class ForcedDifference(StroboscopicMap):
    """A difference equation under seasons or regular events, which repeat after whole steps.

    One state is not enough to take a model with lags further. Use `without_lags` for that.
    """

    def advance(
        self,
        values: Array,
        times: Array,
        spans: Array,
        tolerance: float,
        tangents: Array | None = None,
    ) -> Array:
        self._require_no_lags()
        is_present, size = values[0] > -np.inf, len(self.is_log)
        count = 0 if tangents is None else tangents.shape[1]
        whole = np.zeros((len(self), count, size))
        whole[..., is_present] = 0 if tangents is None else tangents
        kept = np.concatenate([is_present, [False], *[[*is_present, True]] * count])
        found = np.empty((*spans.shape, kept.sum()))
        state = State(values, np.broadcast_to(self.is_log, values.shape))
        runs = self.scenario, self.equations, self.parameters, state, times, self.sizes
        for rows, batch in batches(*runs):
            stops = whole_steps(times[rows, None] + spans[rows]) - batch.times[:, None]
            ends = batch.after(stops, whole[rows])
            ends[..., :size] = as_state(ends[..., :size], self.is_log)
            ends[~are_sound(ends[..., :size], self.is_log)] = np.nan
            found[rows] = ends[..., kept]
        return found

    def trajectory(self, values: Array, time: float, span: float) -> Trajectory:
        self._require_no_lags()
        by_name = dict(zip(self.equations.parameters, self.parameters[0], strict=True))
        scenario = self.scenario.changed(parameters=by_name)
        batch = one_run(scenario, self.equations, State(values, self.is_log), time)
        return trajectory_of(scenario, batch, span)

    def _require_no_lags(self) -> None:
        if self.equations.delayed:
            raise InputError("This needs a model whose next values read only the present ones.")


class Difference(ForcedDifference):
    """A difference equation that is the same at every step, or becomes so. Its period is 1."""

    has_equilibria = True

    def spectrum_at(self, plain: Array) -> Eigenvalues:
        """Return the logarithms of the multipliers."""
        parameters, fixed = (
            self._beside(rows, plain) for rows in (self.parameters, self.totals.count)
        )
        return exponents_at(self.equations, parameters, plain, fixed)

    def rests_near(
        self, is_present: Mask, values: Array, times: Array, reach: float, tolerance: float
    ) -> Rests:
        """Find the roots of the rates, and judge them by what one step does near them."""
        found = Flow.rests_near(self, is_present, values, times, reach, tolerance).values
        at_rest = values.copy()
        at_rest[:, is_present] = np.where(np.isnan(found), values[:, is_present], found)
        rests = super().rests_near(is_present, at_rest, times, reach, tolerance)
        return rests._replace(values=found)


class QuasiperiodicDifference(ForcedDifference):
    """A difference equation whose forcing never repeats after a whole number of steps."""

    rhythms = 2


class DriftingDifference(ForcedDifference):
    """A difference equation that keeps changing with time, and never comes back."""

    is_recurrent = False


DIFFERENCES: dict[TimeDependence, type[System]] = {
    TimeDependence.ENDS: Difference,
    TimeDependence.PERIODIC: ForcedDifference,
    TimeDependence.QUASIPERIODIC: QuasiperiodicDifference,
    TimeDependence.OTHER: DriftingDifference,
}
