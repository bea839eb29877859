"""The table of regimes: how a run proposes each, how it is confirmed, and what it is called."""

from dataclasses import dataclass

from chainviz.classification.confirmation import irregular, stopped
from chainviz.classification.confirmation.cycle import confirm_cycle
from chainviz.classification.confirmation.rest import confirm_rest, seek_slow_rest
from chainviz.classification.observer.records import Status
from chainviz.classification.outcomes import Doubt, Regime
from chainviz.classification.proposals import (
    Confirmation,
    Findings,
    Proposals,
    confirm_by_survivors,
)


@dataclass(frozen=True, kw_only=True)
class RegimeEntry:
    """All that sets one regime apart from the others."""

    proposed_by: tuple[Status, ...]
    confirm: Confirmation
    name: str  # On a map and in a key.
    sentence: str  # "{survivors}" stands for such words as "Both species persist".
    remark: str = ""  # What more there is to say of a single run.
    needs_recurrence: bool = True  # It cannot be claimed while the rates follow a trend.
    has_means: bool = False

    @property
    def has_survivors(self) -> bool:
        """Whether it is known which species persist."""
        return "{survivors}" in self.sentence


REGIMES = {
    Regime.EQUILIBRIUM: RegimeEntry(
        proposed_by=(Status.AT_REST,),
        confirm=confirm_rest,
        name="steady level",
        sentence="{survivors} at a steady level",
        needs_recurrence=False,
        has_means=True,
    ),
    Regime.CYCLE: RegimeEntry(
        proposed_by=(Status.CYCLE,),
        confirm=confirm_cycle,
        name="cycle",
        sentence="{survivors} on a cycle{of_period}",
        has_means=True,
    ),
    Regime.QUASIPERIODIC: RegimeEntry(
        proposed_by=(Status.QUASIPERIODIC,),
        confirm=irregular.confirm_torus,
        name="two rhythms",
        sentence="{survivors} with two rhythms that never quite repeat",
        has_means=True,
    ),
    Regime.CHAOS: RegimeEntry(
        proposed_by=(Status.CHAOS,),
        confirm=irregular.confirm_chaos,
        name="chaos",
        sentence="{survivors} in chaos",
        has_means=True,
    ),
    Regime.HETEROCLINIC: RegimeEntry(
        proposed_by=(Status.HETEROCLINIC,),
        confirm=irregular.accept_heteroclinic,
        name="taking turns",
        sentence="{survivors} by turns, through ever deeper crashes",
        remark="Each crash is deeper and longer than the last, so there is no period and no mean.",
    ),
    Regime.BLOW_UP: RegimeEntry(
        proposed_by=(Status.BLEW_UP,),
        confirm=stopped.accept_blow_up,
        name="blow-up",
        sentence="Growth becomes too fast to follow",
        needs_recurrence=False,
    ),
    Regime.UNSETTLED: RegimeEntry(
        proposed_by=(Status.UNSETTLED,),
        confirm=seek_slow_rest,
        name="not settled",
        sentence="The populations have not settled yet",
    ),
    Regime.FAILED: RegimeEntry(
        proposed_by=(Status.STOPPED, Status.PILED_UP),
        confirm=stopped.review_failure,
        name="solver failed",
        sentence="The solver gives up",
        needs_recurrence=False,
    ),
}

WITH_MEANS = tuple(regime for regime, entry in REGIMES.items() if entry.has_means)
WITH_SURVIVORS = tuple(regime for regime, entry in REGIMES.items() if entry.has_survivors)
REGULAR = (Regime.EQUILIBRIUM, Regime.CYCLE)
STOPPED = (Regime.BLOW_UP, Regime.FAILED)


def confirm(entry: RegimeEntry, proposals: Proposals) -> Findings:
    """Check what these runs propose by the entry's own method."""
    if entry.needs_recurrence and not proposals.system.is_recurrent:
        return proposals.without_figures(Regime.UNSETTLED).with_doubts(Doubt.TREND)
    if not entry.has_survivors:
        return entry.confirm(proposals)
    return confirm_by_survivors(entry.confirm, proposals, proposals.seen.survives)
