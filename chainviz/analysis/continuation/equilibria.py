"""Every branch of equilibria in a range of one parameter."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from chainviz.analysis.continuation.arclength import (
    NoConvergenceError,
    corrected,
    follow_both_ways,
    norm,
)
from chainviz.analysis.continuation.branches import (
    ComputedBranch,
    Solution,
    Special,
    placed,
    traced,
)
from chainviz.analysis.continuation.continued_model import (
    ContinuedModel,
    continued_model,
    seed_values,
)
from chainviz.analysis.continuation.events import EventKind
from chainviz.analysis.continuation.face import Face
from chainviz.analysis.continuation.pseudo_equilibria import threshold_branches
from chainviz.analysis.continuation.results import Bifurcation, Branch
from chainviz.analysis.continuation.steady_state import SteadyState
from chainviz.analysis.equilibria.multistart import Multistart
from chainviz.classification.classifier import classify_run
from chainviz.classification.outcomes import Regime
from chainviz.model.arrays import Array
from chainviz.model.model import Span
from chainviz.model.names import label
from chainviz.model.scenario import Scenario
from chainviz.model.structure.totals import totals_sentence

SEEDS = 16
MAX_STEPS, MAX_BRANCHES = 1500, 60
SAME_BRANCH = 0.01  # A tenth of the longest step: more than a chord strays from its arc.
SIDESTEP = 1e-3  # How far along a crossing branch its seed lies.


class SteadyBranches(NamedTuple):
    traced: tuple[ComputedBranch, ...]
    notes: tuple[str, ...]


def equilibrium_branches(
    scenario: Scenario, span: Span, known: Sequence[Solution] = ()
) -> SteadyBranches:
    """Seeds are those `known`, then those of searches across the range, then each crossing."""
    model, values = continued_model(scenario, (span,)), seed_values(scenario.model, span)
    multistart = Multistart(scenario, model.parameters(values[:, None]), model.domain)
    found: list[ComputedBranch] = []
    notes: dict[str, None] = {}
    seeds = deque(
        (placed(model, each)[0], each.unknowns) for each in (*known, *_searched(multistart, values))
    )
    while seeds and len(found) < MAX_BRANCHES:
        face, unknowns = seeds.popleft()
        if _is_family(face, unknowns):
            names = ", ".join(label(scenario.model.species[at].name) for at in face.present)
            notes[
                f"The equilibria with {names} form a whole line at each value, which is not drawn."
            ] = None
        elif not any(passes_through(each.branch, face, unknowns) for each in found):
            with suppress(NoConvergenceError):
                found.append(_branch_through(face, unknowns))
                seeds.extend(
                    each for special in found[-1].specials for each in _crossing(model, special)
                )
    if seeds or not multistart.is_complete:
        notes["The search was cut short, so there may be more branches."] = None
    found += [ComputedBranch(each, ()) for each in threshold_branches(model)]
    found.sort(key=lambda each: len(each.branch.survivors))
    return SteadyBranches(
        tuple(each.named(f"equilibrium {number}") for number, each in enumerate(found, 1)),
        (*notes, *_totals_note(multistart)),
    )


def missing_rest(
    scenario: Scenario, base: Scenario, span: Span, branches: Sequence[Branch]
) -> tuple[Solution, ...]:
    """The point at which the scenario's run rests, if it is on none of these branches."""
    run, model = classify_run(scenario), continued_model(base, (span,))
    if run.regime[0] != Regime.EQUILIBRIUM or not np.isnan(run.collapsed_at).all():
        return ()
    present = np.flatnonzero(run.survives[0] | ~model.domain.is_log)
    rest = Solution(
        tuple(present.tolist()), np.append(run.mean[0, present], scenario.parameters[span.name])
    )
    face = placed(model, rest)[0]
    return () if any(passes_through(each, face, rest.unknowns) for each in branches) else (rest,)


def _branch_through(face: Face, unknowns: Array) -> ComputedBranch:
    system = SteadyState.around(face, unknowns)
    first = corrected(system, unknowns, np.eye(len(unknowns))[-1])
    return traced(
        face, *follow_both_ways(first, MAX_STEPS, lambda point: point.unknowns * system.weights)
    )


def _searched(multistart: Multistart, values: Array) -> Iterator[Solution]:
    for roots in multistart.search(SEEDS):
        present = tuple(np.flatnonzero(roots.is_present).tolist())
        for value, table in zip(values, roots.states, strict=True) if not roots.sliding else ():
            table = table[~np.isnan(table).any(axis=1)][:, roots.is_present]
            mantissas, powers = np.frexp(table)
            _, firsts = np.unique(
                np.hstack([mantissas.round(6), powers]), axis=0, return_index=True
            )
            yield from (Solution(present, np.append(state, value)) for state in table[firsts])


def passes_through(branch: Branch, face: Face, unknowns: Array) -> bool:
    """Whether the branch runs close by the seed, or gives it when solved at the seed's value."""
    names = tuple(face.scenario.model.species[at].name for at in face.present)
    if branch.survivors != names:
        return False
    system = SteadyState.around(face, unknowns)
    points = np.column_stack([*(branch.state[name] for name in names), branch.values])
    if distance_to_line(unknowns * system.weights, points * system.weights) < SAME_BRANCH:
        return True
    gaps = branch.values - unknowns[-1]
    for at in np.flatnonzero(gaps[:-1] * gaps[1:] < 0):
        guess = points[at] + gaps[at] / (gaps[at] - gaps[at + 1]) * (points[at + 1] - points[at])
        with suppress(NoConvergenceError):
            solved = corrected(SteadyState.around(face, guess), guess, np.eye(len(guess))[-1])
            if norm(system, solved.unknowns - unknowns) < SAME_BRANCH:
                return True
    return False


def _crossing(model: ContinuedModel, special: Special) -> Iterator[tuple[Face, Array]]:
    """Points on the other branch through a transcritical point or a branch point."""
    face, unknowns = placed(model, special.solution)[0], special.solution.unknowns
    if special.test.kind is EventKind.INVASION:
        state, face = face.whole(unknowns[:-1]), face.with_species(special.test.species)
        unknowns = np.append(state[list(face.present)], unknowns[-1])
        directions = [np.eye(len(unknowns))[face.present.index(special.test.species)]]
    elif special.point.kind is Bifurcation.BRANCH_POINT:
        system = SteadyState.around(face, unknowns)
        across = np.append(np.linalg.svd(_scaled_slopes(system, unknowns)).Vh[-1], 0)
        directions = [50 * across, -50 * across]
    else:
        return
    system = SteadyState.around(face, unknowns)
    for direction in directions:
        with suppress(NoConvergenceError):
            point = corrected(
                system, unknowns + SIDESTEP * direction / system.weights, direction / system.weights
            )
            if min(point.measurements.limits.values()) > 0:
                yield face, point.unknowns


def _scaled_slopes(system: SteadyState, unknowns: Array) -> Array:
    """Each row is measured against its largest slope, be that by a species or by the parameter."""
    slopes = system.linearise(unknowns).table[:, 1:] / system.weights
    return slopes[:, :-1] / (np.abs(slopes).max(axis=1, keepdims=True) + 1e-300)


def _is_family(face: Face, unknowns: Array) -> bool:
    system = SteadyState.around(face, unknowns)
    slopes = system.linearise(unknowns).table[:, 1:-1] / system.weights[:-1]
    slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300
    return bool(
        len(slopes)
        and np.isfinite(slopes).all()
        and np.linalg.svd(slopes, compute_uv=False)[-1] < 1e-9
    )


def distance_to_line(point: Array, line: Array) -> float:
    chords = np.diff(line, axis=0, append=line[-1:])
    shares = np.clip(
        ((point - line) * chords).sum(axis=1) / ((chords**2).sum(axis=1) + 1e-300), 0, 1
    )
    return float(np.linalg.norm(line + shares[:, None] * chords - point, axis=1).min())


def _totals_note(multistart: Multistart) -> list[str]:
    weights, species = multistart.weights, multistart.equations.species
    if not weights.size:
        return []
    if not np.allclose(weights, weights[0], 1e-12, 0):
        return ["The conserved totals keep the values that the start gives them."]
    return [totals_sentence(species, weights[0], multistart.levels[0])]
