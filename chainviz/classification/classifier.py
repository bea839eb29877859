"""The classifier's driver: it takes many runs through its stages and collects their outcomes."""

import numpy as np
from numpy.typing import NDArray

from chainviz.classification.budgets import MAX_SCIPY_STEPS, STIFF_STEPS, Budget
from chainviz.classification.ensemble import NEVER, Ensemble, run_ensemble
from chainviz.classification.outcomes import OutcomeTable, Regime
from chainviz.classification.records import RECENT_PEAKS, Options, Status, Variable
from chainviz.classification.thresholds import DEEP_LOG, ZERO_SHARE
from chainviz.model.arrays import Array, Indices
from chainviz.model.scenario import Scenario, Solver
from chainviz.solver.compiler.records import Table
from chainviz.solver.segments import is_stiff
from chainviz.solver.simulate import (
    MAX_STEPS,
    diagnose_stop,
    log_threshold,
    max_step,
    tolerance_for,
)
from chainviz.solver.state import State
from chainviz.solver.trajectory import Ending
from chainviz.solver.vector_field import VectorField, grouped_by_field, vector_field_at

STIFF_GAP = 200


_REGIMES = {
    Status.AT_REST: Regime.EQUILIBRIUM,
    Status.CYCLE: Regime.CYCLE,
    Status.QUASIPERIODIC: Regime.QUASIPERIODIC,
    Status.CHAOS: Regime.CHAOS,
    Status.HETEROCLINIC: Regime.HETEROCLINIC,
    Status.STOPPED: Regime.FAILED,
}
_REGIME_OF_STATUS = np.array([_REGIMES.get(status, Regime.UNSETTLED) for status in Status], "U13")


def classify(
    scenario: Scenario,
    parameters: Array,
    state: State,
    budget: Budget,
    times: Array | float = 0.0,
    peaks: int = 0,
) -> OutcomeTable:
    """The outcome of each row of parameters and states, under the scenario's model and solver.

    A model that depends on time is first run to the end of the time span, since a quiet start
    says nothing of what is to come.
    """
    search = _Classifier(scenario, parameters, OutcomeTable.unknown(state, times, peaks), budget)
    rows, solver = search.through_pulses(), scenario.solver
    if scenario.model.equations.is_forced:
        rows = search.reach(rows, scenario.time)
    elif budget.plain_steps:
        rows = search.advance(rows, solver, budget.plain_steps)
    if budget.tangent_steps:
        rows = search.advance(rows, solver, budget.tangent_steps, tangents=1)
    if budget.may_hand_over and solver is Solver.AUTO:
        rows = np.array(sorted(search.for_scipy), np.intp)
        before = search.outcomes.take(rows)
        search.advance(rows, Solver.LSODA, STIFF_STEPS)
        did_no_better = np.flatnonzero(search.outcomes.regime[rows] == Regime.FAILED)
        search.outcomes.put(rows[did_no_better], before.take(did_no_better))
    return search.outcomes


def states_at(
    scenario: Scenario, parameters: Array, state: State, time: float, tolerance: float
) -> State:
    """Many runs taken to one time, without pulses. One that does not get there is NaN."""
    search = _Classifier(
        scenario, parameters, OutcomeTable.unknown(state), Budget(tolerance, 0, 0, 0)
    )
    rows = search.reach(np.arange(len(parameters)), time)
    values = np.full_like(state.values, np.nan)
    values[rows] = search.outcomes.values[rows]
    return State(values, state.is_log)


class _Classifier:
    def __init__(
        self, scenario: Scenario, parameters: Array, outcomes: OutcomeTable, budget: Budget
    ) -> None:
        self.scenario, self.parameters, self.outcomes, self.budget = (
            scenario,
            parameters,
            outcomes,
            budget,
        )
        self.equations = scenario.model.equations
        self.for_scipy: set[int] = set()
        outcomes.values[outcomes.is_log & (outcomes.values < log_threshold(scenario))] = -np.inf

    def reach(self, rows: Indices, time: float) -> Indices:
        """Take these runs to a time, and give back those that are there or beyond."""
        outcomes, nearly = self.outcomes, time * (1 - 1e-12)
        self.advance(
            rows[outcomes.time[rows] < nearly], self.scenario.solver, MAX_STEPS, until=time
        )
        is_empty = (outcomes.values[rows] == -np.inf).all(axis=1)
        outcomes.time[rows[is_empty]] = np.maximum(outcomes.time[rows[is_empty]], time)
        return rows[outcomes.time[rows] >= nearly]

    def through_pulses(self) -> Indices:
        """Give each run the pulses that lie ahead of it."""
        outcomes, began = self.outcomes, self.outcomes.time.copy()
        rows = np.arange(len(began))
        for pulse in self.scenario.pulses:
            rows = self.reach(rows, pulse.time)
            due = rows[(began[rows] < pulse.time) | (began[rows] == 0)]
            state = State(outcomes.values[due], outcomes.is_log[due])
            outcomes.values[due] = state.pulsed(
                pulse, self.equations.species.index(pulse.species)
            ).values
        return rows

    def advance(
        self, rows: Indices, solver: Solver, max_steps: int, tangents: int = 0, until: float = NEVER
    ) -> Indices:
        """Take these runs further, and give back those that are still open."""
        outcomes, still_open = self.outcomes, [rows[:0]]
        max_steps = max_steps if solver is Solver.AUTO else min(4 * max_steps, MAX_SCIPY_STEPS)
        max_steps = round(max_steps * self.equations.budget_factor)
        while len(rows):
            again = [rows[:0]]
            for group in grouped_by_field(
                State(outcomes.values[rows], outcomes.is_log[rows]), self.parameters[rows]
            ):
                some = rows[group]
                first = State(outcomes.values[some[0]], outcomes.is_log[some[0]])
                if (first.values == -np.inf).all():
                    self._reset(some, Regime.EQUILIBRIUM)
                    continue
                field = vector_field_at(self.equations, first, self.parameters[some[0]], tangents)
                options = self._rules(field, solver, max_steps, until)
                ensemble = run_ensemble(
                    field,
                    outcomes.values[some],
                    outcomes.time[some],
                    self.parameters[some],
                    options,
                    solver,
                )
                self._record(some, field, ensemble)
                status = ensemble.runs["status"]
                again.append(some[status == Status.LOST_SPECIES])
                still_open.append(some[(status == Status.UNSETTLED) | (status == Status.ARRIVED)])
                if tangents and solver is Solver.AUTO and self.budget.may_hand_over:
                    self._note_stiff(
                        some[status == Status.UNSETTLED],
                        ensemble.runs["last_step"][status == Status.UNSETTLED],
                    )
            rows = np.concatenate(again)
        return np.sort(np.concatenate(still_open))

    def _rules(self, field: VectorField, solver: Solver, max_steps: int, until: float) -> Options:
        return Options(
            tolerance=tolerance_for(solver, self.budget.tolerance),
            max_steps=max_steps,
            evidence=float(self.budget.evidence),
            log_threshold=log_threshold(self.scenario),
            max_step=max_step(self.scenario),
            until=until,
            has_ratios=field.has_ratios,
            is_forced=self.equations.is_forced,
            has_tangent=field.tangents > 0,
        )

    def _note_stiff(self, rows: Indices, steps: Array) -> None:
        """LSODA is worth its cost only where a gap in the rates lets it take far longer steps."""
        outcomes = self.outcomes
        for row, step in zip(rows, steps, strict=True):
            parameters, time = self.parameters[row], outcomes.time[row]
            field = vector_field_at(
                self.equations, State(outcomes.values[row], outcomes.is_log[row]), parameters
            )
            values = outcomes.values[row, field.present]
            if (
                not is_stiff(field, values, time, parameters, step)
                or (values[field.is_log] < -DEEP_LOG).any()
            ):
                continue
            speeds = np.sort(
                np.abs(np.linalg.eigvals(np.nan_to_num(field.jacobian(values, time, parameters))))
            )
            if len(speeds) == 1 or (speeds[:-1] * STIFF_GAP < speeds[1:]).any():
                self.for_scipy.add(int(row))

    def _reset(self, rows: Indices, regime: NDArray[np.str_] | Regime) -> None:
        """Describe runs in which nothing survives; `_record` then fills in what does."""
        outcomes = self.outcomes
        outcomes.regime[rows], outcomes.survives[rows] = regime, False
        outcomes.low[rows] = outcomes.high[rows] = np.where(outcomes.is_log[rows], -np.inf, 0)
        outcomes.mean[rows] = outcomes.spread[rows] = 0

    def _record(self, rows: Indices, field: VectorField, ensemble: Ensemble) -> None:
        outcomes, runs, variables = self.outcomes, ensemble.runs, ensemble.variables
        status, block = runs["status"], np.ix_(rows, field.present)
        self._reset(rows, _REGIME_OF_STATUS[status])
        is_lost = field.is_log & (variables["low"] < log_threshold(self.scenario))
        is_lost &= (status == Status.LOST_SPECIES)[:, None]
        outcomes.values[block] = np.where(is_lost, -np.inf, variables["u"])
        outcomes.time[rows] = runs["time"]
        outcomes.steps[rows] += runs["steps"]

        at_rest = (status == Status.AT_REST)[:, None]
        is_settled = (status <= Status.HETEROCLINIC)[:, None]
        is_in_turns = (variables["deepenings"] > 1) | (variables["u"] > variables["top"] - DEEP_LOG)
        is_gone = (
            is_settled
            & variables["is_dying_out"]
            & ~((status == Status.HETEROCLINIC)[:, None] & is_in_turns)
        )
        is_gone |= (
            at_rest & ~field.is_log & (np.abs(variables["u"]) <= ZERO_SHARE * variables["top"])
        )
        outcomes.survives[block] = ~is_gone
        for whole, resting, moving in (
            (outcomes.low, "u", "low"),
            (outcomes.high, "u", "high"),
            (outcomes.mean, "x", "mean"),
        ):
            whole[block] = np.where(
                is_gone, whole[block], np.where(at_rest, variables[resting], variables[moving])
            )
        outcomes.spread[block] = np.where(is_gone | at_rest, 0, variables["spread"])
        for whole in (outcomes.low, outcomes.high, outcomes.mean, outcomes.spread):
            whole[rows[status >= Status.HETEROCLINIC]] = np.nan

        is_cycle = status == Status.CYCLE
        outcomes.period[rows] = np.where(is_cycle, runs["period"], np.nan)
        outcomes.peaks[rows] = runs["peaks"]
        exponent = np.where(is_cycle & (not self.equations.is_forced), 0, runs["exponent"])
        outcomes.exponent[rows] = np.where(status < Status.HETEROCLINIC, exponent, np.nan)
        if not self.equations.is_forced and (still := np.flatnonzero(at_rest)).size:
            outcomes.exponent[rows[still]] = self._exponent_at_rest(rows[still], variables[still])
        outcomes.recent_peaks[block] = _latest_peaks(variables, outcomes.recent_peaks.shape[-1])
        for at in np.flatnonzero(status == Status.STOPPED):
            self._explain_stop(rows[at], field, ensemble.values[at])

    def _exponent_at_rest(self, rows: Indices, variables: Table[Variable]) -> Array:
        """The survivors' largest eigenvalue, or the rate at which another species dies out
        if greater."""
        outcomes, parameters = self.outcomes, self.parameters[rows]
        field = vector_field_at(
            self.equations, State(outcomes.values[rows[0]], outcomes.is_log[rows[0]]), parameters[0]
        )
        jacobian = np.nan_to_num(
            field.jacobian(variables["u"], outcomes.time[rows], parameters), posinf=0, neginf=0
        )
        is_dying_out = variables["is_dying_out"]
        fading = np.eye(len(field.present)) * variables["f"][..., None]
        jacobian = np.where(is_dying_out[:, None, :] | is_dying_out[:, :, None], fading, jacobian)
        return np.linalg.eigvals(jacobian).real.max(axis=-1)

    def _explain_stop(self, row: int, field: VectorField, values: Array) -> None:
        ending, _ = diagnose_stop(
            self.equations, field, self.parameters[row], self.outcomes.time[row], values
        )
        if ending is Ending.BLOW_UP:
            self.outcomes.regime[row] = Regime.BLOW_UP
        elif self.outcomes.time[row] > 0:
            self.for_scipy.add(int(row))


def _latest_peaks(variables: Table[Variable], count: int) -> Array:
    """The peaks of the long run, newest first, and NaN where there were fewer."""
    age = np.arange(count)
    places = (variables["all_peaks"][..., None] - 1 - age) % RECENT_PEAKS
    peaks = np.take_along_axis(variables["recent_peaks"], places, axis=-1)
    return np.where(age < variables["peaks"][..., None], peaks, np.nan)
