"""The `System`: a model at given values, as every algorithm sees it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from chainviz.dynamics.rows import Rows
from chainviz.dynamics.totals import Totals
from chainviz.model.arrays import Array, Mask
from chainviz.model.equations import Equations
from chainviz.model.errors import InputError
from chainviz.model.scenario import Scenario
from chainviz.model.structure.forcing import LATE
from chainviz.model.structure.totals import total_weights
from chainviz.solver.delays.past import Past
from chainviz.solver.eigenvalues import Eigenvalues
from chainviz.solver.problems import Problems
from chainviz.solver.state import State
from chainviz.solver.trajectory import Trajectory
from chainviz.solver.vector_field import VectorField


class Rests(NamedTuple):
    """A rest of some of the species for each run, or NaN where there is none.

    `matrices` say what becomes of a small disturbance of those species, in the system's units.
    `exponents` are the rates at which such disturbances grow, the largest real part first.
    `invasion` has each absent species' growth rate when it is rare. Both are NaN if unknown.
    """

    values: Array
    matrices: Array
    exponents: Eigenvalues
    invasion: Array


@dataclass(frozen=True, eq=False)
class System(Rows, ABC):
    """A model with a row of values for each of one or more runs. `system[rows]` picks some out.

    States are given in the solver's variables (see `State`), unless they are called plain.
    `sizes` and `time_scales` are the orders of magnitude of the variables and of time. Each run's
    long run begins at its `onset`, after any single events. From then on its forcing repeats after
    its `period`, which is zero if there is none, and has no rhythm faster than `shortest_period`.
    """

    SHARED: ClassVar[tuple[str, ...]] = ("scenario", "equations", "typical", "is_log", "is_stiff")

    rhythms: ClassVar[int]
    """How many independent rhythms the forcing imposes. With none, a cycle sets its own period."""

    is_recurrent: ClassVar[bool]
    """Whether conditions keep coming back to what they were, so that there can be an attractor."""

    has_equilibria: ClassVar[bool]
    """Whether the rates come to depend on the state alone."""

    scenario: Scenario
    equations: Equations
    typical: Array  # A row of parameters whose signs, and zeros, stand for those of all the rows.
    is_log: Mask
    parameters: Array
    starts: Array
    sizes: Array
    time_scales: Array
    onsets: Array
    periods: Array
    shortest_periods: Array
    is_stiff: bool = False

    def __len__(self) -> int:
        return len(self.parameters)

    @property
    def units(self) -> Array:
        """What a change in each variable is measured against. Logarithms are relative already."""
        return np.where(self.is_log, 1, self.sizes)

    @cached_property
    def totals(self) -> Totals:
        """The conserved totals, at the levels that the starts give them."""
        weights = total_weights(self.equations, self.parameters)
        levels = (weights @ self.plain(self.starts)[..., None])[..., 0]
        return Totals(weights, levels, self.sizes, self.is_log)

    def plain(self, values: Array) -> Array:
        return State(values, self.is_log).plain

    def with_parameters(self, parameters: Array) -> Self:
        """Return the first run at each of these rows of parameters, with all else as it is."""
        return replace(self[np.zeros(len(parameters), np.intp)], parameters=parameters)

    def remembering(self, past: Past | None) -> Self:
        """Return the system for a run that has this past. Only one with a delay has any."""
        return self

    def require_equilibria(self, wanted: str) -> None:
        if not self.has_equilibria:
            raise InputError(
                "This model has seasons, regular events or another endless change with time, "
                f"so it has no {wanted}."
            )

    @abstractmethod
    def advance(
        self,
        values: Array,
        times: Array,
        spans: Array,
        tolerance: float,
        tangents: Array | None = None,
    ) -> Array:
        """Return each run's state after each of its rising `spans`, or NaN from where it fails.

        Species that are absent from the first run are absent from all. They stay so, and have no
        column in the result. Each run may have `tangents`, which are rows in `units`. They are kept
        orthonormal, and follow the state in the result, each with the log of its growth after it.
        """

    @abstractmethod
    def trajectory(self, values: Array, time: float, span: float) -> Trajectory:
        """Return the first run's dense output, from this state. Its clock may be set back."""

    @abstractmethod
    def integrand(
        self, values: Array, times: Array, tangents: int, until: Array | None = None
    ) -> tuple[VectorField, Problems]:
        """Return what the compiled stepper needs to take these runs on, step by step.

        With `until`, they are on their way to those times, and the scenario's pulses act on them.
        """

    @abstractmethod
    def linearise(self, plain: Array, times: Array | float = LATE) -> tuple[Array, Array]:
        """Return the rates and their Jacobians, at one state or at any number for each run."""

    @abstractmethod
    def spectrum_at(self, plain: Array) -> Eigenvalues:
        """Return the eigenvalues at equilibria of all the species, as `spectrum_of` gives them."""

    @abstractmethod
    def rests_near(
        self, is_present: Mask, values: Array, times: Array, reach: float, tolerance: float
    ) -> Rests:
        """Find the rest of the species that are present, within a relative `reach` of each run."""

    @abstractmethod
    def exponents_of(self, eigenvalues: Eigenvalues) -> Eigenvalues:
        """Return the growth rates that belong to the eigenvalues of each run's `Rests.matrices`."""
