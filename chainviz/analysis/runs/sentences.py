"""Outcomes in plain words."""

import math
from collections.abc import Sequence

from chainviz.classification.outcomes import Regime
from chainviz.model.names import label
from chainviz.model.scenario import Scenario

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
