"""What runs propose, and what a second method finds when it checks that."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from chainviz.classification.checkpoints import Checkpoints
from chainviz.classification.outcomes import Doubt, OutcomeTable, Regime, code_of
from chainviz.dynamics.face import Face
from chainviz.dynamics.rows import Rows
from chainviz.dynamics.shooting import Orbits
from chainviz.dynamics.system import System
from chainviz.model.arrays import Array, Mask, alike_rows

STATISTICS = ("low", "mean", "high", "spread")


@dataclass(frozen=True, eq=False)
class Findings(Rows):
    """What was found about each run, and apart from that, where the run would go on from."""

    outcomes: OutcomeTable
    checkpoints: Checkpoints

    def with_checkpoints(self, **changes: Array) -> Self:
        return replace(self, checkpoints=replace(self.checkpoints, **changes))

    def with_doubts(self, doubts: Array | Doubt) -> Self:
        """Return these findings with each run that is in doubt put back to "not settled"."""
        outcomes = self.outcomes
        doubts = np.broadcast_to(doubts, outcomes.doubt.shape).astype(np.uint8)
        is_open = (doubts != Doubt.NONE) & (doubts != Doubt.BALANCED)
        if is_open.any():
            blank = _without_figures(self[is_open], Regime.UNSETTLED)
            outcomes = outcomes.with_rows(is_open, blank)
        return replace(self, outcomes=replace(outcomes, doubt=doubts))

    @property
    def long_run_values(self) -> Array:
        """Each run's last state in the solver's variables, without the species that die out."""
        is_left = self.outcomes.survives | ~self.checkpoints.is_log
        return np.where(is_left, self.checkpoints.values, -np.inf)


def _without_figures(findings: Findings, regime: Regime) -> OutcomeTable:
    outcomes = findings.outcomes
    names = (*STATISTICS, "period", "exponent", "exponent_error")
    return replace(
        outcomes,
        codes=np.full_like(outcomes.codes, code_of(regime)),
        survives=findings.checkpoints.values > -np.inf,
        **{name: np.full_like(getattr(outcomes, name), np.nan) for name in names},
    )


@dataclass(frozen=True, eq=False)
class Proposals(Rows):
    """Runs of one system that seem to have one set of survivors, as the observer saw them.

    `seen` has the statistics of each run's latest stretch, whose length is its period. The arrays
    are in the solver's variables: `low` and `high` are the range over that stretch, `drifts` the
    mean rates over it, and `headings` the rates at its end. `horizons` are the spans of time that
    each run's budget of steps would cover.
    """

    SHARED = ("survives", "tolerance")

    system: System
    survives: Mask
    tolerance: float
    seen: OutcomeTable
    checkpoints: Checkpoints
    low: Array
    high: Array
    drifts: Array
    headings: Array
    horizons: Array

    def __len__(self) -> int:
        return len(self.horizons)

    @property
    def values(self) -> Array:
        return self.checkpoints.values

    @property
    def face(self) -> Face:
        return Face(self.system, self.survives)

    @property
    def orbits(self) -> Orbits:
        own, headings = self.values[:, self.survives], self.headings[:, self.survives]
        return Orbits(self.face, own, self.checkpoints.time, self.seen.period, headings)

    @property
    def is_dying(self) -> Mask:
        return ~self.survives & (self.values > -np.inf)

    @property
    def left(self) -> Array:
        """The plain states with only the survivors in them."""
        return np.where(self.survives, self.system.plain(self.values), 0)

    def moved_to(self, values: Array) -> Self:
        return replace(self, checkpoints=replace(self.checkpoints, values=values))

    def on(self, orbits: Orbits) -> Self:
        """Return the proposals with their survivors at these points, and with these periods."""
        values, headings = self.values.copy(), self.headings.copy()
        values[:, self.survives], headings[:, self.survives] = orbits.values, orbits.headings
        seen = replace(self.seen, period=orbits.periods)
        checkpoints = replace(self.checkpoints, values=values, time=orbits.times)
        return replace(self, seen=seen, checkpoints=checkpoints, headings=headings)

    def accept(self, regime: Regime, **figures: Array) -> Findings:
        """Return findings of this regime, with the statistics that were seen or these instead."""
        defaults = {
            "codes": np.full_like(self.seen.codes, code_of(regime)),
            "survives": np.tile(self.survives, (len(self), 1)),
            "period": np.full(len(self), np.nan),
        }
        outcomes = replace(self.seen, **defaults | figures)
        own = {name: np.where(outcomes.survives, getattr(outcomes, name), 0) for name in STATISTICS}
        return Findings(replace(outcomes, **own), self.checkpoints)

    def without_figures(self, regime: Regime) -> Findings:
        """Return findings of a regime that has no statistics, with all that is still present."""
        as_seen = Findings(self.seen, self.checkpoints)
        return Findings(_without_figures(as_seen, regime), self.checkpoints)


Confirmation = Callable[[Proposals], Findings]


def confirm_by_survivors(confirm: Confirmation, proposals: Proposals, survives: Mask) -> Findings:
    """Confirm runs that may each have their own survivors, one set of survivors at a time."""
    groups = list(alike_rows(survives))
    found = [confirm(replace(proposals[rows], survives=survives[rows[0]])) for rows in groups]
    if len(groups) == 1:
        return found[0]
    return Findings.concatenate(found)[np.argsort(np.concatenate(groups))]
