"""A spiral that dies away too slowly to wait for, by averaging.

Each turn all but closes. If the drift in one turn is inwards at the run's own amplitude and at
several smaller ones, and the equilibrium in the middle is stable, the run ends there.
"""

from dataclasses import replace

import numpy as np

from chainviz.classification.confirmation.equilibrium import nearest_roots
from chainviz.classification.confirmation.proposals import Proposals
from chainviz.classification.confirmation.shooting import measure_cycles
from chainviz.classification.ensemble import new_ensemble, run_ensemble
from chainviz.classification.newton import MAX_MOVE
from chainviz.classification.records import Options, Status
from chainviz.classification.thresholds import LEAST_DRIFT, SPIRAL_SHARES
from chainviz.model.arrays import Array, Mask
from chainviz.model.scenario import Solver
from chainviz.solver.state import State
from chainviz.solver.vector_field import vector_field_at


def centres_reached(proposals: Proposals, means: Array, options: Options) -> Proposals:
    """The proposals moved to the equilibria that they spiral into, or to NaN if there is none."""
    survives, is_log, problems = proposals.survives, proposals.is_log, proposals.problems
    values = np.where(survives, State.from_plain(means, is_log).values, problems.values)
    middle = replace(proposals, problems=problems._replace(values=values))
    roots, eigenvalues, _ = nearest_roots(middle, MAX_MOVE)
    values[:, survives] = roots
    rows = np.flatnonzero((eigenvalues[:, 0].real < 0) & (eigenvalues[:, 0].imag != 0))
    centres, outermost = State(values, is_log).plain * survives, proposals.left.plain
    if len(rows):
        rows = rows[_drift_inwards(proposals.take(rows), roots[rows], options.tolerance)]
    for share in SPIRAL_SHARES:
        if not len(rows):
            break
        state = State.from_plain(centres[rows] + share * (outermost[rows] - centres[rows]), is_log)
        first = State(state.values[0], is_log)
        inner = problems.take(rows)._replace(values=state.values)
        field = vector_field_at(proposals.equations, first, problems.parameters[0], refills=False)
        ensemble = new_ensemble(field, inner)
        run_ensemble(field, ensemble, options, Solver.AUTO, proposals.is_stiff)
        turns = Proposals.of(
            proposals.equations,
            first,
            inner,
            field,
            ensemble,
            proposals.is_stiff,
            options.max_steps,
        )
        is_inwards, is_turn = (
            ensemble.runs["status"] == each for each in (Status.AT_REST, Status.CYCLE)
        )
        if is_turn.any():
            is_inwards[is_turn] = _drift_inwards(
                turns.take(is_turn), roots[rows[is_turn]], options.tolerance
            )
        rows = rows[is_inwards]
    values[~np.isin(np.arange(len(values)), rows)] = np.nan
    return middle


def _drift_inwards(turns: Proposals, roots: Array, tolerance: float) -> Mask:
    shot = measure_cycles(turns, tolerance, is_forced=False)
    radii = (shot.projections @ (turns.problems.values[:, turns.survives] - roots)[..., None])[
        ..., 0
    ]
    slowest = np.arange(len(roots)), np.abs(shot.multipliers).argmax(axis=1)
    drifts = shot.misses[slowest]
    is_measured = np.isfinite(drifts) & (np.abs(drifts) > LEAST_DRIFT)
    return is_measured & ((np.where(is_measured, drifts, 0) * radii[slowest].conj()).real < 0)
