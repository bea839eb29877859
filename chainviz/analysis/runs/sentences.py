"""Outcomes in plain words."""

import math
from collections.abc import Sequence
from itertools import compress

from chainviz.analysis.runs.tipping import Tip
from chainviz.classification.outcomes import Doubt, Regime
from chainviz.classification.proposals import Findings
from chainviz.classification.regimes import REGIMES, STOPPED
from chainviz.model.model import Model, Species
from chainviz.model.names import label
from chainviz.model.scenario import Scenario
from chainviz.model.structure.clocks import clocks_of, drifting_names
from chainviz.model.words import all_of, the, who_is_present
from chainviz.solver.delays.run import diagnose_delayed_stop
from chainviz.solver.generations.runs import why_stopped
from chainviz.solver.termination import diagnose_stop, pile_up_reason, too_fast_reason


def describe(
    scenario: Scenario,
    regime: Regime,
    survives: Sequence[bool],
    period: float,
    reason: str | None = None,
) -> str:
    """Put an outcome in one plain sentence. For a run that stopped, that is the `reason`."""
    entry, species = REGIMES[regime], scenario.model.species
    if not entry.has_survivors:
        return reason if reason and regime in STOPPED else f"{entry.sentence}."
    clocks = clocks_of(scenario)
    living = [one for one in compress(species, survives) if one.name not in clocks]
    species = tuple(one for one in species if one.name not in clocks)
    if not living:
        return "Every species dies out."
    if len(living) == len(species) > 1:
        survivors = f"{all_of(len(species)).capitalize()} species persist"
    else:
        survivors = _names_with_verb(living, "persists", "persist")
        if the(living[0]) != label(living[0].name):  # A species' own symbol keeps its case.
            survivors = survivors[0].upper() + survivors[1:]
    of_period = f" of period {period:.4g}" if math.isfinite(period) else ""
    sentence = entry.sentence.format(survivors=survivors, of_period=of_period)
    released = {pulse.species for pulse in scenario.pulses}
    were_present = (one for one in species if scenario.start[one.name] or one.name in released)
    if lost := [one for one in were_present if one not in living]:
        sentence += f"; {_names_with_verb(lost, 'dies', 'die')} out"
    return f"{sentence}."


def outcome_words(model: Model, regime: Regime, survives: Sequence[object]) -> str:
    """Put an outcome in a few words, short enough for a label."""
    entry = REGIMES[regime]
    if all(survives) or not entry.has_survivors:
        return entry.name
    return f"{entry.name}, {who_is_present(model, survives)}" if any(survives) else "all die out"


def _names_with_verb(species: Sequence[Species], singular: str, plural: str) -> str:
    return _with_verb([*map(the, species)], singular, plural)


def _with_verb(names: Sequence[str], singular: str, plural: str) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last} {plural}" if others else f"{last} {singular}"


_DOUBTS = {
    Doubt.NO_ROOT: "The run has all but stopped, yet there is no equilibrium where it is.",
    Doubt.INVADES: "A species has been declining, yet it can come back once it is rare.",
    Doubt.UNSTABLE: "The run is lingering near an unstable state, which it will leave.",
    Doubt.DRIFTS: "The run nearly repeats, but drifts a little with every turn.",
    Doubt.NO_TORUS: "The run may have two rhythms, or be on a very long cycle.",
}


def reason_for(scenario: Scenario, run: Findings) -> str | None:
    """Explain the outcome of a single run, or return None if it needs no explanation."""
    checkpoints = run.checkpoints
    regime, doubt = run.outcomes.regime(), Doubt(run.outcomes.doubt[0])
    time = checkpoints.time[0]
    if doubt is Doubt.PILED_UP:
        return pile_up_reason(time)
    if regime in STOPPED:
        equations, parameters = scenario.model.equations, scenario.parameter_vector
        if equations.is_discrete:
            return why_stopped(equations, checkpoints.state.take(0), time)[1]
        if equations.delayed:
            state, past = checkpoints.state.take(0), checkpoints.pasts[0]
            return diagnose_delayed_stop(equations, state, parameters, past).reason
        return diagnose_stop(equations, checkpoints.state.take(0), parameters, time).reason
    collapses = sorted(zip(checkpoints.collapsed_at[0].tolist(), scenario.start, strict=True))
    parts = [f"{label(name)} reaches zero at t = {t:.6g}." for t, name in collapses if t >= 0]
    if doubt is Doubt.TOO_FAST:
        parts.append(too_fast_reason(time))
    elif doubt is Doubt.TREND:
        parts.append("The rates keep changing with time and never repeat.")
    elif regime is Regime.UNSETTLED:
        parts += [
            f"The run was still changing at t = {time:.3g}, after {checkpoints.steps[0]:,} steps.",
            _DOUBTS.get(doubt, "It may be very slow, close to a bifurcation, or ever growing."),
        ]
    elif doubt is Doubt.BALANCED:
        parts.append(
            f"This {regime} is unstable: the run stays only because it starts exactly in balance."
        )
    if regime is Regime.QUASIPERIODIC and scenario.model.equations.is_discrete:
        parts.append(
            "The steps fill an invariant circle or torus, and never land on the same point."
        )
    if regime is not Regime.UNSETTLED:
        clocks = map(label, clocks_of(scenario))
        parts += [f"{name} changes at a constant rate, so it is read as time." for name in clocks]
    return " ".join([*parts, REGIMES[regime].remark]).strip() or None


def trend_sentence(scenario: Scenario, verdict: str | None, tip: Tip | None) -> str:
    """Say what drifts and what tips. `verdict` is the sentence for an end that is certain."""
    names = [*map(label, drifting_names(scenario))]
    drift = _with_verb(names, "drifts", "drift") if names else "The rates drift"
    if tip:
        event = "tips" if tip.fastest else "passes a tipping point"
        drift += f", and {label(tip.name)} {event} at t = {tip.fastest or tip.committed:.4g}"
    elif not verdict:
        drift += ", so the populations do not settle"
    return f"{drift}. {verdict}" if verdict else f"{drift}."


def tip_reason(tip: Tip) -> str:
    return (
        f"If the drift stopped just before t = {tip.committed:.4g}, {label(tip.name)} would settle "
        f"near {tip.before:.2g}, and if it stopped just after, near {tip.after:.2g}."
    )


def figures_heading(regime: Regime) -> str:
    """Return the words that head a verdict's lowest, mean and highest values."""
    return "Seen so far" if regime is Regime.UNSETTLED else "In the long run"


def seen_reason(end: float) -> str:
    return f"The range and mean are only of what was seen up to t = {end:.4g}, not of the long run."
