"""Taking runs of one vector field further under the observer, and reading what it has seen."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from chainviz.classification.checkpoints import Checkpoints
from chainviz.classification.observer import thresholds
from chainviz.classification.observer.ensemble import Ensemble, new_ensemble, run_ensemble
from chainviz.classification.observer.records import RECENT_PEAKS, Options, Status
from chainviz.classification.outcomes import Doubt, OutcomeTable
from chainviz.classification.proposals import Proposals
from chainviz.dynamics.face import Face
from chainviz.dynamics.system import System
from chainviz.model.arrays import Array
from chainviz.model.equations import Equations
from chainviz.model.expression import ZERO, without
from chainviz.model.scenario import Solver
from chainviz.model.structure.signs import Signs, active_rates, signs_of
from chainviz.solver.limits import LEAST_PEAK
from chainviz.solver.losses import after_loss, log_thresholds
from chainviz.solver.run import tolerance_for
from chainviz.solver.state import State
from chainviz.solver.termination import diagnose_stop
from chainviz.solver.trajectory import Ending
from chainviz.solver.vector_field import VectorField

TRACE_DEPTH = 30.0  # E-folds under its peak, at which a variable is as good as empty.
SCIPY_STEPS_PER_STEP, MAX_SCIPY_STEPS = 4, 40_000  # SciPy's steps are shorter, and far slower.


class Stage(NamedTuple):
    """How runs are to be watched. See `Options` for `evidence`."""

    solver: Solver
    tolerance: float
    steps: int
    tangents: int = 0
    evidence: float = 0.0
    recent_peaks: int = 0
    may_skip: bool = True  # Whether a slow decline or a slow approach may be skipped ahead.


def observe(
    system: System, checkpoints: Checkpoints, stage: Stage, until: Array | None = None
) -> tuple[Array, Proposals]:
    """Return the `Status` with which each run stopped, and what it proposes.

    The runs have the same species, and are all stiff or all not. With `until` they are only taken
    to those times. A species that has been lost on the way is gone from the new checkpoints.
    """
    system = replace(system, is_stiff=bool(checkpoints.is_stiff[0]))
    field, problems = system.integrand(checkpoints.values, checkpoints.time, stage.tangents, until)
    ensemble = new_ensemble(field, problems)
    options = _options(system, field, stage)
    _prepare(ensemble, system, field, checkpoints, options, until)
    if len(field.present):
        run_ensemble(field, ensemble, options, stage.solver, system.is_stiff)
    else:
        ensemble.runs["status"] = Status.AT_REST if until is None else Status.ARRIVED
        ensemble.runs["time"] = checkpoints.time if until is None else until
    _keep_refilled(ensemble)
    face = Face(system, np.isin(np.arange(len(system.is_log)), field.present))
    runs, variables = ensemble.runs, ensemble.variables
    reached = _new_checkpoints(face, checkpoints, ensemble)
    statuses, doubts, after = _diagnose_stops(system, runs["status"], reached)
    if system.equations.has_conditions:
        after = _after_losses(face, statuses, face.whole(variables["value"], -np.inf), after)
    steps_taken = np.maximum(runs["steps"], 1)
    return statuses, Proposals(
        system=replace(system, sizes=np.where(system.is_log, system.sizes, after.tops)),
        survives=face.is_present,
        tolerance=stage.tolerance,
        seen=replace(_statistics(face, ensemble, stage.recent_peaks), doubt=doubts),
        checkpoints=after,
        low=face.whole(variables["low"]),
        high=face.whole(variables["high"]),
        drifts=face.whole(variables["decline"]),
        headings=face.whole(variables["rate"]),
        horizons=(runs["time"] - checkpoints.time) * options.max_steps / steps_taken,
    )


def _options(system: System, field: VectorField, stage: Stage) -> Options:
    steps = stage.steps
    if stage.solver is not Solver.AUTO:
        steps = min(SCIPY_STEPS_PER_STEP * steps, MAX_SCIPY_STEPS)
    return Options(
        tolerance=tolerance_for(stage.solver, stage.tolerance),
        max_steps=round(steps * system.equations.budget_factor),
        evidence=float(stage.evidence),
        has_ratios=field.has_ratios,
        may_extrapolate=stage.may_skip and not system.totals,
        has_tangent=field.tangents > 0,
    )


def _prepare(
    ensemble: Ensemble,
    system: System,
    field: VectorField,
    checkpoints: Checkpoints,
    options: Options,
    until: Array | None,
) -> None:
    runs, variables = ensemble.runs, ensemble.variables
    if until is None:
        runs["forcing_period"], runs["is_forced"] = system.periods, not system.has_equilibria
    else:
        runs["until"] = until
    floors = np.where(field.is_log, log_thresholds(system.scenario)[field.present], -np.inf)
    variables["threshold"] = np.maximum(variables["threshold"], floors)
    variables["persists"] = checkpoints.persists[:, field.present]
    densities = tuple(system.equations.species[i] for i in field.present[field.is_log])
    has_memory = _has_memory(system.equations, signs_of(system.typical), densities)
    if options.may_extrapolate and not has_memory:
        variables["may_accelerate"] = field.is_log & ~field.has_inflow


@lru_cache(maxsize=128)
def _has_memory(equations: Equations, signs: Signs, densities: tuple[str, ...]) -> bool:
    """Say whether a variable moves only while populations are there, as an epidemic's recovered do.

    Such a variable would miss whatever a hurried decline skips.
    """
    pairs = zip(equations.species, equations.growth_rates, strict=True)
    populations = {name for name, growth in pairs if growth or name in densities}
    rates = zip(equations.species, active_rates(equations, signs), strict=True)
    return any(without([rate], populations - {name})[0] is ZERO for name, rate in rates)


def _keep_refilled(ensemble: Ensemble) -> None:
    """Leave a trace of each variable that comes and goes, and is empty just as its run stops."""
    variables, statuses = ensemble.variables, ensemble.runs["status"]
    is_moving = np.isin(statuses, (Status.CYCLE, Status.QUASIPERIODIC, Status.CHAOS))
    was_there = variables["high"] > variables["value"]
    is_refilled = is_moving[:, None] & variables["is_empty"] & was_there
    variables["value"][is_refilled] = variables["high"][is_refilled] - TRACE_DEPTH
    variables["is_empty"][is_refilled] = variables["is_dying_out"][is_refilled] = False


def _new_checkpoints(face: Face, before: Checkpoints, ensemble: Ensemble) -> Checkpoints:
    runs, variables, is_log = ensemble.runs, ensemble.variables, face.is_log
    least_top = np.where(is_log, variables["size"], LEAST_PEAK**2 * variables["size"])
    tops = face.whole(np.maximum(variables["top"], least_top), -np.inf)
    has_lost = variables["is_lost"].any(axis=1, keepdims=True)
    is_blurred = variables["value"] < thresholds.UNRESOLVED_LOG
    is_unresolved = has_lost & variables["has_inflow"] & is_blurred
    is_gone = variables["is_empty"] | variables["is_lost"] | is_unresolved
    fall = -variables["decline"] * runs["period"][:, None]
    ranges = variables["high"] - variables["low"]
    least_fall = np.maximum(thresholds.FADING, ranges / thresholds.OSCILLATING)
    noise = thresholds.BELOW_ZERO * np.maximum(variables["top"], LEAST_PEAK * variables["size"])
    went_negative = ~is_log & (np.minimum(variables["bottom"], variables["low"]) < -noise)
    return replace(
        before,
        values=face.whole(np.where(is_gone, -np.inf, variables["value"]), -np.inf),
        time=runs["time"].copy(),
        steps=before.steps + runs["steps"],
        last_step=runs["last_step"].copy(),
        tops=np.maximum(before.tops, tops),
        is_fading=np.any(is_log & (fall > least_fall), axis=1),
        is_blurred=before.is_blurred | face.whole(is_unresolved, False),
        went_negative=before.went_negative | face.whole(went_negative, False),
    )


def _diagnose_stops(
    system: System, statuses: Array, checkpoints: Checkpoints
) -> tuple[Array, Array, Checkpoints]:
    """Tell the runs that stopped at a blow-up, or as a species reached zero, from true failures.

    It returns the new statuses, the `Doubt` that explains each stop, and the new checkpoints.
    """
    doubts = np.where(statuses == Status.PILED_UP, Doubt.PILED_UP, Doubt.NONE).astype(np.uint8)
    statuses, values = statuses.copy(), checkpoints.values.copy()
    collapsed_at, is_blurred = checkpoints.collapsed_at.copy(), checkpoints.is_blurred.copy()
    is_sunk = checkpoints.is_log & (values > -np.inf)
    is_sunk &= values < checkpoints.tops - thresholds.BEYOND_RETURN
    for row in np.flatnonzero(statuses == Status.STOPPED).tolist():
        state, time = checkpoints.state.take(row), checkpoints.time[row]
        stop = diagnose_stop(system.equations, state, system.parameters[row], time)
        if stop.collapsed.any():
            statuses[row], values[row, stop.collapsed] = Status.LOST_SPECIES, -np.inf
            collapsed_at[row, stop.collapsed] = np.fmin(collapsed_at[row, stop.collapsed], time)
        elif stop.ending is Ending.BLOW_UP:
            statuses[row] = Status.BLEW_UP
        elif is_blurred[row].any() and is_sunk[row].any():  # They refill one that was removed.
            statuses[row], values[row, is_sunk[row]] = Status.LOST_SPECIES, -np.inf
            is_blurred[row] |= is_sunk[row]
        elif stop.is_too_fast:
            doubts[row] = Doubt.TOO_FAST
    after = replace(checkpoints, values=values, collapsed_at=collapsed_at, is_blurred=is_blurred)
    return statuses, doubts, after


def _after_losses(
    face: Face, statuses: Array, last_values: Array, checkpoints: Checkpoints
) -> Checkpoints:
    """Fire the events whose conditions have become true through the loss of a species."""
    system, values = face.system, checkpoints.values.copy()
    for row in np.flatnonzero(statuses == Status.LOST_SPECIES).tolist():
        before, time = State(last_values[row], system.is_log), checkpoints.time[row]
        is_lost = values[row] == -np.inf
        values[row] = after_loss(system.equations, system.parameters[row], time, before, is_lost)[0]
    return replace(checkpoints, values=values)


def _statistics(face: Face, ensemble: Ensemble, recent_peaks: int) -> OutcomeTable:
    runs, variables = ensemble.runs, ensemble.variables
    table = OutcomeTable.unknown(face.system.equations, len(runs), recent_peaks)
    age = np.arange(recent_peaks)
    places = (variables["all_peaks"][..., None] - 1 - age) % RECENT_PEAKS
    newest_first = np.take_along_axis(variables["recent_peaks"], places, axis=-1)
    heights = np.where(age < variables["peaks"][..., None], newest_first, np.nan)
    table.recent_peaks[:, face.present] = face.plain(heights.swapaxes(1, 2)).swapaxes(1, 2)
    return replace(
        table,
        survives=face.whole(~variables["is_dying_out"] & ~variables["is_empty"], False),
        period=runs["period"].copy(),
        peaks=runs["peaks"].astype(np.int64),
        exponent=runs["exponent"].copy(),
        exponent_error=runs["exponent_error"].copy(),
        low=face.whole(face.plain(variables["low"])),
        mean=face.whole(variables["mean"]),
        high=face.whole(face.plain(variables["high"])),
        spread=face.whole(variables["spread"]),
    )
