"""Equilibria of a face by Newton's method, with those that are held on thresholds.

Where the rates jump at a threshold and push back from both sides, a state can rest on it. Such a
rest has one more unknown, which is the weight of the upper side's rates (see `solver.filippov`).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from chainviz.dynamics.face import Face
from chainviz.dynamics.root_finding import Guesses, find_roots
from chainviz.dynamics.spectra import spectrum_of
from chainviz.dynamics.totals import Totals
from chainviz.model.arrays import Array
from chainviz.model.expression import Expr
from chainviz.model.structure.forcing import LATE
from chainviz.solver.eigenvalues import Eigenvalues
from chainviz.solver.face_formulas import with_time

MAX_SLIDING_SETS = 16
WEIGHT_SIZE = 1e3  # With `PLAIN_SHARE`, this measures a weight against 1.


def sliding_sets(face: Face) -> Iterator[tuple[Expr, ...]]:
    """Yield the sets of thresholds on which a rest may be held, beginning with the empty one."""
    thresholds = face.formulas.thresholds if face.system.equations.is_ordinary else ()
    counts = range(len(thresholds) + 1)
    sets = (chosen for count in counts for chosen in combinations(thresholds, count))
    return islice(sets, MAX_SLIDING_SETS)


class Box(NamedTuple):
    """A box holds the sizes and search limits of a face's variables, with a row for each run."""

    sizes: Array
    lowest: Array
    highest: Array


@dataclass(frozen=True, eq=False)
class Roots:
    """Equilibria of one face that are held on one set of `sliding` thresholds.

    `unknowns` has a row for each run and a column for each guess. It holds the face's variables
    and then the thresholds' weights, and is NaN where a guess led nowhere.
    """

    face: Face
    sliding: tuple[Expr, ...]
    unknowns: Array

    @property
    def values(self) -> Array:
        return self.unknowns[..., : len(self.face.present)]

    def jacobians(self) -> Array:
        """Return the Jacobians of the face's variables. They are NaN on a threshold that repels.

        While a run slides, its weights move so as to keep it on the thresholds. That makes one
        eigenvalue zero for each, as a conserved total does.
        """
        parameters = with_time(self.face.system.parameters, LATE)[:, None]
        _, matrices = self.face.formulas.solver_rates(self.sliding)(self.unknowns, parameters)
        if not self.sliding:
            return matrices
        count = len(self.face.present)
        own = matrices[..., :count, :count]
        jumps = matrices[..., :count, count:]
        normals = matrices[..., count:, :count]
        across = np.nan_to_num(normals @ jumps)
        attracts = np.all(np.diagonal(across, axis1=-2, axis2=-1) < 0, axis=-1)
        held = own - jumps @ np.linalg.pinv(across) @ normals @ own
        return np.where(attracts[..., None, None], held, np.nan)

    def spectra(self, plain: Array) -> Eigenvalues:
        """Return the eigenvalues of all the species, given the roots as whole plain states."""
        system, present = self.face.system, self.face.present
        if not self.sliding:
            return system.spectrum_at(plain)
        _, matrices = system.linearise(plain)
        # The absent species' block stands as it is, and nothing leads from the others into it.
        matrices[..., present, :] = 0
        matrices[..., present[:, None], present] = self.jacobians()
        return spectrum_of(matrices, system.totals.count[:, None] + len(self.sliding))


def solve_rates(
    face: Face, sliding: tuple[Expr, ...], guesses: Array, box: Box, totals: Totals, slack: float
) -> Roots:
    """Find the root that each guess leads to, with the `totals` right to a relative `slack`.

    `guesses` has a row for each run and a column for each guess, in the face's variables.
    """
    runs, seeds, count = guesses.shape
    if not count:
        return Roots(face, sliding, guesses)

    def widen(table: Array, filler: float) -> Array:
        """Add a column for each threshold's weight."""
        padding = np.full((*table.shape[:-1], len(sliding)), filler)
        return np.concatenate([table, padding], axis=-1)

    own = totals.among(face.is_present)
    for_each_run = (
        with_time(face.system.parameters, LATE),
        widen(box.sizes, WEIGHT_SIZE),
        widen(box.lowest, -np.inf),
        widen(box.highest, np.inf),
        widen(own.weights, 0),
        own.levels,
    )
    starts = widen(guesses.reshape(-1, count), 0.5)
    attempts = Guesses(starts, *(np.repeat(table, seeds, axis=0) for table in for_each_run))
    is_log = np.append(face.is_log, np.zeros(len(sliding), bool))
    found = find_roots(face.formulas.solver_rates(sliding), is_log, attempts, slack)
    found[np.any(np.abs(found[:, count:] - 0.5) > 0.5, axis=1)] = np.nan
    return Roots(face, sliding, found.reshape(runs, seeds, -1))
