"""From the points and lines that a search has found to equilibria with their stability in words."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from chainviz.analysis.equilibria.families import SAME, cut_by_stability, is_among
from chainviz.analysis.equilibria.results import Equilibrium, EquilibriumSearch
from chainviz.dynamics.characteristic import multipliers_from
from chainviz.dynamics.spectra import Stability, kind_of, stability_of
from chainviz.dynamics.system import System
from chainviz.model.arrays import Array
from chainviz.model.theory import KnownEquilibrium
from chainviz.solver.eigenvalues import Eigenvalues

FAMILY_KIND = "one of a family"
IN_A_FAMILY = "It is one of a whole family of equilibria, and the others' stability may differ."


class Found(NamedTuple):
    """A point or a line. `freedom` is the dimension of its family.

    `eigenvalues` are given only for a point that is held on a threshold.
    """

    known: KnownEquilibrium
    freedom: int = 0
    eigenvalues: Eigenvalues | None = None

    @property
    def state(self) -> Array:
        return np.array(self.known.state, float)


def describe_equilibria(
    system: System, found: list[Found], rest: Array | None
) -> EquilibriumSearch:
    """Describe all that was found. `rest` is where the scenario's own run rests, if it does."""
    points = tuple(point for one in found for point in _points_of(system, one, rest))
    for number, point in enumerate(points):
        state = [*point.state.values()]
        if rest is not None and not point.ends and np.allclose(state, rest, 10 * SAME, 0):
            return EquilibriumSearch(points, reached=number)
    return EquilibriumSearch(points)


def _points_of(system: System, found: Found, rest: Array | None) -> Iterator[Equilibrium]:
    """Yield a point, or a line's segments and then the run's own point, if that is on the line."""
    if found.known.line_to is None:
        yield _describe(system, found, found.state)
        return
    first, last = found.state, np.array(found.known.line_to, float)
    for ends in cut_by_stability(system, first, last):
        yield _describe(system, found, ends.mean(axis=0), ends)
    if rest is not None:
        sizes = np.abs([first, last, rest]).max(axis=0) + 1e-300
        if is_among(rest, [found.known], sizes):
            starred = KnownEquilibrium(f"{found.known.name}*", rest.tolist())
            yield _describe(system, found._replace(known=starred), rest)


def _kind_in_words(system: System, values: Eigenvalues, neutral: int) -> str:
    """Name an equilibrium's type. With a memory or in steps, its leading mode says the most."""
    stability, equations = stability_of(values, neutral), system.equations
    if equations.is_ordinary or neutral or not len(values) or np.isnan(values).any():
        return kind_of(values, neutral)
    if stability is Stability.UNDECIDED:
        return "undecided: on the edge of stability"
    if equations.is_discrete and abs(values[0].imag) == np.pi:
        return f"{stability}, overshooting"
    if values[0].imag:
        return f"{stability} spiral"
    if equations.delayed:
        return "stable node" if stability is Stability.STABLE else "unstable"
    return kind_of(np.where(np.abs(values.imag) == np.pi, values.real, values))


def _describe(system: System, found: Found, state: Array, ends: Array | None = None) -> Equilibrium:
    known, neutral, held_values = found
    values = system.spectrum_at(state) if held_values is None else held_values
    has_jacobian, stability = not np.isnan(values).any(), stability_of(values, neutral)
    values, is_discrete = values[values.real != -np.inf], system.equations.is_discrete
    kind = _kind_in_words(system, values, neutral)
    if stability is Stability.UNSTABLE:
        growing = "an eigenvalue has a positive real part"
        sign = "a multiplier lies outside the unit circle" if is_discrete else growing
        reason = f"Some small disturbances grow: {sign}."
    elif stability is Stability.STABLE:
        where = "" if not neutral else "off the family " if ends is None else "off the line "
        reason = f"Every small disturbance {where}dies away."
    elif has_jacobian and is_discrete:
        reason = "A multiplier lies on the unit circle, so the multipliers do not decide."
    elif has_jacobian:
        reason = "An eigenvalue has a zero real part, so the eigenvalues do not decide."
    elif system.equations.delayed and np.isfinite(system.linearise(state)[1]).all():
        kind, reason = "undecided", "Its eigenvalues could not be found with this delay."
    else:
        reason = "The rates have no derivative here, so there are no eigenvalues."

    if held_values is not None:
        if has_jacobian:
            reason += " The rates jump here, and push it back from both sides."
        else:
            stability = Stability.UNSTABLE
            reason = "The rates jump here, and lead away on both sides."
        kind = f"{stability}, on a threshold"
    elif neutral and ends is None:
        kind, reason = FAMILY_KIND, f"{reason} {IN_A_FAMILY}"
    elif known.theorem and stability is Stability.UNDECIDED:
        reason += f" {known.theorem}"

    def by_name(point: Array) -> dict[str, float]:
        return dict(zip(system.equations.species, (point + 0.0).tolist(), strict=True))

    eigenvalues = multipliers_from(values) if is_discrete else values
    return Equilibrium(
        name=known.name,
        state=by_name(state),
        eigenvalues=tuple(eigenvalues.tolist()) if has_jacobian else None,
        has_multipliers=is_discrete,
        stability=stability,
        kind=kind,
        reason=reason,
        ends=None if ends is None else (by_name(ends[0]), by_name(ends[1])),
    )
