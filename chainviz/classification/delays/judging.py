"""Following each run of a delay equation in ever longer stretches, until one confirms a regime."""

import numpy as np

from chainviz.classification.budgets import Budget
from chainviz.classification.confirmation.rest import IN_BALANCE, NEARLY_STILL
from chainviz.classification.delays.crashes import Crashes
from chainviz.classification.delays.disturbances import (
    Exponent,
    follow_disturbance,
    measure_exponent,
)
from chainviz.classification.delays.figures import write_motion, write_peaks, write_rest
from chainviz.classification.delays.returns import PastReturns
from chainviz.classification.delays.stretches import SampledStretch
from chainviz.classification.delays.watching import WatchedRun
from chainviz.classification.observer import thresholds
from chainviz.classification.outcomes import Doubt, Regime, code_of
from chainviz.classification.proposals import Findings
from chainviz.dynamics.delay import DelayFlow
from chainviz.dynamics.face import Face
from chainviz.dynamics.spectra import Stability
from chainviz.model.arrays import Array, Mask
from chainviz.model.structure.delayed import are_possible
from chainviz.solver.delays.past import Past
from chainviz.solver.delays.run import require_own_solver
from chainviz.solver.delays.twins import Twins
from chainviz.solver.run import MAX_STEPS
from chainviz.solver.state import State
from chainviz.solver.trajectory import Ending

FIRST_STRETCH, LONGEST_STRETCH = 250, 48_000  # Steps. Each stretch is twice the one before.
FIRST_WITH_TWIN, LEAST_FOR_TORUS = 3_000, 6_000  # Steps.
CYCLE_SAMPLES = 16  # In each step.
SURELY_LOST = 30.0  # E-folds under its top, for a species that falls amid irregular swings.


def classify_with_delays(system: DelayFlow, before: Findings, budget: Budget) -> Findings:
    """Classify each run, going on from its checkpoint if that has a past."""
    require_own_solver(system.scenario)
    findings = Findings.concatenate([before])
    is_possible = are_possible(system.delays)
    findings.outcomes.codes[~is_possible] = code_of(Regime.FAILED)
    for row in np.flatnonzero(is_possible).tolist():
        rows = slice(row, row + 1)
        findings[rows] = _Inquiry(system[rows], findings[rows], budget).conclude()
    return findings


class _Inquiry(WatchedRun):
    """A watched run, with the tests that can confirm each regime."""

    def __init__(self, system: DelayFlow, before: Findings, budget: Budget) -> None:
        super().__init__(system, before, budget.tolerance)
        self.budget, self.crashes = budget, Crashes()
        self.has_closed = self.is_beside_unstable_rest = False

    @property
    def is_open(self) -> bool:
        return self.table.regime() is Regime.UNSETTLED and self.run.ending is Ending.COMPLETE

    def conclude(self) -> Findings:
        run, table = self.run, self.table
        if run.time < self.onset:
            self._watch(self.onset, MAX_STEPS * run.equations.budget_factor)
        if not self.system.is_recurrent:
            table.doubt[0] = Doubt.TREND
        elif run.time >= self.onset:
            run.problem = run.problem._replace(max_steps=self.system.longest_steps)
            self._seek_attractor()
        if table.regime() is Regime.UNSETTLED:
            table.survives[0] = run.values > -np.inf
            if run.ending is not Ending.COMPLETE:
                self._write_stop()
            elif self.latest and table.recent_peaks.size:
                write_peaks(table, self.latest)
        return Findings(table, self._checkpoints())

    def _seek_attractor(self) -> None:
        run, factor = self.run, self.run.equations.budget_factor
        steps, until = FIRST_STRETCH, run.work + self.budget.plain_steps * factor
        while self.is_open and (run.work < until or not self.latest):
            self._seek_regular(self._next_stretch(min(steps, max(until - run.work, steps / 2))))
            steps = min(2 * steps, LONGEST_STRETCH)
            until -= FIRST_STRETCH / 10  # A stretch at a rest may take next to no steps.
        steps, until = FIRST_WITH_TWIN, run.work + self.budget.tangent_steps * factor
        while self.is_open and run.work < until:
            exponent = None if self.crashes.are_deepening else self._exponent(steps)
            stretch = self._next_stretch(steps)
            self._seek_regular(stretch)
            until -= steps / 10
            if run.work >= until:  # The most evidence is only for a more exact exponent.
                self.budget = self.budget._replace(evidence=thresholds.MIN_EVIDENCE)
            if self.is_open and exponent:
                self._seek_irregular(stretch, exponent, steps)
            steps = min(2 * steps, LONGEST_STRETCH)

    def _seek_regular(self, stretch: SampledStretch) -> None:
        if not self.is_open or stretch.span < self._least_span * (1 - 1e-9):
            return
        is_dying = stretch.are_dying(self.tops)
        survives = stretch.is_present & ~is_dying
        self.table.doubt[0] = Doubt.NONE
        self.crashes.note(stretch, self.tops)
        if self.crashes.are_heteroclinic:
            self.table.codes[0] = code_of(Regime.HETEROCLINIC)
            self.table.survives[0] = stretch.is_present
            return
        least_fall = np.maximum(thresholds.FADING, stretch.ranges / thresholds.OSCILLATING)
        self.is_fading = bool((stretch.is_log & (stretch.falls > least_fall)).any())
        width = stretch.ranges[survives].max(initial=0)
        is_still = width <= thresholds.REST_TOLERANCE * self.budget.tolerance
        may_rest = self.system.has_equilibria and not len(stretch.run.event_times)
        if is_still or (may_rest and width <= NEARLY_STILL and not self.is_beside_unstable_rest):
            self._confirm_rest(stretch, survives, is_dying, is_still)
        if self.is_open and not is_still and self.system.rhythms < 2:
            self._confirm_cycle(stretch, survives, is_dying)

    def _confirm_rest(
        self, stretch: SampledStretch, survives: Mask, is_dying: Mask, is_still: bool
    ) -> None:
        """Confirm a rest by its roots. Where it has none, as under seasons, a twin decides."""
        system, run, table = self.system, self.run, self.table
        values = np.where(survives, run.values, -np.inf)
        own = invasion = np.nan
        if system.has_equilibria:
            own = -np.inf
            if survives.any():
                rests = system.rests_near(survives, values[None], np.zeros(1), NEARLY_STILL, 0)
                values[survives], own = rests.values[0], rests.exponents[0, 0].real
            if np.isnan(values).any():
                table.doubt[0] = Doubt.NO_ROOT
                return
            is_on_family = Face(system.undelayed, survives).totals.count[0] > 0
            self.is_beside_unstable_rest = own > 0
            if not is_still and (is_on_family or not own < 0):
                return
            if is_dying.any():
                invasion = system.invasion_rate(system.plain(values), survives, is_dying)
        if is_dying.any() and (invasion > 0 or self._is_fed(values, is_dying)):
            table.doubt[0] = Doubt.INVADES
            return
        stability = Stability.UNSTABLE if own > 0 else Stability.STABLE
        if np.isnan(own) and survives.any():
            lap = system.periods[0] or self._least_span or system.time_scales[0]
            stability = follow_disturbance(Twins(run, survives, stretch.units), lap).stability
        if self._stands(stability, stretch, survives):
            write_rest(table, system, values, self.tops)
            exponent = max(own, invasion) if is_dying.any() else own
            table.exponent[0] = (
                exponent if np.isfinite(exponent + np.nan_to_num(invasion)) else np.nan
            )
            run.values = np.where(survives, values, run.values)
            state = State(run.values, system.is_log)
            run.past = Past.constant(run.past.species, state, run.time, run.longest_delay)

    def _is_fed(self, values: Array, is_dying: Mask) -> bool:
        """Say whether anything keeps flowing into a dying species, in a state without it."""
        if not self.system.has_equilibria:
            return False  # The stretch spans the seasons, so an inflow would have stopped its fall.
        inflows, _ = self.system.linearise(self.system.plain(values))
        return bool((inflows[is_dying] > 0).any())

    def _stands(self, stability: Stability, stretch: SampledStretch, survives: Mask) -> bool:
        """Note any doubt about a rest or a cycle, and say whether it is the verdict even so.

        A run stays on an unstable one if it started there, or if two variables are exactly equal.
        """
        if stability is Stability.UNSTABLE:
            own = stretch.values[:, survives]
            moved = np.abs(own - self.system.starts[0, survives]) / stretch.units[survives]
            is_symmetric = np.unique(own[-FIRST_STRETCH:], axis=1).shape[1] < own.shape[1]
            is_balanced = is_symmetric or moved.max() < IN_BALANCE
            self.table.doubt[0] = Doubt.BALANCED if is_balanced else Doubt.UNSTABLE
            return bool(is_balanced)
        self.table.doubt[0] = Doubt.NONE
        return stability is Stability.STABLE

    def _confirm_cycle(self, stretch: SampledStretch, survives: Mask, is_dying: Mask) -> None:
        """Confirm a cycle that closes over its past, outlasts a kick and that nothing invades."""
        system, run, table = self.system, self.run, self.table
        returns = PastReturns(stretch, survives, run.longest_delay, system.periods[0])
        closed = returns.first_closed(self.budget.tolerance)
        had_closed, self.has_closed = self.has_closed, closed is not None
        if not closed:
            return
        period = closed.period
        if (returns.changes(np.array([period]))[..., is_dying] >= 0).any():
            table.doubt[0] = Doubt.INVADES
            return
        fate = follow_disturbance(Twins(run, survives, stretch.units), period)
        # The slower the approach, the further a run that misses by so much is from its cycle.
        is_there = had_closed or closed.miss < 1 - fate.multiplier
        if not (is_there and self._stands(fate.stability, stretch, survives)):
            return
        end = run.time + 2 * period
        laps = self._watch(end, MAX_STEPS, CYCLE_SAMPLES)
        if run.time >= end:
            table.codes[0], table.period[0] = code_of(Regime.CYCLE), period
            table.exponent[0] = table.exponent_error[0] = np.nan if system.rhythms else 0
            write_motion(table, system, laps, survives, self.tops)
            write_peaks(table, laps, period)

    def _exponent(self, steps: int) -> Exponent | None:
        """Take the run on beside a twin, and return the exponent among its survivors."""
        stretch = self.latest
        assert stretch
        survives = stretch.is_present & ~stretch.are_dying(self.tops)
        taken = len(stretch.run.times)
        if not survives.any() or taken < FIRST_STRETCH / 2:
            return None
        twins = Twins(self.run, survives, stretch.units)
        span = stretch.span * steps / taken
        exponent = measure_exponent(twins, span, steps, self._evidence(stretch, survives))
        if exponent:
            twins.hand_back(self.run)
            self.crashes.forget()
        return exponent

    def _evidence(self, stretch: SampledStretch, survives: Mask) -> float:
        depth = stretch.ranges[survives & stretch.is_log].max(initial=0)
        return self.budget.evidence + thresholds.TROUGH_STRETCH * min(
            depth, thresholds.BEYOND_RETURN
        )

    def _seek_irregular(self, stretch: SampledStretch, exponent: Exponent, steps: int) -> None:
        """Confirm chaos or two rhythms, if the run keeps to the same range."""
        system, table = self.system, self.table
        is_dying = stretch.are_dying(self.tops)
        survives = stretch.is_present & ~is_dying
        is_unsure = (is_dying & (stretch.high > self.tops - SURELY_LOST)).any()
        if self.has_closed or is_unsure or stretch.ranges[survives].max(initial=0) < NEARLY_STILL:
            return
        overlap = stretch.overlap(survives)
        if exponent.shows_chaos(self._evidence(stretch, survives)):
            regime, is_confirmed = Regime.CHAOS, overlap > thresholds.CHAOS_OVERLAP
        elif system.rhythms > 1:
            regime, is_confirmed = Regime.QUASIPERIODIC, exponent.growth < thresholds.NEUTRAL_GROWTH
            is_confirmed &= overlap > thresholds.FORCED_TORUS_OVERLAP
        else:
            returns = PastReturns(stretch, survives, self.run.longest_delay, system.periods[0])
            regime, is_confirmed = Regime.QUASIPERIODIC, overlap > thresholds.TORUS_OVERLAP
            is_confirmed &= abs(exponent.growth) < thresholds.NEUTRAL_GROWTH
            is_confirmed &= steps >= LEAST_FOR_TORUS and not returns.is_near_short_cycle
            exponent = Exponent(0, 0, 0)
        if is_confirmed:
            table.codes[0], table.doubt[0] = code_of(regime), Doubt.NONE
            table.exponent[0], table.exponent_error[0] = exponent.value, exponent.error
            write_motion(table, system, stretch, survives, self.tops)
            write_peaks(table, stretch)
