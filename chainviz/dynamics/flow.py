"""Systems of ordinary differential equations, whose rates may or may not keep changing."""

import numpy as np

from chainviz.dynamics.face import Face
from chainviz.dynamics.newton import MAX_MOVE
from chainviz.dynamics.roots import Box, sliding_sets, solve_rates
from chainviz.dynamics.spectra import spectrum_of
from chainviz.dynamics.system import Rests, System
from chainviz.dynamics.totals import TOTAL_DRIFT
from chainviz.model.arrays import Array, Mask
from chainviz.model.structure.forcing import LATE
from chainviz.model.structure.signs import fixed_catch_species, signs_of
from chainviz.solver.eigenvalues import Eigenvalues
from chainviz.solver.face_formulas import face_formulas, with_time
from chainviz.solver.limits import FORCED_STEPS, PLAIN_SHARE
from chainviz.solver.problems import Problems, longest_steps
from chainviz.solver.sampling import sample_field
from chainviz.solver.simulate import integrate
from chainviz.solver.state import State
from chainviz.solver.trajectory import Trajectory
from chainviz.solver.vector_field import VectorField, vector_field_at

MAX_STEPS = 300_000  # In one call of `advance`, for a model of ordinary size.


class Flow(System):
    """Differential equations whose rates are constant in time, or become so."""

    rhythms = 0
    is_recurrent = True
    has_equilibria = True

    def advance(
        self,
        values: Array,
        times: Array,
        spans: Array,
        tolerance: float,
        tangents: Array | None = None,
    ) -> Array:
        count = 0 if tangents is None else tangents.shape[1]
        first = State(values[0], self.is_log)
        field = vector_field_at(self.equations, first, self.typical, count, refills=False)
        if not len(field.present):
            return np.empty((*spans.shape, 0))
        problems = self._problems(values, self._clock(times)).of_field(field)
        if tangents is not None:
            with_growth = np.pad(tangents, [(0, 0), (0, 0), (0, 1)])
            problems.values[:, len(field.present) :] = with_growth.reshape(len(self), -1)
        stops = problems.times[:, None] + spans
        steps = round(MAX_STEPS * self.equations.budget_factor)
        return sample_field(field, problems, stops, tolerance, steps, is_stiff=self.is_stiff)

    def trajectory(self, values: Array, time: float, span: float) -> Trajectory:
        by_name = dict(zip(self.equations.parameters, self.parameters[0], strict=True))
        began = float(self._clock(np.array(time)))
        scenario = self.scenario.changed(parameters=by_name)
        return integrate(scenario, State(values, self.is_log), (began, began + span))

    def integrand(
        self, values: Array, times: Array, tangents: int, until: Array | None = None
    ) -> tuple[VectorField, Problems]:
        equations = self.equations if until is None else self.scenario.equations
        first = State(values[0], self.is_log)
        field = vector_field_at(equations, first, self.typical, tangents)
        return field, self._problems(values, times, until)

    def _clock(self, times: Array) -> Array:
        """Start the clock at zero where time does not matter, since late times are coarse."""
        return times if self.equations.is_forced else np.zeros_like(times)

    def _problems(self, values: Array, times: Array, until: Array | None = None) -> Problems:
        if until is not None and self.equations.is_forced:
            max_steps = longest_steps(self.time_scales, self.shortest_periods, until)
        else:
            periods = np.inf if self.has_equilibria else self.shortest_periods
            max_steps = longest_steps(self.time_scales, periods)
        return Problems(values, self.parameters, self.sizes, times, self.time_scales, max_steps)

    def linearise(self, plain: Array, times: Array | float = LATE) -> tuple[Array, Array]:
        everyone = np.ones_like(self.is_log)
        formulas = face_formulas(self.equations, self.typical, ~everyone, everyone)
        return formulas.plain_rates(plain, self._beside(with_time(self.parameters, times), plain))

    def _beside(self, table: Array, plain: Array) -> Array:
        """Shape a table with a row for each run so that it broadcasts against these states."""
        if len(self) == 1:
            return table[0]
        return np.expand_dims(table, tuple(range(1, plain.ndim - 1)))

    def spectrum_at(self, plain: Array) -> Eigenvalues:
        """Count a population that a fixed harvest holds at zero as one more fixed direction."""
        rates, matrices = self.linearise(plain)
        fixed = self._beside(self.totals.count, plain)
        if not all(self.equations.growth_rates):
            names = fixed_catch_species(self.equations, signs_of(self.typical))
            is_held = (plain == 0) & (rates < 0) & np.isin(self.equations.species, [*names])
            matrices = np.where(is_held[..., :, None] | is_held[..., None, :], 0, matrices)
            fixed = fixed + is_held.sum(axis=-1)
        return spectrum_of(matrices, fixed)

    def rests_near(
        self, is_present: Mask, values: Array, times: Array, reach: float, tolerance: float
    ) -> Rests:
        face, own = Face(self, is_present), values[:, is_present]
        totals, sizes = self.totals.kept_until(self.plain(values)), self.sizes[:, is_present]
        scales = np.where(face.is_log, 1, np.maximum(np.abs(own), PLAIN_SHARE * sizes))
        room = max(reach, MAX_MOVE) * scales
        found, fixed = np.full(own.shape, np.nan), face.totals.count.copy()
        matrices = np.full((*own.shape, own.shape[1]), np.nan)
        for sliding in sliding_sets(face):
            rows = np.flatnonzero(np.isnan(found).any(axis=1))
            if not len(rows):
                break
            box = Box(sizes[rows], (own - room)[rows], (own + room)[rows])
            guesses = own[rows, None]
            roots = solve_rates(face[rows], sliding, guesses, box, totals[rows], TOTAL_DRIFT)
            is_near = (np.abs(roots.values[:, 0] - own[rows]) <= reach * scales[rows]).all(axis=1)
            found[rows[is_near]] = roots.values[is_near, 0]
            matrices[rows[is_near]] = roots.jacobians()[is_near, 0]
            fixed[rows[is_near]] += len(sliding)
        invasion = face.invaders.rates(face.plain(found), with_time(self.parameters, LATE))
        in_units = matrices * face.units[:, None] / face.units[..., None]
        return Rests(found, in_units, spectrum_of(matrices, fixed), invasion)

    def exponents_of(self, eigenvalues: Eigenvalues) -> Eigenvalues:
        return eigenvalues


class QuasiperiodicFlow(Flow):
    """Differential equations that are forced by two or more rhythms with no common period."""

    rhythms = 2
    has_equilibria = False

    def rests_near(
        self, is_present: Mask, values: Array, times: Array, reach: float, tolerance: float
    ) -> Rests:
        """Leave stability unknown, since one phase of the forcing says nothing of the whole."""
        rests = super().rests_near(is_present, values, times, reach, tolerance)
        return rests._replace(exponents=rests.exponents * np.nan, invasion=rests.invasion * np.nan)


class DriftingFlow(Flow):
    """Differential equations whose rates keep changing with time, and never come back."""

    is_recurrent = False
    has_equilibria = False

    def _problems(self, values: Array, times: Array, until: Array | None = None) -> Problems:
        """Keep the steps short, so that a run that is nearly still does not race ahead in time."""
        problems = super()._problems(values, times, until)
        longest = np.maximum(self.scenario.time / FORCED_STEPS, self.time_scales)
        return problems._replace(max_steps=np.minimum(problems.max_steps, longest))
