"""What one run settles into, in figures and in a sentence."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.integrate import simpson

from chainviz.analysis.regions import region_at
from chainviz.model.names import label
from chainviz.model.scenario import Scenario
from chainviz.model.theory import Array
from chainviz.solver.fates import Fates, Regime
from chainviz.solver.flow import State, flow_at
from chainviz.solver.settling import Effort, find_fates
from chainviz.solver.simulate import first_state, integrate, why_stopped
from chainviz.solver.trajectory import Trajectory

# Parting by 200 e-folds fixes a chaotic exponent to about a tenth, and the means to 1%.
THOROUGH = Effort(tolerance=1e-9, plain_steps=8_000, tangent_steps=400_000, evidence=200)
FLAT = 1e-7  # An exponent at rest that is smaller than this is zero.


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """The long run, which may lie far beyond the scenario's time span.

    `lyapunov` is the largest exponent. `min`, `mean` and `max` are by species, and None where
    the run has no long run to describe. `reason` explains an outcome that needs it.
    """

    regime: Regime
    survivors: tuple[str, ...]
    period: float | None
    lyapunov: float | None
    region: str | None
    reason: str | None
    min: Mapping[str, float | None]
    mean: Mapping[str, float | None]
    max: Mapping[str, float | None]
    sentence: str


def judge(scenario: Scenario) -> Verdict:
    """Follow the run until it has settled, or until a fixed number of steps is used up."""
    fates = fate_of(scenario)
    regime, species = Regime(fates.regime[0]), scenario.model.equations.species
    low, high = (State(each[0], fates.is_log[0]).plain for each in (fates.low, fates.high))
    mean, exponent = fates.mean[0], _known(fates.exponent[0])
    if regime is Regime.CYCLE and (cycle := long_run(scenario, fates)):
        low, mean, high = _over_one_period(cycle) * fates.survives[0]
    if regime is Regime.QUASIPERIODIC or (exponent and abs(exponent) < FLAT):
        exponent = 0.0
    region = region_at(scenario)
    reason = _reason(scenario, fates, exponent)

    def by_species(values: Array) -> dict[str, float | None]:
        return dict(zip(species, map(_known, values), strict=True))

    return Verdict(
        regime=regime,
        survivors=tuple(
            name for name, lives in zip(species, fates.survives[0], strict=True) if lives
        ),
        period=_known(fates.period[0]),
        lyapunov=exponent,
        region=region.name if region else None,
        reason=reason,
        min=by_species(low),
        mean=by_species(mean),
        max=by_species(high),
        sentence=describe(scenario, regime, fates.survives[0].tolist(), fates.period[0], reason),
    )


def fate_of(scenario: Scenario) -> Fates:
    state = first_state(scenario).repeated(1)
    return find_fates(scenario, scenario.parameter_vector[None], state, THOROUGH)


def long_run(scenario: Scenario, fates: Fates, row: int = 0) -> Trajectory | None:
    """The attractor that a run has reached: one period of a cycle, or else one time span."""
    if fates.regime[row] in (Regime.BLOW_UP, Regime.FAILED, Regime.UNSETTLED):
        return None
    time, span = float(fates.time[row]), _known(fates.period[row]) or scenario.time
    time = time if scenario.model.equations.is_forced else 0.0
    return integrate(scenario, State(fates.values[row], fates.is_log[row]), (time, time + span))


def _known(value: float) -> float | None:
    return float(value) + 0.0 if math.isfinite(value) else None


def _over_one_period(run: Trajectory) -> Array:
    times, state = run.sampled(8)
    turns = [moments for at in range(len(run.species)) for moments in run.turning_times(at)]
    values = run.at(np.concatenate([times, *turns]))
    mean = simpson(state.plain, x=times, axis=0) / (times[-1] - times[0])
    return np.array([values.min(axis=0), mean, values.max(axis=0)])


def _reason(scenario: Scenario, fates: Fates, exponent: float | None) -> str | None:
    equations, parameters = scenario.model.equations, scenario.parameter_vector
    match fates.regime[0]:
        case Regime.BLOW_UP | Regime.FAILED:
            flow = flow_at(equations, State(fates.values[0], fates.is_log[0]), parameters)
            return why_stopped(
                equations, flow, parameters, fates.time[0], fates.values[0, flow.present]
            )[1]
        case Regime.UNSETTLED:
            return (
                f"The run was still changing at t = {fates.time[0]:.3g}, after {fates.steps[0]:,} "
                "steps. It may be close to a bifurcation."
            )
        case Regime.HETEROCLINIC:
            return (
                "Each crash is deeper and longer than the last, so there is no period and no mean."
            )
        case Regime.EQUILIBRIUM if exponent and exponent > 0:
            return (
                "This equilibrium is unstable: the run stays only because it starts exactly in "
                "balance."
            )
    return None


_HOW = {
    Regime.EQUILIBRIUM: "at a steady level",
    Regime.QUASIPERIODIC: "with two rhythms that never quite repeat",
    Regime.CHAOS: "in chaos",
    Regime.HETEROCLINIC: "by turns, through ever deeper crashes",
}
_COUNTS = {2: "both", 3: "all three", 4: "all four"}


def describe(
    scenario: Scenario,
    regime: Regime,
    survives: Sequence[bool],
    period: float,
    reason: str | None = None,
) -> str:
    """An outcome in one plain sentence."""
    if regime is Regime.UNSETTLED:
        return "The populations have not settled yet."
    if regime in (Regime.BLOW_UP, Regime.FAILED):
        return reason or (
            "Growth becomes too fast to follow."
            if regime is Regime.BLOW_UP
            else "The solver gives up."
        )
    names = [
        f"the {each.meaning}" if each.meaning else label(each.name)
        for each in scenario.model.species
    ]
    living = [name for name, lives in zip(names, survives, strict=True) if lives]
    if not living:
        return "Every species dies out."
    how = _HOW.get(regime) or ("on a cycle" + f" of period {period:.4g}" * math.isfinite(period))
    if len(living) == len(names) > 1:
        sentence = f"{_COUNTS.get(len(names), f'all {len(names)}')} species persist {how}"
    else:
        sentence = f"{_listed(living, 'persists', 'persist')} {how}"
    released = {pulse.species for pulse in scenario.pulses}
    starts = [value or name in released for name, value in scenario.start.items()]
    lost = [
        name
        for name, lives, start in zip(names, survives, starts, strict=True)
        if start and not lives
    ]
    if lost:
        sentence += f"; {_listed(lost, 'dies', 'die')} out"
    is_word = sentence.startswith(("the ", "all ", "both "))
    return f"{sentence[0].upper() if is_word else sentence[0]}{sentence[1:]}."


def _listed(names: Sequence[str], singular: str, plural: str) -> str:
    if len(names) == 1:
        return f"{names[0]} {singular}"
    return f"{', '.join(names[:-1])} and {names[-1]} {plural}"
