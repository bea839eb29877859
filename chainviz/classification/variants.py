"""Judging runs under a simpler variant of their model, and bringing the findings back."""

from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from itertools import compress

import numpy as np

from chainviz.classification.checkpoints import Checkpoints
from chainviz.classification.outcomes import Regime
from chainviz.classification.proposals import Findings
from chainviz.dynamics.system import System
from chainviz.model.arrays import Array, Indices, Mask, alike_rows
from chainviz.model.equations import Equations
from chainviz.model.scenario import Scenario
from chainviz.model.structure.clocks import without_clocks
from chainviz.model.structure.forcing import TimeDependence, forcing_at
from chainviz.model.structure.variants import rewrite
from chainviz.solver.outputs import harvested_species
from chainviz.solver.state import State

Classifier = Callable[[Scenario, Array, State, Checkpoints], Findings]
"""It takes a scenario, rows of parameters and of starts, and where those runs have got to."""

SAME_PERIOD = 1e-9  # Relative. Two periods of forcing that differ by less do so by rounding.


def classify_without_clocks(
    classify: Classifier,
    scenario: Scenario,
    parameters: Array,
    starts: State,
    before: Findings,
    speeds: Array,
) -> Findings:
    """Judge runs that share their clocks, as forced runs of the other variables.

    `speeds` are those of `clock_speeds`. A clock counts as a survivor, and has no statistics.
    """
    is_clock, checkpoints = speeds[0] != 0, before.checkpoints
    timed = without_clocks(scenario, [*compress(scenario.start, is_clock)])
    own = {
        field.name: column[:, ~is_clock]
        for field in fields(checkpoints)
        if (column := getattr(checkpoints, field.name)).ndim > 1 and field.name != "earlier"
    }
    found = classify(
        timed,
        np.hstack([parameters, starts.plain[:, is_clock]]),
        State(starts.values[:, ~is_clock], starts.is_log[:, ~is_clock]),
        replace(checkpoints, **own),
    )
    whole = _bring_back(found, timed.model.equations, before, scenario.model.equations)
    readings = starts.plain + speeds * whole.checkpoints.time[:, None]
    values = State.from_plain(readings, starts.is_log).values
    return whole.with_checkpoints(values=np.where(is_clock, values, whole.checkpoints.values))


def reclassify_by_rhythms_left(classify: Classifier, system: System, before: Findings) -> Findings:
    """Judge again the runs in which a rhythm of the forcing acts only on species that are gone.

    What is left may have a shorter period than the forcing, or a cycle of its own that would pass
    for a second rhythm.
    """
    findings = before
    for rows, variant in _with_fewer_rhythms(system, before):
        runs, starts = before[rows], system.starts[rows]
        checkpoints = replace(runs.checkpoints, values=runs.long_run_values)
        state = State(starts, checkpoints.is_log)
        found = classify(variant, system.parameters[rows], state, checkpoints)
        found = _bring_back(found, variant.model.equations, runs, system.equations)
        # The variant knows nothing of how fast the lost species decline, which may be the largest.
        unless_negative = np.where(found.outcomes.exponent < 0, np.nan, found.outcomes.exponent)
        were_cycles = runs.outcomes.are(Regime.CYCLE) & found.outcomes.are(Regime.CYCLE)
        exponent = np.where(were_cycles, runs.outcomes.exponent, unless_negative)
        outcomes = replace(found.outcomes, exponent=exponent)
        findings = findings.with_rows(rows, replace(found, outcomes=outcomes))
    return findings


def _with_fewer_rhythms(system: System, findings: Findings) -> Iterator[tuple[Indices, Scenario]]:
    """Yield the rows whose survivors feel another forcing, with the scenario of those alone."""
    is_gone = findings.long_run_values == -np.inf
    has_rhythm = findings.outcomes.are(Regime.CYCLE, Regime.QUASIPERIODIC)
    suspects = np.flatnonzero(has_rhythm & is_gone.any(axis=1))
    if not (system.rhythms and system.equations.is_forced and len(suspects)):
        return
    for group in alike_rows(is_gone[suspects]):
        rows = suspects[group]
        absent = [*compress(system.equations.species, is_gone[rows[0]])]
        variant = rewrite(system.scenario, {}, absent=absent)
        forcings = [forcing_at(variant.model.equations, row) for row in system.parameters[rows]]
        kinds, _, periods, _ = np.transpose(forcings)
        has_other_period = ~np.isclose(periods, system.periods[rows], SAME_PERIOD, 0)
        differs = has_other_period | (kinds == TimeDependence.ENDS)
        if differs.any():
            yield rows[differs], variant


def _bring_back(found: Findings, variant: Equations, before: Findings, own: Equations) -> Findings:
    """Return a variant's findings in the model's own columns. What it lacks stays as `before`."""
    whole = Findings.concatenate([before])
    columns = {"derived": _derived_places(variant, own)}
    is_kept: Mask = np.isin(own.species, variant.species)
    for source, target in (found.outcomes, whole.outcomes), (found.checkpoints, whole.checkpoints):
        for field in fields(source):
            given, kept = getattr(source, field.name), getattr(target, field.name)
            if field.name in columns:
                for own_place, place in columns[field.name]:
                    kept[..., own_place] = given[..., place]
            elif given.shape != kept.shape:
                kept[:, is_kept] = given
            else:
                kept[:] = given
    return whole


def _derived_places(variant: Equations, own: Equations) -> list[tuple[int, int]]:
    """Pair the places that each output and harvest has in the model and in its variant."""
    ours, theirs = ([*one.extras.outputs, *harvested_species(one)] for one in (own, variant))
    return [(place, theirs.index(name)) for place, name in enumerate(ours) if name in theirs]
