"""Every non-negative equilibrium: from a paper's closed forms if there are any, else by search."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from chainviz.analysis.equilibria import newton
from chainviz.analysis.equilibria.faces import faces
from chainviz.analysis.equilibria.stability import (
    Stability,
    eigenvalues_at,
    jacobian_at,
    kind_of,
    stability_of,
)
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError
from chainviz.model.names import label
from chainviz.model.scenario import Scenario
from chainviz.model.theory import KnownEquilibrium

SEEDS = 48
SAME = 1e-6  # Relative distance within which two roots are one.
LINE_SAMPLES = 129
FAMILY_KIND = "one of a family"
IN_A_FAMILY = "It is one of a whole family of equilibria, and the others' stability may differ."


@dataclass(frozen=True, kw_only=True)
class Equilibrium:
    """A point at which nothing changes, or a segment of a line of them, from `find_equilibria`.

    Attributes
    ----------
    name : str
        The paper's name for it, or a number.
    state : mapping of str to float
        The point, or one on the segment.
    eigenvalues : tuple of complex or None
        Those at `state`, largest real part first. None where there is no Jacobian.
    stability : Stability
        What they say.
    kind, reason : str
        The type in words, and why `stability` is what it is.
    ends : pair of mappings, or None
        A segment's ends.

    Examples
    --------
    >>> cycle = chainviz.Scenario(chainviz.load_model("lotka-volterra"))
    >>> chainviz.find_equilibria(cycle)[0].state
    {'H': 0.0, 'L': 0.0}
    """

    name: str
    state: Mapping[str, float]
    eigenvalues: tuple[complex, ...] | None
    stability: Stability
    kind: str
    reason: str
    ends: tuple[Mapping[str, float], Mapping[str, float]] | None = None


def find_equilibria(scenario: Scenario) -> list[Equilibrium]:
    """The equilibria at the scenario's parameters, those with the fewest species first."""
    if scenario.model.equations.is_forced:
        raise InputError("This model's rates change with time (t), so it has no equilibria.")
    found: list[Equilibrium] = []
    for known in _closed_forms(scenario) or _searched(scenario):
        state = np.array(known.state, float)
        if known.line_to is None:
            found.append(_describe(scenario, known, state))
        else:
            found.extend(_segments(scenario, known, state, np.array(known.line_to, float)))
    return found


def search_notice(scenario: Scenario) -> str:
    """What a user must be told if the search ran out of its budget."""
    searched = faces(scenario.model.equations, scenario.parameter_vector)
    words = f"The search was cut short at {len(searched.found)} sets of survivors"
    return "" if searched.is_complete else f"{words}, so there may be more equilibria."


def has_family(found: list[Equilibrium]) -> bool:
    return any(each.ends or each.kind == FAMILY_KIND for each in found)


def _closed_forms(scenario: Scenario) -> list[KnownEquilibrium]:
    """None where a parameter is zero, since the papers' formulas assume that none is."""
    theory = scenario.model.theory
    if theory is None or 0 in scenario.parameters.values():
        return []
    with np.errstate(all="ignore"):
        candidates = theory.equilibria(
            {name: np.float64(v) for name, v in scenario.parameters.items()}
        )
    kept: list[KnownEquilibrium] = []
    for known in candidates:
        state = np.array(known.state, float)
        if np.isfinite(state).all() and (state >= 0).all() and not _is_among(state, kept):
            kept.append(known)
    return kept


def _is_among(state: Array, others: list[KnownEquilibrium]) -> bool:
    for other in others:
        nearest = np.array(other.state, float)
        if other.line_to is not None:
            along = np.subtract(other.line_to, nearest)
            nearest = nearest + along * np.clip((state - nearest) @ along / (along @ along), 0, 1)
        if (np.abs(state - nearest) <= SAME * (np.abs(state) + SAME * np.abs(state).max())).all():
            return True
    return False


def _searched(scenario: Scenario) -> list[KnownEquilibrium]:
    points: list[KnownEquilibrium] = []
    lines: list[KnownEquilibrium] = []
    for is_present, states in newton.search(scenario.model, scenario.parameter_vector[None], SEEDS):
        distinct: list[KnownEquilibrium] = []
        for state in sorted(states[0][~np.isnan(states[0, :, 0])].tolist()):
            if not _is_among(np.array(state), distinct[-4:]):
                distinct.append(KnownEquilibrium("", state))
        family = [each for each in distinct if _freedom(scenario, np.array(each.state), is_present)]
        if len(family) > 2:
            distinct = [each for each in distinct if each not in family]
            whole = _as_family(scenario, np.array([each.state for each in family]))
            (points if whole.line_to is None else lines).append(whole)
        points.extend(
            each
            for at, each in enumerate(distinct)
            if not _is_among(np.array(each.state), distinct[:at])
        )
    found = [point for point in points if not _is_among(np.array(point.state), lines)] + lines
    found.sort(key=lambda each: np.count_nonzero(each.state))
    return [
        KnownEquilibrium(label(f"E{at}"), each.state, each.line_to, each.theorem)
        for at, each in enumerate(found)
    ]


def _freedom(scenario: Scenario, state: Array, is_present: Array) -> int:
    """In how many directions, among the species present, the rates do not change."""
    matrix = jacobian_at(scenario.model.equations, state, scenario.parameter_vector)
    matrix = matrix[np.ix_(is_present, is_present)]
    if not matrix.size or not np.isfinite(matrix).all():
        return 0
    return len(matrix) - int(np.linalg.matrix_rank(matrix, rtol=1e-7))


def _as_family(scenario: Scenario, states: Array) -> KnownEquilibrium:
    """A straight line through the states, as far as the sliders reach; or else one of them."""
    middle = states[len(states) // 2]
    _, spreads, directions = np.linalg.svd(states - middle)
    if len(spreads) > 1 and spreads[1] > SAME * spreads[0]:
        return KnownEquilibrium("", middle.tolist(), theorem=IN_A_FAMILY)
    along = np.where(np.abs(directions[0]) > SAME, directions[0], 0)
    along *= -np.sign(along[along != 0][0])
    low, high = np.array([species.range for species in scenario.model.species]).T
    with np.errstate(all="ignore"):
        to_zero = np.where((low >= 0) & (along != 0), -middle / along, np.nan)
    reach = np.abs(high - low).max()
    first = max(to_zero[(along > 0) & (low >= 0)], default=-reach)
    last = min(to_zero[(along < 0) & (low >= 0)], default=reach)
    ends = middle + np.outer([first, last], along)
    ends[np.abs(ends) < 1e-9 * np.abs(ends).max()] = 0
    return KnownEquilibrium("", ends[0].tolist(), line_to=ends[1].tolist())


def _segments(
    scenario: Scenario, known: KnownEquilibrium, first: Array, last: Array
) -> Iterator[Equilibrium]:
    """A line of equilibria, cut wherever the number of unstable directions changes."""

    def unstable(shares: Array) -> Array:
        states = first + shares[..., None] * (last - first)
        values = eigenvalues_at(scenario.model.equations, states, scenario.parameter_vector)
        return (values.real > 0).sum(axis=-1)

    shares = np.linspace(1e-7, 1 - 1e-7, LINE_SAMPLES)
    counts = unstable(shares)
    at = np.flatnonzero(np.diff(counts))
    low, high = shares[at], shares[at + 1]
    for _ in range(5 if len(at) else 0):  # Each round narrows the bracket 32-fold.
        grid = np.linspace(low, high, 33, axis=-1)
        changed = np.argmax(unstable(grid) != counts[at, None], axis=-1)
        low, high = (grid[np.arange(len(at)), changed + shift] for shift in (-1, 0))
    for cuts in pairwise([0, *(low + high) / 2, 1]):
        ends = first + np.outer(cuts, last - first)
        yield _describe(scenario, known, ends.mean(axis=0), ends)


def _describe(
    scenario: Scenario, known: KnownEquilibrium, state: Array, ends: Array | None = None
) -> Equilibrium:
    values = eigenvalues_at(scenario.model.equations, state, scenario.parameter_vector)
    neutral = int(ends is not None)
    stability = stability_of(values, neutral)
    has_jacobian = not np.isnan(values).any()
    if stability is Stability.UNSTABLE:
        reason = "Some small disturbances grow: an eigenvalue has a positive real part."
    elif stability is Stability.STABLE:
        reason = "Every small disturbance " + ("off the line " * neutral) + "dies away."
    elif has_jacobian:
        reason = "An eigenvalue has a zero real part, so the eigenvalues do not decide."
    else:
        reason = "The rates have no derivative here, so there are no eigenvalues."
    is_sample = known.theorem == IN_A_FAMILY
    if is_sample or (known.theorem and stability is Stability.UNDECIDED):
        reason += f" {known.theorem}"

    def named(point: Array) -> dict[str, float]:
        return dict(zip(scenario.start, (point + 0.0).tolist(), strict=True))

    return Equilibrium(
        name=known.name,
        state=named(state),
        eigenvalues=tuple(values.tolist()) if has_jacobian else None,
        stability=stability,
        kind=FAMILY_KIND if is_sample else kind_of(values, neutral),
        reason=reason,
        ends=None if ends is None else (named(ends[0]), named(ends[1])),
    )
