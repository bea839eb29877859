"""Every branch of equilibria in a range of one parameter."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from chainviz.analysis.continuation import signals
from chainviz.analysis.continuation.arclength import NoConvergenceError, correct, follow_both_ways
from chainviz.analysis.continuation.branches import ComputedBranch, Seed, Special, make_branch
from chainviz.analysis.continuation.chart import Chart
from chainviz.analysis.continuation.continued_model import (
    ContinuedModel,
    continued_model,
    seed_values,
)
from chainviz.analysis.continuation.descriptions import ending_words
from chainviz.analysis.continuation.duplicates import distance_to_line
from chainviz.analysis.continuation.pseudo_equilibria import threshold_branches
from chainviz.analysis.continuation.results import Bifurcation, Branch
from chainviz.analysis.continuation.signals import SignalKind
from chainviz.analysis.continuation.steady_state import Rest, SteadyState
from chainviz.analysis.equilibria.families import SINGULAR
from chainviz.analysis.equilibria.multistart import Multistart
from chainviz.classification.classifier import classify_run
from chainviz.classification.outcomes import Regime
from chainviz.model.arrays import Array, scale_rows
from chainviz.model.model import Span
from chainviz.model.names import label
from chainviz.model.scenario import Scenario
from chainviz.model.structure.totals import totals_sentence

SEEDS, MAX_BRANCHES = 16, 60
SAME_BRANCH = 0.01  # A tenth of the longest step: more than a chord strays from its arc.
# How far along a crossing branch its seed lies. A branch point is more singular than an invasion.
PAST_INVASION, PAST_BRANCH_POINT = 1e-3, 0.05
SHORTER = (1, 0.2)  # Shares of that which are tried, since the range may end sooner.
DOUBLE_ZERO = 1e-4  # A second scaled singular value under this leaves a whole plane to branch in,
TRIED_ANGLES = 12  # in which so many directions are tried.
NEAR_BRANCH_POINT = 0.1  # One step. A branch that gets stuck so near to one has run into it.


class SteadyBranches(NamedTuple):
    branches: tuple[ComputedBranch, ...]
    notes: tuple[str, ...]


def equilibrium_branches(
    scenario: Scenario, span: Span, known: Sequence[Seed] = ()
) -> SteadyBranches:
    """Follow the `known` seeds, then those of searches across the range, then crossings."""
    model, values = continued_model(scenario, (span,)), seed_values(scenario.model, span)
    multistart = Multistart(scenario, model.rows(values[:, None]), model.domain)
    found: list[ComputedBranch] = []
    notes: list[str] = []
    seeds = deque(_place(model, seed) for seed in (*known, *_search_seeds(multistart, values)))
    while seeds and len(found) < MAX_BRANCHES:
        chart, unknowns = seeds.popleft()
        if _is_family(chart, unknowns):
            names = ", ".join(map(label, chart.face.names))
            notes.append(
                f"The equilibria with {names} form a whole line at each value, which is not drawn."
            )
        elif not any(_passes_through(computed.branch, chart, unknowns) for computed in found):
            with suppress(NoConvergenceError):
                first = correct(SteadyState.around(chart, unknowns), unknowns)
                found.append(make_branch(follow_both_ways(first, SteadyState.branch_steps)))
                for special in found[-1].specials:
                    seeds.extend(_crossing_seeds(model, special))
    if seeds or not multistart.is_complete:
        notes.append("The search was cut short, so there may be more branches.")
    found = [_join_ends(model, computed, found) for computed in found]
    found += map(ComputedBranch, threshold_branches(model))
    found.sort(key=lambda computed: len(computed.branch.survivors))
    named = (one.with_name(f"equilibrium {number}") for number, one in enumerate(found, 1))
    return SteadyBranches(tuple(named), (*dict.fromkeys(notes), *_totals_notes(multistart)))


def missing_rest(
    scenario: Scenario, base: Scenario, span: Span, branches: Sequence[Branch]
) -> tuple[Seed, ...]:
    """Return the point at which the scenario's run rests, if it is on none of these branches."""
    run, model = classify_run(scenario), continued_model(base, (span,))
    has_collapsed = not np.isnan(run.checkpoints.collapsed_at).all()
    has_clock = np.isnan(run.outcomes.mean).any()
    if run.outcomes.regime() is not Regime.EQUILIBRIUM or has_collapsed or has_clock:
        return ()
    present = np.flatnonzero(run.outcomes.survives[0] | ~model.domain.is_log)
    rest = Rest(tuple(present.tolist()), run.outcomes.mean[0, present])
    seed = Seed(rest, scenario.parameters[span.name])
    chart, unknowns = _place(model, seed)
    return () if any(_passes_through(branch, chart, unknowns) for branch in branches) else (seed,)


def _place(model: ContinuedModel, seed: Seed) -> tuple[Chart, Array]:
    problem, unknowns = seed.solution.resume(model, np.array([seed.value]))
    return problem.chart, unknowns


def _search_seeds(multistart: Multistart, values: Array) -> Iterator[Seed]:
    for roots in multistart.search_thoroughly(SEEDS):
        if roots.is_held:
            continue
        present = tuple(roots.face.present.tolist())
        for value, states in zip(values.tolist(), roots.by_row(), strict=True):
            yield from (Seed(Rest(present, state[roots.face.present]), value) for state in states)


def _passes_through(branch: Branch, chart: Chart, unknowns: Array) -> bool:
    """Say whether the branch runs close by a seed, or gives it when solved at the seed's value."""
    if branch.survivors != chart.face.names:
        return False
    problem = SteadyState.around(chart, unknowns)
    points = np.column_stack([*(branch.state[name] for name in branch.survivors), branch.values])
    if distance_to_line(unknowns * problem.weights, points * problem.weights) < SAME_BRANCH:
        return True
    gaps = branch.values - unknowns[-1]
    for i in np.flatnonzero(gaps[:-1] * gaps[1:] < 0):
        guess = points[i] + gaps[i] / (gaps[i] - gaps[i + 1]) * (points[i + 1] - points[i])
        with suppress(NoConvergenceError):
            solved = correct(SteadyState.around(chart, guess), guess)
            if problem.norm(solved.unknowns - unknowns) < SAME_BRANCH:
                return True
    return False


def _crossing_seeds(model: ContinuedModel, special: Special) -> Iterator[tuple[Chart, Array]]:
    """Yield points on the other branch through a transcritical point or a branch point."""
    problem, unknowns = special.resume(model)
    chart = problem.chart
    if special.test.kind is SignalKind.INVASION:
        state, chart = chart.face.whole(unknowns[:-1]), chart.with_species(special.test.species)
        unknowns = np.append(state[chart.face.present], unknowns[-1])
        steps = [PAST_INVASION * np.eye(len(unknowns))[chart.present.index(special.test.species)]]
    elif special.point.kind is Bifurcation.BRANCH_POINT and special.test == signals.SINGULAR:
        slopes = scale_rows(_weighted_slopes(chart, unknowns))
        _, sizes, directions = np.linalg.svd(slopes[:, :-1])
        is_double = len(sizes) > 1 and sizes[-2] < DOUBLE_ZERO
        angles = np.linspace(0, 2 * np.pi, TRIED_ANGLES if is_double else 2, endpoint=False)
        other = directions[-2] if is_double else 0
        across = (np.cos(angle) * directions[-1] + np.sin(angle) * other for angle in angles)
        steps = [PAST_BRANCH_POINT * np.append(direction, 0) for direction in across]
    else:
        return
    problem = SteadyState.around(chart, unknowns)
    for step in steps:
        for share in SHORTER:
            move = share * step / problem.weights
            with suppress(NoConvergenceError):
                point = correct(problem, unknowns + move, move)
                if min(point.measurements.limits.values()) > 0:
                    yield chart, point.unknowns
                    break


def _join_ends(
    model: ContinuedModel, computed: ComputedBranch, others: Sequence[ComputedBranch]
) -> ComputedBranch:
    """Finish a branch that is stuck only because it has run into another one's branch point.

    Where symmetry makes several branches meet, the equations are too singular to pass through.
    """
    branch = computed.branch
    crossings = [
        special.resume(model)
        for other in others
        for special in other.specials
        if not branch.is_finished and other.branch.survivors == branch.survivors
        if special.point.kind is Bifurcation.BRANCH_POINT
    ]
    points = np.column_stack([*(branch.state[name] for name in branch.survivors), branch.values])
    ends, open_ends = list(branch.ends), list(branch.open_ends)
    for side in (0, -1):
        gaps = (problem.norm(points[side] - unknowns) for problem, unknowns in crossings)
        if open_ends[side] and min(gaps, default=1) < NEAR_BRANCH_POINT:
            ends[side], open_ends[side] = ending_words(model.scenario.model, signals.BORN), False
    changes: dict[str, Any] = {"ends": tuple(ends), "open_ends": tuple(open_ends)}
    return computed._replace(branch=replace(branch, is_finished=not any(open_ends), **changes))


def _weighted_slopes(chart: Chart, unknowns: Array) -> Array:
    problem = SteadyState.around(chart, unknowns)
    return problem.linearise(unknowns).table[:, 1:] / problem.weights


def _is_family(chart: Chart, unknowns: Array) -> bool:
    slopes = _weighted_slopes(chart, unknowns)[:, :-1]
    if not (len(slopes) and np.isfinite(slopes).all()):
        return False
    slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300
    return bool(np.linalg.svd(slopes, compute_uv=False)[-1] < SINGULAR)


def _totals_notes(multistart: Multistart) -> list[str]:
    system, totals = multistart.system, multistart.system.totals
    if not totals:
        return []
    if not np.allclose(totals.weights, totals.weights[0], 1e-12, 0):
        return ["The conserved totals keep the values that the start gives them."]
    return [totals_sentence(system.equations.species, totals.weights[0], totals.levels[0])]
