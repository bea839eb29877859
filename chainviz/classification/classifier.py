"""The classifier's driver, which takes runs through its stages and has each proposal confirmed."""

from functools import lru_cache, partial

import numpy as np

from chainviz.classification.budgets import THOROUGH, TREND_STEPS, Budget
from chainviz.classification.checkpoints import Checkpoints
from chainviz.classification.delays.judging import classify_with_delays
from chainviz.classification.derived import measure_outputs
from chainviz.classification.generations.driver import classify_generations
from chainviz.classification.observer.records import Status
from chainviz.classification.observing import Stage, observe
from chainviz.classification.outcomes import Doubt, OutcomeTable, Regime
from chainviz.classification.proposals import Findings
from chainviz.classification.regimes import REGIMES, confirm
from chainviz.classification.variants import classify_without_clocks, reclassify_by_rhythms_left
from chainviz.dynamics.delay import DelayFlow
from chainviz.dynamics.kinds import systems_of
from chainviz.dynamics.system import System
from chainviz.model.arrays import Array, Indices, Mask, alike_rows
from chainviz.model.scenario import Scenario, Solver
from chainviz.model.structure.clocks import clock_speeds, constant_rates
from chainviz.model.structure.lags import steps_back
from chainviz.solver.losses import log_thresholds
from chainviz.solver.run import MAX_STEPS
from chainviz.solver.simulate import first_state
from chainviz.solver.state import State
from chainviz.solver.stiffness import are_stiff

MAX_TRIES = 4  # In each stage, for a run whose proposal a check has turned down.
EXTRA_RESTARTS = 20  # Beyond one for each species, since a store can run dry again and again.
# Steps on the way to a given time. After each lot, a run that is not there is tested for stiffness.
STEPS_ON_THE_WAY = (2_500, MAX_STEPS // 10, MAX_STEPS)

_WORTH_ANOTHER_TRY = (Doubt.NO_ROOT, Doubt.INVADES, Doubt.UNSTABLE)


def classify(
    scenario: Scenario,
    parameters: Array,
    starts: State,
    budget: Budget,
    recent_peaks: int = 0,
    checkpoints: Checkpoints | None = None,
) -> Findings:
    """Find what each row of parameters and starts settles into, under the scenario's model.

    The runs go on from the `checkpoints`, if those are given. They are judged only after the last
    pulse, and after the rates have stopped changing or have begun to repeat.
    """
    findings = _before_running(scenario, starts, recent_peaks, checkpoints)
    if not constant_rates(scenario.equations):
        return _classify_systems(budget, scenario, parameters, starts, findings)
    speeds = clock_speeds(scenario.equations, parameters)
    classify_variant = partial(_classify_variant, budget, recent_peaks)
    for rows in alike_rows(speeds != 0):
        runs = scenario, parameters[rows], starts.take(rows), findings[rows]
        findings[rows] = classify_without_clocks(classify_variant, *runs, speeds[rows])
    return findings


def _classify_variant(
    budget: Budget,
    recent_peaks: int,
    scenario: Scenario,
    parameters: Array,
    starts: State,
    checkpoints: Checkpoints,
) -> Findings:
    findings = _before_running(scenario, starts, recent_peaks, checkpoints)
    return _classify_systems(budget, scenario, parameters, starts, findings)


def _classify_systems(
    budget: Budget, scenario: Scenario, parameters: Array, starts: State, findings: Findings
) -> Findings:
    """Fill in the findings about runs in which no variable is taken for a clock."""
    recent_peaks = findings.outcomes.recent_peaks.shape[-1]
    stage = Stage(scenario.solver, budget.tolerance, 0, 0, budget.evidence, recent_peaks)
    classify_variant = partial(_classify_variant, budget, recent_peaks)
    for rows, system in systems_of(scenario, parameters, starts):
        if system.equations.is_discrete:
            found = classify_generations(system, findings[rows], budget)
        elif isinstance(system, DelayFlow):
            found = classify_with_delays(system, findings[rows], budget)
        else:
            runs = _Runs(system, findings[rows])
            if system.is_recurrent:
                runs.seek_attractors(stage, budget)
            else:
                runs.follow_trend(stage)
            found = measure_outputs(system, runs.findings, budget.tolerance)
        findings[rows] = reclassify_by_rhythms_left(classify_variant, system, found)
    return findings


@lru_cache(maxsize=8)
def classify_run(scenario: Scenario, budget: Budget = THOROUGH) -> Findings:
    """Classify the scenario's own run. Several analyses ask, and none may change the result."""
    start = first_state(scenario).repeat(1)
    return classify(scenario, scenario.parameter_vector[None], start, budget)


def _before_running(
    scenario: Scenario, starts: State, recent_peaks: int = 0, earlier: Checkpoints | None = None
) -> Findings:
    lags = len(steps_back(scenario.model.equations))
    checkpoints = Checkpoints.concatenate([earlier or Checkpoints.at_start(starts, lags)])
    checkpoints.values[starts.is_log & (checkpoints.values < log_thresholds(scenario))] = -np.inf
    outcomes = OutcomeTable.unknown(scenario.model.equations, len(starts.values), recent_peaks)
    return Findings(outcomes, checkpoints)


class _Runs:
    """The runs of one system, with the latest findings about each."""

    def __init__(self, system: System, findings: Findings) -> None:
        self.system, self.findings = system, findings

    def seek_attractors(self, stage: Stage, budget: Budget) -> None:
        """Take the runs through each stage of the budget, from the onset of their long run."""
        left = self.reach(self.system.onsets, stage)
        if budget.plain_steps:
            left = self.settle(left, stage._replace(steps=budget.plain_steps))
        if budget.tangent_steps:
            stage, outcomes = stage._replace(steps=budget.tangent_steps), self.findings.outcomes
            self.settle(left, stage._replace(tangents=1))
            # A tangent can overflow where the run itself is well, as beside a very rare species.
            has_stalled = outcomes.are(Regime.FAILED) | (outcomes.doubt == Doubt.TOO_FAST)
            self.settle(left[(has_stalled & (outcomes.doubt != Doubt.PILED_UP))[left]], stage)

    def follow_trend(self, stage: Stage) -> None:
        """Take the runs to the end of the time span, and leave them there unless they soon rest."""
        system, outcomes = self.system, self.findings.outcomes
        arrived = self.reach(np.maximum(system.onsets, system.scenario.time), stage)
        at_end = self.findings[arrived]
        self.settle(arrived, stage._replace(steps=TREND_STEPS))
        is_open = outcomes.are(Regime.UNSETTLED, Regime.FAILED)[arrived]
        self.findings[arrived[is_open]] = at_end[is_open]
        outcomes.doubt[outcomes.are(Regime.UNSETTLED) & (outcomes.doubt == Doubt.NONE)] = (
            Doubt.TREND
        )

    def reach(self, until: Array, stage: Stage) -> Indices:
        """Take each run to its time, and return those that are there or beyond."""
        times = self.findings.checkpoints.time
        behind = np.flatnonzero(times < until)
        for steps in STEPS_ON_THE_WAY:
            self._advance(behind, stage._replace(steps=steps), until)
            is_open = (times < until) & self.findings.outcomes.are(Regime.UNSETTLED)
            behind = behind[is_open[behind]]
            self._mark_stiff_runs(behind)
        return np.flatnonzero(times >= until)

    def settle(self, rows: Indices, stage: Stage) -> Indices:
        """Take these runs through one stage, and return those that are still not settled.

        A run is tried again if it proves stiff, or if a check turns down what it proposed.
        """
        outcomes, trying = self.findings.outcomes, rows
        for _ in range(MAX_TRIES):
            self._advance(trying, stage)
            trying = trying[outcomes.are(Regime.UNSETTLED, Regime.FAILED)[trying]]
            was_turned_down = np.isin(outcomes.doubt[trying], _WORTH_ANOTHER_TRY)
            trying = trying[self._mark_stiff_runs(trying) | was_turned_down]
        return rows[outcomes.are(Regime.UNSETTLED)[rows]]

    def _advance(self, rows: Indices, stage: Stage, until: Array | None = None) -> None:
        """Take these runs further. One that loses a species goes on without it."""
        checkpoints = self.findings.checkpoints
        for _ in range(len(self.system.is_log) + EXTRA_RESTARTS):
            if not len(rows):
                return
            is_present = checkpoints.values[rows] > -np.inf
            traits = np.column_stack([is_present, checkpoints.is_stiff[rows]])
            groups = [rows[group] for group in alike_rows(traits)]
            rows = np.concatenate([self._advance_alike(group, stage, until) for group in groups])

    def _advance_alike(self, rows: Indices, stage: Stage, until: Array | None) -> Indices:
        """Advance runs that share a vector field, and return those that have lost a species."""
        ends = None if until is None else until[rows]
        checkpoints = self.findings.checkpoints[rows]
        statuses, proposals = observe(self.system[rows], checkpoints, stage, ends)
        is_passing = np.isin(statuses, (Status.LOST_SPECIES, Status.ARRIVED))
        if until is not None:  # On the way to a given time, only a stop is judged.
            is_passing |= statuses == Status.UNSETTLED
        if is_passing.any():
            unsettled = proposals[is_passing].without_figures(Regime.UNSETTLED)
            self.findings[rows[is_passing]] = unsettled
        for entry in REGIMES.values():
            is_proposed = np.isin(statuses, entry.proposed_by) & ~is_passing
            if is_proposed.any():
                self.findings[rows[is_proposed]] = confirm(entry, proposals[is_proposed])
        return rows[statuses == Status.LOST_SPECIES]

    def _mark_stiff_runs(self, rows: Indices) -> Mask:
        """Allow the implicit method for those of these runs that need it, and flag the new ones."""
        system = self.system
        outcomes, checkpoints = self.findings.outcomes, self.findings.checkpoints
        is_new = ~checkpoints.is_stiff[rows] & (outcomes.doubt[rows] != Doubt.PILED_UP)
        if system.scenario.solver is not Solver.AUTO or not is_new.any():
            return np.zeros(len(rows), bool)
        new = rows[is_new]
        state, times = checkpoints.state.take(new), checkpoints.time[new]
        last_steps = checkpoints.last_step[new]
        is_slowed = are_stiff(system.equations, state, system.parameters[new], times, last_steps)
        has_stopped = outcomes.are(Regime.FAILED) | (outcomes.doubt == Doubt.TOO_FAST)
        has_stalled = has_stopped[new] & (times > 0)
        is_new[is_new] = is_slowed | has_stalled | (outcomes.doubt[new] == Doubt.NO_ROOT)
        checkpoints.is_stiff[rows[is_new]] = True
        return is_new
