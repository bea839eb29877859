"""One run of a delay equation under watch, from a checkpoint to the next."""

from dataclasses import replace

import numpy as np

from chainviz.classification.checkpoints import Checkpoints
from chainviz.classification.delays.stretches import SampledStretch
from chainviz.classification.observer import thresholds
from chainviz.classification.outcomes import Doubt, OutcomeTable, Regime, code_of
from chainviz.classification.proposals import Findings
from chainviz.dynamics.delay import DelayFlow
from chainviz.solver.run import MAX_STEPS
from chainviz.solver.termination import pile_up_reason
from chainviz.solver.trajectory import Ending

LEAST_DELAYS = 3  # In a stretch, so that each half spans the whole past, and any season.
LEAST_BEATS = 100  # Of the fastest rhythm in a stretch, if the rhythms share no period.
FARTHEST = 100  # Times the time so far, for one stretch. At a rest the steps have no other limit.


class WatchedRun:
    """A run that goes on stretch by stretch, with its row of the `table` of outcomes.

    Its long run begins at the `onset`. `tops` are its highest levels so far.
    """

    def __init__(self, system: DelayFlow, before: Findings, tolerance: float) -> None:
        self.system, self.before, self.is_fading = system, before.checkpoints, False
        self.table: OutcomeTable = before.outcomes
        self.tops, self.went_negative = self.before.tops[0], self.before.went_negative[0]
        self.onset = float(system.onsets[0])
        if not system.is_recurrent:
            self.onset = max(self.onset, system.scenario.time)
        if (past := self.before.pasts[0]) is None:
            self.run = system.run_from_start(tolerance, self.onset)
        else:
            state = self.before.values[0], float(self.before.time[0])
            self.run = system.remembering(past).run_from(*state, tolerance)
        self.latest: SampledStretch | None = None

    def _watch(self, end: float, steps: float, per_step: int = 4) -> SampledStretch:
        """Take the run further, and note how high and how low it has been."""
        stretch = SampledStretch(self.run.stretch(end, steps), self.system.sizes[0], per_step)
        is_log = self.system.is_log
        heights = np.where(is_log, stretch.high, np.maximum(stretch.high, -stretch.low))
        self.tops = np.maximum(self.tops, heights)
        is_negative = ~is_log & (stretch.low < -thresholds.BELOW_ZERO * self.tops)
        self.went_negative = self.went_negative | is_negative
        return stretch

    @property
    def _least_span(self) -> float:
        system = self.system
        beats = LEAST_BEATS * system.shortest_periods[0] if system.rhythms > 1 else 0.0
        beats = beats if beats < np.inf else LEAST_BEATS * system.time_scales[0]
        return float(max(LEAST_DELAYS * (self.run.longest_delay + system.periods[0]), beats))

    def _next_stretch(self, steps: float) -> SampledStretch:
        """Go on for so many steps, and again if those were too few to span the past."""
        run, least = self.run, self._least_span
        horizon = FARTHEST * (run.time + least + self.system.time_scales[0])
        self.latest = self._watch(run.time + horizon, steps)
        if self.latest.span < least and run.ending is Ending.COMPLETE:
            self.latest = self._watch(run.time + least, MAX_STEPS * run.equations.budget_factor)
        return self.latest

    def _write_stop(self) -> None:
        run, table = self.run, self.table
        is_too_fast = run.stop is not None and run.stop.is_too_fast
        table.doubt[0] = Doubt.TOO_FAST if is_too_fast else Doubt.NONE
        if run.reason == pile_up_reason(run.time):
            table.doubt[0] = Doubt.PILED_UP
        if not is_too_fast:
            has_blown_up = run.ending is Ending.BLOW_UP
            table.codes[0] = code_of(Regime.BLOW_UP if has_blown_up else Regime.FAILED)

    def _checkpoints(self) -> Checkpoints:
        run, before = self.run, self.before
        return replace(
            before,
            values=run.values[None],
            time=np.array([run.time]),
            steps=before.steps + run.steps_taken,
            last_step=np.diff(run.past.times[-2:]),
            tops=self.tops[None],
            is_fading=np.array([self.is_fading]),
            went_negative=self.went_negative[None],
            collapsed_at=np.fmin(before.collapsed_at, run.collapsed_at),
            pasts=np.array([run.past]),
        )
