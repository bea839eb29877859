"""Finding the fates of many runs at once. Every verdict, of a run or of a cell, is made here."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainviz.model.scenario import Scenario, Solver
from chainviz.model.theory import Array
from chainviz.solver.fates import Fates, Regime, Rows
from chainviz.solver.flow import Flow, State, flow_at, grouped_by_flow
from chainviz.solver.simulate import (
    MOST_STEPS,
    log_threshold,
    longest_step,
    tolerance_for,
    why_stopped,
)
from chainviz.solver.stretches import is_stiff
from chainviz.solver.survey import NEVER, Runs, survey
from chainviz.solver.trajectory import Ending
from chainviz.solver.watch.records import RECENT_PEAKS, Records, Rules, Status

MOST_SCIPY_STEPS = 40_000
STIFF_STEPS = 5_000  # LSODA's budget for a stiff run that the compiled path gave up on.
STIFF_GAP = 200
DEEP_LOG = 50  # A run that is waiting for so rare a species to return is slow, not stiff.
NOTHING = 1e-7  # A plain variable that comes to rest under this share of its peak has gone.


class Effort(NamedTuple):
    """A run is first watched alone, which is cheaper, and then with a tangent, to test
    for chaos."""

    tolerance: float
    plain_steps: int
    tangent_steps: int
    evidence: float
    may_hand_over: bool = True  # Whether a stiff or failing run goes on to SciPy.


_REGIMES = {
    Status.AT_REST: Regime.EQUILIBRIUM,
    Status.CYCLE: Regime.CYCLE,
    Status.QUASIPERIODIC: Regime.QUASIPERIODIC,
    Status.CHAOS: Regime.CHAOS,
    Status.HETEROCLINIC: Regime.HETEROCLINIC,
    Status.STOPPED: Regime.FAILED,
}
_REGIME_OF_STATUS = np.array([_REGIMES.get(status, Regime.UNSETTLED) for status in Status], "U13")


def find_fates(
    scenario: Scenario,
    parameters: Array,
    state: State,
    effort: Effort,
    times: Array | float = 0.0,
    peaks: int = 0,
) -> Fates:
    """The fate of each row of parameters and states, under the scenario's model and solver.

    A model that depends on time is first run to the end of the time span, since a quiet start
    says nothing of what is to come.
    """
    search = _Search(scenario, parameters, Fates.unknown(state, times, peaks), effort)
    rows, solver = search.through_pulses(), scenario.solver
    if scenario.model.equations.is_forced:
        rows = search.reach(rows, scenario.time)
    elif effort.plain_steps:
        rows = search.watch(rows, solver, effort.plain_steps)
    if effort.tangent_steps:
        rows = search.watch(rows, solver, effort.tangent_steps, tangents=1)
    if effort.may_hand_over and solver is Solver.AUTO:
        rows = np.array(sorted(search.for_scipy), np.intp)
        before = search.fates.take(rows)
        search.watch(rows, Solver.LSODA, STIFF_STEPS)
        did_no_better = np.flatnonzero(search.fates.regime[rows] == Regime.FAILED)
        search.fates.put(rows[did_no_better], before.take(did_no_better))
    return search.fates


def states_at(
    scenario: Scenario, parameters: Array, state: State, time: float, tolerance: float
) -> State:
    """Many runs taken to one time, without pulses. One that does not get there is NaN."""
    search = _Search(scenario, parameters, Fates.unknown(state), Effort(tolerance, 0, 0, 0))
    rows = search.reach(np.arange(len(parameters)), time)
    values = np.full_like(state.values, np.nan)
    values[rows] = search.fates.values[rows]
    return State(values, state.is_log)


class _Search:
    def __init__(self, scenario: Scenario, parameters: Array, fates: Fates, effort: Effort) -> None:
        self.scenario, self.parameters, self.fates, self.effort = (
            scenario,
            parameters,
            fates,
            effort,
        )
        self.equations = scenario.model.equations
        self.for_scipy: set[int] = set()
        fates.values[fates.is_log & (fates.values < log_threshold(scenario))] = -np.inf

    def reach(self, rows: Rows, time: float) -> Rows:
        """Take these runs to a time, and give back those that are there or beyond."""
        fates, nearly = self.fates, time * (1 - 1e-12)
        self.watch(rows[fates.time[rows] < nearly], self.scenario.solver, MOST_STEPS, until=time)
        is_empty = (fates.values[rows] == -np.inf).all(axis=1)
        fates.time[rows[is_empty]] = np.maximum(fates.time[rows[is_empty]], time)
        return rows[fates.time[rows] >= nearly]

    def through_pulses(self) -> Rows:
        """Give each run the pulses that lie ahead of it."""
        fates, began = self.fates, self.fates.time.copy()
        rows = np.arange(len(began))
        for pulse in self.scenario.pulses:
            rows = self.reach(rows, pulse.time)
            due = rows[(began[rows] < pulse.time) | (began[rows] == 0)]
            state = State(fates.values[due], fates.is_log[due])
            fates.values[due] = state.pulsed(
                pulse, self.equations.species.index(pulse.species)
            ).values
        return rows

    def watch(
        self, rows: Rows, solver: Solver, budget: int, tangents: int = 0, until: float = NEVER
    ) -> Rows:
        """Take these runs further, and give back those that are still open."""
        fates, still_open = self.fates, [rows[:0]]
        budget = budget if solver is Solver.AUTO else min(4 * budget, MOST_SCIPY_STEPS)
        budget = round(budget * self.equations.share_of_steps)
        while len(rows):
            again = [rows[:0]]
            for group in grouped_by_flow(
                State(fates.values[rows], fates.is_log[rows]), self.parameters[rows]
            ):
                some = rows[group]
                first = State(fates.values[some[0]], fates.is_log[some[0]])
                if (first.values == -np.inf).all():
                    self._reset(some, Regime.EQUILIBRIUM)
                    continue
                flow = flow_at(self.equations, first, self.parameters[some[0]], tangents)
                rules = self._rules(flow, solver, budget, until)
                runs = survey(
                    flow, fates.values[some], fates.time[some], self.parameters[some], rules, solver
                )
                self._record(some, flow, runs)
                status = runs.watches["status"]
                again.append(some[status == Status.LOST_SPECIES])
                still_open.append(some[(status == Status.UNSETTLED) | (status == Status.ARRIVED)])
                if tangents and solver is Solver.AUTO and self.effort.may_hand_over:
                    self._note_stiff(
                        some[status == Status.UNSETTLED],
                        runs.watches["last_step"][status == Status.UNSETTLED],
                    )
            rows = np.concatenate(again)
        return np.sort(np.concatenate(still_open))

    def _rules(self, flow: Flow, solver: Solver, budget: int, until: float) -> Rules:
        return Rules(
            tolerance=tolerance_for(solver, self.effort.tolerance),
            budget=budget,
            evidence=float(self.effort.evidence),
            log_threshold=log_threshold(self.scenario),
            longest_step=longest_step(self.scenario),
            until=until,
            has_ratios=flow.has_ratios,
            is_forced=self.equations.is_forced,
            has_tangent=flow.tangents > 0,
        )

    def _note_stiff(self, rows: Rows, steps: Array) -> None:
        """LSODA is worth its cost only where a gap in the rates lets it take far longer steps."""
        fates = self.fates
        for row, step in zip(rows, steps, strict=True):
            parameters, time = self.parameters[row], fates.time[row]
            flow = flow_at(self.equations, State(fates.values[row], fates.is_log[row]), parameters)
            values = fates.values[row, flow.present]
            if (
                not is_stiff(flow, values, time, parameters, step)
                or (values[flow.is_log] < -DEEP_LOG).any()
            ):
                continue
            speeds = np.sort(
                np.abs(np.linalg.eigvals(np.nan_to_num(flow.jacobian(values, time, parameters))))
            )
            if len(speeds) == 1 or (speeds[:-1] * STIFF_GAP < speeds[1:]).any():
                self.for_scipy.add(int(row))

    def _reset(self, rows: Rows, regime: NDArray[np.str_] | Regime) -> None:
        """Describe runs in which nothing survives; `_record` then fills in what does."""
        fates = self.fates
        fates.regime[rows], fates.survives[rows] = regime, False
        fates.low[rows] = fates.high[rows] = np.where(fates.is_log[rows], -np.inf, 0)
        fates.mean[rows] = fates.spread[rows] = 0

    def _record(self, rows: Rows, flow: Flow, runs: Runs) -> None:
        fates, watches, tracks = self.fates, runs.watches, runs.tracks
        status, block = watches["status"], np.ix_(rows, flow.present)
        self._reset(rows, _REGIME_OF_STATUS[status])
        is_lost = flow.is_log & (tracks["low"] < log_threshold(self.scenario))
        is_lost &= (status == Status.LOST_SPECIES)[:, None]
        fates.values[block] = np.where(is_lost, -np.inf, tracks["u"])
        fates.time[rows] = watches["time"]
        fates.steps[rows] += watches["steps"]

        at_rest = (status == Status.AT_REST)[:, None]
        is_settled = (status <= Status.HETEROCLINIC)[:, None]
        is_in_turns = (tracks["deepenings"] > 1) | (tracks["u"] > tracks["top"] - DEEP_LOG)
        is_gone = (
            is_settled
            & tracks["is_fading"]
            & ~((status == Status.HETEROCLINIC)[:, None] & is_in_turns)
        )
        is_gone |= at_rest & ~flow.is_log & (np.abs(tracks["u"]) <= NOTHING * tracks["top"])
        fates.survives[block] = ~is_gone
        for whole, resting, moving in (
            (fates.low, "u", "low"),
            (fates.high, "u", "high"),
            (fates.mean, "x", "mean"),
        ):
            whole[block] = np.where(
                is_gone, whole[block], np.where(at_rest, tracks[resting], tracks[moving])
            )
        fates.spread[block] = np.where(is_gone | at_rest, 0, tracks["spread"])
        for whole in (fates.low, fates.high, fates.mean, fates.spread):
            whole[rows[status >= Status.HETEROCLINIC]] = np.nan

        is_cycle = status == Status.CYCLE
        fates.period[rows] = np.where(is_cycle, watches["period"], np.nan)
        fates.peaks[rows] = watches["peaks"]
        exponent = np.where(is_cycle & (not self.equations.is_forced), 0, watches["exponent"])
        fates.exponent[rows] = np.where(status < Status.HETEROCLINIC, exponent, np.nan)
        if not self.equations.is_forced and (still := np.flatnonzero(at_rest)).size:
            fates.exponent[rows[still]] = self._exponent_at_rest(rows[still], tracks[still])
        fates.recent_peaks[block] = _latest_peaks(tracks, fates.recent_peaks.shape[-1])
        for at in np.flatnonzero(status == Status.STOPPED):
            self._explain_stop(rows[at], flow, runs.values[at])

    def _exponent_at_rest(self, rows: Rows, tracks: Records) -> Array:
        """The survivors' largest eigenvalue, or the rate at which another species fades
        if greater."""
        fates, parameters = self.fates, self.parameters[rows]
        flow = flow_at(
            self.equations, State(fates.values[rows[0]], fates.is_log[rows[0]]), parameters[0]
        )
        jacobian = np.nan_to_num(
            flow.jacobian(tracks["u"], fates.time[rows], parameters), posinf=0, neginf=0
        )
        is_fading = tracks["is_fading"]
        fading = np.eye(len(flow.present)) * tracks["f"][..., None]
        jacobian = np.where(is_fading[:, None, :] | is_fading[:, :, None], fading, jacobian)
        return np.linalg.eigvals(jacobian).real.max(axis=-1)

    def _explain_stop(self, row: int, flow: Flow, values: Array) -> None:
        ending, _ = why_stopped(
            self.equations, flow, self.parameters[row], self.fates.time[row], values
        )
        if ending is Ending.BLOW_UP:
            self.fates.regime[row] = Regime.BLOW_UP
        elif self.fates.time[row] > 0:
            self.for_scipy.add(int(row))


def _latest_peaks(tracks: Records, count: int) -> Array:
    """The peaks of the long run, newest first, and NaN where there were fewer."""
    age = np.arange(count)
    places = (tracks["all_peaks"][..., None] - 1 - age) % RECENT_PEAKS
    peaks = np.take_along_axis(tracks["recent_peaks"], places, axis=-1)
    return np.where(age < tracks["peaks"][..., None], peaks, np.nan)
