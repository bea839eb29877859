"""Figures measured along the attractor that a run has reached, with errors if it never repeats."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chainviz.analysis.decisions.digits import Estimate
from chainviz.analysis.runs.verdict import long_run
from chainviz.classification.outcomes import Regime
from chainviz.classification.proposals import Findings
from chainviz.classification.regimes import REGULAR, WITH_MEANS
from chainviz.model.arrays import Array
from chainviz.model.scenario import Scenario
from chainviz.solver.trajectory import Trajectory

PERIODS = 2  # Of a cycle, so that every peak lies inside the stretch, and not only at its ends.
SAMPLES, BATCHES = 48_000, 12
AT_LEVEL = 1e-9  # A rest within this share of a level is on it, and not under it.
ERRORS = 2.2  # Standard errors. With 12 batches, that is Student's 95% interval.


@dataclass(frozen=True, eq=False)
class Attractor:
    """Where one run has ended up. Its figures have a meaning only if it `is_known`."""

    scenario: Scenario
    findings: Findings

    @property
    def is_known(self) -> bool:
        return self.findings.outcomes.regime() in WITH_MEANS

    @property
    def is_regular(self) -> bool:
        return self.findings.outcomes.regime() in REGULAR

    def has(self, species: int) -> bool:
        return bool(self.findings.outcomes.survives[0, species])

    def is_constant(self, species: int) -> bool:
        return self.findings.outcomes.regime() is Regime.EQUILIBRIUM or not self.has(species)

    @cached_property
    def stretch(self) -> Trajectory:
        """The run, taken on for whole periods or else for as long again as it took to judge."""
        period, so_far = self.findings.outcomes.period[0], self.findings.checkpoints.time[0]
        span = PERIODS * period if self.is_regular else so_far
        run = long_run(self.scenario, self.findings, float(span))
        assert run is not None
        return run

    def mean(self, species: int) -> Estimate:
        if self.is_constant(species):
            return Estimate(float(self.findings.outcomes.mean[0, species]))
        if self.is_regular:
            times, weights = self.stretch.quadrature()
            return Estimate(float(weights @ self.stretch.at(times)[:, species]))
        return self._average(self._samples(species))

    def share_under(self, species: int, level: float) -> Estimate:
        """Return the share of the time for which a species is under a level."""
        if self.is_constant(species):
            return Estimate(float(self.mean(species).value < level * (1 - AT_LEVEL)))
        return self._average(self._samples(species) < level)

    def peak(self, species: int) -> float:
        """Return a species' greatest value. If the run never repeats, it is the greatest seen."""
        if self.is_constant(species):
            return self.mean(species).value
        return float(extremes(self.stretch, species).max())

    def _samples(self, species: int) -> Array:
        start, end = self.stretch.times[[0, -1]]
        times = start + (end - start) * (np.arange(SAMPLES) + 0.5) / SAMPLES
        return self.stretch.at(times)[:, species]

    def _average(self, samples: Array) -> Estimate:
        """Average even samples. The error comes from the scatter between successive batches."""
        batches = samples.reshape(BATCHES, -1).mean(axis=1)
        error = 0 if self.is_regular else ERRORS * batches.std(ddof=1) / BATCHES**0.5
        return Estimate(float(batches.mean()), float(error))


def extremes(run: Trajectory, species: int) -> Array:
    """Return a species' values at its turns and at each step, which include its least and most."""
    turns = np.concatenate(run.turning_times(species))
    return np.append(run.at(turns)[:, species], run.sample(1)[1].plain[:, species])
