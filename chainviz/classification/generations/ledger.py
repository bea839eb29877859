"""The runs that are still open, and the writing down of what is found about each."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from chainviz.classification.generations.irregular import VANISHED
from chainviz.classification.outcomes import Regime, code_of
from chainviz.classification.proposals import STATISTICS, Findings
from chainviz.dynamics.system import System
from chainviz.model.arrays import Array, Indices, Mask, alike_rows
from chainviz.model.structure.lags import owners_of
from chainviz.solver.generations.log_form import GONE
from chainviz.solver.generations.runs import Batch, are_sound, as_state
from chainviz.solver.generations.step import staying_at_zero


@dataclass(frozen=True)
class OpenRuns:
    """Runs with their `rows` in the system, and each variable's highest value in the last watch."""

    rows: Indices
    batch: Batch
    tops: Array
    is_dying: Mask

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, picked: Indices | Mask) -> Self:
        columns = self.rows[picked], self.batch[picked], self.tops[picked], self.is_dying[picked]
        return type(self)(*columns)

    def at(self, batch: Batch) -> Self:
        """Return the runs at other states, but with the dying as plentiful as they were."""
        values = np.where(self.is_dying, self.batch.values, batch.values)
        return replace(self, batch=replace(batch, values=values))


class Ledger:
    """The findings about one system's runs, which are filled in as the runs end."""

    def __init__(self, system: System, findings: Findings) -> None:
        self.system, self.findings = system, findings
        self.count = len(system.is_log)

    def note_state(self, runs: OpenRuns, regime: Regime = Regime.UNSETTLED) -> None:
        """Write down where the runs have got to, and their next few values if those are wanted."""
        outcomes, checkpoints = self.findings.outcomes, self.findings.checkpoints
        rows, batch = runs.rows, runs.batch
        values = as_state(batch.values, batch.is_log)
        checkpoints.values[rows] = values[:, : self.count]
        checkpoints.earlier[rows] = values[:, self.count :]
        checkpoints.time[rows] = checkpoints.steps[rows] = batch.times
        outcomes.codes[rows] = code_of(regime)
        is_present = (values > -np.inf) | (runs.tops > GONE)
        outcomes.survives[rows] = is_present[:, : self.count]
        if (points := outcomes.recent_peaks.shape[-1]) and len(rows):
            path = batch.after(np.arange(points))[..., :-1]
            path[~are_sound(path, batch.is_log)] = np.nan
            plain = np.where(batch.is_log, np.exp(path), path)
            outcomes.recent_peaks[rows] = plain[..., : self.count].swapaxes(1, 2)

    def without_stopped(self, runs: OpenRuns) -> OpenRuns:
        """Write down the runs that have blown up or failed, and return the others."""
        values = runs.batch.values
        is_sound = are_sound(values, runs.batch.is_log)
        if is_sound.all():
            return runs
        is_huge = ~are_sound(np.where(np.isnan(values), 0, values), runs.batch.is_log)
        self.note_state(runs[is_huge], Regime.BLOW_UP)
        self.note_state(runs[~is_sound & ~is_huge], Regime.FAILED)
        return runs[is_sound]

    def note_attractor(self, runs: OpenRuns, statistics: Array, **figures: Array) -> None:
        """Write down settled runs. `statistics` are a survey's, and `figures` further columns."""
        self.note_state(runs)
        outcomes, rows, size = self.findings.outcomes, runs.rows, runs.tops.shape[1]
        survives = ~self._are_gone(runs)[:, : self.count]
        statistics = np.concatenate([statistics[:, :3], statistics[:, 3:] ** 0.5], axis=1)
        for name, column in zip(STATISTICS, np.moveaxis(statistics, 1, 0), strict=True):
            getattr(outcomes, name)[rows] = np.where(survives, column[:, : self.count], 0)
        derived = statistics[..., size:]
        outcomes.derived[rows] = np.where(np.isfinite(derived), derived, np.nan)
        outcomes.survives[rows] = survives
        for name, column in figures.items():
            getattr(outcomes, name)[rows] = column
        ages = np.arange(outcomes.recent_peaks.shape[-1])
        is_repeat = ages >= outcomes.period[rows, None, None]
        outcomes.recent_peaks[rows] = np.where(is_repeat, np.nan, outcomes.recent_peaks[rows])

    def _are_gone(self, runs: OpenRuns) -> Mask:
        """Flag what is absent in the long run, given the `tops` on the attractor.

        A population that is held plainly, as in the logistic map, is gone if it is held at zero.
        """
        batch, model = runs.batch, self.system.scenario.model
        is_gone = batch.is_log & (runs.is_dying | (runs.tops < GONE))
        is_amount = np.array([not species.is_signed for species in model.species])
        is_zero = ~batch.is_log & (runs.tops <= VANISHED * batch.units)
        is_zero &= is_amount[owners_of(model.equations)]
        is_gone |= is_zero & batch.has_threshold
        step, names = batch.step, np.array(batch.step.equations.species)
        suspects = np.flatnonzero(is_zero.any(axis=1))
        for alike in alike_rows((is_gone | is_zero)[suspects]):
            rows = suspects[alike]
            zero = frozenset(names[(is_gone | is_zero)[rows[0]]].tolist())
            is_gone[rows] |= np.isin(names, [*staying_at_zero(step.equations, step.signs, zero)])
        return is_gone
