"""Taking the runs of a difference equation through ever longer windows, until each has settled."""

from dataclasses import replace

import numpy as np

from chainviz.classification.budgets import Budget
from chainviz.classification.generations.cycles import (
    CLOSED,
    REACH,
    confirm_cycles,
    misses_after,
)
from chainviz.classification.generations.irregular import is_still, judge_irregular
from chainviz.classification.generations.ledger import Ledger, OpenRuns
from chainviz.classification.generations.watching import Returns, seek_returns, survey, yardsticks
from chainviz.classification.outcomes import Doubt, Regime, code_of
from chainviz.classification.proposals import Findings
from chainviz.dynamics.system import System
from chainviz.model.arrays import Array, Indices, Mask
from chainviz.model.expression import symbol
from chainviz.model.logarithms import per_capita
from chainviz.model.structure.lags import owners_of
from chainviz.solver.generations.log_form import GONE
from chainviz.solver.generations.runs import MAX_SKIPPED, Batch, batches, whole_steps, with_past
from chainviz.solver.state import State

FIRST_WINDOW, GROWTH = 256, 4  # Each window is so many times as long as the one before it.
LONGEST_PERIOD = 8192
RARE = 16.0  # E-folds under its usual size, at which a species that keeps falling may be dying out.
FALLING = 1.0  # E-folds from one window to the next.
FADING = 1e-3  # A fall that is as slight as this is still worth a longer run.
FAINT = 30.0  # E-folds under its own top, at which one year class may be dying while others last.
BALANCED_WITHIN = 8  # Steps. An unstable cycle that is hit later is hit only by rounding.


def classify_generations(system: System, findings: Findings, budget: Budget) -> Findings:
    """Fill in the findings about a difference equation's runs, going on from their checkpoints."""
    checkpoints, ledger = findings.checkpoints, Ledger(system, findings)
    state = _starts(system)
    has_begun = checkpoints.time > 0
    state.values[has_begun] = np.hstack([checkpoints.values, checkpoints.earlier])[has_begun]
    with np.errstate(all="ignore"):
        search = _Search(ledger, budget)
        search.follow(np.arange(len(system)), state, checkpoints.time.copy())
        # Rounding has led these onto unstable cycles. It cannot hold a run that is kept jittering.
        rows = np.unique(np.array(search.trapped, np.intp))
        if len(rows):
            again = _Search(ledger, budget, jitters=True)
            again.follow(rows, _starts(system).take(rows), np.zeros(len(rows)))
    return findings


def _starts(system: System) -> State:
    starts = State(system.starts, np.broadcast_to(system.is_log, system.starts.shape))
    return with_past(system.scenario, system.parameters, starts)


class _Search:
    """One attempt to settle some runs. It lists those that are `trapped` on unstable cycles."""

    def __init__(self, ledger: Ledger, budget: Budget, *, jitters: bool = False) -> None:
        self.ledger, self.system, self.budget, self.jitters = ledger, ledger.system, budget, jitters
        self.outcomes, self.checkpoints = ledger.findings.outcomes, ledger.findings.checkpoints
        self.owners = owners_of(self.system.equations)
        self.trapped: list[int] = []

    def follow(self, rows: Indices, state: State, times: Array) -> None:
        """Take these runs to the onset of their long run, and from there until they settle."""
        system, scenario = self.system[rows], self.system.scenario
        onsets = np.ceil(system.onsets)
        if not system.is_recurrent:
            onsets = np.maximum(onsets, whole_steps(scenario.time))
        runs = scenario, scenario.equations, system.parameters
        for some, batch in batches(*runs, state, times, system.sizes):
            steps = np.clip(onsets[some] - batch.times, 0, MAX_SKIPPED)
            batch = batch.moved_to(batch.after(steps[:, None])[:, 0]) if steps.any() else batch
            batch = batch.with_jitter() if self.jitters else batch
            nothing = np.full(batch.values.shape, -np.inf)
            arrived = OpenRuns(rows[some], batch, nothing, np.zeros(nothing.shape, bool))
            self.ledger.note_state(arrived[batch.times < onsets[some]])
            arrived = self.ledger.without_stopped(arrived)
            arrived = arrived[arrived.batch.times >= np.ceil(self.system.onsets[arrived.rows])]
            if system.is_recurrent:
                self._settle(arrived)
            else:
                self._end_trend(arrived)

    def _end_trend(self, runs: OpenRuns) -> None:
        """Leave runs open at the end of a trend's time span, unless nothing is left of them."""
        now_and_later = runs.batch.after(np.array([0, FIRST_WINDOW]))[..., :-1]
        is_empty = np.asarray((runs.batch.is_log & (now_and_later < GONE)).all(axis=(1, 2)))
        self.ledger.note_state(runs)
        self.outcomes.doubt[runs.rows[~is_empty]] = Doubt.TREND
        if is_empty.any():
            statistics = survey(runs.batch[is_empty], np.array(1)).statistics
            codes = np.array(code_of(Regime.EQUILIBRIUM))
            self.ledger.note_attractor(runs[is_empty], statistics, codes=codes)

    def _settle(self, runs: OpenRuns) -> None:
        """Look for rests and cycles with half the budget, and for other motion with the rest."""
        budget, factor = self.budget, self.system.equations.budget_factor
        stretch = round(budget.tangent_steps * factor / 4)
        left = round((budget.plain_steps + budget.tangent_steps) * factor) - 2 * stretch
        window, first = FIRST_WINDOW, runs
        while len(runs) and left > 0:
            window = window if left > 2 * window else max(left, FIRST_WINDOW)
            runs, returns = self._watch(runs, window)
            runs = runs[~self._note_cycles(runs, returns, first)]
            left, window = left - window, GROWTH * window
        if len(runs) and stretch:
            runs = self._note_irregular(runs, stretch, first)
        self.ledger.note_state(runs)

    def _watch(self, runs: OpenRuns, window: int) -> tuple[OpenRuns, Returns]:
        """Take runs through a window, and watch its last part for returns and for declines."""
        watched = min(window // 2, LONGEST_PERIOD)
        batch = runs.batch.moved_to(runs.batch.after(np.array([window - watched]))[:, 0])
        returns = self._returns(replace(runs, batch=batch), watched)
        count, tops = self.ledger.count, returns.tops
        highest = np.fmax(self.checkpoints.tops[runs.rows], tops[:, :count])
        self.checkpoints.tops[runs.rows] = highest
        usual = np.maximum(highest, np.log(self.system.sizes[runs.rows]))
        falls = np.where(batch.is_log & (tops > GONE), runs.tops - tops, 0)[:, :count]
        is_dying = ((falls > FALLING) & (tops[:, :count] < usual - RARE))[:, self.owners]
        self.checkpoints.is_fading[runs.rows] = (falls > FADING).any(axis=1)
        has_changed = (is_dying != runs.is_dying).any()
        runs = OpenRuns(runs.rows, returns.runs, tops, is_dying)
        if has_changed:
            returns = self._returns(replace(runs, batch=batch), watched)
        is_left = np.isin(runs.rows, self.ledger.without_stopped(runs).rows)
        return runs[is_left], returns.take(is_left)

    def _returns(self, runs: OpenRuns, steps: int) -> Returns:
        is_watched, seasons = ~runs.is_dying & ~_are_faint(runs), self.system.periods[runs.rows]
        return seek_returns(runs.batch, np.array(steps), is_watched, seasons, (REACH, CLOSED))

    def _note_cycles(self, runs: OpenRuns, returns: Returns, first: OpenRuns) -> Mask:
        """Check the runs that have returned, write down those that pass, and flag them."""
        is_done = np.zeros(len(runs), bool)
        self.outcomes.doubt[runs.rows] = Doubt.NONE
        places = np.flatnonzero((returns.steps > 0) & (self.system.periods[runs.rows] > 0))
        places = places[np.argsort(returns.steps[places], kind="stable")]
        runs, steps = runs[places], returns.steps[places]
        misses = misses_after(runs.batch, steps) / yardsticks(runs.batch)
        is_dying = runs.is_dying | (_are_faint(runs) & (misses < -(CLOSED**0.5)))
        repeats = (is_dying | (np.abs(misses) < REACH)).all(axis=1)
        places, runs, steps = places[repeats], runs[repeats], steps[repeats]
        if not len(runs):
            return is_done
        seasons, totals = self.system.periods[runs.rows], self.system.totals.count[runs.rows]
        cycles = confirm_cycles(runs.batch, steps, is_dying[repeats], seasons, totals)
        doubts = cycles.doubts
        if (is_stuck := cycles.is_exact & (doubts == Doubt.UNSTABLE)).any():
            starts = first[np.searchsorted(first.rows, runs.rows)].batch
            is_balanced = is_stuck & _repeat_from_the_start(starts, steps)
            doubts = np.where(is_balanced, Doubt.BALANCED, doubts)
            self.trapped += runs.rows[is_stuck & ~is_balanced].tolist()
        is_found = (doubts == Doubt.NONE) | (doubts == Doubt.BALANCED)
        self.outcomes.doubt[runs.rows] = np.where(doubts == Doubt.DRIFTS, Doubt.NONE, doubts)
        if is_found.any():
            found = runs[is_found]
            self._note_regular(
                found, cycles.runs[is_found], cycles.periods[is_found], cycles.exponents[is_found]
            )
        is_done[places[is_found]] = True
        return is_done

    def _note_regular(
        self, runs: OpenRuns, points: Batch, periods: Array, exponents: Array
    ) -> None:
        lap = survey(points, periods)
        is_rest = is_still(lap.statistics, np.where(points.is_log, 0, points.units)).all(axis=1)
        self.ledger.note_attractor(
            replace(runs.at(points), tops=lap.tops),
            lap.statistics,
            codes=np.where(is_rest, code_of(Regime.EQUILIBRIUM), code_of(Regime.CYCLE)),
            period=np.where(is_rest, np.nan, periods),
            exponent=np.where(np.isfinite(exponents), exponents, np.nan),
            exponent_error=np.zeros(len(runs)),
        )

    def _note_irregular(self, runs: OpenRuns, steps: int, first: OpenRuns) -> OpenRuns:
        """Write down the runs that are chaotic or on a circle, and return those that stay open."""
        is_quasiperiodic = self.system.rhythms > 1
        seen = judge_irregular(
            runs.batch, runs.is_dying, steps, self.budget.evidence, is_quasiperiodic
        )
        # Without the species that seemed to be dying, a run is not the true one unless they do.
        is_true = ~runs.is_dying.any(axis=1) | (seen.codes != code_of(Regime.UNSETTLED))
        ends = np.where(is_true[:, None], runs.at(seen.runs).batch.inputs(), runs.batch.inputs())
        runs = replace(runs, batch=runs.batch.moved_to(ends), tops=seen.tops)
        returns = self._returns(runs, min(steps // 4, LONGEST_PERIOD))
        codes = seen.despite(returns, is_quasiperiodic)
        is_open = np.isin(
            runs.rows, self.ledger.without_stopped(replace(runs, batch=returns.runs)).rows
        )
        proposals = returns._replace(steps=returns.steps * is_open)
        is_open &= ~self._note_cycles(runs, proposals, first)
        is_found = is_open & (codes != code_of(Regime.UNSETTLED))
        self.ledger.note_attractor(
            runs[is_found],
            seen.statistics[is_found],
            codes=codes[is_found],
            doubt=np.array(Doubt.NONE),
            exponent=seen.exponents[is_found],
            exponent_error=seen.errors[is_found],
        )
        return runs[is_open & ~is_found]


def _are_faint(runs: OpenRuns) -> Mask:
    """Flag the stages that others refill and that are now nearly empty, while some stage is not."""
    batch, equations = runs.batch, runs.batch.step.equations
    pairs = zip(equations.right_sides, equations.species, strict=True)
    is_stage = batch.is_log & [not per_capita(side, symbol(name)) for side, name in pairs]
    is_low = batch.values < runs.tops - FAINT
    return is_stage & is_low & (is_stage & ~is_low).any(axis=1, keepdims=True)


def _repeat_from_the_start(starts: Batch, steps: Array) -> Mask:
    """Flag the runs that are on their cycles, to the last digits, within the first few steps."""
    stops = np.column_stack([0 * steps, steps]) + BALANCED_WITHIN
    early, later = np.moveaxis(starts.after(stops)[..., :-1], 1, 0)
    return np.asarray((early == later).all(axis=1))
