"""A flow under seasons or regular events, seen once in each period of its forcing."""

import numpy as np

from chainviz.dynamics.face import Face
from chainviz.dynamics.flow import Flow
from chainviz.dynamics.shooting import NEUTRAL, Orbits, invasion_rates_over, shoot
from chainviz.dynamics.system import Rests
from chainviz.model.arrays import Array, Mask
from chainviz.solver.eigenvalues import Eigenvalues

STILL = 1e-5  # Relative. A state that is this near to an orbit of one period is on it.


class StroboscopicMap(Flow):
    """A forced flow, whose rests are fixed points and whose cycles last whole periods."""

    rhythms = 1
    has_equilibria = False

    def rests_near(
        self, is_present: Mask, values: Array, times: Array, reach: float, tolerance: float
    ) -> Rests:
        own = values[:, is_present]
        orbits = Orbits(Face(self, is_present), own, times, self.periods, np.zeros(own.shape))
        shot = shoot(orbits, tolerance)
        found = np.where(shot.closes(np.full(len(self), STILL))[:, None], own, np.nan)
        growth = np.sort(shot.log_multipliers.real, axis=1)[:, ::-1]
        exponents = np.where(np.abs(growth) < NEUTRAL, 0, growth) / self.periods[:, None]
        invasion = invasion_rates_over(orbits, 1, tolerance)
        return Rests(found, shot.matrices, exponents.astype(complex), invasion)

    def exponents_of(self, eigenvalues: Eigenvalues) -> Eigenvalues:
        return (np.log(eigenvalues + 1e-300) / self.periods[:, None]).astype(complex)
