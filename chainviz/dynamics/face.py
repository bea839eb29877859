"""The `Face`: a system with some species absent, and the rates at which those could invade it."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy.linalg import expm
from scipy.sparse.csgraph import connected_components

from chainviz.dynamics.floquet import log_growth_over
from chainviz.dynamics.rows import Rows
from chainviz.dynamics.spectra import spectrum_of
from chainviz.dynamics.system import System
from chainviz.dynamics.totals import Totals
from chainviz.model.arrays import Array, Indices, Mask
from chainviz.model.calculus import jacobian
from chainviz.model.expression import ZERO, Expr, symbol
from chainviz.model.logarithms import per_capita
from chainviz.model.structure.signs import largest_siphon, signs_of
from chainviz.solver.compiler.interpreter import Formulas
from chainviz.solver.face_formulas import FaceFormulas, face_formulas
from chainviz.solver.state import State

MAX_POWER = 4  # The highest power of a species' own density that is divided out of its rate.


@dataclass(frozen=True, eq=False)
class Face(Rows):
    """A system in which only some species are present. Its states have a column for those alone."""

    SHARED = ("is_present",)

    system: System
    is_present: Mask

    @cached_property
    def formulas(self) -> FaceFormulas:
        system = self.system
        return face_formulas(system.equations, system.typical, system.is_log, self.is_present)

    @cached_property
    def invaders(self) -> "Invaders":
        return _invaders(self.formulas)

    @cached_property
    def totals(self) -> Totals:
        return self.system.totals.among(self.is_present)

    @cached_property
    def present(self) -> Indices:
        return np.flatnonzero(self.is_present)

    @cached_property
    def is_log(self) -> Mask:
        return self.system.is_log[self.is_present]

    @property
    def units(self) -> Array:
        return self.system.units[:, self.is_present]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.system.equations.species[i] for i in self.present)

    def plain(self, own: Array) -> Array:
        return State(own, self.is_log).plain

    def whole(self, own: Array, absent: float = 0.0) -> Array:
        """Return states of all the species, with this value for those that are absent."""
        states = np.full((*own.shape[:-1], len(self.is_present)), absent)
        states[..., self.is_present] = own
        return states

    def with_species(self, species: int) -> Self:
        """Return the face that has this species as well, and all that it then feeds."""
        system, names = self.system, np.array(self.system.equations.species)
        zero = frozenset(np.delete(names, [*self.present, species]).tolist())
        signed = frozenset(names[~system.is_log].tolist())
        absent = largest_siphon(system.equations, signs_of(system.typical), zero, signed)
        return replace(self, is_present=~np.isin(names, [*absent]))


class Invaders:
    """The species that a face lacks, in groups that feed each other, such as one species' stages.

    A group's invasion rate is the growth rate of a trace of it, with every other group absent. It
    comes from the group's own block of the Jacobian. Most groups are `lone` species, whose block is
    just their growth rate per head.
    """

    def __init__(self, face: FaceFormulas) -> None:
        self._face, names = face, face.equations.species
        self._symbols = [*map(symbol, names)]
        self.groups = self._find_groups([i for i, name in enumerate(names) if name in face.absent])
        self.lone = [group[0] for group in self.groups if self._is_lone(group)]
        self._blocks = {
            group: self._compile(jacobian(self._rates(group), [self._symbols[i] for i in group]))
            for group in self.groups
            if group[0] not in self.lone
        }

    def _rates(self, members: tuple[int, ...] | list[int]) -> list[Expr]:
        return [self._face.whole_rates[i] for i in members]

    def _is_lone(self, group: tuple[int, ...]) -> bool:
        return len(group) == 1 and bool(self._face.equations.growth_rates[group[0]])

    def _compile(self, roots: tuple[Expr, ...] | list[Expr]) -> Formulas:
        return Formulas(self._face.restrict(roots), self._face.species, self._face.parameters)

    def _find_groups(self, absent: list[int]) -> list[tuple[int, ...]]:
        """Return the strongly connected parts of who feeds whom, by the rates or by events."""
        equations = self._face.equations
        gains = dict(zip(equations.species, self._face.whole_rates, strict=True))
        for event in equations.recurring:
            gains |= {name: gains[name] + formula for name, formula in event.settings}
        if not (equations.recurring or any(not equations.growth_rates[i] for i in absent)):
            return [(i,) for i in absent]
        symbols = [self._symbols[i] for i in absent]
        slopes = self._face.restrict(jacobian([gains[x.name] for x in symbols], symbols))
        feeds = np.reshape([slope is not ZERO for slope in slopes], (len(absent), len(absent)))
        count, labels = connected_components(feeds, connection="strong") if absent else (0, feeds)
        return [tuple(np.compress(labels == label, absent).tolist()) for label in range(count)]

    @cached_property
    def _growth_rates(self) -> Formulas:
        return self._compile([self._face.equations.growth_rates[i] or ZERO for i in self.lone])

    @cached_property
    def _reduced_rates(self) -> Formulas:
        pairs = zip(self._rates(self.lone), self.lone, strict=True)
        return self._compile([reduced_rate(rate, self._symbols[i]) for rate, i in pairs])

    def rates(
        self,
        plain: Array,
        parameters: Array,
        durations: Array | None = None,
        *,
        reduced: bool = False,
    ) -> Array:
        """Return every species' invasion rate, which is NaN for those that are present.

        Without `durations`, each of the `plain` states is a rest. With them, the states are points
        around one orbit, each of which stands for that much time. `parameters` end with the time.

        A rate that goes as the square of its density has an invasion rate of zero, whatever its
        sign. The `reduced` rate (see `reduced_rate`) has that sign instead.
        """
        shape = plain.shape[:-1] if durations is None else ()
        found = np.full((*shape, len(self._symbols)), np.nan)
        if self.lone:
            growth = (self._reduced_rates if reduced else self._growth_rates)(plain, parameters)
            is_rest = durations is None
            found[..., self.lone] = growth if is_rest else np.average(growth, 0, durations)
        for group, block in self._blocks.items():
            matrices = block(plain, parameters).reshape(*plain.shape[:-1], len(group), len(group))
            found[..., group] = _leading_rate(matrices, durations)[..., None]
        return found

    def lesser_eigenvalues(self, plain: Array, parameters: Array) -> Array:
        """Return the eigenvalues of the groups' blocks at one rest, but for each invasion rate."""
        blocks = (
            block(plain, parameters).reshape(len(group), -1)
            for group, block in self._blocks.items()
        )
        return np.concatenate([np.empty(0), *(spectrum_of(matrix)[1:] for matrix in blocks)])


_invaders = lru_cache(maxsize=512)(Invaders)


def _leading_rate(matrices: Array, durations: Array | None) -> Array:
    """Return the fastest growth under each matrix, or under each in turn for these durations."""
    leading = spectrum_of(matrices)[..., 0].real
    if durations is None:
        return leading
    shifted = matrices - leading[:, None, None] * np.eye(matrices.shape[-1])
    transfers = expm(shifted * durations[:, None, None])
    return log_growth_over(transfers, leading * durations) / durations.sum()


def reduced_rate(rate: Expr, density: Expr) -> Expr:
    """Divide a density out of its own rate as often as it goes, which leaves the sign alone."""
    for _ in range(MAX_POWER):
        rate = per_capita(rate, density) or rate
    return rate
