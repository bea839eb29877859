"""Outcomes in plain words."""

import math
from collections.abc import Sequence

from chainviz.classification.outcomes import Doubt, OutcomeTable, Regime
from chainviz.model.model import Model
from chainviz.model.names import label
from chainviz.model.scenario import Scenario
from chainviz.model.words import all_of, the, who
from chainviz.solver.termination import diagnose_stop, piled_up

REGIME_WORDS = {
    Regime.EQUILIBRIUM: "steady level",
    Regime.CYCLE: "cycle",
    Regime.QUASIPERIODIC: "two rhythms",
    Regime.CHAOS: "chaos",
    Regime.HETEROCLINIC: "taking turns",
    Regime.BLOW_UP: "blow-up",
    Regime.UNSETTLED: "not settled",
    Regime.FAILED: "solver failed",
}
_MANNER_WORDS = {
    Regime.EQUILIBRIUM: "at a steady level",
    Regime.QUASIPERIODIC: "with two rhythms that never quite repeat",
    Regime.CHAOS: "in chaos",
    Regime.HETEROCLINIC: "by turns, through ever deeper crashes",
}


def describe(
    scenario: Scenario,
    regime: Regime,
    survives: Sequence[bool],
    period: float,
    reason: str | None = None,
) -> str:
    """Put an outcome in one plain sentence."""
    if regime is Regime.UNSETTLED:
        return "The populations have not settled yet."
    if regime is Regime.BLOW_UP:
        return reason or "Growth becomes too fast to follow."
    if regime is Regime.FAILED:
        return reason or "The solver gives up."
    names = [the(species) for species in scenario.model.species]
    living = [name for name, lives in zip(names, survives, strict=True) if lives]
    if not living:
        return "Every species dies out."
    on_cycle = f"on a cycle of period {period:.4g}" if math.isfinite(period) else "on a cycle"
    how = _MANNER_WORDS.get(regime, on_cycle)
    if len(living) == len(names) > 1:
        sentence = f"{all_of(len(names))} species persist {how}"
    else:
        sentence = f"{_names_with_verb(living, 'persists', 'persist')} {how}"
    released = {pulse.species for pulse in scenario.pulses}
    was_present = [value or name in released for name, value in scenario.start.items()]
    lost = [name for i, name in enumerate(names) if was_present[i] and not survives[i]]
    if lost:
        sentence += f"; {_names_with_verb(lost, 'dies', 'die')} out"
    if sentence.startswith(("the ", "all ", "both ")):  # A species' own symbol keeps its case.
        sentence = sentence[0].upper() + sentence[1:]
    return f"{sentence}."


def outcome_words(model: Model, regime: Regime, survives: Sequence[object]) -> str:
    """Put an outcome in a few words, short enough for a label."""
    if all(survives):
        return REGIME_WORDS[regime]
    return f"{REGIME_WORDS[regime]}, {who(model, survives)}" if any(survives) else "all die out"


def _names_with_verb(names: Sequence[str], singular: str, plural: str) -> str:
    if len(names) == 1:
        return f"{names[0]} {singular}"
    return f"{', '.join(names[:-1])} and {names[-1]} {plural}"


_DOUBTS = {
    Doubt.NO_ROOT: "The run has all but stopped, yet there is no equilibrium where it is.",
    Doubt.INVADES: "A species has been declining, yet it can come back once it is rare.",
    Doubt.UNSTABLE: "The run is lingering near an unstable state, which it will leave.",
    Doubt.DRIFTS: "The run nearly repeats, but drifts a little with every turn.",
    Doubt.NO_TORUS: "The run may have two rhythms, or be on a very long cycle.",
    Doubt.TREND: "The rates keep changing with time and never repeat, so the run may never settle.",
}


def reason_for(scenario: Scenario, outcomes: OutcomeTable) -> str | None:
    """Explain the first of these outcomes, or return None if it needs no explanation."""
    regime, doubt, time = outcomes.regime[0], Doubt(outcomes.doubt[0]), outcomes.time[0]
    if doubt is Doubt.PILED_UP:
        return piled_up(time)
    if regime in (Regime.BLOW_UP, Regime.FAILED):
        equations, parameters = scenario.model.equations, scenario.parameter_vector
        return diagnose_stop(equations, outcomes.state.take(0), parameters, time).reason
    collapses = sorted(zip(outcomes.collapsed_at[0].tolist(), scenario.start, strict=True))
    parts = [f"{label(name)} reaches zero at t = {t:.6g}." for t, name in collapses if t >= 0]
    if regime == Regime.UNSETTLED:
        parts += [
            f"The run was still changing at t = {time:.3g}, after {outcomes.steps[0]:,} steps.",
            _DOUBTS.get(doubt, "It may be close to a bifurcation, or growing without end."),
        ]
    elif regime == Regime.HETEROCLINIC:
        parts.append(
            "Each crash is deeper and longer than the last, so there is no period and no mean."
        )
    elif doubt is Doubt.BALANCED:
        parts.append(
            f"This {regime} is unstable: the run stays only because it starts exactly in balance."
        )
    return " ".join(parts) or None
