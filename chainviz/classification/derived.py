"""The long-run statistics of outputs, from samples of each run's attractor."""

from dataclasses import replace

import numpy as np

from chainviz.classification.proposals import Findings
from chainviz.classification.regimes import REGULAR, WITH_MEANS
from chainviz.dynamics.system import System
from chainviz.model.arrays import alike_rows
from chainviz.solver.outputs import derived_at
from chainviz.solver.state import State

SAMPLES = 256  # Of one period. With events, that gives means to about 0.2%.
IRREGULAR_SAMPLES, IRREGULAR_SHARE = 2048, 0.5  # Over this share of the time that was run.


def measure_outputs(system: System, findings: Findings, tolerance: float) -> Findings:
    """Return the findings with the low, mean, high and spread of every derived quantity."""
    outcomes, checkpoints = findings.outcomes, findings.checkpoints
    rows = np.flatnonzero(outcomes.are(*WITH_MEANS))
    if not (outcomes.derived.size and len(rows)):
        return findings
    is_regular, values = outcomes.are(*REGULAR), findings.long_run_values
    periods = np.where(np.isnan(outcomes.period), system.periods, outcomes.period)
    spans = np.where(is_regular, periods, IRREGULAR_SHARE * checkpoints.time)
    counts = np.where(spans > 0, np.where(is_regular, SAMPLES, IRREGULAR_SAMPLES), 1)
    traits = np.column_stack([values > -np.inf, checkpoints.is_stiff, counts])
    derived = outcomes.derived.copy()
    for group in alike_rows(traits[rows]):
        some, first = rows[group], rows[group[0]]
        offsets = spans[some, None] * (np.arange(counts[first]) + 0.5) / counts[first]
        samples = np.repeat(values[some, None], counts[first], axis=1)
        if counts[first] > 1:
            part = replace(system[some], is_stiff=bool(checkpoints.is_stiff[first]))
            moved = part.advance(values[some], checkpoints.time[some], offsets, tolerance)
            samples[..., values[first] > -np.inf] = moved
        state, times = State(samples, system.is_log), checkpoints.time[some, None] + offsets
        found = derived_at(system.equations, state, times, system.parameters[some, None])
        statistics = [measure(found, axis=1) for measure in (np.min, np.mean, np.max, np.std)]
        derived[some] = np.stack(statistics, axis=1)
    return replace(findings, outcomes=replace(outcomes, derived=derived))
