"""Where equilibria are looked for: the signs, sizes and level set that a scenario implies."""

from dataclasses import dataclass, replace

import numpy as np

from chainviz.classification.budgets import PASSES
from chainviz.classification.classifier import classify_run
from chainviz.classification.proposals import Findings
from chainviz.classification.regimes import STOPPED
from chainviz.dynamics.kinds import system_of
from chainviz.dynamics.system import System
from chainviz.model.arrays import Array, Mask
from chainviz.model.scenario import Scenario
from chainviz.model.structure.signs import as_logs, must_go_negative
from chainviz.solver.state import State

SCOUTING = PASSES[0].budget  # Enough to see where a run goes, and quick enough for a drag.
SAMPLED_ROWS = 50  # Of many rows of parameters, about so many are looked at for signs.


@dataclass(frozen=True, eq=False)
class Domain:
    """The part of the state space that matters, with an entry for each species in each array.

    A species that is neither `is_log` nor `is_signed` could not be proved to stay non-negative, but
    does in the scenario's run, and is taken to be an amount. `level` is a state whose conserved
    totals are those to keep. The rows of `landmarks` are states that show how large things get.
    """

    is_log: Mask
    is_signed: Mask
    level: Array
    landmarks: Array

    def system(self, scenario: Scenario, parameters: Array) -> System:
        """Return the scenario's system at these rows, with this domain's logarithms and totals."""
        system = system_of(scenario, parameters, State.from_plain(self.landmarks[0], self.is_log))
        level = State.from_plain(self.level, self.is_log)
        return replace(system, starts=level.repeat(len(parameters)).values)


def domain_of(scenario: Scenario, parameters: Array, run: Findings | None = None) -> Domain:
    """Return a domain that serves for all these rows. `run` is the scenario's own, classified."""
    model, equations, start = scenario.model, scenario.model.equations, scenario.initial_state
    sampled = parameters[:: max(len(parameters) // SAMPLED_ROWS, 1)]
    rows = np.vstack([sampled, parameters[-1], scenario.parameter_vector])
    declared = np.array([species.is_signed for species in model.species]) | (start < 0)
    if not all(equations.growth_rates):
        usual = Scenario(model).parameter_vector
        declared |= np.any([must_go_negative(equations, row) for row in (*rows, usual)], axis=0)
    signs = np.tile(np.where(declared, -1.0, 1.0), (len(rows), 1))
    is_log = np.all(as_logs(equations, rows, signs), axis=0)
    if model.theory:
        tops = [species.range[1] for species in model.species]
        return Domain(is_log, declared, start, np.vstack([start, tops]))
    run = run or classify_run(scenario, SCOUTING)
    outcomes, checkpoints = run.outcomes, run.checkpoints
    has_negatives = declared.any() or checkpoints.went_negative.any()
    if equations.is_discrete:
        has_negatives |= (outcomes.low < 0).any() or (checkpoints.state.plain < 0).any()
    if equations.is_discrete and not has_negatives:  # As in the logistic map, zero is an absence.
        is_log |= np.array([*map(bool, equations.growth_rates)])
    end = start if outcomes.regime() in STOPPED else checkpoints.state.take(0).plain
    landmarks = [start, np.where(outcomes.survives[0], end, 0), np.nan_to_num(outcomes.mean[0])]
    level = end if _have_totals_changed(scenario, start, end) else start
    return Domain(is_log, ~is_log & has_negatives, level, np.vstack(landmarks))


def _have_totals_changed(scenario: Scenario, start: Array, end: Array) -> bool:
    """Say whether single events or pulses have changed a conserved total during the run."""
    if not scenario.equations.events:
        return False
    totals = system_of(scenario, start=State(start, np.zeros(len(start), bool))).totals
    return bool((totals.kept_until(end).levels != totals.levels).any())
