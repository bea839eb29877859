"""Systems of delay equations, whose state is the present together with its past."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from chainviz.dynamics.characteristic import exponents_at, exponents_of, linear_model_at
from chainviz.dynamics.delay_roots import LinearModel
from chainviz.dynamics.face import Face
from chainviz.dynamics.flow import DriftingFlow, Flow
from chainviz.dynamics.system import Rests, System
from chainviz.model.arrays import Array, Mask
from chainviz.model.errors import InputError
from chainviz.model.structure.delayed import delays_at, without_delays
from chainviz.model.structure.forcing import LATE, TimeDependence
from chainviz.solver.delays.past import Past
from chainviz.solver.delays.run import DelayRun
from chainviz.solver.eigenvalues import Eigenvalues
from chainviz.solver.problems import Problems
from chainviz.solver.simulate import TOLERANCE
from chainviz.solver.state import State
from chainviz.solver.trajectory import Trajectory
from chainviz.solver.vector_field import VectorField


@dataclass(frozen=True, eq=False)
class DelayFlow(Flow):
    """Delay equations whose rates are constant in time, or become so.

    A state alone does not say how a run goes on. So it can be taken on only with its `past`, which
    `remembering` gives to the system.
    """

    SHARED = (*Flow.SHARED, "past")

    past: Past | None = None

    def remembering(self, past: Past | None) -> Self:
        return replace(self, past=past)

    @cached_property
    def delays(self) -> Array:
        """A row for each run, with the delay of each delayed value."""
        return delays_at(self.equations, self.parameters)

    @cached_property
    def undelayed(self) -> Flow:
        """The system with every delay at zero, which has the same rests."""
        parts = {field.name: getattr(self, field.name) for field in fields(System)}
        return replace(Flow(**parts), equations=without_delays(self.equations))

    @property
    def longest_steps(self) -> Array:
        """The limit on each run's steps in the long run."""
        return self._problems(self.starts, self.onsets).max_steps

    def run_from_start(self, tolerance: float, until: float) -> DelayRun:
        """Begin the first run, with steps that resolve its forcing up to the time `until`."""
        problem = self._problems(self.starts[:1], np.zeros(1), np.array([until]) if until else None)
        return DelayRun.from_start(self.scenario, problem, self.is_log, tolerance)

    def run_from(self, values: Array, time: float, tolerance: float) -> DelayRun:
        """Take the first run on from this state, and from the past that the system remembers."""
        if self.past is None:
            raise InputError(
                "This follows a run from a single state, and with a delay a run depends on its "
                "whole past."
            )
        state, span = State(values, self.is_log), self.delays[0].max()
        past = self.past.leading_to(self.equations.species, state, time, span)
        problem = self[:1]._problems(values[None], np.array([time]))
        return DelayRun(self.scenario, self.scenario.equations, problem, past, tolerance)

    def advance(
        self,
        values: Array,
        times: Array,
        spans: Array,
        tolerance: float,
        tangents: Array | None = None,
    ) -> Array:
        if tangents is not None or len(self) > 1:
            self.equations.require_ordinary("Shooting from a state")
        is_present, stops = values[0] > -np.inf, times[0] + spans[0]
        absent = np.compress(~is_present, self.equations.species).tolist()
        system = self.remembering(self.past and self.past.without(absent))
        part = system.run_from(values[0], times[0], tolerance).stretch(stops[-1])
        found = part.state_at(stops).values[:, is_present]
        return np.where((stops <= part.times[-1])[:, None], found, np.nan)[None]

    def trajectory(self, values: Array, time: float, span: float) -> Trajectory:
        by_name = dict(zip(self.equations.parameters, self.parameters[0], strict=True))
        system = replace(self, scenario=self.scenario.changed(parameters=by_name))
        return system.run_from(values, float(time), TOLERANCE).stretch(time + span)

    def integrand(
        self, values: Array, times: Array, tangents: int, until: Array | None = None
    ) -> tuple[VectorField, Problems]:
        raise InputError("This needs ordinary differential equations, and this model has a delay.")

    def linearise(self, plain: Array, times: Array | float = LATE) -> tuple[Array, Array]:
        """Return the rates with the past taken as the present. They do not tell stability."""
        return self.undelayed.linearise(plain, times)

    def spectrum_at(self, plain: Array) -> Eigenvalues:
        parameters, fixed = (
            self._beside(one, plain) for one in (self.parameters, self.totals.count)
        )
        return exponents_at(self.equations, parameters, plain, fixed)

    def rests_near(
        self, is_present: Mask, values: Array, times: Array, reach: float, tolerance: float
    ) -> Rests:
        """Find rests, with exponents that are NaN on a threshold, and no invasion rates.

        What is on its way from one variable to another counts towards their total. So the total of
        the rest is not that of the start, and is taken from where the run is now.
        """
        flow = replace(self.undelayed, starts=values)
        rests = flow.rests_near(is_present, values, times, reach, tolerance)
        face = Face(flow, is_present)
        plain, exponents = face.whole(face.plain(rests.values)), []
        for row, fixed in enumerate(face.totals.count.tolist()):
            linear = linear_model_at(self.equations, self.parameters[row], plain[row], face.present)
            is_held = np.count_nonzero(rests.exponents[row].real == -np.inf) > fixed
            found = exponents_of(self.equations, linear, fixed)
            exponents.append(np.full_like(found, np.nan) if is_held else found)
        return rests._replace(exponents=np.array(exponents), invasion=rests.invasion * np.nan)

    def invasion_rate(self, plain: Array, is_present: Mask, is_rare: Mask) -> float:
        """Return the fastest growth of the species that are rare, at the first run's rest."""
        members = np.flatnonzero(is_present | is_rare)
        whole = linear_model_at(self.equations, self.parameters[0], plain, members)
        own = np.flatnonzero(is_rare[members])
        is_read = np.isin(whole.sources, own)
        linear = LinearModel(
            now=whole.now[np.ix_(own, own)],
            past=whole.past[own][:, is_read],
            sources=np.searchsorted(own, whole.sources[is_read]),
            delays=whole.delays[is_read],
        )
        return float(exponents_of(self.equations, linear)[0].real)


class SeasonalDelayFlow(DelayFlow):
    """Delay equations under seasons or regular events that share a period."""

    rhythms = 1
    has_equilibria = False


class QuasiperiodicDelayFlow(DelayFlow):
    """Delay equations that are forced by two or more rhythms with no common period."""

    rhythms = 2
    has_equilibria = False


class DriftingDelayFlow(DelayFlow, DriftingFlow):
    """Delay equations whose rates keep changing with time, and never come back."""


DELAY_KINDS: dict[TimeDependence, type[System]] = {
    TimeDependence.ENDS: DelayFlow,
    TimeDependence.PERIODIC: SeasonalDelayFlow,
    TimeDependence.QUASIPERIODIC: QuasiperiodicDelayFlow,
    TimeDependence.OTHER: DriftingDelayFlow,
}
