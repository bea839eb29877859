"""What runs propose, and what a check makes of it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainviz.classification.ensemble import Ensemble
from chainviz.model.arrays import Array, Indices, Mask
from chainviz.model.equations import Equations
from chainviz.solver.problems import Problems
from chainviz.solver.state import State
from chainviz.solver.vector_field import VectorField


@dataclass(frozen=True)
class Proposals:
    """Runs with one set of survivors: a row for each run, a column for each of the model's species.

    `problems` start where the runs ended. `low` and `high` are the recent range, `headings` the
    latest rates, and `declines` the recent mean rates, all in the solver's variables.
    """

    equations: Equations
    is_log: Mask
    survives: Mask
    is_stiff: bool
    problems: Problems
    low: Array
    high: Array
    headings: Array
    declines: Array
    periods: Array
    reach: Array  # The span of time that the run's budget of steps would cover.

    @classmethod
    def of(
        cls,
        equations: Equations,
        state: State,
        problems: Problems,
        field: VectorField,
        ensemble: Ensemble,
        is_stiff: bool,
        max_steps: int,
    ) -> "Proposals":
        """All the runs of an ensemble, which began from `problems` in the form of `state`."""

        def whole(column: Array, absent: float = 0.0) -> Array:
            table = np.full(problems.values.shape, absent)
            table[:, field.present] = column
            return table

        runs, variables = ensemble.runs, ensemble.variables
        values = whole(np.where(variables["is_empty"], -np.inf, variables["u"]), -np.inf)
        return cls(
            equations,
            state.is_log,
            np.isin(np.arange(len(state.is_log)), field.present),
            is_stiff,
            problems._replace(values=values, times=runs["time"].copy()),
            whole(variables["low"]),
            whole(variables["high"]),
            whole(variables["f"]),
            whole(variables["decline"]),
            runs["period"].copy(),
            (runs["time"] - problems.times) * max_steps / np.maximum(runs["steps"], 1),
        )

    def take(self, rows: Indices | Mask) -> "Proposals":
        names = ("low", "high", "headings", "declines", "periods", "reach")
        columns = {name: getattr(self, name)[rows] for name in names}
        return replace(self, problems=self.problems.take(rows), **columns)

    @property
    def left(self) -> State:
        """The states with only the survivors in them."""
        values = np.where(self.survives, self.problems.values, -np.inf)
        return State(values, np.broadcast_to(self.is_log, values.shape))

    @property
    def is_dying(self) -> Mask:
        return ~self.survives & (self.problems.values > -np.inf)

    @property
    def units(self) -> Array:
        """What a change in each survivor is measured against."""
        return np.where(self.is_log, 1, self.problems.sizes)[:, self.survives]


class Findings(NamedTuple):
    """For each run. `values` are the confirmed state, or else where to go on from.

    `persists` flags the species that were wrongly thought to be dying out.
    """

    doubt: NDArray[np.uint8]
    values: Array
    exponent: Array
    persists: Mask

    @classmethod
    def of(cls, proposals: Proposals) -> "Findings":
        values = proposals.problems.values
        return cls(
            np.zeros(len(values), np.uint8),
            values.copy(),
            np.full(len(values), np.nan),
            np.zeros(values.shape, bool),
        )
