"""Every branch of equilibria in a range of one parameter."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from chainviz.analysis.continuation.arclength import NoConvergenceError, corrected, follow_both_ways
from chainviz.analysis.continuation.branches import ComputedBranch, Solution, Special, traced
from chainviz.analysis.continuation.events import EventKind
from chainviz.analysis.continuation.face import Face
from chainviz.analysis.continuation.results import Bifurcation
from chainviz.analysis.continuation.steady_state import SteadyState
from chainviz.analysis.equilibria import newton
from chainviz.analysis.equilibria.faces import faces
from chainviz.model.arrays import Array
from chainviz.model.model import Span
from chainviz.model.names import label
from chainviz.model.scenario import Scenario

PLACES = (np.arange(9) + 0.382) / 8.764  # Where seeds are sought: clear of round values.
SEEDS = 16
MAX_STEPS, MAX_BRANCHES = 1500, 60
SIDESTEP = 1e-3  # How far along a crossing branch its seed lies.


class SteadyBranches(NamedTuple):
    traced: tuple[ComputedBranch, ...]
    notes: tuple[str, ...]


def equilibrium_branches(scenario: Scenario, span: Span) -> SteadyBranches:
    """Seeds come from searches at several places in the range, and from each crossing found."""
    found: list[ComputedBranch] = []
    notes: dict[str, None] = {}
    seeds = deque(_searched(scenario, span))
    while seeds and len(found) < MAX_BRANCHES:
        seed = seeds.popleft()
        face = Face(scenario, (span,), seed.present)
        if _is_family(face, seed.unknowns):
            names = ", ".join(label(scenario.model.species[at].name) for at in face.present)
            notes[
                f"The equilibria with {names} form a whole line at each value, which is not drawn."
            ] = None
        elif not any(_passes_through(each, face, seed.unknowns) for each in found):
            with suppress(NoConvergenceError):
                found.append(_branch_through(face, seed.unknowns))
                seeds.extend(
                    each for special in found[-1].specials for each in _crossing(face, special)
                )
    if seeds or not faces(scenario.model.equations, scenario.parameter_vector).is_complete:
        notes["The search was cut short, so there may be more branches."] = None
    found.sort(key=lambda each: len(each.branch.survivors))
    return SteadyBranches(
        tuple(each.named(f"equilibrium {number}") for number, each in enumerate(found, 1)),
        tuple(notes),
    )


def _branch_through(face: Face, unknowns: Array) -> ComputedBranch:
    system = SteadyState.around(face, unknowns)
    first = corrected(system, unknowns, np.eye(len(unknowns))[-1])
    return traced(
        face, *follow_both_ways(first, MAX_STEPS, lambda point: point.unknowns * system.weights)
    )


def _searched(scenario: Scenario, span: Span) -> Iterator[Solution]:
    values = span.low + PLACES * (span.high - span.low)
    parameters = np.array(
        [scenario.changed(parameters={span.name: value}).parameter_vector for value in values]
    )
    for is_present, states in newton.search(scenario.model, parameters, SEEDS):
        for value, table in zip(values, states[..., is_present], strict=True):
            table = table[~np.isnan(table).any(axis=1)]
            _, firsts = np.unique(table.astype(np.float32), axis=0, return_index=True)
            yield from (
                Solution(tuple(np.flatnonzero(is_present).tolist()), np.append(state, value))
                for state in table[firsts]
            )


def _is_family(face: Face, unknowns: Array) -> bool:
    system = SteadyState.around(face, unknowns)
    slopes = system.linearise(unknowns).table[:, 1:-1] / system.weights[:-1]
    slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300
    return bool(
        len(slopes)
        and np.isfinite(slopes).all()
        and np.linalg.svd(slopes, compute_uv=False)[-1] < 1e-9
    )


def _passes_through(known: ComputedBranch, face: Face, unknowns: Array) -> bool:
    """Whether the branch, solved for exactly at the seed's parameter value, gives the seed."""
    branch, names = known.branch, tuple(face.scenario.model.species[at].name for at in face.present)
    if branch.survivors != names:
        return False
    system = SteadyState.around(face, unknowns)
    points = np.column_stack([*(branch.state[name] for name in names), branch.values])
    return distance_to_line(unknowns * system.weights, points * system.weights) < 0.01


def distance_to_line(point: Array, line: Array) -> float:
    chords = np.diff(line, axis=0, append=line[-1:])
    shares = np.clip(
        ((point - line) * chords).sum(axis=1) / ((chords**2).sum(axis=1) + 1e-300), 0, 1
    )
    return float(np.linalg.norm(line + shares[:, None] * chords - point, axis=1).min())


def _crossing(face: Face, special: Special) -> Iterator[Solution]:
    """Points on the other branch through a transcritical point or a branch point."""
    unknowns = special.solution.unknowns
    if special.test.kind is EventKind.INVASION:
        species = special.test.species
        face = face.with_species(species)
        unknowns = np.insert(unknowns, face.present.index(species), 0)
        directions = [np.eye(len(unknowns))[face.present.index(species)]]
    elif special.point.kind is Bifurcation.BRANCH_POINT:
        slopes = SteadyState.around(face, unknowns).linearise(unknowns).table[:, 1:-1]
        across = np.append(np.linalg.svd(slopes).Vh[-1], 0)
        directions = [50 * across, -50 * across]
    else:
        return
    system = SteadyState.around(face, unknowns)
    for direction in directions:
        with suppress(NoConvergenceError):
            point = corrected(system, unknowns + SIDESTEP * direction / system.weights, direction)
            if min(point.measurements.limits.values()) > 0:
                yield Solution.at(point)
