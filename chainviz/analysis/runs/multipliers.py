"""The cycle that a scenario's run is on, and its Floquet multipliers."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chainviz.analysis.runs.generations import multipliers_in_steps
from chainviz.classification.classifier import classify_run
from chainviz.classification.outcomes import Regime
from chainviz.classification.proposals import Findings
from chainviz.dynamics import shooting
from chainviz.dynamics.face import Face
from chainviz.dynamics.kinds import system_of
from chainviz.dynamics.shooting import Orbits
from chainviz.dynamics.system import System
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError
from chainviz.model.scenario import Scenario
from chainviz.model.structure.clocks import without_clocks
from chainviz.solver.state import State

CLOSES = 1e-2  # How nearly a run must return, in its units, to stand for a cycle of a given period.
LEAST_SWING = 2e-3  # In the same units. A smaller orbit is an equilibrium.
LONG_AFTER = 100  # Times the moment at which the rates all but stop changing.
RESOLVED = 1e-9  # A multiplier that is smaller than this share of the largest is lost in its error.


class CycleMultipliers(NamedTuple):
    """A cycle's multipliers, largest first. Unforced, it has one more, of 1, along itself."""

    period: float
    values: Array
    is_forced: bool


def multipliers_of(scenario: Scenario, period: float | None) -> CycleMultipliers:
    """Measure the cycle that `orbit_of` finds. A species that it lacks adds its growth per lap."""
    scenario.model.equations.require_small("Multipliers are found")
    if scenario.model.equations.is_discrete:
        steps, values = multipliers_in_steps(without_clocks(scenario), period)
        return CycleMultipliers(float(steps), values, is_forced=True)
    scenario.model.equations.require_ordinary("Finding all the multipliers of a cycle")
    orbit = orbit_of(without_clocks(scenario), period)
    if orbit is None:
        raise InputError("Multipliers belong to a cycle, and none could be traced from this start.")
    face, length = orbit.face, float(orbit.periods[0])
    if not face.system.rhythms:
        orbit = orbit.at_other_phase(shooting.PRECISE_TOLERANCE)
    shot = shooting.shoot(orbit, shooting.PRECISE_TOLERANCE)
    if not np.isfinite(shot.misses).all():
        raise InputError("This cycle could not be followed accurately enough for its multipliers.")
    count = len(face.present) - int(face.totals.count[0]) - (not face.system.rhythms)
    own = shot.multipliers[0][np.argsort(-np.abs(shot.multipliers[0]))][:count]
    own[np.abs(own) < RESOLVED * np.abs(own).max(initial=0)] = 0
    own.imag[np.abs(own.imag) < RESOLVED * np.abs(own)] = 0
    (rates,) = shooting.invasion_rates_over(orbit, 1, shooting.PRECISE_TOLERANCE)
    log_growth = rates[[group[0] for group in face.invaders.groups]] * length
    values = np.append(own, np.exp(np.minimum(log_growth, shooting.LARGEST_LOG)))
    return CycleMultipliers(length, values[np.argsort(-np.abs(values))], bool(face.system.rhythms))


def orbit_of(scenario: Scenario, period: float | None) -> Orbits | None:
    """Return the cycle of this period through the start, however unstable, or else the run's."""
    start = State.of(scenario.model.equations, scenario.parameter_vector, scenario.initial_state)
    system = system_of(scenario, start=start)
    if period and system.is_recurrent:
        time, season = LONG_AFTER * system.onsets[0], system.periods[0]
        if season:  # A diagram gives each state just after a whole number of periods.
            time = season * (np.ceil(system.onsets[0] / season) + 1e-9)
        orbit = _orbit(system, start.values, time, period)
        (path,) = orbit.after(np.linspace(0, 1, 17), shooting.PRECISE_TOLERANCE) / orbit.face.units
        swings = np.ptp(path, axis=0)
        closes = (np.abs(path[-1] - path[0]) < CLOSES * np.maximum(swings / 2, 1)).all()
        if closes and (season or swings.max(initial=0) > LEAST_SWING):
            return orbit
    return orbit_reached(scenario, classify_run(scenario))


def orbit_reached(
    scenario: Scenario, run: Findings, *, however_it_moves: bool = False
) -> Orbits | None:
    """Return the cycle that a classified run has reached, if any.

    Under seasons a rest is a cycle of one period, and if asked, any other motion is taken for one.
    """
    system = system_of(scenario, start=State(run.checkpoints.values[0], run.checkpoints.is_log[0]))
    system = replace(system, is_stiff=bool(run.checkpoints.is_stiff[0]))
    regime, season = run.outcomes.regime(), system.periods[0]
    if regime is Regime.CYCLE:
        period = run.outcomes.period[0]
    elif season and (regime is Regime.EQUILIBRIUM or however_it_moves):
        period = season
    else:
        return None
    return _orbit(system, run.long_run_values[0], run.checkpoints.time[0], period)


def _orbit(system: System, values: Array, time: float, period: float) -> Orbits:
    face = Face(system, values > -np.inf)
    own = values[None, face.present]
    return Orbits(face, own, np.array([time]), np.array([period]), np.zeros(own.shape))
