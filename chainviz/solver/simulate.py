"""One run of a scenario."""

import math

import numpy as np
from scipy.optimize import brentq

from chainviz.model.arrays import Array
from chainviz.model.equations import Equations
from chainviz.model.numbers import LARGEST
from chainviz.model.pulses import Pulse
from chainviz.model.scenario import Scenario, Solver
from chainviz.solver.limits import EXPLOSIVE, FORCED_STEPS, LARGEST_LOG, MAX_STEP
from chainviz.solver.scipy_steps import Rates
from chainviz.solver.segments import Integration, Segment, segments
from chainviz.solver.state import State
from chainviz.solver.trajectory import TERMS, Ending, Trajectory, basis
from chainviz.solver.vector_field import VectorField, vector_field_at

TOLERANCE = 1e-9  # Per step, on logs. It keeps a neutral cycle closed over hundreds of turns.
LOW_ORDER_FACTOR = 0.1  # LSODA needs a tolerance this much tighter to be as accurate as DOP853.
MAX_STEPS = 100_000  # About 20 MB for three species.
MAX_SCIPY_STEPS = 60_000  # Some ten seconds.

_SHARES = np.linspace(0, 1, 17)


def simulate(
    scenario: Scenario, tolerance: float = TOLERANCE, budget_factor: float = 1
) -> Trajectory:
    """The populations from time 0 to `scenario.time`, or for as long as they can be followed."""
    run = _Run(scenario, first_state(scenario), 0.0, tolerance)
    run.share_of_budget = 1 - budget_factor
    for pulse in scenario.pulses:
        if pulse.time < scenario.time and run.reach(pulse.time):
            run.apply(pulse)
    run.reach(scenario.time)
    return run.trajectory()


def first_state(scenario: Scenario) -> State:
    return State.of(scenario.model.equations, scenario.initial_state)


def max_step(scenario: Scenario) -> float:
    return scenario.time / FORCED_STEPS if scenario.model.equations.is_forced else MAX_STEP


def log_threshold(scenario: Scenario) -> float:
    return math.log(scenario.extinct_below) if scenario.extinct_below else -math.inf


def tolerance_for(solver: Solver, tolerance: float) -> float:
    return tolerance * LOW_ORDER_FACTOR if solver is Solver.LSODA else tolerance


def integrate(
    scenario: Scenario, state: State, span: tuple[float, float], tolerance: float = TOLERANCE
) -> Trajectory:
    """A run with the scenario's rates, but not its pulses, from any state and over any span."""
    run = _Run(scenario, state, span[0], tolerance)
    run.reach(span[1])
    return run.trajectory()


def diagnose_stop(
    equations: Equations, field: VectorField, parameters: Array, time: float, values: Array
) -> tuple[Ending, str]:
    """Tell a blow-up from a failure, for a run that could go no further."""
    names = [equations.species[at] for at in field.present]
    with np.errstate(all="ignore"):
        rates = Rates(field, parameters).unguarded(time, values)[: len(names)]
        values = values[: len(names)]
        sizes = np.where(field.is_log, values, np.log(np.abs(values)))
        growth = np.nan_to_num(np.where(field.is_log, rates, rates / values) * time * (sizes > 0))
    if sizes.max() > LARGEST_LOG:
        name = names[sizes.argmax()]
        return Ending.BLOW_UP, f"{name} grows past {LARGEST:g} by t = {time:.6g}."
    if growth.max() > EXPLOSIVE:
        return (
            Ending.BLOW_UP,
            f"{names[growth.argmax()]} grows too fast to follow at t = {time:.6g}.",
        )
    return Ending.FAILED, (
        f"The solver stopped at t = {time:.6g}, where the rates jump or stop being numbers. "
        "Look for a division by zero, or a root or logarithm of a negative number."
    )


class _Run:
    """A trajectory in the making. It changes vector field whenever a species is removed."""

    def __init__(self, scenario: Scenario, state: State, time: float, tolerance: float) -> None:
        self.scenario, self.time = scenario, time
        self.tolerance = tolerance_for(scenario.solver, tolerance)
        self.threshold = log_threshold(scenario)
        self.is_log = state.is_log
        self._set(state)
        self.times: list[Array] = [np.array([time])]
        self.polynomials: list[Array] = []
        self.share_of_budget = 0.0
        self.ending = Ending.COMPLETE
        self.reason: str | None = None

    def _set(self, state: State) -> None:
        self.values = np.where(self.is_log & (state.values < self.threshold), -np.inf, state.values)

    def reach(self, end: float) -> bool:
        while self.ending is Ending.COMPLETE and self.time < end:
            self._advance(end)
        return self.ending is Ending.COMPLETE

    def apply(self, pulse: Pulse) -> None:
        """A step of no length keeps the state just before, so that the jump is drawn upright."""
        self.times.append(np.array([self.time]))
        self.polynomials.append(self._constant(1))
        self._set(
            State(self.values, self.is_log).pulsed(
                pulse, self.scenario.model.equations.species.index(pulse.species)
            )
        )

    def _advance(self, end: float) -> None:
        """Integrate until `end`, until a species is removed, or until the run cannot go on."""
        scenario, parameters = self.scenario, self.scenario.parameter_vector
        equations = scenario.model.equations
        field = vector_field_at(equations, State(self.values, self.is_log), parameters)
        if not len(field.present):
            self._keep(field, Segment(np.array([end]), np.empty((1, TERMS, 0)), np.empty(0), False))
            return
        integration = Integration(
            field, parameters, scenario.solver, self.tolerance, max_step(scenario)
        )
        for segment in segments(integration, (self.time, end), self.values[field.present]):
            if cut := _cut_at_threshold(segment, self.time, field, self.threshold):
                self._keep(field, cut)
                return
            self._keep(field, segment)
            if np.where(
                field.is_log, segment.values > LARGEST_LOG, abs(segment.values) > LARGEST
            ).any():
                break
            if self.share_of_budget > 1 and self.time < end:
                self.ending = Ending.TOO_LONG
                self.reason = (
                    f"The run stops at t = {self.time:.6g}, having used all the steps that one "
                    "run may take. Choose a shorter time span."
                )
                return
        if self.time < end:
            values = self.values[field.present]
            self.ending, self.reason = diagnose_stop(
                equations, field, parameters, self.time, values
            )

    def _keep(self, field: VectorField, segment: Segment) -> None:
        polynomials = segment.polynomials
        if len(field.present) < len(self.values):
            polynomials = self._constant(len(segment.times))
            polynomials[..., field.present] = segment.polynomials
        self.times.append(segment.times)
        self.polynomials.append(polynomials)
        self.time, self.values[field.present] = float(segment.times[-1]), segment.values
        most = MAX_SCIPY_STEPS if segment.by_scipy else MAX_STEPS
        self.share_of_budget += (
            len(polynomials) / most / self.scenario.model.equations.budget_factor
        )

    def _constant(self, steps: int) -> Array:
        polynomials = np.zeros((steps, TERMS, len(self.values)))
        polynomials[:, 0] = self.values
        return polynomials

    def trajectory(self) -> Trajectory:
        return Trajectory(
            self.scenario.model.equations.species,
            np.concatenate(self.times),
            self.ending,
            self.reason,
            self.is_log,
            np.concatenate([*self.polynomials, self._constant(1)]),
        )


def _cut_at_threshold(
    segment: Segment, start: float, field: VectorField, threshold: float
) -> Segment | None:
    """The segment up to the moment when a density first falls to the threshold, if one does."""
    if threshold == -math.inf:
        return None
    below = np.argwhere((basis(_SHARES[1:]) @ segment.polynomials < threshold) & field.is_log)
    if not len(below):
        return None
    step, part, species = below[0]
    polynomial = segment.polynomials[step]

    def height(share: float) -> float:
        return float(basis(np.array(share)) @ polynomial[:, species] - threshold)

    low, high = _SHARES[part], _SHARES[part + 1]
    share = brentq(height, low, high) if height(low) > 0 > height(high) else high
    nodes = np.linspace(0, 1, TERMS)
    shortened = np.linalg.solve(basis(nodes), basis(nodes * share) @ polynomial)
    values = shortened[0] + shortened[1]
    values[field.is_log & (values <= max(threshold, values[species]))] = -np.inf
    began = segment.times[step - 1] if step else start
    return Segment(
        np.append(segment.times[:step], began + share * (segment.times[step] - began)),
        np.concatenate([segment.polynomials[:step], [shortened]]),
        values,
        segment.by_scipy,
    )
